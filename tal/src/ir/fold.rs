//! Building expressions, and working out at once what is constant.

use t16_isa::Op;

use super::{Addressing, Assign, Condition, Expr, Place, Relation, Size, stack_effect};

/// The low `words` of a value, as an unsigned number.
fn unsigned(value: i64, words: u8) -> i128 {
    i128::from(value) & ((1 << (16 * words)) - 1)
}

impl Expr {
    pub const NOTHING: Expr = Expr::Sequence(Vec::new());

    pub fn constant(value: i64, words: u8) -> Expr {
        let spare = 64 - 16 * u32::from(words);
        Expr::Constant(value << spare >> spare, words)
    }

    pub fn word(value: i64) -> Expr {
        Expr::constant(value, 1)
    }

    pub fn as_constant(&self) -> Option<i64> {
        if let Expr::Constant(value, _) = *self { Some(value) } else { None }
    }

    pub fn load(place: Place, size: Size) -> Expr {
        Expr::Load(Box::new(place), size)
    }

    pub fn address(place: Place, addressing: Addressing) -> Expr {
        Expr::Address(Box::new(place), addressing)
    }

    pub fn store(place: Place, size: Size, value: Expr) -> Expr {
        Expr::Assign(Box::new(Assign { place, size, value, bits: None, keep: false }))
    }

    /// The registers that its result takes.
    pub fn width(&self) -> u8 {
        match self {
            Expr::Entry(_) | Expr::Address(..) => 1,
            Expr::Load(_, size) => size.words(),
            Expr::Assign(assign) => u8::from(assign.keep) * assign.size.words(),
            Expr::Operate(op, _) => stack_effect(*op).map_or(0, |(_, leaves)| leaves),
            Expr::Sequence(parts) => parts.iter().map(Expr::width).sum(),
            Expr::Block { keep, .. } => u8::from(*keep),
            Expr::Constant(_, words)
            | Expr::Words { count: words, .. }
            | Expr::Call { result_words: words, .. }
            | Expr::Flow(_, words) => *words,
        }
    }

    pub fn unary(self, op: Op) -> Expr {
        let width = stack_effect(op).map_or(0, |(_, leaves)| leaves);
        match self.as_constant().and_then(|value| fold(op, value, 0, self.width())) {
            Some(result) => Expr::constant(result, width),
            None => Expr::Operate(op, vec![self]),
        }
    }

    pub fn binary(self, op: Op, right: Expr) -> Expr {
        use Op::*;
        let width = stack_effect(op).map_or(0, |(_, leaves)| leaves);
        match (self.as_constant(), right.as_constant()) {
            (Some(a), Some(b)) if let Some(result) = fold(op, a, b, self.width()) => {
                Expr::constant(result, width)
            }
            // In the instruction, a count of 0 would mean something else.
            (_, Some(0)) if op.instruction().format == t16_isa::Format::Shift => self,
            // An instruction can hold only its second operand.
            (Some(_), None) if matches!(op, Iadd | Ladd | Land | Lor) => {
                Expr::Operate(op, vec![right, self])
            }
            _ => Expr::Operate(op, vec![self, right]),
        }
    }

    pub fn with(self, op: Op, right: i64) -> Expr {
        self.binary(op, Expr::word(right))
    }

    pub fn words(self, first: u8, count: u8) -> Expr {
        match self {
            Expr::Constant(value, width) if count > 0 => {
                Expr::constant(value >> (16 * (width - first - count)), count)
            }
            Expr::Load(place, Size::Double) if count == 1 => {
                Expr::load(place.plus(2 * i64::from(first)), Size::Word)
            }
            of => Expr::Words { of: Box::new(of), first, count },
        }
    }

    /// The doubleword of two words.
    pub fn pair(high: Expr, low: Expr) -> Expr {
        match (high.as_constant(), low.as_constant()) {
            (Some(high), Some(low)) => Expr::constant(high << 16 | low & 0xFFFF, 2),
            _ => Expr::Sequence(vec![high, low]),
        }
    }

    /// `self`, once the steps of `before` have been done.
    pub fn after(self, mut before: Vec<Expr>) -> Expr {
        if before.is_empty() {
            return self;
        }
        before.push(self);
        Expr::Sequence(before)
    }

    /// A sum of addresses, which wraps and never traps.
    pub fn offset_by(self, other: Expr) -> Expr {
        match (self, other) {
            (Expr::Constant(0, _), only) | (only, Expr::Constant(0, _)) => only,
            (left, right) => left.binary(Op::Ladd, right),
        }
    }

    /// A product that wraps and never traps.
    pub fn times(self, factor: i64) -> Expr {
        match factor {
            _ if factor.count_ones() == 1 => self.with(Op::Lls, factor.trailing_zeros().into()),
            _ => self.with(Op::Lmpy, factor).words(1, 1),
        }
    }

