//! Calls and returns, by Tandem's convention: parameters go on the memory stack from left to right,
//! the callee drops them, and a result comes back from R0 up.

use t16_asm::object::{Instruction, ItemKind};
use t16_isa::Op;
use t16_isa::operands::Base;

use super::emitter::Emitter;
use super::values::registers_needed;
use crate::Outcome;
use crate::ir::{Addressing, Callee, Expr, Label, Linkage, Memory, Node, Place, Root};

impl Emitter<'_> {
    /// The register stack is empty here.
    pub fn call(&mut self, callee: &Callee, arguments: &[Expr], result_words: u8) -> Outcome {
        let variables = 8 - self.capacity();
        if variables > 0 {
            let mut sets_register = |node| match node {
                Node::Expr(Expr::Assign(assign)) => matches!(assign.place.root, Root::Register(_)),
                _ => false,
            };
            if arguments.iter().any(|argument| Node::Expr(argument).any(&mut sets_register)) {
                return self.fail("an argument cannot assign to a name from USE");
            }
            self.transfer(Op::Push, 8, variables, 0);
        }
        let pushed = self.pushed;
        for argument in arguments {
            if self.depth + registers_needed(argument) > self.capacity()
                || Node::Expr(argument).calls()
            {
                self.push(self.depth);
            }
            self.value(argument)?;
        }
        self.push(self.depth);
        match callee {
            Callee::Procedure(label) => self.item(ItemKind::Call(Op::Pcal, *label)),
            Callee::Subprocedure(label) => {
                self.item(ItemKind::Far(Instruction::with(Op::Bsub, *label)))
            }
            Callee::Entry(entry) => {
                self.value(entry)?;
                self.op(Op::Dpcl);
            }
        }
        self.set_pushed(pushed);
        self.depth = result_words;
        self.copies.clear();
        if variables > 0 {
            self.transfer(Op::Pop, 8, variables, result_words);
        }
        Ok(())
    }

    /// Raises or lowers S, and changes no flag if it is lowered.
    pub fn adjust_stack(&mut self, words: i32) {
        if words > 3 * 255 {
            self.instruction(Instruction { base: Some(Base::S), ..Instruction::with(Op::Ladr, 0) });
            self.constant(i64::from(words));
            self.op(Op::Ladd);
            self.op(Op::Sets);
        } else {
            for done in (0..words.abs()).step_by(255) {
                self.op_with(Op::Adds, (words.abs() - done).min(255) * words.signum());
            }
        }
        self.set_pushed(self.pushed + words);
    }

    pub fn load_parameters_into_homes(&mut self) {
        for (word, register) in self.locator.homes.clone().into_iter().filter(|&(word, _)| word < 0)
        {
            self.instruction(Instruction {
                base: Some(Base::L),
                index: Some(register),
                ..Instruction::with(Op::Ldx, word)
            });
        }
    }

    pub fn return_with(&mut self, value: Option<&Expr>, code: Option<&Expr>) -> Outcome {
        let (depth, pushed, frame) = (self.depth, self.pushed, self.locator.frame);
        if value.is_some() || self.result_words == 0 {
            self.drop_to(0);
        } else if depth != self.result_words {
            return self.fail("this procedure has a type, so RETURN needs a value");
        }
        value.into_iter().chain(code).try_for_each(|expr| self.value(expr))?;
        let dropped = frame.marker_words() + frame.parameters;
        match frame.linkage {
            Linkage::Procedure => self.op_with(Op::Exit, dropped),
            Linkage::Interrupt => self.op(Op::Ixit),
            Linkage::Subprocedure => {
                self.adjust_stack(-pushed);
                self.op_with(Op::Rsub, dropped);
            }
        }
        self.dead_end();
        self.depth = depth;
        self.set_pushed(pushed);
        Ok(())
    }

    /// A typed procedure gives what STACK has left, or else zero.
    pub fn fall_off_the_end(&mut self) -> Outcome {
        if !self.reachable {
            return Ok(());
        }
        let words = self.result_words;
        let zero = (words > 0 && self.depth != words).then_some(Expr::Constant(0, words));
        self.return_with(zero.as_ref(), None)
    }

    /// A GOTO out of a subprocedure, which drops every word above its owner's locals.
    pub fn leave(&mut self, target: Label) -> Outcome {
        let (depth, frame) = (self.depth, self.outer_frame);
        let top =
            Place::new(Memory::Data, Root::Local, frame.first_local() - 1 + frame.local_words());
        self.drop_to(0);
        self.address(&top, Addressing::Words)?;
        self.op(Op::Sets);
        self.jump(Op::Bun, target)?;
        self.depth = depth;
        Ok(())
    }
}
