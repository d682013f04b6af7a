//! The command itself, and the paper's tables.

use serde_json::Value;

use super::{check, play};
use crate::support::Folder;

#[test]
fn table_4_is_met_exactly_with_3_8_and_14_nodes() {
    let ran = Folder::new().run("reproduce locks --json").succeeds();
    let result: Value = serde_json::from_str(&ran.stdout).unwrap();
    let rows = result["rows"].as_array().unwrap();
    let (counts, times): (Vec<&Value>, Vec<&Value>) =
        rows.iter().partition(|row| row["unit"] == "messages");
    assert_eq!(counts.len(), 3 * 15);
    counts.iter().for_each(|row| assert_eq!(row["measured"], row["published"], "{row}"));
    let times: Vec<f64> = times.iter().map(|row| row["measured"].as_f64().unwrap()).collect();
    assert_eq!(times.len(), 8);
    for &[local, here, there, remote] in times.as_chunks().0 {
        assert!(0.0 < there && there < here && local < here && here < 1.1 * remote, "{times:?}");
    }
}

#[test]
fn the_figures_have_the_papers_messages() {
    for (figure, expected) in
        (1..).zip([&[2][..], &[2, 0, 0], &[2, 4], &[2, 4, 2], &[2, 4, 0, 2], &[2, 4, 2, 1]])
    {
        let ran = Folder::new().run(&format!("locks figure{figure} --json")).succeeds();
        let messages =
            |line| serde_json::from_str::<Value>(line).unwrap()["messages"].as_u64().unwrap();
        assert_eq!(
            ran.stdout.lines().map(messages).collect::<Vec<_>>(),
            expected,
            "figure {figure}"
        );
    }
}

#[test]
fn mistakes_in_calls_are_the_lock_managers_to_judge() {
    let scenario = format!(
        r#"enq a p@0 r EX                # a granted EX ''
        enq b p@0 {0} NL                 # b granted NL ''
        enq c p@0 {0}x NL                # IVBUFLEN
        enq c p@0 {0}{0}{0} NL           # IVBUFLEN
        enq c p@0 "" NL                  # IVBUFLEN
        enq c p@0 r 6                    # BADPARAM
        enq d p@0 s NL parent=c          # IVLOCKID
        enq d p@0 s NL parent=a          # d granted NL ''
        deq a                            # SUBLOCKS
        enq e q@0 r PR noqueue           # NOTQUEUED
        enq e q@0 r PR
        convert e NL                     # CVTUNGRANT
        enq f q@0 s NL parent=e          # PARNOTGRANT
        enq f q@0 s NL parent=a          # IVLOCKID
        cancel a                         # CANCELGRANT
        convert a PR value=0123456789abcdef  # a granted PR, e granted PR '0123456789abcdef'
        deq e
        deq e                            # IVLOCKID
        exit p@0
        convert a EX                     # IVLOCKID"#,
        "n".repeat(31)
    );
    let played = check("--machine nonstop", &scenario);
    assert!(played.iter().all(|line| line.messages == 0));
}

#[test]
fn bad_input_is_refused_before_the_machine_runs() {
    let folder = Folder::with("s", "enq a p@0 r EX\n\nenq b p@3 r EX\n");
    assert_eq!(folder.run("locks s").fails(2, "s:3: p@3 has no place").stdout, "");
    folder.run("locks s --machine sieve").fails(2, "must have an operating system");
    folder.run("locks s --nodes 4 --plot no/such.svg").fails(2, "cannot write no/such.svg");
    folder.run("locks figur1").fails(2, "did you mean `figure1`");
    folder.write("s", "enq a p@0 r EX\nfail node 9\ndeq a\n");
    let ran = folder.run("locks s --json --machine nonstop").fails(1, "s:2: there is no node 9");
    assert_eq!(ran.stdout.lines().count(), 1);
}

#[test]
fn the_diagram_has_an_arrow_for_each_message_and_keeps_names_as_text() {
    let folder =
        Folder::with("s", "enq <b> p@0 <script>&\u{1} EX\nenq c q@2 <script>&\u{1} PR\ndeq <b>\n");
    let ran = folder.run("locks s --json --plot s.svg").succeeds();
    let messages =
        |line| serde_json::from_str::<Value>(line).unwrap()["messages"].as_u64().unwrap();
    let svg = String::from_utf8(folder.read("s.svg")).unwrap();
    let arrows = svg.matches("class=\"message\"").count() as u64;
    assert!(arrows >= 3 && arrows == ran.stdout.lines().map(messages).sum::<u64>());
    assert!(svg.contains("&lt;script&gt;&amp;") && svg.contains("c: granted PR"));
    assert!(!svg.contains("<script") && !svg.contains("<b>") && !svg.contains('\u{1}'));
}

#[test]
fn a_node_holds_a_thousand_locks_and_the_cluster_outlives_its_limit() {
    const TRIES: usize = 1_100;
    let mut scenario: String = (0..TRIES).map(|at| format!("enq l{at} p@1 r{at} EX\n")).collect();
    scenario += "enq w q@2 r7 PR\nfail node 0\nrun 40s\ndeq l7 value=v\nenq x p@1 more EX\nenq y q@2 r999 PR noqueue\n";
    let played = play("", &scenario);
    let held = played.iter().take_while(|line| line.events.len() == 1).count();
    assert!(held >= 1_000, "{held}");
    assert!(held < TRIES && played[held..TRIES].iter().all(|line| line.status == "NOLOCKID"));
    let [.., released, again, refused] = &played[..] else { unreachable!() };
    assert_eq!(released.events, ["w granted PR 'v'"]);
    assert_eq!((&*again.events[0], &*refused.status), ("x granted EX ''", "NOTQUEUED"));
}
