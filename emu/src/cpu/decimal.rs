//! The quadword instructions that touch memory.

use std::cmp::Ordering;

use t16_isa::timing;

use super::{Core, Exception, Outcome};

/// A conversion cannot be interrupted, so its length is bounded. A quadword needs 19 digits.
const MOST_DIGITS: u16 = 32;

impl<const QUICK: bool> Core<'_, QUICK> {
    fn quad_address(&mut self, word: u16) -> u16 {
        let index = self.index(word & 3);
        self.registers.pop().wrapping_add(index.wrapping_mul(4))
    }

    pub(super) fn load_quad(&mut self, word: u16) -> Outcome {
        let address = self.quad_address(word);
        let words: [u16; 4] = self.read_words(self.registers.mode.data(), address)?;
        self.registers
            .result_quad(words.iter().fold(0, |quad, &word| quad << 16 | u64::from(word)));
        Ok(())
    }

    pub(super) fn store_quad(&mut self, word: u16) -> Outcome {
        let address = self.quad_address(word);
        let quad = self.registers.pop_quad();
        self.write_words(
            self.registers.mode.data(),
            address,
            &[48, 32, 16, 0].map(|by| (quad >> by) as u16),
        )
    }

    /// Pops a count of digits and their byte address.
    fn digit_field(&mut self) -> Outcome<impl DoubleEndedIterator<Item = u16> + use<QUICK>> {
        let (count, start) = (self.registers.pop(), self.registers.pop());
        if count > MOST_DIGITS {
            return Err(Exception::Illegal);
        }
        Ok((0..count).map(move |offset| start.wrapping_add(offset)))
    }

    /// CQA. V says that the field was too short, and lost the leading digits.
    pub(super) fn write_digits(&mut self) -> Outcome {
        let field = self.digit_field()?;
        let value = self.registers.pop_quad() as i64;
        let mut rest = value.unsigned_abs();
        for address in field.rev() {
            self.write_byte(self.registers.mode.data(), address, b'0' + (rest % 10) as u8)?;
            self.cycle += u64::from(timing::DIGIT);
            rest /= 10;
        }
        self.registers.set_condition(value.cmp(&0));
        self.registers.checked(|r| r.overflow = rest != 0)
    }

    /// CAQ, or with `append` CAQV. The condition code is "equal" if every byte was a digit.
    pub(super) fn read_digits(&mut self, append: bool) -> Outcome {
        let field = self.digit_field()?;
        let mut value = if append { self.registers.pop_quad() as i64 } else { 0 };
        let (mut overflow, mut condition) = (false, Ordering::Equal);
        for address in field {
            let byte = self.read_byte(self.registers.mode.data(), address)?;
            self.cycle += u64::from(timing::DIGIT);
            if !byte.is_ascii_digit() {
                condition = Ordering::Greater;
                break;
            }
            let exact = i128::from(value) * 10 + i128::from(byte - b'0');
            value = exact as i64;
            overflow |= i128::from(value) != exact;
        }
        self.registers.push_quad(value as u64);
        self.registers.set_condition(condition);
        self.registers.checked(|r| r.overflow = overflow)
    }
}
