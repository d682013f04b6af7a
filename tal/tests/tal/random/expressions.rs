//! Random expressions.

use super::{Generator, Piece, State, Type, Variable, piece};

type Value = Piece<i64>;
/// An operator's text, how tightly it binds, and what it does.
type Operator = (&'static str, u8, fn(i64, i64) -> i64);

const ARITHMETIC: [Operator; 4] = [
    ("+", 0, i64::wrapping_add),
    ("-", 0, i64::wrapping_sub),
    ("*", 1, i64::wrapping_mul),
    ("/", 1, |a, b| if b == 0 { 0 } else { a.wrapping_div(b) }),
];
const BITWISE: [Operator; 3] =
    [("LAND", 0, |a, b| a & b), ("LOR", 0, |a, b| a | b), ("XOR", 0, |a, b| a ^ b)];
const UNSIGNED: [Operator; 2] = [("'+'", 0, |a, b| a + b), ("'-'", 0, |a, b| a - b)];
const RELATIONS: [Operator; 6] = [
    ("<", 0, |a, b| (a < b).into()),
    ("<=", 0, |a, b| (a <= b).into()),
    ("=", 0, |a, b| (a == b).into()),
    ("<>", 0, |a, b| (a != b).into()),
    (">=", 0, |a, b| (a >= b).into()),
    (">", 0, |a, b| (a > b).into()),
];

fn unary(before: &str, a: Value, after: &str, does: impl Fn(i64) -> i64 + 'static) -> Value {
    piece(format!("{before}{}{after}", a.text), move |state| does((a.run)(state)))
}

fn binary(text: String, a: Value, b: Value, does: impl Fn(i64, i64) -> i64 + 'static) -> Value {
    piece(text, move |state| {
        let left = (a.run)(state);
        does(left, (b.run)(state))
    })
}

pub fn value_type(ty: Type) -> Type {
    if ty == Type::Byte { Type::Int } else { ty }
}

impl Generator {
    pub(super) fn variable(&mut self, wanted: impl Fn(&Variable) -> bool) -> Option<Variable> {
        let fitting: Vec<Variable> = self.variables.iter().filter(|v| wanted(v)).cloned().collect();
        (!fitting.is_empty()).then(|| self.pick(&fitting))
    }

    /// One element, which means the number of its cell.
    pub(super) fn element(&mut self, variable: &Variable, depth: u32) -> Piece<usize> {
        let Variable { name, field, cell, low, is_pointer, may_move, .. } = variable.clone();
        let first = move |state: &State| if is_pointer { state.cells[cell] as usize } else { cell };
        let Some(low) = low else { return piece(name, move |state| first(state)) };
        if depth == 0 || self.one_in(3) {
            let at = self.below(4);
            return piece(format!("{name}[{}]{field}", low + at as i64), move |state| {
                first(state) + at
            });
        }
        let (text, index) = match self.variable(|v| v.is_counter) {
            Some(Variable { name, cell, .. }) if self.one_in(2) => {
                (name, piece(String::new(), move |state| state.cells[cell]))
            }
            _ => {
                // It is not said whether a pointer is read before a call in its index.
                let index = self.value(Type::Int, if may_move { 0 } else { depth - 1 });
                (format!("({} LAND 3)", index.text), index)
            }
        };
        let text = if low == 0 { text } else { format!("{text} + {low}") };
        piece(format!("{name}[{text}]{field}"), move |state| {
            ((index.run)(state) & 3) as usize + first(state)
        })
    }

    /// Its text can be the operand of anything.
    pub(super) fn value(&mut self, ty: Type, depth: u32) -> Value {
        let inner = depth.saturating_sub(1);
        match if depth == 0 { self.below(3) } else { self.below(16) } {
            1 | 2 if let Some(variable) = self.variable(|v| value_type(v.ty) == ty) => {
                let Piece { text, run } = self.element(&variable, depth);
                piece(text, move |state| {
                    let cell = run(state);
                    state.cells[cell]
                })
            }
            3..=6 => self.chain(ty, inner),
            7 => self.conversion(ty, inner),
            8 if ty != Type::Fixed => self.shift(ty, inner),
            9 if let Some(assignment) = self.assignment(ty, inner) => {
                unary("(", assignment, ")", |a| a)
            }
            10 if let Some(call) = self.call(Some(ty), inner) => call,
            11 => {
                let (test, a, b) =
                    (self.condition(inner), self.value(ty, inner), self.value(ty, inner));
                let text = format!("(IF {} THEN {} ELSE {})", test.text, a.text, b.text);
                piece(
                    text,
                    move |state| {
                        if (test.run)(state) != 0 { (a.run)(state) } else { (b.run)(state) }
                    },
                )
            }
            12 => {
                let selector = self.value(Type::Int, inner);
                let arms: Vec<Value> =
                    (0..2 + self.below(4)).map(|_| self.value(ty, inner / 2)).collect();
                let texts: Vec<&str> = arms.iter().map(|arm| arm.text.as_str()).collect();
                let text =
                    format!("(CASE {} LAND 7 OF BEGIN {} END)", selector.text, texts.join("; "));
                piece(text, move |state| {
                    arms.get((selector.run)(state) as usize & 7).map_or(0, |arm| (arm.run)(state))
                })
            }
            13 => {
                let (name, does) =
                    self.pick(&[("$MIN", i64::min as fn(_, _) -> _), ("$MAX", i64::max)]);
                let (a, b) = (self.value(ty, inner), self.value(ty, inner));
                binary(format!("{name} ({}, {})", a.text, b.text), a, b, does)
            }
            14 => {
                let (name, does) = self.pick(&[
                    ("$ABS (", i64::wrapping_abs as fn(_) -> _),
                    ("- (", i64::wrapping_neg),
                ]);
                unary(name, self.value(ty, inner), ")", move |a| ty.wrap(does(a)))
            }
            // A long run to the right, which outgrows the registers.
            15 => (0..self.below(10)).fold(self.value(ty, inner), |right, _| {
                let left = self.value(ty, 0);
                binary(format!("({} - {})", left.text, right.text), left, right, move |a, b| {
                    ty.wrap(a.wrapping_sub(b))
                })
            }),
            _ => {
                let number = self.number(ty);
                piece(ty.constant(number), move |_| number)
            }
        }
    }

    /// `a op b`, or `a op b op c` with no brackets within.
    fn chain(&mut self, ty: Type, depth: u32) -> Value {
        let mut operators = ARITHMETIC.to_vec();
        operators.extend(BITWISE.iter().filter(|_| ty != Type::Fixed));
        operators.extend(UNSIGNED.iter().filter(|_| ty == Type::Int));
        let (first, second) = (self.pick(&operators), self.pick(&operators));
        let join = |a: Value, (text, _, does): Operator, b: Value| {
            binary(format!("{} {text} {}", a.text, b.text), a, b, move |a, b| ty.wrap(does(a, b)))
        };
        let (a, b) = (self.value(ty, depth), self.value(ty, depth));
        let whole = match self.one_in(3).then(|| self.value(ty, depth / 2)) {
            None => join(a, first, b),
            Some(c) if second.1 > first.1 => join(a, first, join(b, second, c)),
            Some(c) => join(join(a, first, b), second, c),
        };
        unary("(", whole, ")", |a| a)
    }

    fn shift(&mut self, ty: Type, depth: u32) -> Value {
        let (value, mut count) = (self.value(ty, depth), self.value(Type::Int, depth / 2));
        count = unary("(", count, " LAND 15)", |count| count & 15);
        let sign: i64 = if ty == Type::Int { 1 << 15 } else { 1 << 31 };
        let operator = self.pick(&["<<", ">>", "'<<'", "'>>'"]);
        binary(format!("({} {operator} {})", value.text, count.text), value, count, move |a, n| {
            ty.wrap(match operator {
                "<<" => a & sign | (a << n) & (sign - 1),
                ">>" => a >> n,
                "'<<'" => a << n,
                _ => (a & (2 * sign - 1)) >> n,
            })
        })
    }

    pub(super) fn bit_range(&mut self, lowest: usize) -> (String, u32, i64) {
        let first = lowest + self.below(16 - lowest);
        let last = first + self.below(16 - first);
        (format!(".<{first}:{last}>"), 15 - last as u32, (1 << (last - first + 1)) - 1)
    }

    fn conversion(&mut self, ty: Type, depth: u32) -> Value {
        let from = self.pick(&self.types.clone());
        let a = self.value(from, depth);
        match (ty, from, self.below(3)) {
            (Type::Int, Type::Int, 0) => self.condition(depth),
            (Type::Int, Type::Int, _) => {
                let (text, shift, mask) = self.bit_range(0);
                unary("(", a, &format!("{text})"), move |a| ty.wrap(a >> shift & mask))
            }
            (Type::Int, Type::Int32, 0) => unary("$HIGH (", a, ")", |a| a >> 16),
            (Type::Int, ..) => unary("$INT (", a, ")", move |a| ty.wrap(a)),
            (Type::Int32, Type::Int, 0) => unary("$DBL (", a, ")", |a| a),
            (Type::Int32, Type::Int, 1) => unary("$UDBL (", a, ")", |a| a & 0xFFFF),
            (Type::Int32, Type::Int, _) => {
                let b = self.value(from, depth);
                binary(format!("({} '*' {})", a.text, b.text), a, b, move |a, b| {
                    ty.wrap((a & 0xFFFF) * (b & 0xFFFF))
                })
            }
            (Type::Fixed, ..) => unary("$FIX (", a, ")", |a| a),
            _ => self.value(ty, depth),
        }
    }

    /// Gives -1 or 0.
    pub(super) fn condition(&mut self, depth: u32) -> Value {
        let inner = depth.saturating_sub(1);
        let ty = self.pick(&self.types.clone());
        match self.below(if depth == 0 { 3 } else { 6 }) {
            0 => unary("(NOT ", self.value(ty, inner), ")", |a| -i64::from(a == 0)),
            3 => unary("(NOT ", self.condition(inner), ")", |a| -i64::from(a == 0)),
            choice @ (4 | 5) => {
                let (a, b, is_or) = (self.condition(inner), self.condition(inner), choice == 4);
                let text = format!("({} {} {})", a.text, if is_or { "OR" } else { "AND" }, b.text);
                piece(text, move |state| {
                    if ((a.run)(state) != 0) == is_or { -i64::from(is_or) } else { (b.run)(state) }
                })
            }
            _ => {
                let (a, b, (text, _, holds)) =
                    (self.value(ty, inner), self.value(ty, inner), self.pick(&RELATIONS));
                let (quote, mask) =
                    if ty == Type::Int && self.one_in(3) { ("'", 0xFFFF) } else { ("", -1) };
                binary(
                    format!("({} {quote}{text}{quote} {})", a.text, b.text),
                    a,
                    b,
                    move |a, b| -holds(a & mask, b & mask),
                )
            }
        }
    }

    /// With no brackets around it.
    pub(super) fn assignment(&mut self, ty: Type, depth: u32) -> Option<Value> {
        let variable = self.variable(|v| value_type(v.ty) == ty && !v.is_counter)?;
        let (place, mut value) = (self.element(&variable, depth), self.value(ty, depth));
        let (bits, shift, mask) = match variable.ty {
            Type::Byte if self.one_in(5) => self.bit_range(8),
            Type::Int if self.one_in(5) => self.bit_range(0),
            _ => (String::new(), 0, -1),
        };
        // The compiler has a short cut for `x := x + y`.
        if self.one_in(3) {
            let ((text, _, does), same) = (self.pick(&ARITHMETIC[..2]), place.run.clone());
            let old = piece(String::new(), move |state| {
                let cell = same(state);
                state.cells[cell]
            });
            value =
                binary(format!("{} {text} {}", place.text, value.text), old, value, move |a, b| {
                    ty.wrap(does(a, b))
                });
        }
        Some(piece(format!("{}{bits} := {}", place.text, value.text), move |state| {
            let cell = (place.run)(state);
            let value = (value.run)(state);
            let merged = state.cells[cell] & !(mask << shift) | (value & mask) << shift;
            state.cells[cell] = variable.ty.wrap(merged);
            value
        }))
    }

    pub(super) fn call(&mut self, result: Option<Type>, depth: u32) -> Option<Value> {
        let usable = |ty| self.types.contains(&value_type(ty));
        let mut fitting = self.procedures.clone();
        fitting.retain(|p| {
            result.is_none_or(|ty| ty == p.result) && p.parameters.iter().all(|v| usable(v.ty))
        });
        let procedure = (!fitting.is_empty()).then(|| self.pick(&fitting))?;
        let mut arguments = Vec::new();
        for formal in &procedure.parameters {
            arguments.push(if formal.is_pointer {
                let fits = |v: &Variable| {
                    v.ty == formal.ty && v.in_system == formal.in_system && !v.is_counter
                };
                let actual = self.variable(fits)?;
                let Piece { text, run } = self.element(&actual, depth / 2);
                piece(text, move |state| run(state) as i64)
            } else {
                unary("", self.value(value_type(formal.ty), depth / 2), "", {
                    let ty = formal.ty;
                    move |a| ty.wrap(a)
                })
            });
        }
        let texts: Vec<&str> = arguments.iter().map(|argument| argument.text.as_str()).collect();
        Some(piece(format!("{} ({})", procedure.name, texts.join(", ")), move |state| {
            let values: Vec<i64> = arguments.iter().map(|argument| (argument.run)(state)).collect();
            for (formal, value) in procedure.parameters.iter().zip(values) {
                state.cells[formal.cell] = value;
            }
            (procedure.body)(state)
        }))
    }
}
