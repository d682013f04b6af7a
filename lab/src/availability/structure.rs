//! Which sets of working elements give service: a reliability block diagram in which an element may
//! stand in several places.

use std::collections::HashMap;

/// An element, or a combination of earlier blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block(usize);

enum Gate {
    Element(usize),
    /// It works if the weights of its working inputs add up to so much.
    Threshold(u32, Vec<(Block, u32)>),
}

#[derive(Default)]
pub struct Structure {
    gates: Vec<Gate>,
    elements: usize,
}

impl Structure {
    /// Elements are numbered as they are added.
    pub fn element(&mut self) -> Block {
        self.elements += 1;
        self.add(Gate::Element(self.elements - 1))
    }

    pub fn weighted(&mut self, least: u32, inputs: Vec<(Block, u32)>) -> Block {
        self.add(Gate::Threshold(least, inputs))
    }

    pub fn at_least(&mut self, least: usize, inputs: &[Block]) -> Block {
        self.weighted(least as u32, inputs.iter().map(|&input| (input, 1)).collect())
    }

    pub fn series(&mut self, inputs: &[Block]) -> Block {
        self.at_least(inputs.len(), inputs)
    }

    pub fn parallel(&mut self, inputs: &[Block]) -> Block {
        self.at_least(1, inputs)
    }

    fn add(&mut self, gate: Gate) -> Block {
        self.gates.push(gate);
        Block(self.gates.len() - 1)
    }

    pub fn works(&self, block: Block, is_down: &impl Fn(usize) -> bool) -> bool {
        match &self.gates[block.0] {
            Gate::Element(element) => !is_down(*element),
            Gate::Threshold(least, inputs) => {
                let working = inputs.iter().filter(|(input, _)| self.works(*input, is_down));
                working.map(|(_, weight)| weight).sum::<u32>() >= *least
            }
        }
    }

    pub fn formula(&self, block: Block) -> Formula {
        let mut builder = Builder { choices: vec![Choice::END; 2], ..Builder::default() };
        let mut built: Vec<usize> = Vec::new();
        for gate in &self.gates[..=block.0] {
            built.push(match gate {
                &Gate::Element(element) => builder.choice(Choice { element, up: UP, down: DOWN }),
                Gate::Threshold(least, inputs) => {
                    let inputs: Vec<_> = inputs.iter().map(|it| (built[it.0.0], it.1)).collect();
                    builder.threshold(*least, &inputs, &mut HashMap::new())
                }
            });
        }
        Formula { root: built[block.0], choices: builder.choices }
    }
}

/// A block's unavailability as a nested sum of products, in which no product names an element twice.
/// It is a binary decision diagram. For series and parallel blocks it is the textbook's formula.
pub struct Formula {
    /// Each after those that it leads to.
    choices: Vec<Choice>,
    root: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Choice {
    element: usize,
    up: usize,
    down: usize,
}

/// The first two choices are the outcomes.
const DOWN: usize = 0;
const UP: usize = 1;

impl Choice {
    const END: Choice = Choice { element: usize::MAX, up: UP, down: DOWN };
}

impl Formula {
    /// From that of each element. Elements fail independently.
    pub fn unavailability(&self, of_element: impl Fn(usize) -> f64) -> f64 {
        let mut values = vec![1.0, 0.0];
        for &Choice { element, up, down } in &self.choices[2..] {
            let chance = of_element(element);
            values.push(chance * values[down] + (1.0 - chance) * values[up]);
        }
        values[self.root]
    }
}

#[derive(Default)]
struct Builder {
    choices: Vec<Choice>,
    numbers: HashMap<Choice, usize>,
    selections: HashMap<[usize; 3], usize>,
}

impl Builder {
    fn choice(&mut self, choice: Choice) -> usize {
        if choice.up == choice.down {
            return choice.up;
        }
        *self.numbers.entry(choice).or_insert_with(|| {
            self.choices.push(choice);
            self.choices.len() - 1
        })
    }

    /// If the first works, the second; and otherwise the third.
    fn select(&mut self, parts: [usize; 3]) -> usize {
        match parts {
            [UP, only, _] | [DOWN, _, only] | [only, UP, DOWN] => return only,
            [_, one, other] if one == other => return one,
            _ => {}
        }
        if let Some(&known) = self.selections.get(&parts) {
            return known;
        }
        let element = parts.iter().map(|&it| self.choices[it].element).min().unwrap_or_default();
        let [up, down] = [true, false].map(|is_up| {
            self.select(parts.map(|part| match self.choices[part] {
                choice if choice.element != element => part,
                choice if is_up => choice.up,
                choice => choice.down,
            }))
        });
        let selection = self.choice(Choice { element, up, down });
        self.selections.insert(parts, selection);
        selection
    }

    fn threshold(
        &mut self,
        least: u32,
        inputs: &[(usize, u32)],
        known: &mut HashMap<(u32, usize), usize>,
    ) -> usize {
        if least == 0 {
            return UP;
        } else if inputs.iter().map(|input| input.1).sum::<u32>() < least {
            return DOWN;
        } else if let Some(&found) = known.get(&(least, inputs.len())) {
            return found;
        }
        let ((first, weight), rest) = (inputs[0], &inputs[1..]);
        let with = self.threshold(least.saturating_sub(weight), rest, known);
        let without = self.threshold(least, rest, known);
        let found = self.select([first, with, without]);
        known.insert((least, inputs.len()), found);
        found
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;
    use t16_emu::random::stream;

    use super::*;

    #[test]
    fn the_formula_is_the_sum_over_all_states() {
        const ELEMENTS: usize = 7;
        for seed in 0..200 {
            let (mut structure, random) = (Structure::default(), &mut stream(seed, "test", 0));
            let mut blocks: Vec<Block> = (0..ELEMENTS).map(|_| structure.element()).collect();
            for _ in 0..6 {
                let mut input =
                    || (blocks[random.random_range(0..blocks.len())], random.random_range(0..4));
                let inputs = vec![input(), input(), input(), input()];
                blocks.push(structure.weighted(random.random_range(1..6), inputs));
            }
            let (top, chances) =
                (blocks[blocks.len() - 1], [(); ELEMENTS].map(|()| random.random::<f64>()));
            let is_down = |state: u32, element: usize| state >> element & 1 != 0;
            let chance = |state| {
                let each = |at| if is_down(state, at) { chances[at] } else { 1.0 - chances[at] };
                (0..ELEMENTS).map(each).product::<f64>()
            };
            let failed =
                (0..1 << ELEMENTS).filter(|&state| !structure.works(top, &|at| is_down(state, at)));
            let found = structure.formula(top).unavailability(|at| chances[at]);
            assert!((found - failed.map(chance).sum::<f64>()).abs() < 1e-12, "seed {seed}");
        }
    }
}
