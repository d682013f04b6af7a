//! Labels, jumps and conditions. Every path to a label must hold as many registers.

use t16_asm::object::{self, Instruction, ItemKind, Operator};
use t16_isa::Op;

use super::emitter::Emitter;
use crate::Outcome;
use crate::ir::{Condition, Expr, Label, Relation};

/// With fewer arms than this, testing each in turn is faster than a table.
const FEWEST_FOR_TABLE: usize = 4;

impl Emitter<'_> {
    pub fn arrive(&mut self, label: Label) -> Outcome {
        let here = self.depth;
        let (there, copies) =
            self.arrivals.entry(label).or_insert_with(|| (here, self.copies.clone()));
        copies.keep_common(&self.copies);
        let there = *there;
        if here == there {
            return Ok(());
        }
        self.fail(format!(
            "the register stack holds {here} word(s) on one path to here, and {there} on another"
        ))
    }

    /// `revives` says that a later jump may come here, even if nothing has so far.
    pub fn label(&mut self, label: Label, revives: bool) -> Outcome {
        if let Some((depth, copies)) = self.arrivals.get(&label) {
            if self.reachable {
                self.copies.keep_common(copies);
            } else {
                (self.depth, self.copies, self.reachable) = (*depth, copies.clone(), true);
            }
        }
        if revives {
            self.copies.clear();
            self.reachable = true;
        }
        self.item(ItemKind::Label(label));
        if self.reachable { self.arrive(label) } else { Ok(()) }
    }

    pub fn jump(&mut self, op: Op, target: Label) -> Outcome {
        self.item(ItemKind::Far(Instruction::with(op, target)));
        if op == Op::Bun {
            self.dead_end();
        }
        self.arrive(target)
    }

    /// Control does not go on from here, so the linker may put cells here.
    pub fn dead_end(&mut self) {
        self.reachable = false;
        self.item(ItemKind::Pool);
    }

    /// Jumps if the condition has the truth value `when`.
    pub fn branch(&mut self, condition: &Condition, when: bool, target: Label) -> Outcome {
        if !self.reachable {
            return Ok(());
        }
        match condition {
            Condition::Constant(truth) if *truth == when => self.jump(Op::Bun, target),
            Condition::Constant(_) => Ok(()),
            Condition::Not(inner) => self.branch(inner, !when, target),
            Condition::And(both) | Condition::Or(both) => {
                // The truth value of the first that settles the whole.
                let settles = matches!(condition, Condition::Or(_));
                let past = self.object.add_label();
                self.branch(&both[0], settles, if settles == when { target } else { past })?;
                self.branch(&both[1], when, target)?;
                self.label(past, false)
            }
            Condition::NonZero(value) => self.branch_on_zero(value, !when, target),
            Condition::After(
                Expr::Operate(Op::Icmp, operands),
                relation @ (Relation::Equal | Relation::NotEqual),
            ) if operands[1].as_constant() == Some(0) => {
                self.branch_on_zero(&operands[0], when == (*relation == Relation::Equal), target)
            }
            Condition::After(sets_code, relation) => {
                self.value(sets_code)?;
                self.branch(&Condition::Code(*relation), when, target)
            }
            Condition::Code(relation) => {
                let relation = if when { *relation } else { relation.negated() };
                let ops = [Op::Blss, Op::Bleq, Op::Beql, Op::Bneq, Op::Bgeq, Op::Bgtr];
                self.jump(ops[relation as usize], target)
            }
            Condition::Carry => self.jump(if when { Op::Bic } else { Op::Bnoc }, target),
            Condition::Overflow if when => {
                let past = self.object.add_label();
                self.jump(Op::Bnov, past)?;
                self.jump(Op::Bun, target)?;
                self.label(past, false)
            }
            Condition::Overflow => self.jump(Op::Bnov, target),
        }
    }

    fn branch_on_zero(&mut self, value: &Expr, if_zero: bool, target: Label) -> Outcome {
        // BAZ and BANZ set no condition code, and need the value to stay in a register.
        if self.keep_flags || self.depth == self.capacity() {
            self.value(&value.clone().with(Op::Icmp, 0))?;
            return self.branch(&Condition::Code(Relation::Equal), if_zero, target);
        }
        self.value(value)?;
        self.now_holding(self.depth - 1);
        self.jump(if if_zero { Op::Baz } else { Op::Banz }, target)
    }

    pub fn switch(
        &mut self,
        selector: &Expr,
        ranges: &[(i16, i16, Label)],
        otherwise: Label,
    ) -> Outcome {
        let from = |low: i16| selector.clone().offset_by(Expr::word(-i64::from(low)));
        let within = |low: i16, high: i16| match high.abs_diff(low) {
            0 => {
                Condition::compare(selector.clone(), Relation::Equal, Expr::word(low.into()), false)
            }
            span => {
                Condition::compare(from(low), Relation::LessOrEqual, Expr::word(span.into()), true)
            }
        };
        let is_dense = |low: i16, high: i16| usize::from(high.abs_diff(low)) < 4 * ranges.len();
        match ranges {
            &[(low, ..), .., (_, high, _)]
                if ranges.len() >= FEWEST_FOR_TABLE && is_dense(low, high) =>
            {
                self.branch(&within(low, high), false, otherwise)?;
                self.value(&from(low))?;
                self.op(Op::Bfi);
                let table = self.object.add_label();
                self.item(ItemKind::Label(table));
                for (cell, value) in (0..).zip(low..=high) {
                    let (first, _, arm) =
                        ranges[ranges.partition_point(|&(_, last, _)| last < value)];
                    let target = if first <= value { arm } else { otherwise };
                    self.arrive(target)?;
                    let cell = object::Expr::from(table).join(Operator::Add, cell);
                    self.item(ItemKind::Word(
                        object::Expr::from(target).join(Operator::Subtract, cell),
                    ));
                }
                self.dead_end();
                Ok(())
            }
            _ => {
                ranges
                    .iter()
                    .try_for_each(|&(low, high, arm)| self.branch(&within(low, high), true, arm))?;
                self.branch(&Condition::Constant(true), true, otherwise)
            }
        }
    }
}
