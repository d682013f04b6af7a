//! The assembler and the linker, through the build that users call.

use t16_isa::{Image, Space, disassemble_image};
use t16_tal::build_text;

use crate::support::build_files;

fn code(source: &str) -> Vec<u16> {
    build_text("test.asm", source).unwrap().image.flatten(Space::SystemCode)
}

fn refusal(source: &str) -> String {
    build_text("test.asm", source).expect_err(source).to_string()
}

#[test]
fn statements_give_the_published_words() {
    for (source, words) in [
        ("LOAD G+5,I,7", &[0o143005][..]),
        ("stor l-3", &[0o044703]),
        ("LOAD S-1\nLOAD SG+2\nLOAD L+1", &[0o040741, 0o040602, 0o040401]),
        ("PUSH 711", &[0o024711]),
        ("here: BUN here", &[0o010777]),
        ("n = 2*(3+4)\nLDI -n", &[0o100762]),
        ("LDC 5\nLDC %1000\nLDC 12345", &[0o100005, 0o005002, 0o005060, 0o004071]),
        ("LWP =12345\nHALT\n.pool", &[0o020001, 0o000074, 12345]),
        ("LWP =12345", &[0o020001, 0o010401, 12345]),
        (".byte \"Hi\", 10\n.double -2", &[0x4869, 0x0A00, 0xFFFF, 0xFFFE]),
        (".repeat 3, n\n.word n*n\n.endr", &[0, 1, 4]),
        (".if 0\nNOP\n.else\nHALT\n.endif", &[0o74]),
        (".macro spin\n@a: BUN @a\n.endm\nspin\nspin", &[0o010777, 0o010777]),
        (".macro get a\nLOAD a\n.endm\nget {G+5,I}", &[0o140005]),
    ] {
        assert_eq!(code(source), words, "{source}");
    }
}

#[test]
fn a_far_branch_goes_through_a_cell_only_when_it_must() {
    assert_eq!(code("BEQL end,FAR\nend: HALT"), [0o012000, 0o74]);
    assert_eq!(code("BUN end,FAR\n.block 300\nend: HALT")[..2], [0o110400, 301]);
    assert_eq!(code("BEQL end,FAR\n.block 300\nend: HALT")[..3], [0o112001, 0o010401, 301]);
}

#[test]
fn the_pep_table_is_sorted_by_privilege() {
    let procedures = ".proc c, priv\nEXIT 3\n.endproc\n.proc b, callable\nPCAL c\n.endproc\n\
                      .proc a\nPCAL b\n.endproc";
    assert_eq!(code(procedures), [3, 4, 7, 6, 5, 0o125003, 0o027004, 0o027003]);
}

#[test]
fn errors_state_the_cause_and_the_range() {
    for (source, cause) in [
        ("LDI 256", "-256 to 255"),
        ("LOAD L+128", "L-31 to L+127"),
        ("LOAD G+1,4", "5 to 7"),
        ("BUN end\n.block 200\nend: NOP", "-128 to 127"),
        (".word 65536", "-32768 to 65535"),
        ("STORE G+1", "did you mean `STOR`?"),
        ("BUN nowhere", "`nowhere` is not defined"),
        ("a: NOP\na: NOP", "defined twice"),
        ("a = b\nb = a\nLDI a", "circle"),
        ("LDI 1/0", "division by zero"),
        ("a: LOAD a", "needs an address in data"),
        ("NOP\n.org 0\nNOP\n.org 0\nNOP", "filled twice"),
        (".block 65536\nNOP", "system code is full"),
        (".macro m\nm\n.endm\nm", "nest more than 64"),
        (".include \"test.asm\"", "nest more than 64"),
        (".repeat 65536\n.repeat 65536\n.endr\n.endr", "limit"),
        ("", "nothing to run"),
    ] {
        let text = refusal(source);
        assert!(text.contains(cause), "{source}\n{text}");
    }
}

#[test]
fn errors_show_the_line_with_a_caret() {
    let text = refusal("NOP\n  LDI 300\n  LDI -300");
    assert!(text.contains("test.asm:2:7") && text.contains("test.asm:3:7"), "{text}");
    assert!(text.contains("2 |   LDI 300\n  |       ^^^"), "{text}");
}

#[test]
fn files_share_only_what_they_export() {
    let user = ("a.asm", "LDI size\nLOAD cell");
    let built = build_files(
        2,
        &[user, ("b.asm", ".global size, cell\nsize = 3\n.data\n.word 9\ncell: .word 7")],
    );
    let image = built.unwrap().image;
    assert_eq!(image.flatten(Space::SystemCode), [0o100003, 0o040001]);
    assert_eq!(image.flatten(Space::SystemData), [9, 7]);
    let private = build_files(2, &[user, ("b.asm", "size = 3\ncell = 0")]).unwrap_err();
    assert!(private.to_string().contains("private to its file"));
}

#[test]
fn a_manifest_pins_the_entries_of_a_system() {
    let manifest = "kind = 'system'\nsources = ['os.asm']\n[entries]\nfirst_callable = 4\n\
                    callable = ['stop']\nfirst_privileged = 6";
    let system = ".proc inner\nEXIT 3\n.endproc\n.proc stop, callable\nPCAL inner\n.endproc";
    let image = build_files(1, &[("os.toml", manifest), ("os.asm", system)]).unwrap().image;
    assert_eq!(image.flatten(Space::SystemCode)[..7], [4, 6, 7, 7, 9, 7, 8]);
    assert_eq!(image.system_entries[0].number, 4);
}

#[test]
fn every_word_disassembles_to_source_that_assembles_back() {
    let image = Image::from_code((0..=u16::MAX).collect());
    assert!(code(&disassemble_image(&image)) == image.flatten(Space::SystemCode));
}
