//! Encoding the items, once their addresses are settled.

use t16_isa::image::Segment;
use t16_isa::operands::{Base, Operands};
use t16_isa::{Image, Op, Space};

use super::Symbols;
use super::entries::{SHARED_ENTRY, Table};
use super::layout::{Form, HALF_SPACE, Layout, PlacedSection, Placement};
use crate::object::{Expr, Instruction, Item, ItemKind, SymbolId};
use crate::{Diagnostic, Span};

/// Where a word came from.
pub struct Origin {
    pub space: Space,
    pub address: u16,
    pub line: Span,
    pub data: bool,
}

/// What a cell holds for the instruction that uses it.
#[derive(PartialEq)]
pub enum Cell<'a> {
    Value(&'a Expr),
    /// The distance from the cell to a target, in words (1) or bytes (2).
    Distance(&'a Expr, i64),
}

pub fn cell_of(item: &Item) -> Option<Cell<'_>> {
    match &item.kind {
        ItemKind::Literal(value) => Some(Cell::Value(value)),
        ItemKind::Far(far) => {
            Some(Cell::Distance(far.value.as_ref()?, 1 + i64::from(far.op == Op::Lbp)))
        }
        _ => None,
    }
}

/// The one instruction that pushes `word`, if there is one.
pub fn short_constant(word: u16) -> Option<(Op, i64)> {
    match (word as i16, word.to_be_bytes()) {
        (small @ -256..=255, _) => Some((Op::Ldi, small.into())),
        (_, [high, 0]) => Some((Op::Ldli, high.into())),
        (_, [high, 0xFF]) => Some((Op::Ldli, i64::from(high) - 256)),
        _ => None,
    }
}

pub fn image(
    layout: &Layout,
    symbols: &Symbols,
    tables: &[Table],
) -> Result<(Image, Vec<Origin>), Vec<Diagnostic>> {
    let mut segments: Vec<Segment> = tables.iter().map(|table| pep(table, symbols)).collect();
    let (mut origins, mut errors) = (Vec::new(), Vec::new());
    for section in &layout.sections {
        for (item, placement) in section.items.iter().zip(&section.placements) {
            let address = section.address(placement) as u16;
            let mut encoder = Encoder { section, symbols, address, words: Vec::new(), data: 0 };
            if let Err(error) = encoder.item(item, placement) {
                errors.push(Diagnostic::error(item.span, error).expanded_from(item.line));
            }
            let Encoder { words, data, .. } = encoder;
            let (space, line) = (section.space, item.line);
            for (at, word) in words.iter().enumerate() {
                let (address, data) = (address + at as u16, at + data >= words.len());
                origins.push(Origin { space, address, line, data });
                match segments.last_mut() {
                    Some(last) if last.space == space && last.end() == address.into() => {
                        last.words.push(*word);
                    }
                    _ => segments.push(Segment { space, address, words: vec![*word] }),
                }
            }
        }
    }
    segments.sort_by_key(|segment| (std::cmp::Reverse(segment.space), segment.address));
    if errors.is_empty() {
        Ok((Image { segments, ..Image::default() }, origins))
    } else {
        Err(errors)
    }
}

fn pep(table: &Table, symbols: &Symbols) -> Segment {
    let mut words = vec![table.first_callable, table.first_privileged];
    let start = |(unit, id)| symbols.get(unit, id).value as u16;
    words.extend(table.procedures.iter().map(|procedure| procedure.map_or(table.entries(), start)));
    words.extend(table.tail());
    Segment { space: table.space, address: 0, words }
}

/// Encodes one item.
struct Encoder<'a> {
    section: &'a PlacedSection<'a>,
    symbols: &'a Symbols<'a>,
    address: u16,
    words: Vec<u16>,
    /// How many of the last words are not instructions.
    data: usize,
}

type Outcome<T = ()> = Result<T, String>;

