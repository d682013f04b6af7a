//! Counting loops by BOX, with the index in a register and the limit on the register stack.

use t16_asm::object::{Instruction, ItemKind};
use t16_isa::Op;

use super::emitter::Emitter;
use super::statements::Listing;
use crate::Outcome;
use crate::ir::{Action, Condition, Expr, Label, Node, Reach, Relation, Size, Statement};

pub struct CountedLoop<'a> {
    /// The position of the statement that steps, tests and jumps back.
    pub end: usize,
    top: Label,
    register: u8,
    pub limit: &'a Expr,
}

impl Emitter<'_> {
    /// The loop that starts at `start`, if it counts a register up by one to a limit that stays the
    /// same, and is entered only at its top and left only at its end or by RETURN.
    pub fn counted_loop<'a>(&self, listing: &Listing<'a>, start: usize) -> Option<CountedLoop<'a>> {
        let end = listing.end_of_loop(start)?;
        let Action::Branch(
            Condition::After(Expr::Operate(Op::Icmp, compared), Relation::LessOrEqual),
            true,
            top,
        ) = &listing.statements[end].kind
        else {
            return None;
        };
        let [Expr::Assign(step), limit] = &compared[..] else { return None };
        let index = Expr::load(step.place.clone(), Size::Word);
        let (register, body) = (self.register_of(&index)?, &listing.statements[start + 1..end]);
        let stays_inside = (start + 1..end).all(|at| match listing.statements[at].kind {
            Action::Goto(_) => {
                listing.target(at).is_some_and(|target| (start..end).contains(&target))
            }
            Action::Label(_, reach) => reach != Reach::Anywhere,
            Action::Branch(..)
            | Action::Switch { .. }
            | Action::Evaluate(_)
            | Action::Return(..) => true,
            _ => false,
        });
        let is_counted = step.value == index.clone().with(Op::Iadd, 1)
            && stays_inside
            && !body.iter().any(|statement| Node::Action(&statement.kind).calls())
            && self.is_invariant(limit, &index, body)
            && !listing.tests_flags(start)
            && !listing.tests_flags(end + 1);
        is_counted.then_some(CountedLoop { end, top: *top, register, limit })
    }

    fn is_invariant(&self, limit: &Expr, index: &Expr, body: &[Statement]) -> bool {
        match limit {
            Expr::Constant(..) => true,
            Expr::Operate(Op::Iadd | Op::Isub, operands) => {
                operands.iter().all(|operand| self.is_invariant(operand, index, body))
            }
            Expr::Load(place, _) if limit != index && self.private_word(limit).is_some() => {
                let mut sets_it = |node| match node {
                    Node::Expr(Expr::Assign(assign)) => assign.place == **place,
                    _ => false,
                };
                !body.iter().any(|statement| Node::Action(&statement.kind).any(&mut sets_it))
            }
            _ => false,
        }
    }

    pub fn close_loop(&mut self, &CountedLoop { top, register, .. }: &CountedLoop) -> Outcome {
        let index = Some(register);
        if self.reachable {
            self.item(ItemKind::Far(Instruction { index, ..Instruction::with(Op::Box, top) }));
            self.arrive(top)?;
            // BOX stops at the limit, and FOR one beyond it.
            self.weight = 1;
            self.instruction(Instruction { index, ..Instruction::with(Op::Adxi, 1) });
        }
        self.depth -= 1;
        Ok(())
    }
}
