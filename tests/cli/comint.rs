//! COMINT and the hotel, as a user at the console sees them.

use crate::support::Folder;

/// Plays a dialogue. `> TEXT` is typed, `! COMMAND` is for the debugger, and any other line must be
/// printed next, though not at once. Gives all that the console printed.
pub fn converse(options: &str, dialogue: &str) -> String {
    converse_in(&Folder::new(), options, dialogue)
}

pub fn converse_in(folder: &Folder, options: &str, dialogue: &str) -> String {
    let quoted = |text: &str| format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""));
    let command = |line: &str| match line.split_at_checked(1) {
        Some((">", typed)) => format!("type {}\n", quoted(typed.strip_prefix(' ').unwrap_or(""))),
        Some(("!", command)) => format!("{command}\n"),
        _ => format!("expect {} 20s\n", quoted(line)),
    };
    let script: String = dialogue.trim().lines().map(str::trim).map(command).collect();
    folder.write("script", script);
    folder.run(&format!("debug --script script {options}")).succeeds().stdout
}

#[test]
fn mistakes_are_explained() {
    converse(
        "",
        "> nosuch
         $SYSTEM.SYSTEM.NOSUCH: ERROR 11
         > 12
         EXPECTED A COMMAND THAT HELP LISTS, OR A PROGRAM, NOT 12
         > hotel /pri 200/
         EXPECTED A PRIORITY FROM 1 TO 199, NOT 200/
         > hotel /cpu 9/
         THAT CPU IS DOWN
         > hotel /name $ci0/
         ERROR
         > hotel /nowait
         EXPECTED A COMMA OR A SLASH
         > hotel /in nothing/
         $SYSTEM.SYSTEM.NOTHING: ERROR 11
         ABENDED
         > hotel /name $data/
         $DATA: ERROR 10
         > hotel /out fup/
         $SYSTEM.SYSTEM.FUP: ERROR 2
         > obey osimage
         $SYSTEM.SYSTEM.OSIMAGE: ERROR 2
         > run osimage
         IT IS NOT A PROGRAM
         > volume $term
         $TERM IS NOT A DISC VOLUME
         > stop $nobody
         EXPECTED A PROCESS
         > stop 0,2
         THAT PROCESS MAY NOT BE STOPPED
         > reload 1
         CPU 1 IS ALREADY UP
         > reload 7
         CPU 7 IS NOT IN THIS SYSTEM
         > time please
         EXPECTED THE END OF THE COMMAND, NOT please",
    );
}

#[test]
fn a_user_needs_the_password_and_cannot_read_it() {
    let printed = converse(
        "",
        "> adduser sales.ann, 8,1
         > adduser sales.bob, 8,1
         THERE IS ALREADY SALES.ANN (8,1)
         > logon sales.ann
         > password Tulip
         > fup copy $system.system.userid
         ERROR 48
         > deluser sales.ann
         ONLY SUPER.SUPER MAY DO THAT
         > logoff
         > status
         :status
         TYPE LOGON
         > logon sales.ann, tulip
         NO SUCH USER, OR THE WRONG PASSWORD
         > logon sales.ann
         > Tulip
         PASSWORD:
         > who
         SALES.ANN (8,1) AT $TERM, IN $DATA.ANN
         > logon super.super
         > deluser sales.ann
         > logon sales.ann, Tulip
         NO SUCH USER",
    );
    assert_eq!(printed.matches("Tulip").count(), 2, "the answer to PASSWORD: is not echoed");
}

#[test]
fn files_serve_as_commands_input_and_output() {
    converse(
        "",
        "> volume $data.work
         > edit orders
         > add
         > book ann 1/2
         > find ann
         > //
         > exit
         > edit job
         > add
         > hotel /in orders, out log, name, cpu 1, pri 120/
         > obey job2
         > //
         > exit
         > edit job2
         > add
         > obey job2
         > //
         > exit
         > obey job
         OBEY FILES NEST ONLY FOUR DEEP
         > files
         JOB       JOB2      LOG       ORDERS
         > fup copy log
         BOOKED ROOM 101 FOR ANN ON 01/02
         ROOM 101 FOR ANN ON 01/02
         > stop $rooms
         > status $rooms
         THERE IS NO SUCH PROCESS",
    );
}

