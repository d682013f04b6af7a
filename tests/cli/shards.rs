//! Shards, journals and `t16 merge`: however the runs are split or cut short, the result is one.

use crate::support::Folder;

const SWEEP: &str = "sweep ci 1.1 --vary requests=500,900 --vary paths=1,2 --seeds 3..6";

#[test]
fn the_shards_of_a_sweep_merge_to_its_table_and_files() {
    let folder = Folder::new();
    let whole = folder.run(&format!("{SWEEP} --csv a.csv --plot a.svg")).succeeds().stdout;
    for shard in 1..=5 {
        folder.run(&format!("{SWEEP} --shard {shard}/5 --journal {shard}")).succeeds();
    }
    folder.run("merge 1 2 3 5").fails(2, "2 of 12 runs are in no journal");
    assert_eq!(folder.run("merge 5 3 1 2 4 1 --csv b.csv --plot b.svg").succeeds().stdout, whole);
    assert_eq!(
        ["a.csv", "a.svg"].map(|it| folder.read(it)),
        ["b.csv", "b.svg"].map(|it| folder.read(it))
    );
}

#[test]
fn a_journal_that_is_cut_anywhere_resumes_to_the_same_result() {
    let (folder, line) = (Folder::new(), format!("{SWEEP} --json --journal j"));
    let whole = folder.run(&line).succeeds().stdout;
    let journal = folder.text("j");
    let header = journal.find('\n').unwrap();
    for length in [0, 9, header, header + 1, header + 30, journal.len() / 2, journal.len() - 1] {
        folder.write("j", &journal[..length]);
        assert_eq!(folder.run(&line).succeeds().stdout, whole, "{length}");
        assert_eq!(folder.run("merge j --json").succeeds().stdout, whole, "{length}");
    }
}

#[test]
fn what_a_journal_has_is_not_run_again_and_must_not_be_contradicted() {
    let folder = Folder::new();
    folder.run(&format!("{SWEEP} --journal a")).succeeds();
    folder.write("b", folder.text("a").replace("\"retries\"", "\"marked\""));
    assert!(folder.run(&format!("{SWEEP} --journal b --json")).stdout.contains("marked"));
    folder.run("merge a b").fails(2, "b:2: this run has another result elsewhere");
}

#[test]
fn the_journal_of_another_job_and_any_other_file_are_left_alone() {
    let workload = "requests = 100\n[[node]]\nid = 0\ntransmit_us = 5\ninterval_us = 90\n";
    let (folder, line) = (Folder::with("w.toml", workload), "sweep ci w.toml --vary paths=1");
    folder.run(&format!("{line} --journal j")).succeeds();
    let journal = folder.text("j");
    folder.run(&format!("{line} --journal j --seeds 0..9")).fails(2, "differs in its seeds");
    folder.write("w.toml", workload.replace("90", "80"));
    folder.run(&format!("{line} --journal j")).fails(2, "differs in a file that it reads");
    folder.write("notes", "mine");
    folder.run(&format!("{line} --journal notes")).fails(2, "not a journal");
    assert_eq!((folder.text("j"), folder.text("notes")), (journal, "mine".into()));
}

#[test]
fn the_shards_of_a_campaign_merge_to_its_verdicts() {
    let (folder, line) = (Folder::new(), "campaign hotel-steps --seeds 5..9 --json");
    let whole = folder.run(line).succeeds().stdout;
    for shard in 1..=2 {
        folder.run(&format!("{line} --shard {shard}/2 --journal {shard}")).succeeds();
    }
    assert_eq!(folder.run("merge 2 1 --json").succeeds().stdout, whole);
}
