//! `t16 disc`: the volumes of a `--data` folder, while no machine has them.

use std::path::{Path, PathBuf};

use t16_emu::config::DeviceName;
use t16_isa::Image;
use t16_isa::image::PROGRAM_FILE_CODE;
use t16_volume::{Access, Disc, DriveId, File, FileName, Key, Label, Store, Structure, Volume};

use crate::failure::{Failure, Outcome};
use crate::{builtin, output, run, target};

/// No volume holds as much.
const MOST_COPIED_BYTES: u64 = 64 << 20;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the files of each volume
    List {
        /// A folder of --data, or one image (.disc)
        discs: PathBuf,
    },
    /// Check the directory, the trees, the alternate keys, the free space and the mirrors
    Check {
        /// A folder of --data, or one image (.disc)
        discs: PathBuf,
    },
    /// Copy a file out. Each record of a structured file becomes a line
    Get {
        /// A folder of --data, or one image (.disc)
        discs: PathBuf,
        /// Such as '$DATA.SHOP.STOCK'; the $ may be left out
        name: Place,
        /// Where to put it [default: standard output]
        file: Option<PathBuf>,
    },
    /// Copy a file in
    Put(Put),
    /// Remove a file
    Purge {
        /// A folder of --data, or an image (.disc) in one
        discs: PathBuf,
        name: Place,
    },
}

#[derive(clap::Args)]
struct Put {
    /// A folder of --data, or an image (.disc) in one
    discs: PathBuf,
    /// The host's file. Its bytes become an unstructured file, unless an option says otherwise
    file: PathBuf,
    /// Such as '$DATA.SHOP.STOCK'; the $ may be left out
    name: Place,
    /// Each line becomes a record of an entry-sequenced file
    #[arg(long, group = "form")]
    lines: bool,
    /// Each line that is not blank becomes a record of a key-sequenced file, with its key at these bytes
    #[arg(long, group = "form", value_name = "OFFSET,LENGTH", value_parser = key)]
    key: Option<Key>,
    /// It is a program: a source, a manifest or a .rom
    #[arg(long, group = "form")]
    program: bool,
    /// Let that program become privileged
    #[arg(long, requires = "program")]
    licensed: bool,
    /// Purge any file that has the name
    #[arg(long)]
    replace: bool,
}

/// A file on a volume of a node.
#[derive(Clone, Copy)]
struct Place {
    node: usize,
    volume: DeviceName,
    file: FileName,
}

impl std::str::FromStr for Place {
    type Err = String;

    fn from_str(text: &str) -> Result<Place, String> {
        let parts: Vec<&str> = text.split('.').collect();
        let (node, volume, subvolume, name) = match parts[..] {
            [volume, subvolume, name] => (Some(0), volume, subvolume, name),
            [node, volume, subvolume, name] => (node.parse().ok(), volume, subvolume, name),
            _ => (None, "", "", ""),
        };
        let node = node.filter(|_| !volume.is_empty());
        Ok(Place {
            node: node.ok_or("write DATA.SUBVOLUME.NAME, or with the $ in single quotes")?,
            volume: format!("${}", volume.strip_prefix('$').unwrap_or(volume)).parse()?,
            file: format!("{subvolume}.{name}").parse()?,
        })
    }
}

fn key(text: &str) -> Result<Key, String> {
    let number = |text: &str| u16::try_from(t16_text::parse_integer(text.trim()).ok()?).ok();
    let key = text
        .split_once(',')
        .and_then(|(offset, bytes)| Some(Key { offset: number(offset)?, bytes: number(bytes)? }));
    key.ok_or("write the key's offset and its length, as in 0,8".into())
}

/// The volumes that a path names.
struct Shelf {
    /// None for an image that is not named as those of a folder are.
    store: Option<Store>,
    /// Each with its node and its name.
    volumes: Vec<(usize, DeviceName, Result<Volume, String>)>,
}

