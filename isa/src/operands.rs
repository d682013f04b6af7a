//! Operands as a programmer writes them, to and from the fields of a word.

use std::ops::RangeInclusive;

use crate::fields::{self, Address};
use crate::{Format, Op};

/// What a data address counts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base {
    G,
    Sg,
    L,
    /// As `L`, but a displacement of zero is written `L-0`, which is another word than `L+0`.
    LMinus,
    S,
}

/// The operands of any instruction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Operands {
    pub base: Option<Base>,
    /// A displacement from `base`, the address that a code reference names, or a plain number.
    pub value: Option<i64>,
    pub indirect: bool,
    /// 5, 6 or 7.
    pub index: Option<u8>,
}

/// The words that may follow a block operation's new RP: each with its field and its value.
pub const BLOCK_OPTIONS: [(&str, u16, u16); 5] = [
    ("DOWN", 0o100, 0o100),
    ("FROMSYS", 0o60, 0o20),
    ("FROMCODE", 0o60, 0o40),
    ("FROMUSER", 0o60, 0o60),
    ("TOSYS", 0o10, 0o10),
];

impl Operands {
    pub fn number(value: i64) -> Operands {
        Operands { value: Some(value), ..Operands::default() }
    }

    /// The operands of `word`, which is an `op` at `address`.
    pub fn of(op: Op, word: u16, address: u16) -> Operands {
        let format = op.instruction().format;
        let field = i64::from(word & format.operand_mask());
        let target = address.wrapping_add(1).wrapping_add_signed(fields::offset(word));
        let (base, value) = match format {
            Format::Plain | Format::QuadIndex => (None, None),
            Format::Memory | Format::MemoryToIndex => match fields::address(word) {
                Address::Global(words) => (Some(Base::G), Some(words.into())),
                Address::Local(words) => (Some(Base::L), Some(words.into())),
                Address::SystemGlobal(words) => (Some(Base::Sg), Some(words.into())),
                Address::Parameter(words) => (Some(Base::LMinus), Some(-i64::from(words))),
                Address::Sublocal(words) => (Some(Base::S), Some(-i64::from(words))),
            },
            _ if format.is_relative() => (None, Some(target.into())),
            Format::Signed | Format::SignedToIndex => (None, Some(fields::immediate(word).into())),
            Format::Scale => (None, Some(fields::scale(word).into())),
            _ => (None, Some(field)),
        };
        let index = format.index_shift().map(|shift| (word >> shift) as u8 & 3);
        Operands {
            base,
            value,
            indirect: fields::indirect(word & format.operand_mask()),
            index: index.filter(|&field| field != 0).map(|field| field + 4),
        }
    }

    /// The word for `op` at `address`. An error says what is allowed.
    pub fn encode(&self, op: Op, address: u16) -> Result<u16, String> {
        let instruction = op.instruction();
        let format = instruction.format;
        let usage = || match format {
            Format::Plain => format!("{} takes no operand", instruction.name()),
            _ => format!("write {} {}", instruction.name(), format.syntax()),
        };
        let is_memory = matches!(format, Format::Memory | Format::MemoryToIndex);
        if self.base.is_some() != is_memory
            || self.value.is_none() != matches!(format, Format::Plain | Format::QuadIndex)
            || (self.indirect && !fields::indirect(format.operand_mask()))
            || (self.index.is_none() && format.needs_index())
        {
            return Err(format!("wrong operands: {}", usage()));
        }
        let index = match (self.index, format.index_shift()) {
            (None, _) => 0,
            (Some(register @ 5..=7), Some(shift)) => u16::from(register - 4) << shift,
            (Some(other), Some(_)) => {
                return Err(format!("{other} is not an index register; those are 5, 6 and 7"));
            }
            (Some(_), None) => return Err(format!("no index register is allowed: {}", usage())),
        };
        let indirect = if self.indirect { fields::INDIRECT } else { 0 };
        Ok(instruction.base | indirect | index | self.value_field(op, address)?)
    }

