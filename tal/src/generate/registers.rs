//! Which locals nothing else can reach, and which of those are worth an index register.

use std::collections::{BTreeMap, BTreeSet};

use t16_isa::debug_info::Type;
use t16_isa::{Format, Op};

use super::statements::Listing;
use crate::ir::{
    Action, Assign, Expr, Instruction, Linkage, Node, Place, Procedure, Root, Size, Statement,
};

/// How many times a loop is thought to turn.
const TURNS: u64 = 8;
/// Deeper loops weigh no more, so that sums of weights stay in range.
const DEEPEST_LOOP: i32 = 8;

/// How a procedure uses its frame. Words are counted from L.
#[derive(Default)]
pub struct Usage {
    /// For each statement of the body, how often it is thought to run.
    pub weights: Vec<u64>,
    /// The words of the simple variables and pointers, with the weight of their uses.
    simple: BTreeMap<i64, u64>,
    /// Words that are reached in some other way than as one whole word.
    exposed: BTreeSet<i64>,
    /// Calls or CODE have their own need of the index registers, or of the variables in memory.
    keeps_memory: bool,
    has_use: bool,
}

impl Usage {
    pub fn of(procedure: &Procedure) -> Usage {
        let mut usage = Usage { weights: weights(&procedure.body), ..Usage::default() };
        let frame = procedure.frame;
        if frame.linkage == Linkage::Subprocedure {
            return usage;
        }
        let own =
            [-2 - frame.parameters..-2, frame.first_local()..frame.first_local() + frame.direct];
        for variable in
            procedure.variables.iter().filter(|variable| variable.place.root == Root::Local)
        {
            let (word, shape) = (variable.place.offset.div_euclid(2), variable.shape);
            if shape.pointer.is_some() || (shape.bounds.is_none() && shape.element == Type::Int) {
                usage.simple.extend(
                    own.iter().any(|words| words.contains(&(word as i32))).then_some((word, 0)),
                );
            }
        }
        // What shares a word with an array or a structure can be reached through that.
        let equivalenced = procedure.variables.iter().filter(|variable| variable.overlays);
        if equivalenced.into_iter().any(|variable| variable.place.root == Root::Local) {
            usage.simple.clear();
        }
        let subprocedures = procedure
            .subprocedures
            .iter()
            .flat_map(|inner| inner.prologue.iter().chain(&inner.body));
        for statement in procedure.prologue.iter().chain(subprocedures) {
            usage.count(statement, 1);
        }
        for (statement, weight) in procedure.body.iter().zip(usage.weights.clone()) {
            usage.count(statement, weight);
        }
        usage.keeps_memory |= !procedure.subprocedures.is_empty();
        usage
    }

    fn count(&mut self, statement: &Statement, weight: u64) {
        Node::Action(&statement.kind).any(&mut |node| {
            match node {
                Node::Expr(Expr::Load(place, size)) => self.touch(place, Some(*size), weight),
                Node::Action(Action::Store(place, size)) => self.touch(place, Some(*size), weight),
                Node::Expr(Expr::Assign(assign)) => {
                    let Assign { place, size, bits, .. } = &**assign;
                    self.touch(place, bits.is_none().then_some(*size), weight);
                }
                Node::Expr(Expr::Address(place, _)) => self.touch(place, None, weight),
                Node::Action(Action::Code(Instruction::Plain { op, .. }))
                    if op.instruction().format == Format::Plain
                        && !matches!(
                            op,
                            Op::Setl
                                | Op::Sete
                                | Op::Setp
                                | Op::Dpcl
                                | Op::Ixit
                                | Op::Mxon
                                | Op::Mxff
                        ) => {}
                Node::Action(Action::Code(instruction)) => {
                    self.keeps_memory = true;
                    if let Instruction::Reference { place, .. } = instruction {
                        self.touch(place, None, weight);
                    }
                }
                Node::Expr(Expr::Call { .. }) => self.keeps_memory = true,
                Node::Action(Action::Reserve(_)) => self.has_use = true,
                _ => {}
            }
            false
        });
    }

    /// `size` is absent if the place's address is taken.
    fn touch(&mut self, place: &Place, size: Option<Size>, weight: u64) {
        let word = place.offset.div_euclid(2);
        if place.root != Root::Local {
            return;
        }
        if let Some(uses) =
            self.simple.get_mut(&word).filter(|_| size == Some(Size::Word) && place.is_fixed())
        {
            *uses += weight;
        } else {
            self.exposed.extend(word..word + i64::from(size.map_or(1, Size::words)));
        }
    }

    pub fn is_private(&self, word: i64) -> bool {
        self.simple.contains_key(&word) && !self.exposed.contains(&word)
    }

    /// Ways to put the words that loops use most into R5 and R6, or into R7 as well. With
    /// USE, the choice is the programmer's.
    pub fn choices_of_homes(&self) -> Vec<Vec<(i64, u8)>> {
        if self.has_use {
            return vec![Vec::new()];
        }
        // From one simple variable's address, TAL programs reach its neighbours.
        if self.keeps_memory || self.simple.keys().any(|word| self.exposed.contains(word)) {
            return Vec::new();
        }
        let mut busy: Vec<_> =
            self.simple.iter().filter(|&(&word, &uses)| uses > TURNS && word >= -31).collect();
        busy.sort_by_key(|&(_, uses)| std::cmp::Reverse(uses));
        let homes = |count: usize| {
            busy.iter()
                .zip([6, 5, 7])
                .take(count)
                .map(|((word, _), register)| (**word, register))
                .collect()
        };
        (1..=busy.len().min(3)).map(homes).collect()
    }
}

/// A statement weighs more for each backward jump that spans it.
fn weights(statements: &[Statement]) -> Vec<u64> {
    let listing = Listing::new(statements);
    let mut changes = vec![0; statements.len() + 1];
    for at in 0..statements.len() {
        if let Some(top) = listing.target(at).filter(|&top| top < at) {
            changes[top] += 1;
            changes[at + 1] -= 1;
        }
    }
    let depths = changes.iter().scan(0, |depth: &mut i32, change| {
        *depth += change;
        Some(*depth)
    });
    depths.map(|depth| TURNS.pow(depth.min(DEEPEST_LOOP) as u32)).collect()
}
