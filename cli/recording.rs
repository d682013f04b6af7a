//! The file of `--record` and `--replay`: how a machine began, and all that was done to it.
//!
//! The beginning is a recipe if one gives the very same machine, since that is small. Otherwise it
//! is a snapshot. Either way the file needs nothing beside it but t16.

use std::path::Path;

use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;
use miniz_oxide::{deflate, inflate};
use serde::{Deserialize, Serialize};
use t16_debugger::{Entry, Recorded, RecordedEnd, guardian};
use t16_emu::Machine;
use t16_isa::{Image, PAGE_WORDS};

use crate::failure::{Failure, Outcome};
use crate::machine_file::MachineFile;
use crate::{discs, target};

const FORMAT: &str = "t16 recording";
const VERSION: u32 = 1;
const COMPRESSION: u8 = 6;

/// Bytes, compressed with zlib and written in Base64.
#[derive(Clone, Serialize, Deserialize)]
pub struct Packed(String);

impl Packed {
    pub fn of(bytes: &[u8]) -> Packed {
        Packed(BASE64_STANDARD.encode(deflate::compress_to_vec_zlib(bytes, COMPRESSION)))
    }

    fn bytes(&self, what: &str) -> Result<Vec<u8>, String> {
        let most = t16_text::MAX_FILE_BYTES as usize;
        let packed = BASE64_STANDARD.decode(&self.0).ok();
        packed
            .and_then(|packed| inflate::decompress_to_vec_zlib_with_limit(&packed, most).ok())
            .ok_or(format!("its {what} is damaged"))
    }

