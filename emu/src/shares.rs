//! Which host thread has which node. It changes only how soon a run ends, never the state.
//!
//! The threads keep in step, so all go at the pace of the one with most to do. Nodes differ in their
//! work, and a host's cores in their speed, so the shares follow what the last runs took.

use std::time::Duration;

/// Shares are reviewed after so much work, which is long beside the cost of moving a node's cache lines.
const REVIEW_AFTER: Duration = Duration::from_millis(10);
/// A node moves only if the slowest thread's time would fall to this part.
const WORTH_A_MOVE: f64 = 0.95;

pub(crate) struct Shares {
    /// The thread of each node.
    owners: Vec<usize>,
    /// Since the last review: each node's instructions, and each thread's time but for its waits.
    work: Vec<u64>,
    busy: Vec<Duration>,
}

impl Shares {
    pub fn even(nodes: usize, threads: usize) -> Shares {
        Shares {
            owners: (0..nodes).map(|node| node % threads).collect(),
            work: vec![0; nodes],
            busy: vec![Duration::ZERO; threads],
        }
    }

    pub fn are_for(&self, nodes: usize, threads: usize) -> bool {
        (self.owners.len(), self.busy.len()) == (nodes, threads)
    }

    pub fn owner(&self, node: usize) -> usize {
        self.owners[node]
    }

    /// Takes note of a run, and may move a node. No thread is left without one.
    pub fn note(&mut self, work: impl Iterator<Item = u64>, busy: &[Duration]) {
        self.work.iter_mut().zip(work).for_each(|(sum, more)| *sum += more);
        self.busy.iter_mut().zip(busy).for_each(|(sum, more)| *sum += *more);
        if self.busy.iter().any(|&busy| busy >= REVIEW_AFTER) {
            if let Some((node, thread)) = self.best_move() {
                self.owners[node] = thread;
            }
            self.work.fill(0);
            self.busy.fill(Duration::ZERO);
        }
    }

    fn best_move(&self) -> Option<(usize, usize)> {
        let threads = || 0..self.busy.len();
        let from = threads().max_by_key(|&thread| self.busy[thread])?;
        let to = threads().min_by_key(|&thread| self.busy[thread])?;
        let nodes = |thread| (0..self.owners.len()).filter(move |&it| self.owners[it] == thread);
        let busy = |thread: usize| self.busy[thread].as_secs_f64();
        let pace =
            |thread| busy(thread) / nodes(thread).map(|it| self.work[it] as f64).sum::<f64>();
        // A thread with little work spends its time on other things, so its pace says little.
        let (old_pace, new_pace) = (pace(from), pace(to).min(pace(from)));
        let slowest_after = |node: usize| {
            let work = self.work[node] as f64;
            (busy(from) - work * old_pace).max(busy(to) + work * new_pace)
        };
        let node = nodes(from).min_by(|&a, &b| slowest_after(a).total_cmp(&slowest_after(b)))?;
        let is_worth_it = slowest_after(node) < WORTH_A_MOVE * busy(from);
        (is_worth_it && nodes(from).count() > 1).then_some((node, to))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The work of each thread in the end, when a unit takes it so many milliseconds.
    fn settled(work: &[u64], paces: [u64; 2]) -> [u64; 2] {
        let mut shares = Shares::even(work.len(), 2);
        let loads = |shares: &Shares| {
            let of = |thread| (0..work.len()).filter(move |&node| shares.owner(node) == thread);
            [0, 1].map(|thread| of(thread).map(|node| work[node]).sum::<u64>())
        };
        for _ in 0..9 {
            let busy = [0, 1].map(|it| Duration::from_millis(loads(&shares)[it] * paces[it]));
            shares.note(work.iter().copied(), &busy);
        }
        loads(&shares)
    }

    #[test]
    fn shares_follow_the_work_and_the_cores() {
        assert_eq!(settled(&[10; 8], [1, 1]), [40, 40]);
        assert_eq!(settled(&[10; 8], [3, 5]), [50, 30]);
        assert_eq!(settled(&[10, 0, 10, 0], [1, 1]), [10, 10]);
        assert_eq!(settled(&[10, 10], [1, 9]), [10, 10]);
    }
}
