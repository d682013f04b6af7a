//! Going back: `back`, `goto`, `reverse-continue`, and what a history must survive.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::Value;

use crate::debugging::sum;
use crate::support::Folder;

#[track_caller]
fn holds(script: &str) {
    sum().debug("sum.asm", script).succeeds();
}

/// The time and the digest of each `info time`.
fn states(replies: &str) -> Vec<(&str, &str)> {
    replies.lines().filter_map(|line| line.strip_prefix("time ")?.split_once(", digest ")).collect()
}

/// Makes random moves among these inputs. Each must end as one run straight to its time does.
fn moves_end_as_a_straight_run_does(target: &str, inputs: &[&str], cpus: &[&str], span_us: u64) {
    let pick = |words: &[&str]| {
        prop::sample::select(words.iter().map(|it| it.to_string()).collect::<Vec<_>>())
    };
    let one_move = prop_oneof![
        4 => (0..span_us * 10).prop_map(|time| format!("goto {time}00ns")),
        2 => (1..300_000_000u64).prop_map(|span| format!("run {span}ns")),
        3 => (pick(&["back", "step", "tick"]), 0..15u32, 1..9u64)
            .prop_map(|(verb, power, count)| format!("{verb} {}", count << power)),
        2 => pick(&["reverse-continue", "reverse-next", "back line", "history 3", "who sd:%176067"]),
        1 => pick(cpus).prop_map(|cpu| format!("cpu {cpu}")),
    ];
    let timed: String = inputs.iter().map(|input| format!(" --at '{input}'")).collect();
    let (folder, target) = (Folder::new(), format!("{target}{timed}"));
    let config = ProptestConfig {
        cases: 3,
        max_shrink_iters: 20,
        failure_persistence: None,
        rng_seed: RngSeed::Fixed(8),
        ..ProptestConfig::default()
    };
    let budget = prop::sample::select(vec![4, 512]);
    proptest!(config, |(moves in prop::collection::vec(one_move, 30), budget in budget)| {
        let script = format!("catch packet; catch interrupt io; {}; info time", moves.join("; info time; "));
        let wandered = folder.debug(&format!("{target} --history {budget}"), &script).succeeds();
        let mut states = states(&wandered.stderr);
        prop_assert_eq!(states.len(), moves.len());
        states.sort_by_key(|(time, _)| time.parse::<t16_emu::Time>().unwrap());
        let script: Vec<_> = states.iter().map(|(time, _)| format!("goto {time}; info time")).collect();
        let straight = folder.debug(&format!("{target} --history 0"), &script.join(";")).succeeds();
        prop_assert_eq!(states, self::states(&straight.stderr));
    });
}

#[test]
fn any_mix_of_moves_on_nonstop_ends_as_a_straight_run_does() {
    let inputs = [
        "1s type \"hotel /name $desk/\"",
        "2.0037s type \"book gray 1/2\"",
        "3s noise 0.x 50 50",
        "4.00123s fail cpu 2",
        "4.5s cpu 0",
        "4.5s set sd:%173777 = 5",
        "5s type \"book levy 1/2\"",
        "5.9991s repair cpu 2",
        "6s cpu 1",
        "6s flip sd:10 3",
    ];
    moves_end_as_a_straight_run_does("nonstop", &inputs, &["0", "1", "2", "3"], 9_000_000);
}

#[test]
fn any_mix_of_moves_on_vaxcluster_ends_as_a_straight_run_does() {
    let inputs = [
        "1s type \"show cluster\"",
        "2s noise ci 20 20 20",
        "3.0042s fail ci a",
        "4.00567s fail node 1",
        "5s fail cpu 2.0",
        "6s repair node 1",
    ];
    moves_end_as_a_straight_run_does(
        "vaxcluster",
        &inputs,
        &["0.0", "1.1", "2.0", "3.0"],
        10_000_000,
    );
}

#[test]
fn back_undoes_instructions_and_stops_where_the_history_begins() {
    let folder = sum();
    let state = |script| folder.after("sum.asm --cpus 2", script)["digest"].clone();
    assert_eq!(state("step 20; back 7"), state("step 13"));
    assert_eq!(state("step 3; tick; back"), state("step 3"));
    assert_eq!(state("c; back 2; step"), state("break sum.asm:15; c"));
    let ran = folder.debug("sum.asm", "step 3; back 4; assert p = start; history; step 2; history");
    ran.succeeds().says(&[
        "the history begins here\n[0ns",
        "has run nothing",
        "LDI  100\n",
        "SETS\n",
    ]);
}

#[test]
fn reverse_next_and_finish_keep_count_of_recursion() {
    holds("break done; c; rn; assert p = back; rn; assert p = call and total = 0");
    holds("break add; c; c; reverse-next; assert p = again and *(l-3) = 2");
    holds("break add; c; reverse-finish; assert p = again and *(l-3) = 2");
    holds("break double; c; step; reverse-finish; assert p = back");
}