impl Shelf {
    /// An image of a folder stands for its volume, since the journal or the mirror may be newer.
    fn open(path: &Path, access: Access) -> Result<Shelf, String> {
        let unreadable = |error| format!("cannot read {}: {error}", path.display());
        let drive = path.file_name().and_then(|name| DriveId::of_file(name.to_str()?));
        let (folder, only) = match drive {
            _ if path.metadata().map_err(unreadable)?.is_dir() => (path.to_owned(), None),
            Some(drive) => (path.with_file_name("."), Some((drive.node, drive.name.volume))),
            None => return Shelf::of_image(path),
        };
        let mut store = Store::open(&folder, Access::Read)?;
        if store.volumes().is_empty() {
            return Err(format!("{} holds no disc; `t16 run --data` makes them", path.display()));
        } else if access == Access::Write {
            drop(store);
            store = Store::open(&folder, access)?;
        }
        let names =
            store.volumes().into_iter().filter(|name| only.is_none_or(|only| only == *name));
        let volumes = names.map(|(node, name)| (node, name, store.volume(node, name))).collect();
        Ok(Shelf { store: Some(store), volumes })
    }

    fn of_image(path: &Path) -> Result<Shelf, String> {
        let disc = Disc::load(path)?;
        let volume =
            Volume::open([Some(disc.clone()), None]).or_else(|_| Volume::open([None, Some(disc)]));
        let volume = volume.map_err(|cause| format!("{}: {cause}", path.display()))?;
        Ok(Shelf { store: None, volumes: vec![(0, volume.layout().name, Ok(volume))] })
    }

    fn find(&self, place: Place) -> Result<Volume, String> {
        let found = self.volumes.iter().find(|it| (it.0, it.1) == (place.node, place.volume));
        let (.., volume) = found.ok_or_else(|| {
            let names: Vec<String> = self.volumes.iter().map(|it| title(it.0, it.1)).collect();
            format!(
                "there is no volume {}, only {}",
                title(place.node, place.volume),
                names.join(", ")
            )
        })?;
        let volume = volume.clone().map_err(|cause| format!("{}: {cause}", place.volume))?;
        if volume.holds_roots() {
            let name = place.volume;
            return Err(format!("{name} holds the satellites' roots, which only they may use"));
        }
        Ok(volume)
    }
}

fn title(node: usize, name: DeviceName) -> String {
    if node == 0 { name.to_string() } else { format!("{node}.{name}") }
}

pub fn execute(args: Args) -> Outcome {
    let read = |path: &Path| Shelf::open(path, Access::Read).map_err(Failure::BadInput);
    match args.action {
        Action::List { discs } => list(&read(&discs)?),
        Action::Check { discs } => check(&read(&discs)?),
        Action::Get { discs, name, file } => {
            file.as_deref().map(refuse_part_of_a_store).transpose()?;
            let bytes = contents(&read(&discs)?, name).map_err(Failure::BadInput)?;
            file.map_or_else(
                || output::print(&bytes),
                |path| Ok(output::write_file(&path, &bytes)?),
            )
        }
        Action::Put(args) => put(&args),
        Action::Purge { discs, name } => change(&discs, name, |volume| volume.purge(name.file)),
    }
}

fn refuse_part_of_a_store(path: &Path) -> Outcome {
    let is_image = |path: &Path| target::extension(path) == "disc";
    let beside_images = || {
        let entries = path.with_file_name(".").read_dir().into_iter().flatten().flatten();
        entries.map(|entry| entry.path()).any(|path| is_image(&path))
    };
    if path.exists() && (is_image(path) || path.ends_with("journal") && beside_images()) {
        let path = path.display();
        return Err(Failure::bad_input(format!("{path} holds a disc, so it is not written over")));
    }
    Ok(())
}

fn summary(title: &str, volume: &Volume) -> String {
    let (layout, files, free) = (volume.layout(), volume.files().len(), volume.free_pages());
    let [primary, mirror] = layout.states;
    let logged = match volume.unapplied_pages() {
        0 => String::new(),
        pages => format!("; {pages} pages are only in the intent log"),
    };
    let files = if files == 1 { "1 file".into() } else { format!("{files} files") };
    format!(
        "{title}: {files}, {free} of {} pages free; primary {primary}, mirror {mirror}{logged}\n",
        layout.pages
    )
}

fn row(volume: &Volume, file: &File) -> String {
    let File { name, label, .. } = file;
    let size = match label.structure {
        Structure::Unstructured => format!("{} bytes", label.end_of_file),
        _ => volume.records(file).map_or("damaged".into(), |all| format!("{} records", all.len())),
    };
    let security: String =
        label.security.iter().map(|&who| char::from(b"AGO????-"[usize::from(who)])).collect();
    let code = format!("{}{}", label.code, if label.licensed { "L" } else { "" });
    let owner = format!("{},{}", label.owner[0], label.owner[1]);
    let (structure, pages) = (label.structure, label.allocated_pages());
    format!("  {name:17}  {structure:15}  {code:>5}  {owner:7}  {security}  {pages:5}  {size}\n")
}

