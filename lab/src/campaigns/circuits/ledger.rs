//! What the two ends of each connection have recorded, and whether it agrees.

use std::collections::BTreeMap;

// The records of guest-os/programs/scaload.tal.
const OPENED: u16 = 0;
const SENT: u16 = 1;
const RECEIVED: u16 = 2;
const CLOSED: u16 = 3;
const MOVED: u16 = 4;
const STALE: u16 = 5;
const FORGOTTEN: u16 = 6;
const ENDED: u16 = 7;

const BAD_BUFFER: u16 = 252;
/// What a call gets if the connection has closed, or if `$SCA` has restarted.
const CUT_OFF: [u16; 2] = [251, 60];

#[derive(Default)]
struct End {
    /// Known once it has opened.
    node: Option<usize>,
    is_closed: bool,
    /// The sum of each message.
    sent: Vec<u16>,
    received: Vec<u16>,
}

pub struct Ledger {
    may_break: bool,
    /// By label.
    connections: BTreeMap<u16, [End; 2]>,
    has_ended: Vec<bool>,
    pub operations: u64,
}

impl Ledger {
    pub fn new(nodes: usize, may_break: bool) -> Ledger {
        Ledger {
            may_break,
            connections: BTreeMap::new(),
            has_ended: vec![false; nodes],
            operations: 0,
        }
    }

    pub fn is_complete(&self) -> bool {
        self.has_ended.iter().all(|&it| it)
    }

    pub fn add(&mut self, node: usize, record: [u16; 5]) -> Result<(), String> {
        let [kind, label, side, first, second] = record;
        if kind == ENDED {
            self.has_ended[node] = true;
            return Ok(());
        } else if kind == FORGOTTEN {
            let ends = self.connections.values_mut().flatten();
            ends.filter(|end| end.node == Some(node)).for_each(|end| end.is_closed = true);
            return self.excuse(format!("$SCA restarted on node {node}"));
        }
        self.operations += u64::from([SENT, MOVED, STALE].contains(&kind));
        let end = &mut self.connections.entry(label).or_default()[usize::from(side & 1)];
        let place = format!("connection {label:#x} of node {node}");
        match kind {
            OPENED => end.node = Some(node),
            SENT => end.sent.push(second),
            RECEIVED if end.is_closed => {
                return Err(format!("{place} got a message after it closed"));
            }
            RECEIVED if usize::from(first) == end.received.len() => end.received.push(second),
            RECEIVED => {
                return Err(format!(
                    "{place} got message {first}, when {} was due",
                    end.received.len()
                ));
            }
            CLOSED => {
                end.is_closed = true;
                return self.excuse(format!("{place} closed, with reason {first}"));
            }
            MOVED if second != 0 => return Err(format!("{place} read back {second} wrong words")),
            MOVED if first == 0 => {}
            STALE if first == 0 => return Err(format!("{place} used a stale key")),
            STALE if first == BAD_BUFFER => {}
            // After a restart the SYSAP's own buffer is unknown too.
            MOVED | STALE if CUT_OFF.contains(&first) || first == BAD_BUFFER => {
                return self.excuse(format!("{place} could not move a block: error {first}"));
            }
            _ => return Err(format!("{place} recorded {record:?}")),
        }
        Ok(())
    }

    fn excuse(&self, what: String) -> Result<(), String> {
        if self.may_break {
            Ok(())
        } else {
            Err(format!("{what}, though no fault should break a circuit"))
        }
    }

    /// The rules that hold once all is quiet.
    pub fn settle(&self) -> Result<(), String> {
        let mut joined = Vec::new();
        for (label, [one, other]) in &self.connections {
            let is_open = |end: &End| end.node.is_some() && !end.is_closed;
            if is_open(one) != is_open(other) {
                return Err(format!("connection {label:#x} is open at one end only"));
            }
            for (from, to) in [(one, other), (other, one)] {
                // A send that a restart interrupted may have gone without being recorded.
                let unrecorded = usize::from(from.is_closed);
                if to.received.len() > from.sent.len() + unrecorded
                    || to.received.iter().zip(&from.sent).any(|(got, sent)| got != sent)
                {
                    return Err(format!(
                        "connection {label:#x} delivered a message that was not sent"
                    ));
                } else if is_open(from) && to.received.len() < from.sent.len() {
                    let number = to.received.len();
                    return Err(format!(
                        "connection {label:#x} is open, but lost message {number}"
                    ));
                }
            }
            joined.extend(is_open(one).then_some((one.node, other.node)));
        }
        let nodes = self.has_ended.len();
        let mut pairs = (0..nodes).flat_map(|high| (0..high).map(move |low| (low, high)));
        match pairs.find(|&(low, high)| !joined.contains(&(Some(low), Some(high)))) {
            Some((low, high)) => {
                Err(format!("nodes {low} and {high} have no connection at the end"))
            }
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Node 1 has called node 0, and sent it two messages. Then come these records of node 0.
    fn verdict(may_break: bool, records: &[[u16; 3]]) -> Result<(), String> {
        let mut ledger = Ledger::new(2, may_break);
        ledger.add(0, [OPENED, 1, 0, 1, 0])?;
        for [kind, first, second] in [[OPENED, 0, 0], [SENT, 0, 10], [SENT, 1, 11]] {
            ledger.add(1, [kind, 1, 1, first, second])?;
        }
        for &[kind, first, second] in records {
            ledger.add(0, [kind, 1, 0, first, second])?;
        }
        ledger.settle()
    }

    #[test]
    fn each_broken_rule_is_named() {
        let (first, second) = ([RECEIVED, 0, 10], [RECEIVED, 1, 11]);
        assert_eq!(verdict(false, &[first, second, [STALE, BAD_BUFFER, 0]]), Ok(()));
        let cases: [(bool, &[[u16; 3]], &str); 8] = [
            (true, &[first], "lost message 1"),
            (true, &[first, first], "when 1 was due"),
            (true, &[second], "when 0 was due"),
            (true, &[first, [RECEIVED, 1, 12]], "was not sent"),
            (true, &[first, [CLOSED, 50, 0]], "open at one end only"),
            (false, &[[CLOSED, 50, 0]], "no fault should break"),
            (true, &[[STALE, 0, 0]], "stale key"),
            (true, &[[MOVED, 0, 3]], "3 wrong words"),
        ];
        for (may_break, records, complaint) in cases {
            let cause = verdict(may_break, records).unwrap_err();
            assert!(cause.contains(complaint), "{cause}");
        }
    }
}