    /// Bits `first` to `last` of a word, numbered from the left.
    pub fn bits(self, first: u8, last: u8) -> Expr {
        let (left, right) = (i64::from(first), 15 - i64::from(last));
        match 16 - left - right {
            _ if left == 0 => self.with(Op::Lrs, right),
            width @ ..=8 => self.with(Op::Lrs, right).with(Op::Land, (1 << width) - 1),
            _ => self.with(Op::Lls, left).with(Op::Lrs, left + right),
        }
    }

    /// The mask of bits `first` to `last`.
    pub fn mask(first: u8, last: u8) -> Expr {
        Expr::word(0xFFFF >> first & 0xFFFF << (15 - last))
    }
}

/// What the CPU would give, or nothing if it would set V. `width` is that of `a`.
fn fold(op: Op, a: i64, b: i64, width: u8) -> Option<i64> {
    use Op::*;
    let (left, right) = (i128::from(a), i128::from(b));
    let fits = |value: i128, words: u8| {
        let limit = 1 << (16 * words - 1);
        (-limit..limit).contains(&value).then_some(value)
    };
    let count = u32::try_from(b).ok().filter(|&count| count < 64);
    let sign = 1i128 << (16 * width - 1);
    let result = match op {
        Iadd | Dadd | Qadd => fits(left + right, width)?,
        Isub | Dsub | Qsub => fits(left - right, width)?,
        Impy | Dmpy | Qmpy => fits(left * right, width)?,
        Idiv | Ddiv | Qdiv => fits(left.checked_div(right)?, width)?,
        Ineg | Dneg | Qneg => fits(-left, width)?,
        Ladd => left + right,
        Lsub => left - right,
        Lmpy => unsigned(a, 1) * unsigned(b, 1),
        Ldiv => {
            let quotient = unsigned(a, 2).checked_div(unsigned(b, 1)).filter(|&q| q <= 0xFFFF)?;
            (unsigned(a, 2) % unsigned(b, 1)) << 16 | quotient
        }
        Land => left & right,
        Lor => left | right,
        Xor => left ^ right,
        Not => !left,
        Lls | Dlls => left << count?,
        Lrs | Dlrs => unsigned(a, width) >> count?,
        Als | Dals => left & sign | (left << count?) & (sign - 1),
        Ars | Dars => left >> count?,
        Cid | Ciq | Cdq => left,
        Clq => unsigned(a, 1),
        Cqi => fits(left, 1)?,
        Cqd => fits(left, 2)?,
        Cql => u16::try_from(a).ok()?.into(),
        Qup => fits(left * 10i128.pow(count?), 4)?,
        Qdwn => left / 10i128.pow(count?),
        Qrnd => (left + 5 * left.signum()) / 10,
        _ => return None,
    };
    Some(result as i64)
}

impl Condition {
    /// Two values of the same width. Only words can be compared as unsigned.
    pub fn compare(left: Expr, relation: Relation, right: Expr, is_unsigned: bool) -> Condition {
        let op = match left.width() {
            1 if is_unsigned => Op::Lcmp,
            1 => Op::Icmp,
            2 => Op::Dcmp,
            _ => Op::Qcmp,
        };
        let sets_code = match (left.as_constant(), right.as_constant()) {
            (Some(a), Some(b)) => {
                let order = if is_unsigned { (a as u16).cmp(&(b as u16)) } else { a.cmp(&b) };
                return Condition::Constant(match relation {
                    Relation::Less => order.is_lt(),
                    Relation::LessOrEqual => order.is_le(),
                    Relation::Equal => order.is_eq(),
                    Relation::NotEqual => order.is_ne(),
                    Relation::GreaterOrEqual => order.is_ge(),
                    Relation::Greater => order.is_gt(),
                });
            }
            (_, Some(0)) if op == Op::Dcmp => left.unary(Op::Dtst).words(0, 0),
            _ => Expr::Operate(op, vec![left, right]),
        };
        Condition::After(sets_code, relation)
    }

    pub fn non_zero(value: Expr) -> Condition {
        match (value.as_constant(), value.width()) {
            (Some(value), _) => Condition::Constant(value != 0),
            (_, 1) => Condition::NonZero(value),
            (_, width) => {
                Condition::compare(value, Relation::NotEqual, Expr::Constant(0, width), false)
            }
        }
    }

    pub fn negated(self) -> Condition {
        match self {
            Condition::Constant(truth) => Condition::Constant(!truth),
            other => Condition::Not(Box::new(other)),
        }
    }

    pub fn and(self, other: Condition) -> Condition {
        match self {
            Condition::Constant(true) => other,
            Condition::Constant(false) => self,
            _ => Condition::And(Box::new([self, other])),
        }
    }

    pub fn or(self, other: Condition) -> Condition {
        match self {
            Condition::Constant(false) => other,
            Condition::Constant(true) => self,
            _ => Condition::Or(Box::new([self, other])),
        }
    }
}
