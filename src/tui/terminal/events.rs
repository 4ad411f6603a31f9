//! Collects terminal input, signals and worker wake-ups into one queue. Input and signals each have a blocking thread.
//!
//! Crossterm busy-loops once the terminal has closed, and blocks on an incomplete escape sequence. It is therefore
//! called only when `poll` reports input, and never on the UI thread, which must stay free to save edits and exit.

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

/// After a fatal signal, how long the UI thread has to exit cleanly before the signal thread ends the process. The UI
/// thread may be stuck writing to a stalled connection.
const EXIT_TIMEOUT: Duration = Duration::from_millis(1200);

pub enum LoopEvent {
    Input(event::Event),
    Resized,
    /// A worker has sent a message or finished a job.
    WorkerMessage,
    /// A signal that ends the process. Losing the terminal counts as SIGHUP.
    FatalSignal(i32),
}

pub struct EventQueue {
    pub queue: Receiver<LoopEvent>,
    pub waker: Waker,
    terminal: Arc<OwnedFd>,
    /// Held by the input thread while it reads. Taking it pauses that thread.
    input_lock: Arc<Mutex<()>>,
    /// Set when another program is given the terminal, so that its Ctrl-C does not end this one. It stays set until the
    /// next key, since the signal may be handled only after that program has exited.
    ignores_interrupts: Arc<AtomicBool>,
}

impl EventQueue {
    pub fn start() -> io::Result<Self> {
        let stdin = io::stdin();
        let terminal =
            if stdin.is_terminal() { stdin.as_fd().try_clone_to_owned()? } else { File::open("/dev/tty")?.into() };
        let (sender, queue) = channel();
        let wake_ups = sender.clone();
        let waker = Waker::new(move || drop(wake_ups.send(LoopEvent::WorkerMessage)));
        let events = Self {
            queue,
            waker,
            terminal: Arc::new(terminal),
            input_lock: Arc::default(),
            ignores_interrupts: Arc::default(),
        };

        let signals = Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGWINCH])?;
        let (ignores_interrupts, to_ui) = (Arc::clone(&events.ignores_interrupts), sender.clone());
        std::thread::Builder::new()
            .name("signals".into())
            .spawn(move || forward_signals(signals, &ignores_interrupts, &to_ui))?;

        let (terminal, input_lock, ignores_interrupts) =
            (Arc::clone(&events.terminal), Arc::clone(&events.input_lock), Arc::clone(&events.ignores_interrupts));
        std::thread::Builder::new().name("input".into()).spawn(move || {
            while forward_input(&terminal, &input_lock, &ignores_interrupts, &sender).is_ok() {}
            sender.send(LoopEvent::FatalSignal(SIGHUP)).ok();
        })?;
        Ok(events)
    }

    /// Whether the terminal has closed, which does not always raise SIGHUP.
    pub fn terminal_is_gone(&self) -> bool {
        wait_for_input(&self.terminal, Some(&Timespec::default())).is_err()
    }

    /// Runs another program on the terminal. Meanwhile no input is read, and SIGINT and SIGQUIT are ignored.
    pub fn with_input_paused<T>(&self, program: impl FnOnce() -> T) -> T {
        let _paused = self.input_lock.lock().unwrap_or_else(PoisonError::into_inner);
        self.ignores_interrupts.store(true, Ordering::SeqCst);
        program()
    }
}

/// Waits for input, and returns whether there is any. An error means that the terminal has closed.
fn wait_for_input(terminal: &OwnedFd, timeout: Option<&Timespec>) -> io::Result<bool> {
    let mut watched = [PollFd::new(terminal, PollFlags::IN)];
    rustix::io::retry_on_intr(|| poll(&mut watched, timeout))?;
    if watched[0].revents().intersects(PollFlags::HUP | PollFlags::ERR) {
        return Err(io::ErrorKind::BrokenPipe.into());
    }
    Ok(!watched[0].revents().is_empty())
}

fn forward_input(
    terminal: &OwnedFd,
    input_lock: &Mutex<()>,
    ignores_interrupts: &AtomicBool,
    sender: &Sender<LoopEvent>,
) -> io::Result<()> {
    wait_for_input(terminal, None)?;
    let _guard = input_lock.lock().unwrap_or_else(PoisonError::into_inner);
    let mut forwarded = false;
    while wait_for_input(terminal, Some(&Timespec::default())).and_then(|_| event::poll(Duration::ZERO))? {
        sender.send(LoopEvent::Input(event::read()?)).map_err(io::Error::other)?;
        ignores_interrupts.store(false, Ordering::SeqCst);
        forwarded = true;
    }
    if !forwarded {
        // Crossterm polls edge-triggered and reads one kilobyte for each edge, so the rest of a long burst would wait
        // for the next key. Setting the terminal's modes to their present values triggers another edge.
        tcsetattr(terminal, OptionalActions::Now, &tcgetattr(terminal)?)?;
        std::thread::sleep(Duration::from_millis(2));
    }
    Ok(())
}

fn forward_signals(mut signals: Signals, ignores_interrupts: &AtomicBool, sender: &Sender<LoopEvent>) {
    for signal in &mut signals {
        match signal {
            SIGWINCH => drop(sender.send(LoopEvent::Resized)),
            SIGINT | SIGQUIT if ignores_interrupts.load(Ordering::SeqCst) => {}
            _ => {
                sender.send(LoopEvent::FatalSignal(signal)).ok();
                std::thread::sleep(EXIT_TIMEOUT);
                crossterm::terminal::disable_raw_mode().ok();
                exit_by_signal(signal);
            }
        }
    }
}

/// Ends the process so that its parent sees the signal as the cause.
pub fn exit_by_signal(signal: i32) -> ! {
    signal_hook::low_level::emulate_default_handler(signal).ok();
    signal_hook::low_level::exit(128 + signal)
}
