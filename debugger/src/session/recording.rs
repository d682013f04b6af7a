//! A session's inputs as a recording, and a recording as a session's future.

use serde::{Deserialize, Serialize};
use t16_emu::{Machine, Time};

use super::Session;
use super::travel::kept;
use crate::history::Entry;

/// Where a recorded run had got to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RecordedEnd {
    pub time: Time,
    /// A checksum of the CPUs. Unlike the digest, it does not depend on how t16 lays out its state.
    pub check: u32,
}

impl RecordedEnd {
    fn of(machine: &Machine) -> RecordedEnd {
        let mut check = crc32fast::Hasher::new();
        for (_, cpu) in machine.cpus() {
            let r = &cpu.registers;
            check.update(&cpu.instructions.to_be_bytes());
            for word in r.r.into_iter().chain([r.p, r.l, r.s, r.e().bits(), r.switches]) {
                check.update(&word.to_be_bytes());
            }
        }
        RecordedEnd { time: machine.now(), check: check.finalize() }
    }
}

pub struct Recorded {
    /// The machine before any input.
    pub origin: Machine,
    pub inputs: Vec<Entry>,
    pub end: RecordedEnd,
}

impl Recorded {
    /// Tries each input on a copy, since a file may have been edited.
    pub fn check(&self) -> Result<(), String> {
        let (mut trial, mut earliest, end) =
            (self.origin.clone(), self.origin.now(), self.end.time);
        if !(earliest..=Time::LIMIT).contains(&end) {
            return Err(format!("its end must be from {earliest} to a year"));
        }
        for (number, Entry { time, input }) in (1..).zip(&self.inputs) {
            if !(earliest..=end).contains(time) {
                return Err(format!("input {number} is at {time}, not from {earliest} to {end}"));
            }
            input.apply(&mut trial).map_err(|cause| format!("input {number}: {cause}"))?;
            earliest = *time;
        }
        Ok(())
    }
}

impl Session {
    /// The whole history, wherever in it the machine stands.
    pub fn recorded(&mut self) -> Result<Recorded, String> {
        let end = self.span().1;
        let history = kept(&mut self.history)?;
        let end = match history.replay_to(end, &mut || false) {
            Ok(replay) if end != self.machine.now() => RecordedEnd::of(&replay.machine),
            _ => RecordedEnd::of(&self.machine),
        };
        Ok(Recorded { origin: history.origin().clone(), inputs: history.inputs().to_vec(), end })
    }

    /// Gives a new session the checked inputs of a recording, for when their time comes.
    pub fn foresee(&mut self, inputs: Vec<Entry>, end: RecordedEnd) -> Result<(), String> {
        let history = kept(&mut self.history)?;
        inputs.into_iter().for_each(|entry| history.foresee(entry));
        self.recording = Some(end);
        Ok(())
    }

    /// Whether a recording has more to come.
    pub fn is_replaying(&self) -> bool {
        self.recording.is_some_and(|end| end.time > self.machine.now())
    }

    /// Whether the machine stands where its recording ends.
    pub fn is_at_recorded_end(&self) -> bool {
        self.recording.is_some_and(|end| end.time == self.machine.now())
    }

    /// An error, once, if the replay has ended in another state than the recorded run.
    pub(super) fn check_recording(&mut self) -> Result<(), String> {
        let differs = |end: &mut RecordedEnd| {
            end.time == self.machine.now() && *end != RecordedEnd::of(&self.machine)
        };
        match self.recording.take_if(differs) {
            Some(RecordedEnd { time, .. }) => Err(format!(
                "at {time} the CPUs are not as the recorded run left them: the recording has been \
                 edited, or is from another version of t16"
            )),
            None => Ok(()),
        }
    }
}
