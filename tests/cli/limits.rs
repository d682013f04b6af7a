//! Input past each limit of docs/limits.md is refused within caps on memory and processor time, and a
//! file that cannot be written whole is not written.

use std::fs::{self, File};
use std::process::{Command, Stdio};

use crate::support::{Folder, Ran, arguments};

/// Enough to stop a run that has no bound, and far above what a refusal takes.
const CAPS: &str = "ulimit -v 2097152; ulimit -t 30";
const DEEP: usize = 20_000;

impl Folder {
    fn run_under(&self, limits: &str, line: &str) -> Ran {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("{limits}; exec \"$@\""), "sh", env!("CARGO_BIN_EXE_t16")]);
        Ran::from(shell.args(arguments(line)).current_dir(self.path("")).stdin(Stdio::null()))
    }

    fn names(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

#[test]
fn a_file_that_is_too_large_is_not_read() {
    for (name, line, limit) in [
        ("a.tal", "run a.tal", "16 MiB"),
        ("a.toml", "run a.toml", "16 MiB"),
        ("a.toml", "measure ci a.toml", "16 MiB"),
        ("a", "debug hello --script a", "16 MiB"),
        ("a", "locks a", "16 MiB"),
        ("a", "disc put discs a DATA.A.A", "64 MiB"),
        ("a.rom", "run a.rom", "128 MiB"),
        ("a.snap", "run a.snap", "1024 MiB"),
        ("a", "run --replay a", "1024 MiB"),
        ("a", "merge a", "1024 MiB"),
    ] {
        let folder = Folder::new();
        // It is all one hole, so it takes no room.
        File::create(folder.path(name)).unwrap().set_len(3 << 30).unwrap();
        folder.run_under(CAPS, line).fails(2, limit);
    }
    Folder::new().run_under(CAPS, "debug hello --script /dev/zero").fails(2, "16 MiB");
    Folder::new().run_under(CAPS, "measure ci /dev/zero").fails(2, "a line of more than 1 MiB");
}

#[test]
fn nesting_expansion_and_machines_have_bounds() {
    let nested = |open: &str, close: &str| open.repeat(DEEP) + "1" + &close.repeat(DEEP);
    let doubling: String =
        (1..50).map(|it| format!("DEFINE d{it} = d{0} d{0} #;", it - 1)).collect();
    let machine = |rest: &str| format!("image = 'builtin:hello'\n{rest}");
    for (name, text, cause) in [
        ("a.tal", format!("LITERAL a = {};", nested("(", ")")), "more than 2000 deep"),
        ("a.tal", format!("PROC m MAIN; {};", nested("BEGIN ", " END")), "more than 2000 deep"),
        ("a.tal", format!("DEFINE d0 = #; {doubling} d49"), "limit of 2000000 tokens"),
        ("a.tal", "?SOURCE a\n?SOURCE a\n".into(), "more than 64 deep"),
        ("a.asm", format!("LDI {}", nested("(", ")")), "at most 200 terms"),
        ("a.asm", ".macro m\nm\nm\n.endm\nm".into(), "more than 64 deep"),
        ("a.asm", ".include \"a.asm\"".into(), "more than 64 deep"),
        ("a.asm", ".repeat 60000\n".repeat(3) + &".endr\n".repeat(3), "limit of 4000000 tokens"),
        ("a.asm", "foo\n".repeat(1_000_000), "with 1000 errors"),
        ("a.toml", machine(&format!("cpus = {}", nested("[", "]"))), "recursion"),
        ("a.toml", machine(&"# long\n".repeat(200_000)), "1 MiB"),
        ("a.toml", machine("nodes = 4000000000"), "must be 1 to 16"),
        ("a.toml", machine("cpus = 4000000000"), "must be 1 to 16"),
        ("a.toml", machine("memory_kb = 4000000000"), "must be 512 to 2048"),
        ("a.toml", machine(&"[[terminal]]\n".repeat(DEEP)), "must be 1 to 31"),
    ] {
        Folder::with(name, text).run_under(CAPS, &format!("run {name}")).fails(2, cause);
    }
    let folder = Folder::with("script", format!("print {}", nested("(", ")")));
    folder.run_under(CAPS, "debug hello --script script").fails(2, "at most 200 tokens");
}

#[test]
fn files_that_each_include_the_next_twice_are_refused() {
    let folder = Folder::with("f40.tal", "");
    for number in 0..40 {
        folder.write(&format!("f{number}.tal"), format!("?SOURCE f{}.tal\n", number + 1).repeat(2));
    }
    folder.run_under(CAPS, "run f0.tal").fails(2, "more than 50000 times");
}

/// A limit on the size of files makes each write fail as on a full disc.
#[test]
fn on_a_full_disc_the_old_file_stays_and_no_other_appears() {
    for line in [
        "build a.asm -o old.rom",
        "run hello --report old.rom",
        "run hello --record old.rom",
        "run pingpong --for 1ms --vcd old.rom",
        "run hello --trace old.rom",
        "run hello --at '1us save old.rom'",
        "measure ci --requests 900 --events old.rom",
        "measure ci --requests 9 --plot old.rom",
        "sweep ci 1.1 --vary requests=9 --csv old.rom",
    ] {
        let folder = Folder::with("a.asm", "HALT");
        folder.write("old.rom", "old");
        folder.run_under("trap '' XFSZ; ulimit -f 0", line).fails(2, "cannot write old.rom");
        assert_eq!(folder.text("old.rom"), "old", "{line}");
        assert_eq!(folder.names(""), ["a.asm", "old.rom"], "{line}");
    }
}

#[test]
fn on_a_full_disc_a_volume_stays_as_it_was() {
    let folder = Folder::with("large", [7; 200_000]);
    folder.run("run --data discs --for 0").succeeds();
    let before = folder.run("disc list discs").succeeds().stdout;
    let line = "disc put discs large DATA.A.LARGE";
    folder.run_under("trap '' XFSZ; ulimit -f 100", line).fails(2, "cannot write");
    assert_eq!(folder.run("disc list discs").succeeds().stdout, before);
    folder.run(line).succeeds();
    folder.run("disc check discs").succeeds();
}

#[test]
fn no_name_on_a_disc_or_in_its_journal_becomes_a_path() {
    let folder = Folder::with("in/text", "text");
    folder.run("run --data in/discs --for 0").succeeds();
    folder.run("disc put in/discs in/text DATA.SOMEWHER.ELSE").succeeds();
    for half in ["in/discs/DATA-P.disc", "in/discs/DATA-M.disc"] {
        let mut image = folder.read(half);
        let at = image.windows(12).position(|it| it == b"SOMEWHERELSE").unwrap();
        image[at..][..12].copy_from_slice(b"../../\x1b./OUT");
        folder.write(half, image);
    }
    let listed = folder.run("disc list in/discs").stdout;
    assert!(listed.contains("OUT") && !listed.contains('\x1b'), "{listed}");
    folder.run("disc get in/discs DATA./../OUT").fails(2, "DATA.SUBVOLUME.NAME");

    // A batch of one change: node 0, a drive's name, its primary, one page, page 0, no bytes.
    let batch = |name: &[u8; 5]| {
        let body = [&[1, 0, 5], &name[..], &[0, 1, 0, 0]].concat();
        [&(body.len() as u32).to_be_bytes()[..], &crc32fast::hash(&body).to_be_bytes(), &body]
            .concat()
    };
    let journal = [folder.read("in/discs/journal"), batch(b"$GOOD"), batch(b"$../X")].concat();
    folder.write("in/discs/journal", journal);
    folder.run("disc put in/discs in/text SYSTEM.A.B").succeeds();
    assert!(folder.path("in/discs/GOOD-P.disc").exists());
    assert_eq!([folder.names(""), folder.names("in")], [vec!["in"], vec!["discs", "text"]]);
}

#[test]
fn no_output_replaces_an_input() {
    let folder = Folder::with("a.tal", "PROC m MAIN; BEGIN END;");
    folder.write("script", "run 1ms");
    folder.write("t.csv", "time_us,node,transmit_us");
    folder.run("build a.tal -o a.rom").succeeds();
    folder.run("run --data discs --for 0").succeeds();
    folder.run("disc put discs script DATA.A.B").succeeds();
    for (line, file, cause) in [
        ("run a.rom --report", "a.rom", "named twice"),
        ("run hello --script script --vcd", "./script", "named twice"),
        ("run --for 1ms --profile", "a.tal", "a .tal file is an input"),
        ("run --for 1ms --trace", "t.csv", "`t16 measure ci` plays a CSV trace"),
        ("locks script --plot", "script", "named twice"),
        ("disc get discs DATA.A.B", "discs/DATA-P.disc", "holds a disc"),
        ("disc get discs DATA.A.B", "discs/journal", "holds a disc"),
    ] {
        let before = folder.read(file);
        folder.run(&format!("{line} {file}")).fails(2, cause);
        assert!(folder.read(file) == before, "{line}");
    }
    folder.run("run hello --report x --vcd x").fails(2, "named twice");
    folder.run("measure ci --plot a.png").fails(2, "a plot is SVG");
}
