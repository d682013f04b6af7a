//! SCA as a user meets it: SHOW, `info sca`, its campaign and its experiment.

use serde_json::Value;

use crate::support::Folder;

#[test]
fn sixteen_ports_each_get_a_circuit() {
    let script =
        "expect \"QUORUM 8\" 20s\nrun 2s\ntype \"show circuits\"\nexpect \"STORE1\"\nrun 1s";
    let ran = Folder::new().debug("vaxcluster --nodes 14", script).succeeds();
    assert_eq!(ran.stdout.lines().filter(|line| line.contains(" OPEN  ")).count(), 16);
}

#[test]
fn a_dead_path_shows_and_a_restarted_peer_is_noticed() {
    let script = "run 3s\nfail ci b\nrun 3s\ntype \"show circuits\"\nexpect \"STORE1\"\nrun 1s\n\
        fail node 4\nrepair node 4\nrun 5s\ninfo sca";
    let ran = Folder::new().debug("vaxcluster", script).succeeds();
    assert!(
        ran.stdout.contains("  3   STORE0    HSC      3  OPEN        A -           1"),
        "{}",
        ran.stdout
    );
    ran.says(&[
        "circuit to node 3 (STORE0): open; opened 1 times",
        "circuit to node 4 (STORE1): open; opened 2 times",
        "   4  VMS$DISK_CL_DRVR  MSCP$DISK         open       4       4",
    ]);
}

#[test]
fn a_node_with_too_little_memory_is_refused() {
    let folder =
        Folder::with("m.toml", "image = \"builtin:guardian\"\nnodes = 2\nmemory_kb = 512\n");
    folder.run("run m.toml --for 1ms").fails(2, "needs 800 or more");
}

#[test]
fn seeds_of_the_campaign_pass() {
    let ran = Folder::new().run("campaign circuits --seeds 0..6 --json").succeeds();
    let verdicts: Vec<Value> =
        ran.stdout.lines().map(|it| serde_json::from_str(it).unwrap()).collect();
    assert_eq!(verdicts.len(), 6);
    assert!(verdicts.iter().all(|it| it["ok"] == true && it["operations"].as_u64() > Some(300)));
}

#[test]
fn round_trips_grow_with_the_nodes_and_blocks_go_at_the_port_s_rate() {
    let ran = Folder::new().run("reproduce sca --json").succeeds();
    let report: Value = serde_json::from_str(&ran.stdout).unwrap();
    let measured = |figure: &str| {
        let mut rows = report["rows"].as_array().unwrap().iter();
        rows.find(|row| row["figure"] == figure).unwrap()["measured"].as_f64().unwrap()
    };
    let pair = measured("round trips in all, 2 nodes");
    assert!((7.5..8.3).contains(&(measured("round trips in all, 16 nodes") / pair)));
    assert!((0.9..1.01).contains(&(pair * measured("CPU time of a round trip") / 1e6)));
    assert!((1.5..2.5).contains(&measured("block transfer, REQUEST DATA")));
}

#[test]
fn info_sca_works_in_the_middle_of_a_process_switch() {
    let script = "run 3s;break map^process cpu 0.0".to_string() + &";continue;info sca".repeat(10);
    Folder::new().debug("vaxcluster", &script).succeeds().says(&["$SCA is in CPU 0"]);
}
