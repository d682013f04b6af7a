//! The global data of a build, which all its TAL files share.
//!
//! Direct variables and pointers lie from word 0 in the order of their declarations. Indirect arrays
//! follow, once every file has been checked.

use std::collections::HashMap;
use std::rc::Rc;

use t16_asm::Diagnostic;
use t16_isa::system::{IO_CONTROL_TABLE, STACK_LIMIT};

use crate::Outcome;
use crate::ir::{Data, Memory};
use crate::syntax::ast::Name;

/// Only these words have byte addresses, and the stack must lie among them.
pub const LOWER_WORDS: i32 = STACK_LIMIT as i32 + 1;
/// Arrays move to the upper half sooner than leave the stack less than this.
const LEAST_STACK_WORDS: i32 = 1024;

/// With more globals than this, not even MAIN could be called.
const MOST_LOWER_WORDS: i32 = LOWER_WORDS - 8;

/// Words that stay together.
pub struct Block {
    pub name: Name,
    /// The index of the file whose object holds it.
    pub owner: usize,
    pub memory: Memory,
    pub words: i32,
    pub address: i32,
    pub placement: Placement,
    /// It starts with these, and the rest is zero.
    pub initial: Option<Data>,
    /// It bears the variable's name, for other files if `true`.
    pub label: Option<bool>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Placement {
    Direct,
    /// An array in whichever half has room.
    Anywhere,
    /// An array whose bytes need addresses.
    Lower,
    Upper,
}

#[derive(Default)]
pub struct Globals {
    pub blocks: Vec<Block>,
    direct_words: i32,
    /// The cells of the pointers and indirect arrays that no equivalence covers, by address.
    pub pointers: HashMap<i64, Memory>,
    /// For each name that files share: how it is declared, and its first block.
    pub shared: HashMap<Rc<str>, (String, usize)>,
}

impl Globals {
    pub fn add(&mut self, mut block: Block) -> Outcome<usize> {
        if block.placement == Placement::Direct {
            if self.direct_words + block.words > MOST_LOWER_WORDS {
                let message = format!("the direct globals need more than {MOST_LOWER_WORDS} words");
                let help = "declare large arrays as indirect, as in INT .a[0:9999]";
                return Err(Diagnostic::error(block.name.span, message).help(help));
            }
            block.address = self.direct_words;
            self.direct_words += block.words;
        }
        self.blocks.push(block);
        Ok(self.blocks.len() - 1)
    }

    /// Gives the arrays their addresses. `gap` words after the direct globals stay free for the
    /// data of assembly files, which needs low addresses too.
    pub fn place_arrays(&mut self, gap: i32, diagnostics: &mut Vec<Diagnostic>) {
        self.make_room_for_stack(gap, diagnostics);
        let (mut lower, mut upper) = (self.direct_words + gap, LOWER_WORDS);
        for block in &mut self.blocks {
            let (next, end, half) = match block.placement {
                Placement::Direct => continue,
                Placement::Upper => (&mut upper, IO_CONTROL_TABLE.into(), "the upper half of data"),
                _ => (
                    &mut lower,
                    MOST_LOWER_WORDS,
                    "the first 32768 words, which alone have byte addresses",
                ),
            };
            block.address = *next;
            if *next + block.words > end {
                let (name, words, left) = (&block.name.text, block.words, end - *next);
                let message =
                    format!("`{name}` needs {words} words, but {left} are left in {half}");
                diagnostics.push(Diagnostic::error(block.name.span, message));
            } else {
                *next += block.words;
            }
        }
    }

    /// Moves the largest arrays of words to the upper half, while the lower is too full.
    fn make_room_for_stack(&mut self, gap: i32, diagnostics: &mut Vec<Diagnostic>) {
        let words_in = |upper: bool| {
            let half = self.blocks.iter().filter(|b| (b.placement == Placement::Upper) == upper);
            half.map(|block| i64::from(block.words)).sum::<i64>()
        };
        let mut excess = words_in(false) + i64::from(gap + LEAST_STACK_WORDS - LOWER_WORDS);
        let mut room = i64::from(IO_CONTROL_TABLE) - i64::from(LOWER_WORDS) - words_in(true);
        let mut movable: Vec<&mut Block> =
            self.blocks.iter_mut().filter(|block| block.placement == Placement::Anywhere).collect();
        movable.sort_by_key(|block| -block.words);
        for block in movable {
            let words = i64::from(block.words);
            if excess > 0 && words <= room {
                (excess, room, block.placement) = (excess - words, room - words, Placement::Upper);
                let message = format!(
                    "`{}` goes above word 32767, so it has no byte addresses",
                    block.name.text
                );
                let help = "put ?UPPERDATA before its declaration to say that this is meant";
                diagnostics.push(Diagnostic::warning(block.name.span, message).help(help));
            }
        }
    }
}
