//! The volume that all nodes share: its campaigns, its costs, quorum, and what a crash leaves.

use serde_json::Value;

use crate::support::Folder;

fn verdicts(printed: &str) -> Vec<Value> {
    printed.lines().map(|it| serde_json::from_str(it).unwrap()).collect()
}

#[test]
fn seeds_of_the_campaign_pass() {
    let ran = Folder::new().run("campaign files --json --seeds 0..3").succeeds();
    let verdicts = verdicts(&ran.stdout);
    assert_eq!(verdicts.len(), 3);
    for verdict in &verdicts {
        assert!(verdict["faults"].as_u64() > Some(0) && verdict["operations"].as_u64() > Some(40));
    }
}

#[test]
fn without_validation_of_the_cache_a_seed_fails() {
    let ran = Folder::new().run("campaign files-novalidation --json --seeds 1");
    assert_eq!((ran.status, &verdicts(&ran.stdout)[0]["ok"]), (1, &false.into()));
}

#[test]
fn the_hotel_goes_on_when_a_node_or_a_cpu_dies() {
    let ran = Folder::new().run("campaign hotel-cluster --json --seeds 0..2").succeeds();
    let verdicts = verdicts(&ran.stdout);
    assert_eq!(verdicts.len(), 2);
    for verdict in &verdicts {
        assert!(verdict["faults"] == 1 && verdict["outage_s"].as_f64() < Some(20.0), "{verdict}");
    }
}

#[test]
fn a_cached_block_is_not_read_again_until_another_node_changes_it() {
    let printed = Folder::new().run("reproduce files --json").succeeds().stdout;
    let report: Value = serde_json::from_str(&printed).unwrap();
    let measured = |figure: &str| {
        let row = report["rows"].as_array().unwrap().iter().find(|it| it["figure"] == figure);
        row.unwrap_or_else(|| panic!("no row {figure}"))["measured"].as_f64().unwrap()
    };
    for operation in ["open", "read", "update", "create", "extend"] {
        assert!(measured(&format!("{operation}, cold: reads")) > 0.0, "{operation}");
        assert_eq!(measured(&format!("{operation}, cached: reads")), 0.0, "{operation}");
    }
    assert!(measured("read, changed elsewhere: reads") > 0.0);
    assert!(measured("open, cached: lock messages") > 0.0);
}

/// Node 0 is cut off from the other two, while it is writing and can still reach the disc.
#[test]
fn a_node_without_quorum_writes_nothing() {
    let folder = Folder::new();
    let script = "run 4s; start fileload cpu 0.0 0 1 7 30000; run 5s; cpu 3.0; info discs;
        fail link 0-1; fail link 0-2; run 2s; info discs;
        fail node 1; fail node 2; run 12s; info discs; run 30s; info discs;
        repair link 0-1; repair node 1; run 30s; info discs";
    let printed = folder.debug("vaxcluster", script).succeeds().stderr;
    let counts: Vec<&str> = printed.lines().filter(|it| it.contains("$SHARE-P")).collect();
    let [before, _, lost, later, regained] = counts[..] else { panic!("{printed}") };
    assert!(before != lost && lost == later && later != regained, "{counts:#?}");
}

#[test]
fn a_crash_leaks_only_what_the_next_mount_gets_back() {
    let folder = Folder::new();
    let run = |command: &str| {
        let script = format!("type \"logon super.super\"; type \"{command}\"; run 8s");
        folder.debug("vaxcluster --data discs", &script).succeeds();
        folder.run("disc check discs").succeeds().stdout
    };
    let crashed = run("fup create $share.a.b, type k, rec 80, keylen 4, ext 4");
    assert!(
        crashed.contains("left in the caches of nodes: pages 124, file numbers 6"),
        "{crashed}"
    );
    let mended = run("files $share.a");
    assert!(!mended.contains("left in the caches"), "{mended}");
}

/// A create takes the log for a moment, to learn its number. Node 0's disc process is starved just
/// as it lets go, so that node 1 has the log and asks for the quota's record before it runs again.
#[test]
fn a_quota_that_is_asked_for_as_the_log_is_released_is_handed_on() {
    let folder = Folder::with("charges.tal", include_str!("charges.tal"));
    let script = "run 9s; break release^serial cpu 0.0 if @it = @log^serial; continue; delete;
        break sleep cpu 0.0 process $SHARE; continue; set current.priority = 1; delete;
        break hear^quota; continue; assert log^serial.is^held; delete;
        expect \"CREATED\" 10s";
    folder.debug("vaxcluster --exec charges.tal", script).succeeds();
}
