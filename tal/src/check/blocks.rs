//! Moves, block comparisons and scans.

use t16_asm::{Diagnostic, Span};
use t16_isa::Op;
use t16_isa::debug_info::Type as Element;

use super::assignments::{Target, require_writable};
use super::initial::is_list;
use super::references::Reference;
use super::scope::Symbol;
use super::structures::Form;
use super::types::{Points, Value};
use super::{Checker, fail};
use crate::Outcome;
use crate::ir::{Addressing, Condition, Expr, Memory, Relation, Size};
use crate::syntax::ast::{self, CountUnit, ExprKind, Source};

/// A run of elements to be read.
struct Run {
    start: Reference,
    count: Expr,
    /// The bytes that `count` counts.
    unit: i64,
    /// Bytes from `start` to the end of the element at which a descending move begins.
    last: i64,
    span: Span,
}

impl Run {
    fn needs_bytes(&self) -> bool {
        self.start.form.in_bytes || self.unit % 2 == 1
    }
}

/// The fields of a block instruction, but for RP.
pub fn options(source: Memory, destination: Memory, descending: bool) -> u16 {
    let source = match source {
        Memory::Data => 0,
        Memory::System => 0o20,
        Memory::Code => 0o40,
    };
    source | u16::from(destination == Memory::System) << 3 | u16::from(descending) << 6
}

/// A variable of the same type, which is quick to check however deep its indexes go.
fn without_indexes(variable: &ast::Expr) -> ast::Expr {
    let kind = match &*variable.kind {
        ExprKind::Index(array, _) | ExprKind::Dereference(array) => return without_indexes(array),
        ExprKind::Field(outer, name) => ExprKind::Field(without_indexes(outer), name.clone()),
        other => other.clone(),
    };
    ast::Expr { kind: Box::new(kind), span: variable.span }
}

