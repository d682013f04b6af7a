//! Expressions. From loosest to tightest: assignment, OR, AND, NOT, comparison, adding,
//! multiplying, shifts, bit fields, signs.

use t16_asm::Span;

use super::ast::{CountUnit, Expr, ExprKind, Operator, Relation, Source};
use super::{Parser, constants};
use crate::Outcome;
use crate::scan::{Kind, Token};

/// A token's text without the quotes that make it unsigned, and whether it had them.
fn unquoted(token: &Token) -> (&str, bool) {
    let inner = token.key.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\''));
    (inner.unwrap_or(&token.key), inner.is_some())
}

/// An arithmetic operator, with how tightly it binds.
fn operator(token: &Token) -> Option<(Operator, bool, u8)> {
    let (text, unsigned) = unquoted(token);
    let (operator, level) = match text {
        "+" => (Operator::Add, 0),
        "-" => (Operator::Subtract, 0),
        "lor" => (Operator::Or, 0),
        "land" => (Operator::And, 0),
        "xor" => (Operator::Xor, 0),
        "*" => (Operator::Multiply, 1),
        "/" => (Operator::Divide, 1),
        "\\" if unsigned => (Operator::Remainder, 1),
        "<<" => (Operator::ShiftLeft, 2),
        ">>" => (Operator::ShiftRight, 2),
        _ => return None,
    };
    Some((operator, unsigned, level))
}

fn relation(token: &Token) -> Option<(Relation, bool)> {
    let (text, unsigned) = unquoted(token);
    let relation = match text {
        "<" => Relation::Less,
        "<=" => Relation::LessOrEqual,
        "=" => Relation::Equal,
        "<>" => Relation::NotEqual,
        ">=" => Relation::GreaterOrEqual,
        ">" => Relation::Greater,
        _ => return None,
    };
    Some((relation, unsigned))
}

