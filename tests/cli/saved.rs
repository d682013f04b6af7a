//! Each kind of text file gives one result, however it was saved.

use crate::support::Folder;

/// A name, a clean text, a command, and part of what it must print.
const SAMPLES: [[&str; 4]; 9] = [
    ["a.tal", "! café\nproc m main;\nbegin stack 42; code (ssw) end;\n", "run a.tal", "(42)"],
    ["a.asm", "; café\nstart: ldi 42\n ssw\n halt\n", "run a.asm", "(42)"],
    ["a.hex", ":0a0000008005800700880017003c0f\n:00000001ff\n", "run a.hex", "(12)"],
    [
        "m.toml",
        "# café\nimage = 'builtin:hello'\n[[terminal]]\nbaud = 300\n",
        "run m.toml",
        "at 866",
    ],
    [
        "w.toml",
        "# café\nrequests = 7\n[[node]]\nid = 3\ntransmit_us = 6.4\ninterval_us = 90\n",
        "measure ci w.toml",
        "7 packets",
    ],
    [
        "d.toml",
        "# café\nrequests = 7\n[[cpu]]\nid = 1\ninterval_us = 90\nbus = 'y'\n",
        "measure dynabus d.toml",
        "7 packets",
    ],
    [
        "t.csv",
        "# café\ntime_us,node,transmit_us\n0, 2, 80.5\n8, 6, 8\n",
        "measure ci t.csv",
        "2 packets",
    ],
    ["s", "# café\nset r0 = 5\nprint r0 + 37\n", "debug hello --script s", "= 42"],
    [
        "l",
        "# café\nenq 1 2@0 3 ex\nenq 4 5@0 3 pr noqueue\n",
        "locks l --machine nonstop",
        "NOTQUEUED",
    ],
];

fn forms(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    vec![
        ("a BOM and CRLF", marked.clone().into()),
        ("UTF-16", marked.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("unmarked UTF-16BE", text.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("Latin-1 and CR", text.replace('\n', "\r").chars().map(|it| it as u8).collect()),
        ("tabs and no last newline", text.trim_end().replace(' ', "\t").into()),
        ("upper case and blank lines", text.to_uppercase().replace('\n', "\n \n").into()),
    ]
}

#[test]
fn every_form_gives_the_result_of_the_clean_file() {
    for [name, text, line, wanted] in SAMPLES {
        // A scenario's lines are shown as they were typed, after their numbers.
        let gist = |text: &str| {
            let words =
                text.lines().flat_map(|it| it.split_whitespace().skip((name == "l").into()));
            words.collect::<Vec<_>>().join(" ").to_uppercase()
        };
        let result = |bytes: &[u8]| {
            let ran = Folder::with(name, bytes).run(line).succeeds();
            ran.stdout + &ran.stderr
        };
        let clean = result(text.as_bytes());
        assert!(clean.contains(wanted), "{name}: {clean}");
        for (form, bytes) in forms(text) {
            assert_eq!(gist(&result(&bytes)), gist(&clean), "{name} with {form}");
        }
    }
}
