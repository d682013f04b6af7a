//! Expressions, with TAL's operators and precedence. C's spellings are accepted too, for hands
//! that are used to GDB.

use logos::Logos;
use t16_isa::Space;

/// Bounds the depth of the tree, and so the recursion of everything that walks it.
const MOST_TOKENS: usize = 200;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Expression {
    Number(i64),
    /// A symbol or, failing that, a register. With a leading `$` it is always a register.
    Name(String),
    /// `sd:100`: an address in a stated space.
    In(Space, Box<Expression>),
    Unary(Unary, Box<Expression>),
    Binary(Binary, Box<Expression>, Box<Expression>),
    /// `a '+' b`: the operands are unsigned words.
    Unsigned(Binary, Box<Expression>, Box<Expression>),
    /// A standard function, or a structure laid over an address.
    Call(String, Vec<Expression>),
    Index(Box<Expression>, Box<Expression>),
    Field(Box<Expression>, String),
    /// `word.<left:right>`, where bit 0 is the most significant.
    Bits(Box<Expression>, u8, u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Negate,
    Not,
    AddressOf,
    WordAt,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Subtract,
    BitOr,
    BitAnd,
    BitXor,
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
}

const COMPARISON: u8 = 2;
const SUM: u8 = 3;

/// A binary operator and its precedence. A higher level binds tighter.
fn binary(spelling: &str) -> Option<(Binary, u8)> {
    Some(match spelling.to_ascii_lowercase().trim_matches('\'') {
        "or" | "||" => (Binary::Or, 0),
        "and" | "&&" => (Binary::And, 1),
        "=" | "==" => (Binary::Equal, COMPARISON),
        "<>" | "!=" => (Binary::NotEqual, COMPARISON),
        "<" => (Binary::Less, COMPARISON),
        "<=" => (Binary::LessOrEqual, COMPARISON),
        ">" => (Binary::Greater, COMPARISON),
        ">=" => (Binary::GreaterOrEqual, COMPARISON),
        "+" => (Binary::Add, SUM),
        "-" => (Binary::Subtract, SUM),
        "lor" | "|" => (Binary::BitOr, SUM),
        "land" | "&" => (Binary::BitAnd, SUM),
        "xor" => (Binary::BitXor, SUM),
        "*" => (Binary::Multiply, 4),
        "/" => (Binary::Divide, 4),
        "\\" => (Binary::Remainder, 4),
        "<<" => (Binary::ShiftLeft, 5),
        ">>" => (Binary::ShiftRight, 5),
        _ => return None,
    })
}

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"\s+")]
enum Token {
    #[regex(r"[%0-9][0-9A-Za-z_]*")]
    Number,
    #[regex(r"[$A-Za-z_^][0-9A-Za-z_^$]*")]
    Name,
    #[regex(r#""[ !#-~][ !#-~]?""#)]
    Characters,
    #[regex(r"[-+*/\\&|@.,:=<>!()\[\]]|\|\||&&|==|!=|<>|<=|>=|<<|>>|:=")]
    #[regex(r"'([-+*/\\=<>]|<>|<=|>=|<<|>>)'")]
    Symbol,
}

/// Parses the longest expression that `text` starts with, and gives its length in bytes.
pub fn parse_prefix(text: &str, comparisons: bool) -> Result<(Expression, usize), String> {
    let mut parser = Parser { text, at: 0, tokens: 0 };
    let expression = parser.level(if comparisons { 0 } else { SUM })?;
    Ok((expression, parser.at))
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    tokens: usize,
}

impl<'a> Parser<'a> {
    /// The next token, its spelling, and where it ends.
    fn peek(&self) -> (Option<Token>, &'a str, usize) {
        let mut lexer = Token::lexer(&self.text[self.at..]);
        match lexer.next() {
            Some(Ok(token)) => (Some(token), lexer.slice(), self.at + lexer.span().end),
            _ => (None, "", self.at),
        }
    }

