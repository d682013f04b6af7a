//! The code is as good as it is meant to be. Guest cycles are exact, so these are not timed tests.

use std::path::Path;

use t16_emu::{Engine, Machine, Time};
use t16_isa::disassemble;
use t16_tal::{Options, build_text, build_with};

use crate::support::cpu;

/// The cycles of three passes of a sieve.
fn sieve_cycles(file: &str) -> u64 {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(file);
    let text = t16_text::read_text(&path).unwrap();
    assert!(text.contains("passes = 1000"));
    let texts = vec![(path.clone(), text.replace("passes = 1000", "passes = 3"))];
    let mut machine = Machine::bare(
        build_with(&[path], &Options { texts, ..Options::default() }).unwrap().image,
        1,
    );
    // The assembly one prints after it shows its result, which would count against it.
    while cpu(&machine).registers.switches != 1899 {
        assert!(!machine.all_stopped(), "{file} gives the wrong answer");
        machine.run(machine.now() + Time::from_us(100), Engine::Fast);
    }
    machine.cycles(cpu(&machine))
}

#[test]
fn the_sieve_is_nearly_as_fast_as_assembly() {
    let (tal, assembly) = (sieve_cycles("../bench/sieve.tal"), sieve_cycles("../roms/sieve.asm"));
    assert!(tal * 10 <= assembly * 13, "{tal} cycles against {assembly}");
}

#[test]
fn common_statements_take_the_fewest_instructions() {
    for (statement, wanted) in [
        ("g := g + 1", "LDI 1; ADM G+0"),
        ("a[i] := g - 3", "LOAD G+0; ADDI -3; LDX L+1,7; STOR G+1,I,7"),
        ("p.y := p.x", "LDX L+2,7; LOAD SG+0,7; STOR SG+1,7"),
        ("p.y := f (i, 2)", "LOAD L+1; LDI 2; PUSH 711; PCAL 2; LDX L+2,7; STOR SG+1,7"),
        (
            "g := i + f (1, 2)",
            "LOAD L+1; PUSH 700; LDI 1; LDI 2; PUSH 711; PCAL 2; STAR 1; POP 100; IADD; STOR G+0",
        ),
        (
            "p.y := q.x; q.y := p.x",
            "LDX G+2,7; LOAD SG+0,7; LDX L+2,6; STOR SG+1,6; LOAD SG+0,6; STOR SG+1,7",
        ),
        ("p.x := p.y := @p", "LOAD L+2; LDX L+2,7; NSTO SG+1,7; STOR SG+0,7"),
        (
            "q.x := 1; @q := 2; q.x := 3",
            "LDI 1; LDX G+2,7; STOR SG+0,7; LDI 2; STOR G+2; LDI 3; LDX G+2,7; STOR SG+0,7",
        ),
        ("g := i.<12:14>", "LOAD L+1; LRS 1; ANRI 7; STOR G+0"),
    ] {
        let source = format!(
            "INT g, .a[0:9]; STRUCT t (*); BEGIN INT x, y; END; INT .SG q (t);
             INT PROC f (m, n); INT m, n; BEGIN RETURN 0 END;
             PROC test MAIN; BEGIN INT i, .SG p (t); {statement} END;"
        );
        let image = build_text("a.tal", &source).unwrap().image;
        let test = image.debug.procedure("test").unwrap();
        let text = |at| disassemble(image.word(test.space, at).unwrap(), at).replace("  ", " ");
        let code: Vec<String> = (test.body..test.start + test.words - 1).map(text).collect();
        assert_eq!(code.join("; "), wanted);
    }
}
