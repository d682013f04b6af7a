//! Lock modes and statuses, numbered as VMS numbers them.

use std::fmt;

use serde::{Serialize, Serializer};

/// The size of a value block.
pub const VALUE_BYTES: usize = 16;

/// Any number can be asked for. The lock manager knows six.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mode(pub u16);

impl Mode {
    pub const NL: Mode = Mode(0);
    pub const CR: Mode = Mode(1);
    pub const CW: Mode = Mode(2);
    pub const PR: Mode = Mode(3);
    pub const PW: Mode = Mode(4);
    pub const EX: Mode = Mode(5);
    pub const NAMES: [&str; 6] = ["NL", "CR", "CW", "PR", "PW", "EX"];

    /// The paper's Table 1.
    pub fn conflicts_with(self, other: Mode) -> bool {
        match (self.min(other), self.max(other)) {
            (Mode::NL, _) => false,
            (Mode::CR, stronger) => stronger == Mode::EX,
            (weaker, stronger) => weaker != stronger || weaker >= Mode::PW,
        }
    }

    /// Whether a conversion from this mode writes the value block, if it is asked for.
    pub fn writes_on_way_to(self, new: Mode) -> bool {
        self >= Mode::PW && new <= self
    }

    /// Whether it reads it.
    pub fn reads_on_way_to(self, new: Mode) -> bool {
        new >= self && !self.writes_on_way_to(new)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status(pub u16);

impl Status {
    pub const NORMAL: Status = Status(1);
    pub const ABORT: Status = Status(0x2C);
    pub const CANCEL: Status = Status(0x830);
    pub const NOTQUEUED: Status = Status(0x9B8);
    pub const VALNOTVALID: Status = Status(0x9F0);
    pub const DEADLOCK: Status = Status(0xE0A);
    pub const CANCELGRANT: Status = Status(0xE2A);
    pub const IVLOCKID: Status = Status(0x2124);

    const NAMES: [(Status, &str); 20] = [
        (Status::NORMAL, "NORMAL"),
        (Status(0xC), "ACCVIO"),
        (Status(0x14), "BADPARAM"),
        (Status(0x84), "DEVOFFLINE"),
        (Status::ABORT, "ABORT"),
        (Status(0x34C), "IVBUFLEN"),
        (Status(0x689), "SYNCH"),
        (Status::CANCEL, "CANCEL"),
        (Status::NOTQUEUED, "NOTQUEUED"),
        (Status::VALNOTVALID, "VALNOTVALID"),
        (Status::DEADLOCK, "DEADLOCK"),
        (Status(0xE12), "NOLOCKID"),
        (Status(0xE1A), "EXDEPTH"),
        (Status::CANCELGRANT, "CANCELGRANT"),
        (Status(0xE4A), "UNSUPPORTED"),
        (Status::IVLOCKID, "IVLOCKID"),
        (Status(0x212C), "SUBLOCKS"),
        (Status(0x2134), "PARNOTGRANT"),
        (Status(0x213C), "CVTUNGRANT"),
        (Status(0x124), "INSFMEM"),
    ];

    /// Whether a request that ended so was granted.
    pub fn is_grant(self) -> bool {
        self == Status::NORMAL || self == Status::VALNOTVALID
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match Mode::NAMES.get(usize::from(self.0)) {
            Some(name) => f.pad(name),
            None => write!(f, "mode {}", self.0),
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match Status::NAMES.iter().find(|(status, _)| status == self) {
            Some((_, name)) => f.pad(name),
            None => write!(f, "{:#X}", self.0),
        }
    }
}

impl Serialize for Mode {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

#[cfg(test)]
mod tests {
    use super::Mode;

    fn table(cell: impl Fn(Mode, Mode) -> char) -> String {
        let row = |held| (0..6).map(|new| cell(Mode(held), Mode(new))).collect::<String>();
        (0..6).map(row).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn the_rules_give_the_published_tables() {
        let compatible = table(|a, b| if a.conflicts_with(b) { 'n' } else { 'y' });
        assert_eq!(compatible, "yyyyyy yyyyyn yyynnn yynynn yynnnn ynnnnn");
        let value = table(|a, b| match (a.reads_on_way_to(b), a.writes_on_way_to(b)) {
            (true, _) => 'r',
            (_, true) => 'w',
            _ => '-',
        });
        assert_eq!(value, "rrrrrr -rrrrr --rrrr ---rrr wwwwwr wwwwww");
    }
}
