//! The layout of structures.

use t16_asm::{Diagnostic, Span};
use t16_isa::debug_info::{self, Pointer, Shape, Type as Element};

use super::scope::Symbol;
use super::{Checker, fail};
use crate::Outcome;
use crate::syntax::ast::{self, Anchor, Declaration, Indirection, Layout, Name, Storage};

/// A whole data space.
const MOST_BYTES: i64 = 1 << 17;

/// What a declaration says about the contents of a variable or a field.
#[derive(Clone, Copy, PartialEq)]
pub struct Form {
    pub shape: Shape,
    /// Its address counts bytes: a STRING, or a substructure that is written out in place.
    pub in_bytes: bool,
    /// It is `FIXED(*)`.
    pub unscaled: bool,
}

pub struct Field {
    pub name: Name,
    /// Bytes from the start of the structure to the field's first element.
    pub offset: i64,
    pub form: Form,
}

#[derive(Default)]
pub struct Structure {
    pub name: String,
    pub fields: Vec<Field>,
    /// What $LEN gives.
    pub length: i64,
    /// From one occurrence to the next.
    pub stride: i64,
    /// A field must start on a word.
    has_words: bool,
    pub complete: bool,
}

#[derive(Default)]
pub struct Structures(Vec<Structure>);

impl Form {
    pub fn simple(element: Element) -> Form {
        let shape = Shape { element, bounds: None, pointer: None };
        Form { shape, in_bytes: element == Element::String, unscaled: false }
    }

    pub fn low(self) -> i64 {
        self.shape.bounds.map_or(0, |(low, _)| low.into())
    }

    pub fn occurrences(self) -> i64 {
        self.shape.bounds.map_or(1, |(low, high)| i64::from(high) - i64::from(low) + 1)
    }
}

impl Structures {
    pub fn get(&self, id: u32) -> &Structure {
        &self.0[id as usize]
    }

    fn add(&mut self, name: &Name) -> u32 {
        self.0.push(Structure { name: name.text.to_string(), ..Structure::default() });
        self.0.len() as u32 - 1
    }

    pub fn stride(&self, element: Element) -> i64 {
        match element {
            Element::String => 1,
            Element::Int => 2,
            Element::Int32 => 4,
            Element::Fixed(_) => 8,
            Element::Struct(id) => self.get(id).stride,
        }
    }

    pub fn length(&self, element: Element) -> i64 {
        if let Element::Struct(id) = element { self.get(id).length } else { self.stride(element) }
    }

    /// The bytes of all its elements.
    pub fn extent(&self, form: Form) -> i64 {
        let element = form.shape.element;
        match form.occurrences() {
            1 if form.in_bytes => self.length(element),
            count => count * self.stride(element),
        }
    }

    pub fn describe(&self) -> Vec<debug_info::Structure> {
        let field = |field: &Field| debug_info::Field {
            name: field.name.text.to_string(),
            offset: field.offset as u32,
            shape: field.form.shape,
        };
        let structure = |structure: &Structure| debug_info::Structure {
            name: structure.name.clone(),
            bytes: structure.stride as u32,
            fields: structure.fields.iter().map(field).collect(),
        };
        self.0.iter().map(structure).collect()
    }
}

