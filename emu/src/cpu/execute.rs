//! What each instruction does, in the order of the instruction table.

use std::cmp::Ordering;

use t16_isa::system::Interrupt;
use t16_isa::{Env, Op, Space, fields, timing};

use super::arithmetic::{Shift, merge};
use super::{Condition, Core, Exception, Outcome};

impl<const QUICK: bool> Core<'_, QUICK> {
    #[inline(always)]
    pub(super) fn execute(&mut self, op: Op, word: u16) -> Outcome {
        let immediate = || fields::immediate(word) as u16;
        let high_immediate = || immediate() << 8 | (fields::immediate(word) >> 15) as u16 & 0xFF;
        let index = || 4 + fields::index(word) as u8;
        let register = || word as u8 & 7;
        let r = &mut self.registers;
        match op {
            // Memory reference
            Op::Ldx => {
                let (space, address) = self.word_operand(word, 0)?;
                let value = self.read(space, address)?;
                self.registers.update(index(), |r, _| r.test(value));
            }
            Op::Nsto => {
                let (space, address) = self.word_operand(word, 1)?;
                self.write(space, address, self.registers.get(0))?;
            }
            Op::Load => {
                let (space, address) = self.word_operand(word, 1)?;
                self.load(space, address)?;
            }
            Op::Stor => {
                let (space, address) = self.word_operand(word, 1)?;
                self.store(space, address)?;
            }
            Op::Ldb => {
                let (space, address) = self.byte_operand(word)?;
                self.load_byte(space, address)?;
            }
            Op::Stb => {
                let (space, address) = self.byte_operand(word)?;
                self.store_byte(space, address)?;
            }
            Op::Ldd => {
                let (space, address) = self.word_operand(word, 2)?;
                self.load_double(space, address)?;
            }
            Op::Std => {
                let (space, address) = self.word_operand(word, 2)?;
                self.store_double(space, address)?;
            }
            Op::Ladr => {
                let (_, address) = self.word_operand(word, 1)?;
                self.registers.push(address);
            }
            Op::Adm => {
                let (space, address) = self.word_operand(word, 1)?;
                let (old, addend) = (self.read(space, address)?, self.registers.pop());
                let sum = self.registers.add(old, addend);
                self.write(space, address, sum)?;
                return self.registers.check_overflow();
            }
            Op::Lwp => {
                let (cell, further) = self.code_operand(word)?;
                let offset = further.wrapping_add(self.index(fields::index(word)));
                self.load(self.registers.mode.code(), cell.wrapping_add(offset))?;
            }
            Op::Lbp => {
                let (cell, further) = self.code_operand(word)?;
                let offset = further.wrapping_add(self.index(fields::index(word)));
                let byte = self
                    .read_any_byte(self.registers.mode.code(), (cell << 1).wrapping_add(offset))?;
                self.registers.result_byte(byte);
            }

            // Immediate
            Op::Cmpi => {
                let a = r.pop() as i16;
                r.condition = Condition::of_difference(a, immediate() as i16);
            }
            Op::Adds => return r.set_stack(r.s.wrapping_add(immediate())),
            Op::Ladi => r.unary(|r, a| r.add_unsigned(a, immediate())),
            Op::Orri => r.unary(|r, a| r.test(a | word & 0xFF)),
            Op::Orli => r.unary(|r, a| r.test(a | word << 8)),
            Op::Ldli => r.result(high_immediate()),
            Op::Anri => r.unary(|r, a| r.test(a & immediate())),
            Op::Anli => r.unary(|r, a| r.test(a & high_immediate())),
            Op::Ldi => r.result(immediate()),
            Op::Ldxi => r.update(index(), |r, _| r.test(immediate())),
            Op::Addi => return r.checked(|r| r.unary(|r, a| r.add(a, immediate()))),
            Op::Adxi => return r.checked(|r| r.update(index(), |r, x| r.add(x, immediate()))),

            // Branch
            Op::Bic => return self.branch_if(self.registers.carry, word),
            Op::Bgtr => return self.branch_if(!self.less() && !self.equal(), word),
            Op::Beql => return self.branch_if(self.equal(), word),
            Op::Bgeq => return self.branch_if(!self.less(), word),
            Op::Blss => return self.branch_if(self.less(), word),
            Op::Bneq => return self.branch_if(!self.equal(), word),
            Op::Bleq => return self.branch_if(self.less() || self.equal(), word),
            Op::Bnoc => return self.branch_if(!self.registers.carry, word),
            Op::Bun => return self.branch_if(true, word),
            Op::Box if (r.numbered(index()) as i16) < r.get(0) as i16 => {
                self.branch_if(true, word)?;
                self.registers.update(index(), |_, x| x.wrapping_add(1));
            }
            Op::Box => _ = r.pop(),
            Op::Baz | Op::Banz => {
                let zero = r.pop() == 0;
                return self.branch_if(zero == (op == Op::Baz), word);
            }
            Op::Bnov => return self.branch_if(!self.registers.overflow, word),
            Op::Bsub => return self.call_subprocedure(word),
            Op::Bfi => {
                let cell = r.p.wrapping_add(r.pop());
                self.registers.p = cell.wrapping_add(self.read(self.registers.mode.code(), cell)?);
            }

            // Calls and the memory stack
            Op::Push => return self.push_registers(fields::register_run(word)),
            Op::Pop => return self.pop_registers(fields::register_run(word)),
            Op::Rsub => return self.return_from_subprocedure(word & 0xFF),
            Op::Exit => return self.exit(word & 0xFF),
            Op::Pcal => return self.call(false, word & 0o777),
            Op::Scal => return self.call(true, word & 0o777),
            Op::Dpcl => {
                let entry = r.pop();
                return self.call(entry & 0x8000 != 0, entry & 0o777);
            }

            // Shifts
            Op::Lls => r.shift(Shift::Left, word),
            Op::Lrs => r.shift(Shift::Right, word),
            Op::Als => r.shift(Shift::SignedLeft, word),
            Op::Ars => r.shift(Shift::SignedRight, word),
            Op::Dlls => r.shift_double(Shift::Left, word),
            Op::Dlrs => r.shift_double(Shift::Right, word),
            Op::Dals => r.shift_double(Shift::SignedLeft, word),
            Op::Dars => r.shift_double(Shift::SignedRight, word),

            // Block operations
            Op::Movw | Op::Movb | Op::Comw | Op::Comb => return self.move_or_compare(op, word),
            Op::Sbw | Op::Sbu => return self.scan(op, word),
            Op::Xsmg => return self.checksum(),

            // The register stack and the control registers
            Op::Nop => {}
            Op::Mond => r.result_double(u32::MAX),
            Op::Zerd => r.result_double(0),
            Op::Oned => r.result_double(1),
            Op::Exch => {
                let (a, b) = (r.pop(), r.pop());
                r.push(a);
                r.result(b);
            }
            Op::Dxch => {
                let (ba, dc) = (r.pop_double(), r.pop_double());
                r.push_double(ba);
                r.result_double(dc);
            }
            Op::Ddup => r.result_double(u32::from(r.get(1)) << 16 | u32::from(r.get(0))),
            Op::Btst => {
                let a = r.pop();
                r.condition = Condition::of_class(a as u8);
            }
            Op::Land => r.binary(|r, b, a| r.test(b & a)),
            Op::Lor => r.binary(|r, b, a| r.test(b | a)),
            Op::Xor => r.binary(|r, b, a| r.test(b ^ a)),
            Op::Not => r.unary(|r, a| r.test(!a)),
            Op::Dpf => {
                let (target, mask, value) = (r.pop(), r.pop(), r.pop());
                r.result(merge(target, mask, value));
            }
            Op::Ccl => r.set_condition(Ordering::Less),
            Op::Cce => r.set_condition(Ordering::Equal),
            Op::Ccg => r.set_condition(Ordering::Greater),
            Op::Setl => r.l = r.pop(),
            Op::Sets => {
                let a = r.pop();
                return r.set_stack(a);
            }
            Op::Sete => r.set_e(Env::from_bits_truncate(r.get(0) & (r.e().bits() | 0xFF))),
            Op::Setp => r.p = r.pop(),
            Op::Rde => r.push(r.e().bits()),
            Op::Rdp => r.push(r.p),
            Op::Rsw => r.result(r.switches),
            Op::Ssw => r.switches = r.pop(),
            Op::Dtst => r.set_condition((i32::from(r.get(1)) << 16 | i32::from(r.get(0))).cmp(&0)),
            Op::Rclk => r.push_quad((self.cycle - u64::from(op.instruction().cycles())) / 10),
            Op::Bpt => return Err(Exception::After(Interrupt::Breakpoint)),
            Op::Strp => r.rp = register(),
            Op::Star => {
                let a = r.pop();
                r.set_numbered(register(), a);
            }
            Op::Nsar => r.set_numbered(register(), r.get(0)),
            Op::Ldra => r.result(r.numbered(register())),
            Op::Adra => return r.checked(|r| r.unary(|r, a| r.add(a, r.numbered(register())))),
            Op::Sbra => {
                return r.checked(|r| r.unary(|r, a| r.subtract(a, r.numbered(register()))));
            }
            Op::Adar => {
                let a = r.pop();
                return r.checked(|r| r.update(register(), |r, x| r.add(x, a)));
            }
            Op::Sbar => {
                let a = r.pop();
                return r.checked(|r| r.update(register(), |r, x| r.subtract(x, a)));
            }

            // Word and doubleword arithmetic
            Op::Ladd => r.binary(|r, b, a| r.add_unsigned(b, a)),
            Op::Lsub => r.binary(|r, b, a| r.subtract_unsigned(b, a)),
            Op::Lmpy => r.multiply_unsigned(),
            Op::Ldiv => return r.checked(|r| r.divide_unsigned()),
            Op::Lneg => r.unary(|r, a| r.subtract_unsigned(0, a)),
            Op::Lcmp => r.compare(|r| r.pop()),
            Op::Iadd => return r.checked(|r| r.binary(|r, b, a| r.add(b, a))),
            Op::Isub => return r.checked(|r| r.binary(|r, b, a| r.subtract(b, a))),
            Op::Ineg => return r.checked(|r| r.unary(|r, a| r.subtract(0, a))),
            Op::Icmp => r.compare(|r| r.pop() as i16),
            Op::Impy => return r.multiply_or_divide(1, |left, right| Some(left * right)),
            Op::Idiv => return r.multiply_or_divide(1, i128::checked_div),
            Op::Dadd => return r.add_wide(2),
            Op::Dsub => return r.subtract_wide(2),
            Op::Dmpy => return r.multiply_or_divide(2, |left, right| Some(left * right)),
            Op::Ddiv => return r.multiply_or_divide(2, i128::checked_div),
            Op::Dneg => return r.negate_wide(2),
            Op::Dcmp => return r.compare_wide(2),
            Op::Cdi => return r.narrow(2, 1),
            Op::Cid => return r.widen(1, 2),

            // Access through the address in A
            Op::Lwa => return self.through_a(self.registers.mode.data(), Self::load),
            Op::Swa => return self.through_a(self.registers.mode.data(), Self::store),
            Op::Lda => return self.through_a(self.registers.mode.data(), Self::load_double),
            Op::Sda => return self.through_a(self.registers.mode.data(), Self::store_double),
            Op::Lba => return self.through_a(self.registers.mode.data(), Self::load_byte),
            Op::Sba => return self.through_a(self.registers.mode.data(), Self::store_byte),
            Op::Ang => return self.modify(self.registers.mode.data(), |r, old| old & r.pop()),
            Op::Org => return self.modify(self.registers.mode.data(), |r, old| old | r.pop()),
            Op::Dfg => {
                return self
                    .modify(self.registers.mode.data(), |r, old| merge(old, r.pop(), r.pop()));
            }
            Op::Lwuc => return self.through_a(Space::UserCode, Self::load),
            Op::Lwas => return self.through_a(self.system_data()?, Self::load),
            Op::Swas => return self.through_a(self.system_data()?, Self::store),
            Op::Ldas => return self.through_a(self.system_data()?, Self::load_double),
            Op::Sdas => return self.through_a(self.system_data()?, Self::store_double),
            Op::Lbas => return self.through_a(self.system_data()?, Self::load_byte),
            Op::Sbas => return self.through_a(self.system_data()?, Self::store_byte),
            Op::Ans => return self.modify(self.system_data()?, |r, old| old & r.pop()),
            Op::Ors => return self.modify(self.system_data()?, |r, old| old | r.pop()),
            Op::Dfs => {
                return self.modify(self.system_data()?, |r, old| merge(old, r.pop(), r.pop()));
            }

            // Privileged, but concerning only the registers and memory
            Op::Mxon | Op::Mxff | Op::Xmsk | Op::Rmap | Op::Smap | Op::Ixit => {
                return self.execute_privileged(op);
            }

            _ if QUICK => return Err(Exception::NotQuick),
            _ => return self.execute_long(op, word),
        }
        Ok(())
    }

    /// The instructions on quadwords, and those that need the whole CPU.
    fn execute_long(&mut self, op: Op, word: u16) -> Outcome {
        let r = &mut self.registers;
        match op {
            // Quadword arithmetic
            Op::Qst => self.store_quad(word),
            Op::Qld => self.load_quad(word),
            Op::Qadd => r.add_wide(4),
            Op::Qsub => r.subtract_wide(4),
            Op::Qmpy => r.multiply_or_divide(4, i128::checked_mul),
            Op::Qdiv => r.multiply_or_divide(4, i128::checked_div),
            Op::Qneg => r.negate_wide(4),
            Op::Qcmp => r.compare_wide(4),
            Op::Cql => r.narrow_to_unsigned(),
            Op::Cqd => r.narrow(4, 2),
            Op::Qup => r.scale(|quad| quad * 10i128.pow(fields::scale(word))),
            Op::Qdwn => r.scale(|quad| quad / 10i128.pow(fields::scale(word))),
            Op::Cqa => self.write_digits(),
            Op::Caqv => self.read_digits(true),
            Op::Caq => self.read_digits(false),
            Op::Qrnd => r.scale(|quad| (quad + 5 * quad.signum()) / 10),
            Op::Cqi => r.narrow(4, 1),
            Op::Cdq => r.widen(2, 4),
            Op::Ciq => r.widen(1, 4),
            Op::Clq => r.widen_unsigned(),

            _ => self.require_privilege().and(Err(Exception::Privileged(op))),
        }
    }

    #[inline(always)]
    fn less(&self) -> bool {
        self.registers.condition.is_less()
    }

    #[inline(always)]
    fn equal(&self) -> bool {
        self.registers.condition.is_equal()
    }

    #[inline(always)]
    pub(super) fn branch_if(&mut self, taken: bool, word: u16) -> Outcome {
        if taken {
            let (cell, further) = self.code_operand(word)?;
            self.registers.p = cell.wrapping_add(further);
            self.cycle += u64::from(timing::branch_cycles(word));
        }
        Ok(())
    }
}
