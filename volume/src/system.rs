//! The files of `$SYSTEM.SYSTEM`: the image that a cold load reads, and the programs.

use t16_isa::image::PROGRAM_FILE_CODE;
use t16_isa::system::{BOOTSTRAP_ADDRESS, IO_CONTROL_TABLE, power_on_page};
use t16_isa::{Image, PAGE_WORDS, Space};

use crate::{FileName, Label, Structure, Volume, to_bytes, to_words};

const MAGIC: &[u8; 8] = b"T16BOOT ";
const VERSION: u16 = 1;
/// The most pages that a drive moves at once.
const LONGEST_RUN: u16 = 31;
/// The words of the volume label that tell the bootstrap where the image lies.
const IMAGE_PLACE: (u16, usize) = (0, 1020);

/// The word of a load file's header that only a satellite's has.
const COMMON_START: usize = 7;

/// The contents of `OSIMAGE`: a header, and the pages of physical memory that are not all zeros. Also
/// how many of those are of system data, which come first.
fn load_file(image: &Image) -> Result<(Vec<u16>, usize), String> {
    let mut spaces = Space::ALL;
    spaces.sort_by_key(|&space| power_on_page(space));
    let (mut runs, mut contents) = (Vec::<[u16; 2]>::new(), Vec::new());
    let mut data_pages = 0;
    for space in spaces {
        let mut words = image.flatten(space);
        words.resize(words.len().next_multiple_of(PAGE_WORDS), 0);
        if space == Space::SystemCode {
            words.truncate(BOOTSTRAP_ADDRESS.into());
        } else if space == Space::SystemData
            && words.iter().skip(IO_CONTROL_TABLE.into()).any(|&word| word != 0)
        {
            return Err("the image loads the hardware's tables, which the bootstrap needs".into());
        }
        let pages = (power_on_page(space)..).zip(words.chunks(PAGE_WORDS));
        for (page, words) in pages.filter(|(_, words)| words.iter().any(|&word| word != 0)) {
            match runs.last_mut() {
                Some([first, count]) if *first + *count == page && *count < LONGEST_RUN => {
                    *count += 1
                }
                _ => runs.push([page, 1]),
            }
            contents.extend_from_slice(words);
            data_pages += usize::from(space == Space::SystemData);
        }
    }
    let mut header =
        [to_words(MAGIC), vec![VERSION, image.entry, runs.len() as u16, 0], runs.concat()].concat();
    header.resize(PAGE_WORDS, 0);
    Ok(([header, contents].concat(), data_pages))
}

fn system_file(name: &str) -> Result<FileName, String> {
    format!("SYSTEM.{name}").parse()
}

fn system_label() -> Label {
    let security = [Label::ANYONE, Label::OWNER, Label::ANYONE, Label::OWNER];
    Label { security, ..Label::new(Structure::Unstructured) }
}

impl Volume {
    /// Gives the volume this system's image and programs, in place of any that differ, and says
    /// whether it had to.
    pub fn install(&mut self, image: &Image) -> Result<bool, String> {
        let label = system_label();
        let name = system_file("OSIMAGE")?;
        let mut changed = self.refresh(name, label.clone(), &to_bytes(&load_file(image)?.0))?;
        let loaded = self.file(name)?.label;
        if loaded.used_pages > loaded.extent_pages[0] {
            return Err(format!("{} has no room for {name} in one piece", self.layout.name));
        }
        let place = [loaded.extents[0], loaded.used_pages];
        changed |= self.page(0)[IMAGE_PLACE.1..][..2] != place;
        self.patch(IMAGE_PLACE, &place);
        for program in &image.disc_programs {
            let label =
                Label { code: PROGRAM_FILE_CODE, licensed: program.licensed, ..label.clone() };
            changed |= self.refresh(system_file(&program.name)?, label, &program.bytes)?;
        }
        Ok(changed)
    }

    /// Gives a boot node's volume the file from which the station with this address is loaded: the
    /// header and the system data of its image. The rest is that of `installed`. Says whether it had to.
    pub fn install_satellite(
        &mut self,
        address: [u8; 6],
        image: &Image,
        installed: &Image,
    ) -> Result<bool, String> {
        let ((mut words, own), (_, common)) = (load_file(image)?, load_file(installed)?);
        words.truncate((1 + own) * PAGE_WORDS);
        words[COMMON_START] = (1 + common).wrapping_sub(own) as u16;
        let [.., high, middle, low] = address;
        let name = format!("LOAD.N{high:02X}{middle:02X}{low:02X}").parse()?;
        // It holds the hash of the cluster's password.
        let label = Label { security: [Label::OWNER; 4], ..system_label() };
        self.refresh(name, label, &to_bytes(&words))
    }

    fn refresh(&mut self, name: FileName, label: Label, bytes: &[u8]) -> Result<bool, String> {
        if self.slot_of(name).is_some() {
            let old = self.file(name)?;
            if old.label.licensed == label.licensed && self.bytes(&old) == bytes {
                return Ok(false);
            }
            self.purge(name)?;
        }
        self.add_bytes(name, label, bytes).map(|()| true)
    }
}
