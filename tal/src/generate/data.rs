//! Global data and constants, as items for the linker.

use t16_asm::Span;
use t16_asm::object::{
    self, Definition, Item, ItemKind, Object, Operator, Region, Section, Symbol,
};
use t16_isa::Op;

use super::locator::{self, Locator};
use crate::ir::{Addressing, Constant, Data, Expr, Label, Root};

/// The address of the byte at `offset` from a label.
pub fn code_address(label: Label, offset: i64, addressing: Addressing) -> object::Expr {
    let start = object::Expr::from(label).join(Operator::Multiply, 2 / addressing.step());
    start.join(Operator::Add, offset.div_euclid(addressing.step())).join(Operator::And, 0xFFFF)
}

impl Locator<'_> {
    pub fn add_globals(&self, object: &mut Object, owner: usize) {
        for block in self.context.globals.blocks.iter().filter(|block| block.owner == owner) {
            let (span, mut items) = (block.name.span, Vec::new());
            if let Some(exported) = block.label {
                let (name, definition) = (block.name.text.to_string(), Definition::Label);
                let label = object.add_symbol(Symbol {
                    name,
                    span,
                    definition,
                    exported,
                    ..Symbol::default()
                });
                items.push(Item { kind: ItemKind::Label(label), span, line: span });
            }
            let filled =
                block.initial.as_ref().map_or(0, |data| self.words(data, span, &mut items));
            items.push(Item {
                kind: ItemKind::Reserve(block.words as u32 - filled),
                span,
                line: span,
            });
            object.sections.push(Section {
                region: Region::Data,
                origin: Some(block.address as u16),
                items,
            });
        }
    }

    pub fn constant(&self, &Constant { label, ref data, span }: &Constant, items: &mut Vec<Item>) {
        items.push(Item { kind: ItemKind::Label(label), span, line: span });
        self.words(data, span, items);
    }

    /// Adds the words of `data`, and counts them.
    pub fn words(&self, data: &Data, span: Span, items: &mut Vec<Item>) -> u32 {
        let word = |pair: &[u8]| u16::from_be_bytes([pair[0], pair.get(1).copied().unwrap_or(0)]);
        let words: Vec<u16> = data.bytes.chunks(2).map(word).collect();
        let mut add = |kind| items.push(Item { kind, span, line: span });
        let mut next = 0;
        for (at, address) in &data.addresses {
            add(ItemKind::Words(words[next..*at].to_vec()));
            add(ItemKind::Word(self.for_linker(address)));
            next = at + 1;
        }
        add(ItemKind::Words(words[next..].to_vec()));
        words.len() as u32
    }

    /// The checker has made sure that the value needs no running code.
    fn for_linker(&self, value: &Expr) -> object::Expr {
        match value {
            Expr::Entry(label) => object::Expr::Entry(*label),
            Expr::Address(place, addressing) => match place.root {
                Root::Code(label) => code_address(label, place.offset, *addressing),
                _ => self.for_linker(&locator::address(&self.resolve(place), *addressing)),
            },
            Expr::Operate(op, operands) => {
                let operator = match op {
                    Op::Lls => Operator::ShiftLeft,
                    Op::Lrs => Operator::ShiftRight,
                    Op::Isub | Op::Lsub => Operator::Subtract,
                    _ => Operator::Add,
                };
                let result =
                    self.for_linker(&operands[0]).join(operator, self.for_linker(&operands[1]));
                result.join(Operator::And, 0xFFFF)
            }
            constant => (constant.as_constant().unwrap_or(0) & 0xFFFF).into(),
        }
    }
}
