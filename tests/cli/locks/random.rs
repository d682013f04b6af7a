//! Seeded random scenarios, played on the guest and on the model.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::model::{MODES, Model, Request};
use super::play;

const PROCESSES: usize = 6;
const LINES: usize = 400;
const NAMES: [&str; 3] = ["disc", "file", "record"];

/// Its text, its status and its events.
type Line = (String, &'static str, Vec<(usize, String)>);

struct Script {
    model: Model,
    nodes: usize,
    lines: Vec<Line>,
    random: ChaCha8Rng,
}

impl Script {
    fn request(&mut self) -> (Request, String) {
        let request = Request {
            mode: self.random.random_range(0..MODES.len()),
            no_queue: self.random.random_ratio(1, 6),
            blocking: self.random.random_ratio(1, 3),
        };
        let word = |is_given, word| if is_given { word } else { "" };
        let flags = [word(request.no_queue, " noqueue"), word(request.blocking, " blocking")];
        (request, format!("{}{}", MODES[request.mode], flags.concat()))
    }

    /// Adds a line, unless it would leave a deadlock, whose victim is the lock manager's to choose.
    fn try_line(&mut self) {
        let (mut model, id) = (self.model.clone(), self.lines.len());
        let process = self.random.random_range(0..PROCESSES);
        let who = format!("p{process}@{}.{}", process % self.nodes, process / self.nodes % 2);
        let own = model.locks_of(process).choose(&mut self.random).copied();
        let (request, words) = self.request();
        let value = self.random.random_bool(0.5).then(|| format!("v{id}"));
        let written = value.as_ref().map_or(String::new(), |value| format!(" value={value}"));
        let name = NAMES.choose(&mut self.random).unwrap();
        let (line, status) = match (self.random.random_range(0..40), own) {
            (0, _) => (format!("exit {who}"), model.exit(process)),
            (1..4, Some(lock)) => (format!("cancel l{lock}"), model.cancel(lock)),
            (4..15, Some(lock)) => {
                (format!("deq l{lock}{written}"), model.deq(lock, value.as_deref()))
            }
            (15..28, Some(lock)) => (
                format!("convert l{lock} {words}{written}"),
                model.convert(lock, request, value.as_deref()),
            ),
            (28..33, Some(parent)) => (
                format!("enq l{id} {who} part {words} parent=l{parent}"),
                model.enq(id, process, "part", Some(parent), request),
            ),
            _ => (
                format!("enq l{id} {who} {name} {words}"),
                model.enq(id, process, name, None, request),
            ),
        };
        // What an exit grants depends on the order in which its locks on one resource go.
        let is_vague = line.starts_with("exit") && self.model.has_twins(process);
        if !model.has_deadlock() && !is_vague {
            self.lines.push((line, status, std::mem::take(&mut model.events)));
            self.model = model;
        }
    }
}

/// Each grant must come in the same line. Within a line, grants to different processes reach them in
/// no order that can be seen.
fn compare(seed: u64, options: &str, nodes: usize) {
    let random = ChaCha8Rng::seed_from_u64(seed);
    let mut script = Script { model: Model::default(), nodes, lines: Vec::new(), random };
    while script.lines.len() < LINES {
        script.try_line();
    }
    let text: String = script.lines.iter().map(|(line, ..)| format!("{line}\n")).collect();
    let played = play(options, &text);
    let mut late_grants = 0;
    for (at, (line, status, events)) in script.lines.iter().enumerate() {
        let mut events: Vec<String> = events.iter().map(|(id, it)| format!("l{id} {it}")).collect();
        events.sort();
        late_grants +=
            events.iter().filter(|it| line.starts_with("deq") && it.contains("granted")).count();
        let so_far = || text.lines().take(at + 1).collect::<Vec<_>>().join("\n");
        assert_eq!(
            (&*played[at].status, &played[at].events),
            (*status, &events),
            "seed {seed}:\n{}",
            so_far()
        );
    }
    assert!(late_grants >= 5, "seed {seed} had too little contention");
}

#[test]
fn the_guest_grants_what_the_model_grants() {
    let seeds = std::env::var("LOCK_SEEDS").map_or(4, |count| count.parse().unwrap());
    for seed in 0..seeds {
        match seed % 4 {
            0 => compare(seed, "--machine nonstop", 1),
            1 => compare(seed, "--nodes 6", 6),
            _ => compare(seed, "", 3),
        }
    }
}
