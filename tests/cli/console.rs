//! The console: typed and piped input, `expect`, and Ctrl-C.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::support::Folder;

/// Reads lines with echo, answers each with `ok`, and halts on an empty one.
const PARROT: &str = "
        .include \"hardware.inc\"
        .include \"console.inc\"
keyboard = console^output + 1
eio^read = 4 << 8
        .data
line:   .block 40
        .code
        .entry start
start:  LDC  stack^base
        SETS
again:  LDI  0
        STOR line
        LDI  0
        LDC  line
        LDC  io^control^table + 4*keyboard
        SDA
        LDI  80
        LDC  io^control^table + 4*keyboard + 2
        SWA
        LDC  eio^quiet
        LDC  eio^read + keyboard
        EIO
@wait:  STRP 7
        LDI  0
        LDC  eio^status + keyboard
        EIO
        STRP 0
        ANRI status^busy
        BANZ @wait
        LOAD line
        BAZ  @done
        print {\"ok\\r\\n\"}
        BUN  again
@done:  HALT
";

pub fn parrot() -> Folder {
    let folder = Folder::with_assembly("parrot.asm", PARROT);
    folder.write("fast.toml", "image = 'parrot.asm'\n[[terminal]]\nbaud = 1000000\n");
    folder
}

#[test]
fn a_long_input_arrives_whole_and_at_the_same_times() {
    let lines = || (0..20_000).map(|number| format!("line {number}"));
    let input: String = lines().map(|line| line + "\r\n").collect();
    let folder = parrot();
    let run = || {
        let ran = folder.run_with_input("run fast.toml --report r.json", input.clone() + "\n");
        (ran.succeeds().stdout, folder.json("r.json")["digest"].take())
    };
    let first = run();
    assert!(first.0 == lines().map(|line| line + "\nok\n").collect::<String>() + "\n");
    assert!(first == run());
}

#[test]
fn the_end_of_input_does_not_end_the_run() {
    let folder = parrot();
    let ran = folder.run_with_input("run parrot.asm --for 300ms --report r.json", "a\nb");
    assert_eq!(ran.succeeds().stdout, "a\nok\nb");
    assert_eq!(folder.json("r.json")["time_s"], 0.3);
}

#[test]
fn expect_stops_at_the_end_of_its_text() {
    let folder = parrot();
    let ran = folder.debug("parrot.asm", r#"type "one # two"; type "x"; expect "one #""#);
    assert_eq!(ran.succeeds().stdout, "one #");
    let ran =
        folder.debug("parrot.asm", r#"type "a"; run 1s; expect "a\nok"; type "b"; expect "ok""#);
    assert_eq!(ran.succeeds().stdout, "a\nok\nb\nok");
}

#[test]
fn expect_fails_when_the_text_does_not_come() {
    let folder = parrot();
    let ran = folder.debug("parrot.asm", r#"type "a"; expect "no" 50ms"#);
    ran.fails(1, r#"had not printed "no" by 50ms; its last output was "a\nok\n""#);
    folder.debug("hello", r#"expect "Hello"; expect "Hello""#).fails(1, "every CPU had stopped");
    folder.debug("hello --for 1ms", r#"expect "Tandem""#).fails(1, "had not printed");
}

#[test]
fn a_snapshot_keeps_what_was_typed() {
    let folder = parrot();
    folder.after("parrot.asm", r#"type "later"; type ""; save s.snap"#);
    assert_eq!(folder.run("run s.snap").succeeds().stdout, "later\nok\n\n");
}

#[cfg(unix)]
#[test]
fn ctrl_c_stops_a_run_and_still_writes_the_report() {
    use rustix::process::{Pid, Signal, kill_process};

    let folder = parrot();
    folder.write("script", "type \"a\"\nstep 99999999999\n");
    for (line, status) in
        [("run parrot.asm --at '0 type \"a\"'", 0), ("debug parrot.asm --script script", 1)]
    {
        let mut command = folder.command(&format!("{line} --report {status}.json"));
        let command = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.spawn().unwrap();
        let (_input, output) = (child.stdin.take(), child.stdout.take().unwrap());
        let mut lines = BufReader::new(output).lines();
        assert_eq!(lines.nth(1).unwrap().unwrap(), "ok");
        kill_process(Pid::from_child(&child), Signal::INT).unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(status), "{line}");
        assert_eq!(folder.json(&format!("{status}.json"))["cpus"][0]["state"], "running");
    }
}

#[test]
fn a_closed_output_ends_the_run_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let folder = parrot();
    let output =
        folder.command("run parrot.asm --at '0 type \"a\"'").stdout(writer).output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}
