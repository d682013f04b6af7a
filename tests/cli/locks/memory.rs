//! Nodes whose memory, and not the size of a table, limits their locks.

use super::play;
use crate::support::Folder;

/// Nodes 0 and 1 ask for more locks than fit while node 2 is away, and then it returns.
#[track_caller]
fn fill_and_rejoin(machine: &str) {
    const TRIES: usize = 330;
    let folder = Folder::with("m.toml", machine);
    let mut scenario = String::from("fail node 2\nrun 20s\n");
    for node in 0..2 {
        scenario
            .extend((0..TRIES).map(|at| format!("enq l{node}_{at} p@{node} r{node}_{at} EX\n")));
    }
    scenario += "repair node 2\nrun 30s\n";
    scenario += "enq a q@2 r0_0 PR noqueue\nenq b q@2 r1_0 PR noqueue\nenq c q@2 free EX\n";
    let played = play(&format!("--machine '{}'", folder.path("m.toml").display()), &scenario);
    let statuses: Vec<&str> = played.iter().map(|line| line.status.as_str()).collect();

    let last = &statuses[statuses.len() - 3..];
    assert_eq!(last, ["NOTQUEUED", "NOTQUEUED", "NORMAL"], "all work, and no lock is lost");
    for tries in statuses[2..2 + 2 * TRIES].chunks(TRIES) {
        let held = tries.iter().take_while(|it| **it == "NORMAL").count();
        assert!((10..TRIES).contains(&held), "{held}");
        assert!(tries[held..].iter().all(|it| *it == "NOLOCKID"), "{tries:?}");
    }
}

fn vaxcluster() -> String {
    Folder::new().run("machine vaxcluster").succeeds().stdout
}

#[test]
fn a_rebuild_ends_when_small_nodes_have_all_the_locks_that_they_may() {
    fill_and_rejoin(&vaxcluster().replace("memory_kb = 2048", "memory_kb = 800"));
}

#[test]
fn large_nodes_leave_room_for_a_small_one_that_is_away() {
    fill_and_rejoin(&format!("{}\n[[node]]\nid = 2\nmemory_kb = 800\n", vaxcluster()));
}
