//! The records that `guest-os/programs/msgload.tal` writes.

use std::fmt;

pub const SERVER: u16 = 0;
pub const LEADER: u16 = 3;
pub const WATCHER: u16 = 4;
const HOARDER: u16 = 5;

/// A process. The high byte of its team is its leader's CPU, and the low byte counts that leader's
/// teams. The leader itself is in team 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Member {
    pub team: u16,
    pub number: u16,
}

impl Member {
    pub fn teammate(self, number: u16) -> Member {
        Member { number, ..self }
    }
}

impl fmt::Display for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.number {
            SERVER => write!(f, "the server of team {}", self.team),
            LEADER => write!(f, "the leader in CPU {}", self.team >> 8),
            WATCHER => write!(f, "the watcher in CPU {}", self.team >> 8),
            HOARDER => write!(f, "the hoarder in CPU {}", self.team >> 8),
            client => write!(f, "client {client} of team {}", self.team),
        }
    }
}

/// The bytes of a request's buffer, of what the server is to read, and of its reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sizes {
    pub buffer: u16,
    pub read: u16,
    pub reply: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entry {
    Born(Member),
    Leaving(Member),
    /// Its leader is about to stop it.
    Stopping(Member),
    Abended {
        team: u16,
        trap: i16,
    },
    SawCpuDown(u16),
    /// A step in the life of a client's request of this number.
    Request(Member, u16, Step),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Linking(Sizes),
    Refused {
        error: u16,
    },
    Heard(Sizes),
    Fetched {
        bytes: u16,
        intact: bool,
    },
    /// READLINK said that the client had cancelled.
    FetchCancelled,
    Answering {
        cancels: bool,
    },
    Completed {
        bytes: u16,
        intact: bool,
    },
    Cancelled {
        intact: bool,
    },
    Abandoning,
}

impl Entry {
    pub fn parse(words: &[u16]) -> Option<Entry> {
        let &[kind, team, member, number, a, b, c] = words else { return None };
        let member =
            Member { team: if member == LEADER { team & 0xFF00 } else { team }, number: member };
        let sizes = Sizes { buffer: a, read: b, reply: c };
        let step = match kind {
            0 => return Some(Entry::Born(member)),
            1 => return Some(Entry::Leaving(member)),
            2 => return Some(Entry::Stopping(Member { team, number: a })),
            3 => return Some(Entry::Abended { team, trap: a as i16 }),
            4 => return Some(Entry::SawCpuDown(a)),
            5 => Step::Linking(sizes),
            6 => Step::Refused { error: a },
            7 => Step::Heard(sizes),
            8 if a == u16::MAX => Step::FetchCancelled,
            8 => Step::Fetched { bytes: a, intact: b != 0 },
            9 => Step::Answering { cancels: a != 0 },
            10 if a == 0 => Step::Completed { bytes: b, intact: c != 0 },
            10 => Step::Cancelled { intact: c != 0 },
            11 => Step::Abandoning,
            _ => return None,
        };
        Some(Entry::Request(member, number, step))
    }
}
