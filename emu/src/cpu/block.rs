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
            BlockSource::Data => self.registers.mode.data(),
            BlockSource::SystemData => self.system_data()?,
            BlockSource::Code => self.registers.mode.code(),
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
        if std::mem::take(self.continuing) {
            self.cycle -= u64::from(op.instruction().cycles());
        }
    }

    #[inline(always)]
    pub(super) fn move_or_compare(&mut self, op: Op, word: u16) -> Outcome {
        let block = fields::block(word);
        let from = self.source_space(block)?;
        let to =
            if block.to_system_data { self.system_data()? } else { self.registers.mode.data() };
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
        *self.continuing = false;
        self.registers.rp = block.new_rp;
        Ok(())
    }

    /// Takes further steps of a MOVW that is under way, within its pages and so many cycles, but not
    /// its last. The state is what those steps would leave one by one. Gives their cycles.
    #[inline(always)]
    pub(super) fn hurry_move(&mut self, word: u16, cycles: u64) -> u64 {
        let (block, cost) = (fields::block(word), u64::from(timing::BLOCK_ELEMENT));
        let (Ok(from), false) = (self.source_space(block), block.descending) else { return 0 };
        let to = if block.to_system_data { Space::SystemData } else { self.registers.mode.data() };
        let [count, source, target] = [0, 1, 2].map(|depth| self.registers.get(depth));
        let most = (cycles / cost).min(u64::from(count - 1));
        let moved = self.memory.move_quickly((from, source), (to, target), most as usize) as u16;
        self.registers.set(0, count - moved);
        self.registers.set(1, source.wrapping_add(moved));
        self.registers.set(2, target.wrapping_add(moved));
        u64::from(moved) * cost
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
            let word = self.read(self.registers.mode.data(), self.registers.get(1))?;
            self.pay_for_element(Op::Xsmg, timing::SCAN_ELEMENT);
            self.registers.set(2, self.registers.get(2) ^ word);
            self.advance(1, false);
            self.count_down()?;
        }
        *self.continuing = false;
        self.registers.pop_double();
        self.registers.test(self.registers.get(0));
        Ok(())
    }
}
