//! Code as instructions, as source lines, and as calls in progress.

use std::path::Path;

use t16_isa::Op;
use t16_isa::debug_info::{DebugInfo, Line};
use t16_isa::operands::Operands;

use crate::inspect::{Address, Frame, Scope, Symbols, View};
use crate::syntax::Where;

/// How many source lines `list` shows on each side of the one asked for.
const CONTEXT_LINES: u32 = 5;
/// How many calls `bt` shows at each end of a long chain.
const FRAMES_AT_EACH_END: usize = 50;

/// The address of a place in the code, or of the selected call. For a procedure that is its first word.
pub fn resolve(scope: Scope, place: Option<&Where>) -> Result<Address, String> {
    match place {
        None => Ok(scope.frame.code),
        Some(Where::Address(expression)) => scope.address(expression, scope.frame.code.space),
        Some(Where::Line { file, line }) => {
            let (symbols, index) = find_file(scope.view.symbols, file)?;
            let candidates = symbols.lines.iter().filter(|at| {
                at.file == index && at.line >= *line && at.space.is_code() && !at.data
            });
            let first = candidates.min_by_key(|at| (at.line, at.address));
            let first =
                first.ok_or_else(|| format!("{file} has no code at or after line {line}"))?;
            Ok(Address { space: first.space, word: first.address })
        }
    }
}

/// Finds a source file by the end of its path, in any letter case.
fn find_file<'a>(symbols: Symbols<'a>, name: &str) -> Result<(&'a DebugInfo, u32), String> {
    let wanted = name.to_lowercase();
    let wanted = Path::new(wanted.trim_start_matches("./"));
    let files = || {
        let numbered = |of: &'a DebugInfo| {
            (0..).zip(&of.files).map(move |(at, file)| (of, at, file.name.as_str()))
        };
        symbols.all().flat_map(numbered)
    };
    let matching = |related: &dyn Fn(&Path) -> bool| -> Vec<_> {
        files().filter(|(.., name)| related(Path::new(&name.to_lowercase()))).collect()
    };
    if let Some(&(symbols, index, _)) = matching(&|known| known == wanted).first() {
        return Ok((symbols, index));
    }
    match matching(&|known| known.ends_with(wanted) || wanted.ends_with(known))[..] {
        [(symbols, index, _)] => Ok((symbols, index)),
        [] if files().next().is_none() => Err("the image has no source lines".into()),
        [] => Err(t16_text::unknown("source file", name, files().map(|(.., name)| name))),
        [(.., one), (.., other), ..] => Err(format!("`{name}` could be {one} or {other}")),
    }
}

/// The statement at an address, with the name of what it branches to or calls.
pub fn instruction(view: View, at: Address) -> Result<String, String> {
    let word = view.peek(at)?;
    if view.symbols.line(at).is_some_and(|line| line.data) {
        return Ok(format!(".word %{word:06o}"));
    }
    let statement = t16_isa::disassemble(word, at.word);
    Ok(match target(view, at, word).and_then(|target| view.symbols.name(target)) {
        Some(name) => format!("{statement} <{name}>"),
        None => statement,
    })
}

fn target(view: View, at: Address, word: u16) -> Option<Address> {
    let op = t16_isa::decode(word)?;
    let operand = Address { word: Operands::of(op, word, at.word).value? as u16, ..at };
    let entry = |space| Some(Address { space, word: view.memory.peek(space, operand.word)? });
    match op {
        Op::Pcal => entry(at.space),
        Op::Scal => entry(t16_isa::Space::SystemCode),
        _ => op.instruction().format.is_relative().then_some(operand),
    }
}

pub fn disassembly(view: View, from: Address, count: u64) -> Result<String, String> {
    let mut text = String::new();
    for at in (0..count as i64).map(|offset| from.plus(offset)) {
        let label = view.symbols.of(at.space).label_before(at.space, at.word);
        if let Some(label) = label.filter(|label| label.address == at.word) {
            text += &format!("{}:\n", label.name);
        }
        if let Some(source) = tal_source(view.symbols, at).filter(|_| starts_line(view, at)) {
            text += &format!("   ; {}\n", source.trim());
        }
        let arrow = if at == view.whereabouts() { "=>" } else { "" };
        text += &format!("{arrow:2} {at}  {:06o}  {}\n", view.peek(at)?, instruction(view, at)?);
    }
    Ok(text)
}

