//! The intermediate form: what the checker hands to the code generator.
//!
//! Names and types are gone. A procedure is a flat list of statements and labels, and an expression
//! is a tree of machine operations that has a width in words and no registers yet.

mod fold;
mod stack_effect;
mod walk;

use t16_asm::Span;
use t16_asm::object::{Object, SymbolId};
use t16_isa::Op;
use t16_isa::debug_info::Shape;

pub use crate::syntax::ast::Relation;
pub use stack_effect::stack_effect;
pub use walk::Node;

pub type Label = SymbolId;

/// A compilation unit.
pub struct Unit {
    /// So far it has only symbols and constants.
    pub object: Object,
    pub code: Vec<Code>,
    pub globals: Vec<Named>,
    pub main: Option<(Label, Span)>,
}

pub enum Code {
    Procedure(Box<Procedure>),
    Constant(Constant),
}

/// Read-only words in code.
pub struct Constant {
    pub label: Label,
    pub data: Data,
    pub span: Span,
}

#[derive(Clone, Default, PartialEq)]
pub struct Data {
    pub bytes: Vec<u8>,
    /// Words that depend on addresses, in order, each with its index.
    pub addresses: Vec<(usize, Expr)>,
}

/// A variable, for the debugger.
pub struct Named {
    pub name: String,
    /// Its first element, or its cell if it is a pointer.
    pub place: Place,
    pub shape: Shape,
    /// It is equivalenced to other storage.
    pub overlays: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Linkage {
    #[default]
    Procedure,
    Interrupt,
    Subprocedure,
}

/// The words of a stack frame. Those after the parameters lie in this order.
#[derive(Clone, Copy, Default)]
pub struct Frame {
    pub linkage: Linkage,
    pub parameters: i32,
    pub direct: i32,
    pub temporaries: i32,
    pub arrays: i32,
}

pub struct Procedure {
    pub label: Label,
    pub frame: Frame,
    pub result_words: u8,
    /// Gives the locals their initial values.
    pub prologue: Vec<Statement>,
    pub body: Vec<Statement>,
    pub constants: Vec<Constant>,
    pub subprocedures: Vec<Procedure>,
    /// Its parameters, then its locals.
    pub variables: Vec<Named>,
    pub parameter_count: u16,
    pub heading: Span,
    pub end: Span,
}

#[derive(Clone, PartialEq)]
pub struct Statement {
    pub kind: Action,
    pub span: Span,
}

#[derive(Clone, PartialEq)]
pub enum Action {
    Label(Label, Reach),
    Goto(Label),
    /// From a subprocedure to a label of its owner.
    Leave(Label),
    /// Jumps if the condition has this truth value.
    Branch(Condition, bool, Label),
    /// `selector` may be evaluated any number of times. `ranges` are sorted.
    Switch {
        selector: Expr,
        ranges: Vec<(i16, i16, Label)>,
        otherwise: Label,
    },
    /// Drops any result.
    Evaluate(Expr),
    /// Leaves the result on the register stack.
    Stack(Expr),
    /// Pops the register stack.
    Store(Place, Size),
    /// The second expression sets the condition code.
    Return(Option<Expr>, Option<Expr>),
    Code(Instruction),
    /// From here on, variables live in the registers that have these bits.
    Reserve(u8),
}

/// What may jump to a label.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    /// Earlier parts of the same source statement.
    Forward,
    /// The end of the loop that it starts.
    Loop,
    /// It has a name.
    Anywhere,
}

/// One instruction of a CODE statement.
#[derive(Clone, PartialEq)]
pub enum Instruction {
    Plain {
        op: Op,
        value: Option<i64>,
        index: Option<u8>,
    },
    /// Names data, a label or a read-only array.
    Reference {
        op: Op,
        place: Place,
        indirect: bool,
        index: Option<u8>,
    },
    Call {
        op: Op,
        label: Label,
        parameter_words: i32,
        result_words: u8,
    },
    Words(Data),
}

#[derive(Clone, PartialEq)]
pub enum Condition {
    Constant(bool),
    NonZero(Expr),
    /// Tests the condition code that an expression of no width leaves.
    After(Expr, Relation),
    /// These three test what an earlier statement left.
    Code(Relation),
    Carry,
    Overflow,
    Not(Box<Condition>),
    And(Box<[Condition; 2]>),
    Or(Box<[Condition; 2]>),
}

