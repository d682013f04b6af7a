//! Random statements. Each means the value that it returns, if it returns.

use super::{Generator, MOST_STEPS, Piece, State, Type, Variable, piece};

pub type Statement = Piece<Option<i64>>;

const DEPTH: u32 = 3;

fn simple(text: String, run: impl Fn(&mut State) + 'static) -> Statement {
    piece(text, move |state| {
        run(state);
        None
    })
}

/// Shows each word of a value.
pub fn show(value: Piece<i64>, ty: Type) -> Statement {
    let words = [1, 1, 2, 4][ty as usize];
    simple(
        format!("BEGIN STACK {}; CODE ({}) END", value.text, vec!["SSW"; words].join("; ")),
        move |state| {
            let value = (value.run)(state);
            state.shown.extend((0..words).map(|word| (value >> (16 * word)) as i16));
        },
    )
}

pub fn sequence(statements: Vec<Statement>) -> Statement {
    let texts: Vec<&str> = statements.iter().map(|statement| statement.text.as_str()).collect();
    piece(texts.join(";\n"), move |state| {
        statements.iter().find_map(|statement| {
            state.steps += 1;
            if state.steps >= MOST_STEPS { Some(0) } else { (statement.run)(state) }
        })
    })
}

impl Generator {
    pub(super) fn block(&mut self, most: usize, nesting: u32) -> Statement {
        let Piece { text, run } =
            sequence((0..=self.below(most)).map(|_| self.statement(nesting)).collect());
        Piece { text: format!("BEGIN\n{text}\nEND"), run }
    }

    pub(super) fn return_statement(&mut self) -> Statement {
        let value = self.value(self.result, DEPTH);
        piece(format!("RETURN {}", value.text), move |state| Some((value.run)(state)))
    }

    fn statement(&mut self, nesting: u32) -> Statement {
        let ty = self.pick(&self.types.clone());
        let inner = nesting.saturating_sub(1);
        match self.below(if nesting == 0 { 8 } else { 14 }) {
            0..=3 if let Some(Piece { text, run }) = self.assignment(ty, DEPTH) => {
                simple(text, move |state| _ = run(state))
            }
            4 if let Some(Piece { text, run }) = self.call(None, DEPTH) => {
                simple(format!("CALL {text}"), move |state| _ = run(state))
            }
            5 if let Some(statement) = self.block_move() => statement,
            6 if let Some(statement) = self.repoint() => statement,
            8 => {
                let (test, a, b) =
                    (self.condition(DEPTH), self.block(2, inner), self.block(2, inner));
                let text = format!("IF {} THEN {} ELSE {}", test.text, a.text, b.text);
                piece(
                    text,
                    move |state| {
                        if (test.run)(state) != 0 { (a.run)(state) } else { (b.run)(state) }
                    },
                )
            }
            9 => {
                let test = self.condition(DEPTH);
                let then =
                    if self.one_in(3) { self.return_statement() } else { self.block(2, inner) };
                piece(format!("IF {} THEN {}", test.text, then.text), move |state| {
                    ((test.run)(state) != 0).then(|| (then.run)(state))?
                })
            }
            10 => self.case(inner),
            11..=13 if let Some(counter) = self.free_counters.pop() => {
                self.variables.push(counter.clone());
                let statement = self.repeat(&counter, inner);
                self.variables.pop();
                self.free_counters.push(counter);
                statement
            }
            _ => show(self.value(ty, DEPTH), ty),
        }
    }

    /// A loop whose counter stays within 0 to 3 in its body.
    fn repeat(&mut self, &Variable { ref name, cell, .. }: &Variable, nesting: u32) -> Statement {
        let (first, last, body) =
            (self.below(3) as i64, self.below(4) as i64, self.block(3, nesting));
        let inside = &body.text;
        let (text, turns): (_, Vec<i64>) = match self.below(5) {
            0 | 1 => {
                (format!("FOR {name} := {first} TO {last} DO {inside}"), (first..=last).collect())
            }
            2 => (
                format!("FOR {name} := {last} DOWNTO 0 BY 2 DO {inside}"),
                (0..=last).rev().step_by(2).collect(),
            ),
            3 => (
                format!(
                    "{name} := {first}; WHILE {name} <= {last} DO BEGIN {inside}; {name} := {name} + 1 END"
                ),
                (first..=last).collect(),
            ),
            _ => (
                format!("{name} := {first}; DO {inside} UNTIL ({name} := {name} + 1) > {last}"),
                (first..=last.max(first)).collect(),
            ),
        };
        piece(text, move |state| {
            turns.iter().find_map(|&turn| {
                state.cells[cell] = turn;
                (body.run)(state)
            })
        })
    }

    fn case(&mut self, nesting: u32) -> Statement {
        let (selector, otherwise) = (self.value(Type::Int, DEPTH), self.block(1, nesting));
        let (mut text, mut arms, mut next) = (String::new(), Vec::new(), self.below(4) as i64 - 3);
        for _ in 0..=self.below(5) {
            let (range, arm) = (next..=next + self.below(2) as i64, self.block(1, nesting / 2));
            text += &format!("{}..{} -> {};\n", range.start(), range.end(), arm.text);
            next = range.end() + self.pick(&[1, 1, 1, 2, 40]);
            arms.push((range, arm));
        }
        let text = format!(
            "CASE ({} LAND 7) - 2 OF BEGIN\n{text}OTHERWISE -> {} END",
            selector.text, otherwise.text
        );
        piece(text, move |state| {
            let value = ((selector.run)(state) & 7) - 2;
            (arms
                .iter()
                .find(|(range, _)| range.contains(&value))
                .map_or(&otherwise, |(_, arm)| arm)
                .run)(state)
        })
    }

    /// A whole array whose elements lie side by side.
    fn array(&mut self, wanted: impl Fn(&Variable) -> bool) -> Option<Variable> {
        self.variable(|v| v.low.is_some() && v.field.is_empty() && !v.is_pointer && wanted(v))
    }

    fn block_move(&mut self) -> Option<Statement> {
        let to = self.array(|_| true)?;
        let from = self.array(|v| v.ty == to.ty && v.cell != to.cell)?;
        let count = self.below(4);
        let (a, b) = (self.below(4 - count), self.below(4 - count));
        let (operator, end) =
            if count > 0 && self.one_in(2) { ("'=:'", count - 1) } else { ("':='", 0) };
        let at = |array: &Variable, first: usize| {
            format!("{}[{}]", array.name, array.low.unwrap_or(0) + (first + end) as i64)
        };
        let text = format!("{} {operator} {} FOR {count}", at(&to, a), at(&from, b));
        Some(simple(text, move |state| {
            state.cells.copy_within(from.cell + b..from.cell + b + count, to.cell + a)
        }))
    }

    /// Points a pointer that spans four elements at another array.
    fn repoint(&mut self) -> Option<Statement> {
        let pointer = self.variable(|v| v.is_pointer && v.low.is_some() && v.may_move)?;
        // One that was declared earlier lives as long as the pointer.
        let array = self.array(|v| {
            v.ty == pointer.ty && v.in_system == pointer.in_system && v.cell < pointer.cell
        })?;
        let text = format!("@{} := @{}[{}]", pointer.name, array.name, array.low?);
        Some(simple(text, move |state| state.cells[pointer.cell] = array.cell as i64))
    }
}
