//! The host's terminal: keys as they are struck, and Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::failure::Outcome;

pub use system::{Cbreak, wait_for_input};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// From now on Ctrl-C only raises a flag. If t16 is stuck, as on a full pipe, and a second later the
/// flag is still up, another Ctrl-C ends the process.
pub fn catch_ctrl_c() -> Outcome {
    let mut raised = Instant::now();
    ctrlc::set_handler(move || {
        if !INTERRUPTED.swap(true, Ordering::Relaxed) {
            raised = Instant::now();
        } else if raised.elapsed() > Duration::from_secs(1) {
            system::restore();
            std::process::exit(130);
        }
    })?;
    Ok(())
}

/// Whether Ctrl-C has come since the last call.
pub fn take_ctrl_c() -> bool {
    INTERRUPTED.swap(false, Ordering::Relaxed)
}

#[cfg(unix)]
mod system {
    use std::io::{self, stdin};
    use std::sync::{Mutex, Once, PoisonError};
    use std::time::Duration;

    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    use rustix::termios::{self, LocalModes, OptionalActions, SpecialCodeIndex, Termios};
    use signal_hook::consts::{SIGCONT, SIGHUP, SIGQUIT, SIGTERM};
    use signal_hook::iterator::Signals;

    /// The user's settings, for as long as ours replace them.
    static ORIGINAL: Mutex<Option<Termios>> = Mutex::new(None);

    /// While this lives, each key is passed on at once, and echoing is left to the guest.
    pub struct Cbreak(());

    impl Cbreak {
        /// None unless standard input is a terminal and t16 is its foreground job.
        pub fn enter() -> Option<Cbreak> {
            static GUARD: Once = Once::new();
            if termios::tcgetpgrp(stdin()).ok()? != rustix::process::getpgrp() {
                return None;
            }
            GUARD.call_once(|| _ = guard_against_signals());
            let original = termios::tcgetattr(stdin()).ok()?;
            *ORIGINAL.lock().unwrap_or_else(PoisonError::into_inner) = Some(original);
            apply();
            Some(Cbreak(()))
        }
    }

    impl Drop for Cbreak {
        fn drop(&mut self) {
            restore();
        }
    }

    fn apply() {
        if let Some(original) = &*ORIGINAL.lock().unwrap_or_else(PoisonError::into_inner) {
            let mut modes = original.clone();
            modes.local_modes -= LocalModes::ICANON | LocalModes::ECHO;
            modes.special_codes[SpecialCodeIndex::VMIN] = 1;
            modes.special_codes[SpecialCodeIndex::VTIME] = 0;
            let _ = termios::tcsetattr(stdin(), OptionalActions::Now, &modes);
        }
    }

    pub fn restore() {
        if let Some(original) = ORIGINAL.lock().unwrap_or_else(PoisonError::into_inner).take() {
            let _ = termios::tcsetattr(stdin(), OptionalActions::Now, &original);
        }
    }

    /// A fatal signal runs no destructor, and a shell resets the terminal of a job that it suspends.
    fn guard_against_signals() -> io::Result<()> {
        let mut signals = Signals::new([SIGCONT, SIGHUP, SIGQUIT, SIGTERM])?;
        std::thread::spawn(move || {
            for signal in signals.forever() {
                if signal == SIGCONT {
                    apply();
                } else {
                    restore();
                    let _ = signal_hook::low_level::emulate_default_handler(signal);
                }
            }
        });
        Ok(())
    }

    /// Whether a read of standard input would now return at once.
    pub fn wait_for_input(patience: Duration) -> bool {
        let input = stdin();
        let mut watched = [PollFd::new(&input, PollFlags::IN)];
        poll(&mut watched, Timespec::try_from(patience).ok().as_ref()).is_ok_and(|ready| ready > 0)
    }
}

/// Elsewhere the terminal keeps its own line editing, and the guest gets whole lines.
#[cfg(not(unix))]
mod system {
    pub struct Cbreak(());

    impl Cbreak {
        pub fn enter() -> Option<Cbreak> {
            std::io::IsTerminal::is_terminal(&std::io::stdin()).then_some(Cbreak(()))
        }
    }

    pub fn restore() {}

    pub fn wait_for_input(_: std::time::Duration) -> bool {
        true
    }
}
