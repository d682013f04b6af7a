//! The faults of one seed.

use rand::Rng;
use rand::seq::SliceRandom;
use t16_debugger::syntax::TimedCommand;
use t16_emu::Time;
use t16_emu::random::Stream;

/// Faults begin between these two times. The first leaves time to start the workload.
const FIRST_US: u64 = 700_000;
const LAST_US: u64 = 5_000_000;
const LONGEST_US: u64 = 4_500_000;
/// The kernel promises to survive an outage of some CPUs only if it is shorter than this.
const SHORT_OUTAGE_US: u64 = 1_400_000;

#[derive(Default)]
pub struct Schedule {
    pub commands: Vec<TimedCommand>,
    /// Whether a live CPU may go unheard for so long that others rightly declare it down.
    pub may_silence_a_cpu: bool,
    /// When some power is off. Nobody can notice anything then.
    pub outage: Option<(Time, Time)>,
}

impl Schedule {
    /// Each kind of fault comes in half of the seeds, and at least one kind in every seed.
    pub fn draw(cpus: usize, random: &mut Stream) -> Schedule {
        let kinds = [Schedule::noise, Schedule::dead_bus, Schedule::dead_cpus, Schedule::outage];
        let chosen = random.random_range(1..1 << kinds.len());
        let mut schedule = Schedule::default();
        for (bit, kind) in kinds.into_iter().enumerate() {
            if chosen >> bit & 1 == 1 {
                kind(&mut schedule, cpus, random);
            }
        }
        schedule.commands.sort_by_key(|command| command.time);
        schedule
    }

    /// The time of the last fault or repair.
    pub fn end(&self) -> Time {
        self.commands.last().map_or(Time::ZERO, |command| command.time)
    }

    fn add(&mut self, us: u64, command: String) {
        let line = format!("{} {command}", Time::from_us(us));
        self.commands
            .push(line.parse().expect("a schedule has only faults that the debugger knows"));
    }

    /// Fails a part, and repairs it after `span_us`, if that is given.
    fn fail(&mut self, part: &str, span_us: Option<u64>, random: &mut Stream) -> u64 {
        let start = random.random_range(FIRST_US..LAST_US);
        self.add(start, format!("fail {part}"));
        if let Some(span) = span_us {
            self.add(start + span, format!("repair {part}"));
        }
        start
    }

    fn noise(&mut self, _: usize, random: &mut Stream) {
        self.may_silence_a_cpu = true;
        for bus in [&["x"][..], &["y"], &["x", "y"]][random.random_range(0..3)] {
            let most = [3, 10, 30, 100][random.random_range(0..4)];
            let (lost, corrupted) = (random.random_range(1..=most), random.random_range(0..=most));
            let start = random.random_range(FIRST_US..LAST_US);
            self.add(start, format!("noise 0.{bus} {lost} {corrupted}"));
            self.add(
                start + random.random_range(500_000..LONGEST_US),
                format!("noise 0.{bus} 0 0"),
            );
        }
    }

    fn dead_bus(&mut self, _: usize, random: &mut Stream) {
        let bus = if random.random() { "bus 0.x" } else { "bus 0.y" };
        self.fail(bus, maybe_span(random), random);
    }

    fn dead_cpus(&mut self, cpus: usize, random: &mut Stream) {
        let mut victims: Vec<usize> = (0..cpus).collect();
        victims.shuffle(random);
        for cpu in &victims[..random.random_range(1..cpus.min(4))] {
            self.fail(&format!("cpu 0.{cpu}"), maybe_span(random), random);
        }
    }

    fn outage(&mut self, cpus: usize, random: &mut Stream) {
        let one = format!("power 0.{}", random.random_range(0..cpus));
        let (part, longest) = match random.random_range(0..5) {
            0 | 1 => ("power node 0".into(), LONGEST_US),
            2 | 3 => (one, SHORT_OUTAGE_US),
            _ => {
                self.may_silence_a_cpu = true;
                (one, LONGEST_US)
            }
        };
        let span = random.random_range(100..longest);
        let start = self.fail(&part, Some(span), random);
        self.outage = Some((Time::from_us(start), Time::from_us(start + span)));
    }
}

/// The time until a repair, which half of the failures never get.
fn maybe_span(random: &mut Stream) -> Option<u64> {
    random.random::<bool>().then(|| random.random_range(1_000..LONGEST_US))
}
