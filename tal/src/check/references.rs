//! Variables with their indexes and fields, and their addresses.

use t16_asm::{Diagnostic, Span};
use t16_isa::Op;
use t16_isa::debug_info::{Pointer, Type as Element};

use super::scope::Symbol;
use super::structures::Form;
use super::types::{Points, Type, Value};
use super::{Checker, fail};
use crate::Outcome;
use crate::globals::{LOWER_WORDS, Placement};
use crate::ir::{Addressing, Expr, Memory, Place, Root, Size};
use crate::syntax::ast::{self, ExprKind, Name};

/// A variable, or a part of one.
#[derive(Clone)]
pub struct Reference {
    /// Its element 0, or its cell if it is a pointer.
    pub place: Place,
    pub form: Form,
    /// The global array that it lies in or points to.
    pub block: Option<usize>,
    /// For a global pointer, the address that it starts with.
    pub initial: Option<Expr>,
    /// What $OFFSET gives.
    pub offset: i64,
    /// It is a template or part of one, and so has no storage.
    pub is_template: bool,
}

impl Reference {
    pub fn new(place: Place, form: Form) -> Reference {
        Reference { place, form, block: None, initial: None, offset: 0, is_template: false }
    }

    pub fn addressing(&self) -> Addressing {
        Addressing::of(self.form.in_bytes)
    }

    /// What the pointer must point to, if this is one.
    pub fn points(&self) -> Option<Points> {
        let Pointer { bytes, system } = self.form.shape.pointer?;
        let memory = if system { Memory::System } else { Memory::Data };
        Some(Points { memory, addressing: Addressing::of(bytes), block: self.block })
    }
}

