//! What an image tells the debugger, and the listing.

use t16_emu::{Engine, Machine, Time};
use t16_isa::Space;
use t16_isa::debug_info::{Location, Pointer, Type};
use t16_tal::build_text;

use crate::support::{build_files, cpu};

const SOURCE: &str = "\
LITERAL limit = 3;
STRUCT node (*); BEGIN STRING tag[1:3]; INT .next (node); END;
INT count := 7, .list[5:6] := [8, 9];
STRING text[1:2] := \"ab\", table = 'P' := \"xy\";
?SYSGLOBALS
STRUCT .nodes (node) [0:1];
PROC work (a, b); INT(32) a; STRING .b;
BEGIN
  FIXED(2) price := 1F;
  SUBPROC inner (x); INT x; BEGIN INT y; y := x; END;
  CALL inner (limit);
END;
PROC test MAIN;
BEGIN
  INT i, sum := 0;
  FOR i := 1 TO 100 DO
    sum := sum + i;
END;
";

#[test]
fn globals_are_where_the_image_says() {
    let image = build_text("test.tal", SOURCE).unwrap().image;
    let word = |name: &str| match image.debug.global(name).unwrap().location {
        Location::Fixed(space, address) => image.word(space, address),
        other => panic!("{name} is at {other:?}"),
    };
    assert_eq!(word("count"), Some(7));
    assert_eq!(image.word(Space::SystemData, word("list").unwrap().wrapping_add(6)), Some(9));
    assert_eq!((word("text"), image.debug.global("text").unwrap().odd_byte), (Some(0x0061), true));
    assert_eq!(word("table"), Some(0x7879));
    assert_eq!(image.debug.constant("LIMIT"), Some(3));

    let nodes = image.debug.global("nodes").unwrap().shape;
    let next = image.debug.structure("node").unwrap().field("next").unwrap();
    assert_eq!(
        (image.debug.bytes(nodes.element), nodes.bounds, nodes.pointer),
        (6, Some((0, 1)), None)
    );
    assert_eq!((next.offset, next.shape.element), (4, nodes.element));
}

#[test]
fn procedures_have_their_parameters_locals_and_lines() {
    let debug = build_text("test.tal", SOURCE).unwrap().image.debug;
    let work = debug.procedure("work").unwrap();
    let found: Vec<_> =
        work.variables.iter().map(|v| (&*v.name, v.location, v.shape.element)).collect();
    let wanted = [
        ("a", Location::Local(-5), Type::Int32),
        ("b", Location::Local(-3), Type::String),
        ("price", Location::Local(1), Type::Fixed(2)),
    ];
    assert_eq!((found, work.parameters), (wanted.to_vec(), 2));
    assert_eq!(work.variables[1].shape.pointer, Some(Pointer { bytes: true, system: false }));
    let line = |address| debug.line_at(work.space, address).unwrap();
    assert_eq!((line(work.start).line, line(work.body).line), (7, 11));
    assert_eq!(debug.source(line(work.body)), Some("  CALL inner (limit);"));

    let inner = debug.procedure("inner").unwrap();
    let locations: Vec<_> = inner.variables.iter().map(|variable| variable.location).collect();
    assert_eq!(locations, [Location::Sublocal(-1), Location::Sublocal(1)]);
    assert_eq!(inner.subprocedure.as_ref().unwrap().depths[..3], [(0, 0), (1, 1), (4, 0)]);
}

#[test]
fn a_local_that_lives_in_a_register_is_found_there() {
    let image = build_text("test.tal", SOURCE).unwrap().image;
    let location = image.debug.procedure("test").unwrap().variable("sum").unwrap().location;
    let Location::Register(register) = location else { panic!("it is at {location:?}") };
    let mut machine = Machine::bare(image, 1);
    machine.run(Time::from_ms(10), Engine::Fast);
    assert_eq!(cpu(&machine).registers.r[usize::from(register)], 5050);
}

#[test]
fn the_listing_has_source_code_and_cycles() {
    let listing =
        build_text("a.tal", "INT a, b;\nPROC m MAIN; BEGIN\n  a := b;\nEND;").unwrap().listing();
    let row = listing.lines().find(|row| row.ends_with("a := b;")).unwrap();
    assert_eq!(
        row.split_whitespace().skip(1).take(5).collect::<Vec<_>>(),
        ["040001", "11", "LOAD", "G+1", "3"]
    );
}

#[test]
fn an_image_is_the_same_wherever_it_is_built() {
    let build = |main, part| {
        build_files(1, &[(main, "?SOURCE lib/part"), (part, SOURCE)]).unwrap().image.to_rom()
    };
    assert!(
        build("/one/main.tal", "/one/lib/part.tal")
            == build("two/deep/main.tal", "two/deep/lib/part.tal")
    );
}
