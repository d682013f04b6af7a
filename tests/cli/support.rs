//! A scratch folder to run `t16` in.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

pub use crate::arguments::arguments;

pub struct Folder(TempDir);

#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    pub fn new() -> Folder {
        Folder(TempDir::new().unwrap())
    }

    pub fn with(name: &str, content: impl AsRef<[u8]>) -> Folder {
        let folder = Folder::new();
        folder.write(name, content);
        folder
    }

    /// With `name` and the include files of the ROMs.
    pub fn with_assembly(name: &str, source: &str) -> Folder {
        let folder = Folder::with(name, source);
        folder.write("hardware.inc", include_str!("../../roms/hardware.inc"));
        folder.write("console.inc", include_str!("../../roms/console.inc"));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// What a command prints with `--json`.
    pub fn measured(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{arguments} --json")).succeeds().stdout).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_t16"));
        command.current_dir(&self.0).args(arguments(line)).stdin(Stdio::null());
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        Ran::from(&mut self.command(line))
    }

    pub fn run_with_input(&self, line: &str, input: impl AsRef<[u8]>) -> Ran {
        self.write("input", input);
        Ran::from(self.command(line).stdin(fs::File::open(self.path("input")).unwrap()))
    }

    /// The report of a run that must succeed.
    #[track_caller]
    pub fn report(&self, line: &str) -> Value {
        self.run(&format!("{line} --report report.json")).succeeds();
        self.json("report.json")
    }

    /// Runs a debugger script, whose commands are separated by `;`.
    pub fn debug(&self, target: &str, script: &str) -> Ran {
        self.write("script", script.replace(';', "\n"));
        self.run(&format!("debug {target} --script script --report report.json"))
    }

    /// The report at the end of a script that must succeed.
    #[track_caller]
    pub fn after(&self, target: &str, script: &str) -> Value {
        self.debug(target, script).succeeds();
        self.json("report.json")
    }

    /// The names of the built-in machines, from `t16 list`.
    pub fn machines(&self) -> Vec<String> {
        let list = self.run("list").succeeds().stdout;
        let rows = list.lines().skip(1).map_while(|row| row.split_whitespace().next());
        rows.map(String::from).collect()
    }
}

impl From<&mut Command> for Ran {
    fn from(command: &mut Command) -> Ran {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let status = output.status.code().expect("no signal ended it");
        Ran { status, stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}

impl Ran {
    #[track_caller]
    pub fn succeeds(self) -> Ran {
        assert_eq!(self.status, 0, "{}", self.stderr);
        self
    }

    /// Standard error has these texts, in this order.
    #[track_caller]
    pub fn says(self, texts: &[&str]) -> Ran {
        let mut rest = self.stderr.as_str();
        for text in texts {
            let found = rest.split_once(text);
            rest =
                found.unwrap_or_else(|| panic!("no `{text}` in its place in:\n{}", self.stderr)).1;
        }
        self
    }

    #[track_caller]
    pub fn fails(self, status: i32, cause: &str) -> Ran {
        assert_eq!(self.status, status, "expected `{cause}`, got: {}", self.stderr);
        self.says(&[cause])
    }
}
