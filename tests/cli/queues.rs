//! The batch and print queues, as a user at the console sees them.

use crate::comint::converse_in;
use crate::support::Folder;

/// A program that takes 15 s, and then leaves a mark that says where it was.
const NAP: &str = r#"?SOURCE $SYSTEM.SYSTEM.EXTDECS
PROC nap MAIN;
BEGIN
  INT name[0:11] := "$SHARE  WORK    MARKS   ", file, node := "0" '<<' 8;
  CALL delay (1500D);
  CALL open (name, file, , 1);
  CALL position (file, -1D);
  node.<0:7> := "0" + mysystemnumber;
  CALL write (file, node, 1);
END;"#;
const CLUSTER: &str = "vaxcluster --data discs --printer paper";

fn folder_with(machine: &str, volume: &str, files: &[(&str, &str)]) -> Folder {
    let folder = Folder::with("nap.tal", NAP);
    folder.run(&format!("run {machine} --data discs --for 0")).succeeds();
    folder.run(&format!("disc put discs nap.tal {volume}.WORK.NAP --program")).succeeds();
    for (name, text) in files {
        folder.write(name, text);
        folder.run(&format!("disc put discs {name} {volume}.WORK.{name}")).succeeds();
    }
    folder
}

fn cluster() -> Folder {
    let report: String = (1..=150).map(|line| format!("line {line}\n")).collect();
    folder_with("vaxcluster", "SHARE", &[("long", "run nap\n"), ("marks", ""), ("report", &report)])
}

fn shared(folder: &Folder, name: &str) -> String {
    folder.run(&format!("disc get discs SHARE.WORK.{name}")).succeeds().stdout
}

/// The nodes on which a job ran to its end, once for each.
fn marks(folder: &Folder) -> String {
    let mut marks: Vec<char> = shared(folder, "MARKS").chars().collect();
    marks.sort();
    marks.into_iter().collect()
}

#[test]
fn one_node_runs_prints_deletes_and_explains() {
    let files = [
        ("long", "run nap /nowait/\nrun nap\n"),
        ("bad", "\u{feff}who\r\nfup info nothing\r\ncomment too far"),
        ("typo", "frobnicating\n"),
        ("astray", "volume $nosuch.x\n"),
    ];
    let folder = folder_with("nonstop", "DATA", &files);
    let printed = converse_in(
        &folder,
        "--data discs --printer paper",
        r"> adduser sales.work, 8,1
          > volume $data.work
          > jobs limit 1
          > submit long
          JOB 1 IS QUEUED, WITH ITS LOG IN $DATA.WORK.LOG1
          > logon sales.work
          > submit bad, log mine
          > submit long
          > jobs delete 3
          > jobs
          1  BATCH  255,255  RUNNING      1  \NODE0        $DATA.WORK.LONG
          2  BATCH    8,1    WAITING      0
          3  BATCH    8,1    DELETED      0
          > jobs delete 1
          ONLY ITS OWN USER OR GROUP 255 MAY DO THAT
          > jobs limit 2
          ONLY GROUP 255 MAY DO THAT
          > print $system.system.userid
          ERROR 48
          > logon super.super
          > jobs delete 1
          JOB 1 ON \NODE0: DELETED
          JOB 2 ON \NODE0: FAILED
          > status
          > volume $data.work
          > print mine
          JOB 4 ON \NODE0: DONE
          > jobs delete 4
          THAT JOB HAS ENDED
          > jobs delete 9
          THERE IS NO SUCH JOB
          > submit nap
          $DATA.WORK.NAP: ERROR 2
          > submit long, soon
          EXPECTED ON, LOG OR NORESTART, NOT soon
          > submit long, on \3
          THAT NODE HAS NO QUEUE
          > print long, on $lp7
          THERE IS NO SUCH PRINTER
          > submit long, log long
          A JOB'S LOG CANNOT BE ITS OWN FILE
          > submit typo
          JOB 5 ON \NODE0: FAILED
          > submit astray
          JOB 6 ON \NODE0: FAILED
          > jobs now
          EXPECTED SUBMIT, PRINT, DELETE, LIMIT OR NOTHING, NOT now",
    );
    assert!(!printed.contains("NAP      100"), "{printed}");
    let paper = String::from_utf8(folder.read("paper")).unwrap();
    assert!(
        paper.starts_with("JOB 4 STARTS ON \\NODE0: $DATA.WORK.MINE\n\nJOB 2 STARTS"),
        "{paper}"
    );
    assert!(paper.contains("SALES.WORK (8,1)") && paper.contains("ABENDED"), "{paper}");
    assert!(paper.ends_with('\x0c') && !paper.contains("too far"), "{paper}");
}

#[test]
fn jobs_go_to_the_least_loaded_and_outlive_nodes_and_cpus() {
    let folder = cluster();
    converse_in(
        &folder,
        CLUSTER,
        r"> volume $share.work
          > jobs limit 4, on \node2
          > submit long
          > submit long, norestart
          > submit long
          > submit long
          > jobs
          1  BATCH  255,255  RUNNING      1  \NODE0
          2  BATCH  255,255  RUNNING      1  \NODE1
          3  BATCH  255,255  RUNNING      1  \NODE2
          \NODE2
          ! fail cpu 0.1
          ! fail node 1
          > submit long, on \node1
          JOB 2 ON \NODE1: LOST
          ! run 20s
          > jobs
          \NODE1    DOWN
          1  BATCH  255,255  DONE         2  \NODE0
          5  BATCH  255,255  WAITING      0  \NODE1
          ! repair node 1
          ! run 20s
          JOB 5 ON \NODE1: DONE",
    );
    assert_eq!(marks(&folder), "0122");
    assert!(shared(&folder, "LOG1").contains("JOB 1 STARTS AGAIN ON \\NODE0: $SHARE.WORK.LONG"));
    folder.run("disc check discs").succeeds();
}

#[test]
fn jobs_outlive_the_node_that_took_them_and_its_controller_and_the_whole_cluster() {
    let folder = cluster();
    converse_in(
        &folder,
        CLUSTER,
        r"> volume $share.work
          > submit long
          > submit long
          > print report
          JOB 3 IS QUEUED
          ! run 2s
          ! fail node 0
          ! run 14s
          ! fail cpu 1.0
          ! run 50s
          ! repair node 0
          GUARDIAN IS UP
          > volume $share.work
          > submit long, on \node2
          JOB 4 IS QUEUED
          ! run 3s",
    );
    let paper = String::from_utf8(folder.read("paper")).unwrap();
    assert!(
        paper.contains("JOB 3 STARTS AGAIN ON") && paper.ends_with("line 150\n\x0c"),
        "{paper}"
    );
    assert_eq!(marks(&folder).len(), 2);
    converse_in(&folder, CLUSTER, "! run 15s \n JOB 4 ON \\NODE2: DONE");
    assert_eq!(marks(&folder).len(), 3);
}
