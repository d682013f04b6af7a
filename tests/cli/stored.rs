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
