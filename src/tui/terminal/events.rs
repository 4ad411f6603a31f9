//! Keys and signals, gathered by threads that sleep until there are some.
//!
//! Crossterm spins once the terminal is gone, and blocks on half an escape sequence. So it is asked only when there is
//! something to read, and never on the thread that has to save and leave.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::os::fd::{AsFd, OwnedFd};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use crossterm::event;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGWINCH};
use signal_hook::iterator::Signals;

use crate::tui::worker::Waker;

/// How long the screen's thread gets to leave in good order. It can be stuck writing to a stalled connection.
const GRACE: Duration = Duration::from_millis(1200);

pub enum Event {
    Input(event::Event),
    Resized,
    News,
    /// The number of a signal. Losing the terminal counts as a hang-up.
    Ended(i32),
}

pub struct Events {
    pub queue: Receiver<Event>,
    pub waker: Waker,
    terminal: Arc<OwnedFd>,
    reading: Arc<Mutex<()>>,
    /// Stays set until the next key, since a Ctrl-C that ended the borrower may be seen only after that has gone.
    lent: Arc<AtomicBool>,
}

impl Events {
    pub fn start() -> io::Result<Self> {
        let stdin = io::stdin();
        let terminal =
            if stdin.is_terminal() { stdin.as_fd().try_clone_to_owned()? } else { File::open("/dev/tty")?.into() };
        let (sender, queue) = channel();
        let news = sender.clone();
        let waker = Waker::new(move || drop(news.send(Event::News)));
        let events = Self { queue, waker, terminal: Arc::new(terminal), reading: Arc::default(), lent: Arc::default() };

        let signals = Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGWINCH])?;
        let (lent, to_screen) = (Arc::clone(&events.lent), sender.clone());
        std::thread::Builder::new()
            .name("signals".into())
            .spawn(move || forward_signals(signals, &lent, &to_screen))?;

        let (terminal, reading, lent) =
            (Arc::clone(&events.terminal), Arc::clone(&events.reading), Arc::clone(&events.lent));
        std::thread::Builder::new().name("input".into()).spawn(move || {
            while forward_input(&terminal, &reading, &lent, &sender).is_ok() {}
            sender.send(Event::Ended(SIGHUP)).ok();
        })?;
        Ok(events)
    }

    /// Not every hang-up comes with a signal.
    pub fn terminal_is_gone(&self) -> bool {
        wait(&self.terminal, Some(&Timespec::default())).is_err()
    }

    /// Leaves the keyboard, and the signals that it makes, to another program.
    pub fn lend<T>(&self, borrower: impl FnOnce() -> T) -> T {
        let _paused = self.reading.lock().unwrap_or_else(PoisonError::into_inner);
        self.lent.store(true, Ordering::SeqCst);
        borrower()
    }
}

/// Whether there is input. An error means that the terminal is gone.
fn wait(terminal: &OwnedFd, timeout: Option<&Timespec>) -> io::Result<bool> {
    let mut watched = [PollFd::new(terminal, PollFlags::IN)];
    rustix::io::retry_on_intr(|| poll(&mut watched, timeout))?;
    if watched[0].revents().intersects(PollFlags::HUP | PollFlags::ERR) {
        return Err(io::ErrorKind::BrokenPipe.into());
    }
    Ok(!watched[0].revents().is_empty())
}

fn forward_input(terminal: &OwnedFd, reading: &Mutex<()>, lent: &AtomicBool, sender: &Sender<Event>) -> io::Result<()> {
    wait(terminal, None)?;
    let _reading = reading.lock().unwrap_or_else(PoisonError::into_inner);
    let mut forwarded = false;
    while wait(terminal, Some(&Timespec::default())).and_then(|_| event::poll(Duration::ZERO))? {
        sender.send(Event::Input(event::read()?)).map_err(io::Error::other)?;
        lent.store(false, Ordering::SeqCst);
        forwarded = true;
    }
    if !forwarded {
        // Crossterm reads a kilobyte for each edge of readiness, so the rest of a long burst would wait for the next
        // key. Setting the terminal's modes to what they are makes a new edge.
        tcsetattr(terminal, OptionalActions::Now, &tcgetattr(terminal)?)?;
        std::thread::sleep(Duration::from_millis(2));
    }
    Ok(())
}

fn forward_signals(mut signals: Signals, lent: &AtomicBool, sender: &Sender<Event>) {
    for signal in &mut signals {
        match signal {
            SIGWINCH => drop(sender.send(Event::Resized)),
            SIGINT | SIGQUIT if lent.load(Ordering::SeqCst) => {}
            _ => {
                sender.send(Event::Ended(signal)).ok();
                std::thread::sleep(GRACE);
                crossterm::terminal::disable_raw_mode().ok();
                die_of(signal);
            }
        }
    }
}

/// Ends the process so that its parent sees the signal as the cause.
pub fn die_of(signal: i32) -> ! {
    signal_hook::low_level::emulate_default_handler(signal).ok();
    signal_hook::low_level::exit(128 + signal)
}
