//! t16 among other tools: its version, completions, man pages, colours and pipes.

use std::process::Command;

use rexpect::session::spawn_command;

use crate::support::{Folder, Ran};

#[test]
fn it_tells_its_version_and_suggests_what_was_mistyped() {
    let folder = Folder::new();
    let version = concat!("t16 ", env!("CARGO_PKG_VERSION"), "\n");
    assert_eq!(folder.run("--version").succeeds().stdout, version);
    folder.run("reprodcue").fails(2, "'reproduce'");
    folder.run("run --ndoes 2").fails(2, "'--nodes'");
    folder.run("run vaxcluser").fails(2, "did you mean `vaxcluster`");
}

#[test]
fn bash_completes_commands_and_options() {
    let folder = Folder::new();
    folder.write("t16.bash", folder.run("completions bash").succeeds().stdout);
    let complete = |words: &str| {
        let script = format!(
            "source t16.bash; COMP_WORDS=(t16 {words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); \
             _t16 t16 ${{COMP_WORDS[COMP_CWORD]}} ${{COMP_WORDS[COMP_CWORD - 1]}}; echo ${{COMPREPLY[@]}}"
        );
        Ran::from(Command::new("bash").args(["-c", &script]).current_dir(folder.path(""))).stdout
    };
    assert_eq!(["rep", "measure ci --warm"].map(complete), ["reproduce\n", "--warm-up\n"]);
    for shell in ["zsh", "fish", "elvish", "powershell"] {
        assert!(folder.run(&format!("completions {shell}")).succeeds().stdout.contains("warm-up"));
    }
}

#[test]
fn each_command_has_a_man_page() {
    let folder = Folder::new();
    folder.run("man --dir man/man1").succeeds();
    assert_eq!(folder.run("man").succeeds().stdout, folder.text("man/man1/t16.1"));
    assert!(folder.text("man/man1/t16-disc-put.1").contains(r"\-\-replace"));
}

#[test]
fn no_color_turns_the_colours_off_on_a_terminal() {
    let folder = Folder::with("bad.tal", "PROC m MAIN; BEGIN x END;");
    for line in ["build bad.tal -o bad.rom", "--help", "nonsense"] {
        let is_coloured = |no_color: &str| {
            let mut command = folder.command(line);
            command.env_clear().env("TERM", "xterm").env("NO_COLOR", no_color);
            spawn_command(command, Some(60_000)).unwrap().exp_eof().unwrap().contains('\x1b')
        };
        assert_eq!(["", "1"].map(is_coloured), [true, false], "{line}");
    }
}

#[test]
fn a_closed_pipe_ends_any_command_quietly() {
    let folder = Folder::with("a.bin", [0, 0]);
    for line in [
        "--help",
        "list",
        "man",
        "completions zsh",
        "machine nonstop",
        "disasm a.bin",
        "run nonstop",
        "measure ci --requests 9 --json",
        "availability 1-of-1 --years 40",
        "sweep ci 1.1 --vary requests=9 --seeds 0..1000000 --json",
        "campaign hotel-steps --seeds 0..1000000 --json",
        "locks figure1 --nodes 3",
    ] {
        let writer = std::io::pipe().unwrap().1;
        let ran = Ran::from(folder.command(line).stdout(writer));
        assert_eq!((ran.status, ran.stderr.as_str()), (0, ""), "{line}");
    }
}
