//! The checker must pass what is sound, and name each kind of damage.

use t16_volume::{Access, AlternateKey, Disc, DriveId, FileName, HalfState, Key, Label, Store};
use t16_volume::{Structure, Volume};

fn name(text: &str) -> FileName {
    text.parse().unwrap()
}

/// In order of their first six bytes. Every seventh has a blank colour.
fn parts() -> Vec<Vec<u8>> {
    let colour =
        |number| if number % 7 == 0 { "   ".into() } else { format!("c{:02}", number % 50) };
    (0..3000)
        .map(|number| {
            format!("{number:06}{}{:900}", colour(number), "").into_bytes()[..9 + number % 300]
                .to_vec()
        })
        .collect()
}

fn stocked() -> Volume {
    let mut volume = Volume::format("$DATA".parse().unwrap(), 600, true).unwrap();
    let mut label = Label::new(Structure::KeySequenced);
    label.key = Key { offset: 0, bytes: 6 };
    let colour = Key { offset: 6, bytes: 3 };
    label.alternates.push(AlternateKey { tag: 1, key: colour, is_unique: false, null: Some(b' ') });
    let parts = parts();
    let backwards: Vec<&[u8]> = parts.iter().rev().map(Vec::as_slice).collect();
    volume.add_records(name("shop.parts"), label, &backwards).unwrap();
    volume.add_bytes(name("shop.notes"), Label::new(Structure::Unstructured), &[7; 5001]).unwrap();
    volume
}

/// The volume with one word changed on some of its halves.
fn with_word(volume: &Volume, halves: &[usize], (page, offset): (u16, usize), word: u16) -> Volume {
    let mut discs = volume.halves().clone();
    halves.iter().for_each(|&half| discs[half].as_mut().unwrap().patch(page, offset, &[word]));
    Volume::open(discs).unwrap()
}

#[test]
fn what_is_put_in_comes_out() {
    let volume = Volume::open(stocked().halves().clone()).unwrap();
    assert_eq!(volume.check(), [""; 0]);
    let records = volume.records(&volume.file(name("SHOP.PARTS")).unwrap()).unwrap();
    assert!(records.into_iter().map(|record| record.bytes).eq(parts()));
    assert_eq!(volume.bytes(&volume.file(name("SHOP.NOTES")).unwrap()), [7; 5001]);
}

#[test]
fn each_kind_of_damage_is_named() {
    let volume = stocked();
    let (layout, pages) = (volume.layout(), volume.file(name("shop.parts")).unwrap().label.pages());
    let (root, leaf, colours) = (pages[0], pages[2], *pages.last().unwrap());
    let entry = |page: u16, at: usize| usize::from(volume.page(page)[3 + at]);
    let last_colour = entry(colours, usize::from(volume.page(colours)[1]) - 1);
    for (place, word, cause) in [
        ((leaf, entry(leaf, 1) + 1), 0x3939, "keys out of order"),
        ((pages[3], entry(pages[3], 0) + 3), 0x3030, "its parent puts elsewhere"),
        ((leaf, 1), volume.page(leaf)[1] - 1, "gap or an overlap"),
        ((leaf, 0), 1, "wrong level"),
        ((root, entry(root, 1) + 1), volume.page(root)[entry(root, 0) + 1], "reached twice"),
        ((leaf, entry(leaf, 1) + 4), 0x7878, "alternate key 1: it lacks"),
        ((colours, last_colour + 3), 0x3939, "alternate key 1: it lacks"),
        ((layout.labels, 37), 0o140040, "it is unique"),
        ((layout.labels, 30), 100, "and the most is 100"),
        ((layout.labels, 10), 2, "in the free list"),
        ((layout.labels, 128 + 14), leaf, "belongs to both"),
        ((layout.labels, 128 + 14), 1, "not among the pages for files"),
        ((layout.labels, 128 + 8), 9000, "3 pages for 9000 bytes"),
        ((layout.map, 0), 0x7fff, "page 0 is in use, and marked free"),
        ((layout.map, 37), 0x8000, "page 592 is marked taken"),
    ] {
        let problems = with_word(&volume, &[0, 1], place, word).check().join("; ");
        assert!(problems.contains(cause), "{cause}: {problems}");
    }
    assert!(with_word(&volume, &[1], (leaf, 500), 1).check()[0].contains("they differ"));
}

