//! What a desk was asked and what it answered, and so what the files must hold.

use std::collections::BTreeMap;

use t16_emu::{Machine, Time};

use super::orders::{Order, Outcome, Stay, Verb, parse_answer};
use super::screen::Screen;

/// The rooms of each stay, as the files have them.
pub type Bookings = BTreeMap<Stay, Vec<String>>;

/// A desk never prints these while all is well.
const ALARMS: [&str; 4] = ["ERROR", "ABENDED", "LOST WITH", "TRAPPED"];

pub struct Desk {
    pub terminal: usize,
    pub screen: Screen,
    /// All are typed ahead, so the desk is never idle.
    orders: Vec<Order>,
    answers: BTreeMap<Order, Outcome>,
    /// When each order was first answered.
    pub answer_times: Vec<Time>,
}

impl Desk {
    pub fn new(terminal: usize, orders: Vec<Order>) -> Desk {
        Desk::at(terminal, Screen::new(terminal), orders)
    }

    /// In a cluster, `terminal` is the number of the node whose console it is.
    pub fn at(terminal: usize, screen: Screen, orders: Vec<Order>) -> Desk {
        Desk { terminal, screen, orders, answers: BTreeMap::new(), answer_times: Vec::new() }
    }

    pub fn listen(&mut self, machine: &mut Machine) -> Result<(), String> {
        let lines = self.screen.new_lines(machine);
        lines.iter().try_for_each(|(time, line)| self.hear(*time, line))
    }

    /// An answer may be printed twice, but it must be the same.
    fn hear(&mut self, time: Time, line: &str) -> Result<(), String> {
        log::debug!("{time} desk {}: {line}", self.terminal);
        let complaint = |cause: &str| Err(format!("desk {} said `{line}`{cause}", self.terminal));
        if ALARMS.iter().any(|alarm| line.contains(alarm)) {
            return complaint("");
        }
        let Some((order, outcome)) = parse_answer(line) else { return Ok(()) };
        let booked = self.answers.get(&Order { verb: Verb::Book, ..order.clone() });
        match self.answers.get(&order) {
            Some(earlier) if *earlier == outcome => return Ok(()),
            Some(_) => return complaint(", after another answer to that order"),
            None if !self.orders.contains(&order) => return complaint(", which nobody asked"),
            None if order.verb == Verb::Cancel && booked.unwrap_or(&None) != &outcome => {
                return complaint(", which does not agree with its answer to the booking");
            }
            None => {}
        }
        self.answers.insert(order, outcome);
        self.answer_times.push(time);
        Ok(())
    }

    pub fn has_answered_all(&self) -> bool {
        self.answers.len() == self.orders.len()
    }

    /// The orders that the guest has read to their ends.
    fn orders_read(&self, unread_keys: usize) -> &[Order] {
        let (mut read, mut keys) = (&self.orders[..], 0);
        while let Some((last, rest)) = read.split_last().filter(|_| keys < unread_keys) {
            keys += last.line().len();
            read = rest;
        }
        read
    }

    /// Checks this desk's stays, and takes them out of `bookings`. An order must have had its effect
    /// if it was answered, and none if it was not; but the desk may have been stopped in its last.
    /// A line that is being typed is lost with its terminal's path, `most_lost` times at most.
    pub fn reconcile(
        &self,
        bookings: &mut Bookings,
        unread_keys: usize,
        most_lost: usize,
    ) -> Result<(), String> {
        let read = self.orders_read(unread_keys);
        let in_doubt = read.last().filter(|order| !self.answers.contains_key(order));
        for Order { stay, .. } in read.iter().filter(|order| order.verb == Verb::Book) {
            let room = |verb| self.answers.get(&Order { verb, stay: stay.clone() })?.as_ref();
            let due = room(Verb::Book).filter(|_| room(Verb::Cancel).is_none());
            let rooms = bookings.remove(stay).unwrap_or_default();
            let is_excused = in_doubt.is_some_and(|order| order.stay == *stay) && rooms.len() < 2;
            if !rooms.iter().eq(due) && !is_excused {
                let due = due.map_or("no room".into(), |room| format!("room {room}"));
                return Err(format!("{stay} was told {due}, but the file has {rooms:?}"));
            }
        }
        let answered = read.iter().filter(|order| self.answers.contains_key(order)).count();
        match read.len() - answered - usize::from(in_doubt.is_some()) {
            lost if lost > most_lost => Err(format!("desk {} lost {lost} orders", self.terminal)),
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BOOKED: &str = "BOOKED ROOM 101 FOR G00D1 ON 01/01";

    /// The desk is asked to book guest 0, cancel that, and book guests 1 and 2, and reads all of it.
    fn judge(lines: &[&str], rooms: &[&str]) -> Result<(), String> {
        let order = |verb, guest| Order { verb, stay: Stay::new(1, guest, 0) };
        let orders = [(Verb::Book, 0), (Verb::Cancel, 0), (Verb::Book, 1), (Verb::Book, 2)];
        let mut desk = Desk::new(1, orders.map(|(verb, guest)| order(verb, guest)).into());
        lines.iter().try_for_each(|line| desk.hear(Time::ZERO, line))?;
        let rooms = rooms.iter().map(|room| room.to_string()).collect();
        desk.reconcile(&mut [(Stay::new(1, 0, 0), rooms)].into(), 0, 2)
    }

    #[test]
    fn an_answer_may_be_cut_short_and_repeated() {
        assert_eq!(judge(&[&format!("BOOKED RO{BOOKED}"), BOOKED], &["101"]), Ok(()));
        assert_eq!(judge(&[BOOKED, "CANCELLED ROOM 101 FOR G00D1 ON 01/01"], &[]), Ok(()));
    }

    #[test]
    fn each_wrong_history_is_caught() {
        let cases: [(&[&str], &[&str], &str); 8] = [
            (&[BOOKED], &[], "told room 101, but the file has []"),
            (&[BOOKED], &["101", "102"], r#"the file has ["101", "102"]"#),
            (&[], &["101"], "told no room"),
            (&[BOOKED, "CANCELLED ROOM 101 FOR G00D1 ON 01/01"], &["101"], "told no room"),
            (&[BOOKED, "BOOKED ROOM 102 FOR G00D1 ON 01/01"], &[], "after another answer"),
            (&[BOOKED, "NO BOOKING FOR G00D1 ON 01/01"], &[], "does not agree"),
            (&["NO VACANCY FOR G09D1 ON 01/01"], &[], "nobody asked"),
            (&[], &[], "lost 3 orders"),
        ];
        for (lines, rooms, cause) in cases {
            let complaint = judge(lines, rooms).unwrap_err();
            assert!(complaint.contains(cause), "{complaint}");
        }
    }
}