fn list(shelf: &Shelf) -> Outcome {
    let mut text = String::new();
    for (node, name, volume) in &shelf.volumes {
        let title = title(*node, *name);
        let volume =
            volume.as_ref().map_err(|cause| Failure::bad_input(format!("{title}: {cause}")))?;
        text += &summary(&title, volume);
        let files = volume.files();
        if !files.is_empty() {
            text += "  file               structure         code  owner    RWEP  pages  holds\n";
        }
        for file in files {
            text += &file.map_or_else(|cause| format!("  {cause}\n"), |file| row(volume, &file));
        }
    }
    output::print(text)
}

fn check(shelf: &Shelf) -> Outcome {
    let mut damaged = Vec::new();
    for (node, name, volume) in &shelf.volumes {
        let title = title(*node, *name);
        let (mut text, problems) = match volume {
            Ok(volume) => (summary(&title, volume), volume.check()),
            Err(cause) => (format!("{title}:\n"), vec![cause.clone()]),
        };
        text.extend(problems.iter().map(|problem| format!("  {problem}\n")));
        if let Some(leak) = volume.as_ref().ok().and_then(Volume::leak) {
            text += &format!("  {leak}; the next mount gets them back\n");
        }
        if problems.is_empty() {
            text += "  no faults found\n";
        } else {
            damaged.push(title);
        }
        output::print(text)?;
    }
    if damaged.is_empty() {
        Ok(())
    } else {
        Err(Failure::Failed(format!("damaged: {}", damaged.join(", "))))
    }
}

fn contents(shelf: &Shelf, place: Place) -> Result<Vec<u8>, String> {
    let volume = shelf.find(place)?;
    let file = volume.file(place.file)?;
    if file.label.structure == Structure::Unstructured {
        return Ok(volume.bytes(&file));
    } else if !file.label.partitions.is_empty() {
        output::note(format!(
            "{} is partitioned: these are the records on {}",
            file.name, place.volume
        ));
    }
    Ok(volume
        .records(&file)?
        .into_iter()
        .flat_map(|it| it.bytes.into_iter().chain([b'\n']))
        .collect())
}

fn put(args: &Put) -> Outcome {
    let mut label = Label::new(match args.key {
        Some(_) => Structure::KeySequenced,
        None if args.lines => Structure::EntrySequenced,
        None => Structure::Unstructured,
    });
    label.key = args.key.unwrap_or(label.key);
    let bytes = if args.program {
        (label.code, label.licensed) = (PROGRAM_FILE_CODE, args.licensed);
        let system: Image = builtin::image("guardian").map_err(Failure::BadInput)?;
        let bare =
            || Failure::bad_input(format!("{} is not a Guardian program", args.file.display()));
        run::program(&system, &args.file)?.program_file().ok_or_else(bare)?
    } else if label.structure == Structure::Unstructured {
        t16_text::read_bytes(&args.file, MOST_COPIED_BYTES)?
    } else {
        t16_text::read_long_text(&args.file, MOST_COPIED_BYTES)?.into_bytes()
    };
    let name = args.name.file;
    change(&args.discs, args.name, |volume| {
        if args.replace && volume.file(name).is_ok() {
            volume.purge(name)?;
        }
        let added = if label.structure == Structure::Unstructured {
            volume.add_bytes(name, label, &bytes)
        } else {
            let text = String::from_utf8_lossy(&bytes);
            let lines = text.lines().filter(|line| args.lines || !line.trim().is_empty());
            volume.add_records(name, label, &lines.map(str::as_bytes).collect::<Vec<_>>())
        };
        added.map_err(|cause| format!("cannot copy {} in: {cause}", args.file.display()))
    })
}

/// Changes a sound volume whole, or not at all.
fn change(
    discs: &Path,
    place: Place,
    act: impl FnOnce(&mut Volume) -> Result<(), String>,
) -> Outcome {
    let changed = Shelf::open(discs, Access::Write).and_then(|shelf| {
        let mut volume = shelf.find(place)?;
        let mut store =
            shelf.store.ok_or("an image can be changed only in its folder, under its own name")?;
        if let Some(problem) = volume.check().first() {
            return Err(format!("{} is damaged, so it is left alone: {problem}", place.volume));
        }
        act(&mut volume)?;
        store.put_volume(place.node, &volume)?;
        store.save()
    });
    changed.map_err(Failure::BadInput)
}
