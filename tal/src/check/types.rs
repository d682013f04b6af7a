//! The types of values, and conversions between them.

use std::fmt;
use std::ops::RangeInclusive;

use t16_asm::{Diagnostic, Span};
use t16_isa::Op;
use t16_isa::debug_info::Type as Element;

use super::{Checker, fail};
use crate::Outcome;
use crate::ir::{Addressing, Expr, Memory, Node, Size};
use crate::syntax::ast;

pub const PLACES: RangeInclusive<i64> = -19..=19;

/// A STRING element is an INT once it has been loaded.
#[derive(Clone, Copy, PartialEq)]
pub enum Type {
    Int,
    Int32,
    /// With its decimal places.
    Fixed(i8),
    /// `FIXED(*)`: it takes any FIXED as it is, and reads as `FIXED(0)`.
    Unscaled,
}

#[derive(Clone)]
pub struct Value {
    pub expr: Expr,
    pub ty: Type,
    /// Present if it is known to be an address.
    pub points: Option<Points>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Points {
    pub memory: Memory,
    pub addressing: Addressing,
    /// The global array that it lies in.
    pub block: Option<usize>,
}

impl Value {
    pub fn new(expr: Expr, ty: Type) -> Value {
        Value { expr, ty: if ty == Type::Unscaled { Type::Fixed(0) } else { ty }, points: None }
    }

    pub fn int(expr: Expr) -> Value {
        Value::new(expr, Type::Int)
    }
}

impl Type {
    pub fn size(self) -> Size {
        self.pick([Size::Word, Size::Double, Size::Quad])
    }

    pub fn words(self) -> u8 {
        self.size().words()
    }

    /// The choice for INT, INT(32) or FIXED.
    pub fn pick<T>(self, [int, int32, fixed]: [T; 3]) -> T {
        match self {
            Type::Int => int,
            Type::Int32 => int32,
            Type::Fixed(_) | Type::Unscaled => fixed,
        }
    }

    pub fn places(self) -> i8 {
        if let Type::Fixed(places) = self { places } else { 0 }
    }

    /// The type of an element's value. A structure has none.
    pub fn of(element: Element) -> Option<Type> {
        match element {
            Element::String | Element::Int => Some(Type::Int),
            Element::Int32 => Some(Type::Int32),
            Element::Fixed(places) => Some(Type::Fixed(places)),
            Element::Struct(_) => None,
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Type::Fixed(places) if *places != 0 => write!(f, "FIXED({places})"),
            Type::Unscaled => f.write_str("FIXED(*)"),
            _ => f.write_str(self.pick(["INT", "INT(32)", "FIXED"])),
        }
    }
}

/// Multiplies a FIXED by a power of ten. An instruction scales by four places at most.
pub fn scaled(mut value: Expr, places: i64) -> Expr {
    let op = if places > 0 { Op::Qup } else { Op::Qdwn };
    for done in (0..places.abs()).step_by(4) {
        value = value.with(op, (places.abs() - done).min(4));
    }
    value
}

pub fn mismatch(found: Type, wanted: Type, span: Span) -> Diagnostic {
    let help = found.pick([
        wanted.pick([
            "",
            "widen it by $DBL or $UDBL; a constant ends in D",
            "convert it by $IFIX; a constant ends in F",
        ]),
        wanted.pick(["narrow it by $INT", "", "convert it by $DFIX"]),
        wanted.pick(["convert it by $FIXI", "convert it by $FIXD", ""]),
    ]);
    Diagnostic::error(span, format!("expected {wanted}, found {found}")).help(help)
}

impl Checker<'_> {
    /// The element that a declaration names. A structure is not asked for.
    pub(super) fn element(&mut self, written: &ast::Type) -> Outcome<Element> {
        Ok(match written {
            ast::Type::String => Element::String,
            ast::Type::Int(Some(bits)) => match self.integer(bits, "a width", 0..=64)? {
                16 => Element::Int,
                32 => Element::Int32,
                64 => Element::Fixed(0),
                _ => return fail(bits.span, "an INT has 16, 32 or 64 bits"),
            },
            ast::Type::Int(None) | ast::Type::Struct => Element::Int,
            ast::Type::Fixed(None) | ast::Type::Unscaled => Element::Fixed(0),
            ast::Type::Fixed(Some(places)) => Element::Fixed(self.places(places)?),
        })
    }

    pub(super) fn places(&mut self, places: &ast::Expr) -> Outcome<i8> {
        Ok(self.integer(places, "a number of decimal places", PLACES)? as i8)
    }

    /// The value as a variable of type `wanted` holds it.
    pub(super) fn convert(&self, value: Value, wanted: Type, span: Span) -> Outcome<Expr> {
        match (value.ty, wanted) {
            (Type::Fixed(has), Type::Fixed(wants)) if wants < has && self.scope.round => {
                Ok(scaled(value.expr, i64::from(wants - has) + 1).unary(Op::Qrnd))
            }
            (Type::Fixed(has), Type::Fixed(wants)) => Ok(scaled(value.expr, (wants - has).into())),
            (Type::Fixed(_), Type::Unscaled) => Ok(value.expr),
            (found, _) if found == wanted => Ok(value.expr),
            (found, _) => Err(mismatch(found, wanted, span)),
        }
    }

    pub(super) fn typed(&mut self, written: &ast::Expr, wanted: Type) -> Outcome<Expr> {
        let value = self.value(written)?;
        self.convert(value, wanted, written.span)
    }

    pub(super) fn int(&mut self, written: &ast::Expr) -> Outcome<Expr> {
        self.typed(written, Type::Int)
    }

    pub(super) fn constant(&mut self, written: &ast::Expr) -> Outcome<Value> {
        let value = self.value(written)?;
        require_constant(&value.expr, written.span)?;
        Ok(value)
    }

    /// A constant INT.
    pub(super) fn integer(
        &mut self,
        written: &ast::Expr,
        what: &str,
        range: RangeInclusive<i64>,
    ) -> Outcome<i64> {
        let value = require_constant(&self.int(written)?, written.span)?;
        // A range that goes past 32767 asks for the word as unsigned.
        let value = if *range.end() > 0x7FFF { value & 0xFFFF } else { value };
        if range.contains(&value) {
            return Ok(value);
        }
        let (low, high) = range.into_inner();
        fail(written.span, format!("{value} is out of range: {what} is {low} to {high}"))
    }

    pub(super) fn signed(&mut self, written: &ast::Expr) -> Outcome<i64> {
        require_constant(&self.int(written)?, written.span)
    }
}

pub fn require_constant(value: &Expr, span: Span) -> Outcome<i64> {
    // Only what would set V is left unfolded.
    let mut varies = |node| {
        !matches!(node, Node::Expr(Expr::Constant(..) | Expr::Operate(..) | Expr::Words { .. }))
    };
    match value.as_constant() {
        Some(value) => Ok(value),
        None if Node::Expr(value).any(&mut varies) => fail(span, "this must be a constant"),
        None => Err(Diagnostic::error(span, "this constant overflows, or divides by zero")
            .help("an INT is -32768 to 32767; the unsigned '+' and '-' wrap")),
    }
}