impl Checker<'_> {
    /// Lets structures point to themselves and to each other.
    pub(super) fn announce_structures(&mut self, declarations: &[Declaration]) {
        for declaration in declarations {
            if let Declaration::Data(data) = declaration
                && matches!(data.layout, Layout::Fields(_) | Layout::Template(_))
            {
                let id = self.shared.structures.add(&data.name);
                self.scope.announced.insert(data.name.key.clone(), id);
            }
        }
    }

    /// `start` is present for a field: the distance from a word boundary at which it would start.
    pub(super) fn form(&mut self, data: &ast::Data, start: Option<i64>) -> Outcome<Form> {
        let is_struct = matches!(data.element, ast::Type::Struct);
        let mut form = Form::simple(self.element(&data.element)?);
        form.unscaled = matches!(data.element, ast::Type::Unscaled);
        form.shape.bounds =
            data.bounds.as_ref().map(|b| self.bounds(b, start.is_some())).transpose()?;
        let is_pointer = data.indirection != Indirection::Direct && data.bounds.is_none();
        match &data.layout {
            Layout::Simple if is_struct => {
                return fail(
                    data.name.span,
                    "name the layout of this structure, as in .s (template)",
                );
            }
            Layout::Simple => {}
            Layout::Referral(other) if is_struct => {
                form.shape.element = Element::Struct(self.referral(other, true)?);
            }
            Layout::Referral(other)
                if is_pointer && matches!(form.shape.element, Element::Int | Element::String) =>
            {
                form.shape.element = Element::Struct(self.referral(other, false)?);
            }
            Layout::Referral(other) => {
                let message =
                    "only a STRUCT, or an INT or STRING pointer, has a structure's layout";
                return fail(other.span, message);
            }
            Layout::Fields(fields) | Layout::Template(fields) => {
                let announced =
                    self.scope.announced.get(&data.name.key).filter(|_| start.is_none());
                let id =
                    announced.copied().unwrap_or_else(|| self.shared.structures.add(&data.name));
                form.in_bytes = start.is_some();
                form.shape.element = Element::Struct(id);
                self.lay_out(id, fields, start)?;
            }
        }
        if data.indirection != Indirection::Direct {
            let system = data.indirection == Indirection::System;
            form.shape.pointer = Some(Pointer { bytes: form.in_bytes, system });
        }
        if self.shared.structures.extent(form) > MOST_BYTES {
            return fail(data.name.span, "this is larger than a data space, which has 65536 words");
        }
        Ok(form)
    }

    /// A field may have no elements, to mark a position.
    fn bounds(
        &mut self,
        (low, high): &(ast::Expr, ast::Expr),
        is_field: bool,
    ) -> Outcome<(i16, i16)> {
        let (first, last) = (self.signed(low)?, self.signed(high)?);
        if last + i64::from(is_field) < first {
            let message = format!("the upper bound, {last}, is below the lower, {first}");
            let help = "bounds are -32768 to 32767";
            return Err(Diagnostic::error(low.span.to(high.span), message).help(help));
        }
        Ok((first as i16, last as i16))
    }

    fn referral(&self, name: &Name, must_be_complete: bool) -> Outcome<u32> {
        let nearest = self.scopes().find_map(|scope| match scope.get(name) {
            Some(_) => Some(None),
            None => scope.announced.get(&name.key).map(Some),
        });
        let id = match nearest.flatten() {
            Some(&id) if !must_be_complete => id,
            _ => match self.lookup(name)? {
                Symbol::Data(found) if let Element::Struct(id) = found.form.shape.element => id,
                _ => return fail(name.span, format!("`{}` is not a structure", name.text)),
            },
        };
        if must_be_complete {
            self.require_complete(id, name.span)?;
        }
        Ok(id)
    }

    pub(super) fn require_complete(&self, id: u32, span: Span) -> Outcome {
        let structure = self.shared.structures.get(id);
        if structure.complete {
            return Ok(());
        }
        fail(span, format!("the fields of `{}` are not declared yet", structure.name))
    }

    fn lay_out(&mut self, id: u32, fields: &[Declaration], start: Option<i64>) -> Outcome {
        let name = self.shared.structures.get(id).name.clone();
        let mut structure = Structure { name, complete: true, ..Structure::default() };
        for declaration in fields {
            let added = match declaration {
                Declaration::Data(data) => self.add_field(&mut structure, data, start.unwrap_or(0)),
                Declaration::Filler(count) => self
                    .integer(count, "a count of bytes", 0..=0xFFFF)
                    .map(|n| structure.length += n),
                Declaration::Procedure(procedure) => {
                    fail(procedure.name.span, "a procedure cannot be a field")
                }
                Declaration::Literals(_) | Declaration::Labels(_) => Ok(()),
            };
            self.report(added);
        }
        let is_packed = start.is_some() && !structure.has_words;
        structure.stride = structure.length + if is_packed { 0 } else { structure.length % 2 };
        self.shared.structures.0[id as usize] = structure;
        Ok(())
    }

    fn add_field(&mut self, structure: &mut Structure, data: &ast::Data, start: i64) -> Outcome {
        let name = &data.name;
        let named = |name: &Name| structure.fields.iter().find(|field| field.name.key == name.key);
        if let Some(first) = named(name) {
            let error = Diagnostic::error(name.span, format!("`{}` is declared twice", name.text));
            return Err(error.note(first.name.span, "first declared here"));
        }
        let is_indirect = data.indirection != Indirection::Direct;
        if data.initial.is_some() {
            return fail(name.span, "a field cannot have an initial value");
        } else if is_indirect
            && (data.bounds.is_some() || matches!(data.element, ast::Type::Struct))
        {
            return fail(
                name.span,
                "a field may be a pointer, but not an indirect array or structure",
            );
        }
        let redefined = match &data.storage {
            Storage::Own => None,
            Storage::Equivalent { base: Anchor::Variable(other), index: None, words: None }
                if let Some(field) = named(other) =>
            {
                Some(field.offset)
            }
            _ => {
                return fail(
                    name.span,
                    "a field can redefine only an earlier field at its own level",
                );
            }
        };
        let mut offset = redefined.unwrap_or(structure.length);
        let form = self.form(data, Some((start + offset) % 2))?;
        let needs_word = is_indirect || !form.in_bytes;
        if needs_word && (start + offset) % 2 == 1 {
            if redefined.is_some() {
                return fail(
                    name.span,
                    "this must start on a word, but what it redefines does not",
                );
            }
            offset += 1;
        }
        let structures = &self.shared.structures;
        structure.has_words |= needs_word
            || matches!(form.shape.element, Element::Struct(id) if structures.get(id).has_words);
        let bytes = if is_indirect { 2 } else { structures.extent(form) };
        structure.length = structure.length.max(offset + bytes);
        structure.fields.push(Field { name: name.clone(), offset, form });
        Ok(())
    }
}
