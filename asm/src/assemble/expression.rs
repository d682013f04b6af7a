//! Expressions, with the precedence of Rust's operators.

use std::ops::RangeInclusive;

use super::cursor::Cursor;
use super::lexer::{Kind, Token};
use super::{Assembler, Outcome, names};
use crate::Diagnostic;
use crate::object::{Definition, Expr, ItemKind, Operator};

/// Bounds the depth of the tree, and so of every recursion over it.
const MOST_TERMS: u32 = 200;

/// Loosest first.
const LEVELS: [&[(&str, Operator)]; 7] = [
    &[
        ("==", Operator::Equal),
        ("!=", Operator::NotEqual),
        ("<", Operator::Less),
        ("<=", Operator::LessOrEqual),
        (">", Operator::Greater),
        (">=", Operator::GreaterOrEqual),
    ],
    &[("|", Operator::Or)],
    &[("xor", Operator::Xor)],
    &[("&", Operator::And)],
    &[("<<", Operator::ShiftLeft), (">>", Operator::ShiftRight)],
    &[("+", Operator::Add), ("-", Operator::Subtract)],
    &[("*", Operator::Multiply), ("/", Operator::Divide), ("\\", Operator::Remainder)],
];

fn operator(token: &Token) -> Option<(usize, Operator)> {
    LEVELS.iter().enumerate().find_map(|(level, operators)| {
        operators.iter().find(|(text, _)| token.is(text)).map(|&(_, operator)| (level, operator))
    })
}

impl Assembler<'_> {
    pub(super) fn expression(&mut self, cursor: &mut Cursor) -> Outcome<Expr> {
        self.binary(cursor, 0, &mut 0)
    }

    /// A value that must be known before the next line is read.
    pub(super) fn number(
        &mut self,
        cursor: &mut Cursor,
        what: &str,
        range: RangeInclusive<i64>,
    ) -> Outcome<i64> {
        let start = cursor.here();
        let message = match self.expression(cursor)? {
            Expr::Number(value) if range.contains(&value) => return Ok(value),
            Expr::Number(value) => {
                format!("{value} is out of range: {what} is {} to {}", range.start(), range.end())
            }
            _ => format!("{what} may use only numbers, and constants from earlier lines"),
        };
        Err(Diagnostic::error(start.to(cursor.last), message))
    }

    fn binary(&mut self, cursor: &mut Cursor, loosest: usize, terms: &mut u32) -> Outcome<Expr> {
        let mut left = self.term(cursor, terms)?;
        while let Some((level, operator)) = cursor.peek().and_then(operator)
            && let Some(sign) = cursor.take_if(|_| level >= loosest)
        {
            let right = self.binary(cursor, level + 1, terms)?;
            if let (&Expr::Number(a), &Expr::Number(b)) = (&left, &right) {
                operator.apply(a, b).map_err(|cause| Diagnostic::error(sign.span, cause))?;
            }
            left = left.join(operator, right);
        }
        Ok(left)
    }

    fn term(&mut self, cursor: &mut Cursor, terms: &mut u32) -> Outcome<Expr> {
        *terms += 1;
        if *terms > MOST_TERMS {
            let message = format!("an expression may have at most {MOST_TERMS} terms");
            return Err(Diagnostic::error(cursor.here(), message));
        }
        let missing = cursor.expected("a value");
        let Some(token) = cursor.take_if(|_| true) else { return Err(missing) };
        let fault = |cause: String| Diagnostic::error(token.span, cause);
        Ok(match (token.kind, &*token.text) {
            (Kind::Number, text) => t16_text::parse_integer(text).map_err(fault)?.into(),
            (Kind::Character, _) => match token.bytes().map_err(fault)?[..] {
                [only] => i64::from(only).into(),
                [high, low] => i64::from(u16::from_be_bytes([high, low])).into(),
                _ => return Err(fault("a word holds one character or two".into())),
            },
            (Kind::Name, _) if token.is("entry") && cursor.eat("(") => {
                let name = cursor.take(Kind::Name, "the name of a procedure")?;
                cursor.expect(")")?;
                Expr::Entry(self.symbol(name))
            }
            (Kind::Name, text) if let Some(register) = names::register(text) => register.into(),
            (Kind::Name | Kind::LocalName, _) => {
                let symbol = self.symbol(token);
                match self.object.symbol(symbol).definition {
                    Definition::Value(Expr::Number(value)) => value.into(),
                    _ => symbol.into(),
                }
            }
            (_, "$") => {
                let here = self.here.unwrap_or_else(|| self.object.add_label());
                if self.here.replace(here).is_none() {
                    self.emit(ItemKind::Label(here), token.span);
                }
                here.into()
            }
            (_, "+") => self.term(cursor, terms)?,
            (_, "-") => Expr::Number(0).join(Operator::Subtract, self.term(cursor, terms)?),
            (_, "~") => self.term(cursor, terms)?.join(Operator::Xor, -1),
            (_, "(") => {
                let inner = self.binary(cursor, 0, terms)?;
                cursor.expect(")")?;
                inner
            }
            _ => return Err(missing),
        })
    }
}