#[test]
fn lines_are_undone_into_calls_or_over_them() {
    let source = "INT n;\nINT PROC twice (x); INT x;\nBEGIN\nRETURN x + x;\nEND;\nPROC start MAIN;\nBEGIN\n\
        n := 1;\nn := twice (twice (n));\nn := n + 1;\nEND;\n";
    let script = "break t.tal:10; c; back line; print x; back line; print x; back line; assert n = 1; \
        c; reverse-next line 2; assert n = 0";
    let ran = Folder::with("t.tal", source).debug("t.tal", script).succeeds();
    ran.says(&["x = 2", "x = 1", "    9  n := twice", "   10  ", "    8  n := 1"]);
}

#[test]
fn reverse_continue_finds_the_last_hit_and_stops_before_a_write() {
    holds(
        "c; break sum if *(l-3) > 1; rc; assert *(l-3) = 2; rc; assert *(l-3) = 3; c; assert *(l-3) = 2",
    );
    let ran = sum().debug("sum.asm", "c; watch total; rc; assert total = 6; rc; rc; c; rc; rc; rc");
    ran.succeeds().says(&[
        "is about to change from 6 (%000006) to 12 ",
        "<double+1>",
        "change from 3 ",
        "change from 1 ",
        "changed from 1 ",
        "change from 1 ",
        "change from 0 ",
        "the history begins here",
    ]);
    holds("c; watch switches; rc; assert switches = 0; step; assert switches = 12");
}

#[test]
fn a_change_in_the_past_starts_a_new_future_and_one_that_is_passed_stays() {
    let folder = sum();
    let switches = |script| folder.after("sum.asm", script)["cpus"][0]["switches"].clone();
    assert_eq!(switches("break back; c; set total = 10; c; goto 0; delete; c"), 20);
    assert_eq!(switches("break back; c; set total = 10; c; goto 0; delete; set total = 1; c"), 14);
    let ran = folder.debug("sum.asm", "c; back 3; set r0 = 1; info history");
    ran.succeeds().says(&["a new future starts at", "inputs: 1 past, 0 to come"]);
    // A timed command belongs to every future.
    let timed = "sum.asm --at '20us set total = 100'";
    assert_eq!(
        folder.after(timed, "c; goto 1us; set r4 = 1; c")["digest"],
        folder.after(timed, "goto 1us; set r4 = 1; c")["digest"]
    );
}

#[test]
fn output_is_printed_once_and_expect_finds_it_again() {
    let script = "type \"time\"; expect \":time\\n\"; expect \"\\n:\"; info time; goto 1ms; \
        expect \"GUARDIAN\"; expect \":time\\n\"; expect \"\\n:\"; info time; type \"who\"; run 1s";
    let ran = Folder::new().debug("nonstop", script).succeeds();
    assert_eq!(states(&ran.stderr)[0], states(&ran.stderr)[1]);
    for text in ["GUARDIAN IS UP", ":time", ":who"] {
        assert_eq!(ran.stdout.matches(text).count(), 1, "{}", ran.stdout);
    }
}

#[test]
fn a_program_of_the_host_runs_again_and_ends_again() {
    let folder = Folder::with(
        "p.tal",
        "?SOURCE $SYSTEM.SYSTEM.EXTDECS\nPROC p MAIN; BEGIN CALL abend; END;",
    );
    let ran = folder.debug("--exec p.tal", "c; info time; goto 0; c; info time").fails(1, "ABEND");
    assert_eq!(states(&ran.stderr)[0], states(&ran.stderr)[1]);
    folder.debug("--exec p.tal", "c; break p; rc; bt").succeeds().says(&["in p ()"]);
    folder.debug("--exec p.tal", "run 1ms; fail node 0").fails(1, "CPU 0.0 stopped before");
}

#[test]
fn a_snapshot_of_this_run_keeps_its_past_and_another_begins_anew() {
    holds(
        "step 9; set total = 1; save a.snap; set total = 2; c; load a.snap; back 9; step 9; assert total = 1",
    );
    let folder = sum();
    folder.debug("sum.asm", "set total = 7; step 9; save b.snap").succeeds();
    let ran = folder.debug("sum.asm", "c; load b.snap; step 2; back 5; assert total = 7; goto 0");
    ran.says(&["the history begins here"]).fails(1, "the history begins at");
}

