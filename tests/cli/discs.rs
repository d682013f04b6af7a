//! Cold load, `--data`, and `t16 disc`.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use crate::support::Folder;

const ALL_UP: &str = "GUARDIAN IS UP IN CPUS 0 1 2 3\n";
const RUN_LEDGER: &str = "run --data d --exec ledger.tal";

fn ledger() -> Folder {
    Folder::with("ledger.tal", include_str!("ledger.tal"))
}

/// The numbers of the records that the folder's volume holds, which must be sound.
fn kept_numbers(folder: &Folder) -> BTreeSet<String> {
    folder.run("disc check d").succeeds();
    let records = folder.run("disc get d data.test.ledger").succeeds().stdout;
    records.lines().map(|record| record[5..10].to_string()).collect()
}

fn start(folder: &Folder, line: &str) -> (Child, impl Iterator<Item = String> + use<>) {
    let mut child = folder.command(line).stdout(Stdio::piped()).spawn().unwrap();
    let lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    (child, lines.filter(|line| line.len() == 5))
}

#[test]
fn a_cold_load_gets_round_any_one_fault() {
    for (fault, greeting) in [
        ("--at '0 fail disc $SYSTEM-P'", ALL_UP),
        ("--at '60ms fail disc $SYSTEM-P'", ALL_UP),
        ("--at '60ms fail controller 2'", ALL_UP),
        ("--at '0 fail bus x'", ALL_UP),
        ("--at '250ms fail bus x'", ALL_UP),
        ("--at '60ms fail power node 0' --at '1s repair power node 0'", ALL_UP),
        ("--at '60ms fail cpu 0'", "GUARDIAN IS UP IN CPUS 1 2 3\n"),
        ("--at '0 fail cpu 2'", "GUARDIAN IS UP IN CPUS 0 1 3\n"),
    ] {
        let ran = Folder::new().run(&format!("run --for 9s {fault}")).succeeds();
        assert!(ran.stdout.contains(greeting), "{fault}: {}{}", ran.stdout, ran.stderr);
    }
}

#[test]
fn the_system_comes_from_the_disc() {
    let folder = Folder::new();
    let ran = folder.run("run --for 1s --at '0 fail disc $SYSTEM-P' --at '0 fail disc $SYSTEM-M'");
    assert_eq!(ran.says(&["cpu 0.0 failed", "%177001"]).stdout, "");
    let again = folder.run("run --for 6s --at '2s fail node 0' --at '3s repair node 0'").succeeds();
    assert_eq!(again.stdout.matches(ALL_UP).count(), 2);
}

#[test]
fn a_half_that_was_down_does_not_supply_the_system() {
    let folder = Folder::new();
    let script = r#"fail disc $SYSTEM-P; expect "$SYSTEM-P IS DOWN"; run 1s"#;
    folder.debug("--data d --cpus 2", script).succeeds();
    // The primary half now holds a system that starts no process in CPU 2.
    let script = r#"expect "CPUS 0 1 2 3"; cpu 2; info processes"#;
    folder.debug("--data d", script).succeeds().says(&["DISC"]);
}

#[test]
fn every_acknowledged_write_outlives_a_kill() {
    let (folder, mut acknowledged) = (ledger(), BTreeSet::new());
    for lines_before_the_kill in [1, 2, 7, 30, 3, 100, 11, 60] {
        let (mut child, mut numbers) = start(&folder, RUN_LEDGER);
        acknowledged.extend(numbers.by_ref().take(lines_before_the_kill));
        child.kill().unwrap();
        acknowledged.extend(numbers);
        child.wait().unwrap();
        let kept = kept_numbers(&folder);
        assert_eq!(acknowledged.difference(&kept).next(), None);
    }
    assert!(acknowledged.len() >= 214);
}

#[test]
fn a_folder_in_use_is_refused() {
    let folder = ledger();
    let (mut child, mut numbers) = start(&folder, RUN_LEDGER);
    numbers.next().unwrap();
    let refused = ["run --data d --for 1s", "disc list d"].map(|line| folder.run(line));
    child.kill().and_then(|()| child.wait()).unwrap();
    refused.into_iter().for_each(|ran| drop(ran.fails(2, "d is in use by another t16")));
}

