//! What the connection managers' records must show.

use std::collections::BTreeMap;

use t16_emu::Time;

use crate::campaigns::locks::quorum::FIRST_LOCK_STEP;
use crate::locks::cluster::{Bulletin, Members, Stage};

/// A tenth of the reconnect interval, less the rounding of a record's ticks.
const MARGIN: Time = Time::from_ms(980);

/// One incarnation of a node.
#[derive(Clone, Default)]
struct Life {
    may_hold_locks: bool,
    /// A cluster that has gone to work without it since.
    left_out_of: Option<Members>,
    /// When it last lost quorum.
    stopped: Option<Time>,
}

pub struct Rules {
    lives: Vec<Life>,
    /// For each transition and its members, the last step that each node has begun.
    steps: BTreeMap<(u16, u16), BTreeMap<usize, u16>>,
}

impl Rules {
    /// Of a cluster that has formed.
    pub fn new(nodes: usize) -> Rules {
        let life = Life { may_hold_locks: true, ..Life::default() };
        Rules { lives: vec![life; nodes], steps: BTreeMap::new() }
    }

    pub fn transitions(&self) -> usize {
        self.steps.len()
    }

    pub fn follow(&mut self, time: Time, node: usize, bulletin: Bulletin) -> Result<(), String> {
        let Bulletin { stage, transition, members } = bulletin;
        let nodes = self.lives.len();
        let life = &mut self.lives[node];
        match stage {
            Stage::Started => *life = Life::default(),
            Stage::Committed => {
                self.steps.entry((transition, members.0)).or_default().insert(node, 0);
            }
            Stage::Step(step) => {
                self.keep_time(node, step, bulletin)?;
                if step >= FIRST_LOCK_STEP {
                    self.leave_out(time, members)?;
                }
            }
            Stage::QuorumLost(ago) => life.stopped = Some(time - ago),
            Stage::QuorumGained => {
                life.may_hold_locks = true;
                if let Some(others) = life.left_out_of {
                    return Err(format!(
                        "node {node} went on, though {others} had worked without it"
                    ));
                } else if 2 * members.0.count_ones() as usize <= nodes {
                    return Err(format!("node {node} has quorum among only {members}"));
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn keep_time(&mut self, node: usize, step: u16, bulletin: Bulletin) -> Result<(), String> {
        let members = bulletin.members;
        let steps = self.steps.entry((bulletin.transition, members.0)).or_default();
        steps.insert(node, step);
        let is_behind = |other: &usize| steps.get(other).is_none_or(|&last| last + 1 < step);
        match (0..self.lives.len()).filter(|&other| members.has(other)).find(is_behind) {
            Some(other) => Err(format!(
                "node {node} began step {step} of {members} too far ahead of node {other}"
            )),
            None => Ok(()),
        }
    }

    fn leave_out(&mut self, time: Time, members: Members) -> Result<(), String> {
        for (node, life) in self.lives.iter_mut().enumerate() {
            if life.may_hold_locks && !members.has(node) {
                life.left_out_of.get_or_insert(members);
                if let Some(stopped) = life.stopped.filter(|&stopped| time < stopped + MARGIN) {
                    return Err(format!(
                        "{members} went to work with no margin: node {node} stopped at {stopped}"
                    ));
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdict(history: &[(usize, Stage)]) -> Result<(), String> {
        let mut rules = Rules::new(3);
        history.iter().try_for_each(|&(node, stage)| {
            rules.follow(
                Time::from_ms(9_000),
                node,
                Bulletin { stage, transition: 2, members: Members(0b011) },
            )
        })
    }

    #[test]
    fn steps_keep_time_and_a_removed_node_must_restart() {
        use Stage::*;
        let removal = [(0, Committed), (1, Committed), (0, Step(1)), (1, Step(1)), (0, Step(2))];
        let then = |more: &[_]| verdict(&[&removal, more].concat());
        assert_eq!(then(&[(2, Started), (2, QuorumGained)]), Ok(()));
        assert!(then(&[(2, QuorumGained)]).unwrap_err().contains("had worked without it"));
        assert!(then(&[(0, Step(3))]).unwrap_err().contains("too far ahead of node 1"));
        assert!(verdict(&[(0, Committed), (0, Step(1))]).is_err());
        let after = |ms| verdict(&[&[(2, QuorumLost(Time::from_ms(ms)))], &removal[..]].concat());
        assert!(after(1_000).is_ok() && after(900).unwrap_err().contains("no margin"));
    }
}
