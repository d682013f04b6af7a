//! Disc files across a stop of the whole node, and on damaged discs. `t16 disc check` shares no code
//! with the disc process, so each judges the other.

use std::fs::{self, OpenOptions};
use std::io::{Seek, SeekFrom, Write};

use crate::support::{Folder, Ran};

const PAGE_WORDS: usize = 1024;

// Words of the volume's label, and of the log's header.
const LOG_PAGE: usize = 16;
const FIRST_FILE_PAGE: usize = 17;
const LOGGED_PAGES: usize = 2;

/// The record at which the six alternate keys of `churn.tal` first split.
const SPLITTING_RECORD: u32 = 33;

fn folder_with_churn() -> Folder {
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/churn.tal");
    let folder = Folder::new();
    assert_eq!(Ran::from(folder.command("build -o churn.rom").arg(source)).status, 0);
    folder
}

/// Runs the program until `wait` after it has written `records`, and pulls the plug.
fn stop_after(folder: &Folder, records: u32, wait_ms: u32) -> Ran {
    let script = format!("expect \"wrote {records} 0\";run {wait_ms}ms");
    folder.debug("--cpus 1 --data discs --exec churn.rom", &script).succeeds()
}

fn run_churn(folder: &Folder) -> Ran {
    folder.run("run --cpus 1 --data discs --exec churn.rom --for 100s")
}

fn number_after(ran: &Ran, word: &str) -> i32 {
    let rest = ran.stdout.rsplit_once(word).unwrap_or_else(|| panic!("{}", ran.stdout)).1;
    rest.split_whitespace().next().unwrap().parse().unwrap()
}

#[test]
fn a_split_of_six_trees_is_whole_or_absent_wherever_the_node_stops() {
    let folder = folder_with_churn();
    let mut outcomes = Vec::new();
    for wait_ms in (100..1700).step_by(130) {
        fs::remove_dir_all(folder.path("discs")).ok();
        let stopped = stop_after(&folder, SPLITTING_RECORD - 1, wait_ms);
        let acknowledged = stopped.stdout.matches("wrote ").count() as i32;
        folder.run("disc check discs").succeeds();

        let resumed = run_churn(&folder).succeeds();
        let found = number_after(&resumed, "found");
        assert!(!resumed.stdout.contains("FAILED"), "at {wait_ms} ms: {}", resumed.stdout);
        assert!((acknowledged..=acknowledged + 1).contains(&found), "at {wait_ms} ms: {found}");
        folder.run("disc check discs").succeeds();
        outcomes.push((acknowledged, found));
    }
    let before = SPLITTING_RECORD as i32 - 1;
    assert!(outcomes.contains(&(before, before)), "none was undone: {outcomes:?}");
    assert!(outcomes.contains(&(before, before + 1)), "none was completed: {outcomes:?}");
}

#[test]
fn a_damaged_tree_is_error_59_and_stops_no_cpu() {
    let folder = folder_with_churn();
    run_churn(&folder).succeeds();
    let image = folder.read("discs/DATA-P.disc");
    let word_at = |at: usize| u16::from_be_bytes([image[2 * at], image[2 * at + 1]]);
    let start_of = |label_word: usize| usize::from(word_at(label_word)) * PAGE_WORDS;
    let put = |at: usize, word: u16| {
        for half in ["discs/DATA-P.disc", "discs/DATA-M.disc"] {
            let mut disc = OpenOptions::new().write(true).open(folder.path(half)).unwrap();
            disc.seek(SeekFrom::Start(2 * at as u64)).unwrap();
            disc.write_all(&word.to_be_bytes()).unwrap();
        }
    };
    // The log would mend the last pages written.
    put(start_of(LOG_PAGE) + LOGGED_PAGES, 0);

    // The level, the count, the heap and the first slot of the primary root.
    for at in (start_of(FIRST_FILE_PAGE)..).take(4) {
        put(at, 5);
        assert_eq!(number_after(&run_churn(&folder).succeeds(), "found"), -59, "word {at}");
        put(at, word_at(at));
    }
    assert_eq!(number_after(&run_churn(&folder).succeeds(), "found"), 36);
}
