//! Assignment to variables, pointers and bit fields.

use t16_asm::{Diagnostic, Span};
use t16_isa::Op;

use super::references::require_storage;
use super::types::{Points, Type, Value};
use super::{Checker, fail};
use crate::Outcome;
use crate::ir::{Addressing, Assign, Expr, Memory, Place, Root, Size};
use crate::syntax::ast::{self, ExprKind};

/// What stands to the left of `:=`.
pub struct Target {
    pub place: Place,
    pub size: Size,
    pub ty: Type,
    pub bits: Option<(u8, u8)>,
    /// Present if it is a pointer itself, as in `@p`.
    pub points: Option<Points>,
}

pub fn require_writable(place: &Place, span: Span) -> Outcome {
    if place.memory == Memory::Code {
        fail(span, "a read-only array cannot be changed")
    } else {
        Ok(())
    }
}

impl Checker<'_> {
    pub(super) fn target(&mut self, written: &ast::Expr) -> Outcome<Target> {
        let span = written.span;
        match &*written.kind {
            ExprKind::Address(pointer) => {
                let reference = self.reference(pointer)?;
                require_storage(&reference, span)?;
                let Some(points) = reference.points() else {
                    return fail(span, "this is not a pointer, so its address cannot be changed");
                };
                let (place, points) = (reference.place, Some(points));
                Ok(Target { place, size: Size::Word, ty: Type::Int, bits: None, points })
            }
            ExprKind::Bits(word, first, last) => {
                let (target, bits) = (self.target(word)?, self.bit_range(first, last.as_ref())?);
                if target.ty != Type::Int || target.bits.is_some() {
                    return fail(word.span, "only an INT or a STRING variable has bit fields");
                } else if target.size == Size::Byte && bits.0 < 8 {
                    return fail(first.span, "the bits of a STRING are 8 to 15");
                }
                Ok(Target { bits: Some(bits), points: None, ..target })
            }
            _ => {
                let reference = self.storage(written)?;
                require_writable(&reference.place, span)?;
                let (size, ty) = self.access(&reference, span)?;
                Ok(Target { place: reference.place, size, ty, bits: None, points: None })
            }
        }
    }

    /// `keep` makes the value the result.
    pub(super) fn assignment(
        &mut self,
        target: &ast::Expr,
        value: &ast::Expr,
        keep: bool,
    ) -> Outcome<Value> {
        match (self.target(target), self.value(value)) {
            (Ok(target), Ok(checked)) => self.store(target, checked, keep, value.span),
            (Ok(_), Err(error)) => Err(error),
            (Err(error), checked) => {
                self.report(checked);
                Err(error)
            }
        }
    }

    pub(super) fn store(
        &mut self,
        target: Target,
        value: Value,
        keep: bool,
        span: Span,
    ) -> Outcome<Value> {
        let Target { mut place, size, ty, bits, points } = target;
        if let Some(wanted) = points {
            self.check_pointer(value.points, wanted, span)?;
        }
        let points = points.or(value.points);
        let value = self.convert(value, ty, span)?;
        let in_register = matches!(place.root, Root::Register(_));
        let merges = bits.filter(|_| size == Size::Byte || in_register);
        let in_halves = size == Size::Quad && place.memory == Memory::System;
        // A quadword, its copy and its address would not fit in the registers.
        if merges.is_none() && !in_halves && !(keep && size == Size::Quad) {
            let expr = Expr::Assign(Box::new(Assign { place, size, value, bits, keep }));
            return Ok(Value { points, ..Value::new(expr, ty) });
        }
        let mut steps = Vec::new();
        place = self.settled(place, &mut steps);
        let value = self.saved(value, &mut steps);
        if let Some((first, last)) = merges {
            let field = value.clone().with(Op::Lls, (15 - last).into());
            let operands = vec![field, Expr::mask(first, last), Expr::load(place.clone(), size)];
            steps.push(Expr::store(place, size, Expr::Operate(Op::Dpf, operands)));
        } else if in_halves {
            let half = |at: u8| {
                Expr::store(
                    place.clone().plus(2 * i64::from(at)),
                    Size::Double,
                    value.clone().words(at, 2),
                )
            };
            steps.extend([half(0), half(2)]);
        } else {
            steps.push(Expr::store(place, size, value.clone()));
        }
        Ok(Value::new(if keep { value } else { Expr::NOTHING }.after(steps), ty))
    }

    /// Judges an address that is about to go into a pointer.
    pub(super) fn check_pointer(
        &mut self,
        given: Option<Points>,
        wanted: Points,
        span: Span,
    ) -> Outcome {
        let Some(given) = given else { return Ok(()) };
        if given.memory != wanted.memory {
            return Err(wrong_space(given.memory, wanted.memory, span));
        }
        if given.addressing != wanted.addressing {
            self.diagnostics.push(match wanted.addressing {
                Addressing::Bytes => {
                    Diagnostic::warning(span, "a word address is used as a byte address")
                        .help("convert it by '<<' 1")
                }
                Addressing::Words => {
                    Diagnostic::warning(span, "a byte address is used as a word address")
                        .help("convert it by '>>' 1")
                }
            });
        }
        Ok(())
    }
}

pub fn wrong_space(given: Memory, wanted: Memory, span: Span) -> Diagnostic {
    let name = |memory| match memory {
        Memory::Data => "the current data space",
        Memory::System => "system data",
        Memory::Code => "code",
    };
    let message =
        format!("this address is in {}, but the pointer is into {}", name(given), name(wanted));
    Diagnostic::error(span, message).help(match given {
        Memory::Code => "move a read-only array into data first",
        _ => "a .SG pointer is into system data; where the two spaces are one, $INT(@x) is the bare address",
    })
}
