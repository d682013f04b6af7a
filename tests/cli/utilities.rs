//! FUP, PUP, EDIT and other programs on disc. Each `.txt` in `utilities/` is a session: what is typed stands
//! between `«` and `»` after its prompt, and `…` matches the rest of a line.

use crate::support::Folder;

#[track_caller]
fn replay(folder: &Folder, options: &str, session: &str) {
    let typed = session.lines().filter_map(|line| line.split_once('«')?.1.strip_suffix('»'));
    let input: String = typed.map(|line| format!("{line}\n")).collect();
    let console = folder.run_with_input(&format!("run --for 3m {options}"), input).stdout;

    let mut printed = console.lines().map(str::trim_end).skip_while(|line| !line.starts_with(':'));
    for (number, line) in session.lines().enumerate() {
        let (expected, found) =
            (line.replace(['«', '»'], ""), printed.next().unwrap_or("(nothing)"));
        let agrees = match expected.split_once('…') {
            Some((start, _)) => found.starts_with(start),
            None => found == expected.trim_end(),
        };
        assert!(
            agrees,
            "line {}: expected `{expected}`, found `{found}` in:\n{console}",
            number + 1
        );
    }
}

#[test]
fn fup_creates_copies_and_secures_files() {
    replay(&Folder::new(), "", include_str!("utilities/fup.txt"));
}

#[test]
fn fup_makes_partitions_that_the_host_finds_sound() {
    let folder = Folder::new();
    replay(&folder, "--data discs", include_str!("utilities/partitions.txt"));
    folder.run("disc check discs").succeeds();
    folder.run("disc purge discs SYSTEM.WORK.TWIN").succeeds();
    folder.run("disc check discs").succeeds();
}

#[test]
fn an_archive_brings_back_every_kind_of_file() {
    replay(&Folder::new(), "", include_str!("utilities/archive.txt"));
}

#[test]
fn pup_takes_discs_down_and_revives_them() {
    replay(&Folder::new(), "", include_str!("utilities/pup.txt"));
}

#[test]
fn edit_changes_and_saves_text() {
    replay(&Folder::new(), "", include_str!("utilities/edit.txt"));
}

#[test]
fn an_archive_keeps_record_numbers_and_bytes_and_its_damage_is_found() {
    let folder = Folder::with("sparse.tal", include_str!("utilities/sparse.tal"));
    let bytes: Vec<u8> = (0..50_001u32).map(|at| (at * at % 251) as u8).collect();
    folder.write("bytes", &bytes);
    folder.run("run --for 1m --data discs --exec sparse.tal").succeeds();
    folder.run("disc put discs bytes DATA.WORK.BYTES").succeeds();
    replay(&folder, "--data discs", include_str!("utilities/numbers.txt"));
    folder.run("disc get discs DATA.AGAIN.BYTES again").succeeds();
    assert!(folder.read("again") == bytes);

    folder.run("disc get discs DATA.SAFE.ALL archive").succeeds();
    let archive = folder.read("archive");
    let spoilt = |at: usize| [&archive[..at], &[archive[at] ^ 3], &archive[at + 1..]].concat();
    let cut = archive[..archive.len() - 9].to_vec();
    for (name, contents) in [("FLIPPED", spoilt(30_000)), ("NEWER", spoilt(9)), ("CUT", cut)] {
        folder.write(name, contents);
        folder.run(&format!("disc put discs {name} DATA.SAFE.{name}")).succeeds();
    }
    replay(&folder, "--data discs", include_str!("utilities/damage.txt"));
    folder.run("disc check discs").succeeds();
}

#[test]
fn code_and_initial_data_are_paged_from_the_program_file() {
    let folder = Folder::with("large.tal", include_str!("utilities/large.tal"));
    let machine = include_str!("../guardian/support/small.toml");
    folder.write("small.toml", format!("{machine}[[volume]]\nname = \"$DATA\"\ncpus = [2, 3]\n"));
    folder.run("run small.toml --data discs --for 1s").succeeds();
    folder.run("disc put discs large.tal DATA.WORK.LARGE --program").succeeds();
    replay(&folder, "small.toml --data discs", ":«run $data.work.large»\nALL RIGHT");
    assert!(folder.run("disc list discs").stdout.contains("SWAP02"));
}

#[test]
fn the_debugger_knows_the_programs_on_disc() {
    let script = "break listdev^command;type \"fup help\";type \"pup listdev\";continue;where";
    let ran = Folder::new().debug("", script).succeeds();
    let said = ran.stdout + &ran.stderr;
    assert!(said.contains("BACKUP archive") && said.contains("in run^commands"), "{said}");
    assert!(!said.contains("LDEV NAME"), "{said}");
}
