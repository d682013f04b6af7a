//! Values that may depend on addresses.

use super::SymbolId;

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Number(i64),
    Symbol(SymbolId),
    /// The word by which DPCL calls a procedure.
    Entry(SymbolId),
    Binary(Operator, Box<(Expr, Expr)>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Operator {
    pub fn apply(self, left: i64, right: i64) -> Result<i64, &'static str> {
        let count = || u32::try_from(right).ok().filter(|&count| count < 63);
        let bad_count = "a shift count is 0 to 62";
        let result = match self {
            Operator::Divide | Operator::Remainder if right == 0 => return Err("division by zero"),
            Operator::Add => left.checked_add(right),
            Operator::Subtract => left.checked_sub(right),
            Operator::Multiply => left.checked_mul(right),
            Operator::Divide => left.checked_div(right),
            Operator::Remainder => left.checked_rem(right),
            Operator::And => Some(left & right),
            Operator::Or => Some(left | right),
            Operator::Xor => Some(left ^ right),
            Operator::ShiftLeft => left.checked_mul(1 << count().ok_or(bad_count)?),
            Operator::ShiftRight => Some(left >> count().ok_or(bad_count)?),
            Operator::Equal => Some((left == right).into()),
            Operator::NotEqual => Some((left != right).into()),
            Operator::Less => Some((left < right).into()),
            Operator::LessOrEqual => Some((left <= right).into()),
            Operator::Greater => Some((left > right).into()),
            Operator::GreaterOrEqual => Some((left >= right).into()),
        };
        result.ok_or("the value does not fit in 64 bits")
    }
}

impl Expr {
    /// `self operator right`, worked out now if it can be. Otherwise the linker does, and reports
    /// any fault.
    pub fn join(self, operator: Operator, right: impl Into<Expr>) -> Expr {
        let right = right.into();
        match (&self, &right) {
            (&Expr::Number(a), &Expr::Number(b)) if let Ok(value) = operator.apply(a, b) => {
                Expr::Number(value)
            }
            (_, Expr::Number(0)) if operator == Operator::Add => self,
            _ => Expr::Binary(operator, Box::new((self, right))),
        }
    }

    /// Calls `visit` with each symbol in the expression.
    pub fn each_symbol(&self, visit: &mut impl FnMut(SymbolId)) {
        match self {
            Expr::Number(_) => {}
            Expr::Symbol(symbol) | Expr::Entry(symbol) => visit(*symbol),
            Expr::Binary(_, operands) => {
                operands.0.each_symbol(visit);
                operands.1.each_symbol(visit);
            }
        }
    }
}

impl From<i64> for Expr {
    fn from(value: i64) -> Expr {
        Expr::Number(value)
    }
}

impl From<SymbolId> for Expr {
    fn from(symbol: SymbolId) -> Expr {
        Expr::Symbol(symbol)
    }
}
