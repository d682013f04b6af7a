//! The symbols of all objects: what each refers to, and its value.

use std::collections::HashMap;

use t16_isa::Space;
use t16_isa::image::SystemEntry;

use super::Target;
use crate::Diagnostic;
use crate::object::{Definition, Expr, ItemKind, Object, STACK_BASE, Symbol, SymbolId};

/// Bit 0 of DPCL's operand.
const IN_SYSTEM_CODE: i64 = 0o100000;

/// What the linker knows of one symbol of one object.
#[derive(Clone, Copy, Default)]
pub struct Slot {
    /// The slot that defines it, which is itself unless it is imported.
    pub home: usize,
    pub value: i64,
    /// Present for a label.
    pub space: Option<Space>,
    /// Its index in the PEP table of `space`.
    pub entry: Option<u16>,
    /// It is a procedure of the system, outside this image.
    pub in_system: bool,
    /// It is a procedure that is called through [`SHARED_ENTRY`](super::entries::SHARED_ENTRY).
    pub shares_entry: bool,
}

pub struct Symbols<'a> {
    pub objects: &'a [Object],
    /// The first slot of each object.
    bases: Vec<usize>,
    slots: Vec<Slot>,
    /// The slots that import [`STACK_BASE`].
    stack_bases: Vec<usize>,
    /// The constants, each after those that it uses.
    constants: Vec<(usize, SymbolId)>,
}

