//! Emitting one procedure, and keeping track of its registers and its stack.
//!
//! Values fill the registers from R0 up. Variables that live in registers take them from R7 down.

use std::collections::HashMap;

use t16_asm::object::{self, Instruction, Item, ItemKind, Object};
use t16_asm::{Diagnostic, Span};
use t16_isa::{Op, timing};

use super::copies::Copies;
use super::locator::Locator;
use super::registers::Usage;
use crate::Outcome;
use crate::ir::{self, Frame, Label, Linkage, stack_effect};

pub struct Emitter<'a> {
    pub object: &'a mut Object,
    pub locator: Locator<'a>,
    pub usage: &'a Usage,
    pub items: Vec<Item>,
    /// The statement being generated.
    pub span: Span,
    /// The frame of the procedure, or of the one that declares this subprocedure.
    pub outer_frame: Frame,
    pub result_words: u8,
    /// Registers that hold values.
    pub depth: u8,
    /// A bit for each register that holds a variable.
    pub reserved: u8,
    pub copies: Copies,
    /// Words between a subprocedure's return address and S.
    pub pushed: i32,
    pushed_from: Vec<(Label, u16)>,
    pub reachable: bool,
    /// For each label that has been jumped to or placed: the depth, and the copies of every path.
    pub arrivals: HashMap<Label, (u8, Copies)>,
    /// The flags that this statement leaves will be tested.
    pub keep_flags: bool,
    pub counts_by_box: bool,
    /// How often the statement is thought to run.
    pub weight: u64,
    cycles: u64,
}

pub struct Generated {
    pub items: Vec<Item>,
    pub described: object::Procedure,
    /// A guess, good only for comparing two versions of one procedure.
    pub cycles: u64,
}

impl<'a> Emitter<'a> {
    pub fn new(object: &'a mut Object, locator: Locator<'a>, usage: &'a Usage) -> Emitter<'a> {
        Emitter {
            object,
            usage,
            items: Vec::new(),
            span: Span::default(),
            outer_frame: locator.frame,
            result_words: 0,
            depth: 0,
            reserved: locator.homes.iter().map(|(_, register)| 1 << register).sum(),
            copies: Copies::default(),
            pushed: 0,
            pushed_from: Vec::new(),
            reachable: true,
            arrivals: HashMap::new(),
            keep_flags: false,
            counts_by_box: false,
            weight: 1,
            cycles: 0,
            locator,
        }
    }

    pub fn procedure(
        mut self,
        procedure: &ir::Procedure,
        owner: &ir::Procedure,
    ) -> Outcome<Generated> {
        let (start, body, end) =
            (procedure.label, self.object.add_label(), self.object.add_label());
        (self.span, self.outer_frame, self.result_words) =
            (procedure.heading, owner.frame, procedure.result_words);
        self.item(ItemKind::Label(start));
        self.set_pushed(0);
        self.adjust_stack(procedure.frame.local_words());
        self.load_parameters_into_homes();
        self.statements(&procedure.prologue, &[])?;
        self.item(ItemKind::Label(body));
        self.statements(&procedure.body, &self.usage.weights)?;
        (self.span, self.weight) = (procedure.end, 1);
        self.fall_off_the_end()?;
        self.item(ItemKind::Pool);
        procedure
            .constants
            .iter()
            .for_each(|constant| self.locator.constant(constant, &mut self.items));
        self.item(ItemKind::Label(end));
        let is_subprocedure = procedure.frame.linkage == Linkage::Subprocedure;
        let owner = self.object.symbol(owner.label).name.clone();
        let described = object::Procedure {
            start,
            body,
            end,
            interrupt: procedure.frame.linkage == Linkage::Interrupt,
            variables: procedure
                .variables
                .iter()
                .map(|named| self.locator.describe(named))
                .collect(),
            parameters: procedure.parameter_count,
            subprocedure: is_subprocedure.then_some((owner, self.pushed_from)),
        };
        Ok(Generated { items: self.items, described, cycles: self.cycles })
    }

    pub fn fail<T>(&self, message: impl Into<String>) -> Outcome<T> {
        Err(Diagnostic::error(self.span, message))
    }

    pub fn item(&mut self, kind: ItemKind) {
        let cycles = match &kind {
            ItemKind::Instruction(instruction) | ItemKind::Far(instruction) => {
                instruction.op.instruction().cycles()
                    + u8::from(instruction.indirect) * timing::REFERENCE
            }
            ItemKind::Constant(_) => timing::FETCH,
            _ => 0,
        };
        self.cycles += self.weight * u64::from(cycles);
        self.items.push(Item { kind, span: self.span, line: self.span });
    }

    /// Emits an instruction, and follows its effect on the register stack if that is fixed.
    pub fn instruction(&mut self, instruction: Instruction) {
        let (takes, leaves) = stack_effect(instruction.op).unwrap_or_default();
        self.item(ItemKind::Instruction(instruction));
        self.now_holding(self.depth - takes + leaves);
    }

    pub fn op(&mut self, op: Op) {
        self.instruction(Instruction::plain(op));
    }

    pub fn op_with(&mut self, op: Op, value: impl Into<i64>) {
        self.instruction(Instruction::with(op, value.into()));
    }

    pub fn constant(&mut self, word: impl Into<object::Expr>) {
        self.item(ItemKind::Constant(word.into()));
        self.now_holding(self.depth + 1);
    }

    pub fn now_holding(&mut self, depth: u8) {
        self.depth = depth;
        self.copies.keep_from(depth);
    }

    /// The registers that values may fill.
    pub fn capacity(&self) -> u8 {
        self.reserved.trailing_zeros() as u8
    }

    /// Drops the values above `depth`.
    pub fn drop_to(&mut self, depth: u8) {
        if self.depth != depth {
            self.op_with(Op::Strp, rp(depth));
            self.now_holding(depth);
        }
    }

    /// PUSH or POP of the `count` registers below register `end`, after which `depth` are in use.
    pub fn transfer(&mut self, op: Op, end: u8, count: u8, depth: u8) {
        self.op_with(op, rp(depth) << 6 | rp(end) << 3 | rp(count));
        self.now_holding(depth);
        self.set_pushed(
            self.pushed + if op == Op::Push { count.into() } else { -i32::from(count) },
        );
    }

    /// Moves the top `count` registers to the memory stack.
    pub fn push(&mut self, count: u8) {
        if count > 0 {
            self.transfer(Op::Push, self.depth, count, self.depth - count);
        }
    }

    pub fn pop(&mut self, count: u8) {
        self.transfer(Op::Pop, self.depth + count, count, self.depth + count);
    }

    pub fn set_pushed(&mut self, words: i32) {
        self.pushed = words;
        if self.locator.frame.linkage == Linkage::Subprocedure {
            let label = self.object.add_label();
            self.item(ItemKind::Label(label));
            self.pushed_from.push((label, words as u16));
        }
    }
}

/// RP when so many registers are in use.
pub fn rp(depth: u8) -> i64 {
    (i64::from(depth) + 7) % 8
}
