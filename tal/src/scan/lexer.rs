//! From text to tokens.

use std::rc::Rc;

use logos::{Lexer, Logos};
use t16_asm::{FileId, Span};

/// In order, for a binary search. The attributes of procedures are not among them.
const RESERVED: [&str; 46] = [
    "and",
    "assert",
    "begin",
    "by",
    "call",
    "case",
    "code",
    "define",
    "do",
    "downto",
    "drop",
    "else",
    "end",
    "entry",
    "external",
    "fixed",
    "for",
    "forward",
    "goto",
    "if",
    "int",
    "label",
    "land",
    "literal",
    "lor",
    "not",
    "of",
    "or",
    "otherwise",
    "proc",
    "real",
    "return",
    "rscan",
    "scan",
    "stack",
    "store",
    "string",
    "struct",
    "subproc",
    "then",
    "to",
    "unsigned",
    "until",
    "use",
    "while",
    "xor",
];

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\n\f\u{a0}]+|--[^\n]*|![^!\n]*!?")]
pub enum Kind {
    #[regex(r"[A-Za-z_^][A-Za-z0-9_^]*")]
    Name,
    Keyword,
    #[regex(r"\$[A-Za-z_^][A-Za-z0-9_^]*")]
    Function,
    #[regex(r"[0-9%][A-Za-z0-9%]*", fraction)]
    Number,
    #[token("\"", string)]
    String,
    #[regex(r"[-+*/()\[\],;:=<>.@&#]|:=|<<|>>|<=|>=|<>|->|\.\.|\.<")]
    #[token("'", quoted)]
    Punctuation,
    #[regex(r"\?[^\n]*")]
    Directive,
    /// Anything else, which is an error only where it is compiled.
    Stray,
    End,
}

/// Takes the `.5F` of `1.5F`, but not the dots of `1..5`.
fn fraction(lexer: &mut Lexer<Kind>) {
    if let [b'.', rest @ ..] = lexer.remainder().as_bytes()
        && rest.first().is_some_and(u8::is_ascii_digit)
    {
        lexer.bump(1 + rest.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count());
    }
}

/// Two quotes in a row stand for one. A string ends on its line.
fn string(lexer: &mut Lexer<Kind>) -> bool {
    loop {
        let rest = lexer.remainder();
        let end = rest.find(['"', '\n']).unwrap_or(rest.len());
        let closed = rest[end..].starts_with('"');
        let doubled = rest[end..].starts_with("\"\"");
        lexer.bump(end + usize::from(closed) + usize::from(doubled));
        if !doubled {
            return closed;
        }
    }
}

/// An operator or a base in single quotes, such as `'<<'` or `'SG'`.
fn quoted(lexer: &mut Lexer<Kind>) -> bool {
    let inside = lexer.remainder().bytes().take(3).take_while(u8::is_ascii_graphic);
    inside.skip(1).position(|byte| byte == b'\'').map(|at| lexer.bump(at + 2)).is_some()
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: Kind,
    pub text: Rc<str>,
    /// The text in lower case.
    pub key: Rc<str>,
    pub span: Span,
}

impl Token {
    pub fn new(kind: Kind, text: &str, span: Span) -> Token {
        let text: Rc<str> = text.into();
        let has_capitals = text.bytes().any(|byte| byte.is_ascii_uppercase());
        let key = if has_capitals { text.to_ascii_lowercase().into() } else { text.clone() };
        let is_reserved = kind == Kind::Name && RESERVED.binary_search(&&*key).is_ok();
        Token { kind: if is_reserved { Kind::Keyword } else { kind }, text, key, span }
    }

    /// `key` is in lower case.
    pub fn is(&self, key: &str) -> bool {
        &*self.key == key
    }

    /// How an error names it.
    pub fn describe(&self) -> String {
        match self.kind {
            Kind::End => "the end of the file".into(),
            Kind::Keyword => format!("the reserved word `{}`", self.text),
            Kind::Stray if self.text.starts_with('"') => "a string that is not closed".into(),
            _ => format!("`{}`", self.text),
        }
    }
}

/// It stops after the `most`, which the caller takes as too many.
pub fn tokens(file: FileId, text: &str, most: usize) -> Vec<Token> {
    let token = |(kind, range): (Result<Kind, ()>, std::ops::Range<usize>)| {
        let range = text.floor_char_boundary(range.start)..text.ceil_char_boundary(range.end);
        Token::new(kind.unwrap_or(Kind::Stray), &text[range.clone()], Span::new(file, range))
    };
    Kind::lexer(text).spanned().take(most).map(token).collect()
}
