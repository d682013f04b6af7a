//! Several files, in both languages, and programs under a system.

use t16_isa::{Image, Space};
use t16_tal::{Kind, Library, Options};

use crate::support::{SHOW, build_files, build_files_with, shown};

fn run(files: &[(&str, &str)]) -> Vec<i16> {
    shown(build_files(files.len(), files).unwrap().image).unwrap()
}

fn refusal(inputs: usize, files: &[(&str, &str)]) -> String {
    build_files(inputs, files).expect_err("the build should fail").to_string()
}

fn main_with(declarations: &str, body: &str) -> String {
    format!("{SHOW}\n{declarations}\nPROC test MAIN; BEGIN {body} END;")
}

#[test]
fn tal_and_assembly_call_each_other() {
    let tal = main_with(
        "INT .big[0:999], total := 5;
         INT PROC subtract (a, b); INT a, b; BEGIN RETURN a - b; END;
         INT(32) PROC relay (a, b); INT a, .b; EXTERNAL;",
        "INT x := 3; STACK relay (10, x); CODE (SSW; SSW);",
    );
    let assembly = ".proc relay\nLOAD L-4\nLOAD L-3,I\nPUSH 711\nPCAL subtract\n\
                    LOAD total\nLOAD own\nIADD\nEXIT 5\n.endproc\n.data\nown: .word 100";
    assert_eq!(run(&[("a.tal", &tal), ("b.asm", assembly)]), [105, 7]);
}

#[test]
fn assembly_with_the_entry_point_calls_main_itself() {
    let assembly = ".entry start\nstart: LDC stack^base\nSETS\nPCAL test\nPCAL test\nHALT";
    assert_eq!(run(&[("a.asm", assembly), ("b.tal", &main_with("", "show (1)"))]), [1, 1]);
}

#[test]
fn signatures_are_checked_across_files() {
    let caller = main_with("INT PROC f (a); INT a; EXTERNAL;", "show (f (4))");
    let good = "INT PROC f (x); INT x; BEGIN RETURN x * x; END;";
    assert_eq!(run(&[("a.tal", &caller), ("b.tal", good)]), [16]);
    for (from, to, defined) in [
        ("INT x", "INT .x", "INT PROC (INT .)"),
        ("(x);", "(x) VARIABLE;", "INT PROC (INT) VARIABLE"),
        ("(x); INT x", "(x, y); INT x, y", "INT PROC (INT, INT)"),
    ] {
        let text = refusal(2, &[("a.tal", &caller), ("b.tal", &good.replace(from, to))]);
        assert!(
            text.contains(&format!("declared as INT PROC (INT), but defined as {defined}")),
            "{text}"
        );
        assert!(text.contains("a.tal:2") && text.contains("b.tal:1"), "{text}");
    }
}

#[test]
fn files_share_globals_by_name_unless_they_are_private() {
    let first = main_with(
        "INT count, .list[0:1]; BLOCK PRIVATE; INT own := 1; END BLOCK; PROC bump; EXTERNAL;",
        "CALL bump; show (count); show (list[1]); show (own);",
    );
    let second = "BLOCK PRIVATE; INT own := 50; END BLOCK; INT .list[0:1] := [8, 9], count := 7;
                  PROC bump; BEGIN count := count + own; own := 0; END;";
    assert_eq!(run(&[("a.tal", &first), ("b.tal", second)]), [57, 9, 1]);
}

#[test]
fn shared_globals_must_agree() {
    let first = main_with("INT a[0:3] := [1];", "");
    for (second, cause) in [
        ("INT a[0:4];", "is INT [0:4] here, but INT [0:3] in another file"),
        ("INT a[0:3] := [2];", "different initial values"),
        ("PROC test; BEGIN END;", "two files define `test`"),
        ("PROC other MAIN; BEGIN END;", "one entry point"),
    ] {
        let text = refusal(2, &[("a.tal", &first), ("b.tal", second)]);
        assert!(text.contains(cause), "{text}");
    }
}

