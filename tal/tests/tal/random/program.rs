//! Random declarations and procedures.

use std::rc::Rc;

use super::expressions::value_type;
use super::statements::{sequence, show};
use super::{Generator, Piece, Procedure, Type, Variable, piece};

const ALL_TYPES: [Type; 7] =
    [Type::Byte, Type::Int, Type::Int, Type::Int, Type::Int, Type::Int32, Type::Fixed];
const FIELDS: [(&str, Type); 6] = [
    ("a", Type::Int),
    ("b", Type::Byte),
    ("c", Type::Byte),
    ("d", Type::Int32),
    ("e", Type::Int),
    ("f", Type::Fixed),
];

/// Source that declares variables, and the cells that it sets.
#[derive(Default)]
struct Declared {
    text: String,
    /// Statements that finish setting them.
    setting: String,
    values: Vec<(usize, i64)>,
}

impl Generator {
    fn new_variable(&mut self, ty: Type, low: Option<i64>, in_system: bool) -> Variable {
        let cell = self.cells.len();
        self.cells.extend([0; 4]);
        let (name, field) = (format!("v{cell}"), String::new());
        Variable {
            name,
            field,
            ty,
            cell,
            low,
            is_pointer: false,
            may_move: false,
            in_system,
            is_counter: false,
        }
    }

    fn declare_data(&mut self, count: usize, in_system: bool, into: &mut Declared) {
        for _ in 0..count {
            // Padding pushes what follows beyond the direct address modes.
            if self.one_in(12) {
                let name = self.new_variable(Type::Int, None, false).name;
                into.text += &format!("INT {name}[0:{}];\n", self.pick(&[20, 60, 120, 250]));
            }
            let (ty, low) = (
                self.pick(&ALL_TYPES),
                self.pick(&[None, None, None, Some(0), Some(0), Some(-3), Some(7)]),
            );
            let variable = self.new_variable(ty, low, in_system);
            let values: Vec<i64> = (0..low.map_or(1, |_| 4)).map(|_| self.number(ty)).collect();
            let list =
                values.iter().map(|&value| ty.constant(value)).collect::<Vec<_>>().join(", ");
            let (kind, name, dot) = (ty.name(), &variable.name, self.pick(&["", "."]));
            into.text += &match low {
                Some(low) => format!("{kind} {dot}{name}[{low}:{}] := [{list}];\n", low + 3),
                None => format!("{kind} {name} := {list};\n"),
            };
            into.values.extend((variable.cell..).zip(values));
            self.variables.push(variable);
        }
    }

    /// An array of four structures, which start as zeros, and a pointer to it.
    fn declare_structures(&mut self, in_system: bool, into: &mut Declared) {
        let name = self.new_variable(Type::Int, None, false).name;
        let space = if in_system { "SG " } else { "" };
        into.text += &format!(
            "STRUCT {}{name} (t) [0:3];\nINT .{space}p{name} (t) := @{name};\n",
            self.pick(&["", "."])
        );
        into.setting += &format!("{name} ':=' 0 & {name} FOR $LEN (t) * 2 - 1;\n");
        for (field, ty) in FIELDS {
            let variable = Variable {
                field: format!(".{field}"),
                ..self.new_variable(ty, Some(0), in_system)
            };
            into.values.extend((variable.cell..).zip([0; 4]));
            self.variables.push(Variable { name: name.clone(), ..variable.clone() });
            self.variables.push(Variable { name: format!("p{name}"), ..variable });
        }
    }

    fn declare_pointer(&mut self, into: &mut Declared) -> Option<()> {
        let array = self.variable(|v| v.low.is_some() && v.field.is_empty() && !v.is_pointer)?;
        let pointer = Variable {
            is_pointer: true,
            may_move: true,
            ..self.new_variable(array.ty, Some(0), array.in_system)
        };
        let space = if array.in_system { "SG " } else { "" };
        into.text += &format!(
            "{} .{space}{} := @{}[{}];\n",
            array.ty.name(),
            pointer.name,
            array.name,
            array.low?
        );
        into.values.push((pointer.cell, array.cell as i64));
        self.variables.push(pointer);
        Some(())
    }

    fn parameters(&mut self) -> (Vec<Variable>, String) {
        let (mut parameters, mut text) = (Vec::new(), String::new());
        for _ in 0..self.below(5) {
            let (ty, is_pointer) = (self.pick(&ALL_TYPES), self.one_in(3));
            let in_system = is_pointer && self.has_system_globals && self.one_in(2);
            let parameter = Variable { is_pointer, ..self.new_variable(ty, None, in_system) };
            let dot = ["", ".", ".SG "][usize::from(is_pointer) + usize::from(in_system)];
            text += &format!("{} {dot}{};\n", ty.name(), parameter.name);
            parameters.push(parameter);
        }
        self.variables.extend(parameters.clone());
        (parameters, text)
    }

