//! The cluster on an Ethernet: its satellites, its channels, and how it learns that a node has gone.

use serde_json::Value;

use crate::support::Folder;

/// Nodes of one CPU, each with a vote and a disc of its own.
const PEERS: &str = r#"image = "builtin:guardian"
nodes = 3
cpus = 1

[ethernet]

[[volume]]
name = "$SYSTEM"
mirrored = false
pages = 1024
"#;

#[test]
fn thirteen_satellites_load_and_join() {
    let ran =
        Folder::new().debug("lavc --nodes 14", r#"expect "CLUSTER IS NODES 0-13""#).succeeds();
    assert_eq!(ran.stdout.matches("IS LOADED").count(), 13);
}

#[test]
fn a_satellite_has_nothing_but_what_the_wire_brings_however_noisy() {
    let folder = Folder::new();
    let script = r#"noise ethernet 20 20 50;fail link 0>2;expect "CLUSTER IS NODES 0-1,";run 2s;
        cpu 1.1;assert node^settings.number = 1;cpu 2.0;assert node^settings.number = 0;
        repair link 0>2;expect "CLUSTER IS NODES 0-2";assert node^settings.number = 2"#;
    let report = folder.after("lavc --nodes 3", script);
    let count =
        |station: usize, key: &str| report["ethernet"]["stations"][station][key].as_u64().unwrap();
    assert!(count(2, "received") > 200 && count(2, "crc_errors") > 0, "{}", report["ethernet"]);
}

#[test]
fn a_satellite_whose_file_is_purged_is_not_loaded() {
    let script = r#"fail station 1;expect "UP";type "fup purge $system.load.n160001";run 3s;repair station 1;
        expect "CLUSTER IS NODES 0 2";run 5s"#;
    let ran = Folder::new().debug("lavc --nodes 3", script).succeeds();
    assert!(!ran.stdout.contains("16-00-01"), "{}", ran.stdout);
}

#[test]
fn a_satellite_keeps_its_files_when_others_are_added() {
    let machine = format!("boot_node = 1\n{PEERS}");
    let folder = Folder::with("m.toml", machine);
    let typing = |line: &str| format!(r#"expect "CLUSTER IS NODES";type "{line}";run 3s"#);
    folder.debug("m.toml --nodes 2 --data d", &typing("fup create notes")).succeeds();
    let ran = folder.debug("m.toml --data d", &typing("files")).succeeds();
    assert!(ran.stdout.contains("NOTES"), "{}", ran.stdout);
    folder.run("disc check d").succeeds();
}

#[test]
fn two_clusters_stay_apart_and_a_wrong_password_is_refused() {
    let others = "[[node]]\nid = 2\ngroup = 2\n[[node]]\nid = 3\ngroup = 2\n\
        [[node]]\nid = 4\npassword = \"guess\"\nvotes = 0";
    let folder = Folder::with("m.toml", format!("{PEERS}{others}"));
    let ran = folder.debug("m.toml --nodes 5", "run 20s;info cluster;info sca").succeeds().says(&[
        "node 0: working; members 0 1;",
        "node 2: working; members 2 3;",
        "node 4: suspended for lack of quorum; members 4;",
    ]);
    assert_eq!(ran.stderr.matches("circuit to node").count(), 2, "{}", ran.stderr);
    assert_eq!(ran.stdout.matches("IS REFUSED").count(), 1, "{}", ran.stdout);
    assert!(ran.stdout.contains("NODE 4 IS REFUSED: ITS CLUSTER PASSWORD"));
}

#[test]
fn a_shutdown_frees_its_locks_at_once_on_either_bus() {
    let folder = Folder::with("m.toml", PEERS);
    folder.write("s.txt", "enq a p@0 R EX\nenq b q@1 R EX\ntype \"shutdown\"\nrun 1s");
    for machine in ["m.toml", "vaxcluster"] {
        let printed =
            folder.run(&format!("locks s.txt --machine {machine} --json")).succeeds().stdout;
        let lines: Vec<Value> =
            printed.lines().map(|it| serde_json::from_str(it).unwrap()).collect();
        let grants = |line: usize| lines[line]["events"].as_array().unwrap().len();
        assert_eq!([0, 1, 2, 3].map(grants), [1, 0, 0, 1], "{printed}");
        // A line of the console may be cut anywhere between two lines of the scenario.
        let output: String = lines.iter().filter_map(|it| it["output"].as_str()).collect();
        assert!(
            output.contains("ITS LOCKS ARE LOST") && output.contains("cpu 0.0 halted"),
            "{printed}"
        );
    }
}

#[test]
fn a_crash_closes_the_circuit_after_eight_to_sixteen_seconds() {
    let folder = Folder::with("m.toml", PEERS);
    for crash in [4, 7, 9, 11] {
        // The last frame may have come up to 3 s before the crash.
        let script =
            format!("run {crash}s;fail node 2;run 5s;info sca;run 11s;info sca;info cluster");
        folder.debug("m.toml", &script).succeeds().says(&[
            "(NODE2): open",
            "(NODE2): closed",
            "node 0: working; members 0 1;",
        ]);
    }
}

#[test]
fn lock_requests_take_the_same_messages_as_on_the_ci() {
    let counts = |machine: &str| -> Vec<Value> {
        let ran = Folder::new().run(&format!("locks table4 --machine {machine} --nodes 3 --json"));
        let count = |line| serde_json::from_str::<Value>(line).unwrap()["messages"].take();
        ran.succeeds().stdout.lines().map(count).collect()
    };
    assert_eq!(counts("lavc"), counts("vaxcluster"));
}

#[test]
fn the_engines_agree_and_a_snapshot_resumes_in_the_middle_of_a_load() {
    let folder = Folder::new();
    let digest = |line: &str| folder.report(&format!("run {line} --for 2.5s"))["digest"].take();
    let machine = "lavc --nodes 3 --cpus 1 --at '1s noise ethernet 20 20 20'";
    let fast = digest(&format!("{machine} --at '2.3s save s.snap'"));
    assert_eq!(fast, digest(&format!("{machine} --engine lockstep")));
    assert_eq!(fast, digest("s.snap"));
}

#[test]
fn seeds_of_the_campaigns_pass() {
    for name in ["circuits", "locks", "files"] {
        Folder::new().run(&format!("campaign {name} --machine lavc --seeds 2")).succeeds();
    }
}

/// CPU 2.1 is reloaded over a noisy wire, and is back just after the other clients have finished.
#[test]
fn a_client_that_comes_back_late_is_not_taken_for_a_leak() {
    Folder::new().run("campaign files --machine lavc --seeds 290").succeeds();
}

#[test]
fn the_experiment_finds_what_the_papers_found() {
    let printed = Folder::new().run("reproduce lavc --json").succeeds().stdout;
    let result: Value = serde_json::from_str(&printed).unwrap();
    let figure = |name: &str, key: &str| {
        let row = result["rows"].as_array().unwrap().iter().find(|row| row["figure"] == name);
        row.unwrap_or_else(|| panic!("{name}"))[key].as_f64().unwrap()
    };
    let measured = |name: &str| figure(name, "measured");
    assert!(
        measured("ENQ + DEQ, remote, elapsed, Ethernet")
            > measured("ENQ + DEQ, remote, elapsed, CI")
    );
    let [one, two, most] = ["1 satellite", "2 satellites", "13 satellites"]
        .map(|count| measured(&format!("I/O to $SHARE, {count}")));
    assert!(two > 1.5 * one && most > two && most < 8.0 * one, "{one} {two} {most}");
    let [cpu, wire] = ["the boot node's CPU", "the Ethernet"].map(|part| {
        measured(&format!("I/O to the boot node's memory, 13 satellites: use of {part}"))
    });
    assert!(cpu > 90.0 && wire < cpu, "{cpu} {wire}");
    let longest = "efficiency under overload, frames of 1518 bytes";
    assert!((measured(longest) - figure(longest, "published")).abs() < 3.0);
}
