//! The connection manager, as node 0's console and its processes see it.

use crate::support::{Folder, Ran};

// The parts of holder.tal.
const BYSTANDER: u16 = 150;
const READER: u16 = 151;
const WRITER: u16 = 152;
const MASTER: u16 = 153;
const HOARDER: u16 = 154;

const BOOTED: &str = "GUARDIAN IS UP";

/// Runs a script on a cluster that has formed. Gives what the console has said since.
fn console(target: &str, script: &str) -> String {
    let ran = Folder::new().debug(target, &format!("run 5s;{script}")).succeeds();
    ran.stdout.split_once("CLUSTER IS").unwrap().1.into()
}

fn with_holders(script: &str) -> Ran {
    let folder = Folder::with("holder.tal", include_str!("holder.tal"));
    folder.debug("vaxcluster --exec holder.tal", &format!("run 5s;{script}")).succeeds()
}

fn start(part: u16, cpu: &str) -> String {
    format!("start holder cpu {cpu} priority {part};run 1s")
}

/// When the processes of a part have run, in seconds, and with what count.
fn signs_of_life(ran: &Ran, part: u16) -> Vec<(f64, u16)> {
    let sign = |line: &str| {
        let (count, time) =
            line.split_once(&format!("recorded [{part}, "))?.1.split_once("] at ")?;
        Some((time.strip_suffix('s')?.parse().ok()?, count.parse().ok()?))
    };
    ran.stderr.lines().filter_map(sign).collect()
}

/// The start and the end of the longest time in which none of them ran.
fn longest_pause(ran: &Ran, part: u16) -> (f64, f64) {
    let signs = signs_of_life(ran, part);
    let pauses = signs.windows(2).map(|pair| (pair[0].0, pair[1].0));
    pauses.max_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0))).unwrap()
}

#[test]
fn a_dead_node_is_removed_in_time_and_rejoins_with_a_new_csid() {
    let said = console(
        "vaxcluster",
        r#"fail node 2;expect "CLUSTER HAS LOST NODE 2" 11s;expect "NODES 0-1, VOTES 2, QUORUM 2" 1s;
        repair node 2;expect "NODES 0-2" 5s;run 1s;type "show members";run 2s"#,
    );
    assert!(said.contains("WORKING: VOTES 3, QUORUM 2, TRANSITION 3, COORDINATOR 0"), "{said}");
    assert!(said.contains("NODE1        17") && said.contains("NODE2        50"), "{said}");
    assert!(!said.contains("QUORUM IS LOST"), "{said}");
}

#[test]
fn quorum_falls_only_at_the_operators_word() {
    let said = console(
        "vaxcluster --nodes 5",
        r#"type "adduser some.one, 7,1";type "logon some.one";type "who";expect "SOME.ONE (7,1)";
        fail node 3;fail node 4;expect "VOTES 3, QUORUM 3";fail node 2;expect "QUORUM IS LOST" 10s;
        expect "VOTES 2, QUORUM 3" 5s;run 20s;type "show members";expect "SUSPENDED FOR LACK OF QUORUM";
        type "quorum";expect "ONLY GROUP 255";type "logon super.super";expect "WITHOUT THE FILE OF USERS";
        type "quorum";expect "VOTES 2, QUORUM 2" 2s;expect "REGAINED" 2s;
        fail node 1;expect "VOTES 1, QUORUM 2";type "quorum";expect "REGAINED";
        repair node 1;run 20s;type "show members";expect "NOT A MEMBER";
        repair node 2;expect "NODES 0-2, VOTES 3, QUORUM 3";run 5s"#,
    );
    assert_eq!(said.matches("QUORUM IS LOST").count(), 2, "{said}");
}

#[test]
fn a_minority_stops_in_every_cpu_before_its_lock_is_granted_again() {
    let ran = with_holders(&format!("{};fail port 0;run 15s", start(WRITER, "1.0")));
    let last = |part| signs_of_life(&ran, part).last().unwrap().0;
    let granted = signs_of_life(&ran, WRITER)[0].0;
    assert!(last(READER) > 10.0 && last(READER) + 1.0 < granted, "{} {granted}", last(READER));
    assert!(last(BYSTANDER) > 20.0);
}

#[test]
fn holders_do_not_run_again_after_a_long_power_failure() {
    let outage = "fail power node 0;run 20s;repair power node 0;expect \"REBOOTS\" 5s";
    let ran = with_holders(&format!("{};{outage}", start(WRITER, "1.0")));
    let last = |part| signs_of_life(&ran, part).last().unwrap().0;
    assert!(last(READER) < 6.1 && last(BYSTANDER) > 26.0);
    assert!(signs_of_life(&ran, WRITER)[0].0 < 17.0);
}