    /// `keyword` is PROC or SUBPROC.
    fn procedure(&mut self, keyword: &str) -> String {
        let (outer_variables, outer_procedures) = (self.variables.clone(), self.procedures.clone());
        let name = format!("f{}", self.new_variable(Type::Int, None, false).cell);
        let (parameters, specifications) = self.parameters();
        let (mut locals, count) = (Declared::default(), self.below(6));
        self.declare_data(count, false, &mut locals);
        if self.one_in(3) {
            self.declare_structures(false, &mut locals);
        }
        if self.one_in(2) {
            self.declare_pointer(&mut locals);
        }
        let mut counters: Vec<Variable> =
            (0..3).map(|_| self.new_variable(Type::Int, None, false)).collect();
        counters.iter_mut().for_each(|counter| counter.is_counter = true);
        let registers = self.pick(&[0, 0, 0, 0, 1, 2, 3]);
        for (at, Variable { name, .. }) in counters.iter().enumerate() {
            if at < registers {
                locals.setting += &format!("USE {name};\n");
            } else {
                locals.text += &format!("INT {name};\n");
            }
        }
        // One that calls nothing may have its locals in registers.
        if self.one_in(3) {
            self.procedures.clear();
        } else if keyword == "PROC" && self.one_in(2) {
            locals.text += &self.procedure("SUBPROC");
        }
        self.free_counters = counters;
        self.types = vec![Type::Int, Type::Int, Type::Int, Type::Int32];
        // FIXED arithmetic needs all the registers.
        if registers == 0 && self.one_in(2) {
            self.types.push(Type::Fixed);
        }
        self.result = self.pick(&self.types.clone());
        let body = sequence(vec![self.block(6, 2), self.return_statement()]);

        let names: Vec<&str> = parameters.iter().map(|parameter| parameter.name.as_str()).collect();
        let (result, Declared { text, setting, values }) = (self.result, locals);
        let heading =
            format!("{} {keyword} {name} ({});\n{specifications}", result.name(), names.join(", "));
        let text = format!("{heading}BEGIN\n{text}{setting}{}\nEND;\n", body.text);
        (self.variables, self.procedures) = (outer_variables, outer_procedures);
        let body = Rc::new(move |state: &mut super::State| {
            values.iter().for_each(|&(cell, value)| state.cells[cell] = value);
            (body.run)(state).unwrap_or(0)
        });
        self.procedures.push(Procedure { name, parameters, result, body });
        text
    }

    /// Calls procedures, and then shows an element of each global.
    pub(super) fn program(&mut self) -> Piece<Option<i64>> {
        self.has_system_globals = self.one_in(3);
        let fields = FIELDS.map(|(name, ty)| format!("{} {name};", ty.name())).join(" ");
        let directive = if self.has_system_globals { "?SYSGLOBALS" } else { "" };
        let mut globals = Declared {
            text: format!("STRUCT t (*); BEGIN {fields} END;\n{directive}\n"),
            ..Declared::default()
        };
        self.declare_data(8, self.has_system_globals, &mut globals);
        self.declare_structures(self.has_system_globals, &mut globals);
        self.declare_pointer(&mut globals);
        globals.values.iter().for_each(|&(cell, value)| self.cells[cell] = value);
        let procedures: String = (0..4).map(|_| self.procedure("PROC")).collect();

        self.types = vec![Type::Int, Type::Int32, Type::Fixed];
        let mut statements = Vec::new();
        for ty in [Type::Int, Type::Int, Type::Int, Type::Int32, Type::Int32, Type::Fixed] {
            statements.extend(self.call(Some(ty), 2).map(|call| show(call, ty)));
        }
        for variable in self.variables.clone() {
            let Piece { text, run } = self.element(&variable, 0);
            let value = piece(text, move |state| {
                let cell = run(state);
                state.cells[cell]
            });
            statements.push(show(value, value_type(variable.ty)));
        }
        let Piece { text, run } = sequence(statements);
        // With system globals, it runs in user data.
        let switch = if self.has_system_globals { "CODE (RDE; ANLI -3; SETE);" } else { "" };
        let last = format!(
            "PROC last; BEGIN\n{text};\nCODE (HALT) END;\nPROC start MAIN; BEGIN {switch} CALL last END;\n"
        );
        Piece { text: globals.text + &procedures + &last, run }
    }
}
