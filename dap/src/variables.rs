//! Scopes, variables and their members, and expressions.

use serde::Deserialize;
use serde_json::{Value, json};
use t16_debugger::Command;
use t16_debugger::inspect::{self, Address, Place, Scope, View};
use t16_debugger::syntax::Format;
use t16_debugger::views::data;
use t16_isa::debug_info::{Type, Variable};

use crate::memory::Spot;
use crate::server::{Sequel, Server, parse};
use crate::stack::Call;
use crate::wire::Answer;

const REGISTERS: [&str; 19] = [
    "A", "B", "C", "D", "R0", "R1", "R2", "R3", "R4", "R5", "R6", "R7", "RP", "P", "L", "S", "E",
    "MASK", "SWITCHES",
];
/// The most characters of the value of an array or a structure, which can be opened for the rest.
const SUMMARY_LENGTH: usize = 100;

#[derive(Clone)]
pub struct Container {
    call: Call,
    contents: Contents,
}

#[derive(Clone)]
enum Contents {
    Locals,
    Globals,
    Registers,
    Members(Place, Option<String>),
}

pub struct Item {
    name: String,
    /// How a command would name it. A global that a local hides has no such name.
    expression: Option<String>,
    place: Result<Place, String>,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(default)]
struct ValueFormat {
    hex: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Scopes {
    frame_id: u32,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Variables {
    variables_reference: usize,
    filter: Option<String>,
    #[serde(default)]
    start: usize,
    #[serde(default)]
    count: usize,
    format: Option<ValueFormat>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SetVariable {
    variables_reference: usize,
    name: String,
    value: String,
    format: Option<ValueFormat>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Evaluate {
    expression: String,
    frame_id: Option<u32>,
    context: Option<String>,
    format: Option<ValueFormat>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Completions {
    text: String,
    column: usize,
    frame_id: Option<u32>,
}

fn hex(format: Option<ValueFormat>) -> Option<Format> {
    format.is_some_and(|format| format.hex).then_some(Format::Hex)
}

pub fn value_of(scope: Scope, text: &str) -> Result<inspect::Value, String> {
    match parse(&format!("print {text}"))? {
        Command::Print { value, .. } => scope.value(&value),
        _ => Err(format!("`{text}` is no expression")),
    }
}

fn named(scope: Scope, name: &str, expression: String) -> Item {
    let place = value_of(scope, &expression).and_then(|value| match value {
        inspect::Value::Place(place) => Ok(place),
        inspect::Value::Number(..) => Err("it is a constant".into()),
    });
    Item { name: name.into(), expression: Some(expression), place }
}

fn items(scope: Scope, contents: &Contents) -> Vec<Item> {
    let Scope { view, frame } = scope;
    let symbols = view.symbols.of(frame.code.space);
    let inner = frame.procedure.and_then(|procedure| procedure.subprocedure.as_ref());
    let procedures =
        frame.procedure.into_iter().chain(inner.and_then(|it| symbols.procedure(&it.owner)));
    let locals: Vec<&Variable> = procedures.flat_map(|procedure| &procedure.variables).collect();
    let item = |variable: &Variable, hiding: &[&Variable]| {
        let is_hidden = hiding.iter().any(|local| local.name.eq_ignore_ascii_case(&variable.name));
        let name = variable.name.clone();
        Item {
            expression: (!is_hidden).then(|| name.clone()),
            name,
            place: scope.variable(variable),
        }
    };
    match contents {
        Contents::Locals => {
            locals.iter().enumerate().map(|(at, it)| item(it, &locals[..at])).collect()
        }
        Contents::Globals => {
            let labels = symbols
                .labels
                .iter()
                .filter(|it| !it.space.is_code() && symbols.global(&it.name).is_none());
            let labels = labels.map(|label| {
                let at = Address { space: label.space, word: label.address };
                Item {
                    name: label.name.clone(),
                    expression: Some(at.to_string()),
                    place: Ok(Place::word(at)),
                }
            });
            symbols.globals.iter().map(|global| item(global, &locals)).chain(labels).collect()
        }
        Contents::Registers => REGISTERS.map(|name| named(scope, name, format!("${name}"))).into(),
        Contents::Members(place, expression) => members(view, *place, expression.as_deref()),
    }
}

fn members(view: View, whole: Place, expression: Option<&str>) -> Vec<Item> {
    let item = |name: String, dot: &str, place| Item {
        expression: expression.map(|whole| format!("{whole}{dot}{name}")),
        name,
        place,
    };
    match (whole.bounds, whole.element) {
        (Some((low, high)), _) => {
            (low..=high).map(|at| item(format!("[{at}]"), "", whole.index(at.into()))).collect()
        }
        (None, Some(Type::Struct(index))) => {
            let fields = whole.structure(view, index).into_iter().flat_map(|it| &it.fields);
            fields.map(|it| item(it.name.clone(), ".", whole.field(view, &it.name))).collect()
        }
        _ => Vec::new(),
    }
}

fn type_name(view: View, place: Place) -> String {
    let element = match place.element {
        None => "word".into(),
        Some(Type::String) => "STRING".into(),
        Some(Type::Int) => "INT".into(),
        Some(Type::Int32) => "INT(32)".into(),
        Some(Type::Fixed(places)) => format!("FIXED({places})"),
        Some(Type::Struct(at)) => {
            place.structure(view, at).map_or("STRUCT".into(), |it| it.name.clone())
        }
    };
    let pointer = if place.pointer().is_some() { " ." } else { "" };
    let bounds = place.bounds.map_or(String::new(), |(low, high)| format!("[{low}:{high}]"));
    format!("{element}{pointer}{bounds}")
}

impl Server<'_> {
    fn refer_to(&mut self, call: Call, contents: Contents) -> usize {
        self.containers.push(Container { call, contents });
        self.containers.len()
    }

    fn items(&self, reference: usize) -> Result<(Call, Vec<Item>), String> {
        let container = self.containers.get(reference.wrapping_sub(1));
        let Container { call, contents } = container
            .ok_or(format!("there are no variables {reference}, or the machine has moved"))?;
        Ok((*call, items(self.scope(*call)?, contents)))
    }

    fn item(&self, reference: usize, name: &str) -> Result<(Call, Item), String> {
        let (call, items) = self.items(reference)?;
        let item = items.into_iter().find(|item| item.name == name);
        Ok((call, item.ok_or(format!("there is no `{name}` here"))?))
    }

    /// The call in which a command can name a variable, and that name.
    pub fn expression(&self, reference: usize, name: &str) -> Result<(Call, String), String> {
        let (call, item) = self.item(reference, name)?;
        Ok((call, item.expression.ok_or(format!("a local hides `{name}`; select another call"))?))
    }

    /// A frame's call, or else the selected CPU's innermost.
    pub fn call(&self, frame_id: Option<u32>) -> Result<Call, String> {
        frame_id.map_or(Ok(Call { cpu: self.session.selected(), depth: 0 }), Call::of_frame)
    }

    pub fn scopes(&mut self, asked: Scopes) -> Answer {
        let call = Call::of_frame(asked.frame_id)?;
        let has_locals = self.scope(call)?.frame.procedure.is_some();
        let all = [
            ("Locals", "locals", Contents::Locals),
            ("Globals", "globals", Contents::Globals),
            ("Registers", "registers", Contents::Registers),
        ];
        let scope = |(name, hint, contents)| {
            let reference = self.refer_to(call, contents);
            json!({"name": name, "presentationHint": hint, "variablesReference": reference, "expensive": false})
        };
        Ok(
            json!({"scopes": all.into_iter().skip((!has_locals).into()).map(scope).collect::<Vec<_>>()}),
        )
    }

    fn describe(&mut self, call: Call, item: Item, format: Option<Format>) -> Answer {
        let view = self.view(call.cpu)?;
        let shown = item.place.clone().and_then(|place| place.show(view, format));
        let mut value = shown.unwrap_or_else(|cause| format!("({cause})"));
        if let Some((end, _)) = value.char_indices().nth(SUMMARY_LENGTH) {
            value.replace_range(end.., "...");
        }
        let mut described = json!({"name": item.name, "value": value, "variablesReference": 0});
        if let Some(expression) = &item.expression {
            described["evaluateName"] = expression.as_str().into();
        }
        let Ok(place) = item.place else { return Ok(described) };
        described["type"] = type_name(view, place).into();
        if let Some((first, _)) = place.extent() {
            described["memoryReference"] = Spot::of(call.cpu, first).to_string().into();
        }
        if let Some((low, high)) = place.bounds {
            described["indexedVariables"] = (low..=high).len().into();
        }
        if place.bounds.is_some() || matches!(place.element, Some(Type::Struct(_))) {
            let reference = self.refer_to(call, Contents::Members(place, item.expression));
            described["variablesReference"] = reference.into();
        }
        Ok(described)
    }

    pub fn variables(&mut self, asked: Variables) -> Answer {
        let (call, mut items) = self.items(asked.variables_reference)?;
        if let Some(filter) = &asked.filter {
            items.retain(|item| item.name.starts_with('[') == (filter == "indexed"));
        }
        let count = if asked.count == 0 { usize::MAX } else { asked.count };
        let items = items.into_iter().skip(asked.start).take(count);
        let described = items.map(|item| self.describe(call, item, hex(asked.format)));
        Ok(json!({"variables": described.collect::<Result<Vec<Value>, String>>()?}))
    }

    pub fn set_variable(&mut self, asked: SetVariable) -> Answer {
        let (call, expression) = self.expression(asked.variables_reference, &asked.name)?;
        self.execute_in(call, &format!("set {expression} = {}", asked.value))?;
        self.sequel = Sequel::Changed;
        let (call, item) = self.item(asked.variables_reference, &asked.name)?;
        self.describe(call, item, hex(asked.format))
    }

    /// The editor's console takes any command, and what is none is an expression.
    pub fn evaluate(&mut self, asked: Evaluate) -> Answer {
        let (call, text) = (self.call(asked.frame_id)?, asked.expression.trim());
        let value = self.scope(call).and_then(|scope| value_of(scope, text));
        let is_console = asked.context.as_deref() == Some("repl");
        let result = match (value, parse(text)) {
            // A lone letter, such as `n` or `s`, is more likely a variable than a command.
            (value, Ok(command)) if is_console && (value.is_err() || text.len() > 1) => {
                self.obey(call, &command, text)?
            }
            (Ok(inspect::Value::Place(place)), _) => {
                let item =
                    Item { name: text.into(), expression: Some(text.into()), place: Ok(place) };
                let mut described = self.describe(call, item, hex(asked.format))?;
                described["result"] = described["value"].clone();
                return Ok(described);
            }
            (Ok(number), _) => data::value(self.view(call.cpu)?, number, hex(asked.format))?,
            (_, Err(cause))
                if is_console && text.contains(' ') && !cause.starts_with("unknown command") =>
            {
                return Err(cause);
            }
            (Err(cause), _) => return Err(cause),
        };
        Ok(json!({"result": result.trim_end(), "variablesReference": 0}))
    }

    fn obey(&mut self, call: Call, command: &Command, line: &str) -> Result<String, String> {
        self.session.look_at(call.cpu, call.depth)?;
        if command.runs_the_machine() || matches!(command, Command::Load(_)) {
            let thread = crate::stack::thread_of(call.cpu);
            let continued = json!({"threadId": thread, "allThreadsContinued": true});
            self.client.borrow_mut().event("continued", continued);
            self.sequel = Sequel::Move(line.into());
            return Ok(String::new());
        }
        self.sequel = if *command == Command::Quit { Sequel::End } else { Sequel::Changed };
        self.execute(command)
    }

    pub fn completions(&mut self, asked: Completions) -> Answer {
        let call = self.call(asked.frame_id)?;
        self.session.look_at(call.cpu, call.depth)?;
        let typed = asked.column.saturating_sub(self.editor.first_column());
        let line: String = asked.text.chars().take(typed).collect();
        let (start, mut words) = self.session.complete(&line);
        if start == 0 {
            words.extend(self.session.complete(&format!("print {line}")).1);
        }
        let targets = words.into_iter().map(|word| json!({"label": word}));
        Ok(json!({"targets": targets.collect::<Vec<_>>()}))
    }
}