impl<'a> Symbols<'a> {
    pub fn resolve(objects: &'a [Object], target: Target) -> Result<Symbols<'a>, Vec<Diagnostic>> {
        let (mut bases, mut slots) = (Vec::new(), Vec::new());
        for object in objects {
            let base = slots.len();
            bases.push(base);
            slots.extend(
                (0..object.symbols.len()).map(|at| Slot { home: base + at, ..Slot::default() }),
            );
            for section in &object.sections {
                for item in &section.items {
                    if let ItemKind::Label(label) = item.kind {
                        slots[base + label.0 as usize].space = Some(target.space(section.region));
                    }
                }
            }
        }
        let mut symbols = Symbols { objects, bases, slots, stack_bases: vec![], constants: vec![] };
        let mut errors = Vec::new();
        symbols.bind_imports(
            if let Target::Program(system) = target { system } else { &[] },
            &mut errors,
        );
        symbols.order_constants(&mut errors);
        if errors.is_empty() { Ok(symbols) } else { Err(errors) }
    }

    /// Every symbol, with the index of its object.
    pub fn all(&self) -> impl Iterator<Item = (usize, SymbolId, &'a Symbol)> + use<'a> {
        self.objects.iter().enumerate().flat_map(|(unit, object)| {
            (0..).zip(&object.symbols).map(move |(id, symbol)| (unit, SymbolId(id), symbol))
        })
    }

    fn index(&self, unit: usize, id: SymbolId) -> usize {
        self.bases[unit] + id.0 as usize
    }

    pub fn name(&self, unit: usize, id: SymbolId) -> &'a str {
        &self.objects[unit].symbols[id.0 as usize].name
    }

    pub fn get(&self, unit: usize, id: SymbolId) -> &Slot {
        &self.slots[self.slots[self.index(unit, id)].home]
    }

    /// The slot of a symbol that this object defines.
    pub fn own(&mut self, unit: usize, id: SymbolId) -> &mut Slot {
        let index = self.index(unit, id);
        &mut self.slots[index]
    }

    fn bind_imports(&mut self, system: &[SystemEntry], errors: &mut Vec<Diagnostic>) {
        let is_import = |symbol: &Symbol| symbol.definition == Definition::Imported;
        let mut exports = HashMap::new();
        for (unit, id, symbol) in self.all().filter(|(.., s)| s.exported && !is_import(s)) {
            let export = (self.index(unit, id), symbol);
            if let Some((_, first)) = exports.insert(symbol.name.to_ascii_lowercase(), export) {
                let message = format!("two files define `{}`", symbol.name);
                errors.push(Diagnostic::error(symbol.span, message).note(first.span, "and here"));
            }
        }
        for (unit, id, symbol) in self.all().filter(|(.., symbol)| is_import(symbol)) {
            let index = self.index(unit, id);
            let entry =
                || system.iter().find(|entry| entry.name.eq_ignore_ascii_case(&symbol.name));
            if let Some(&(home, definition)) = exports.get(&symbol.name.to_ascii_lowercase()) {
                self.slots[index].home = home;
                let mismatch = check_signature(symbol, &definition.signature);
                errors.extend(mismatch.map(|error| error.note(definition.span, "defined here")));
            } else if let Some(entry) = entry() {
                let slot = &mut self.slots[index];
                (slot.space, slot.entry) = (Some(Space::SystemCode), Some(entry.number));
                slot.in_system = true;
                errors.extend(check_signature(symbol, &entry.signature));
            } else if symbol.name.eq_ignore_ascii_case(STACK_BASE) {
                self.stack_bases.push(index);
            } else {
                errors.push(self.undefined(unit, symbol, errors.len()));
            }
        }
    }

    fn undefined(&self, unit: usize, symbol: &Symbol, errors_so_far: usize) -> Diagnostic {
        let error = Diagnostic::error(symbol.span, format!("`{}` is not defined", symbol.name));
        // The search for a hint reads every name, which is too slow to do without end.
        if errors_so_far > 50 {
            return error;
        }
        let defined = || self.all().filter(|(.., other)| other.definition != Definition::Imported);
        match defined().find(|(.., other)| other.name.eq_ignore_ascii_case(&symbol.name)) {
            Some((.., other)) if symbol.name.starts_with('@') => error
                .note(other.span, "this one is out of scope")
                .help("a local label ends at the next ordinary label, or with its macro"),
            Some((.., other)) => error
                .note(other.span, "this one is private to its file")
                .help("assembly shares a name by .global"),
            None => {
                let visible =
                    defined().filter(|(owner, _, other)| *owner == unit || other.exported);
                error.suggest(&symbol.name, visible.map(|(.., other)| other.name.as_str()))
            }
        }
    }

    /// Sorts the constants by Kahn's method. Those left over depend on themselves.
    fn order_constants(&mut self, errors: &mut Vec<Diagnostic>) {
        let constants: Vec<_> =
            self.all().filter(|(.., s)| matches!(s.definition, Definition::Value(_))).collect();
        let by_slot: HashMap<usize, usize> =
            constants.iter().enumerate().map(|(at, c)| (self.index(c.0, c.1), at)).collect();
        let mut waits = vec![0; constants.len()];
        let mut users = vec![Vec::new(); constants.len()];
        for (user, (unit, _, symbol)) in constants.iter().enumerate() {
            let Definition::Value(value) = &symbol.definition else { continue };
            value.each_symbol(&mut |used| {
                if let Some(&used) = by_slot.get(&self.get(*unit, used).home) {
                    waits[user] += 1;
                    users[used].push(user);
                }
            });
        }
        let mut ready: Vec<usize> = (0..constants.len()).filter(|&at| waits[at] == 0).collect();
        while let Some(next) = ready.pop() {
            self.constants.push((constants[next].0, constants[next].1));
            for &user in &users[next] {
                waits[user] -= 1;
                ready.extend((waits[user] == 0).then_some(user));
            }
        }
        if let Some(stuck) = waits.iter().position(|&count| count > 0) {
            let symbol = constants[stuck].2;
            let message = format!("the definition of `{}` goes round in a circle", symbol.name);
            errors.push(Diagnostic::error(symbol.span, message));
        }
    }

    /// Works out what depends on the labels, once they have moved.
    pub fn update(&mut self, stack_base: u16) -> Vec<Diagnostic> {
        for &index in &self.stack_bases {
            self.slots[index].value = stack_base.into();
        }
        let mut errors = Vec::new();
        for at in 0..self.constants.len() {
            let (unit, id) = self.constants[at];
            let symbol = &self.objects[unit].symbols[id.0 as usize];
            let Definition::Value(value) = &symbol.definition else { continue };
            match self.evaluate(unit, value) {
                Ok(value) => self.own(unit, id).value = value,
                Err(cause) => errors.push(Diagnostic::error(symbol.span, cause)),
            }
        }
        errors
    }

    pub fn evaluate(&self, unit: usize, expr: &Expr) -> Result<i64, String> {
        match *expr {
            Expr::Number(value) => Ok(value),
            Expr::Symbol(id) if self.get(unit, id).in_system => Err(format!(
                "`{}` is in the system, so it has no address here",
                self.name(unit, id)
            )),
            Expr::Symbol(id) => Ok(self.get(unit, id).value),
            Expr::Entry(id) => {
                let in_system_code = self.get(unit, id).space == Some(Space::SystemCode);
                Ok(i64::from(self.entry(unit, id)?)
                    | if in_system_code { IN_SYSTEM_CODE } else { 0 })
            }
            Expr::Binary(operator, ref operands) => {
                let left = self.evaluate(unit, &operands.0)?;
                Ok(operator.apply(left, self.evaluate(unit, &operands.1)?)?)
            }
        }
    }

    pub fn entry(&self, unit: usize, id: SymbolId) -> Result<u16, String> {
        let missing = || format!("`{}` is not a procedure that can be called", self.name(unit, id));
        self.get(unit, id).entry.ok_or_else(missing)
    }

    /// Refuses an address that counts from a label in the wrong kind of space.
    pub fn require_space(
        &self,
        unit: usize,
        address: &Expr,
        allowed: impl Fn(Space) -> bool,
        wanted: &str,
    ) -> Result<(), String> {
        let mut labels = Vec::new();
        address.each_symbol(&mut |id| labels.extend(self.get(unit, id).space.map(|at| (id, at))));
        match labels[..] {
            [(label, space)] if !allowed(space) => Err(format!(
                "`{}` is in {space}, but this needs an address in {wanted}",
                self.name(unit, label)
            )),
            _ => Ok(()),
        }
    }
}

fn check_signature(import: &Symbol, defined: &Option<String>) -> Option<Diagnostic> {
    let (declared, defined) = (import.signature.as_ref()?, defined.as_ref()?);
    (declared != defined).then(|| {
        let name = &import.name;
        let message = format!("`{name}` is declared as {declared}, but defined as {defined}");
        Diagnostic::error(import.span, message)
    })
}