fn starts_line(view: View, at: Address) -> bool {
    view.symbols.line(at).is_some_and(|line| line.address == at.word)
}

/// The line of TAL that an address was compiled from. Assembly would only repeat the instruction.
fn tal_source(symbols: Symbols<'_>, at: Address) -> Option<&str> {
    let (line, symbols) = (symbols.line(at)?, symbols.of(at.space));
    let name = symbols.files[line.file as usize].name.to_lowercase();
    symbols.source(line).filter(|_| !name.ends_with(".asm") && !name.ends_with(".inc"))
}

/// Where a CPU stands: the instruction and, in TAL, its source line.
pub fn position(view: View) -> String {
    let at = view.whereabouts();
    let next = instruction(view, at).unwrap_or_else(|absent| absent);
    let text = format!("{}: {next}\n", view.symbols.describe(at));
    match view.symbols.line(at).zip(tal_source(view.symbols, at)) {
        Some((line, source)) => format!("{text}{:5}  {}\n", line.line, source.trim_end()),
        None => text,
    }
}

/// The source around a place, or around the selected call.
pub fn listing(scope: Scope, place: Option<&Where>) -> Result<String, String> {
    let all = scope.view.symbols;
    let line_of = |at: Address| {
        let Line { file, line, .. } = all.line(at).ok_or(format!("{at} has no source line"))?;
        Ok::<_, String>((all.of(at.space), *file, *line))
    };
    let (symbols, file, centre) = match place {
        Some(Where::Line { file, line }) => find_file(all, file).map(|(of, at)| (of, at, *line))?,
        _ => line_of(resolve(scope, place)?)?,
    };
    let current = line_of(scope.frame.code).ok().filter(|at| std::ptr::eq(at.0, symbols));
    let source = &symbols.files[file as usize];
    let mut text = String::new();
    for (number, line) in (1u32..).zip(source.text.lines()) {
        if number.abs_diff(centre) <= CONTEXT_LINES {
            let here = current.is_some_and(|at| (at.1, at.2) == (file, number));
            text += format!("{:2}{number:5}  {line}", if here { "=>" } else { "" }).trim_end();
            text.push('\n');
        }
    }
    if text.is_empty() {
        return Err(format!("{} has only {} lines", source.name, source.text.lines().count()));
    }
    Ok(text)
}

/// One line of a backtrace.
pub fn call(view: View, number: usize, frame: Frame) -> String {
    let scope = Scope { view, frame };
    let name = match frame.procedure {
        Some(procedure) => {
            let parameters = &procedure.variables[..procedure.parameters.into()];
            let arguments = parameters.iter().map(|parameter| {
                let value = scope.variable(parameter).map(|place| place.show_briefly(view));
                format!("{} = {}", parameter.name, value.unwrap_or("?".into()))
            });
            format!(" in {} ({})", procedure.name, arguments.collect::<Vec<_>>().join(", "))
        }
        None => view.symbols.name(frame.code).map_or(String::new(), |name| format!(" <{name}>")),
    };
    let line =
        view.symbols.file_and_line(frame.code).map_or(String::new(), |at| format!(" at {at}"));
    let interrupted = if frame.interrupted { ", interrupted" } else { "" };
    format!("#{number:<2} {}{name}{line}{interrupted}\n", frame.code)
}

pub fn backtrace<'a>(view: View<'a>, frames: impl Iterator<Item = Frame<'a>>) -> String {
    let frames: Vec<Frame> = frames.collect();
    let hidden = FRAMES_AT_EACH_END..frames.len().saturating_sub(FRAMES_AT_EACH_END);
    let row = |(number, frame)| match number {
        _ if !hidden.contains(&number) => call(view, number, frame),
        FRAMES_AT_EACH_END => format!("    ({} more calls)\n", hidden.len()),
        _ => String::new(),
    };
    frames.into_iter().enumerate().map(row).collect()
}