#[test]
fn text_from_the_host_is_read_and_added_to_by_lines_and_bookings_outlive_the_run() {
    let folder = Folder::with("log", "first\n");
    folder.write("orders", "\u{feff}book ann 1/2\r\n\r\n\tbook  bob\t1/2");
    folder.write("job", format!("hotel /in orders, out log, name/\n{}\nwho\n", "x".repeat(133)));
    folder.run("run --data discs --for 2s").succeeds();
    for name in ["log", "orders", "job"] {
        folder.run(&format!("disc put discs {name} DATA.WORK.{name}")).succeeds();
    }
    let obeyed = "> volume $data.work \n > obey job \n $DATA.WORK.JOB: ERROR 21";
    converse_in(&folder, "--data discs", obeyed);
    let log = folder.run("disc get discs DATA.WORK.LOG").succeeds().stdout;
    assert!(
        log.starts_with("first\nTHE HOTEL") && log.ends_with("102 FOR BOB ON 01/02\n"),
        "{log}"
    );
    converse_in(&folder, "--data discs", "> hotel \n > find ann \n ROOM 101 FOR ANN");
}

#[test]
fn a_desk_that_reads_a_file_goes_on_from_its_place_after_a_takeover() {
    let orders: String = (1..=20).map(|day| format!("book ann 1/{day}\n")).collect();
    let folder = Folder::with("orders", orders);
    folder.run("run --data discs --for 2s").succeeds();
    folder.run("disc put discs orders DATA.WORK.ORDERS").succeeds();
    let dialogue = "> hotel /name, in $data.work.orders/
                    ON 01/07
                    ! run 150ms
                    ! fail cpu 0
                    ON 01/20";
    converse_in(&folder, "--data discs", dialogue);
    let bookings = folder.run("disc get discs DATA.HOTEL.BOOKINGS").succeeds().stdout;
    assert_eq!(bookings.lines().count(), 20, "{bookings}");
}

#[test]
fn a_terminal_keeps_its_prompt_unless_both_halves_are_stopped() {
    converse(
        "hotel",
        "! run 2s
         > status $ci2
         3,4    $CI2    COMINT   150  255,255  PRIMARY
         > stop 3,4
         ! run 2s
         > status $ci2
         2,4    $CI2    COMINT   150  255,255  PRIMARY
         > stop $ci2
         ! run 2s
         > status $ci2
         THERE IS NO SUCH PROCESS
         > comint /name $ci2, in $term2, out $term2, nowait/ logoff
         ! run 1s
         > status $ci2
         BACKUP",
    );
}

#[test]
fn a_failure_before_comint_has_a_backup_does_not_cost_the_prompt() {
    for ms in (0..=300).step_by(50) {
        converse(
            "",
            &format!(
                "GUARDIAN \n ! run {ms}ms \n ! fail cpu 0 \n ! run 6s \n > who \n $CI0 IS IN CPU 1"
            ),
        );
    }
    for moment in ["CPU 0 IS UP", "CPU 0 IS RELOADED"] {
        converse(
            "",
            &format!(
                "! run 2s
                 ! fail cpu 0
                 CPU 0 IS DOWN
                 ! repair cpu 0
                 > reload 0,$system
                 {moment}
                 ! fail cpu 1
                 CPU 1 IS DOWN
                 > who
                 $CI0 IS IN CPU 0"
            ),
        );
    }
}

#[test]
fn the_prompt_outlives_each_console_cpu_in_turn() {
    converse(
        "",
        "> volume $data.kept
         > who
         $CI0 IS IN CPU 0, WITH ITS BACKUP IN CPU 1
         ! run 1s
         ! fail cpu 0
         CPU 0 IS DOWN
         > reload 0
         CPU 0 DOES NOT ANSWER
         ! repair cpu 0
         > reload 0
         CPU 0 IS RELOADED
         > comint /cpu 2/
         ! run 3s
         ! fail cpu 1
         CPU 1 IS DOWN
         ! run 1s
         ! fail cpu 2
         LOST WITH ITS CPU: 2,
         > who
         IN $DATA.KEPT
         $CI0 IS IN CPU 0, WITH NO BACKUP",
    );
}

#[test]
fn the_hotel_fills_and_lists_a_night_on_a_single_cpu() {
    let bookings: String = (0..12).map(|_| "> book party 7/4\nBOOKED ROOM\n").collect();
    converse(
        "--cpus 1",
        &format!(
            "> hotel /name/
             {bookings}> book late 7/4
             NO VACANCY FOR LATE ON 07/04
             > find party
             ROOM 101 FOR PARTY
             ROOM 304 FOR PARTY
             > cancel party 7/4
             CANCELLED ROOM 101
             > book late 7/4 2
             NO VACANCY
             > list 7/4
             1 OF 12 ROOMS ARE FREE
             > where
             $Z000 IS IN CPU 0, WITH NO BACKUP"
        ),
    );
}
