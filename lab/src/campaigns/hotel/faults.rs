//! The faults of one seed: one at a time, each repaired as an operator would before the next.

use rand::Rng;
use rand::seq::IndexedRandom;
use t16_emu::Time;
use t16_emu::channel::DriveName;
use t16_emu::config::{DeviceName, NodeConfig};
use t16_emu::random::Stream;

use super::DESKS;
use super::checker::Step;

const FAULTS: std::ops::RangeInclusive<usize> = 2..=3;
/// A fault comes at any instant of the two seconds in which the CPUs check on each other once.
const LONGEST_WAIT_US: u64 = 2_000_000;
const LONGEST_FAULT_US: u64 = 3_000_000;
/// The kernel promises to survive an outage of one CPU's power only if it is shorter than this.
const SHORT_OUTAGE_US: u64 = 1_400_000;
/// Each desk must get through this many orders after a fault, and again after its repair.
const PROOF_OF_SERVICE: usize = 3;
/// For a repaired bus to be heard on again, and for a reloaded CPU's I/O processes to catch up.
const SETTLING: Time = Time::from_ms(1_200);

struct Script<'a> {
    node: &'a NodeConfig,
    random: &'a mut Stream,
    steps: Vec<Step>,
}

pub fn draw(node: &NodeConfig, random: &mut Stream) -> Vec<Step> {
    let kinds = [
        Script::cpu,
        Script::cpu,
        Script::cpu,
        Script::bus,
        Script::channel,
        Script::controller,
        Script::disc,
        Script::disc,
        Script::power,
    ];
    let mut script = Script { node, random, steps: Vec::new() };
    for _ in 0..script.random.random_range(FAULTS) {
        kinds[script.random.random_range(0..kinds.len())](&mut script);
        script.steps.push(Step::Repaired);
        script.steps.push(Step::After(SETTLING, "type \"COMMENT REPAIRED\"".into()));
        script.steps.push(Step::Serve(PROOF_OF_SERVICE));
    }
    script.steps
}

impl Script<'_> {
    fn within(&mut self, longest_us: u64, command: String) {
        let pause = Time::from_us(self.random.random_range(1..longest_us));
        self.steps.push(Step::After(pause, command));
    }

    fn any_cpu(&mut self) -> usize {
        self.random.random_range(0..self.node.cpus)
    }

    /// A part that the system can do without: the desks must go on before it is repaired.
    fn do_without(&mut self, part: &str) {
        self.within(LONGEST_WAIT_US, format!("fail {part}"));
        self.steps.push(Step::Serve(PROOF_OF_SERVICE));
        self.within(LONGEST_FAULT_US, format!("repair {part}"));
    }

    /// A part without which some work stops. The repair may come before anything has noticed.
    fn interrupt(&mut self, part: &str, longest_us: u64) {
        self.within(LONGEST_WAIT_US, format!("fail {part}"));
        self.within(longest_us, format!("repair {part}"));
    }

    fn revive(&mut self, volume: DeviceName) {
        self.steps.extend(Step::operate(&format!("PUP REVIVE {volume}")));
    }

    fn cpu(&mut self) {
        let cpu = self.any_cpu();
        self.within(LONGEST_WAIT_US, format!("fail cpu 0.{cpu}"));
        self.steps.extend([
            Step::Expect(format!("CPU {cpu} IS DOWN")),
            Step::Serve(PROOF_OF_SERVICE),
            Step::Resumed,
            Step::After(Time::ZERO, format!("repair cpu 0.{cpu}")),
            Step::type_line(&format!("RELOAD {cpu}")),
            Step::Expect(format!("CPU {cpu} IS RELOADED")),
            Step::Serve(PROOF_OF_SERVICE),
        ]);
        let desks = DESKS.map(|terminal| format!("$DSK{terminal}"));
        for pair in desks.iter().map(String::as_str).chain(["$ROOMS", "$CI0"]) {
            self.steps.push(Step::type_line(&format!("STATUS {pair}")));
            self.steps.push(Step::Expect("BACKUP".into()));
        }
    }

    fn bus(&mut self) {
        let bus = if self.random.random() { "bus 0.x" } else { "bus 0.y" };
        self.do_without(bus);
    }

    fn channel(&mut self) {
        let cpu = self.any_cpu();
        self.do_without(&format!("channel 0.{cpu}"));
    }

    /// A drive, with its controller. Most often it is of the last volume, where the bookings are.
    fn any_drive(&mut self) -> (DriveName, u8) {
        let volumes = self.node.volumes.iter().chain(self.node.volumes.last());
        let drives: Vec<_> = volumes.flat_map(|volume| volume.drives()).collect();
        *drives.choose(self.random).expect("the hotel has discs")
    }

    fn controller(&mut self) {
        if self.random.random_ratio(1, 4) {
            let terminal = &self.node.terminals[DESKS[self.random.random_range(0..DESKS.len())]];
            return self
                .interrupt(&format!("controller 0.{}", terminal.controller), LONGEST_FAULT_US);
        }
        let (drive, controller) = self.any_drive();
        self.do_without(&format!("controller 0.{controller}"));
        self.revive(drive.volume);
    }

    fn disc(&mut self) {
        let (drive, _) = self.any_drive();
        self.do_without(&format!("disc {drive}"));
        self.revive(drive.volume);
    }

    fn power(&mut self) {
        if self.random.random() {
            self.interrupt("power node 0", LONGEST_FAULT_US);
        } else {
            let cpu = self.any_cpu();
            self.interrupt(&format!("power 0.{cpu}"), SHORT_OUTAGE_US);
        }
    }
}