impl Checker<'_> {
    /// What is written, with no pointer followed at the end.
    pub(super) fn reference(&mut self, written: &ast::Expr) -> Outcome<Reference> {
        match &*written.kind {
            ExprKind::Name(name) => match self.lookup(name)? {
                Symbol::Data(reference) => Ok(reference),
                other => {
                    let kind = match other {
                        Symbol::Literal(_) => "a LITERAL",
                        Symbol::Label(_) => "a label",
                        _ => "a procedure",
                    };
                    fail(name.span, format!("`{}` is {kind}, not a variable", name.text))
                }
            },
            ExprKind::Index(array, index) => self.indexed(array, index),
            ExprKind::Field(structure, name) => self.field(structure, name),
            ExprKind::Dereference(holder) => {
                let (holder, index) = match &*holder.kind {
                    ExprKind::Index(holder, index) => (holder, self.int(index)?),
                    _ => (holder, Expr::word(0)),
                };
                let address = self.int(holder)?.offset_by(index);
                let place = Place::through(Memory::Data, address, Addressing::Words);
                Ok(Reference::new(place, Form::simple(Element::Int)))
            }
            _ => fail(written.span, "expected a variable"),
        }
    }

    /// What a pointer points to. Anything else stays as it is.
    pub(super) fn follow(&self, mut reference: Reference) -> Reference {
        let Some(Points { memory, addressing, .. }) = reference.points() else { return reference };
        // Among the globals nothing has run yet, so a pointer still has its initial value.
        let known = reference.initial.take().filter(|_| self.is_global());
        let pointer = known.unwrap_or_else(|| Expr::load(reference.place, Size::Word));
        reference.form.shape.pointer = None;
        Reference { place: Place::through(memory, pointer, addressing), offset: 0, ..reference }
    }

    /// Data that is to be read or written.
    pub(super) fn storage(&mut self, written: &ast::Expr) -> Outcome<Reference> {
        let reference = self.reference(written)?;
        require_storage(&reference, written.span)?;
        Ok(self.follow(reference))
    }

    fn indexed(&mut self, array: &ast::Expr, index: &ast::Expr) -> Outcome<Reference> {
        let reference = self.reference(array)?;
        let mut reference = self.follow(reference);
        if matches!(reference.place.root, Root::Register(_)) {
            return fail(array.span, "a register cannot have an index");
        }
        let stride = self.stride(&reference, array.span)?;
        // A constant part of the index costs nothing once it is part of the address.
        let (varying, fixed) = match self.int(index)? {
            Expr::Constant(fixed, _) => (None, fixed),
            Expr::Operate(op @ (Op::Iadd | Op::Isub), mut operands)
                if let Some(small @ -256..=256) = operands[1].as_constant() =>
            {
                (Some(operands.swap_remove(0)), if op == Op::Iadd { small } else { -small })
            }
            varying => (Some(varying), 0),
        };
        reference.place.indexes.extend(varying.map(|index| (index, stride)));
        reference.place = reference.place.plus(fixed * stride);
        reference.offset += fixed * stride;
        reference.form.shape.bounds = None;
        Ok(reference)
    }

    pub(super) fn stride(&self, reference: &Reference, span: Span) -> Outcome<i64> {
        let element = reference.form.shape.element;
        if let Element::Struct(id) = element {
            self.require_complete(id, span)?;
        }
        Ok(self.shared.structures.stride(element))
    }

    fn field(&mut self, outer: &ast::Expr, name: &Name) -> Outcome<Reference> {
        let reference = self.reference(outer)?;
        let reference = self.follow(reference);
        let Element::Struct(id) = reference.form.shape.element else {
            return fail(
                outer.span,
                format!("this is not a structure, so it has no field `{}`", name.text),
            );
        };
        self.require_complete(id, name.span)?;
        let structures = &self.shared.structures;
        let structure = structures.get(id);
        let Some(field) = structure.fields.iter().find(|field| field.name.key == name.key) else {
            let message = format!("`{}` has no field `{}`", structure.name, name.text);
            let known = structure.fields.iter().map(|field| &*field.name.text);
            return Err(Diagnostic::error(name.span, message).suggest(&name.text, known));
        };
        let element_0 =
            field.offset - field.form.low() * structures.stride(field.form.shape.element);
        Ok(Reference {
            place: reference.place.plus(element_0),
            form: field.form,
            block: reference.block.filter(|_| field.form.shape.pointer.is_none()),
            offset: reference.offset + element_0,
            ..reference
        })
    }

    /// The size and type of the element that is to be loaded or stored.
    pub(super) fn access(&mut self, reference: &Reference, span: Span) -> Outcome<(Size, Type)> {
        let Some(ty) = Type::of(reference.form.shape.element) else {
            let error = Diagnostic::error(span, "a structure has no single value");
            return Err(error.help("name a field, take its address by @, or move it by ':='"));
        };
        if !reference.form.in_bytes {
            return Ok((ty.size(), if reference.form.unscaled { Type::Unscaled } else { ty }));
        }
        if !reference.place.has_known_half() {
            self.require_byte_addresses(reference, span)?;
        }
        Ok((Size::Byte, ty))
    }

    pub(super) fn load(&mut self, written: &ast::Expr) -> Outcome<Value> {
        let reference = self.storage(written)?;
        let (size, ty) = self.access(&reference, written.span)?;
        // No one instruction loads these.
        let piece = match (reference.place.memory, size) {
            (Memory::Code, Size::Double | Size::Quad) => Size::Word,
            (Memory::System, Size::Quad) => Size::Double,
            _ => return Ok(Value::new(Expr::load(reference.place, size), ty)),
        };
        let mut steps = Vec::new();
        let place = self.settled(reference.place, &mut steps);
        let starts = (0..2 * i64::from(size.words())).step_by(2 * usize::from(piece.words()));
        steps.extend(starts.map(|at| Expr::load(place.clone().plus(at), piece)));
        Ok(Value::new(Expr::Sequence(steps), ty))
    }

    /// The same place, with its pointer and its indexes worked out once, by `before`.
    pub(super) fn settled(&mut self, mut place: Place, before: &mut Vec<Expr>) -> Place {
        if let Root::Pointer(pointer, addressing) = place.root {
            place.root = Root::Pointer(Box::new(self.saved(*pointer, before)), addressing);
        }
        let indexes = place.indexes.into_iter();
        place.indexes =
            indexes.map(|(index, stride)| (self.saved(index, before), stride)).collect();
        place
    }

    /// `@variable`, `@procedure` or `@label`.
    pub(super) fn address_of(&mut self, written: &ast::Expr) -> Outcome<Value> {
        let in_code = |label| {
            Expr::address(Place::new(Memory::Code, Root::Code(label), 0), Addressing::Words)
        };
        if let ExprKind::Name(name) = &*written.kind {
            match self.lookup(name)? {
                Symbol::Label(label) => return Ok(Value::int(in_code(label))),
                Symbol::Formal(place, _) => return Ok(Value::int(Expr::load(place, Size::Word))),
                Symbol::Procedure(index) => {
                    let label = self.procedure_label(index);
                    let has_entry = self.procedures[index].has_entry();
                    return Ok(Value::int(if has_entry {
                        Expr::Entry(label)
                    } else {
                        in_code(label)
                    }));
                }
                Symbol::Data(_) | Symbol::Literal(_) => {}
            }
        }
        let reference = self.storage(written)?;
        let addressing = reference.addressing();
        let points = Points { memory: reference.place.memory, addressing, block: reference.block };
        let expr = self.address(reference, addressing, written.span)?;
        Ok(Value { points: Some(points), ..Value::int(expr) })
    }

    pub(super) fn address(
        &mut self,
        reference: Reference,
        addressing: Addressing,
        span: Span,
    ) -> Outcome<Expr> {
        if addressing == Addressing::Bytes {
            self.require_byte_addresses(&reference, span)?;
        }
        let Place { root, offset, indexes, .. } = &reference.place;
        Ok(match root {
            Root::Register(_) => return fail(span, "a register has no address"),
            Root::Zero if indexes.is_empty() => Expr::word(offset.div_euclid(addressing.step())),
            Root::Pointer(pointer, own)
                if *own == addressing && *offset == 0 && indexes.is_empty() =>
            {
                (**pointer).clone()
            }
            _ => Expr::address(reference.place, addressing),
        })
    }

    fn require_byte_addresses(&mut self, reference: &Reference, span: Span) -> Outcome {
        let Place { root, offset, .. } = &reference.place;
        if *root == Root::Zero && *offset >= 2 * i64::from(LOWER_WORDS) {
            return fail(span, NO_BYTE_ADDRESS);
        }
        self.keep_in_lower_half(reference.block, span)
    }

    pub(super) fn keep_in_lower_half(&mut self, block: Option<usize>, span: Span) -> Outcome {
        match block.map(|block| &mut self.shared.globals.blocks[block].placement) {
            Some(Placement::Upper) => return fail(span, NO_BYTE_ADDRESS),
            Some(placement @ Placement::Anywhere) => *placement = Placement::Lower,
            _ => {}
        }
        Ok(())
    }
}

const NO_BYTE_ADDRESS: &str = "this lies above word 32767, where bytes have no addresses";

pub fn require_storage(reference: &Reference, span: Span) -> Outcome {
    if reference.is_template { fail(span, "a template has no storage") } else { Ok(()) }
}
