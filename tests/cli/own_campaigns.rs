//! A campaign on a user's program: each rule can fail, and a failure shrinks and replays.

use serde_json::Value;

use crate::support::Folder;

const PAIR: &str = include_str!("../../examples/pair.tal");

/// The example pair, made short, with its primary's CPU as the part that fails.
fn folder(program: &str, rules: &str) -> Folder {
    let folder = Folder::with("pair.tal", program.replace("last = 40", "last = 9"));
    let faults = "[faults]\nparts = ['cpu 0.0']\nafter = 'BACKUP IS UP'";
    folder.write("c.toml", format!("program = 'pair.tal'\n{faults}\n{rules}"));
    folder
}

#[test]
fn a_checkpoint_that_leaves_out_a_variable_is_caught() {
    let rules = "[must]\nprint_as_without_faults = ['TOTAL']";
    folder(PAIR, rules).run("campaign c.toml --seeds 0..2").succeeds();
    let broken = folder(&PAIR.replace("next, 1, total, 1", "next, 1"), rules);
    let ran = broken.run("campaign c.toml --seeds 0..2").fails(1, "seeds failed");
    assert!(ran.stdout.contains("where with no fault it says `TOTAL = 045`"), "{}", ran.stdout);
}

#[test]
fn each_rule_can_fail() {
    for (rule, violation) in [
        ("never_print = ['IS DOWN']", "the console said `CPU 0 IS DOWN`"),
        ("print_once = ['IN CPU', 'CPU']", "said `CPU` 2 times"),
        ("end_by = '2.5s'", "had not ended by 2.5s"),
    ] {
        let ran = folder(PAIR, &format!("[must]\n{rule}")).run("campaign c.toml --seeds 0");
        assert!(ran.status == 1 && ran.stdout.contains(violation), "{ran:?}");
    }
    let backwards = folder(PAIR, "[must]\nprint = ['TOTAL', 'BACKUP']");
    backwards
        .run("campaign c.toml")
        .fails(1, "even with no fault, the console did not say `BACKUP`");
}

#[test]
fn a_replay_reaches_the_state_of_the_verdict() {
    let folder = folder(PAIR, "");
    let verdict: Value = folder.measured("campaign c.toml --seeds 1");
    folder.write("script", "continue\nreport end.json");
    folder.run("campaign c.toml --replay 1 --script script").succeeds().says(&["fail cpu 0.0"]);
    assert_eq!(folder.json("end.json")["digest"], verdict["digest"]);
}

#[test]
fn a_mistake_in_the_file_is_refused_with_its_line() {
    for (text, cause) in [
        (
            "[faults]\nparts = ['cpus']",
            "c.toml:3: unknown kind of part `cpus` (did you mean `cpu`?)",
        ),
        ("[faults]\nparts = ['ci']", "c.toml:3: the machine has no part of the kind `ci`"),
        ("[faults]\nfrom = 3", "c.toml:3: write a time in quotes"),
        ("[must]\nprints = []", "c.toml:3: unknown key `prints`"),
        ("cpus = 17", "c.toml:2: it must be 1 to 16"),
    ] {
        let folder = Folder::with("pair.tal", PAIR);
        folder.write("c.toml", format!("program = 'pair.tal'\n{text}"));
        folder.run("campaign c.toml").fails(2, cause);
    }
}