#[test]
fn no_damaged_word_makes_it_panic() {
    let mut volume = Volume::format("$A".parse().unwrap(), 200, false).unwrap();
    let records = [&[1; 900][..]; 5];
    volume.add_records(name("a.b"), Label::new(Structure::Relative), &records).unwrap();
    let layout = volume.layout();
    for page in [0, layout.directory, layout.labels, layout.log, layout.files, layout.files + 1] {
        let offsets = if page < layout.files { 0..62 } else { 0..8 };
        for (offset, word) in offsets.flat_map(|at| [0, 1, 4, 1023, 65535].map(|word| (at, word))) {
            let mut disc = volume.halves()[0].clone().unwrap();
            disc.patch(page, offset, &[word]);
            let _ = Volume::open([Some(disc), None]).map(|volume| volume.check());
        }
    }
}

#[test]
fn the_newest_log_is_laid_over_both_halves() {
    let volume = stocked();
    let (log, home) =
        (volume.layout().log, volume.file(name("shop.notes")).unwrap().label.extents[0]);
    let mut discs = volume.halves().clone();
    let mirror = discs[1].as_mut().unwrap();
    mirror.set_page(log, &[0, 5, 1, home]);
    mirror.set_page(log + 65, &[0x4142]);
    let opened = Volume::open(discs).unwrap();
    assert_eq!((opened.unapplied_pages(), opened.check()), (1, vec![]));
    assert!(opened.bytes(&opened.file(name("shop.notes")).unwrap()).starts_with(b"AB\0"));
}

#[test]
fn a_half_that_missed_a_change_never_passes_as_current() {
    let [primary, mirror] = stocked().halves().clone();
    let mut alone = Volume::open([None, mirror]).unwrap();
    alone.purge(name("shop.notes")).unwrap();
    let reunited = Volume::open([primary, alone.halves()[1].clone()]).unwrap();
    assert_eq!(reunited.layout().states, [HalfState::Down, HalfState::Up]);
    assert_eq!((reunited.files().len(), reunited.check()), (1, vec![]));
}

#[test]
fn a_file_fills_the_gaps_or_is_refused_with_nothing_changed() {
    let mut volume = Volume::format("$A".parse().unwrap(), 200, false).unwrap();
    let add = |volume: &mut Volume, file: &str, pages: usize| {
        volume.add_bytes(name(file), Label::new(Structure::Unstructured), &vec![1; 2048 * pages])
    };
    (0..5).for_each(|at| add(&mut volume, &format!("a.f{at}"), 10).unwrap());
    ["a.f1", "a.f3"].into_iter().for_each(|file| volume.purge(name(file)).unwrap());
    let before = volume.halves().clone();
    assert!(add(&mut volume, "a.big", 23).unwrap_err().contains("needs 23 pages"));
    assert_eq!(*volume.halves(), before);
    add(&mut volume, "a.big", 20).unwrap();
    assert_eq!(volume.check(), [""; 0]);
}

#[test]
fn a_journal_cut_anywhere_gives_whole_batches() {
    let folder = tempfile::tempdir().unwrap();
    let drives = ["A-P.disc", "A-M.disc"].map(|file| DriveId::of_file(file).unwrap());
    let mut store = Store::open(folder.path(), Access::Write).unwrap();
    store.put_discs(drives.map(|drive| (drive, Disc::blank(4))).into()).unwrap();
    store.save().unwrap();
    for batch in 1..=3 {
        store.put_pages(&drives.map(|drive| (drive, 2, vec![batch; 1024]))).unwrap();
    }
    drop(store);
    let path = folder.path().join("journal");
    let journal = std::fs::read(&path).unwrap();
    let mut seen = Vec::new();
    for length in (0..journal.len()).step_by(97).chain([journal.len()]) {
        std::fs::write(&path, &journal[..length]).unwrap();
        let store = Store::open(folder.path(), Access::Read).unwrap();
        let [primary, mirror] = drives.map(|drive| store.disc(drive).unwrap());
        assert_eq!(primary, mirror);
        seen.push(primary.page(2)[1023]);
    }
    seen.dedup();
    assert_eq!(seen, [0, 1, 2, 3]);
}
