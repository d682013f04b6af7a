//! The rule that at most one side has quorum: when a cluster grants locks anew, every node that it
//! has left out has stopped work.

use t16_emu::{CpuId, Time};

use crate::campaigns::Violation;
use crate::locks::cluster::{Bulletin, Members, Stage, Standing};

/// The steps of a rebuild from this one are the lock manager's.
pub const FIRST_LOCK_STEP: u16 = 2;
/// A node's kernel stops work by the clock. Its connection manager may say so this much later.
const LATENESS: Time = Time::from_ms(1_000);

#[derive(Clone, Copy, Default)]
pub struct Node {
    pub standing: Standing,
    /// Where its connection manager runs, unless it is rebooting.
    pub manager: Option<CpuId>,
    /// When another node went to work without it, and with what members.
    left_out: Option<(Time, usize, Members)>,
    /// Its manager's CPU had no power at the last check.
    was_dark: bool,
}

pub struct Roll {
    pub nodes: Vec<Node>,
    pub violation: Option<Violation>,
}

impl Roll {
    /// Of a cluster that has formed, with each manager in CPU 0.
    pub fn new(nodes: usize) -> Roll {
        let standing =
            Standing { members: Members::first(nodes), has_quorum: true, is_rebuilt: true };
        let manager = |node| Some(CpuId { node, cpu: 0 });
        let node = |node| Node { standing, manager: manager(node), ..Node::default() };
        Roll { nodes: (0..nodes).map(node).collect(), violation: None }
    }

    pub fn is_whole(&self) -> bool {
        self.nodes.iter().all(|node| node.standing.is_whole(self.nodes.len()))
    }

    pub fn is_rebuilding(&self) -> bool {
        self.nodes.iter().any(|node| node.standing.has_quorum && !node.standing.is_rebuilt)
    }

    pub fn follow(&mut self, time: Time, cpu: CpuId, bulletin: Bulletin) {
        let Some(node) = self.nodes.get_mut(cpu.node) else { return };
        // Of two halves that have been parted, the later to start has taken the port.
        if node.manager != Some(cpu) && !matches!(bulletin.stage, Stage::Started | Stage::Rebooting)
        {
            return;
        }
        node.standing.follow(bulletin);
        node.manager = (bulletin.stage != Stage::Rebooting).then_some(cpu);
        let Standing { members, has_quorum, is_rebuilt } = node.standing;
        match bulletin.stage {
            Stage::Started if node.was_dark => node.left_out = None,
            Stage::QuorumLost(ago) => drop(node.left_out.take_if(|it| time <= it.0 + ago)),
            Stage::Step(step) if step >= FIRST_LOCK_STEP && has_quorum => {
                self.leave_out(time, cpu.node, members)
            }
            Stage::QuorumGained if is_rebuilt => self.leave_out(time, cpu.node, members),
            _ => {}
        }
    }

    fn leave_out(&mut self, time: Time, by: usize, members: Members) {
        for (number, node) in self.nodes.iter_mut().enumerate() {
            if node.standing.has_quorum && !members.has(number) {
                node.left_out.get_or_insert((time, by, members));
            }
        }
    }

    /// Its manager's CPU has stopped.
    pub fn lose(&mut self, node: usize) {
        self.nodes[node].standing = Standing::default();
    }

    /// A CPU with no power does no work, and cannot say so.
    pub fn check(&mut self, now: Time, is_dark: impl Fn(CpuId) -> bool) {
        for (number, node) in self.nodes.iter_mut().enumerate() {
            let is_dark = node.manager.is_some_and(&is_dark);
            node.was_dark = is_dark;
            if let Some((time, by, members)) =
                node.left_out.take_if(|it| is_dark || now >= it.0 + LATENESS)
                && !is_dark
            {
                let cause =
                    format!("node {by} had quorum among {members}, while node {number} had it too");
                self.violation.get_or_insert(Violation { time, cause });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Nodes 0 and 1 go to work without node 2 at 20 s.
    fn is_broken(node_2: Option<(u64, u64)>) -> bool {
        let mut roll = Roll::new(3);
        let mut bulletins = vec![(10_000, 0, Stage::Committed), (20_000, 0, Stage::Step(2))];
        bulletins.extend(node_2.map(|(ms, ago)| (ms, 2, Stage::QuorumLost(Time::from_ms(ago)))));
        bulletins.sort_by_key(|&(ms, ..)| ms);
        for (ms, node, stage) in bulletins {
            let bulletin = Bulletin { stage, transition: 2, members: Members(0b011) };
            roll.follow(Time::from_ms(ms), CpuId { node, cpu: 0 }, bulletin);
        }
        roll.check(Time::from_ms(30_000), |_| false);
        roll.violation.is_some()
    }

    #[test]
    fn a_manager_with_no_power_is_excused_though_its_backup_starts_before_the_next_check() {
        for was_dark in [false, true] {
            let mut roll = Roll::new(3);
            roll.check(Time::ZERO, |cpu| was_dark && cpu.node == 2);
            for (node, cpu, stage) in
                [(0, 0, Stage::Committed), (0, 0, Stage::Step(2)), (2, 1, Stage::Started)]
            {
                let bulletin = Bulletin { stage, transition: 2, members: Members(0b011) };
                roll.follow(Time::from_ms(10), CpuId { node, cpu }, bulletin);
            }
            roll.check(Time::from_ms(30_000), |_| false);
            assert_eq!(roll.violation.is_none(), was_dark);
        }
    }

    #[test]
    fn the_minority_must_have_stopped_first() {
        assert!(!is_broken(Some((19_000, 0))) && !is_broken(Some((20_500, 600))));
        assert!(is_broken(None) && is_broken(Some((20_500, 0))));
    }
}
