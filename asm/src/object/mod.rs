//! One file's code and data before they have addresses: what the assembler and the compiler
//! hand to the linker.

mod expr;

use t16_isa::operands::Base;
use t16_isa::{Op, Space, debug_info};

use crate::Span;
pub use expr::{Expr, Operator};

/// The name that the linker gives to the first word of data that a stack may use.
pub const STACK_BASE: &str = "stack^base";

#[derive(Debug, Default)]
pub struct Object {
    pub symbols: Vec<Symbol>,
    pub sections: Vec<Section>,
    pub procedures: Vec<Procedure>,
    pub globals: Vec<Variable>,
    /// Named numbers that are only for the debugger.
    pub constants: Vec<debug_info::Constant>,
    /// Where the program starts.
    pub entry: Option<(Expr, Span)>,
}

/// An index into [`Object::symbols`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SymbolId(pub u32);

#[derive(Debug, Default)]
pub struct Symbol {
    /// Empty if no person wrote it.
    pub name: String,
    pub span: Span,
    pub definition: Definition,
    /// Other files may use it.
    pub exported: bool,
    /// Present if it is a procedure with an entry in the PEP table.
    pub privilege: Option<Privilege>,
    /// How this file expects the procedure to be called.
    pub signature: Option<String>,
}

#[derive(Debug, Default, PartialEq)]
pub enum Definition {
    /// Another file, or the system, must define it.
    #[default]
    Imported,
    /// By an [`ItemKind::Label`].
    Label,
    Value(Expr),
}

/// The three ranges of a PEP table, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Privilege {
    /// Runs in its caller's mode.
    Ordinary,
    /// Anyone may call it, and it runs privileged.
    Callable,
    /// Only privileged code may call it.
    Privileged,
}

/// Where a section goes. `Code` and `Data` are the user spaces in a program, and the system
/// spaces otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Region {
    Code,
    Data,
    Space(Space),
}

/// Words that stay together.
#[derive(Debug)]
pub struct Section {
    pub region: Region,
    /// Without one, the linker chooses.
    pub origin: Option<u16>,
    pub items: Vec<Item>,
}

#[derive(Clone, Debug)]
pub struct Item {
    pub kind: ItemKind,
    /// What an error points at.
    pub span: Span,
    /// The source line that the debugger shows, which for a macro's words is its call.
    pub line: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ItemKind {
    Label(SymbolId),
    /// Exactly one word.
    Instruction(Instruction),
    /// A PCAL or SCAL by name.
    Call(Op, SymbolId),
    /// Pushes any word, by one instruction or two.
    Constant(Expr),
    /// A branch, LWP or LBP that goes through a cell if its target is out of reach.
    Far(Instruction),
    /// An LWP of a cell that holds the value.
    Literal(Expr),
    /// A place that control never falls into, where cells may go.
    Pool,
    Word(Expr),
    /// The high and the low byte of a word.
    Bytes(Expr, Expr),
    Words(Vec<u16>),
    /// Words that start as zeros.
    Reserve(u32),
    /// Requires this code address to lie in the half of the space that byte addresses reach
    /// from here.
    SameHalf(Expr),
    /// Requires a value other than zero.
    Assert(Expr, String),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Instruction {
    pub op: Op,
    pub base: Option<Base>,
    pub value: Option<Expr>,
    pub indirect: bool,
    pub index: Option<u8>,
}

/// A procedure as the debugger will see it, with labels in place of addresses.
#[derive(Debug)]
pub struct Procedure {
    pub start: SymbolId,
    pub body: SymbolId,
    pub end: SymbolId,
    pub interrupt: bool,
    pub variables: Vec<Variable>,
    pub parameters: u16,
    /// For a subprocedure: its owner, and the depth of the stack from each label on.
    pub subprocedure: Option<(String, Vec<(SymbolId, u16)>)>,
}

#[derive(Debug)]
pub struct Variable {
    pub described: debug_info::Variable,
    /// The label that its fixed address counts from, if not from word 0.
    pub from: Option<SymbolId>,
}

impl Object {
    pub fn add_symbol(&mut self, symbol: Symbol) -> SymbolId {
        self.symbols.push(symbol);
        SymbolId(self.symbols.len() as u32 - 1)
    }

    /// A label with no name.
    pub fn add_label(&mut self) -> SymbolId {
        self.add_symbol(Symbol { definition: Definition::Label, ..Symbol::default() })
    }

    pub fn symbol(&mut self, id: SymbolId) -> &mut Symbol {
        &mut self.symbols[id.0 as usize]
    }
}

impl Instruction {
    pub fn plain(op: Op) -> Instruction {
        Instruction { op, base: None, value: None, indirect: false, index: None }
    }

    pub fn with(op: Op, value: impl Into<Expr>) -> Instruction {
        Instruction { value: Some(value.into()), ..Instruction::plain(op) }
    }
}

impl Procedure {
    /// A procedure with no variables.
    pub fn between(start: SymbolId, end: SymbolId) -> Procedure {
        let (variables, subprocedure) = (Vec::new(), None);
        Procedure {
            start,
            body: start,
            end,
            interrupt: false,
            variables,
            parameters: 0,
            subprocedure,
        }
    }
}
