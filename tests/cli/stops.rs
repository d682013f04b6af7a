//! Watchpoints on reads, stops for one process or for an event, other processes' calls, and `who`.

use t16_debugger::Session;
use t16_emu::{Engine, Machine};

use crate::debugging::sum;
use crate::support::Folder;

const HOTEL: &str = "type \"hotel /name $desk/\"; expect \"HOTEL> \"";

#[test]
fn a_watchpoint_may_stop_for_a_read_or_for_any_access() {
    let ran = sum().debug("sum.asm", "break back; c; rwatch total; c; rc");
    ran.succeeds().says(&["was read as 6 ", "after sc:", "<double>", "is about to be read as 6 "]);
    let script = "break back; c; set total = 0; awatch total; c; c";
    sum()
        .debug("sum.asm", script)
        .succeeds()
        .says(&["was read as 0 ", "was written with 0 (%000000) again"]);
    let ran = sum().debug("sum.asm --cpus 2", "watch total cpu 0.1; c");
    ran.succeeds().says(&["watchpoint 1 on cpu 0.1 changed", "cpu 0.1]"]);
    sum().debug("sum.asm", "rwatch r0").fails(1, "only for a change");
    sum().debug("sum.asm", "break start process $A").fails(1, "no processes");
}

#[test]
fn points_change_no_result_under_either_engine() {
    let folder = Folder::new();
    let plain = folder.after("nonstop", "run 300ms")["digest"].clone();
    let points =
        "break link if 0; awatch sd:%176067 if 0; rwatch sd:10 if 0; watch r1 cpu 0.1 if 0";
    for target in ["nonstop", "nonstop --engine lockstep"] {
        assert_eq!(folder.after(target, &format!("{points}; run 300ms"))["digest"], plain);
    }
}

#[test]
fn a_stop_may_be_limited_to_a_process() {
    let script = format!(
        "{HOTEL}; type \"book gray 1/2\"; break link process $ROOMS; c; process; delete; \
         rwatch current process $DATA; c; process; delete; break writelink process 0,2; c; process"
    );
    let ran = Folder::new().debug("nonstop --for 20s", &script).succeeds();
    ran.says(&[
        "breakpoint 1 on cpu 0.",
        "$ROOMS (HOTELSRV)",
        "watchpoint 2 on",
        "$DATA (",
        "process 0,2",
    ]);
}

#[test]
fn a_process_that_is_not_running_has_calls_and_variables() {
    let source = "?SOURCE $SYSTEM.SYSTEM.EXTDECS\nINT count;\n\
        PROC nap (n); INT n; BEGIN count := n; CALL delay (100D); IF count <> 9 THEN CALL abend; END;\n\
        PROC start MAIN; BEGIN CALL nap (7); END;";
    let script = "break delay; c; delete; run 500ms; bt $exec; bt all; process $EXEC; print count; \
        set count = 9; print count; c";
    let folder = Folder::with("nap.tal", source);
    let ran = folder.debug("--exec nap.tal", script).succeeds();
    ran.says(&[
        "$EXEC (NAP)",
        "in delay (",
        "in nap (n = 7)",
        "process 0,0 (kernel)",
        "count = 7",
        "count = 9",
    ]);
    let ran = Folder::new().debug("nonstop", &format!("{HOTEL}; bt $ROOMS; process $NONE"));
    ran.says(&["process 2,", "hotel/server.tal", "process 3,", "serve^as^backup"])
        .fails(1, "no process $NONE");
}

#[test]
fn events_of_the_hardware_stop_a_run_both_ways() {
    let script = "catch arbitration cpu 0.1; c; delete; catch packet bus 0.x; c; c; rc; delete; \
        catch interrupt bus-x cpu 0.1; c; assert p = heard";
    Folder::new().debug("pingpong", script).succeeds().says(&[
        "on bus 0.x: cpu 0.1 has won it",
        "from cpu 0.1 to cpu 0.0",
        "from cpu 0.0 to cpu 0.1",
        "from cpu 0.1 to cpu 0.0",
        "on cpu 0.1: the bus X receive interrupt",
    ]);
    for (command, status, cause) in [
        ("catch collision", 1, "no Star Coupler"),
        ("catch takeover", 1, "no code that marks"),
        ("catch packet cpu 0.7", 1, "no CPU 0.7"),
        ("catch packet if 1", 2, "no test"),
        ("catch interupt", 2, "did you mean `interrupt`"),
    ] {
        Folder::new().debug("pingpong", command).fails(status, cause);
    }
}

#[test]
fn a_takeover_stops_a_run() {
    let script = format!("catch takeover; {HOTEL}; fail cpu 2; c; c");
    let ran = Folder::new().debug("nonstop --for 20s", &script).succeeds();
    ran.says(&["on cpu 0.3: a takeover, in process 3,", "$DATA"])
        .says(&["a takeover, in process 3,3 $ROOMS"]);
}

#[test]
fn events_of_a_cluster_stop_a_run() {
    let script = "catch arbitration port 2; c; delete; catch packet ci b; c; delete; \
        catch transition node 1; c";
    Folder::new().debug("vaxcluster --for 60s", script).succeeds().says(&[
        "port 2 has won it",
        "catchpoint 2 on ci b: ",
        "on cpu 1.0: a cluster transition",
    ]);
}

