//! The four moments of a Guardian message, found from landmarks in the kernel.

use t16_emu::CpuId;
use t16_isa::Image;

use crate::guardian::Landmark;
use crate::inspect::{Scope, View};
use crate::syntax::Expression;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Requested,
    Queued,
    Answered,
    Completed,
}

/// Each of these procedures has the LCB of its own end as its parameter `lcb`.
const PROCEDURES: [(&str, Stage); 5] = [
    ("link^locally", Stage::Requested),
    ("link^remotely", Stage::Requested),
    ("queue^request", Stage::Queued),
    ("write^link", Stage::Answered),
    ("complete^request", Stage::Completed),
];

pub fn landmarks(image: &Image) -> Vec<(Landmark, Stage)> {
    let of_kernel = |(name, stage)| {
        let found = Landmark::bodies(image, name).into_iter().find(|it| it.program.is_none());
        found.map(|landmark| (landmark, stage))
    };
    PROCEDURES.into_iter().filter_map(of_kernel).collect()
}

pub struct Moment {
    pub stage: Stage,
    /// The requester's CPU and LCB, which tell the message from every other in progress.
    pub message: (CpuId, u16),
    /// The process at the other end.
    pub other: u16,
    pub bytes: u16,
}

impl Moment {
    pub fn at(stage: Stage, id: CpuId, view: View) -> Result<Moment, String> {
        let lcb = Scope::innermost(view).place(&Expression::Name("lcb".into()))?;
        let field = |name| lcb.field(view, name)?.read(view).map(|word| word as u16);
        let other = field("other^pid")?;
        let message = match stage {
            Stage::Requested | Stage::Completed => (id, lcb.tal_address()?.1 as u16),
            Stage::Queued | Stage::Answered => {
                (CpuId { cpu: usize::from(other >> 8), ..id }, field("partner")?)
            }
        };
        Ok(Moment { stage, message, other, bytes: field("bytes")? })
    }
}