    fn advance(&mut self) -> &'a str {
        let (_, spelling, end) = self.peek();
        self.at = end;
        self.tokens += 1;
        spelling
    }

    fn accept(&mut self, spelling: &str) -> bool {
        self.peek().1.eq_ignore_ascii_case(spelling) && !self.advance().is_empty()
    }

    fn expected(&self, what: &str) -> String {
        match self.text[self.at..].trim() {
            "" => format!("expected {what} at the end of the line"),
            rest => format!("expected {what} at `{rest}`"),
        }
    }

    fn require(&mut self, spelling: &str) -> Result<(), String> {
        if self.accept(spelling) { Ok(()) } else { Err(self.expected(&format!("`{spelling}`"))) }
    }

    fn check_length(&self) -> Result<(), String> {
        if self.tokens > MOST_TOKENS {
            return Err(format!("an expression may have at most {MOST_TOKENS} tokens"));
        }
        Ok(())
    }

    fn level(&mut self, lowest: u8) -> Result<Expression, String> {
        let mut left = self.prefixed()?;
        while let Some((operator, level)) = binary(self.peek().1).filter(|found| found.1 >= lowest)
        {
            let node = if self.advance().starts_with('\'') {
                Expression::Unsigned
            } else {
                Expression::Binary
            };
            left = node(operator, left.into(), self.level(level + 1)?.into());
        }
        Ok(left)
    }

    fn prefixed(&mut self) -> Result<Expression, String> {
        self.check_length()?;
        if self.accept("not") {
            return Ok(Expression::Unary(Unary::Not, self.level(COMPARISON)?.into()));
        }
        let operator = match self.peek().1 {
            "-" => Unary::Negate,
            "!" => Unary::Not,
            "@" | "&" => Unary::AddressOf,
            "." | "*" => Unary::WordAt,
            _ => return self.primary().and_then(|primary| self.suffixed(primary)),
        };
        self.advance();
        Ok(Expression::Unary(operator, self.prefixed()?.into()))
    }

    fn primary(&mut self) -> Result<Expression, String> {
        match self.peek() {
            (Some(Token::Number), ..) => {
                let text = self.advance();
                // The D of a doubleword says nothing here, where all arithmetic has 64 bits.
                let digits = text.strip_suffix(['d', 'D']).filter(|_| !text.contains(['x', 'X']));
                t16_text::parse_integer(digits.unwrap_or(text)).map(Expression::Number)
            }
            (Some(Token::Characters), ..) => {
                let bytes = self.advance().trim_matches('"').bytes();
                Ok(Expression::Number(bytes.fold(0, |word, byte| word << 8 | i64::from(byte))))
            }
            (Some(Token::Name), ..) => {
                let name = self.advance();
                match space_named(name) {
                    Some(space) if self.accept(":") => {
                        Ok(Expression::In(space, self.prefixed()?.into()))
                    }
                    _ if self.accept("(") => Ok(Expression::Call(name.into(), self.arguments()?)),
                    _ => Ok(Expression::Name(name.into())),
                }
            }
            (_, "(", _) => self.enclosed(")"),
            _ => Err(self.expected("a number or a name")),
        }
    }

    fn arguments(&mut self) -> Result<Vec<Expression>, String> {
        let mut arguments = vec![self.level(0)?];
        while self.accept(",") {
            arguments.push(self.level(0)?);
        }
        self.require(")").map(|()| arguments)
    }

    fn enclosed(&mut self, closing: &str) -> Result<Expression, String> {
        self.advance();
        let inner = self.level(0)?;
        self.require(closing).map(|()| inner)
    }

    fn suffixed(&mut self, mut base: Expression) -> Result<Expression, String> {
        loop {
            self.check_length()?;
            base = if self.peek().1 == "[" {
                Expression::Index(base.into(), self.enclosed("]")?.into())
            } else if !self.accept(".") {
                return Ok(base);
            } else if self.accept("<") {
                self.bits(base)?
            } else if self.peek().0 == Some(Token::Name) {
                Expression::Field(base.into(), self.advance().into())
            } else {
                return Err(self.expected("a field's name or `<left:right>`"));
            };
        }
    }

    fn bits(&mut self, base: Expression) -> Result<Expression, String> {
        let left = self.bit_number(0)?;
        let right = if self.accept(":") { self.bit_number(left)? } else { left };
        // Not a token: in `e.<9>=1` the bracket is no part of `>=`.
        let after = self.text[self.at..].trim_start().strip_prefix('>');
        self.at = self.text.len() - after.ok_or_else(|| self.expected("`>`"))?.len();
        Ok(Expression::Bits(base.into(), left, right))
    }

    fn bit_number(&mut self, lowest: u8) -> Result<u8, String> {
        let wrong = self.expected(&format!("a bit number from {lowest} to 15"));
        self.advance().parse().ok().filter(|bit| (lowest..16).contains(bit)).ok_or(wrong)
    }
}

/// The space that `ud`, `sd`, `uc` or `sc` names.
pub fn space_named(name: &str) -> Option<Space> {
    Space::ALL.into_iter().find(|space| space.abbreviation().eq_ignore_ascii_case(name))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn whole(text: &str) -> Expression {
        let (expression, length) = parse_prefix(text, true).unwrap();
        assert_eq!(length, text.len(), "{text}");
        expression
    }

    #[test]
    fn precedence_is_that_of_tal() {
        for (text, bracketed) in [
            ("1 + 2 * 3 << 4", "1 + (2 * (3 << 4))"),
            ("1 - 2 LAND 3", "(1 - 2) & 3"),
            ("NOT a = 1 AND b OR c", "((!(a == 1)) && b) || c"),
            ("@t[2].next", "&((t[2]).next)"),
            ("e.<9>=1", "(e.<9:9>) = 1"),
            ("SD:%20 + \"A\"", "(sd:16) + 65"),
        ] {
            assert_eq!(whole(text), whole(bracketed), "{text}");
        }
    }

    #[test]
    fn a_deep_expression_is_refused_before_the_stack_runs_out() {
        for text in
            ["(".repeat(100_000), "1+".repeat(100_000), format!("a{}", ".b".repeat(100_000))]
        {
            assert!(parse_prefix(&text, true).unwrap_err().contains("at most"));
        }
    }
}
