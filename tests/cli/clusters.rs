//! Clusters as machines: their files, their discs, their faults, and `t16 measure ci` on them.

use serde_json::{Value, json};

use crate::support::Folder;

const PAIR: &str = r#"image = "builtin:guardian"
nodes = 2
cpus = 3
votes = 2
port = { cpus = [2, 1], controller = 9 }

[[node]]
id = 1
name = "venus"
votes = 1

[[storage]]

[[served]]
name = "$LOCAL"
nodes = ["Venus"]
mirrored = false
pages = 400

[[served]]
name = "$BOTH"
nodes = [0, "STORE0"]
pages = 400
"#;

#[test]
fn each_node_gets_its_own_settings_and_keeps_them_through_a_repair() {
    let folder = Folder::with("m.toml", PAIR);
    let script = "expect \"VOTES 3, QUORUM 2\" 20s\nfail node 1\nrepair node 1\nrun 1s\ncpu 1.2\n\
        assert node^settings.number = 1 and node^settings.votes = 1\n\
        assert node^settings.expected^votes = 3 and node^settings.units[0].number = 1\n\
        info port\ncpu 2.0\nassert node^settings.kind = 1 and node^settings.units[0].number = 2";
    let ran = folder.debug("m.toml", script).succeeds();
    ran.says(&["port 1: running; controller 9, owned by CPU 2", "message free"]);
    let nodes = &folder.report("run m.toml --cpus 2 --for 1ms")["machine"]["nodes"];
    let each = |pointer| [0, 1, 2].map(|node| nodes[node].pointer(pointer).unwrap().clone());
    assert_eq!(each("/settings/name"), ["NODE0", "VENUS", "STORE0"]);
    assert_eq!(each("/port/cpus"), [json!([0, 1]), json!([0, 1]), json!([0, 0])]);
    assert_eq!(each("/served/0/peer"), [json!(2), Value::Null, json!(0)]);
}

#[test]
fn a_mistake_in_a_cluster_is_refused_with_its_line() {
    for (right, wrong, cause) in [
        ("votes = 2", "votes = 200", "m.toml:4: `votes` is 200; it must be from 0 to 127"),
        ("cpus = [2, 1]", "cpus = [3, 1]", "m.toml:5: a port's CPU is 3"),
        ("controller = 9", "controller = 1", "m.toml:5: two devices are controller 1"),
        ("\"venus\"", "\"node0\"", "m.toml:9: two nodes are named NODE0"),
        ("\"venus\"", "\"vénus\"", "m.toml:9: `VéNUS` is not a node's name"),
        ("[\"Venus\"]", "[\"Vesus\"]", "m.toml:16: unknown node `Vesus`"),
        ("[\"Venus\"]", "[3]", "m.toml:16: there is no node 3"),
        ("[\"Venus\"]", "[1, \"venus\"]", "m.toml:16: a drive has two ports"),
        ("[\"Venus\"]", "[1.5]", "m.toml:16: a node is given by its number"),
        ("$BOTH", "$TERM", "m.toml:20: $TERM names another device too"),
        ("nodes = 2", "nodes = 16", "m.toml:2: the number of nodes is 16, but must be 1 to 15"),
    ] {
        Folder::with("m.toml", PAIR.replacen(right, wrong, 1)).run("run m.toml").fails(2, cause);
    }
    Folder::new().run("run vaxcluster --nodes 15").fails(2, "must be 1 to 14");
}

#[test]
fn a_cluster_keeps_its_discs_in_a_folder_whatever_its_size() {
    let folder = Folder::new();
    let console = |line| folder.run(line).succeeds().stdout;
    assert!(console("run vaxcluster --data d --for 3s").contains("NODES 0-2"));
    for name in ["SYSTEM-P", "2.SYSTEM-P", "SHARE-P", "SHARE-M"] {
        assert!(folder.path(&format!("d/{name}.disc")).is_file(), "{name}");
    }
    assert!(console("run vaxcluster --nodes 4 --data d --for 20s").contains("NODES 0-3"));
    folder.run("disc check d").succeeds();
}

