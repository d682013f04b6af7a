//! Seeded random programs must give the same results on the emulator as in an evaluator that shares
//! nothing with the compiler. Each piece of a program is made together with a closure that says what
//! it means.

mod expressions;
mod program;
mod statements;

use std::rc::Rc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use t16_tal::build_text;

use crate::support::shown;

/// The evaluator gives a program up after this many statements.
const MOST_STEPS: u32 = 3000;

#[derive(Clone, Copy, PartialEq)]
enum Type {
    Byte,
    Int,
    Int32,
    Fixed,
}

impl Type {
    /// What a variable of this type keeps of a value.
    fn wrap(self, value: i64) -> i64 {
        match self {
            Type::Byte => value & 0xFF,
            Type::Int => i64::from(value as i16),
            Type::Int32 => i64::from(value as i32),
            Type::Fixed => value,
        }
    }

    fn name(self) -> &'static str {
        ["STRING", "INT", "INT(32)", "FIXED"][self as usize]
    }

    fn constant(self, value: i64) -> String {
        format!("{value}{}", ["", "", "D", "F"][self as usize])
    }
}

/// No procedure calls itself, so every variable can have a cell of its own.
#[derive(Default)]
struct State {
    cells: Vec<i64>,
    shown: Vec<i16>,
    steps: u32,
}

type Meaning<T> = Rc<dyn Fn(&mut State) -> T>;

/// Source text, and what it does.
#[derive(Clone)]
struct Piece<T> {
    text: String,
    run: Meaning<T>,
}

fn piece<T>(text: String, run: impl Fn(&mut State) -> T + 'static) -> Piece<T> {
    Piece { text, run: Rc::new(run) }
}

#[derive(Clone)]
struct Variable {
    name: String,
    /// What follows the index, if it is a field of an array of structures.
    field: String,
    ty: Type,
    /// Its first cell. That of a pointer holds the number of the cell that it points to.
    cell: usize,
    /// The lower bound of an array, which has four elements.
    low: Option<i64>,
    is_pointer: bool,
    /// A pointer that any code which sees it may change.
    may_move: bool,
    in_system: bool,
    /// Only its loop may change it.
    is_counter: bool,
}

#[derive(Clone)]
struct Procedure {
    name: String,
    parameters: Vec<Variable>,
    result: Type,
    body: Meaning<i64>,
}

struct Generator {
    random: ChaCha8Rng,
    cells: Vec<i64>,
    variables: Vec<Variable>,
    /// Those that the code being made may call.
    procedures: Vec<Procedure>,
    free_counters: Vec<Variable>,
    /// The types that its expressions may have.
    types: Vec<Type>,
    result: Type,
    has_system_globals: bool,
}

impl Generator {
    fn below(&mut self, limit: usize) -> usize {
        self.random.random_range(0..limit)
    }

    fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    /// Small, at an edge, or anything.
    fn number(&mut self, ty: Type) -> i64 {
        let number = match self.below(4) {
            0 | 1 => self.random.random_range(-3..=9),
            2 => self.pick(&[255, 256, -256, -257, 0x7FFF, -0x8000, 0xFF00, 0x0FFF, 0x10000]),
            _ => self.random.random::<i64>() >> 1,
        };
        ty.wrap(number)
    }
}

/// The source of a program, and what it should show. There is none if it would run too long.
pub fn program(seed: u64) -> Option<(String, Vec<i16>)> {
    let mut generator = Generator {
        random: ChaCha8Rng::seed_from_u64(seed),
        cells: Vec::new(),
        variables: Vec::new(),
        procedures: Vec::new(),
        free_counters: Vec::new(),
        types: Vec::new(),
        result: Type::Int,
        has_system_globals: false,
    };
    let Piece { text, run } = generator.program();
    let mut state = State { cells: generator.cells, ..State::default() };
    run(&mut state);
    (state.steps < MOST_STEPS).then_some((text, state.shown))
}

/// `TAL_SEEDS=100000` runs more.
#[test]
fn random_programs_agree_with_the_evaluator() {
    let seeds = std::env::var("TAL_SEEDS").map_or(400, |count| count.parse().unwrap());
    let mut compared = 0;
    for (seed, (source, wanted)) in (0..seeds).filter_map(|seed| Some((seed, program(seed)?))) {
        let built = build_text("random.tal", &source)
            .unwrap_or_else(|why| panic!("{source}\nseed {seed}:\n{why}"));
        let got = shown(built.image).unwrap_or_else(|why| panic!("{source}\nseed {seed}: {why}"));
        assert!(got == wanted, "{source}\nseed {seed}:\nexpected {wanted:?}\n   shown {got:?}");
        compared += 1;
    }
    assert!(compared * 10 >= seeds * 9, "only {compared} programs ended in time");
}
