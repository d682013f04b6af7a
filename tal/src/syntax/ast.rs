//! A compilation unit as it is written.

use t16_asm::Span;

use crate::scan::Settings;
pub use crate::scan::Token as Name;

pub enum Declaration {
    Data(Box<Data>),
    /// With no value, it is one more than the one before.
    Literals(Vec<(Name, Option<Expr>)>),
    Labels(Vec<Name>),
    /// Unnamed bytes in a structure.
    Filler(Expr),
    Procedure(Box<Procedure>),
}

#[derive(Clone)]
pub enum Type {
    String,
    /// With its width in bits.
    Int(Option<Expr>),
    /// With its decimal places.
    Fixed(Option<Expr>),
    /// `FIXED(*)`, which is never scaled.
    Unscaled,
    Struct,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Indirection {
    Direct,
    Standard,
    System,
}

/// One variable, field, parameter or template.
pub struct Data {
    pub name: Name,
    pub element: Type,
    pub indirection: Indirection,
    pub layout: Layout,
    pub bounds: Option<(Expr, Expr)>,
    pub storage: Storage,
    pub initial: Option<Expr>,
    pub settings: Settings,
    /// It is in a `BLOCK PRIVATE`.
    pub private: bool,
}

pub enum Layout {
    Simple,
    /// `(other)`: that of another structure.
    Referral(Name),
    Fields(Vec<Declaration>),
    /// `(*)`: a layout with no storage.
    Template(Vec<Declaration>),
}

pub enum Storage {
    Own,
    /// `= 'P'`.
    Code,
    /// `= other[index] + words`.
    Equivalent {
        base: Anchor,
        index: Option<Expr>,
        words: Option<Expr>,
    },
}

pub enum Anchor {
    Variable(Name),
    G,
    L,
    S,
    Sg,
}

pub struct Procedure {
    pub name: Name,
    pub is_subprocedure: bool,
    pub result: Option<Type>,
    pub parameters: Vec<Name>,
    pub attributes: Vec<Name>,
    pub specifications: Vec<Specification>,
    pub body: Body,
    pub settings: Settings,
}

/// The type of a parameter.
pub enum Specification {
    Data(Box<Data>),
    Procedure(Name, Option<Type>),
}

pub enum Body {
    Forward,
    External,
    Block { declarations: Vec<Declaration>, statements: Vec<Statement>, end: Span },
}

pub struct Statement {
    pub kind: StatementKind,
    /// Its first token.
    pub span: Span,
}

pub enum StatementKind {
    Block(Vec<Statement>),
    Labelled(Name, Box<Statement>),
    /// An assignment, or a call without the word CALL.
    Expression(Expr),
    Call(Expr),
    Move {
        target: Expr,
        descending: bool,
        parts: Vec<Source>,
        next: Option<Expr>,
    },
    Scan {
        start: Expr,
        descending: bool,
        until: bool,
        test: Expr,
        next: Option<Expr>,
    },
    If(Expr, Box<Statement>, Option<Box<Statement>>),
    Case {
        selector: Expr,
        arms: Vec<Arm>,
        otherwise: Option<Vec<Statement>>,
    },
    While(Expr, Box<Statement>),
    DoUntil(Box<Statement>, Expr),
    For(Box<For>),
    Goto(Name),
    Return {
        value: Option<Expr>,
        condition_code: Option<Expr>,
    },
    /// With what ?ASSERTION had said by then.
    Assert {
        level: Expr,
        condition: Expr,
        assertion: Option<(i64, Name)>,
    },
    Code(Vec<Instruction>),
    Stack(Vec<Expr>),
    Store(Vec<Expr>),
    Use(Vec<Name>),
    Drop(Vec<Name>),
}

pub struct For {
    pub index: Expr,
    pub first: Expr,
    pub descending: bool,
    pub limit: Expr,
    pub step: Option<Expr>,
    pub body: Statement,
}

pub struct Arm {
    /// Values and ranges. With none, the arm's position is its value.
    pub labels: Vec<(Expr, Option<Expr>)>,
    pub statements: Vec<Statement>,
}

pub struct Instruction {
    pub mnemonic: Name,
    pub operands: Vec<Expr>,
}

/// What is moved or compared: a constant, or `variable FOR count`.
#[derive(Clone)]
pub struct Source {
    pub start: Expr,
    pub count: Option<(Expr, CountUnit)>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum CountUnit {
    Unstated,
    Bytes,
    Words,
    Elements,
}

#[derive(Clone)]
pub struct Expr {
    pub kind: Box<ExprKind>,
    pub span: Span,
}

#[derive(Clone)]
pub enum ExprKind {
    Number(Number),
    String(Vec<u8>),
    List(Vec<Expr>),
    Name(Name),
    Index(Expr, Expr),
    Field(Expr, Name),
    /// `@variable`.
    Address(Expr),
    /// `.variable`.
    Dereference(Expr),
    Bits(Expr, Expr, Option<Expr>),
    Call(Name, Vec<Option<Expr>>),
    Function(Name, Vec<Expr>),
    Negate(Expr),
    Arithmetic {
        operator: Operator,
        unsigned: bool,
        left: Expr,
        right: Expr,
    },
    Compare {
        relation: Relation,
        unsigned: bool,
        left: Expr,
        right: Source,
        next: Option<Expr>,
    },
    /// A bare relation, as in `IF < THEN`.
    ConditionCode(Relation),
    Not(Expr),
    And(Expr, Expr),
    Or(Expr, Expr),
    Assign(Expr, Expr),
    If(Expr, Expr, Expr),
    Case(Expr, Vec<Expr>, Option<Expr>),
}

#[derive(Clone, Copy)]
pub enum Number {
    Int(i64),
    Int32(i64),
    /// With its decimal places.
    Fixed(i64, i8),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    ShiftLeft,
    ShiftRight,
    Multiply,
    Divide,
    Remainder,
    Add,
    Subtract,
    Or,
    And,
    Xor,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Relation {
    Less,
    LessOrEqual,
    Equal,
    NotEqual,
    GreaterOrEqual,
    Greater,
}