impl Encoder<'_> {
    fn item(&mut self, item: &Item, placement: &Placement) -> Outcome {
        match &item.kind {
            ItemKind::Label(_) => {}
            ItemKind::Instruction(instruction) => self.instruction(instruction)?,
            ItemKind::Call(op, procedure) => self.call(*op, *procedure)?,
            ItemKind::Constant(value) => self.constant(self.word(value)?, placement.form)?,
            ItemKind::Far(far) if placement.form == Form::Short => self.instruction(far)?,
            ItemKind::Far(far) => {
                self.check_space(far)?;
                let through = Operands { indirect: true, index: far.index, ..Operands::default() };
                self.through_cell(far.op, through, item, placement.form)?;
            }
            ItemKind::Literal(value) => {
                self.word(value)?;
                self.through_cell(Op::Lwp, Operands::default(), item, placement.form)?;
            }
            ItemKind::Pool => {
                for &user in &placement.cells {
                    // The item that uses the cell reports any fault in it.
                    self.data(self.cell(&self.section.items[user], self.next()).unwrap_or(0));
                }
            }
            ItemKind::Word(value) => self.data(self.word(value)?),
            ItemKind::Bytes(high, low) => self.data(self.byte(high)? << 8 | self.byte(low)?),
            ItemKind::Words(words) => words.iter().for_each(|&word| self.data(word)),
            ItemKind::Reserve(count) if self.section.space.is_code() => {
                (0..*count).for_each(|_| self.data(0));
            }
            ItemKind::Reserve(_) => {}
            ItemKind::SameHalf(target) => {
                if self.value(target)? as u32 / HALF_SPACE != u32::from(self.address) / HALF_SPACE {
                    return Err("these bytes lie in the other half of the code space, which byte \
                                addresses do not reach from here; keep them in this procedure"
                        .into());
                }
            }
            ItemKind::Assert(condition, _) if self.value(condition)? != 0 => {}
            ItemKind::Assert(_, message) => return Err(message.clone()),
        }
        Ok(())
    }

    /// The address of the next word.
    fn next(&self) -> u16 {
        self.address.wrapping_add(self.words.len() as u16)
    }

    fn put(&mut self, op: Op, operands: Operands) -> Outcome {
        self.words.push(operands.encode(op, self.next())?);
        Ok(())
    }

    fn data(&mut self, word: u16) {
        self.words.push(word);
        self.data += 1;
    }

    fn value(&self, expr: &Expr) -> Outcome<i64> {
        self.symbols.evaluate(self.section.unit, expr)
    }

    fn word(&self, expr: &Expr) -> Outcome<u16> {
        match self.value(expr)? {
            value @ -32768..=65535 => Ok(value as u16),
            value => Err(format!("{value} is out of range: a word holds -32768 to 65535")),
        }
    }

    fn byte(&self, expr: &Expr) -> Outcome<u16> {
        match self.value(expr)? {
            value @ -128..=255 => Ok((value as u8).into()),
            value => Err(format!("{value} is out of range: a byte holds -128 to 255")),
        }
    }

    fn instruction(&mut self, instruction: &Instruction) -> Outcome {
        self.check_space(instruction)?;
        let Instruction { op, base, indirect, index, .. } = *instruction;
        let value = instruction.value.as_ref().map(|value| self.value(value)).transpose()?;
        self.put(op, Operands { base, value, indirect, index })
    }

    fn check_space(&self, instruction: &Instruction) -> Outcome {
        let Some(address) = &instruction.value else { return Ok(()) };
        let (unit, own) = (self.section.unit, self.section.space);
        let require = |allowed: &dyn Fn(Space) -> bool, wanted: &str| {
            self.symbols.require_space(unit, address, allowed, wanted)
        };
        match instruction.base {
            Some(Base::G) => require(&|space| !space.is_code(), "data"),
            Some(Base::Sg) => require(&|space| space == Space::SystemData, "system data"),
            None if instruction.op.instruction().format.is_relative() => {
                require(&|space| space == own, "the same space")
            }
            _ => Ok(()),
        }
    }

    fn call(&mut self, op: Op, procedure: SymbolId) -> Outcome {
        let unit = self.section.unit;
        let slot = self.symbols.get(unit, procedure);
        let Some(space) = slot.space else { return self.put(op, Operands::number(slot.value)) };
        let entry = if slot.shares_entry {
            self.constant(slot.value as u16, Form::Long)?;
            self.put(Op::Star, Operands::number(0))?;
            SHARED_ENTRY
        } else {
            self.symbols.entry(unit, procedure)?
        };
        let op = match space {
            Space::SystemCode if op == Op::Scal || self.section.space != space => Op::Scal,
            _ if op == Op::Pcal && self.section.space == space => Op::Pcal,
            _ => {
                let (name, op) = (self.symbols.name(unit, procedure), op.instruction().name());
                return Err(format!("`{name}` is in {space}, which {op} does not reach from here"));
            }
        };
        self.put(op, Operands::number(entry.into()))
    }

    fn constant(&mut self, word: u16, form: Form) -> Outcome {
        match short_constant(word) {
            Some((op, value)) if form == Form::Short => self.put(op, Operands::number(value)),
            _ => {
                self.put(Op::Ldli, Operands::number((word >> 8).into()))?;
                self.put(Op::Orri, Operands::number((word & 0xFF).into()))
            }
        }
    }

    fn through_cell(&mut self, op: Op, operands: Operands, item: &Item, form: Form) -> Outcome {
        let at = |address: u16| Operands { value: Some(address.into()), ..operands };
        if let Form::Pooled { pool, cell } = form {
            let cell = self.section.cell_address(pool, cell) as u16;
            self.cell(item, cell)?;
            return self.put(op, at(cell));
        }
        // Unless control cannot go on, it must step over the cell.
        let cell = self.address + if op == Op::Bun { 1 } else { 2 };
        self.put(op, at(cell))?;
        if op != Op::Bun {
            self.put(Op::Bun, Operands::number(cell.wrapping_add(1).into()))?;
        }
        self.data(self.cell(item, cell)?);
        Ok(())
    }

    fn cell(&self, user: &Item, address: u16) -> Outcome<u16> {
        match cell_of(user) {
            Some(Cell::Value(value)) => self.word(value),
            Some(Cell::Distance(target, scale)) => {
                Ok(((i64::from(self.word(target)?) - i64::from(address)) * scale) as u16)
            }
            None => Ok(0),
        }
    }
}
