//! `t16 campaign`, and the message system that its first campaign tests.

use serde_json::Value;

use crate::support::Folder;

fn verdicts(options: &str) -> Vec<Value> {
    let ran = Folder::new().run(&format!("campaign messages --json {options}")).succeeds();
    ran.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn seeds_pass_and_give_the_same_verdicts_in_shards() {
    let all = verdicts("--seeds 0..12");
    for (seed, verdict) in all.iter().enumerate() {
        assert_eq!((&verdict["seed"], &verdict["ok"]), (&seed.into(), &true.into()));
        assert!(verdict["faults"].as_u64() > Some(0) && verdict["operations"].as_u64() > Some(20));
    }
    assert_eq!(all.len(), 12);
    assert_eq!(
        verdicts("--seeds 0..12 --shard 2/5 --threads 1"),
        [1, 6, 11].map(|seed| all[seed].clone())
    );
}

#[test]
fn a_replay_in_the_debugger_reaches_the_same_state() {
    let verdict = &verdicts("--seeds 3")[0];
    let run_us = (verdict["time_s"].as_f64().unwrap() * 1e6).round() as u64 - 500_000;
    let folder = Folder::with("script", format!("run {run_us}us\nreport end.json"));
    folder.run("campaign messages --replay 3 --script script").succeeds();
    assert_eq!(folder.json("end.json")["digest"], verdict["digest"]);
}

#[test]
fn a_bad_selection_is_refused() {
    let folder = Folder::new();
    folder.run("campaign mesages").fails(2, "did you mean `messages`");
    folder.run("campaign messages --seeds 2 --keep 1,99").fails(2, "seed 2 has no fault 99");
    folder.run("campaign messages --seeds 5..5").fails(2, "no seed in it");
    folder.run("campaign messages --shard 0/2").fails(2, "from 1 to N");
    folder.run("campaign messages --seeds 1 --script s").fails(2, "cannot be used with");
}

#[test]
fn queues_cancellation_and_lcb_limits_hold_within_a_cpu_and_between_two() {
    let folder = Folder::with("links.tal", include_str!("links.tal"));
    let printed = folder.run("run --exec links.tal --licensed --for 60s").succeeds().stdout;
    let promises = [
        "first come, first served",
        "highest priority first",
        "BREAKLINK cancels",
        "STOP cancels",
        "LINK waits 10 s for an LCB",
        "reserved LCBs still carry a message",
        "a stopped server cancels its whole queue",
        "its ID reaches nobody",
    ];
    assert!(
        printed.replace('\r', "").ends_with(&(promises.join("\n") + "\n").repeat(2)),
        "{printed}"
    );
}

#[test]
fn the_orderings_of_the_papers_table_hold() {
    let ran = Folder::new().run("reproduce messages --json").succeeds();
    let result: Value = serde_json::from_str(&ran.stdout).unwrap();
    let ms = |row: usize| result["rows"][row]["measured"].as_f64().unwrap();
    let [local, remote] = [0, 4].map(|first| [0, 1, 2, 3].map(|case| ms(first + case)));
    for [empty, write, read, large] in [local, remote] {
        assert!(empty < write.min(read) && write.max(read) < large, "{local:?} {remote:?}");
    }
    assert!(local.iter().zip(remote).all(|(&local, remote)| local < remote));
    // Between CPUs, READLINK costs a round trip that WRITELINK does not.
    assert!(remote[2] - remote[0] > 2.0 * (remote[1] - remote[0]), "{remote:?}");
    assert!(2.0 * ms(8) < local[0], "a message takes two process switches");
    // A checkpointed write takes several messages, and the disc's time too.
    let write_ms = 1e3 / result["rows"][9]["measured"].as_f64().unwrap();
    assert!(write_ms > 4.0 * remote[2], "{write_ms}");
}

#[test]
fn the_hotel_keeps_every_booking_through_faults_in_turn() {
    Folder::new().run("campaign hotel --seeds 0..4").succeeds();
}

#[test]
fn a_write_happens_once_at_whichever_step_a_cpu_fails() {
    Folder::new().run("campaign hotel-steps --seeds 0..200").succeeds();
}

#[test]
fn without_sync_ids_the_hotel_fails() {
    Folder::new().run("campaign hotel-nosync --seeds 0..8").fails(1, "seeds failed");
}

/// CPU 2 dies before CPU 0's monitor has read its order, and is not missed until 7.5 s.
#[test]
fn the_news_of_one_death_does_not_wait_for_that_of_the_next() {
    let script = "run 2.2s;fail cpu 3;run 1.9s;type \"comint /cpu 2, name $x/\";\
        break serve^order cpu 0.0 if lcb.other^pid.<0:7> = 2;continue;delete;fail cpu 2;\
        expect \"CPU 3 IS DOWN\" 1.6s";
    Folder::new().debug("nonstop", script).succeeds();
}
