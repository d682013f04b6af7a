//! Files that an earlier t16 wrote must still open. Those in `stored/` are never made again: a new
//! version of a format adds a file.

use crate::support::Folder;

#[test]
fn a_snapshot_and_its_machine_file_of_version_1_run_to_the_end() {
    let folder = Folder::with("two.snap", include_bytes!("stored/two-v1.snap"));
    folder.write("two.toml", include_bytes!("stored/two-v1.toml"));
    for target in ["two.snap", "two.toml"] {
        let ran = folder.run(&format!("run {target}"));
        assert_eq!((ran.status, ran.stdout.as_str()), (0, "1000 round trips\n"), "{}", ran.stderr);
    }
}

/// It calls the system by number.
#[test]
fn a_program_of_version_1_runs_under_this_system() {
    let folder = Folder::with("greet.rom", include_bytes!("stored/greet-v1.rom"));
    let ran = folder.run("run --exec greet.rom");
    assert_eq!((ran.status, ran.stdout.lines().last()), (0, Some("Hello 16")), "{}", ran.stderr);
}

/// It carries its own image, and has an input of each kind that a bare machine takes.
#[test]
fn a_recording_of_version_1_replays_to_the_same_end() {
    let folder = Folder::with("hello.rec", include_bytes!("stored/hello-v1.rec"));
    let ran = folder.run("run --replay hello.rec");
    assert_eq!(
        (ran.status, ran.stdout.as_str()),
        (0, "Hello from the Tandem/16\n"),
        "{}",
        ran.stderr
    );
}

#[test]
fn a_rom_of_version_1_runs_and_knows_its_source() {
    let folder = Folder::with("add.rom", include_bytes!("stored/add-v1.rom"));
    folder.debug("add.rom", "list;continue").succeeds().says(&["LDI 7 ; seven", "(12)"]);
}

/// It is kept compressed, being almost all zeros.
fn old_disc() -> Vec<u8> {
    miniz_oxide::inflate::decompress_to_vec_zlib(include_bytes!("stored/old-v1.disc.zlib")).unwrap()
}

#[test]
fn a_disc_image_of_version_1_is_read_by_the_host_and_by_the_guest() {
    let folder = Folder::with("discs/OLD-P.disc", old_disc());
    folder.run("disc check discs").succeeds();
    assert_eq!(folder.run("disc get discs OLD.SHOP.STOCK").stdout, "0007 flange\n0042 sprocket\n");
    let volumes =
        "[[volume]]\nname = '$SYSTEM'\n[[volume]]\nname = '$OLD'\npages = 200\nmirrored = false";
    folder.write("m.toml", format!("image = 'builtin:guardian'\ncpus = 2\n{volumes}"));
    let script = r#"type "fup copy $old.shop.stock";expect "0042 sprocket""#;
    folder.debug("m.toml --data discs", script).succeeds();
}

#[test]
fn a_file_of_a_newer_version_is_refused_by_name() {
    let with_2_at = |bytes: &[u8], at: usize| [&bytes[..at], &[2], &bytes[at + 1..]].concat();
    let recording = include_str!("stored/hello-v1.rec").replace("\"version\": 1", "\"version\": 2");
    let toml = || b"version = 2\nnovelty = true".to_vec();
    for (name, bytes, line) in [
        ("a.rom", with_2_at(include_bytes!("stored/add-v1.rom"), 9), "run a.rom"),
        ("a.snap", with_2_at(include_bytes!("stored/two-v1.snap"), 11), "run a.snap"),
        ("a.disc", with_2_at(&old_disc(), 9), "disc list a.disc"),
        ("d/journal", b"T16JRNL\0\0\0\0\x02".into(), "run --data d"),
        ("a.rec", recording.into(), "run --replay a.rec"),
        ("a.jsonl", br#"{"version": 2, "job": 0}"#.into(), "merge a.jsonl"),
        ("a.toml", toml(), "run a.toml"),
        ("a.toml", toml(), "build a.toml -o a.rom"),
        ("a.toml", toml(), "measure ci a.toml"),
        ("a.toml", toml(), "measure dynabus a.toml"),
        ("a.toml", toml(), "campaign a.toml"),
    ] {
        let said = Folder::with(name, bytes).run(line).fails(2, name).stderr;
        let has = |texts: [&str; 2]| texts.iter().any(|text| said.contains(text));
        assert!(
            has(["version 2", "`version` is 2"]) && said.contains("version 1"),
            "{line}: {said}"
        );
    }
}
