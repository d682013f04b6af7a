//! The records of guest-os/programs/lockload.tal.

use super::ledger::{Stamp, Step, WorkerId};
use crate::locks::{Mode, Status};

/// What a worker gives for a value block whose words are not all of one stamp.
const TORN: Stamp = Stamp { worker: u16::MAX, count: u16::MAX };

/// None for another program's record.
pub fn parse(words: &[u16]) -> Option<(WorkerId, Step)> {
    let (&[kind, worker, first, second, third], block) = words.split_first_chunk()?;
    let (pairs, _) = block.as_chunks::<2>();
    let stamp = pairs.first().map(|first @ &[worker, count]| {
        if pairs.iter().all(|pair| pair == first) { Stamp { worker, count } } else { TORN }
    });
    let step = match kind {
        30 => Step::Alive,
        31 => {
            Step::Asking { resource: first, mode: Mode(second), no_queue: third != 0, write: stamp }
        }
        32 => Step::Returned(Status(first)),
        33 => Step::Cancelling,
        34 => Step::Completed { status: Status(first), read: stamp },
        35 => Step::Releasing { resource: first, write: stamp },
        36 => Step::Blocking(first),
        37 => Step::Camping,
        38 => Step::Leaving,
        _ => return None,
    };
    Some((worker, step))
}