#[derive(Clone, PartialEq)]
pub enum Expr {
    /// Sign-extended from this many words.
    Constant(i64, u8),
    /// The word by which DPCL calls a procedure.
    Entry(Label),
    Address(Box<Place>, Addressing),
    Load(Box<Place>, Size),
    Assign(Box<Assign>),
    /// An instruction on its operands. The count of a shift or a scaling is the last of them.
    Operate(Op, Vec<Expr>),
    /// Each in turn. Their results lie side by side.
    Sequence(Vec<Expr>),
    /// Part of a value, whose most significant word is word 0.
    Words {
        of: Box<Expr>,
        first: u8,
        count: u8,
    },
    /// A move, compare or scan. `keep` leaves the address that the first operand has reached.
    Block {
        op: Op,
        options: u16,
        operands: Vec<Expr>,
        keep: bool,
    },
    Call {
        callee: Callee,
        arguments: Vec<Expr>,
        result_words: u8,
    },
    /// Statements that leave this many words on every path.
    Flow(Vec<Statement>, u8),
}

#[derive(Clone, PartialEq)]
pub struct Assign {
    pub place: Place,
    pub size: Size,
    pub value: Expr,
    /// Changes only these bits of a word, numbered from the left.
    pub bits: Option<(u8, u8)>,
    /// The value is the result too.
    pub keep: bool,
}

#[derive(Clone, PartialEq)]
pub enum Callee {
    Procedure(Label),
    Subprocedure(Label),
    Entry(Box<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Size {
    Byte,
    Word,
    Double,
    Quad,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Addressing {
    Words,
    Bytes,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Memory {
    /// Whichever data space is current.
    Data,
    System,
    Code,
}

#[derive(Clone, PartialEq)]
pub struct Place {
    pub memory: Memory,
    pub root: Root,
    /// In bytes.
    pub offset: i64,
    /// Each with the bytes that one step of it moves.
    pub indexes: Vec<(Expr, i64)>,
}

#[derive(Clone, PartialEq)]
pub enum Root {
    /// Word 0 of its space.
    Zero,
    /// One of the blocks of [`crate::globals::Globals`], whose address is settled last.
    Global(usize),
    /// L.
    Local,
    /// A subprocedure's return address.
    Sublocal,
    /// The parts of the [`Frame`] whose start is settled last.
    Temporaries,
    LocalArrays,
    Code(Label),
    Pointer(Box<Expr>, Addressing),
    Register(u8),
}

impl Frame {
    /// The distance of the first local from L, or from the return address.
    pub fn first_local(self) -> i32 {
        // An interrupt saves R0 to R7 above L.
        if self.linkage == Linkage::Interrupt { 9 } else { 1 }
    }

    pub fn marker_words(self) -> i32 {
        if self.linkage == Linkage::Subprocedure { 1 } else { 3 }
    }

    pub fn local_words(self) -> i32 {
        self.direct + self.temporaries + self.arrays
    }
}

impl Size {
    /// The registers that a value takes.
    pub fn words(self) -> u8 {
        [1, 1, 2, 4][self as usize]
    }
}

impl Addressing {
    pub fn of(bytes: bool) -> Addressing {
        if bytes { Addressing::Bytes } else { Addressing::Words }
    }

    /// The bytes between one address and the next.
    pub fn step(self) -> i64 {
        if self == Addressing::Bytes { 1 } else { 2 }
    }
}

impl Place {
    pub fn new(memory: Memory, root: Root, word: i32) -> Place {
        Place { memory, root, offset: 2 * i64::from(word), indexes: Vec::new() }
    }

    pub fn through(memory: Memory, pointer: Expr, addressing: Addressing) -> Place {
        Place::new(memory, Root::Pointer(Box::new(pointer), addressing), 0)
    }

    pub fn plus(self, bytes: i64) -> Place {
        // Addresses wrap at 64K words.
        Place { offset: (self.offset + bytes) % (1 << 17), ..self }
    }

    /// Whether no value has to be read to find it.
    pub fn is_fixed(&self) -> bool {
        self.indexes.is_empty() && !matches!(self.root, Root::Pointer(..))
    }

    /// Whether it is known which half of a word it is, so that no byte address is needed.
    pub fn has_known_half(&self) -> bool {
        !matches!(self.root, Root::Pointer(_, Addressing::Bytes))
            && self.indexes.iter().all(|(_, stride)| stride % 2 == 0)
    }
}

impl Relation {
    pub fn negated(self) -> Relation {
        use Relation::*;
        [GreaterOrEqual, Greater, NotEqual, Equal, Less, LessOrEqual][self as usize]
    }

    /// The relation with its operands the other way round.
    pub fn mirrored(self) -> Relation {
        use Relation::*;
        [Greater, GreaterOrEqual, Equal, NotEqual, LessOrEqual, Less][self as usize]
    }
}
