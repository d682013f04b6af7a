//! The screen with no terminal. `tests/screen/check.py` tries it in a real one.

use std::path::Path;

use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::crossterm::event::{KeyCode, KeyEvent};
use t16_debugger::{Command, Error, Host, Pace, Session};
use t16_emu::ci::{CiConfig, PathId};
use t16_emu::{Engine, Machine, MachineConfig, Time};

use crate::FullScreen;
use crate::app::Order;
use crate::timeline::trace::{Kind, Lane, Trace};

/// Three traffic generators, which keep the CI busy enough for them to meet.
const TRAFFIC: &str = "node = [
    { id = 0, transmit_us = 30, interval_us = 150 },
    { id = 1, transmit_us = 30, interval_us = 150 },
    { id = 5, transmit_us = 30, interval_us = 150 },
]";

struct Nowhere;

impl Host for Nowhere {
    fn console(&mut self, _: &[u8]) -> Result<(), Error> {
        Ok(())
    }
    fn reply(&mut self, _: &str) {}
    fn write_file(&mut self, _: &Path, _: &[u8]) -> Result<(), Error> {
        Ok(())
    }
    fn attend(&mut self, _: &mut Machine, _: Pace) -> Result<bool, Error> {
        Ok(true)
    }
    fn record(&mut self, _: &mut Machine) -> Result<(), Error> {
        Ok(())
    }
    fn detach_discs(&mut self) {}
    fn commit_discs(&mut self, _: &mut Machine) -> Result<(), Error> {
        Ok(())
    }
    fn seconds(&self) -> f64 {
        0.0
    }
}

fn pingpong(nodes: usize, cpus: usize) -> Session {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("../roms/pingpong.asm");
    let image = t16_tal::build(&[source]).ok().unwrap().image;
    let mut config = MachineConfig::uniform(nodes, cpus);
    let traffic: CiConfig = toml::from_str(TRAFFIC).unwrap();
    config.ci.iter_mut().for_each(|ci| ci.node = traffic.node.clone());
    Session::new(Machine::new(config, image, 0).unwrap(), Engine::Fast)
}

fn after(mut session: Session, script: &str) -> Session {
    for line in script.split(';') {
        session.execute(&Command::parse(line).unwrap().unwrap(), &mut Nowhere).unwrap();
    }
    session
}

fn picture(screen: &FullScreen, session: &mut Session, (width, height): (u16, u16)) -> String {
    let app = &mut screen.0.borrow_mut().app;
    let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
    app.timeline.prepare(session, app.cpu.node, width.into());
    terminal.draw(|frame| app.draw(frame, session.machine())).unwrap();
    terminal.backend().to_string()
}

#[test]
fn the_timeline_has_the_packets_that_the_hardware_counted() {
    let mut session = after(pingpong(2, 2), "run 2ms;fail bus 1.x;run 25ms");
    let trace = Trace::of(&mut session, 1, Time::ZERO);
    let packets = |lane| {
        let marks = trace.lanes[&lane].iter().filter(|mark| mark.to < trace.to);
        marks.filter(|mark| matches!(mark.kind, Kind::Packet { .. })).count() as u64
    };
    for (at, bus) in session.machine().nodes[1].buses.iter().enumerate() {
        assert_eq!(packets(Lane::Bus(at)), bus.stats().packets);
    }
    for path in PathId::BOTH {
        let stats = session.machine().ci.as_ref().unwrap().path_stats(path);
        let seen = packets(Lane::Path(path as usize));
        assert!((stats.packets..=stats.packets + 2 * stats.collisions).contains(&seen));
        assert!(seen > 50);
    }
    // Port I counts I + 1 slots or N + I + 1, or N after it has been receiving.
    let counts = trace.lanes[&Lane::Port(5)].iter().filter_map(|mark| match mark.kind {
        Kind::Counting(count) if count != 16 => Some(count),
        _ => None,
    });
    assert_eq!(counts.collect::<std::collections::BTreeSet<u8>>(), [6, 22].into());
}

#[test]
fn the_timeline_is_the_same_however_the_time_was_reached() {
    let timeline = |script: &str| {
        let (screen, mut session) = (FullScreen::default(), pingpong(2, 2));
        let mut last = String::new();
        for line in script.split(';') {
            screen.obey(line, &mut session, &mut Nowhere);
            last = picture(&screen, &mut session, (120, 50));
        }
        last.split_once("9 timeline").unwrap().1.split_once('▲').unwrap().0.to_string()
    };
    let straight = timeline("run 12ms");
    assert!(straight.contains("0›1") && straight.contains("port 5"), "{straight}");
    assert_eq!(timeline("run 13ms;fail ci a;run 20ms;back 5;goto 12ms"), straight);
    let changed = timeline("run 20ms;goto 11ms;fail ci a;run 1ms");
    assert!(changed.contains("CI A    ╳╳╳") && !straight.contains('╳'), "{changed}");
}

#[test]
fn any_keys_at_any_size_leave_a_whole_screen() {
    use KeyCode::*;
    let letters = "123456789sSiIb[]{}dzfr+-wW?m".chars().map(Char);
    let keys: Vec<KeyCode> =
        letters.chain([Up, Down, Left, Right, PageDown, Tab, Enter, Esc]).collect();
    let mut random = 1u32;
    let mut below = |limit: usize| {
        random = random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (random >> 8) as usize % limit
    };
    for (nodes, cpus) in [(1, 2), (1, 16), (5, 2), (16, 16)] {
        let (screen, mut session) =
            (FullScreen::default(), after(pingpong(nodes, cpus), "run 200us"));
        for _ in 0..50 {
            let key = KeyEvent::from(keys[below(keys.len())]);
            let order = screen.0.borrow_mut().app.press(key, session.machine());
            if let Some(Order::Command(line)) =
                order.filter(|it| *it != Order::Command("continue".into()))
            {
                screen.obey(&line, &mut session, &mut Nowhere);
            }
            let size = (60 + below(90) as u16, 18 + below(30) as u16);
            let shown = picture(&screen, &mut session, size);
            let selected = format!(" cpu {} ", screen.0.borrow().app.cpu);
            assert!(shown.lines().next().unwrap().contains(&selected), "{shown}");
        }
    }
}