#[test]
fn a_load_leaves_the_files_alone_until_commit() {
    let folder = ledger();
    let target = "--data d --exec ledger.tal";
    let script =
        r#"expect "00002\n"; save early.snap; expect "00009\n"; load early.snap; expect "00004\n""#;
    folder.debug(target, script).succeeds().says(&["until `commit`"]);
    assert!((9..=10).contains(&kept_numbers(&folder).len()));
    folder.debug("early.snap --data d", r#"commit; expect "00005\n""#).succeeds();
    assert!((5..=6).contains(&kept_numbers(&folder).len()));
    folder.debug("hello", "commit").fails(1, "without --data");
}

#[test]
fn files_are_copied_in_and_out() {
    let folder = Folder::with("parts.txt", "\u{feff}02 nut\r\n\r\n01 bolt\r\n");
    let bytes: Vec<u8> = (0..=255).cycle().take(70_001).collect();
    folder.write("bytes", &bytes);
    for line in [
        "run --data d --for 0",
        "disc put d bytes $data.a.bytes",
        "disc put d/DATA-M.disc parts.txt data.a.parts --key 0,2",
        "disc put d parts.txt data.a.lines --lines",
        "run --data d --for 2s",
        "disc get d data.a.bytes copy",
        "disc check d",
    ] {
        folder.run(line).succeeds();
    }
    assert_eq!(folder.read("copy"), bytes);
    assert_eq!(folder.run("disc get d data.a.parts").stdout, "01 bolt\n02 nut\n");
    assert_eq!(folder.run("disc get d data.a.lines").stdout, "02 nut\n\n01 bolt\n");
    folder.write("huge", vec![1; 9 << 20]);
    folder
        .write("small.toml", "image = 'builtin:guardian'\n[[volume]]\nname = '$DATA'\npages = 500");
    for (line, cause) in [
        ("disc put d bytes data.a.bytes", "already has a file A.BYTES"),
        ("disc put d huge system.system.fup --replace", "pages, and $SYSTEM has"),
        ("disc put d parts.txt data.a.b --key 5,2", "record 1: it is too short"),
        ("disc get d data.a.none", "has no file A.NONE"),
        ("disc get d tape.a.b", "only $DATA, $SYSTEM"),
        ("disc get d .a.b", "single quotes"),
        ("disc list bytes", "no disc image"),
        ("disc list .", "holds no disc"),
        ("run small.toml --data d", "has 8192 pages, and the machine's $DATA-P has 500"),
        ("run hello --data d", "has no discs"),
    ] {
        folder.run(line).fails(2, cause);
    }
    assert!(folder.run("disc list d").stdout.contains("SYSTEM.FUP"));
}

#[test]
fn a_damaged_volume_is_reported_and_never_formatted() {
    let folder = Folder::new();
    folder.run("run --data d --for 0").succeeds();
    let spoil = |file: &str, at: usize| {
        let mut image = folder.read(file);
        image[at] ^= 0x80;
        folder.write(file, image);
    };
    spoil("d/DATA-M.disc", 2048);
    assert!(
        folder.run("disc check d").fails(1, "damaged: $DATA").stdout.contains("differ in page 1")
    );
    ["d/DATA-P.disc", "d/DATA-M.disc"].into_iter().for_each(|file| spoil(file, 0));
    folder.run("run --data d --for 0").fails(2, "DATA-P.disc: it has no volume label");
}

/// With no clients, BLKLOAD reloads a CPU.
#[test]
fn two_reloads_of_one_cpu_at_once_do_not_spoil_each_other() {
    for (gap, second) in [("70ms", 0), ("700ms", 2)] {
        let script = format!(
            "run 1s;fail cpu 1;run 4s;repair cpu 1;start blkload 1 0;run {gap};\
             start blkload cpu {second} 1 0;expect \"CPU 1 IS UP\" 10s"
        );
        Folder::new().debug("nonstop", &script).succeeds();
    }
}

/// A CPU that has never been up gets an "I'm alive" that begins with zeros, as a loader's note does.
#[test]
fn a_round_of_im_alive_does_not_start_a_cpu_that_is_being_loaded() {
    for begin_ms in (2880..3000).step_by(20) {
        let script = format!(
            "fail cpu 3;run {begin_ms}ms;repair cpu 3;start blkload 3 0;expect \"CPU 3 IS UP\" 4s"
        );
        Folder::new().debug("nonstop", &script).succeeds();
    }
}
