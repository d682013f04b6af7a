//! The examples in the manual do what their comments say.

use std::path::Path;

use t16_tal::build_text;

use crate::cases::check;
use crate::support::shown;

fn examples(page: &str, language: &str) -> Vec<String> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs").join(page);
    let (text, fence) = (t16_text::read_text(&path).unwrap(), format!("```{language}\n"));
    let blocks =
        text.split(&fence).skip(1).map(|rest| rest.split_once("```").unwrap().0.to_string());
    let blocks: Vec<String> = blocks.collect();
    assert!(!blocks.is_empty(), "{page} has no example");
    blocks
}

#[test]
fn the_tal_examples_run() {
    for example in ["tal-tour.md", "tal.md"].into_iter().flat_map(|page| examples(page, "tal")) {
        check(&example).unwrap_or_else(|why| panic!("{example}\n{why}"));
    }
}

#[test]
fn the_assembler_example_runs() {
    for example in examples("assembler.md", "asm") {
        let wanted =
            example.lines().next().and_then(|line| line.strip_prefix("; switches: ")).unwrap();
        let image = build_text("example.asm", &example).unwrap().image;
        assert_eq!(shown(image).unwrap(), [wanted.parse::<i16>().unwrap()]);
    }
}
