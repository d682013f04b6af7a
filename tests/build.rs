//! `t16 build` and `t16 disasm`.

use std::fs;
use std::path::Path;

use assert_cmd::Command;

const PROGRAM: &str = "PROC m MAIN; BEGIN STACK 42; CODE (SSW) END;";

/// The exit status, standard output and standard error.
fn t16(folder: &Path, arguments: &str) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_t16"));
    let output = command.current_dir(folder).args(arguments.split(' ')).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

fn folder_with(name: &str, contents: impl AsRef<[u8]>) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(name), contents).unwrap();
    folder
}

#[test]
fn each_format_disassembles_to_source_that_builds_it_again() {
    let folder = folder_with("a.asm", ".proc p\nLDC 12345\nPCAL p\n.endproc\n.byte \"text\"");
    let read = |name: &str| fs::read(folder.path().join(name)).unwrap();
    assert_eq!(t16(folder.path(), "build a.asm -o wanted.bin").0, 0);
    for format in ["rom", "bin", "hex"] {
        let (status, stdout, stderr) = t16(folder.path(), &format!("build a.asm -o a.{format}"));
        assert_eq!((status, &*stdout), (0, ""));
        assert!(stderr.contains("room for 509 more procedures"), "{stderr}");
        fs::write(folder.path().join("b.asm"), t16(folder.path(), &format!("disasm a.{format}")).1)
            .unwrap();
        assert_eq!(t16(folder.path(), "build b.asm -o b.bin").0, 0);
        assert_eq!(read("b.bin"), read("wanted.bin"), "{format}");
    }
}

#[test]
fn a_tal_program_with_data_runs_from_every_format() {
    let source = "INT a := 40, gap[0:9], .b[0:1] := [1, 2]; PROC m MAIN; BEGIN STACK a + b[1]; CODE (SSW) END;";
    let folder = folder_with("a.tal", source);
    let switches = |run: &str| {
        assert_eq!(t16(folder.path(), &format!("run {run} --for 1s --report r.json")).0, 0);
        let report: serde_json::Value =
            serde_json::from_slice(&fs::read(folder.path().join("r.json")).unwrap()).unwrap();
        report["cpus"][0]["switches"].clone()
    };
    for format in ["rom", "bin", "hex"] {
        assert_eq!(
            t16(folder.path(), &format!("build a.tal -q -o a.{format}")),
            (0, String::new(), String::new())
        );
        assert_eq!(switches(&format!("a.{format}")), 42, "{format}");
    }
    // A callable procedure needs words 0 and 1 for the PEP table.
    fs::write(folder.path().join("a.tal"), format!("{source} PROC c CALLABLE; BEGIN END;"))
        .unwrap();
    let advice = t16(folder.path(), "build a.tal -q -o a.bin").2;
    assert_eq!(
        switches(&format!("a.bin {}", advice.trim().strip_prefix("load it with ").unwrap())),
        42
    );
}

#[test]
fn a_failed_build_shows_its_errors_and_writes_nothing() {
    let folder = folder_with("a.tal", "PROC m MAIN; BEGIN\n  x := y;\nEND;");
    let (status, stdout, stderr) = t16(folder.path(), "build a.tal -o a.rom");
    assert_eq!((status, &*stdout), (2, ""));
    assert!(stderr.contains("--> a.tal:2:3") && stderr.contains("2 errors"), "{stderr}");
    assert!(!folder.path().join("a.rom").exists());
}

#[test]
fn the_listing_goes_to_a_file_or_to_standard_output_but_never_over_a_source() {
    let folder = folder_with("a.tal", PROGRAM);
    let printed = t16(folder.path(), "build a.tal -o a.rom --listing").1;
    assert!(printed.contains("LDI  42"), "{printed}");
    assert_eq!(t16(folder.path(), "build a.tal -o a.rom --listing a.lst").1, "");
    assert_eq!(fs::read_to_string(folder.path().join("a.lst")).unwrap(), printed);
    assert_eq!(t16(folder.path(), "build --listing a.tal -o a.rom").1, printed);
    assert_eq!(fs::read_to_string(folder.path().join("a.tal")).unwrap(), PROGRAM);
}

#[test]
fn sources_saved_on_windows_build() {
    let text = "\u{feff}?SOURCE Lib\\PART\r\n".encode_utf16().flat_map(u16::to_le_bytes);
    let folder = folder_with("MAIN.TAL", text.collect::<Vec<u8>>());
    fs::create_dir(folder.path().join("lib")).unwrap();
    fs::write(
        folder.path().join("lib/part.tal"),
        [b"! caf\xe9\r\n\t", PROGRAM.as_bytes()].concat(),
    )
    .unwrap();
    let (status, listing, _) = t16(folder.path(), "build MAIN.TAL -o a.rom --listing");
    assert!(
        status == 0 && listing.contains("caf\u{e9}") && listing.contains("LDI  42"),
        "{listing}"
    );
}
