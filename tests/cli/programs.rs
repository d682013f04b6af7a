//! `--exec`, and debugging under Guardian.

use crate::support::Folder;

const GREETER: &str = "?SOURCE $SYSTEM.SYSTEM.EXTDECS
STRING text[0:4] := \"hello\";
INT count;

PROC greet (times); INT times;
  BEGIN
  count := count + times;
  CALL printline (text, 5);
  END;

PROC start MAIN;
  BEGIN
  CALL greet (2);
  CALL delay (50D);
  CALL greet (3);
  CALL testrecord (count, 1);
  END;
";

fn greeter() -> Folder {
    Folder::with("greeter.tal", GREETER)
}

fn program(body: &str) -> Folder {
    let source = format!(
        "?SOURCE $SYSTEM.SYSTEM.EXTDECS\nINT big := 32767;\n{body}\nPROC p MAIN; BEGIN CALL work; END;"
    );
    Folder::with("p.tal", source)
}

#[test]
fn a_program_runs_from_its_source_or_its_image_under_any_name() {
    let folder = greeter();
    folder.run("build greeter.tal -o console.rom").succeeds();
    for options in ["--exec greeter.tal", "--exec console.rom --cpus 1"] {
        let ran = folder.run(&format!("run {options}")).succeeds().says(&["recorded [5]"]);
        assert!(ran.stdout.ends_with("\nhello\nhello\n"), "{}", ran.stdout);
    }
}

#[test]
fn the_run_ends_at_one_instant_however_it_gets_there() {
    let folder = greeter();
    let digest = folder.report("run --exec greeter.tal")["digest"].take();
    assert_eq!(folder.report("run --exec greeter.tal --engine lockstep")["digest"], digest);
    let script = "run 3ms; save early.snap; break greet; c; c; delete; save late.snap; run 1h";
    assert_eq!(folder.after("--exec greeter.tal", script)["digest"], digest);
    for snapshot in ["early.snap", "late.snap"] {
        assert_eq!(folder.report(&format!("run {snapshot}"))["digest"], digest);
    }
    folder.debug("late.snap", "assert times = 3 and count = 2").succeeds();
}

#[test]
fn a_program_that_fails_gives_status_1() {
    let privileged = "PROC work CALLABLE; BEGIN END;";
    for (body, options, cause) in [
        ("PROC work; BEGIN CALL abend; END;", "", "it called ABEND"),
        ("PROC work; BEGIN big := big + 1; END;", "", "arithmetic overflow"),
        ("PROC work; BEGIN CALL work; END;", "", "stack overflow"),
        ("PROC work; BEGIN CALL delay (-1D); END;", "--at '1s fail cpu 0'", "CPU 0.0 stopped"),
        (privileged, "", "not licensed"),
    ] {
        program(body).run(&format!("run --exec p.tal --for 20s {options}")).fails(1, cause);
    }
    program(privileged).run("run --exec p.tal --licensed").succeeds();
}

#[test]
fn what_cannot_be_run_gives_status_2() {
    let folder = greeter();
    folder.write("bare.bin", [0, 0o74]);
    folder.write("wrong.tal", "PROC p MAIN; BEGIN x := 1; END;");
    for (line, cause) in [
        ("run hello --exec greeter.tal", "no operating system"),
        ("run --exec bare.bin", "not a program"),
        ("run --exec wrong.tal", "wrong.tal:1"),
        ("run greeter.tal", "--exec"),
    ] {
        folder.run(line).fails(2, cause);
    }
}

#[test]
fn a_program_is_debugged_by_its_source() {
    let script = "break greeter.tal:7 if times = 3; c; bt; watch count; c; delete; step line";
    greeter().debug("--exec greeter.tal", script).succeeds().says(&[
        "in greet (times = 3) at greeter.tal:7",
        "in start () at greeter.tal:15",
        "changed from 2 to 5",
        "at greeter.tal:9",
    ]);
    let script = "break greet; c; break link cpu 0; c; bt; delete; run 1ms; info messages";
    greeter().debug("discless --exec greeter.tal", script).succeeds().says(&[
        "in link (",
        "in printline (",
        "in greet (times = 2) at greeter.tal:8",
        "requester  0,5     0,3 ",
        "server     0,3     0,5 ",
        "CPU 3: up",
    ]);
}

#[test]
fn a_breakpoint_in_one_program_spares_the_others() {
    // These lie beyond the greeter's code, and within the terminal driver's.
    let breaks: String = (60..160).map(|address| format!("break uc:{address};")).collect();
    greeter()
        .debug("--exec greeter.tal", &(breaks + "c"))
        .succeeds()
        .says(&["the program has stopped"]);
    greeter()
        .debug("--exec greeter.tal", "break terminal.tal:1; c; bt")
        .succeeds()
        .says(&["#0  uc:", "terminal.tal"]);
}

#[test]
fn processes_are_started_and_listed() {
    let script = "run 200ms; start greeter cpu 2 priority 77; run 200ms; cpu 2; info processes; \
        start greeter cpu 3; fail cpu 1; run 5s; run 5s; info messages";
    greeter().debug("discless --exec greeter.tal", script).succeeds().says(&[
        "2,0 ",
        "GREETER        77     1  waiting",
        "ticks",
        "process 2,2 stopped",
        "CPU 1: down",
    ]);
    Folder::new().debug("nonstop", "start termnal").fails(1, "did you mean `TERMINAL`?");
    Folder::new().debug("hello", "info processes").fails(1, "not Guardian");
}

#[test]
fn a_halt_code_is_explained_by_its_comment() {
    let source = "LITERAL halt^a = 1, ! the first\n  halt^b = 2; ! the second\n\
        PROC p MAIN; BEGIN STACK halt^b; CODE (SSW; SFRZ); END;";
    Folder::with("p.tal", source)
        .run("run p.tal")
        .fails(1, "the second (halt^b); switches %000002");
}

#[test]
fn a_program_may_have_more_procedures_than_its_table_has_entries() {
    let link = |n| format!("INT PROC p{n}; BEGIN RETURN p{} + 1; END;\n", n - 1);
    let source = format!(
        "?SOURCE $SYSTEM.SYSTEM.EXTDECS (numout, printline)
        INT PROC p0; BEGIN RETURN 0; END; {}
        INT PROC apply (f); INT PROC f; BEGIN RETURN f; END;
        PROC start MAIN; BEGIN
          STRING sum[0:2];
          CALL numout (sum, apply (p599) + apply (p1), 10, 3);
          CALL printline (sum, 3);
        END;",
        (1..600).map(link).collect::<String>()
    );
    let ran = Folder::with("many.tal", source).run("run discless --exec many.tal").succeeds();
    assert!(ran.stdout.contains("600"), "{}", ran.stdout);
}
