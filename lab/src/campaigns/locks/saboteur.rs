//! Turns a seed's episodes into timed commands, as the cluster comes to the states that they await.

use std::collections::VecDeque;

use t16_emu::Time;

use super::faults::{Ambush, Episode, Outage};
use crate::locks::cluster::Stage;

/// While an ambush waits. A step of a rebuild takes longer than this.
const VIGIL: Time = Time::from_ms(2);

#[derive(Default)]
pub struct Saboteur {
    episodes: VecDeque<Episode>,
    /// Commands to come, in order, each with its outage's kind if it is the first of one.
    agenda: Vec<(Time, String, Option<&'static str>)>,
    /// With the time from which it waits.
    ambush: Option<(Time, Ambush)>,
}

impl Saboteur {
    pub fn new(episodes: Vec<Episode>) -> Saboteur {
        Saboteur { episodes: episodes.into(), ..Saboteur::default() }
    }

    pub fn is_idle(&self) -> bool {
        self.agenda.is_empty()
    }

    pub fn is_done(&self) -> bool {
        self.is_idle() && self.episodes.is_empty() && self.ambush.is_none()
    }

    pub fn next_command(&self) -> Time {
        self.agenda.first().map_or(Time::NEVER, |&(time, ..)| time)
    }

    pub fn next_look(&self, now: Time) -> Time {
        let vigil = self.ambush.as_ref().map_or(Time::NEVER, |&(from, _)| from.max(now) + VIGIL);
        vigil.min(self.next_command())
    }

    /// Some node has reached this stage of a transition.
    pub fn see(&mut self, now: Time, stage: Stage) {
        let is_sprung = |(from, ambush): &mut (Time, Ambush)| now >= *from && ambush.stage == stage;
        if let Some((_, Ambush { delay, outage, repairs, .. })) = self.ambush.take_if(is_sprung) {
            self.agenda.extend(repairs.map(|part| (now + delay, format!("repair {part}"), None)));
            self.schedule(now + delay, outage);
        }
    }

    /// `is_whole` says that the cluster has had all its members for a while.
    pub fn take_due(&mut self, now: Time, is_whole: bool) -> Vec<(String, Option<&'static str>)> {
        if self.is_idle() && is_whole {
            self.ambush = None;
        }
        let may_begin = |next: &mut Episode| is_whole || !next.awaits_recovery;
        if self.is_idle()
            && self.ambush.is_none()
            && let Some(Episode { pause, outage, ambush, .. }) =
                self.episodes.pop_front_if(may_begin)
        {
            let (start, end) = (now + pause, now + pause + outage.length);
            self.ambush = ambush.map(|it| (if it.after_repair { end } else { start }, it));
            self.schedule(start, outage);
        }
        let due = self.agenda.partition_point(|&(time, ..)| time <= now);
        self.agenda.drain(..due).map(|(_, command, kind)| (command, kind)).collect()
    }

    fn schedule(&mut self, start: Time, Outage { kind, commands, length }: Outage) {
        for (at, [harm, cure]) in commands.into_iter().enumerate() {
            self.agenda.push((start, harm, (at == 0).then_some(kind)));
            self.agenda.push((start + length, cure, None));
        }
        self.agenda.sort_by_key(|&(time, ..)| time);
    }
}