#[test]
fn a_holder_does_not_run_in_a_cpu_that_may_have_been_declared_down() {
    let unheard =
        "run 900ms;fail power cpu 0.1;run 4s;fail bus 0.x;fail bus 0.y;repair power cpu 0.1";
    let ran = with_holders(&format!("{unheard};run 4s"));
    let in_cpu_1 = |line: &&str| line.starts_with("process 1,") && line.contains("[151, ");
    let last = ran.stderr.lines().rfind(in_cpu_1).unwrap();
    assert!(last.contains(" at 5."), "{last}");
}

#[test]
fn a_cluster_that_splits_three_ways_merges_with_its_locks() {
    let split = "fail ci a;fail ci b;run 30s;repair ci b;run 10s";
    let ran = with_holders(&format!("{};{split}", start(WRITER, "1.0")));
    let (stopped, resumed) = longest_pause(&ran, READER);
    assert!(stopped < 15.0 && (36.0..40.0).contains(&resumed), "{stopped} {resumed}");
    assert_eq!(signs_of_life(&ran, WRITER), []);
    assert_eq!(ran.stdout.matches(BOOTED).count(), 1);
}

#[test]
fn a_node_learns_of_its_removal_from_a_witness_that_has_rebooted() {
    let script = "fail port 0;run 15s;fail node 1;fail node 2;repair port 0;repair node 1;
        expect \"REBOOTS\" 5s;expect \"NODES 0-1, VOTES 2\" 20s";
    assert!(!console("vaxcluster", script).contains("REGAINED"));
}

#[test]
fn a_thousand_messages_outlast_a_broken_connection() {
    let outage = "run 17s;fail link 0-1;run 4s;info cluster;repair link 0-1;run 10s";
    let ran = with_holders(&format!("{};{};{outage}", start(MASTER, "1.0"), start(HOARDER, "0.1")));
    let counts: Vec<u16> = signs_of_life(&ran, MASTER).iter().map(|sign| sign.1).collect();
    assert_eq!(counts.last(), Some(&1));
    assert!(ran.stdout.contains("NODE 1 IS BACK") && !ran.stdout.contains("HAS LOST"));
    ran.says(&["node 0: working; members 0 1 2", "node 1 was last heard", "256 messages wait"]);
}

#[test]
fn a_node_comes_back_by_itself_when_its_ports_cpu_or_both_its_buses_fail() {
    let rejoins =
        r#"expect "CLUSTER IS NODES 0-2" 15s;run 10s;type "show members";expect "WORKING""#;
    assert!(
        !console("vaxcluster", &format!("fail cpu 0.0;expect \"IS DOWN\";{rejoins}"))
            .contains(BOOTED)
    );
    let split = format!("run 10s;fail bus 0.x;fail bus 0.y;expect \"IS DOWN\";{rejoins}");
    assert!(console("vaxcluster", &split).contains(BOOTED));
}

#[test]
fn a_newcomer_that_cannot_reach_every_member_stays_out() {
    let script = "fail link 1>2;run 60s;info cluster;repair link 1>2;run 10s;info cluster";
    let ran = Folder::new().debug("vaxcluster --nodes 4", &format!("run 5s;{script}")).succeeds();
    assert_eq!(ran.stdout.matches("CLUSTER IS").count(), 3, "{}", ran.stdout);
    ran.says(&[
        "node 0: working; members 0 1 3;",
        "node 2: waiting to join",
        "node 2: working; members 0 1 2 3",
    ]);
}

#[test]
fn votes_and_weights_come_from_the_machine_file() {
    let folder = Folder::new();
    let nodes = "[[node]]\nid = 0\nvotes = 3\ndirectory_weight = 0\n[[node]]\nid = 1\ndirectory_weight = 2\n";
    folder.write("m.toml", folder.run("machine vaxcluster").succeeds().stdout + nodes);
    let script = "run 5s;info cluster;fail node 1;fail node 2;run 12s;info cluster";
    folder.debug("m.toml", script).succeeds().says(&[
        "members 0 1 2; votes 5, quorum 3",
        "directory 1 1 2,",
        "node 0: working; members 0; votes 3, quorum 3",
        "directory 0,",
    ]);
}

#[test]
fn the_campaign_passes_with_a_failure_at_each_stage_of_a_transition() {
    let ran = Folder::new().run("campaign membership --seeds 0..8 --json").succeeds();
    assert_eq!(ran.stdout.matches("\"ok\":true").count(), 8);
    assert!(ran.stdout.matches("\"ambushes\":1").count() >= 6, "{}", ran.stdout);
}
