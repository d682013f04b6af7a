//! `t16 completions` and `t16 man`. Both are made from the definition of the command line, so they
//! cannot fall behind it.

use std::path::{Path, PathBuf};

use clap::Command;

use crate::failure::Outcome;
use crate::output;

#[derive(clap::Args)]
pub struct Completions {
    /// The shell that is to read it
    #[arg(ignore_case = true)]
    shell: clap_complete::Shell,
}

#[derive(clap::Args)]
pub struct Man {
    /// Write t16.1, t16-run.1 and the rest in this folder, such as ~/.local/share/man/man1
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
}

impl Completions {
    pub fn execute(self, mut t16: Command) -> Outcome {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut t16, "t16", &mut script);
        output::print(script)
    }
}

impl Man {
    pub fn execute(self, t16: Command) -> Outcome {
        let mut t16 = t16.disable_help_subcommand(true);
        t16.build();
        match &self.dir {
            Some(folder) => output::make_folder(folder).and_then(|()| write_pages(&t16, folder)),
            None => output::print(page(&t16)?),
        }
    }
}

fn page(command: &Command) -> Outcome<Vec<u8>> {
    let (source, mut text) = (concat!("t16 ", env!("CARGO_PKG_VERSION")), Vec::new());
    clap_mangen::Man::new(command.clone()).source(source).render(&mut text)?;
    Ok(text)
}

fn write_pages(command: &Command, folder: &Path) -> Outcome {
    let name = command.get_display_name().unwrap_or(command.get_name());
    output::write_file(&folder.join(format!("{name}.1")), page(command)?)?;
    command.get_subcommands().try_for_each(|inner| write_pages(inner, folder))
}