#[test]
fn faults_of_the_ci_are_shown_and_both_engines_agree_on_them() {
    let folder = Folder::with("m.toml", PAIR);
    let faults = "--at '50ms noise ci 50 50 100' --at '60ms fail link 0>2' --at '70ms fail ci a' \
        --at '0.1s fail disc $BOTH-M' --at '0.2s info ci' --for 0.25s";
    let digest = |engine| folder.report(&format!("run m.toml {faults} --engine {engine}"));
    assert_eq!(digest("fast")["digest"], digest("lockstep")["digest"]);
    let ran = folder.run(&format!("run m.toml {faults}")).succeeds();
    ran.says(&["link 0>2: failed", "50 lost, 50 corrupted, 100 acknowledgments lost"]);
    for (part, cause) in [("link 0-3", "no node 3"), ("link 1-1", "itself"), ("link 1", "no link")]
    {
        folder.run(&format!("run m.toml --at '1s fail {part}'")).fails(2, cause);
    }
}

#[test]
fn the_traffic_of_a_cluster_is_measured_like_a_workload() {
    let folder = Folder::new();
    let measure = |options: &str| -> Value {
        let line = format!("measure ci vaxcluster --for 0.5s --json {options}");
        serde_json::from_str(&folder.run(&line).succeeds().stdout).unwrap()
    };
    let result = measure("--events e.csv --plot p.svg --vcd s.vcd --pcap c.pcap");
    let seconds = |key: &str| result[key].as_f64().unwrap();
    let parts = seconds("busy_s") + seconds("arbitration_s") + seconds("idle_s");
    assert!((parts - 0.5).abs() < 1e-9 && seconds("start_s") > 1.0 && seconds("busy_s") > 0.001);
    let sent = |result: &Value| -> Vec<u64> {
        result["nodes"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["packets"].as_u64().unwrap())
            .collect()
    };
    assert!(sent(&result)[..3].iter().all(|&packets| packets > 100), "{result}");
    let rows = folder.read("e.csv").iter().filter(|&&byte| byte == b'\n').count();
    assert_eq!(rows as u64, 1 + sent(&result).iter().sum::<u64>());
    assert!(["p.svg", "s.vcd", "c.pcap"].iter().all(|name| folder.read(name).len() > 10_000));

    let without_discs = sent(&measure("--load messages"));
    assert!(sent(&result)[3] > without_discs[3] + 10, "{result}");
    let blocks = measure("--load blocks --nodes 2 --paths 1 --requests 300");
    assert_eq!((sent(&blocks).iter().sum::<u64>(), sent(&blocks).len()), (300, 4));
    assert!(blocks["busy_s"].as_f64() > blocks["arbitration_s"].as_f64(), "{blocks}");
    for (line, cause) in [
        ("nonstop", "no Star Coupler"),
        ("1.3 --load none", "are for a machine"),
        ("vaxcluster --for 2m", "a load lasts at most"),
        ("vaxcluster --at '3s info ci'", "takes only fail"),
        ("vaxcluster --at '1ms fail ci a'", "the measurement runs from"),
        ("vaxcluster --pcap x --vcd x", "named twice"),
    ] {
        folder.run(&format!("measure ci {line}")).fails(2, cause);
    }
}

#[test]
fn info_port_names_entries_interlocks_and_broken_links() {
    let folder =
        Folder::with_assembly("start.asm", "LDC 600\n LDC 8 << 8 | 16\n EIO\nspin: BUN spin");
    let headers = (600..621).step_by(3).flat_map(|at| [(at, at), (at + 1, at)]);
    let request = [(603, 700), (604, 700), (700, 603), (701, 603), (704, 3 << 8), (705, 5 << 8)];
    // A page table of zeros maps the first page of system data.
    let rest = [(0o174101, 512), (621, 20), (622, 20), (614, 1), (618, 900)];
    let words = headers.chain(request).chain(rest);
    let script: String = words.map(|(at, word)| format!("set sd:{at} = {word}\n")).collect();
    folder.debug("start.asm --nodes 2", &(script + "run 1ms\ninfo port")).succeeds().says(&[
        "port 0: running",
        "1  REQID port 3 at %001274",
        "0  interlocked",
        "0  the link from %001152 is broken",
    ]);
}
