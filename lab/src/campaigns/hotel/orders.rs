//! What a clerk types at a desk, and what the desk answers.

use std::collections::BTreeSet;
use std::fmt;

use rand::Rng;
use t16_emu::random::Stream;

/// Few enough that a guest has several bookings under the alternate key.
const GUESTS_A_DESK: usize = 40;
/// Orders stay with a few nights for long enough to fill some of them.
const ORDERS_A_NIGHT: usize = 12;
const OPEN_NIGHTS: usize = 3;
const DAYS_A_MONTH: usize = 28;

/// A guest and a night. A trial asks to book each only once, and to cancel it at most once.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stay {
    pub guest: String,
    pub night: String,
}

impl Stay {
    pub fn new(terminal: usize, guest: usize, night: usize) -> Stay {
        Stay {
            guest: format!("G{guest:02}D{terminal}"),
            night: format!("{:02}/{:02}", night / DAYS_A_MONTH + 1, night % DAYS_A_MONTH + 1),
        }
    }
}

impl fmt::Display for Stay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on {}", self.guest, self.night)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verb {
    Book,
    Cancel,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Order {
    pub verb: Verb,
    pub stay: Stay,
}

impl Order {
    pub fn line(&self) -> String {
        let verb = if self.verb == Verb::Book { "BOOK" } else { "CANCEL" };
        format!("{verb} {} {}\r", self.stay.guest, self.stay.night)
    }
}

/// The room that was booked or cancelled, or none for a refusal.
pub type Outcome = Option<String>;

/// Reads a line of a desk as an answer. It may follow part of a line that a fault cut short.
pub fn parse_answer(line: &str) -> Option<(Order, Outcome)> {
    let words: Vec<&str> = line.split(' ').collect();
    let [.., first, second, third, "FOR", guest, "ON", night] = [&[""], &words[..]].concat()[..]
    else {
        return None;
    };
    let (verb, room) = match (second, third) {
        ("ROOM", room) if first.ends_with("BOOKED") => (Verb::Book, Some(room)),
        ("ROOM", room) if first.ends_with("CANCELLED") => (Verb::Cancel, Some(room)),
        (_, "VACANCY") => (Verb::Book, None),
        (_, "BOOKING") => (Verb::Cancel, None),
        _ => return None,
    };
    let is_whole = night.len() == "12/24".len();
    let stay = Stay { guest: guest.into(), night: night.into() };
    is_whole.then(|| (Order { verb, stay }, room.map(String::from)))
}

/// One order in four cancels an earlier one.
pub fn draw(terminal: usize, count: usize, random: &mut Stream) -> Vec<Order> {
    let (mut orders, mut standing, mut used) = (Vec::new(), Vec::new(), BTreeSet::new());
    while orders.len() < count {
        if !standing.is_empty() && random.random_ratio(1, 4) {
            let stay = standing.swap_remove(random.random_range(0..standing.len()));
            orders.push(Order { verb: Verb::Cancel, stay });
            continue;
        }
        let night = orders.len() / ORDERS_A_NIGHT + random.random_range(0..OPEN_NIGHTS);
        let stay = Stay::new(terminal, random.random_range(0..GUESTS_A_DESK), night);
        if used.insert(stay.clone()) {
            standing.push(stay.clone());
            orders.push(Order { verb: Verb::Book, stay });
        }
    }
    orders
}
