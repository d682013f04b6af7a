//! The instructions of CODE statements, whose effect on the two stacks must be followed.

use t16_asm::object::{self, ItemKind, Operator};
use t16_isa::{Format, Op, fields};

use super::emitter::Emitter;
use crate::Outcome;
use crate::ir::{Instruction, Label, Place, Root, stack_effect};

impl Emitter<'_> {
    pub fn require_held(&self, words: u8) -> Outcome {
        if words <= self.depth {
            return Ok(());
        }
        self.fail(format!(
            "this takes {words} word(s) from the register stack, which holds {}",
            self.depth
        ))
    }

    pub fn code(&mut self, instruction: &Instruction) -> Outcome {
        self.copies.clear();
        match *instruction {
            Instruction::Words(ref data) => {
                _ = self.locator.words(data, self.span, &mut self.items)
            }
            Instruction::Call { op, label, parameter_words, result_words } => {
                self.item(match op {
                    Op::Bsub => ItemKind::Far(object::Instruction::with(op, label)),
                    _ => ItemKind::Call(op, label),
                });
                self.depth = result_words;
                self.set_pushed(self.pushed - parameter_words);
            }
            Instruction::Plain { op, value, index } => {
                let instruction = object::Instruction {
                    value: value.map(Into::into),
                    index,
                    ..object::Instruction::plain(op)
                };
                self.item(ItemKind::Instruction(instruction));
                self.follow(op, value)?;
            }
            Instruction::Reference {
                op,
                place: Place { root: Root::Code(label), offset, .. },
                index,
                ..
            } => {
                self.code_reference(op, label, offset, index)?;
            }
            Instruction::Reference { op, ref place, indirect, index } => {
                let Some((base, displacement)) = self.direct(&self.locator.resolve(place)) else {
                    return self.fail(
                        "this variable is beyond the reach of one instruction; use STACK or STORE",
                    );
                };
                let (base, value) = (Some(base), Some(displacement.into()));
                self.item(ItemKind::Instruction(object::Instruction {
                    op,
                    base,
                    value,
                    indirect,
                    index,
                }));
                self.follow(op, None)?;
            }
        }
        Ok(())
    }

    fn code_reference(&mut self, op: Op, label: Label, offset: i64, index: Option<u8>) -> Outcome {
        if op == Op::Lbp {
            self.require_same_half(label);
        }
        let target = object::Expr::from(label).join(Operator::Add, offset / 2);
        self.item(ItemKind::Far(object::Instruction {
            index,
            ..object::Instruction::with(op, target)
        }));
        // BOX pops only when it does not branch.
        if op == Op::Box {
            self.arrive(label)?;
        }
        self.follow(op, None)?;
        if op.instruction().format == Format::Branch { self.arrive(label) } else { Ok(()) }
    }

    fn follow(&mut self, op: Op, value: Option<i64>) -> Outcome {
        let (format, field) = (op.instruction().format, value.unwrap_or(0));
        let holding = |rp: u8| (rp + 1) % 8;
        match (op, stack_effect(op)) {
            (Op::Push | Op::Pop, _) => {
                let run = fields::register_run(field as u16);
                self.depth = holding(run.new_rp);
                self.set_pushed(
                    self.pushed + i32::from(run.count) * if op == Op::Push { 1 } else { -1 },
                );
            }
            (Op::Adds, _) => self.set_pushed(self.pushed + field as i32),
            // Its operand is taken to come from RDE, so that RP is as it was then.
            (Op::Sete, _) => self.depth = self.depth.saturating_sub(1),
            (Op::Pcal | Op::Scal | Op::Dpcl | Op::Bsub | Op::Ixit, _) => self.depth = 0,
            (_, None) => self.depth = holding(field as u8 & 7),
            (_, Some((takes, leaves))) => {
                let takes = takes + u8::from(format == Format::Shift && field == 0);
                self.require_held(takes)?;
                self.depth = self.depth - takes + leaves;
            }
        }
        if matches!(op, Op::Bun | Op::Exit | Op::Ixit | Op::Rsub | Op::Setp) {
            self.reachable = false;
        }
        match self.capacity() {
            capacity if self.depth > capacity => {
                self.fail(format!("this fills more than the {capacity} free registers"))
            }
            _ => Ok(()),
        }
    }
}
