//! The terminal server, as the user at its first terminal sees it.

use crate::support::Folder;

/// Three nodes with votes and discs of their own, so that any one may die.
const MACHINE: &str = r#"image = "builtin:guardian"
nodes = 3
cpus = 2

[ethernet]

[[volume]]
name = "$SYSTEM"
mirrored = false
pages = 1024

[[terminal_server]]
console = true
"#;

fn screen(script: &str) -> String {
    Folder::with("m.toml", MACHINE).debug("m.toml", script).succeeds().stdout
}

#[test]
fn a_caller_gets_the_least_loaded_member_and_then_the_next() {
    // Node 0 is kept busy in both its CPUs, and node 1 in one.
    let folder = Folder::with("m.toml", MACHINE);
    folder.write(
        "burn.tal",
        "?SOURCE $SYSTEM.SYSTEM.EXTDECS\nPROC burn MAIN; BEGIN WHILE 1 DO CALL mypid; END;",
    );
    folder.debug("m.toml --exec burn.tal",
        r#"run 5s;start burn cpu 0.1;start burn cpu 1.1;run 7s;
        type "connect";expect "connected to NODE2" 1s;type "logon super.super";type "show members";
        expect "2*  NODE2" 3s;fail node 2;expect "the connection to NODE2 is lost" 6s;
        expect "connected to NODE1" 1s;type "logon super.super";type "show members";expect "1*  NODE1" 3s"#,
    ).succeeds();
}

#[test]
fn a_session_loses_and_repeats_nothing_on_a_noisy_wire() {
    let session = |noise: u32| {
        screen(&format!(
            r#"run 8s;noise ethernet {noise} {noise} {noise};type "connect node1";type "logon super.super";
            type "help";type "files $system.system";type "exit";expect "is over""#
        ))
    };
    let quiet = session(0);
    assert!(quiet.lines().count() > 20, "{quiet}");
    assert_eq!(session(70), quiet);
}

#[test]
fn a_node_that_was_asked_for_by_name_is_not_replaced() {
    screen(
        r#"run 8s;type "connect mars";expect "no node of that name" 1s;type "connect node1";
        expect "TO BEGIN" 2s;fail cpu 1.0;expect "is lost" 6s;expect "Local> " 1s;run 20s;
        type "connect node1";expect "TO BEGIN" 2s"#,
    );
}
