//! Declarations of variables: where each one lives.

use t16_asm::Diagnostic;
use t16_asm::object::{Definition, Symbol as LinkSymbol};
use t16_isa::debug_info::Type as Element;

use super::references::{Reference, require_storage};
use super::scope::Symbol;
use super::structures::Form;
use super::{Checker, fail};
use crate::Outcome;
use crate::globals::{Block, LOWER_WORDS, Placement};
use crate::ir::{self, Action, Addressing, Data, Expr, Linkage, Memory, Place, Root, Size};
use crate::syntax::ast::{self, Anchor, Indirection, Layout, Name, Storage};

/// The words that hold a variable's elements.
#[derive(Clone, Copy)]
struct Extent {
    words: i32,
    /// Bytes from the first of them to element 0, which always starts a word.
    element_0: i64,
    /// A STRING array whose lower bound is odd starts in a low byte.
    odd: bool,
}

/// Whether it is indirect and has elements of its own, unlike a mere pointer.
fn is_indirect_array(data: &ast::Data) -> bool {
    data.indirection != Indirection::Direct
        && matches!(data.storage, Storage::Own)
        && (data.bounds.is_some() || matches!(data.element, ast::Type::Struct))
}

fn memory_of(global: &ast::Data) -> Memory {
    if global.settings.system_globals { Memory::System } else { Memory::Data }
}