    fn value_field(&self, op: Op, address: u16) -> Result<u16, String> {
        let Some(value) = self.value else { return Ok(0) };
        if let Some(base) = self.base {
            return address_field(base, value);
        }
        let format = op.instruction().format;
        let within = |range: RangeInclusive<i64>| {
            if range.contains(&value) {
                return Ok(value as u16);
            }
            let (name, low, high) = (op.instruction().name(), range.start(), range.end());
            Err(format!("{value} is out of range: {name} takes {low} to {high}"))
        };
        let mask = format.operand_mask();
        match format {
            _ if format.is_relative() => {
                let offset = relative_offset(address, within(0..=0xFFFF)?);
                i8::try_from(offset).map(|offset| u16::from(offset as u8)).map_err(|_| {
                    format!("the target is {offset} words away; the range is -128 to 127, or more with ,FAR")
                })
            }
            Format::Signed | Format::SignedToIndex => Ok(within(-256..=255)? & 0o777),
            Format::Scale => Ok((within(1..=4)? - 1) << 1),
            Format::Scan if value & 0o10 != 0 => Err("a scan has no destination space".into()),
            _ if format.is_octal() && value > mask.into() => {
                Err(format!("%{value:o} is out of range: the octal digits go up to {mask:o}"))
            }
            _ => within(0..=mask.into()),
        }
    }
}

/// The offset by which an instruction at `address` names `target`. Code addresses wrap.
pub fn relative_offset(address: u16, target: u16) -> i16 {
    target.wrapping_sub(address).wrapping_sub(1) as i16
}

fn address_field(base: Base, displacement: i64) -> Result<u16, String> {
    let (mode, name, range) = match base {
        Base::G => (0, "G", 0..=255),
        Base::Sg => (0o600, "SG", 0..=63),
        Base::S => (0o740, "S", -31..=0),
        _ if displacement < i64::from(base == Base::LMinus) => (0o700, "L", -31..=127),
        Base::L | Base::LMinus => (0o400, "L", -31..=127),
    };
    if range.contains(&displacement) {
        return Ok(mode | displacement.unsigned_abs() as u16);
    }
    let (low, high) = range.into_inner();
    Err(format!("{name}{displacement:+} is out of range: {name}{low:+} to {name}{high:+}"))
}

impl Format {
    /// Whether the operand is an address in code, stored as an offset from P.
    pub const fn is_relative(self) -> bool {
        matches!(self, Format::CodeRelative | Format::Branch | Format::BranchOnIndex)
    }

    /// Whether Tandem writes the operand as bare octal digits, as in `PUSH 711`.
    pub const fn is_octal(self) -> bool {
        matches!(self, Format::Registers | Format::Block | Format::Scan)
    }

    /// How the operands are written.
    pub const fn syntax(self) -> &'static str {
        match self {
            Format::Plain => "",
            Format::Memory => "address[,I][,x]",
            Format::MemoryToIndex => "address[,I],x",
            Format::CodeRelative => "label[,I][,x]",
            Format::Branch => "label[,I]",
            Format::BranchOnIndex => "label[,I],x",
            Format::Signed => "-256..255",
            Format::SignedToIndex => "-256..255,x",
            Format::Byte => "0..255",
            Format::Registers => "nrc",
            Format::Entry => "procedure",
            Format::Shift => "0..63",
            Format::Block | Format::Scan => "rp[,option]...",
            Format::Register => "0..7",
            Format::QuadIndex => "[x]",
            Format::Scale => "1..4",
        }
    }

    /// Where the index field lies, counted from the least significant bit.
    const fn index_shift(self) -> Option<u16> {
        match self {
            Format::Memory | Format::CodeRelative => Some(9),
            Format::QuadIndex => Some(0),
            _ if self.needs_index() => Some(9),
            _ => None,
        }
    }
}