#[test]
fn source_reads_files_and_sections() {
    let parts = "LITERAL before = 0;\n?SECTION one\nLITERAL a = 1;\n?SECTION two\nthis is never read\n\
                 ?SECTION three\n?SOURCE ../other.tal\nLITERAL c = 3;";
    let main = main_with("?NOLIST, SOURCE lib/parts (ONE,\n? three)", "show (a + b + c)");
    let files = [("main.tal", &*main), ("lib/parts.tal", parts), ("other.tal", "LITERAL b = 20;")];
    assert_eq!(shown(build_files(1, &files).unwrap().image).unwrap(), [24]);

    let text = refusal(1, &[("a.tal", "?SOURCE b (thre)"), ("b.tal", parts)]);
    assert!(text.contains("has no section `thre`") && text.contains("`three`"), "{text}");
    assert!(refusal(1, &[("a.tal", "?SOURCE a")]).contains("nest more than 64"));
}

#[test]
fn what_does_not_fit_is_refused() {
    let procedures: String = (0..510).map(|n| format!("PROC p{n}; BEGIN END;\n")).collect();
    let deep = format!("INT a; a := {}a{};", "(".repeat(5000), ")".repeat(5000));
    let halves = "STRING s = 'P' := \"ab\"; INT pad = 'P' := 32767 * [0];";
    for (source, cause) in [
        (main_with(&procedures, ""), "needs 511 procedure entries, and has 510"),
        (main_with("INT a;", &"a := a * a;".repeat(17_000)), "system code is full"),
        (main_with(halves, "show (s[1])"), "the other half of the code space"),
        (main_with("", &deep), "nest more than 2000 deep"),
        ("PROC p; BEGIN END;".into(), "no procedure is MAIN"),
    ] {
        let text = refusal(1, &[("a.tal", &source)]);
        assert!(text.contains(cause), "{text}");
    }
}

#[test]
fn code_runs_in_the_upper_half() {
    let body =
        "STRING s[0:2], t = 'P' := \"xyz\"; s ':=' \"abc\"; show (s[2]); show (t[1]); show (w[1]);";
    let source = main_with("INT w = 'P' := [4, 5], pad = 'P' := 32767 * [0];", body);
    assert_eq!(run(&[("a.tal", &source)]), [99, 121, 5]);
}

/// A system that starts the program in user code, and whose STOP shows its mask.
fn system() -> Image {
    let declarations = "?SECTION put\nPROC put (n); INT n; EXTERNAL;\n?SECTION other\nnot read";
    let manifest = "kind = 'system'\nsources = ['os.tal']\nlibrary = ['extdecs.tal']\n[entries]\nfirst_callable = 4\n\
                    callable = ['stop', 'put']\nfirst_privileged = 8";
    let source = main_with(
        "?SYSGLOBALS
         INT start, globals, calls;
         PROC put (n) CALLABLE; INT n; BEGIN calls := calls + 1; show (n); END;
         PROC stop (id) CALLABLE, VARIABLE; INT .id; BEGIN show ($PARAM (id) + calls); CODE (HALT); END;",
        "INT p = 'L' - 2, e = 'L' - 1, l = 'L'; p := start; e := 0; l := globals; CODE (EXIT 0);",
    );
    build_files(1, &[("os.toml", manifest), ("os.tal", &source), ("extdecs.tal", declarations)])
        .unwrap()
        .image
}

fn library() -> Options {
    Options { library: Library::of(&system()), ..Options::default() }
}

#[test]
fn a_program_calls_its_system_by_number_and_ends_in_stop() {
    let source = "INT a := 41;\n?SOURCE $system.system.extdecs (put)\nPROC m MAIN; BEGIN CALL put (a + 1); END;";
    let program = build_files_with(1, &[("p.tal", source)], library()).unwrap().image;
    let header = program.program.unwrap();
    assert_eq!(header.global_words, 1);
    assert!(program.flatten(Space::UserCode).contains(&0o127005));

    let mut both = system();
    let words = vec![header.main, header.global_words];
    both.segments.extend(program.segments);
    both.segments.push(t16_isa::image::Segment { space: Space::SystemData, address: 0, words });
    assert_eq!(shown(both).unwrap(), [42, 1]);
}

#[test]
fn a_program_disassembles_to_source_for_the_same_program() {
    let source = "INT .a[0:99]; PROC put (n); INT n; EXTERNAL; PROC m MAIN; BEGIN put (a) END;";
    let program = build_files_with(1, &[("p.tal", source)], library()).unwrap().image;
    let again = build_files(1, &[("p.asm", &t16_isa::disassemble_image(&program))]).unwrap().image;
    assert_eq!((again.program, again.segments), (program.program, program.segments));
}