impl Checker<'_> {
    pub(super) fn data(&mut self, data: &ast::Data) -> Outcome<Symbol> {
        self.scope.temporaries_in_use = 0;
        let form = self.form(data, None)?;
        let name = &data.name;
        let is_own = matches!(data.storage, Storage::Own);
        if matches!(data.element, ast::Type::Struct) && data.initial.is_some() {
            return fail(name.span, "a structure cannot have an initial value");
        }
        if let Layout::Template(_) = data.layout {
            if !is_own || form.shape.pointer.is_some() || form.shape.bounds.is_some() {
                return fail(
                    name.span,
                    "a template has no storage, so it has no `.`, bounds or `=`",
                );
            }
            let place = Place::new(Memory::Data, Root::Zero, 0);
            return Ok(Symbol::Data(Reference {
                is_template: true,
                ..Reference::new(place, form)
            }));
        }
        let in_system = self.is_global() && data.settings.system_globals;
        if is_indirect_array(data) && data.indirection == Indirection::System && !in_system {
            return fail(
                name.span,
                ".SG makes a pointer; an array in system data needs ?SYSGLOBALS",
            );
        }
        let reference = match &data.storage {
            Storage::Code => self.read_only(data, form)?,
            Storage::Equivalent { .. } if data.initial.is_some() => {
                return fail(name.span, "an equivalenced variable cannot have an initial value");
            }
            Storage::Equivalent { base, index, words } => {
                self.equivalent(name, form, base, index.as_ref(), words.as_ref())?
            }
            Storage::Own if self.is_global() => self.global(data, form)?,
            Storage::Own => self.local(data, form)?,
        };
        self.describe(name, &reference, matches!(data.storage, Storage::Equivalent { .. }));
        Ok(Symbol::Data(reference))
    }

    /// Records a variable for the debugger.
    pub(super) fn describe(&mut self, name: &Name, reference: &Reference, overlays: bool) {
        let shape = reference.form.shape;
        let first = if shape.pointer.is_some() { 0 } else { self.first_element(reference.form) };
        let place = reference.place.clone().plus(first);
        self.scope.variables.push(ir::Named {
            name: name.text.to_string(),
            place,
            shape,
            overlays,
        });
    }

    /// Bytes from element 0 to the first element.
    fn first_element(&self, form: Form) -> i64 {
        form.low() * self.shared.structures.stride(form.shape.element)
    }

    fn extent(&self, form: Form) -> Extent {
        let first = self.first_element(form);
        let pad = first.rem_euclid(2);
        let words = (pad + self.shared.structures.extent(form) + 1) / 2;
        Extent { words: words as i32, element_0: pad - first, odd: pad == 1 }
    }

    fn read_only(&mut self, data: &ast::Data, mut form: Form) -> Outcome<Reference> {
        let name = &data.name;
        let Some(initial) = data.initial.as_ref().filter(|_| form.shape.pointer.is_none()) else {
            return fail(name.span, "a read-only array is direct, and has an initial value");
        };
        let stride = self.shared.structures.stride(form.shape.element);
        if form.shape.bounds.is_none() {
            let count = self.constant_data(initial, form)?.bytes.len().div_ceil(stride as usize);
            let Ok(high) = i16::try_from(count.max(1) - 1) else {
                return fail(initial.span, "an array that starts at 0 has at most 32768 elements");
            };
            form.shape.bounds = Some((0, high));
        }
        let extent = self.extent(form);
        let mut words = self.initial_elements(initial, form, extent.odd)?;
        words.bytes.resize(2 * extent.words as usize, 0);
        let label = self.object.add_symbol(LinkSymbol {
            name: name.text.to_string(),
            definition: Definition::Label,
            span: name.span,
            ..LinkSymbol::default()
        });
        let constant = ir::Constant { label, data: words, span: name.span };
        if self.is_global() {
            self.code.push(ir::Code::Constant(constant));
        } else {
            self.scope.constants.push(constant);
        }
        Ok(Reference::new(
            Place::new(Memory::Code, Root::Code(label), 0).plus(extent.element_0),
            form,
        ))
    }

    fn equivalent(
        &mut self,
        name: &Name,
        form: Form,
        base: &Anchor,
        index: Option<&ast::Expr>,
        words: Option<&ast::Expr>,
    ) -> Outcome<Reference> {
        let word_at =
            |memory, root| Reference::new(Place::new(memory, root, 0), Form::simple(Element::Int));
        let other = match base {
            Anchor::G => word_at(Memory::Data, Root::Zero),
            Anchor::Sg => word_at(Memory::System, Root::Zero),
            Anchor::L => word_at(Memory::Data, Root::Local),
            Anchor::S if self.scope.frame.linkage == Linkage::Subprocedure => {
                let top = Place::new(Memory::Data, Root::Sublocal, self.scope.frame.direct);
                Reference::new(top, Form::simple(Element::Int))
            }
            Anchor::S => {
                return fail(name.span, "only a subprocedure has variables that count from 'S'");
            }
            Anchor::Variable(other) => match self.lookup(other)? {
                Symbol::Data(found) => require_storage(&found, other.span).map(|()| found)?,
                _ => return fail(other.span, format!("`{}` is not a variable", other.text)),
            },
        };
        let mut bytes = 2 * words.map_or(Ok(0), |words| self.signed(words))?;
        if let Some(index) = index {
            if other.points().is_some() {
                return fail(
                    index.span,
                    "an equivalence cannot index a pointer or an indirect array",
                );
            }
            bytes += self.signed(index)? * self.stride(&other, index.span)?;
        }
        let mut place = other.place.clone().plus(bytes);
        if place.root == Root::Zero {
            place.offset = place.offset.rem_euclid(1 << 17);
        }
        if place.offset % 2 != 0 && (!form.in_bytes || form.shape.pointer.is_some()) {
            return fail(name.span, "this must start on a word, but it would start in a low byte");
        }
        let block =
            other.block.filter(|_| other.points().is_some() == form.shape.pointer.is_some());
        let reference = Reference { block, ..Reference::new(place, form) };
        let Some(wanted) = reference.points() else {
            if reference.place.root == Root::Zero {
                // This gives an address to any pointer's cell that it covers.
                let first = reference.place.offset / 2;
                let covered = first..first + i64::from(self.extent(form).words);
                self.shared.globals.pointers.retain(|cell, _| !covered.contains(cell));
            }
            let place = reference.place.plus(-self.first_element(form));
            return Ok(Reference { place, ..reference });
        };
        self.check_pointer(other.points(), wanted, name.span)?;
        Ok(reference)
    }

    fn local(&mut self, data: &ast::Data, mut form: Form) -> Outcome<Reference> {
        let span = data.name.span;
        let has_elements = form.shape.pointer.is_none() || is_indirect_array(data);
        // A subprocedure's frame has no second part for arrays.
        if has_elements && self.scope.frame.linkage == Linkage::Subprocedure {
            form.shape.pointer = None;
        }
        let extent = self.extent(form);
        let frame = &mut self.scope.frame;
        let root =
            if frame.linkage == Linkage::Subprocedure { Root::Sublocal } else { Root::Local };
        let mut place = Place::new(Memory::Data, root, frame.first_local() + frame.direct);
        let (direct, indirect) = match form.shape.pointer {
            None => (extent.words, 0),
            Some(_) => (1, if has_elements { extent.words } else { 0 }),
        };
        if frame.local_words() + direct + indirect >= LOWER_WORDS {
            return fail(span, "the locals need more than the 32767 words that a stack can have");
        }
        let mut elements = place.clone();
        if form.shape.pointer.is_some() {
            elements = Place::new(Memory::Data, Root::LocalArrays, frame.arrays);
        } else {
            place = place.plus(extent.element_0);
        }
        (frame.direct, frame.arrays) = (frame.direct + direct, frame.arrays + indirect);
        let reference = Reference::new(place.clone(), form);
        if form.shape.pointer.is_some() && has_elements {
            let address =
                Expr::address(elements.clone().plus(extent.element_0), reference.addressing());
            self.emit(Action::Evaluate(Expr::store(place, Size::Word, address)), span);
        }
        if let Some(initial) = &data.initial {
            let step = match has_elements {
                true => self.initialise_elements(elements, form, extent.odd, initial),
                false => self
                    .initial_address(&reference, initial)
                    .map(|address| Expr::store(reference.place.clone(), Size::Word, address)),
            };
            if let Some(step) = self.report(step) {
                self.emit(Action::Evaluate(step), span);
            }
        }
        Ok(reference)
    }

    fn global(&mut self, data: &ast::Data, mut form: Form) -> Outcome<Reference> {
        let memory = memory_of(data);
        let is_array = is_indirect_array(data);
        // Only 64 words of system data are in direct reach, too few to spend on fixed pointers.
        if is_array && memory == Memory::System {
            form.shape.pointer = None;
        }
        let extent = self.extent(form);
        let mut parts = Vec::new();
        if form.shape.pointer.is_some() {
            parts.push((1, Placement::Direct));
        }
        if is_array || parts.is_empty() {
            parts.push(match (is_array, form.in_bytes, data.settings.upper_data) {
                (false, ..) => (extent.words, Placement::Direct),
                (_, true, _) => (extent.words, Placement::Lower),
                (_, _, true) => (extent.words, Placement::Upper),
                _ => (extent.words, Placement::Anywhere),
            });
        }
        let first = self.global_blocks(data, form, &parts)?;
        let last = first + parts.len() - 1;
        let address = self.shared.globals.blocks[first].address;
        self.shared.globals.pointers.extend(form.shape.pointer.map(|_| (address.into(), memory)));
        let array = Place::new(memory, Root::Global(last), 0).plus(extent.element_0);
        let mut reference = Reference::new(Place::new(memory, Root::Zero, address), form);
        reference.block = is_array.then_some(last);
        match (form.shape.pointer, is_array) {
            (None, false) => reference.place = reference.place.plus(extent.element_0),
            (None, true) => reference.place = array,
            (Some(_), true) => {
                let address = Expr::address(array, Addressing::of(form.in_bytes));
                let cell = &mut self.shared.globals.blocks[first].initial;
                *cell = Some(Data { bytes: vec![0, 0], addresses: vec![(0, address.clone())] });
                reference.initial = Some(address);
            }
            (Some(_), false) => {}
        }
        if let Some(initial) = &data.initial {
            let words = if form.shape.pointer.is_some() && !is_array {
                self.initial_pointer(&mut reference, initial)
            } else {
                self.initial_elements(initial, form, extent.odd)
            };
            let set = words.and_then(|words| self.set_initial(last, words, &data.name));
            self.report(set);
        }
        Ok(reference)
    }

    /// The first of a global's blocks. They are new, unless an earlier file has the same global.
    fn global_blocks(
        &mut self,
        data: &ast::Data,
        form: Form,
        parts: &[(i32, Placement)],
    ) -> Outcome<usize> {
        let name = &data.name;
        let mut spelling = self.spell(form);
        if let Some((low, high)) = form.shape.bounds {
            spelling += &format!(" [{low}:{high}]");
        }
        if let (Element::Struct(_), Some((words, _))) = (form.shape.element, parts.last()) {
            spelling += &format!(" of {words} word(s)");
        }
        if data.settings.system_globals {
            spelling += if is_indirect_array(data) {
                ", indirect, in system data"
            } else {
                " in system data"
            };
        }
        let globals = &mut self.shared.globals;
        if let Some((other, first)) = globals.shared.get(&name.key).filter(|_| !data.private)
            && globals.blocks[*first].owner != self.index
        {
            if *other == spelling {
                return Ok(*first);
            }
            let message =
                format!("`{}` is {spelling} here, but {other} in another file", name.text);
            return Err(Diagnostic::error(name.span, message)
                .note(globals.blocks[*first].name.span, "the other")
                .help("files share globals by name, except those in a BLOCK PRIVATE"));
        }
        let first = globals.blocks.len();
        let memory = memory_of(data);
        for (at, &(words, placement)) in parts.iter().enumerate() {
            let (name, owner, label) =
                (name.clone(), self.index, (at == 0).then_some(!data.private));
            globals.add(Block {
                name,
                owner,
                memory,
                words,
                address: 0,
                placement,
                initial: None,
                label,
            })?;
        }
        if !data.private {
            globals.shared.insert(name.key.clone(), (spelling, first));
        }
        Ok(first)
    }

    fn set_initial(&mut self, block: usize, words: Data, name: &Name) -> Outcome {
        let block = &mut self.shared.globals.blocks[block];
        match &block.initial {
            // Its addresses may use this file's symbols, so this file's object must hold it.
            None => {
                (block.initial, block.owner, block.name) = (Some(words), self.index, name.clone())
            }
            Some(other) if *other == words || block.name.span == name.span => {}
            Some(_) => {
                let message = format!("two files give `{}` different initial values", name.text);
                return Err(
                    Diagnostic::error(name.span, message).note(block.name.span, "the other")
                );
            }
        }
        Ok(())
    }
}
