//! The members of `$SHARE`, as the host reads them from the drives.

use std::collections::{BTreeMap, BTreeSet};

use t16_emu::channel::Drive;
use t16_emu::{Machine, MachineConfig, Node};
use t16_volume::{Disc, Volume};

use super::ledger::{GARBLED, Ledger};

const SHARE: &[u8; 8] = b"$SHARE  ";
pub const NO_SHARE: &str = "the campaign needs a machine with the shadow set $SHARE";
/// A copy of so many takes a few seconds.
const BLOCKS: u16 = 520;

/// The words of the label that give the members' states, and whether they may differ.
const UNREST: std::ops::Range<usize> = 20..23;

pub fn members(machine: &Machine) -> Vec<&Drive> {
    machine.drives().map(|it| it.1).filter(|it| it.name.volume.bytes() == *SHARE).collect()
}

fn members_mut(machine: &mut Machine) -> impl Iterator<Item = &mut Drive> {
    machine.drives_mut().map(|it| it.1).filter(|it| it.name.volume.bytes() == *SHARE)
}

pub fn shrink(config: &mut MachineConfig) {
    let served = config.nodes.iter_mut().flat_map(|node| &mut node.served);
    served.filter(|it| it.volume.name.bytes() == *SHARE).for_each(|it| it.volume.pages = BLOCKS);
}

pub fn watch(machine: &mut Machine) -> Result<(), String> {
    members_mut(machine).for_each(|drive| drive.writes.enable());
    let is_shadowed = members(machine).len() == 2;
    is_shadowed.then_some(()).ok_or(NO_SHARE.into())
}

/// As the host reads it from the drives.
pub fn read(machine: &Machine) -> Result<Volume, String> {
    let members = members(machine);
    let half = |is_mirror| members.iter().find(|it| it.name.is_mirror == is_mirror);
    Volume::open([false, true].map(|is_mirror| half(is_mirror).map(|drive| Disc::of(drive))))
}

/// Whether both labels say that both members are up and equal.
pub fn are_at_rest(machine: &Machine) -> bool {
    members(machine).iter().all(|drive| drive.page(0)[UNREST] == [0; 3])
}

/// The node that has the drives.
pub fn server(machine: &Machine) -> usize {
    let has_share = |node: &Node| node.drives().any(|it| it.name.volume.bytes() == *SHARE);
    machine.nodes.iter().position(has_share).unwrap_or_default()
}

/// The first block after the label in which the members differ.
pub fn difference(machine: &Machine) -> Option<u16> {
    let members = members(machine);
    (1..BLOCKS).find(|&block| members[0].page(block) != members[1].page(block))
}

fn serial_in(block: u16, words: &[u16]) -> u16 {
    let is_whole = words[2..] == words[..words.len() - 2];
    if is_whole && (words[0] == block || words[..2] == [0, 0]) { words[1] } else { GARBLED }
}

pub fn audit(machine: &Machine, ledger: &Ledger) -> Result<(), String> {
    if let Some(block) = difference(machine) {
        return Err(format!(
            "the members differ in block {block}, and their labels say that they do not"
        ));
    }
    let first = members(machine)[0];
    ledger.audit(|block| serial_in(block, first.page(block)))
}

/// The order in which writes first reach a drive.
#[derive(Default)]
pub struct Arrivals {
    /// The serial numbers of each client.
    arrived: BTreeMap<usize, BTreeSet<u16>>,
    pub copied_blocks: u64,
}

impl Arrivals {
    /// No write may arrive after a later one of its client. A drive that is being copied gets blocks
    /// in any order, so the one that has had the most new writes is judged.
    pub fn follow(&mut self, machine: &mut Machine, ledger: &Ledger) -> Result<(), String> {
        let mut lists: Vec<Vec<(usize, u16)>> = Vec::new();
        for drive in members_mut(machine) {
            let mut new = Vec::new();
            for write in drive.writes.take().filter(|it| it.page != 0) {
                let Some(client) = ledger.writer_of(write.page) else {
                    self.copied_blocks += 1;
                    continue;
                };
                let serial = serial_in(write.page, &write.words);
                let is_old = self.arrived.get(&client).is_some_and(|it| it.contains(&serial));
                if serial != 0 && !is_old && !new.contains(&(client, serial)) {
                    new.push((client, serial));
                }
            }
            lists.push(new);
        }
        let longest = lists.iter().map(Vec::len).max().unwrap_or(0);
        let mut verdicts = lists.iter().filter(|it| it.len() == longest).map(|it| self.check(it));
        let verdict = verdicts.clone().find(Result::is_ok).or_else(|| verdicts.next());
        for (client, serial) in lists.into_iter().flatten() {
            self.arrived.entry(client).or_default().insert(serial);
        }
        verdict.unwrap_or(Ok(()))
    }

    fn check(&self, new: &[(usize, u16)]) -> Result<(), String> {
        let mut latest = BTreeMap::new();
        for &(client, serial) in new {
            let before = self.arrived.get(&client).and_then(|it| it.last()).copied();
            if let Some(later) = latest.insert(client, serial).or(before).filter(|&it| it > serial)
            {
                return Err(format!(
                    "write {serial} of client {client} reached the drives after its write {later}"
                ));
            }
        }
        Ok(())
    }
}
