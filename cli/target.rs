//! From the TARGET of a command line to a machine.

use std::path::{Path, PathBuf};

use t16_emu::config::{MOST_CPUS, MOST_NODES};
use t16_emu::{Machine, MachineConfig};
use t16_isa::Image;
use t16_lab::{Adjustment, Size, Systems};

use crate::devices::Terminal;
use crate::failure::{Failure, Outcome};
use crate::machine_file::MachineFile;
use crate::{build, builtin, discs, sysgen};

pub const DEFAULT_MACHINE: &str = "nonstop";
const ROM_EXTENSIONS: [&str; 5] = ["rom", "bin", "hex", "asm", "tal"];
const FILE_KINDS: &str = "a machine file (.toml), an image (.rom, .bin, .hex), a source (.asm, .tal) \
    or a snapshot (.snap)";

#[derive(clap::Args)]
pub struct Target {
    /// A built-in machine, a machine file (.toml), an image (.rom, .bin, .hex), a source (.asm,
    /// .tal) or a snapshot (.snap)
    #[arg(default_value = DEFAULT_MACHINE)]
    target: String,
    /// CPUs in each node
    #[arg(long, value_name = "N", value_parser = |text: &str| count(text, MOST_CPUS))]
    cpus: Option<usize>,
    /// Computing nodes
    #[arg(long, value_name = "N", value_parser = |text: &str| count(text, MOST_NODES))]
    nodes: Option<usize>,
    /// Start at this word of system code, not where the image says
    #[arg(long, value_name = "ADDR", value_parser = address)]
    entry: Option<u16>,
}

pub fn count(text: &str, most: usize) -> Result<usize, String> {
    let number = usize::try_from(t16_text::parse_integer(text)?).ok();
    number.filter(|number| (1..=most).contains(number)).ok_or(format!("it must be 1 to {most}"))
}

fn address(text: &str) -> Result<u16, String> {
    t16_text::parse_integer(text)?.try_into().map_err(|_| "it must be 0 to 65535".into())
}

pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Whether `name` is that of a built-in machine, or of a TOML file that names an image.
pub fn is_machine(name: &str) -> bool {
    let names_image = |text: String| {
        let keys = text.lines().filter_map(|line| Some(line.split_once('=')?.0));
        keys.into_iter()
            .any(|key| key.trim().trim_matches(['"', '\'']).eq_ignore_ascii_case("image"))
    };
    let path = Path::new(name);
    builtin::machines().any(|(known, _)| known.eq_ignore_ascii_case(name))
        || extension(path) == "toml"
            && path.is_file()
            && t16_text::read_text(path).is_ok_and(names_image)
}

impl Target {
    pub fn sized(name: &str, Size { nodes, cpus }: Size) -> Target {
        Target { target: name.into(), cpus, nodes, entry: None }
    }

    /// The target, if `name` is that of a built-in machine, an image or a source.
    pub fn of_rom(name: &str, cpus: Option<usize>) -> Option<Target> {
        let built_in = builtin::machines().any(|(known, _)| known.eq_ignore_ascii_case(name));
        let is_rom = built_in || ROM_EXTENSIONS.contains(&extension(Path::new(name)).as_str());
        is_rom.then(|| Target { target: name.into(), cpus, nodes: None, entry: None })
    }

    pub fn path(&self) -> &Path {
        Path::new(&self.target)
    }

    /// None for a built-in machine, whose name has no extension.
    pub fn file(&self) -> Option<&Path> {
        self.path().extension().map(|_| self.path())
    }

    /// The description with the options applied. Its image is named from the current folder.
    pub fn describe(&self) -> Outcome<MachineFile> {
        let mut file = self.find().map_err(Failure::BadInput)?;
        file.overrule(self.nodes, self.cpus, self.entry);
        Ok(file)
    }

    fn find(&self) -> Result<MachineFile, String> {
        let (name, path) = (self.target.as_str(), self.path());
        if let Some((name, text)) = builtin::machines().find(|it| it.0.eq_ignore_ascii_case(name)) {
            return MachineFile::parse(name, text);
        }
        match extension(path).as_str() {
            rom if ROM_EXTENSIONS.contains(&rom) => Ok(MachineFile::bare(name)),
            "toml" => {
                let text = t16_text::read_text(path).map_err(|error| error.to_string())?;
                let mut file = MachineFile::parse(name, &text)?;
                if built_in_name(file.image()).is_none() {
                    let image = path.with_file_name(file.image().replace('\\', "/"));
                    file.set_image(image.to_string_lossy().into());
                }
                Ok(file)
            }
            "snap" => {
                Err(format!("{name} is a snapshot; the report of a run describes its machine"))
            }
            _ if path.is_file() => {
                Err(format!("{name}: a target's name must show it to be {FILE_KINDS}"))
            }
            _ => {
                let unknown =
                    t16_text::unknown("machine", name, builtin::machines().map(|it| it.0));
                Err(format!("{unknown}, or {FILE_KINDS}"))
            }
        }
    }

