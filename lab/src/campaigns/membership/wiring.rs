//! Which links and nodes are broken, and what clusters that leaves possible.

use std::collections::BTreeSet;

use rand::Rng;

use crate::locks::cluster::Members;

#[derive(Clone, Debug, Default)]
pub struct Wiring {
    pub nodes: usize,
    /// The second does not hear the first.
    cuts: BTreeSet<(usize, usize)>,
    pub dead: BTreeSet<usize>,
}

impl Wiring {
    pub fn whole(nodes: usize) -> Wiring {
        Wiring { nodes, ..Wiring::default() }
    }

    /// Up to three islands, or scattered cuts of which most are one way; and perhaps dead nodes.
    pub fn draw(nodes: usize, random: &mut impl Rng) -> Wiring {
        let islands = [1, 1, 2, 3][random.random_range(0..4)];
        let island: Vec<usize> = (0..nodes).map(|_| random.random_range(0..islands)).collect();
        let odds = if islands == 1 { random.random_range(0.03..0.25) } else { 0.02 };
        let mut wiring = Wiring::whole(nodes);
        for (from, to) in pairs(nodes) {
            if island[from] != island[to] || random.random_bool(odds) {
                wiring.cuts.insert((from, to));
            }
        }
        wiring.dead.extend((0..nodes).filter(|_| random.random_ratio(1, 8)));
        if wiring.parts().is_empty() { Wiring::draw(nodes, random) } else { wiring }
    }

    fn parts(&self) -> BTreeSet<String> {
        let links = self.cuts.iter().map(|(from, to)| format!("link {from}>{to}"));
        links.chain(self.dead.iter().map(|node| format!("node {node}"))).collect()
    }

    /// The commands that turn it into `next`.
    pub fn commands_to(&self, next: &Wiring) -> Vec<String> {
        let (old, new) = (self.parts(), next.parts());
        let failures = new.difference(&old).map(|part| format!("fail {part}"));
        failures.chain(old.difference(&new).map(|part| format!("repair {part}"))).collect()
    }

    /// Every fully connected set of living nodes that is a majority of all.
    pub fn possible_clusters(&self) -> Vec<Members> {
        let is_possible = |set: &Members| {
            2 * set.0.count_ones() as usize > self.nodes
                && self.dead.iter().all(|&node| !set.has(node))
                && self.cuts.iter().all(|&(from, to)| !set.has(from) || !set.has(to))
        };
        (1..=Members::first(self.nodes).0).map(Members).filter(is_possible).collect()
    }
}

fn pairs(nodes: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..nodes).flat_map(move |from| (0..nodes).map(move |to| (from, to))).filter(|(a, b)| a != b)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_in_one_direction_keeps_two_nodes_apart() {
        let wiring = Wiring { nodes: 4, cuts: [(2, 0)].into(), dead: [].into() };
        assert_eq!(wiring.possible_clusters(), [Members(0b1011), Members(0b1110)]);
        assert_eq!(Wiring { dead: [1].into(), ..wiring }.possible_clusters(), []);
    }
}
