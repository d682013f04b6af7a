//! Stores. The address is worked out before the value wherever the order could be seen.

use t16_asm::object::Instruction;
use t16_isa::Op;

use super::emitter::Emitter;
use super::places::{as_bit_field, through_address};
use crate::Outcome;
use crate::ir::{Addressing, Assign, Callee, Expr, Memory, Node, Place, Root, Size};

/// A resolved place in memory, and how much of it is stored.
struct Destination {
    place: Place,
    size: Size,
    bits: Option<(u8, u8)>,
}

/// What `value` adds to `place`, if it is that place's own word plus something.
fn increment(place: &Place, value: &Expr) -> Option<Expr> {
    let Expr::Operate(op, operands) = value else { return None };
    match (op, &operands[..]) {
        (_, [Expr::Load(same, Size::Word), more])
            if **same != *place || Node::Expr(more).has_effects() =>
        {
            None
        }
        (Op::Iadd, [Expr::Load(_, Size::Word), more]) => Some(more.clone()),
        // For these two, adding the negative gives other flags.
        (Op::Isub, [Expr::Load(_, Size::Word), Expr::Constant(less, _)])
            if ![0, -32768].contains(less) =>
        {
            Some(Expr::word(-less))
        }
        _ => None,
    }
}

impl Emitter<'_> {
    fn destination(&self, place: &Place, size: Size, bits: Option<(u8, u8)>) -> Destination {
        match as_bit_field(place).filter(|_| size == Size::Byte) {
            Some((word, bits)) => Destination {
                place: self.locator.resolve(&word),
                size: Size::Word,
                bits: Some(bits),
            },
            None => Destination { place: self.locator.locate(place), size, bits },
        }
    }

    pub fn assign(&mut self, assign: &Assign) -> Outcome {
        let Assign { place, size, value, bits, keep } = assign;
        let to = self.destination(place, *size, *bits);
        if let Root::Register(register) = to.place.root {
            return self.assign_register(register, assign);
        }
        if self.order_matters(&to, value) {
            self.address(&to.place, Addressing::of(to.size == Size::Byte))?;
            self.push(1);
            self.value(value)?;
            self.prepare(&to, *keep);
            self.pop(1);
            self.store_through_address(&to);
        } else if let Some(more) = increment(place, value).filter(|_| !keep && to.bits.is_none())
            && !Node::Place(place).has_effects()
            && let Some(mode) = self.mode(&to.place, to.size, 1)
        {
            self.value(&more)?;
            self.reference(Op::Adm, mode)?;
        } else {
            self.value(value)?;
            self.store_top(&to, *keep)?;
        }
        self.copies.forget(&to.place, to.size);
        Ok(())
    }

    fn assign_register(
        &mut self,
        register: u8,
        Assign { place, value, keep, .. }: &Assign,
    ) -> Outcome {
        match increment(place, value) {
            Some(Expr::Constant(small @ -256..=255, _)) => {
                self.instruction(Instruction {
                    index: Some(register),
                    ..Instruction::with(Op::Adxi, small)
                });
            }
            Some(more) => {
                self.value(&more)?;
                self.op_with(Op::Adar, register);
            }
            None if *keep => {
                self.value(value)?;
                self.op_with(Op::Nsar, register);
                return Ok(());
            }
            None => self.set_register(register, value)?,
        }
        if *keep {
            self.op_with(Op::Ldra, register);
        }
        Ok(())
    }

    /// Whether finding the place takes instructions of its own, which change the flags.
    fn needs_work(&self, to: &Destination, more: u8) -> bool {
        let mode = self.mode(&to.place, to.size, more).filter(|_| to.bits.is_none());
        mode.is_none_or(|mode| mode.index.is_some_and(|index| self.register_of(&index).is_none()))
    }

    fn order_matters(&self, to: &Destination, value: &Expr) -> bool {
        let (place, value) = (Node::Place(&to.place), Node::Expr(value));
        // A procedure cannot change its caller's private locals, though a subprocedure can.
        let may_set_locals = |node| match node {
            Node::Expr(Expr::Call { callee, .. }) => matches!(callee, Callee::Subprocedure(_)),
            Node::Expr(Expr::Assign(assign)) => !matches!(assign.place.root, Root::Pointer(..)),
            _ => matches!(node, Node::Expr(Expr::Block { .. })),
        };
        let calls = value.calls();
        let is_shared = |node| match node {
            Node::Expr(load @ Expr::Load(..)) if calls => self.private_word(load).is_none(),
            Node::Expr(load @ Expr::Load(..)) => self.original(load).is_none(),
            _ => false,
        };
        let shares_variables =
            || value.any(&mut { may_set_locals }) || place.any(&mut { is_shared });
        // A value that reads the flags must do so before an address changes them.
        (self.keep_flags && !value.reads_flags() && self.needs_work(to, to.size.words()))
            || place.has_effects()
            || (!to.place.is_fixed() && value.has_effects() && shares_variables())
    }

    /// Copies the value if it is to be kept, and sets up a bit field.
    fn prepare(&mut self, to: &Destination, keep: bool) {
        match (keep, to.size) {
            (false, _) => {}
            (true, Size::Double) => self.op(Op::Ddup),
            (true, _) => self.op_with(Op::Ldra, self.depth - 1),
        }
        if let Some((first, last)) = to.bits {
            if last < 15 {
                self.op_with(Op::Lls, 15 - last);
            }
            self.constant(Expr::mask(first, last).as_constant().unwrap_or(0));
        }
    }

    fn store_top(&mut self, to: &Destination, keep: bool) -> Outcome {
        let mode = |this: &Self| this.mode(&to.place, to.size, 0).filter(|_| to.bits.is_none());
        if keep
            && to.size == Size::Word
            && let Some(mode) = mode(self)
        {
            return self.reference(Op::Nsto, mode);
        }
        self.prepare(to, keep);
        if let Some(mode) = mode(self) {
            return self.reference([Op::Stb, Op::Stor, Op::Std][to.size as usize], mode);
        }
        self.value(&Expr::address(to.place.clone(), Addressing::of(to.size == Size::Byte)))?;
        self.store_through_address(to);
        Ok(())
    }

    fn store_through_address(&mut self, to: &Destination) {
        let ops = [Op::Sba, Op::Swa, Op::Sda, Op::Sbas, Op::Swas, Op::Sdas, Op::Qst];
        match (to.bits, to.place.memory) {
            (None, memory) => self.instruction(through_address(ops, to.size, memory)),
            (Some(_), Memory::System) => self.op(Op::Dfs),
            (Some(_), _) => self.op(Op::Dfg),
        }
    }

    /// The STORE statement.
    pub fn store(&mut self, place: &Place, size: Size) -> Outcome {
        self.require_held(size.words())?;
        let to = self.destination(place, size, None);
        if let Root::Register(register) = to.place.root {
            self.op_with(Op::Star, register);
            return Ok(());
        }
        let saves_flags = self.keep_flags && self.needs_work(&to, 0);
        if self.needs_work(&to, 0) && self.depth + 1 + u8::from(to.bits.is_some()) > self.capacity()
        {
            return self.fail("no register is free to find this variable; STORE into a simple one");
        }
        if saves_flags {
            self.op(Op::Rde);
            self.push(1);
        }
        self.store_top(&to, false)?;
        self.copies.forget(&to.place, to.size);
        if saves_flags {
            // SETE brings back the old RP as well.
            let depth = self.depth;
            self.pop(1);
            self.op(Op::Sete);
            self.drop_to(depth);
        }
        Ok(())
    }
}