    pub fn is_snapshot(&self) -> bool {
        extension(self.path()) == "snap"
    }

    /// The machine at power-on with blank discs, or as a snapshot left it. The host has at least
    /// so many terminals.
    pub fn machine(&self, seed: Option<u64>, terminals: usize) -> Outcome<Machine> {
        if self.is_snapshot() {
            if self.cpus.or(self.nodes).is_some() || self.entry.is_some() || seed.is_some() {
                let fixed = "--cpus, --nodes, --entry and --seed cannot change a snapshot";
                return Err(Failure::bad_input(fixed));
            }
            return t16_debugger::read_snapshot(self.path()).map_err(Failure::BadInput);
        }
        let file = self.describe()?;
        let config = with_terminals(&file, terminals)?;
        let image = image_of(&file)?;
        if image.program.is_some() {
            let name = file.image();
            return Err(Failure::bad_input(format!(
                "{name} is a Guardian program; run it with --exec {name}"
            )));
        }
        power_on(&file, config, image, seed.unwrap_or(0))
            .map_err(|cause| Failure::bad_input(format!("{}: {cause}", self.target)))
    }
}

/// The machines of campaigns and experiments, with another image if one is given.
pub fn systems(image: Option<Image>) -> Systems {
    Systems::new(move |name, size, adjust| fresh(name, size, adjust, image.as_ref()))
}

/// A built-in machine or that of a file, at power-on with fresh volumes.
pub fn fresh(
    name: &str,
    size: Size,
    adjust: Adjustment,
    image: Option<&Image>,
) -> Result<Machine, String> {
    seeded(name, size, adjust, image, 0)
}

/// The same, with a seed.
pub fn seeded(
    name: &str,
    size: Size,
    adjust: Adjustment,
    image: Option<&Image>,
    seed: u64,
) -> Result<Machine, String> {
    let make = || {
        let file = Target::sized(name, size).describe()?;
        let mut config = file.resolve().map_err(Failure::BadInput)?;
        adjust(&mut config);
        let image = image.cloned().map_or_else(|| image_of(&file), Ok)?;
        power_on(&file, config, image, seed).map_err(Failure::BadInput)
    };
    let mut machine = make().map_err(|failure| t16_debugger::Error::from(failure).to_string())?;
    discs::mount(&mut machine, None).map(|()| machine)
}

/// What `--image` names.
pub fn system_image(name: &str) -> Outcome<Image> {
    let image = image_of(&MachineFile::bare(name))?;
    let refusal = "--image must be an operating system, such as roms/guardian.toml";
    t16_debugger::guardian::is_guardian(&image).then_some(image).ok_or(Failure::bad_input(refusal))
}

/// The description of a machine file, with at least so many terminals for the host.
pub fn with_terminals(file: &MachineFile, terminals: usize) -> Outcome<MachineConfig> {
    let mut config = file.resolve().map_err(Failure::BadInput)?;
    while config.host_terminals().count() < terminals {
        Terminal::default().add_to(&mut config.nodes[0]);
        config.validate().map_err(|cause| Failure::bad_input(format!("--telnet: {cause}")))?;
    }
    Ok(config)
}

pub fn power_on(
    file: &MachineFile,
    mut config: MachineConfig,
    mut image: Image,
    seed: u64,
) -> Result<Machine, String> {
    if !file.starts_comint() {
        t16_debugger::guardian::omit_comint(&mut image);
    }
    let image = sysgen::generate(&image, &mut config, file.is_preloaded())?;
    Machine::new(config, image, seed)
}

pub fn built_in_name(image: &str) -> Option<&str> {
    let (prefix, name) = image.split_at_checked(builtin::PREFIX.len())?;
    prefix.eq_ignore_ascii_case(builtin::PREFIX).then_some(name)
}

/// Loads or builds the image that a machine file names.
pub fn image_of(file: &MachineFile) -> Outcome<Image> {
    let path = PathBuf::from(file.image());
    let image = match (built_in_name(file.image()), extension(&path).as_str()) {
        (Some(name), _) => builtin::image(name),
        (None, "asm" | "tal" | "toml") => Ok(build::build(&[path], &build::options())?.image),
        (None, _) => Image::load(&path).map_err(|error| error.to_string()),
    };
    let started = image.and_then(|mut image| {
        image.entry = file.entry().unwrap_or(image.entry);
        image.validate().map(|()| image).map_err(|cause| format!("{}: {cause}", file.image()))
    });
    started.map_err(|cause| Failure::BadInput(file.image_error(cause)))
}
