//! The campaigns of the hotel: its desks and server, the file system and the discs beneath them.
//!
//! The host plays people only. Clerks type at the desks' terminals and read the answers, and an
//! operator types at the console. The files are then read from the drives.

mod audit;
mod checker;
mod cluster;
mod faults;
mod ledger;
mod orders;
mod screen;
mod sweep;

use rand::Rng;
use t16_emu::random::stream;
use t16_emu::{Engine, Machine, Time};

use super::{Campaign, Trial};
use crate::{Error, Systems};
use checker::{HotelChecker, Step};
use ledger::Desk;
use orders::Order;
use screen::Screen;

pub use cluster::CAMPAIGN as CLUSTER;
pub use sweep::CAMPAIGN as SWEEP;

pub const CAMPAIGN: Campaign = Campaign {
    name: "hotel",
    summary: "Bookings at two desks, while CPUs, buses, channels, controllers, discs and power fail in turn",
    plan: |systems, seed| plan(systems, seed, ""),
};

pub const UNSYNCED: Campaign = Campaign {
    name: "hotel-nosync",
    summary: "The same without sync IDs, which shows what they are for: some seeds fail",
    plan: |systems, seed| plan(systems, seed, "NOSYNC"),
};

/// roms/machines/hotel.toml. Its terminals 1 and 2 are the desks.
const MACHINE: &str = "hotel";
const CPUS: usize = 4;
const DESKS: [usize; 2] = [1, 2];
/// More than a desk gets through in any trial.
const ORDERS_A_DESK: usize = 1200;
const PATIENCE: Time = Time::from_ms(60_000);

fn plan(systems: &Systems, seed: u64, parameter: &str) -> Result<Trial, Error> {
    let random = &mut stream(seed, "campaign hotel", 0);
    let server_cpu = random.random_range(0..CPUS);
    let mut machine = systems.prepared(format!("hotel {server_cpu} {parameter}"), || {
        open_hotel(systems, server_cpu, &DESKS, parameter)
    })?;
    let desks = DESKS.map(|terminal| {
        let orders = orders::draw(terminal, ORDERS_A_DESK, random);
        type_orders(&mut machine, terminal, &orders);
        Desk::new(terminal, orders)
    });
    let mut steps = faults::draw(&machine.config().nodes[0], random);
    for terminal in DESKS {
        steps.extend(Step::operate(&format!("STOP $CI{terminal}")));
        steps.extend(Step::operate(&format!("STOP $DSK{terminal}")));
    }
    let checker = Box::new(HotelChecker::new(desks.into(), steps));
    Ok(Trial { machine, faults: Vec::new(), checker })
}

fn type_orders(machine: &mut Machine, terminal: usize, orders: &[Order]) {
    let lines: String = orders.iter().map(Order::line).collect();
    machine.type_on(terminal, lines.as_bytes());
}

/// A machine with the server pair running, and a desk pair waiting at each of these terminals.
fn open_hotel(
    systems: &Systems,
    server_cpu: usize,
    terminals: &[usize],
    parameter: &str,
) -> Result<Machine, Error> {
    let mut machine = systems.booted(MACHINE, CPUS)?;
    machine.nodes[0].terminals().for_each(|terminal| terminal.screen.enable());
    let server = format!("HOTELSRV /NAME $ROOMS, CPU {server_cpu}, NOWAIT/\rWHO\r");
    converse(&mut machine, Screen::new(0), &server, "$CI0 IS IN")?;
    for &terminal in terminals {
        let desk = format!("LOGON SUPER.SUPER\rHOTEL /NAME $DSK{terminal}/ {parameter}\rWHERE\r");
        converse(&mut machine, Screen::new(terminal), &desk, "$ROOMS IS IN")?;
    }
    Ok(machine.checkpoint())
}

/// Types on a terminal, and runs until it prints a line that starts with `answer`.
fn converse(
    machine: &mut Machine,
    mut screen: Screen,
    keys: &str,
    answer: &str,
) -> Result<(), Error> {
    let mut printed = Vec::new();
    let deadline = machine.now() + PATIENCE;
    screen.type_keys(machine, keys);
    while !printed.iter().any(|line: &String| line.starts_with(answer)) {
        if machine.now() > deadline {
            return Err(Error::Guest(format!("the hotel did not open: {}", printed.join(" | "))));
        }
        machine.run_on(machine.now() + super::SLICE, Engine::Fast);
        printed.extend(screen.new_lines(machine).into_iter().map(|(_, line)| line));
    }
    Ok(())
}
