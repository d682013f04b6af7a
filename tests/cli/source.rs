//! Debugging TAL by its lines, variables and calls.

use crate::support::{Folder, Ran};

const SHOP: &str = include_str!("shop.tal");

#[track_caller]
fn debug(script: &str) -> Ran {
    Folder::with("shop.tal", SHOP).debug("shop.tal", script).succeeds()
}

/// The line of each stop.
fn stops(ran: &Ran) -> Vec<u32> {
    let line = |row: &str| row.split(" at shop.tal:").nth(1)?.split(':').next()?.parse().ok();
    ran.stderr.lines().filter(|row| row.starts_with('[')).filter_map(line).collect()
}

#[test]
fn a_step_by_line_enters_calls_and_next_does_not() {
    let start = "break shop.tal:50; c; delete;";
    assert_eq!(
        stops(&debug(&(start.to_string() + &"step line;".repeat(5)))),
        [50, 40, 37, 38, 41, 42]
    );
    assert_eq!(
        stops(&debug(&(start.to_string() + &"next line;".repeat(6)))),
        [50, 49, 50, 49, 50, 49, 51]
    );
    assert_eq!(
        stops(&debug("step line; next line 2; break factorial; next line 99")),
        [47, 49, 23]
    );
}

#[test]
fn a_backtrace_shows_each_call_with_its_arguments() {
    debug("break factorial if n = 1; c; bt; frame 2; print n; frame 0; set n = 2; c; c; assert result = 48").says(&[
        "in factorial (n = 1) at shop.tal:23",
        "in factorial (n = 2) at shop.tal:25",
        "in factorial (n = 4) at shop.tal:25",
        "in shop () at shop.tal:51",
        "n = 3\n",
    ]);
    debug("break shop.tal:38 if x = 20; c; bt; info locals; print amount; frame 2; print i").says(
        &[
            "in doubled (x = 20) at shop.tal:38",
            "in restock (item = @%",
            "amount = 20) at shop.tal:40",
            "in shop () at shop.tal:50",
            "x = 20\ntwice = 40\namount = 20\n",
            "i = 2\n",
        ],
    );
}

#[test]
fn every_kind_of_variable_prints() {
    for (expression, value) in [
        ("signs", "[-7, 0, 7]"),
        ("signs[-1] * 2", "-14"),
        ("squares", "[4, 9, 16]"),
        ("squares[slots]", "9"),
        ("big", "-100000"),
        ("greeting", "\"hello\""),
        ("cursor", "101 \"e\""),
        ("cursor[3]", "111 \"o\""),
        ("@cursor - @greeting", "1"),
        ("primes", "[2, 3, 5]"),
        (
            "item",
            "{name = \"bolts\", grade = 0 \"\\x00\", count = 21, price = 12.34, size = {w = 0, h = 2}}",
        ),
        ("STOCK[0].SIZE.H", "2"),
        ("item.count.<13:15>", "5"),
        ("@item = @stock[1]", "-1"),
    ] {
        let ran = debug(&format!("break shop.tal:42 if amount = 10; c; print {expression}"));
        ran.says(&[&format!("\n{expression} = {value}\n")]);
    }
}

#[test]
fn variables_are_set_and_watched() {
    let script = "break shop; c; set greeting[3] = \"p\"; set @cursor = @greeting[2]; set cursor = \"L\"; \
        set big = 70000; set stock[2].price = -5; print greeting; print big; print stock[2].price";
    debug(script).says(&["\"heLpo\"", "big = 70000", "price = -0.05"]);
    debug("break shop; c; watch stock[2].count; c; assert amount = 20; watch stock[2].size; c")
        .says(&["from 0 to 41", "shop.tal:40", "from {w = 0, h = 0} to {w = 0, h = 2}"]);
}

#[test]
fn an_image_carries_its_source() {
    let folder = Folder::with("shop.tal", SHOP);
    folder.run("build shop.tal -o shop.rom").succeeds();
    std::fs::remove_file(folder.path("shop.tal")).unwrap();
    let ran = folder.debug("shop.rom", "break shop.tal:20; c; list; disasm factorial 1");
    ran.succeeds().says(&["=>   23    IF n <= 1 THEN", "factorial:\n   ; IF n <= 1 THEN\n=> sc:"]);
}
