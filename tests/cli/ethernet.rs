//! `t16 measure ethernet`, and what a machine file may say of an Ethernet.

use serde_json::Value;

use crate::support::Folder;

fn measure(folder: &Folder, options: &str) -> Value {
    serde_json::from_str(&folder.run(&format!("measure {options} --json")).succeeds().stdout)
        .unwrap()
}

fn rows(folder: &Folder, name: &str) -> Vec<String> {
    String::from_utf8(folder.read(name)).unwrap().lines().skip(1).map(String::from).collect()
}

#[test]
fn a_trace_gives_the_times_that_the_rules_predict() {
    // The second defers to the first for the cable's delay and the gap, and is padded to 576 bits.
    let folder = Folder::with("t.csv", "time_us,node,transmit_us,to\n0,2,100,6\n50,6,6.4,2\n");
    let result = measure(&folder, "ethernet t.csv --cable-delay-bits 30 --events e.csv");
    assert_eq!(
        rows(&folder, "e.csv"),
        ["2,0.0000,0.0000,100.0000,6,cable,1,sent", "6,50.0000,112.6000,170.2000,2,cable,1,sent"]
    );
    let us = |key: &str| (result[key].as_f64().unwrap() * 1e7).round() / 10.0;
    assert_eq!(["busy_s", "arbitration_s", "idle_s"].map(us), [157.6, 12.6, 0.0]);
}

#[test]
fn both_buses_get_the_same_requests_and_share_a_plot() {
    let folder = Folder::new();
    let both =
        measure(&folder, "ethernet 1.1 --requests 2000 --compare --events e.csv --plot p.svg");
    let ci = measure(&folder, "ci 1.1 --requests 2000 --events c.csv");
    assert_eq!((&both["bus"], &both["compared"]), (&"ethernet".into(), &ci));
    assert!(both["collisions"].as_u64().unwrap() > 20 * ci["collisions"].as_u64().unwrap().max(1));
    let requests = |name| {
        let start = |row: &String| row.splitn(3, ',').take(2).collect::<Vec<_>>().join(",");
        let mut requests: Vec<String> = rows(&folder, name).iter().map(start).collect();
        requests.sort();
        requests
    };
    assert_eq!(requests("e.csv"), requests("c.csv"));
    let plot = String::from_utf8(folder.read("p.svg")).unwrap();
    assert!(plot.contains("packets on the Ethernet") && plot.contains("packets on the CI"));
}

#[test]
fn both_engines_give_the_same_events_and_signals() {
    let folder = Folder::new();
    let files = |engine| {
        measure(
            &folder,
            &format!("ethernet --requests 400 --engine {engine} --events e.csv --vcd s.vcd"),
        );
        ["e.csv", "s.vcd"].map(|name| folder.read(name))
    };
    assert!(files("fast") == files("lockstep"));
}

#[test]
fn a_cluster_is_measured_with_its_multicasts_and_its_damaged_frames() {
    let folder = Folder::new();
    let options = "--nodes 2 --load none --for 4s --at '2s noise ethernet 100 0' --events e.csv";
    let result = measure(&folder, &format!("ethernet lavc {options}"));
    let rows = rows(&folder, "e.csv");
    let damaged = rows.iter().filter(|row| row.ends_with(",damaged")).count() as u64;
    let undelivered = |node: usize| result["nodes"][node]["undelivered"].as_u64().unwrap();
    assert!(damaged > 0 && damaged == undelivered(0) + undelivered(1), "{result}");
    assert!(rows[0].starts_with("1,") && rows[0].ends_with(",,cable,1,sent"), "{}", rows[0]);
}

#[test]
fn a_measurement_that_makes_no_sense_is_refused() {
    for (line, cause) in [
        ("ethernet vaxcluster", "has no Ethernet"),
        ("ci lavc", "has no Star Coupler"),
        ("ethernet lavc --compare", "a machine has one bus"),
        ("ethernet 1.3 --nodes 2", "are for a machine"),
        ("ethernet --cable-delay-bits 233", "must be from 0 to 232"),
        ("ethernet lavc --cable-delay-bits 233", "must be from 0 to 232"),
    ] {
        Folder::new().run(&format!("measure {line}")).fails(2, cause);
    }
}

const MACHINE: &str = r#"image = "builtin:guardian"
nodes = 3
boot_node = 0
group = 7
password = "secret"

[[node]]
id = 2
name = "far"

[[volume]]
name = "$SYSTEM"

[[terminal_server]]
terminals = 2

[ethernet]
"#;

#[test]
fn a_mistake_in_a_machine_is_refused_with_its_line() {
    for (right, wrong, cause) in [
        ("boot_node = 0", "boot_node = 3", "m.toml:3: `boot_node` is 3; it must be from 0 to 2"),
        ("group = 7", "group = 0", "m.toml:4: `group` is 0; it must be from 1 to 4095"),
        ("secret", "open sesame", "m.toml:5: a password is 1 to 31 letters"),
        ("name = \"far\"", "votes = 1", "m.toml:9: a satellite has no vote"),
        (
            "name = \"far\"",
            "boot_node = 1",
            "m.toml:9: node 2 cannot load from node 1, which is a satellite",
        ),
        (
            "name = \"far\"",
            "group = 8",
            "m.toml:3: node 2 cannot load from node 0, which is not in group 8",
        ),
        (
            "$SYSTEM",
            "$OTHER",
            "m.toml:3: node 1 cannot load from node 0, which has no volume $SYSTEM",
        ),
        ("\"far\"", "\"cluster\"", "m.toml:9: CLUSTER is the alias"),
        ("group = 7", "memory_kb = 992", "on an Ethernet needs 1024"),
        ("[ethernet]", "[[printer]]\nname = '$JOBS'\n[ethernet]", "nor can $JOBS"),
        ("terminals = 2", "terminals = 9", "m.toml:15: `terminals` is 9"),
        ("[ethernet]", "[ci]", "m.toml:4: `group` needs an `[ethernet]`"),
        (
            "[ethernet]",
            "[ci]\n[ethernet]",
            "m.toml:18: a machine has `[ci]` or `[ethernet]`, not both",
        ),
    ] {
        let folder = Folder::with("m.toml", MACHINE.replacen(right, wrong, 1));
        folder.run("run m.toml --for 1ms").fails(2, cause);
    }
}

#[test]
fn two_clusters_cannot_share_a_drive() {
    let machine = "image = 'builtin:guardian'\nnodes = 2\n[ethernet]\n[[node]]\nid = 0\ngroup = 9\n\
        [[served]]\nname = '$SHARE'\nnodes = [0, 1]";
    let ran = Folder::with("m.toml", machine).run("run m.toml --for 1ms");
    ran.fails(2, "m.toml:7: $SHARE is served in two groups");
}
