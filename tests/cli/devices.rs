//! Terminals on loopback TCP, and the printer's file.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::process::Stdio;
use std::time::Duration;

use crate::support::Folder;

/// Asks for a line on the second terminal, and prints it.
const COPIER: &str = r#"?SOURCE $SYSTEM.SYSTEM.EXTDECS
INT terminal[0:11] := ["$TERM1  ", 8 * ["  "]], printer[0:11] := ["$LP     ", 8 * ["  "]];
INT line[0:19] := "NAME? ", in, out, bytes;
PROC copy MAIN;
BEGIN
  CALL open (terminal, in);
  CALL open (printer, out);
  CALL writeread (in, line, 6, 40, bytes);
  CALL write (out, line, bytes);
END;
"#;

fn call(port: u16) -> BufReader<TcpStream> {
    let stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    BufReader::new(stream)
}

#[test]
fn a_line_typed_by_telnet_reaches_the_printer() {
    let folder = Folder::with("copier.tal", COPIER);
    folder.write("paper", "before\n");
    let mut command =
        folder.command("run --exec copier.tal --telnet 0 --printer paper --for 2m --record r");
    let mut t16 = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut notes = BufReader::new(t16.stderr.take().unwrap()).lines();
    let note = notes.next().unwrap().unwrap();
    let port = note.strip_prefix("$TERM1 answers `telnet 127.0.0.1 ").unwrap();
    let port = port.trim_end_matches('`').parse().unwrap();

    let (mut caller, mut screen) = (call(port), Vec::new());
    caller.read_until(b' ', &mut screen).unwrap();
    assert_eq!(screen, b"\xff\xfb\x01\xff\xfb\x03NAME? ");
    let mut refusal = String::new();
    call(port).read_to_string(&mut refusal).unwrap();
    assert!(refusal.contains("in use"));
    caller.get_mut().write_all(b"\xff\xfd\x01Ada\r\0").unwrap();
    let mut echo = String::new();
    caller.read_line(&mut echo).unwrap();
    assert_eq!(echo, "Ada\r\n");
    assert!(t16.wait().unwrap().success());
    assert_eq!(folder.read("paper"), b"before\nAda\n");

    // The caller's keys are in the history, and what is run again is not printed again.
    let script = "c; goto 0; c";
    folder
        .debug("--replay r --printer paper", script)
        .succeeds()
        .says(&["has stopped", "has stopped"]);
    assert_eq!(folder.read("paper"), b"before\nAda\nAda\n");
}

#[test]
fn what_cannot_be_connected_is_refused() {
    let taken = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let port = taken.local_addr().unwrap().port();
    let folder = Folder::new();
    folder.run(&format!("run --telnet {port}")).fails(2, &format!("cannot listen on port {port}"));
    folder.run("run hello --printer paper").fails(2, "has no printer");
    folder.run("run --printer no/paper").fails(2, "cannot write no/paper");
}

#[test]
fn a_mistake_in_a_device_is_refused() {
    for (tables, cause) in [
        ("[[volume]]\nname = 'DATA'", "m.toml:3: `DATA` is not a device's name"),
        ("[[volume]]\nname = '$A'\n[[volume]]\nname = '$a'", "m.toml:4: two devices are named $A"),
        ("[[volume]]\nname = '$A'\ncontroller = 31", "controller is 32, but must be 1 to 31"),
        ("[[volume]]\nname = '$A'\npages = 100", "a volume has 160 to 32767"),
        ("[[printer]]\ncontroller = 1", "m.toml:2: two devices are controller 1"),
        ("[[printer]]\ncpus = [0, 1]", "m.toml:2: a printer's CPU is 1"),
        ("[[printer]]\nname = '$0'", "the system's own"),
    ] {
        Folder::with("m.toml", format!("image = 'builtin:guardian'\n{tables}"))
            .run("run m.toml --for 0")
            .fails(2, cause);
    }
}
