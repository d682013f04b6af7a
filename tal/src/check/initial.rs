//! Initial values and constant lists.

use t16_asm::Span;
use t16_isa::Op;
use t16_isa::debug_info::Type as Element;

use super::references::Reference;
use super::structures::Form;
use super::types::{Type, require_constant};
use super::{Checker, fail};
use crate::Outcome;
use crate::ir::{self, Addressing, Data, Expr, Memory, Node, Place, Root};
use crate::syntax::ast::{self, ExprKind, Operator};

/// A whole space.
const MOST_BYTES: usize = 1 << 17;

/// The count and the list of `count * [list]`.
fn repetition(written: &ast::Expr) -> Option<(&ast::Expr, &ast::Expr)> {
    match &*written.kind {
        ExprKind::Arithmetic { operator: Operator::Multiply, left, right, .. }
            if is_list(right) =>
        {
            Some((left, right))
        }
        _ => None,
    }
}

pub fn is_list(written: &ast::Expr) -> bool {
    matches!(*written.kind, ExprKind::List(_)) || repetition(written).is_some()
}

/// Whether the linker can work it out.
fn is_static(value: &Expr) -> bool {
    use Op::{Iadd, Isub, Ladd, Lls, Lrs, Lsub};
    !Node::Expr(value).any(&mut |node| match node {
        Node::Expr(Expr::Constant(..) | Expr::Entry(_) | Expr::Address(..)) => false,
        Node::Expr(Expr::Operate(Iadd | Isub | Ladd | Lsub | Lls | Lrs, operands)) => {
            operands.iter().all(|operand| operand.as_constant().is_some())
        }
        Node::Place(Place { root, indexes, .. }) => {
            !indexes.is_empty()
                || !matches!(root, Root::Zero | Root::Global(_) | Root::Code(_) | Root::Pointer(..))
        }
        _ => true,
    })
}

impl Data {
    fn push(&mut self, value: Expr, span: Span) -> Outcome {
        let bytes = 2 * usize::from(value.width());
        if value.as_constant().is_none() && is_static(&value) {
            self.addresses.push((self.bytes.len() / 2, value));
            self.bytes.extend([0, 0]);
        } else {
            self.bytes.extend(&require_constant(&value, span)?.to_be_bytes()[8 - bytes..]);
        }
        Ok(())
    }

    fn append(&mut self, more: &Data) {
        let start = self.bytes.len() / 2;
        self.addresses.extend(more.addresses.iter().map(|(at, value)| (start + at, value.clone())));
        self.bytes.extend(&more.bytes);
    }
}

impl Checker<'_> {
    /// A string, a constant or a list, as elements of `form`. A string that is not in a list is not
    /// filled out to a whole element.
    pub(super) fn constant_data(&mut self, written: &ast::Expr, form: Form) -> Outcome<Data> {
        let mut data = Data::default();
        let too_long =
            || fail(written.span, "this list is larger than a space, which has 65536 words");
        if let Some((count, list)) = repetition(written) {
            let count = self.integer(count, "a count", 0..=0xFFFF)? as usize;
            let once = self.constant_data(list, form)?;
            if count * once.bytes.len() > MOST_BYTES {
                return too_long();
            }
            (0..count).for_each(|_| data.append(&once));
            return Ok(data);
        }
        match &*written.kind {
            ExprKind::String(text) => data.bytes.clone_from(text),
            ExprKind::List(items) => {
                for item in items {
                    data.append(&self.constant_data(item, form)?);
                    if !form.in_bytes {
                        data.bytes.resize(data.bytes.len().next_multiple_of(2), 0);
                    }
                    if data.bytes.len() > MOST_BYTES {
                        return too_long();
                    }
                }
            }
            _ if form.in_bytes => {
                data.bytes.push(self.integer(written, "a byte", -128..=255)? as u8)
            }
            _ => {
                let value = self.value(written)?;
                let value = match Type::of(form.shape.element) {
                    Some(ty) if ty != Type::Int && !form.unscaled => {
                        self.convert(value, ty, written.span)?
                    }
                    // Words take a wider constant as it is.
                    _ => value.expr,
                };
                data.push(value, written.span)?;
            }
        }
        Ok(data)
    }

    /// The bytes that a variable starts with. `odd` puts the first in a low byte.
    pub(super) fn initial_elements(
        &mut self,
        written: &ast::Expr,
        form: Form,
        odd: bool,
    ) -> Outcome<Data> {
        let mut data = self.constant_data(written, form)?;
        let (given, room) = (data.bytes.len(), self.shared.structures.extent(form));
        if given as i64 > room {
            return fail(
                written.span,
                format!("this value has {given} bytes, but the variable has {room}"),
            );
        }
        if odd {
            data.bytes.insert(0, 0);
        }
        Ok(data)
    }

    /// What gives a local its initial value. `start` is its first word.
    pub(super) fn initialise_elements(
        &mut self,
        start: Place,
        form: Form,
        odd: bool,
        written: &ast::Expr,
    ) -> Outcome<Expr> {
        if !is_list(written) && !matches!(*written.kind, ExprKind::String(_)) {
            let first = Reference::new(start.plus(odd.into()), form);
            let (size, ty) = self.access(&first, written.span)?;
            return Ok(Expr::store(first.place, size, self.typed(written, ty)?));
        }
        let data = self.initial_elements(written, form, odd)?;
        let words = Expr::word(data.bytes.len().div_ceil(2) as i64);
        let source = self.in_code(data, written.span);
        let operands = [start, source].map(|place| Expr::address(place, Addressing::Words));
        let operands = operands.into_iter().chain([words]).collect();
        let options = super::blocks::options(Memory::Code, Memory::Data, false);
        Ok(Expr::Block { op: Op::Movw, options, operands, keep: false })
    }

    pub(super) fn initial_address(
        &mut self,
        pointer: &Reference,
        written: &ast::Expr,
    ) -> Outcome<Expr> {
        if is_list(written) || matches!(*written.kind, ExprKind::String(_)) {
            return fail(written.span, "a pointer starts as an address; an array needs its bounds");
        }
        let value = self.value(written)?;
        if let Some(wanted) = pointer.points() {
            self.check_pointer(value.points, wanted, written.span)?;
        }
        self.convert(value, Type::Int, written.span)
    }

    pub(super) fn initial_pointer(
        &mut self,
        pointer: &mut Reference,
        written: &ast::Expr,
    ) -> Outcome<Data> {
        let address = self.initial_address(pointer, written)?;
        let mut data = Data::default();
        data.push(address.clone(), written.span)?;
        pointer.initial = Some(address);
        Ok(data)
    }

    /// Keeps constants with the procedure's code.
    pub(super) fn in_code(&mut self, data: Data, span: Span) -> Place {
        let known = self.scope.constants.iter().rev().take(64).find(|other| other.data == data);
        let label = known.map(|other| other.label).unwrap_or_else(|| {
            let label = self.object.add_label();
            self.scope.constants.push(ir::Constant { label, data, span });
            label
        });
        Place::new(Memory::Code, Root::Code(label), 0)
    }

    pub(super) fn word_data(&mut self, written: &ast::Expr) -> Outcome<Data> {
        self.constant_data(written, Form::simple(Element::Int))
    }
}