#[test]
fn a_program_is_checked_against_its_system() {
    let build =
        |source, kind| build_files_with(1, &[("p.tal", source)], Options { kind, ..library() });
    assert!(build("PROC m MAIN; BEGIN END;", None).unwrap().image.program.is_none());
    for (source, cause) in [
        (
            "PROC put (n); INT .n; EXTERNAL; PROC m MAIN; BEGIN INT x; put (x) END;",
            "defined as PROC (INT)",
        ),
        ("?SYSGLOBALS\nINT a; PROC m MAIN; BEGIN END;", "cannot have ?SYSGLOBALS"),
        ("?SOURCE $SYSTEM.SYSTEM.EXTDEC", "did you mean `$SYSTEM.SYSTEM.EXTDECS`"),
    ] {
        let text = build(source, Some(Kind::Program)).unwrap_err().to_string();
        assert!(text.contains(cause), "{text}");
    }
}

#[test]
fn faulty_manifests_are_refused() {
    let pins = "kind = 'system'\nsources = ['a.tal']\n[entries]\nfirst_callable = 2\nfirst_privileged = 3\n";
    let source = main_with("PROC a CALLABLE; BEGIN END; PROC b CALLABLE; BEGIN END;", "");
    for (manifest, cause) in [
        ("source = ['a.tal']".into(), "unknown key `source`"),
        ("version = 2\nsources = ['a.tal']".into(), "reads version 1"),
        ("sources = ['a.tal', 'a.tal']".into(), "named twice"),
        ("sources = ['missing.tal']".into(), "cannot read"),
        ("kind = 'system'\nsources = ['a.tal']".into(), "needs an [entries] table"),
        (format!("{pins}callable = ['a']"), "`b` is callable, but has no fixed number"),
        (format!("{pins}callable = ['a', 'b']"), "first_privileged is 3"),
        (format!("{pins}callable = ['c']"), "no procedure is named `c`"),
    ] {
        let text = refusal(1, &[("m.toml", &manifest), ("a.tal", &source)]);
        assert!(text.contains(cause), "{text}");
    }
}

#[test]
fn a_system_carries_its_programs_in_whole_pages() {
    let manifest = "kind = 'system'\nsources = ['os.tal']\nlibrary = ['lib/privdecs.tal', 'lib/defs.tal']
        [entries]\nfirst_callable = 2\ncallable = ['stop']\nfirst_privileged = 4\nprivileged = ['inner']\nfirst_unpinned = 9
        [[program]]\nname = 'One'\nsources = ['one.tal']\nlicensed = true
        [[program]]\nname = 'second'\nsources = ['two.tal']";
    let files = [
        ("os.toml", manifest),
        ("os.tal", "PROC stop CALLABLE; BEGIN END; PROC inner; BEGIN END; PROC m MAIN; BEGIN END;"),
        ("lib/privdecs.tal", "?SOURCE defs\nPROC inner; EXTERNAL;"),
        ("lib/defs.tal", "LITERAL seven = 7;"),
        (
            "one.tal",
            "?SOURCE $SYSTEM.SYSTEM.PRIVDECS\nINT a := seven, b[0:4999]; PROC m MAIN; BEGIN inner END;",
        ),
        ("two.tal", "INT a = 'P' := 32767 * [1], b = 'P' := 32000 * [2]; PROC m MAIN; BEGIN END;"),
    ];
    let image = Image::from_rom(&build_files(1, &files).unwrap().image.to_rom()).unwrap();
    let pages = [image.flatten(Space::UserData), image.flatten(Space::UserCode)].concat();
    let page = |number: usize| &pages[(number - 128) * 1024..][..1024];
    assert_eq!(
        page(128)[..13],
        [2, 195, 0x4F4E, 0x4520, 0x2020, 0x2020, 1, 3, 5001, 129, 1, 130, 1]
    );
    assert_eq!(page(128)[17..24], [0, 3, 0, 131, 64, 195, 0]);
    assert!(page(129).contains(&0o127004));
    assert_eq!((page(130)[0], page(194)[0]), (7, 2));
    assert_eq!(image.flatten(Space::SystemCode)[9], image.debug.procedure("m").unwrap().start);
    assert_eq!((&*image.programs[0].name, image.programs[0].debug.globals.len()), ("ONE", 2));

    let more = format!("{manifest}\n[[program]]\nname = 'third'\nsources = ['two.tal']");
    let text = refusal(1, &[&[("os.toml", &*more)], &files[1..]].concat());
    assert!(text.contains("need 131 pages, and there are 128"), "{text}");
}