#[test]
fn going_back_leaves_the_kept_discs_alone_until_commit() {
    let folder = Folder::new();
    let create = |name| format!("type \"fup create $data.t.{name}\"; run 8s");
    let files = || folder.run("disc list d").succeeds().stdout;
    let script = format!("{}; goto 100ms; {}", create("first"), create("second"));
    let script = format!("run 1s; {script}");
    folder
        .debug("--data d", &script)
        .succeeds()
        .says(&["left as they were, until `commit`", "that is not kept"]);
    assert!(files().contains("FIRST") && !files().contains("SECOND"), "{}", files());
    folder.run("disc check d").succeeds();
    let script = format!("run 1s; {}; goto 100ms; {}; commit", create("third"), create("fourth"));
    folder.debug("--data d", &script).succeeds();
    assert!(files().contains("FOURTH") && !files().contains("THIRD"), "{}", files());
}

#[test]
fn a_history_keeps_to_its_budget_and_a_run_may_have_none() {
    let ran =
        Folder::new().debug("sieve --history 1", "run 60s; info history; goto 1us; info history");
    let ran = ran.succeeds().says(&["runs from 0ns"]);
    for line in ran.stderr.lines().filter_map(|line| line.split_once("memory: ")) {
        assert!(
            line.1.strip_suffix(" of 1 MB").unwrap().parse::<f64>().unwrap() <= 1.0,
            "{line:?}"
        );
    }
    sum().debug("sum.asm --history 0", "step; back").fails(1, "keeps no history");
    sum().run("run sum.asm --history 0 --record r").fails(2, "need a --history above 0");
    sum().run("run sum.asm --at '1us back'").fails(2, "cannot move the clock");
}

fn replayed(folder: &Folder) -> (Value, String) {
    let elsewhere = Folder::with("run.rec", folder.read("run.rec"));
    let ran = elsewhere.run("run --replay run.rec --report report.json").succeeds();
    (elsewhere.json("report.json")["digest"].clone(), ran.stdout)
}

#[test]
fn a_recording_is_small_and_replays_anywhere() {
    let folder = Folder::new();
    let line = "run --for 6s --at '2s fail cpu 1' --at '3s set sd:%173777 = 1' --record run.rec";
    let ran =
        folder.run_with_input(&format!("{line} --report report.json"), "time\nwho\n").succeeds();
    assert_eq!(replayed(&folder), (folder.json("report.json")["digest"].clone(), ran.stdout));
    assert!(folder.read("run.rec").len() < 2000);
    let ran = folder.debug("--replay run.rec", "c; back 5; goto 1s; info history");
    ran.succeeds().says(&["the recording ends here\n[6s", "from 0ns to 6s", "2 to come"]);
}

#[test]
fn a_recording_carries_a_users_image_program_discs_or_snapshot() {
    let folder = sum();
    folder
        .write("p.tal", "?SOURCE $SYSTEM.SYSTEM.EXTDECS\nPROC p MAIN; BEGIN CALL delay (5D); END;");
    folder.debug("--data d", "type \"fup create $data.t.kept\"; run 8s").succeeds();
    for (target, script, most_bytes) in [
        ("sum.asm --cpus 2", "step 9; set r1 = 3; save s.snap; c", 3_000),
        ("s.snap", "set total = 4; step 2", 9_000),
        ("sum.asm", "load s.snap; step", 9_000),
        ("--exec p.tal", "c", 9_000),
        ("--data d", "type \"fup info $data.t.*\"; run 8s", 50_000),
    ] {
        let digest = folder.after(&format!("{target} --record run.rec"), script)["digest"].clone();
        let (replayed, printed) = replayed(&folder);
        assert_eq!(
            (replayed, printed.contains("KEPT")),
            (digest, target == "--data d"),
            "{target}"
        );
        assert!(folder.read("run.rec").len() < most_bytes, "{target}");
    }
}

#[test]
fn a_recording_that_is_damaged_or_edited_is_refused_with_the_cause() {
    let folder = Folder::new();
    folder.debug("pingpong --record run.rec", "run 1ms; fail bus 0.x; run 1ms").succeeds();
    let text = String::from_utf8(folder.read("run.rec")).unwrap();
    for (from, to, status, cause) in [
        ("\"version\": 1", "\"version\": 2", 2, "format version 2"),
        ("t16 recording", "t16 report", 2, "not a recording"),
        ("\"fault\"", "\"folt\"", 2, "line 4"),
        ("bus 0.x", "bus 7.x", 2, "input 1: there is no node 7"),
        ("fail bus 0.x", "save x", 2, "is not a fault"),
        ("\"time\":189", "\"time\":989", 2, "input 1 is at"),
        ("\"built_in\":", "\"built_in\":0,\"x\":", 2, "line 2"),
        ("fail bus 0.x", "fail cpu 0.1", 1, "not as the recorded run left them"),
    ] {
        assert!(text.contains(from), "{from}");
        folder.write("bad.rec", text.replacen(from, to, 1));
        folder.run("run --replay bad.rec").fails(status, cause);
    }
    folder.run("run hello --replay run.rec").fails(2, "cannot be used with");
}
