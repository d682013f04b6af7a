//! Moves, compares, scans and checksums.
//!
//! Each does one element in a step and keeps its progress in the registers, so an interrupt or a
//! page fault can come between any two elements.

use std::cmp::Ordering;

use t16_isa::fields::{self, Block, BlockSource};
use t16_isa::{Op, Space, timing};

use super::{Core, Exception, Outcome};

impl<const QUICK: bool> Core<'_, QUICK> {
    #[inline(always)]
    fn source_space(&self, block: Block) -> Outcome<Space> {
        Ok(match block.source {
            BlockSource::Data => self.registers.data,
            BlockSource::SystemData => self.system_data()?,
            BlockSource::Code => self.registers.code,
            BlockSource::UserCode => Space::UserCode,
        })
    }

    /// Moves the address in a register on to the next element.
    #[inline(always)]
    fn advance(&mut self, depth: u8, descending: bool) {
        let step = if descending { -1 } else { 1 };
        self.registers.set(depth, self.registers.get(depth).wrapping_add_signed(step));
    }

    /// Counts an element off in A, and goes round again if more are left.
    #[inline(always)]
    fn count_down(&mut self) -> Outcome {
        let left = self.registers.get(0) - 1;
        self.registers.set(0, left);
        if left == 0 { Ok(()) } else { Err(Exception::Unfinished) }
    }

    /// Takes back the fetch if the instruction is under way, and charges for an element.
    #[inline(always)]
    fn pay_for_element(&mut self, op: Op, cycles: u8) {
        self.cycle += u64::from(cycles);
        if std::mem::take(&mut self.continuing) {
            self.cycle -= u64::from(op.instruction().cycles());
        }
    }

    #[inline(always)]
    pub(super) fn move_or_compare(&mut self, op: Op, word: u16) -> Outcome {
        let block = fields::block(word);
        let from = self.source_space(block)?;
        let to = if block.to_system_data { self.system_data()? } else { self.registers.data };
        let [count, source, target] =
            [self.registers.get(0), self.registers.get(1), self.registers.get(2)];
        let mut order = Ordering::Equal;
        if count != 0 {
            match op {
                Op::Movw => {
                    self.read(from, source).and_then(|word| self.write(to, target, word))?
                }
                Op::Movb => {
                    let byte = self.read_any_byte(from, source)?;
                    self.write_byte(to, target, byte)?;
                }
                Op::Comw => order = self.read(to, target)?.cmp(&self.read(from, source)?),
                _ => order = self.read_byte(to, target)?.cmp(&self.read_any_byte(from, source)?),
            }
            self.pay_for_element(op, timing::BLOCK_ELEMENT);
            if order.is_eq() {
                self.advance(1, block.descending);
                self.advance(2, block.descending);
                self.count_down()?;
            }
        }
        if matches!(op, Op::Comw | Op::Comb) {
            self.registers.set_condition(order);
        }
        self.continuing = false;
        self.registers.rp = block.new_rp;
        Ok(())
    }

    /// Takes further steps of a MOVW that is under way, for as long as they are plain, and leaves
    /// one that begins before `limit`. The state is what those steps would leave one by one.
    #[inline(always)]
    pub(super) fn hurry_move(&mut self, word: u16, limit: u64) -> Outcome {
        let block = fields::block(word);
        let from = self.source_space(block)?;
        let to = if block.to_system_data { self.system_data()? } else { self.registers.data };
        let [mut count, mut source, mut target] = [0, 1, 2].map(|depth| self.registers.get(depth));
        let (step, cost) =
            (if block.descending { -1 } else { 1 }, u64::from(timing::BLOCK_ELEMENT));
        while count > 1 && self.cycle + cost < limit {
            let Some(moved) = self.memory.read_quickly(from, source) else { break };
            // The word that it overwrites might be the instruction itself.
            let Some(cell) = self.memory.cell(to, target).filter(|it| **it != word) else { break };
            *cell = moved;
            (source, target) = (source.wrapping_add_signed(step), target.wrapping_add_signed(step));
            count -= 1;
            self.cycle += cost;
        }
        self.registers.set(0, count);
        self.registers.set(1, source);
        self.registers.set(2, target);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn scan(&mut self, op: Op, word: u16) -> Outcome {
        let block = fields::block(word);
        let from = self.source_space(block)?;
        let byte = self.read_any_byte(from, self.registers.get(1))?;
        self.pay_for_element(op, timing::SCAN_ELEMENT);
        let matches = byte == self.registers.get(0) as u8;
        if byte != 0 && matches == (op == Op::Sbw) {
            self.advance(1, block.descending);
            return Err(Exception::Unfinished);
        }
        self.registers.carry = byte == 0;
        self.registers.rp = block.new_rp;
        Ok(())
    }

    #[inline(always)]
    pub(super) fn checksum(&mut self) -> Outcome {
        if self.registers.get(0) != 0 {
            let word = self.read(self.registers.data, self.registers.get(1))?;
            self.pay_for_element(Op::Xsmg, timing::SCAN_ELEMENT);
            self.registers.set(2, self.registers.get(2) ^ word);
            self.advance(1, false);
            self.count_down()?;
        }
        self.continuing = false;
        self.registers.pop_double();
        self.registers.test(self.registers.get(0));
        Ok(())
    }
}