    fn image(&self, what: &str) -> Result<Image, String> {
        Image::from_rom(&self.bytes(what)?).map_err(|error| format!("its {what}: {error}"))
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum System {
    /// The CRC-32 of the built-in image that the machine file names.
    BuiltIn(u32),
    Rom(Packed),
}

/// What `--exec` ran.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Program {
    pub name: String,
    pub process: String,
    pub licensed: bool,
    pub rom: Packed,
}

/// The pages of a drive that were not as on a fresh one.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Disc {
    node: usize,
    drive: String,
    pages: Vec<u16>,
    contents: Packed,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Recipe {
    /// The text of a machine file.
    machine: String,
    seed: u64,
    terminals: usize,
    image: System,
    pub program: Option<Program>,
    discs: Vec<Disc>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Start {
    Recipe(Recipe),
    Snapshot(Packed),
}

#[derive(Deserialize)]
struct Header {
    format: String,
    version: u32,
}

#[derive(Deserialize)]
struct Body {
    start: Start,
    inputs: Vec<Entry>,
    end: RecordedEnd,
}

fn check(image: &Image) -> u32 {
    crc32fast::hash(&image.to_rom())
}

impl Recipe {
    pub fn new(file: MachineFile, seed: u64, terminals: usize) -> Outcome<Recipe> {
        let image = target::image_of(&file)?;
        let system = match target::built_in_name(file.image()) {
            Some(_) => System::BuiltIn(check(&image)),
            None => System::Rom(Packed::of(&image.to_rom())),
        };
        let machine = file.into_text(guardian::is_guardian(&image)).map_err(Failure::BadInput)?;
        Ok(Recipe { machine, seed, terminals, image: system, program: None, discs: Vec::new() })
    }

    fn machine(&self) -> Result<Machine, String> {
        let plainly = |failure| t16_debugger::Error::from(failure).to_string();
        let file = MachineFile::parse("its machine file", &self.machine)?;
        let image = match &self.image {
            System::Rom(rom) => rom.image("image")?,
            System::BuiltIn(wanted) => {
                let name = target::built_in_name(file.image()).ok_or("it lacks its image")?;
                let image = target::image_of(&file).map_err(plainly)?;
                (check(&image) == *wanted).then_some(image).ok_or(format!(
                    "it was made by a t16 whose built-in `{name}` is not this one's"
                ))?
            }
        };
        let config = target::with_terminals(&file, self.terminals).map_err(plainly)?;
        let mut machine = target::power_on(&file, config, image, self.seed)?;
        if let Some(Program { name, process, licensed, rom }) = &self.program {
            machine = guardian::exec(&machine, name, &rom.image("program")?, *licensed, process)?;
        }
        discs::mount(&mut machine, None)?;
        self.discs.iter().try_for_each(|disc| disc.restore(&mut machine)).map(|()| machine)
    }

    /// The recipe with the discs of `wanted`, if it then gives that machine.
    fn leading_to(mut self, wanted: &Machine) -> Option<Recipe> {
        for ((node, fresh), (_, drive)) in self.machine().ok()?.drives().zip(wanted.drives()) {
            let differs = |&page: &u16| fresh.page(page) != drive.page(page);
            let pages: Vec<u16> = (0..drive.page_count()).filter(differs).collect();
            let words = pages.iter().flat_map(|&page| drive.page(page));
            let contents = Packed::of(&words.flat_map(|it| it.to_be_bytes()).collect::<Vec<_>>());
            let disc = Disc { node, drive: drive.name.to_string(), pages, contents };
            self.discs.extend((!disc.pages.is_empty()).then_some(disc));
        }
        (self.machine().ok()?.to_snapshot() == wanted.to_snapshot()).then_some(self)
    }
}

impl Disc {
    fn restore(&self, machine: &mut Machine) -> Result<(), String> {
        let drive = machine.find_drive(self.node, self.drive.parse()?)?;
        let bytes = self.contents.bytes("disc")?;
        if bytes.len() != self.pages.len() * 2 * PAGE_WORDS
            || self.pages.iter().any(|&page| page >= drive.page_count())
        {
            return Err(format!("its pages do not fit disc {}", self.drive));
        }
        let words: Vec<u16> =
            bytes.as_chunks().0.iter().map(|&it| u16::from_be_bytes(it)).collect();
        for (&page, words) in self.pages.iter().zip(words.chunks(PAGE_WORDS)) {
            drive.set_page(page, words);
        }
        Ok(())
    }
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("it is plain data")
}

/// The text of a recording, with one input to a line.
pub fn write(recipe: Option<Recipe>, Recorded { origin, inputs, end }: Recorded) -> String {
    let recipe = recipe.and_then(|recipe| recipe.leading_to(&origin));
    let start =
        recipe.map_or_else(|| Start::Snapshot(Packed::of(&origin.to_snapshot())), Start::Recipe);
    let inputs: Vec<String> = inputs.iter().map(|entry| format!("\n  {}", json(entry))).collect();
    format!(
        "{{\"format\": \"{FORMAT}\", \"version\": {VERSION},\n \"start\": {},\n \"inputs\": [{}],\n \"end\": {}}}\n",
        json(&start),
        inputs.join(","),
        json(&end)
    )
}

/// Gives the recipe too, so that a replay can be recorded in its turn.
pub fn read(path: &Path) -> Outcome<(Option<Recipe>, Recorded)> {
    let text = t16_text::read_long_text(path, t16_text::MAX_FILE_BYTES)?;
    parse(&text)
        .map_err(|cause| Failure::bad_input(format!("cannot replay {}: {cause}", path.display())))
}

fn parse(text: &str) -> Result<(Option<Recipe>, Recorded), String> {
    let alien = "it is not a recording, which is JSON that `--record` has written";
    let header: Header = serde_json::from_str(text).map_err(|error| format!("{alien}: {error}"))?;
    if header.format != FORMAT {
        return Err(alien.into());
    } else if header.version != VERSION {
        let version = header.version;
        return Err(format!(
            "it has format version {version}, and this t16 reads version {VERSION}"
        ));
    }
    let Body { start, inputs, end } = serde_json::from_str(text).map_err(|it| it.to_string())?;
    let (origin, recipe) = match start {
        Start::Recipe(recipe) => (recipe.machine()?, Some(Recipe { discs: Vec::new(), ..recipe })),
        Start::Snapshot(snapshot) => (Machine::from_snapshot(&snapshot.bytes("snapshot")?)?, None),
    };
    let recorded = Recorded { origin, inputs, end };
    recorded.check().map(|()| (recipe, recorded))
}