impl Parser<'_> {
    /// An expression that runs from `start` to the last token taken.
    fn since(&self, start: Span, kind: ExprKind) -> Expr {
        Expr { kind: Box::new(kind), span: start.to(self.last) }
    }

    pub(super) fn expression(&mut self) -> Outcome<Expr> {
        self.nested(|this| {
            let left = this.chain("or", ExprKind::Or, Self::conjunction)?;
            Ok(match this.after(":=", Self::expression)? {
                Some(value) => this.since(left.span, ExprKind::Assign(left, value)),
                None => left,
            })
        })
    }

    fn conjunction(&mut self) -> Outcome<Expr> {
        self.chain("and", ExprKind::And, Self::negation)
    }

    fn chain(
        &mut self,
        key: &str,
        join: fn(Expr, Expr) -> ExprKind,
        operand: fn(&mut Self) -> Outcome<Expr>,
    ) -> Outcome<Expr> {
        let mut left = operand(self)?;
        while let Some(right) = self.after(key, operand)? {
            self.deepen()?;
            left = self.since(left.span, join(left, right));
        }
        Ok(left)
    }

    fn negation(&mut self) -> Outcome<Expr> {
        let start = self.token.span;
        if self.eat("not") {
            let operand = self.nested(Self::negation)?;
            return Ok(self.since(start, ExprKind::Not(operand)));
        }
        if let Some((relation, _)) = relation(&self.token) {
            self.advance();
            return Ok(self.since(start, ExprKind::ConditionCode(relation)));
        }
        let mut left = self.arithmetic()?;
        while let Some((relation, unsigned)) = relation(&self.token) {
            self.advance();
            self.deepen()?;
            let right = self.source()?;
            let next = self.after("->", Self::operand)?;
            left = self.since(start, ExprKind::Compare { relation, unsigned, left, right, next });
        }
        Ok(left)
    }

    pub(super) fn source(&mut self) -> Outcome<Source> {
        let start = self.arithmetic()?;
        let count = self.after("for", Self::arithmetic)?.map(|count| {
            let units = [
                ("bytes", CountUnit::Bytes),
                ("words", CountUnit::Words),
                ("elements", CountUnit::Elements),
            ];
            let stated = units.into_iter().find(|(key, _)| self.eat(key));
            (count, stated.map_or(CountUnit::Unstated, |(_, unit)| unit))
        });
        Ok(Source { start, count })
    }

    pub(super) fn arithmetic(&mut self) -> Outcome<Expr> {
        self.nested(|this| this.binary(0))
    }

    fn binary(&mut self, loosest: u8) -> Outcome<Expr> {
        let mut left = self.operand()?;
        while let Some((operator, unsigned, level)) = operator(&self.token)
            && level >= loosest
        {
            self.advance();
            self.deepen()?;
            let right = self.nested(|this| this.binary(level + 1))?;
            left = self.since(left.span, ExprKind::Arithmetic { operator, unsigned, left, right });
        }
        Ok(left)
    }

    /// A primary with its sign and its bit fields.
    pub(super) fn operand(&mut self) -> Outcome<Expr> {
        let mut operand = self.signed()?;
        while self.eat(".<") {
            self.deepen()?;
            let first = self.bit_number()?;
            let last = self.after(":", Self::bit_number)?;
            self.close_bit_field()?;
            operand = self.since(operand.span, ExprKind::Bits(operand, first, last));
        }
        Ok(operand)
    }

    /// Sums are allowed, but no shifts, since `>>` may close the field.
    fn bit_number(&mut self) -> Outcome<Expr> {
        let mut left = self.signed()?;
        while let Some((operator, unsigned, 0)) = operator(&self.token) {
            self.advance();
            self.deepen()?;
            let right = self.signed()?;
            left = self.since(left.span, ExprKind::Arithmetic { operator, unsigned, left, right });
        }
        Ok(left)
    }

    /// In `x.<3>=1` the lexer has taken the `>` together with what follows.
    fn close_bit_field(&mut self) -> Outcome {
        if !self.at_any(&[">=", ">>"]) {
            return self.expect(">");
        }
        self.token = Token::new(Kind::Punctuation, &self.token.key[1..], self.token.span);
        Ok(())
    }

    fn signed(&mut self) -> Outcome<Expr> {
        let start = self.token.span;
        let wrap = match &*self.token.key {
            "-" => ExprKind::Negate,
            "@" => ExprKind::Address,
            "." => ExprKind::Dereference,
            "+" => {
                self.advance();
                return self.nested(Self::signed);
            }
            _ => return self.primary(),
        };
        self.advance();
        let operand = self.nested(Self::signed)?;
        Ok(self.since(start, wrap(operand)))
    }

    fn primary(&mut self) -> Outcome<Expr> {
        let start = self.token.span;
        let token = self.token.kind;
        let kind = match token {
            Kind::Number => ExprKind::Number(constants::number(&self.advance())?),
            Kind::String => ExprKind::String(constants::string(&self.advance())?),
            Kind::Name => return self.nested(Self::reference),
            Kind::Function => {
                let name = self.advance();
                let arguments = self.after("(", |this| this.closed_list(")"))?;
                ExprKind::Function(name, arguments.unwrap_or_default())
            }
            _ if self.eat("(") => {
                let inner = self.expression()?;
                self.expect(")")?;
                *inner.kind
            }
            _ if self.eat("[") => ExprKind::List(self.closed_list("]")?),
            _ if self.eat("if") => {
                let condition = self.expression()?;
                self.expect("then")?;
                let then = self.expression()?;
                self.expect("else")?;
                ExprKind::If(condition, then, self.expression()?)
            }
            _ if self.eat("case") => self.case_expression()?,
            _ => return Err(self.expected("a value")),
        };
        Ok(self.since(start, kind))
    }

    fn closed_list(&mut self, closer: &str) -> Outcome<Vec<Expr>> {
        let items = self.list(Self::expression)?;
        self.expect(closer)?;
        Ok(items)
    }

    fn reference(&mut self) -> Outcome<Expr> {
        let name = self.advance();
        let start = name.span;
        if self.eat("(") {
            let argument = |this: &mut Self| {
                (!this.at_any(&[",", ")"])).then(|| this.expression()).transpose()
            };
            let arguments = if self.at(")") { Vec::new() } else { self.list(argument)? };
            self.expect(")")?;
            return Ok(self.since(start, ExprKind::Call(name, arguments)));
        }
        let mut reference = self.since(start, ExprKind::Name(name));
        loop {
            let kind = if let Some(index) = self.after("[", Self::expression)? {
                self.expect("]")?;
                ExprKind::Index(reference, index)
            } else if let Some(field) = self.after(".", Self::name)? {
                ExprKind::Field(reference, field)
            } else {
                return Ok(reference);
            };
            self.deepen()?;
            reference = self.since(start, kind);
        }
    }

    fn case_expression(&mut self) -> Outcome<ExprKind> {
        let selector = self.expression()?;
        self.expect("of")?;
        self.expect("begin")?;
        let (mut arms, mut otherwise) = (Vec::new(), None);
        while otherwise.is_none() && (arms.is_empty() || !self.at("end")) {
            otherwise = self.after("otherwise", Self::expression)?;
            if otherwise.is_none() {
                arms.push(self.expression()?);
            }
            if !self.at("end") {
                self.expect(";")?;
            }
        }
        self.expect("end")?;
        Ok(ExprKind::Case(selector, arms, otherwise))
    }
}
