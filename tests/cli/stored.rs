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