impl Checker<'_> {
    /// What a count counts unless it says: elements, but words or bytes of a structure.
    fn natural_unit(&self, reference: &Reference) -> i64 {
        match reference.form.shape.element {
            Element::Struct(_) => reference.addressing().step(),
            element => self.shared.structures.stride(element),
        }
    }

    /// `like` is the form of the other operand, which the elements of a constant list take.
    fn run(&mut self, source: &Source, like: Form) -> Outcome<Run> {
        let span = source.start.span;
        let Some((count, unit)) = &source.count else {
            if self.is_variable(&source.start) {
                let error = Diagnostic::error(span, "a variable needs a count here");
                return Err(error.help("write FOR and the number of elements after it"));
            }
            // A lone number is as wide as its type, even among bytes.
            let data = match is_list(&source.start) || !like.in_bytes {
                true => self.constant_data(&source.start, like)?,
                false => self.word_data(&source.start)?,
            };
            let last = data.bytes.len() as i64;
            let unit = 2 - last % 2;
            let start = Reference::new(self.in_code(data, span), Form::simple(Element::Int));
            return Ok(Run { start, count: Expr::word(last / unit), unit, last, span });
        };
        let start = self.storage(&source.start)?;
        let last = self.natural_unit(&start);
        let unit = match unit {
            CountUnit::Unstated => last,
            CountUnit::Bytes => 1,
            CountUnit::Words => 2,
            CountUnit::Elements => self.stride(&start, span)?,
        };
        Ok(Run { start, count: self.int(count)?, unit, last, span })
    }

    pub(super) fn is_variable(&self, written: &ast::Expr) -> bool {
        match &*written.kind {
            ExprKind::Name(name) => matches!(self.lookup(name), Ok(Symbol::Data(_)) | Err(_)),
            kind => {
                matches!(kind, ExprKind::Index(..) | ExprKind::Field(..) | ExprKind::Dereference(_))
            }
        }
    }

    /// The source address and the count of a block instruction.
    fn operands(
        &mut self,
        mut run: Run,
        addressing: Addressing,
        descending: bool,
    ) -> Outcome<[Expr; 2]> {
        if descending {
            run.start.place = run.start.place.plus(run.last - addressing.step());
        }
        let address = self.address(run.start, addressing, run.span)?;
        Ok([address, run.count.times(run.unit / addressing.step())])
    }

    pub(super) fn move_statement(
        &mut self,
        target: &ast::Expr,
        descending: bool,
        parts: &[Source],
        next: Option<&ast::Expr>,
    ) -> Outcome<Expr> {
        let mut destination = self.storage(target)?;
        require_writable(&destination.place, target.span)?;
        let (form, memory) = (destination.form, destination.place.memory);
        let runs = parts.iter().map(|part| self.run(part, form)).collect::<Outcome<Vec<_>>>()?;
        let addressing = Addressing::of(form.in_bytes || runs.iter().any(Run::needs_bytes));
        let op = if addressing == Addressing::Bytes { Op::Movb } else { Op::Movw };
        if descending {
            let last = self.natural_unit(&destination) - addressing.step();
            destination.place = destination.place.plus(last);
        }
        // Each part starts where the one before left the destination address.
        let mut moved = self.address(destination, addressing, target.span)?;
        for (at, run) in runs.into_iter().enumerate() {
            let options = options(run.start.place.memory, memory, descending);
            let [source, count] = self.operands(run, addressing, descending)?;
            let keep = at + 1 < parts.len() || next.is_some();
            moved = Expr::Block { op, options, operands: vec![moved, source, count], keep };
        }
        let Some(next) = next else { return Ok(moved) };
        let target = self.target(next)?;
        let wanted =
            target.points.map_or(Addressing::of(form.in_bytes), |points| points.addressing);
        let address = match (addressing, wanted) {
            (Addressing::Words, Addressing::Bytes) => {
                moved.with(Op::Lls, 1).offset_by(Expr::word(descending.into()))
            }
            (Addressing::Bytes, Addressing::Words) => {
                moved.offset_by(Expr::word(if descending { -1 } else { 1 })).with(Op::Lrs, 1)
            }
            _ => moved,
        };
        self.store_next(target, address, memory, wanted, next.span)
    }

    fn store_next(
        &mut self,
        target: Target,
        address: Expr,
        memory: Memory,
        addressing: Addressing,
        span: Span,
    ) -> Outcome<Expr> {
        // An address in code is good only for subtracting from, so any pointer may take it.
        let points = (memory != Memory::Code).then_some(Points { memory, addressing, block: None });
        Ok(self.store(target, Value { points, ..Value::int(address) }, false, span)?.expr)
    }

    /// A string is a block if it is longer than one element of what it is compared with.
    pub(super) fn is_block_comparison(&mut self, left: &ast::Expr, right: &Source) -> bool {
        match &*right.start.kind {
            _ if right.count.is_some() || is_list(&right.start) => true,
            ExprKind::String(text) if self.is_variable(left) => {
                self.reference(&without_indexes(left)).is_ok_and(|found| {
                    matches!(found.form.shape.element, Element::Struct(_) | Element::Fixed(_))
                        || text.len() as i64 > self.natural_unit(&found)
                })
            }
            _ => false,
        }
    }

    pub(super) fn block_comparison(
        &mut self,
        left: &ast::Expr,
        mut relation: Relation,
        right: &Source,
        next: Option<&ast::Expr>,
    ) -> Outcome<Condition> {
        let mut first = self.storage(left)?;
        let mut run = self.run(right, first.form)?;
        let addressing = Addressing::of(first.form.in_bytes || run.needs_bytes());
        // Only the second operand of the instruction may be in code.
        if first.place.memory == Memory::Code {
            if run.start.place.memory == Memory::Code || next.is_some() {
                let message =
                    "a read-only array can be compared only with data, and gives no next address";
                return fail(left.span, message);
            }
            std::mem::swap(&mut first, &mut run.start);
            relation = relation.mirrored();
        }
        let memory = first.place.memory;
        let op = if addressing == Addressing::Bytes { Op::Comb } else { Op::Comw };
        let options = options(run.start.place.memory, memory, false);
        let mut operands = vec![self.address(first, addressing, left.span)?];
        operands.extend(self.operands(run, addressing, false)?);
        let compared = Expr::Block { op, options, operands, keep: next.is_some() };
        Ok(Condition::After(self.with_next(compared, memory, addressing, next)?, relation))
    }

    /// Stores the address that a compare or a scan stopped at, and leaves the flags as they are.
    fn with_next(
        &mut self,
        block: Expr,
        memory: Memory,
        addressing: Addressing,
        next: Option<&ast::Expr>,
    ) -> Outcome<Expr> {
        let Some(next) = next else { return Ok(block) };
        let target = self.target(next)?;
        if target.bits.is_some() || target.size == Size::Byte {
            return fail(next.span, "the next address needs a whole word, such as @pointer");
        }
        self.store_next(target, block, memory, addressing, next.span)
    }

    pub(super) fn scan_statement(
        &mut self,
        start: &ast::Expr,
        op: Op,
        descending: bool,
        test: &ast::Expr,
        next: Option<&ast::Expr>,
    ) -> Outcome<Expr> {
        let reference = self.storage(start)?;
        let memory = reference.place.memory;
        let operands =
            vec![self.address(reference, Addressing::Bytes, start.span)?, self.int(test)?];
        let options = options(memory, Memory::Data, descending);
        let scanned = Expr::Block { op, options, operands, keep: next.is_some() };
        self.with_next(scanned, memory, Addressing::Bytes, next)
    }
}
