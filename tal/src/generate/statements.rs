//! Lists of statements.

use std::collections::HashMap;

use t16_isa::{Format, Op};

use super::emitter::Emitter;
use super::loops::CountedLoop;
use crate::Outcome;
use crate::ir::{Action, Instruction, Label, Node, Reach, Statement};

/// A list with the positions of its labels.
pub struct Listing<'a> {
    pub statements: &'a [Statement],
    positions: HashMap<Label, usize>,
}

impl<'a> Listing<'a> {
    pub fn new(statements: &'a [Statement]) -> Listing<'a> {
        let position = |(at, statement): (usize, &Statement)| match statement.kind {
            Action::Label(label, _) => Some((label, at)),
            _ => None,
        };
        Listing {
            statements,
            positions: statements.iter().enumerate().filter_map(position).collect(),
        }
    }

    /// The position of the label that the statement at `at` may jump to.
    pub fn target(&self, at: usize) -> Option<usize> {
        match self.statements[at].kind {
            Action::Goto(label) | Action::Branch(_, _, label) => {
                self.positions.get(&label).copied()
            }
            _ => None,
        }
    }

    /// The position of the jump back to `start`, if a loop starts there.
    pub fn end_of_loop(&self, start: usize) -> Option<usize> {
        let Action::Label(top, Reach::Loop) = self.statements[start].kind else { return None };
        let jumps_back = |&at: &usize| match self.statements[at].kind {
            Action::Branch(.., label) => label == top,
            _ => false,
        };
        (start..self.statements.len()).find(jumps_back)
    }

    /// Whether the flags are tested by what runs from `at` on, before anything sets them.
    pub fn tests_flags(&self, mut at: usize) -> bool {
        // A bound, since GOTOs may go round in a circle.
        for _ in 0..64 {
            at = match self.statements.get(at).map(|statement| &statement.kind) {
                Some(Action::Label(..) | Action::Reserve(_) | Action::Store(..)) => at + 1,
                Some(Action::Goto(_)) => self.target(at).unwrap_or(usize::MAX),
                Some(Action::Code(
                    Instruction::Plain { op, .. } | Instruction::Reference { op, .. },
                )) => {
                    return *op == Op::Rde || op.instruction().format == Format::Branch;
                }
                other => return other.is_some_and(|action| Node::Action(action).reads_flags()),
            };
        }
        true
    }

    /// Where a jump to a label ends up, past the compiler's own jumps forward.
    fn destination(&self, mut label: Label) -> Label {
        while let Some(&at) = self.positions.get(&label) {
            let is_plain = |it: &&Statement| matches!(it.kind, Action::Label(_, Reach::Forward));
            let next = at + self.statements[at..].iter().take_while(is_plain).count();
            let onward = (next < self.statements.len()).then(|| self.target(next)).flatten();
            match onward.map(|to| (&self.statements[next].kind, &self.statements[to].kind)) {
                Some((Action::Goto(_), Action::Label(onward, Reach::Forward))) => label = *onward,
                _ => break,
            }
        }
        label
    }

    /// Whether only labels lie between a jump and its target.
    fn jumps_to_next(&self, at: usize) -> bool {
        let is_label = |statement: &Statement| matches!(statement.kind, Action::Label(..));
        self.target(at).is_some_and(|target| {
            target > at && self.statements[at + 1..target].iter().all(is_label)
        })
    }
}

impl Emitter<'_> {
    /// `weights` says how often each statement is thought to run, if not once.
    pub fn statements(&mut self, statements: &[Statement], weights: &[u64]) -> Outcome {
        let listing = Listing::new(statements);
        let (mut in_code, mut loops) = (false, Vec::<CountedLoop>::new());
        for (at, Statement { kind, span }) in statements.iter().enumerate() {
            (self.span, self.weight) = (*span, weights.get(at).copied().unwrap_or(1));
            let successors = listing.target(at).into_iter().chain([at + 1]);
            self.keep_flags = Node::Action(kind).reads_flags()
                || successors.into_iter().any(|next| listing.tests_flags(next));
            // Words that follow a jump within CODE may be a table, or be reached by arithmetic.
            in_code = matches!(kind, Action::Code(_)) && (in_code || self.reachable);
            if self.counts_by_box
                && self.reachable
                && let Some(counted) = self.counted_loop(&listing, at)
            {
                self.weight = weights[at.saturating_sub(1)];
                self.value(counted.limit)?;
                loops.push(counted);
            }
            match kind {
                _ if let Some(counted) = loops.pop_if(|counted| counted.end == at) => {
                    self.close_loop(&counted)?
                }
                Action::Code(instruction) if in_code => self.code(instruction)?,
                Action::Goto(_) if listing.jumps_to_next(at) => {}
                Action::Goto(label) if self.reachable => {
                    self.jump(Op::Bun, listing.destination(*label))?
                }
                Action::Branch(condition, when, label) => {
                    self.branch(condition, *when, listing.destination(*label))?
                }
                _ => self.action(kind)?,
            }
        }
        Ok(())
    }

    pub fn action(&mut self, action: &Action) -> Outcome {
        match action {
            Action::Label(label, reach) => self.label(*label, *reach != Reach::Forward),
            Action::Reserve(registers) => {
                self.reserved = *registers;
                self.copies.clear();
                if self.depth <= self.capacity() {
                    return Ok(());
                }
                self.fail("this register still holds a value from STACK or CODE")
            }
            _ if !self.reachable => Ok(()),
            Action::Goto(label) => self.jump(Op::Bun, *label),
            Action::Leave(label) => self.leave(*label),
            Action::Branch(condition, when, label) => self.branch(condition, *when, *label),
            Action::Switch { selector, ranges, otherwise } => {
                self.switch(selector, ranges, *otherwise)
            }
            Action::Evaluate(expr) => self.effect(expr),
            Action::Stack(expr) => self.value(expr),
            Action::Store(place, size) => self.store(place, *size),
            Action::Return(value, code) => self.return_with(value.as_ref(), code.as_ref()),
            Action::Code(instruction) => self.code(instruction),
        }
    }
}
