//! Stage 4: from the intermediate form to an object for the linker.

mod assignments;
mod branches;
mod calls;
mod code;
mod copies;
mod data;
mod emitter;
mod locator;
mod loops;
mod places;
mod registers;
mod statements;
mod values;

use t16_asm::object::{
    self, Definition, Instruction, Item, ItemKind, Object, Region, STACK_BASE, Section, Symbol,
};
use t16_asm::{Diagnostic, Span, Target};
use t16_isa::Op;

use crate::Outcome;
use crate::globals::Globals;
use crate::ir::{self, Code, Frame, Label, Memory};
use emitter::Emitter;
use locator::Locator;
use registers::Usage;

/// The name of the code that calls MAIN.
pub const START: &str = "^start";

/// What the generator needs to know about the build as a whole.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub globals: &'a Globals,
    pub target: Target<'a>,
    /// An assembly file has the entry point, and calls MAIN itself.
    pub has_entry: bool,
}

/// Generates the file that is number `index` of the build.
pub fn generate(
    unit: ir::Unit,
    index: usize,
    context: Context,
    diagnostics: &mut Vec<Diagnostic>,
) -> Object {
    let ir::Unit { mut object, code, globals, main } = unit;
    let locator = Locator { context, frame: Frame::default(), homes: Vec::new() };
    if let Some((main, span)) = main.filter(|_| !context.has_entry) {
        diagnostics.extend(start_up(&mut object, main, span, context.target).err());
    }
    for piece in &code {
        let mut items = Vec::new();
        match piece {
            Code::Constant(constant) => locator.constant(constant, &mut items),
            Code::Procedure(owner) => {
                for procedure in owner.subprocedures.iter().chain([&**owner]) {
                    diagnostics.extend(
                        add_procedure(&mut object, procedure, owner, context, &mut items).err(),
                    );
                }
            }
        }
        object.sections.push(Section { region: Region::Code, origin: None, items });
    }
    locator.add_globals(&mut object, index);
    object.globals = globals.iter().map(|named| locator.describe(named)).collect();
    let blocks = context.globals.blocks.iter().filter(|block| block.owner == index);
    if let (Target::Program(_), Some(block)) =
        (context.target, blocks.into_iter().find(|b| b.memory == Memory::System))
    {
        let error = Diagnostic::error(block.name.span, "a user program cannot have ?SYSGLOBALS");
        diagnostics
            .push(error.help("name a word of system data by equivalence, as in INT x = 'SG' + 3"));
    }
    object
}

/// Generates a procedure with each promising choice of variables in registers, and keeps the fastest.
fn add_procedure(
    object: &mut Object,
    procedure: &ir::Procedure,
    owner: &ir::Procedure,
    context: Context,
    items: &mut Vec<Item>,
) -> Outcome {
    let usage = Usage::of(procedure);
    let mut attempt = |homes, counts_by_box| {
        let mut emitter =
            Emitter::new(object, Locator { context, frame: procedure.frame, homes }, &usage);
        emitter.counts_by_box = counts_by_box;
        emitter.procedure(procedure, owner)
    };
    let mut best = attempt(Vec::new(), false)?;
    for homes in usage.choices_of_homes() {
        // A choice fails if it leaves an expression too few registers.
        if let Some(other) = attempt(homes, true).ok().filter(|other| other.cycles < best.cycles) {
            best = other;
        }
    }
    items.extend(best.items);
    object.procedures.push(best.described);
    Ok(())
}

/// The entry point: it calls MAIN, and then stops the process or the CPU.
fn start_up(object: &mut Object, main: Label, span: Span, target: Target) -> Outcome {
    let plain = |op| ItemKind::Instruction(Instruction::plain(op));
    let with = |op, value: i64| ItemKind::Instruction(Instruction::with(op, value));
    let mut symbol = |name: &str, definition| {
        object.add_symbol(Symbol { name: name.into(), span, definition, ..Symbol::default() })
    };
    let (start, end) = (symbol(START, Definition::Label), symbol("", Definition::Label));
    let mut kinds = vec![ItemKind::Label(start)];
    if let Target::Program(system) = target {
        let Some(stop) = system.iter().find(|entry| entry.name.eq_ignore_ascii_case("stop")) else {
            return Err(Diagnostic::error(
                span,
                "a program ends by calling STOP, and this system has none",
            ));
        };
        // Zeros serve as STOP's mask, and as any parameters below it.
        let zeros = [plain(Op::Zerd), plain(Op::Zerd), with(Op::Push, 0o733)];
        kinds.push(ItemKind::Call(Op::Pcal, main));
        kinds.extend(zeros.into_iter().chain([with(Op::Scal, stop.number.into())]));
    } else {
        let base = ItemKind::Constant(symbol(STACK_BASE, Definition::Imported).into());
        kinds.extend([base, plain(Op::Sets), ItemKind::Call(Op::Pcal, main), plain(Op::Halt)]);
    }
    kinds.push(ItemKind::Label(end));
    let items = kinds.into_iter().map(|kind| Item { kind, span, line: span }).collect();
    object.sections.push(Section { region: Region::Code, origin: None, items });
    object.procedures.push(object::Procedure::between(start, end));
    object.entry = Some((start.into(), span));
    Ok(())
}
