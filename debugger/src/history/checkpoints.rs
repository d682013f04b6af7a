//! Copies of the machine at earlier times, within a budget of host memory.
//!
//! Copies share the pages that did not change between them. When there are too many, they are
//! thinned so that a gap grows with its distance from where the user is.

use t16_emu::channel::{Device, Drive};
use t16_emu::{Cpu, Machine, Node, Time};

/// More would only make thinning slower.
const MOST_CHECKPOINTS: usize = 1024;

pub(super) struct Checkpoint {
    pub machine: Machine,
    /// How many of the inputs it has had.
    pub inputs: usize,
    /// The host memory that it does not share with the next.
    bytes: usize,
}

/// In order of time, and never empty.
pub(super) struct Checkpoints {
    all: Vec<Checkpoint>,
    bytes: usize,
}

impl Checkpoints {
    pub fn starting_with(machine: &mut Machine) -> Checkpoints {
        let mut checkpoints = Checkpoints { all: Vec::new(), bytes: 0 };
        checkpoints.insert(machine, 0);
        checkpoints
    }

    pub fn all(&self) -> &[Checkpoint] {
        &self.all
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The last at or before `time`, or else the first.
    pub fn before(&self, time: Time) -> &Checkpoint {
        &self.all[self.all.partition_point(|it| it.machine.now() <= time).saturating_sub(1)]
    }

    pub fn insert(&mut self, machine: &mut Machine, inputs: usize) {
        if let Err(at) = self.all.binary_search_by_key(&machine.now(), |it| it.machine.now()) {
            self.all.insert(at, Checkpoint { machine: machine.checkpoint(), inputs, bytes: 0 });
            self.weigh(at);
            self.weigh(at.wrapping_sub(1));
        }
    }

    /// Drops those that lie beyond this time and this many inputs.
    pub fn cut(&mut self, time: Time, inputs: usize) {
        let is_beyond = |it: &Checkpoint| it.machine.now() > time || it.inputs > inputs;
        while self.all.len() > 1 && self.all.last().is_some_and(is_beyond) {
            self.remove(self.all.len() - 1);
        }
    }

    /// Drops the first, and says how many inputs the new first has had. They count from there now.
    pub fn drop_first(&mut self) -> usize {
        self.remove(0);
        let had = self.all[0].inputs;
        self.all.iter_mut().for_each(|it| it.inputs -= had);
        had
    }

    /// Keeps to a budget, as far as the first one and the one before `focus` allow.
    pub fn thin(&mut self, budget: usize, focus: Time) {
        while self.bytes > budget || self.all.len() > MOST_CHECKPOINTS {
            let time = |at: usize| self.all.get(at).map(|it| it.machine.now().0 as f64);
            let kept = self.before(focus).machine.now();
            let loss = |at: usize| {
                let (before, here) = (time(at - 1)?, time(at)?);
                let gap = time(at + 1).unwrap_or(2.0 * here - before) - before;
                (self.all[at].machine.now() != kept)
                    .then(|| (gap / (here - focus.0 as f64).abs(), at))
            };
            match (1..self.all.len()).filter_map(loss).min_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((_, at)) => self.remove(at),
                None => return,
            }
        }
    }

    fn remove(&mut self, at: usize) {
        self.bytes -= self.all.remove(at).bytes;
        self.weigh(at.wrapping_sub(1));
    }

    fn weigh(&mut self, at: usize) {
        let Some([this, rest @ ..]) = self.all.get_mut(at..) else { return };
        let bytes = bytes_apart(&this.machine, rest.first().map(|next| &next.machine));
        self.bytes = self.bytes + bytes - std::mem::replace(&mut this.bytes, bytes);
    }
}

/// An upper estimate of the host memory that would be freed with `machine`, while `other` stays.
fn bytes_apart(machine: &Machine, other: Option<&Machine>) -> usize {
    // A node's controllers and description; the links of the CI.
    const NODE_BYTES: usize = 16 << 10;
    const CI_BYTES: usize = 64 << 10;
    let of_node = |(number, node): (usize, &Node)| {
        let theirs = other.map(|other| &other.nodes[number]);
        let memory = |(at, cpu): (usize, &Cpu)| {
            size_of::<Cpu>() + cpu.memory.bytes_apart_from(theirs.map(|it| &it.cpus[at].memory))
        };
        let mut bytes: usize = node.cpus.iter().enumerate().map(memory).sum();
        for drive in node.drives() {
            let is_same =
                |(at, it): &(usize, &Drive)| (*at, it.name) == (drive.named_by(number), drive.name);
            bytes += drive
                .bytes_apart_from(other.and_then(|it| it.drives().find(is_same)).map(|it| it.1));
        }
        for (at, controller) in node.channel.controllers.iter().enumerate() {
            let later = theirs.and_then(|it| it.channel.controllers.get(at));
            bytes += backlog_apart(&controller.device, later.map(|it| &it.device));
        }
        NODE_BYTES + bytes
    };
    usize::from(machine.ci.is_some() || machine.ethernet.is_some()) * CI_BYTES
        + machine.nodes.iter().enumerate().map(of_node).sum::<usize>()
}

/// The same for the input that waits at a device.
fn backlog_apart(device: &Device, later: Option<&Device>) -> usize {
    match (device, later) {
        (Device::Terminal(it), Some(Device::Terminal(later))) => {
            it.keyboard.bytes_apart_from(Some(&later.keyboard), |_| 0)
        }
        (Device::Terminal(it), _) => it.keyboard.bytes_apart_from(None, |_| 0),
        (Device::Test(it), Some(Device::Test(later))) => {
            it.inbox.bytes_apart_from(Some(&later.inbox), Vec::capacity)
        }
        (Device::Test(it), _) => it.inbox.bytes_apart_from(None, Vec::capacity),
        _ => 0,
    }
}
