//! The campaign `hotel-steps`: a CPU fails at each step of the six-step write of "A NonStop Kernel".
//!
//! The requester is the hotel's server, and the server is the disc process. A run with no fault finds
//! the instant at which each reaches each step. Runs repeat exactly, so a trial fails a CPU at one.

use std::sync::Arc;

use t16_debugger::guardian::Landmark;
use t16_emu::{Engine, Machine, Time};

use super::audit::pages_of_bookings;
use super::checker::{HotelChecker, Step};
use super::ledger::Desk;
use super::orders::{Order, Stay, Verb};
use super::{open_hotel, type_orders};
use crate::campaigns::{Campaign, Trial};
use crate::{Error, Systems};

pub const CAMPAIGN: Campaign = Campaign {
    name: "hotel-steps",
    summary: "The requester's CPU, the disc process's, or both fail at each step of a write or a split",
    plan,
};

/// The desk, and the backups of all three pairs, are in the other two CPUs.
const REQUESTER_CPU: usize = 0;
const SERVER_CPU: usize = 2;
const VICTIMS: [&[usize]; 3] = [&[REQUESTER_CPU], &[SERVER_CPU], &[REQUESTER_CPU, SERVER_CPU]];
const TERMINAL: usize = 1;

const SPLIT: &str = "split^node";
/// Each write must pass all of these but the split. The last two are before and after step 6.
const LANDMARKS: [(&str, &str); 12] = [
    ("HOTELSRV", "make^change"),
    ("HOTELSRV", "write^change"),
    ("DISC", "step^1^request^came"),
    ("DISC", "step^2^checked^sync^id"),
    ("DISC", SPLIT),
    ("DISC", "step^3^checkpointed^intent"),
    ("DISC", "step^3^logged"),
    ("DISC", "step^3^wrote^page"),
    ("DISC", "step^4^checkpointed^result"),
    ("DISC", "step^5^replied"),
    ("HOTELSRV", "checkpoint^result"),
    ("HOTELSRV", "send^answer"),
];

/// The first split is of the root, and the second adds to the root.
const SPLITS: usize = 2;
const MOST_BOOKINGS: usize = 200;
const BOOKINGS_A_NIGHT: usize = 2;
/// Longer than a booking takes.
const ONE_ORDER: Time = Time::from_ms(1_000);
/// Seeds beyond the last case go through the cases again, this much later each time.
const LATER: Time = Time::from_us(170);
const MOST_ROUNDS: u64 = 100;

/// A write that is about to be made: its order, the last of `orders`, is typed but not yet read.
#[derive(Clone)]
struct Write {
    machine: Machine,
    orders: Vec<Order>,
    /// When it reaches each landmark, with the name of that.
    moments: Vec<(Time, &'static str)>,
}

fn booking(number: usize) -> Order {
    Order { verb: Verb::Book, stay: Stay::new(TERMINAL, number, number / BOOKINGS_A_NIGHT) }
}

impl Write {
    /// Types an order, and has it carried out. `machine` and `orders` move on to after it.
    fn make(machine: &mut Machine, orders: &mut Vec<Order>, order: Order) -> Write {
        type_orders(machine, TERMINAL, std::slice::from_ref(&order));
        orders.push(order);
        let before = machine.checkpoint();
        machine.run_on(machine.now() + ONE_ORDER, Engine::Fast);
        Write { machine: before, orders: orders.clone(), moments: Vec::new() }
    }

    /// Goes through it an instruction at a time, to find its moments.
    fn rehearsed(mut self, splits: bool) -> Result<Write, String> {
        let mut machine = self.machine.clone();
        let find = |(program, name)| Ok((Landmark::find(machine.image(), program, name)?, name));
        let landmarks: Vec<_> = LANDMARKS.into_iter().map(find).collect::<Result<_, String>>()?;
        machine.run_probed(machine.now() + ONE_ORDER, Engine::Fast, &mut |machine| {
            let reached = landmarks.iter().filter(|(landmark, _)| landmark.is_reached(machine));
            self.moments.extend(reached.map(|(_, name)| (machine.now(), *name)));
            false
        });
        let mut due = LANDMARKS.iter().map(|(_, name)| *name).filter(|&it| splits || it != SPLIT);
        match due.find(|&name| self.moments.iter().all(|(_, passed)| *passed != name)) {
            Some(name) => Err(format!("a write did not pass {name}")),
            None => Ok(self),
        }
    }
}

/// A plain insertion, those that split, and a deletion.
fn find_writes(mut machine: Machine) -> Result<Arc<[Write]>, String> {
    let (machine, orders) = (&mut machine, &mut Vec::new());
    let mut writes = vec![Write::make(machine, orders, booking(0)).rehearsed(false)?];
    for number in 1..MOST_BOOKINGS {
        let pages = pages_of_bookings(machine)?;
        let write = Write::make(machine, orders, booking(number));
        if pages_of_bookings(machine)? > pages {
            writes.push(write.rehearsed(true)?);
        }
        if writes.len() > SPLITS {
            let cancellation = Order { verb: Verb::Cancel, ..booking(1) };
            writes.push(Write::make(machine, orders, cancellation).rehearsed(false)?);
            return Ok(writes.into());
        }
    }
    Err(format!("{MOST_BOOKINGS} bookings split too few nodes"))
}

fn plan(systems: &Systems, seed: u64) -> Result<Trial, Error> {
    let writes = systems.prepared("hotel steps".into(), || {
        find_writes(open_hotel(systems, REQUESTER_CPU, &[TERMINAL], "")?).map_err(Error::Guest)
    })?;
    let moments = writes.iter().flat_map(|write| write.moments.iter().map(move |at| (write, at)));
    let cases: Vec<_> = moments.flat_map(|at| VICTIMS.map(|victims| (at, victims))).collect();
    let count = cases.len() as u64;
    let ((write, &(moment, landmark)), victims) = cases[(seed % count) as usize];
    log::info!("seed {seed}: case {} of {count}, CPUs {victims:?} at {landmark}", seed % count);

    // One more booking shows that the sync IDs are still in step.
    let (mut machine, mut orders) = (write.machine.clone(), write.orders.clone());
    orders.push(booking(MOST_BOOKINGS));
    type_orders(&mut machine, TERMINAL, &orders[write.orders.len()..]);
    let time = moment + Time(LATER.0 * (seed / count % MOST_ROUNDS));
    let fault = |cpu| format!("{time} fail cpu 0.{cpu}").parse().map_err(Error::Input);
    let faults = victims.iter().map(fault).collect::<Result<_, _>>()?;
    let checker = HotelChecker::new(vec![Desk::new(TERMINAL, orders)], vec![Step::Finish]);
    Ok(Trial { machine, faults, checker: Box::new(checker.expecting_dead(victims)) })
}
