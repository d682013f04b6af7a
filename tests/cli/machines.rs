//! Machine files.

use serde_json::json;

use crate::support::Folder;

const MIXED: &str = r#"version = 1
summary = "café"
image = "builtin:pingpong"
nodes = 3
cpus = 2
memory_kb = 1024

[[node]]
id = 1
cpus = 4
[[node.terminal]]
baud = 300
[[node.terminal]]
cpus = [2, 3]

[ci]
quiet_slot_ticks = 12
[[ci.node]]
id = 7
interval_us = 100
transmit_us = 6.4
to = 8
[[ci.node]]
id = 8
interval_us = 100
transmit_us = 6.4
"#;

#[test]
fn a_printed_machine_is_the_machine() {
    let folder = Folder::with("mixed.toml", MIXED);
    for target in folder
        .machines()
        .into_iter()
        .chain(["mixed.toml".into(), "hello --cpus 3 --nodes 2".into()])
    {
        folder.write("copy.toml", folder.run(&format!("machine {target}")).succeeds().stdout);
        let [copy, original] =
            ["copy.toml", &target].map(|it| folder.report(&format!("run {it} --for 3ms")));
        assert_eq!(
            (&copy["machine"], &copy["digest"]),
            (&original["machine"], &original["digest"]),
            "{target}"
        );
    }
}

#[test]
fn a_node_overrules_the_file_and_an_option_overrules_both() {
    let folder = Folder::with("m.toml", MIXED);
    let report = folder.report("run m.toml --for 3ms");
    let nodes = &report["machine"]["nodes"];
    assert_eq!([&nodes[0]["cpus"], &nodes[1]["cpus"], &nodes[1]["memory_kb"]], [2, 4, 1024]);
    assert_eq!(nodes[1]["terminals"][0]["baud"], 300);
    assert_eq!(
        nodes[1]["terminals"][1],
        json!({"name": "$TERM1", "controller": 2, "cpus": [2, 3], "baud": 19200, "high_priority": false})
    );
    assert!(report["ci"][0]["packets"].as_u64().unwrap() > 0);
    let cpus = |options| {
        folder.report(&format!("run m.toml --for 0 {options}"))["cpus"].as_array().unwrap().len()
    };
    assert_eq!((cpus("--cpus 6"), cpus("--nodes 1")), (18, 2));
}

#[test]
fn an_image_is_found_beside_the_file() {
    let folder = Folder::with("sub/m.toml", "image = 'code/a.asm'\nentry = 0o101\n");
    folder.write("sub/code/a.asm", ".entry start\n.org %100\nstart: HALT\nLDI 3\nSSW\nHALT\n");
    assert_eq!(folder.report("run sub/m.toml")["cpus"][0]["switches"], 3);
}

#[test]
fn the_file_reads_the_same_however_it_was_saved() {
    let folder = Folder::with("m.toml", MIXED);
    let plain = folder.report("run m.toml --for 1ms");
    let windows = format!("\u{feff}{}", MIXED.replace('\n', "\r\n").replace(" = ", "\t=\t"));
    for saved in [
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        MIXED.trim_end().chars().map(|latin| latin as u8).collect(),
        MIXED.to_uppercase().into_bytes(),
    ] {
        folder.write("M.TOML", saved);
        assert_eq!(folder.report("run M.TOML --for 1ms")["digest"], plain["digest"]);
    }
}

#[test]
fn each_mistake_gets_its_line_and_cause() {
    for (right, wrong, cause) in [
        ("version = 1", "version = 2\nnew = 1", ":1: `version` is 2; this t16 reads version 1"),
        ("image = \"builtin:pingpong\"", "", ": `image` is missing"),
        ("builtin:pingpong", "builtin:pinpong", ":3: unknown built-in image `pinpong`"),
        ("builtin:pingpong", "gone.rom", ":3: cannot read gone.rom"),
        ("nodes = 3", "nodes = 99999999999", ":4: the number of nodes is 99999999999"),
        ("cpus = 2", "cpu = 2", ":5: unknown key `cpu` (did you mean `cpus`?)"),
        ("cpus = 2", "cpus = -2", ":5: invalid value: integer `-2`, expected a whole number"),
        ("cpus = 2", "cpus = 2\nCPUS = 3", "in two spellings"),
        ("1024", "100", ":6: memory_kb is 100, but must be 512 to 2048"),
        ("id = 1", "id = 3", ":9: `nodes` is 3, so `id` must be 0 to 2"),
        ("cpus = 4", "cpus = 17", ":10: the number of CPUs is 17"),
        ("[2, 3]", "[2, 4]", ":13: a terminal's CPU is 4"),
        ("= 12", "= 6", ":17: `quiet_slot_ticks` is 6"),
        ("id = 8", "id = 7", ":24: `id` 7 is used twice"),
    ] {
        let folder = Folder::with("m.toml", MIXED.replace(right, wrong));
        folder.run("run m.toml").fails(2, "m.toml:").says(&[cause]);
    }
}