#[test]
fn who_names_an_instruction_the_host_a_key_or_nobody() {
    let script =
        "who total; break done; c; who total; visit; assert total = 6; set total = 5; who total";
    sum().debug("sum.asm", script).succeeds().says(&[
        "nothing has written it",
        "cpu 0.0 wrote 12 over 6 in sd:%000000 <total>",
        "<double+1> at sum.asm:",
        "`set` wrote it",
    ]);
    let ran = sum().debug("sum.asm", "c; repair cpu 0; step; who total; who r0");
    ran.says(&["cpu 0.0 started afresh"]).fails(1, "is in a register");
    sum().debug("sum.asm", "visit").fails(1, "nothing to visit");
}

#[test]
fn who_leads_through_a_disc_and_a_bus_to_the_writer() {
    let source = "?SOURCE $SYSTEM.SYSTEM.EXTDECS\n\
        INT name[0:11] := \"$DATA   T       F       \", .page[0:1023], .back[0:1023];\n\
        PROC start MAIN; BEGIN INT file, n;\nCALL create (name, 200); CALL open (name, file);\n\
        page[9] := 4321;\n\
        FOR n := 1 TO 150 DO BEGIN CALL write (file, page, 2048); page[9] := 0; END;\n\
        CALL position (file, 0D); CALL read (file, back, 2048);\nCALL stop; END;";
    let ran =
        Folder::with("p.tal", source).debug("--exec p.tal", "break p.tal:8; c; who back[9]; visit");
    ran.succeeds().says(&[
        "back[9] = 4321",
        "cpu 0.0 copied 4321",
        "bus 0.",
        "cpu 0.2 sent it",
        "disc $DATA-",
        "took it from",
        "cpu 0.0 sent it",
        "cpu 0.0 wrote 4321 over 0",
        "    5  page[9] := 4321;",
    ]);
}

#[test]
fn completion_knows_commands_events_symbols_and_fields() {
    let image = t16_tal::build_text("shop.tal", include_str!("shop.tal")).unwrap().image;
    let session = Session::new(Machine::bare(image, 1), Engine::Fast);
    for (line, start, words) in [
        ("reverse-c", 0, "reverse-continue"),
        ("i hi", 2, "history"),
        ("catch interrupt bus", 16, "bus-x bus-y"),
        ("print 1+FACT", 8, "factorial"),
        ("p stock[1].pr", 11, "price"),
        ("p é", 4, "*"),
    ] {
        let (at, found) = session.complete(line);
        assert!(
            at == start && (words == "*" || found.join(" ") == words),
            "{line}: {at} {found:?}"
        );
    }
}

#[test]
fn a_collision_stops_a_run() {
    let port = |id| format!("[[ci.node]]\nid = {id}\ninterval_us = 50\ntransmit_us = 10\n");
    let file =
        format!("image = \"builtin:sieve\"\n[ci]\ncable_delay_ticks = 4\n{}{}", port(1), port(2));
    let ran =
        Folder::with("m.toml", file).debug("m.toml", "catch collision ci a; c; info ci; c; rc");
    let ran = ran.succeeds().says(&["on ci a: another port has run into port"]);
    let places: Vec<_> = ran.stderr.lines().filter(|line| line.starts_with('[')).collect();
    assert!(places[0] == places[2] && places[0] != places[1], "{places:?}");
}

#[test]
fn who_leads_through_ci_ports_to_another_node() {
    let folder = Folder::with("greet.tal", include_str!("../../examples/greet.tal"));
    let script = "start greet cpu 2.1; break print^greeting cpu 0.0 if event.node = 2; c; who event.text[0]; visit";
    folder.debug("vaxcluster --exec greet.tal --for 30s", script).succeeds().says(&[
        "port 0 wrote 18501 over",
        "of a message from port 2",
        "port 2 took it from",
        "cpu 2.1 sent it",
        "send^greeting",
    ]);
}

#[test]
fn expressions_have_the_functions_and_unsigned_operators_of_tal() {
    let script = "run 2s; assert $LEN (frame^def) = 26 and $OCCURS (peers) = 16 and $len (ticks) = 4; \
        assert -1 '>' 1 and -1 '+' 2 = 1 and -2 '>>' 1 = 32767 and -1 '*' 2 = 131070D and 131070 '/' 2 = 65535; \
        assert $HIGH (65537D) = 1 and $MAX (-3, $ABS (-2)) = 2 and $UDBL (-1) = 65535 and 0x1D = 29; \
        assert pcb^def (@pcbs[1]).priority = pcbs[1].priority and pcbs[1].priority > 0; \
        break if $MIN (1) = 0";
    Folder::new().debug("nonstop", script).fails(1, "script:6: `$MIN` takes two arguments");
}

const COUNTER: &str = "?SOURCE $SYSTEM.SYSTEM.EXTDECS
INT total := 5;
PROC count MAIN;
BEGIN
  total := total + 100;
  CALL delay (100D);
END;";

#[test]
fn a_programs_variable_is_its_own_or_is_refused() {
    let (folder, target) = (Folder::with("count.tal", COUNTER), "--exec count.tal");
    folder.debug(target, "watch total").fails(1, "`total` is in COUNT, which is not running here");
    let script =
        "break count.tal:5; c; delete; rwatch total; c; run 100ms; process $exec; print total";
    folder.debug(target, script).succeeds().says(&["was read as 5,", "total = 105"]);
}
