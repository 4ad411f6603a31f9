//! The event loop, which connects the [`App`] to a real terminal.

mod events;
mod external;
mod filter;
mod screen;

use std::io;
use std::time::{Duration, Instant};

use ratatui::buffer::Buffer;
use signal_hook::consts::SIGHUP;

pub use events::EventQueue;
pub use filter::{ColourDepth, filter_frame};

use super::app::{App, TerminalRequest};
use super::worker::Waker;
use events::LoopEvent;
use screen::Screen;

/// After input, the frame is delayed by up to this long for the jobs that the input started. A small deck then goes
/// from one result to the next without flashing "stale".
const RESULT_WAIT: Duration = Duration::from_millis(8);
/// For this long after input, workers' messages are drawn at a high frame rate.
const FAST_FRAME_PERIOD: Duration = Duration::from_millis(100);
/// The time between frames that only show progress.
const PROGRESS_FRAME_INTERVAL: Duration = Duration::from_millis(100);
/// The time between checks for changes to the deck's files.
const FILE_CHECK_INTERVAL: Duration = Duration::from_millis(750);

/// Decides when to draw: promptly after input, at a limited rate for workers' messages, and otherwise never.
struct FrameScheduler {
    last_frame: Instant,
    last_input: Instant,
    /// When the oldest input since the last frame arrived.
    undrawn_input: Option<Instant>,
    /// Something other than input has changed the state since the last frame.
    needs_redraw: bool,
    /// [`Waker::started`] at the last frame. A frame waits only if a job has been started since.
    jobs_at_last_frame: usize,
}

impl FrameScheduler {
    fn input(&mut self) {
        self.last_input = Instant::now();
        self.undrawn_input.get_or_insert(self.last_input);
    }

    /// When the next frame is due. None if nothing has changed.
    fn next_frame(&self, waker: &Waker) -> Option<Instant> {
        let busy = waker.is_busy() && waker.started() > self.jobs_at_last_frame;
        let gap = if self.last_input.elapsed() < FAST_FRAME_PERIOD { 2 * RESULT_WAIT } else { PROGRESS_FRAME_INTERVAL };
        match self.undrawn_input {
            Some(input) => Some(if busy { input + RESULT_WAIT } else { input }),
            None => self.needs_redraw.then(|| self.last_frame + gap),
        }
    }
}

/// Runs until the user quits. A signal or a hang-up ends the process, after the recovery file is written.
pub fn run(mut app: App, events: &EventQueue, colours: ColourDepth) -> io::Result<()> {
    screen::restore_on_panic();
    let ending = event_loop(&mut app, events, colours);
    drop(app);
    match ending {
        Ok(Some(signal)) => events::exit_by_signal(signal),
        Err(_) if events.terminal_is_gone() => events::exit_by_signal(SIGHUP),
        other => other.map(drop),
    }
}

/// Handles events and draws frames. Returns the signal that ended the loop, or None if the user quit.
fn event_loop(app: &mut App, events: &EventQueue, colours: ColourDepth) -> io::Result<Option<i32>> {
    let mut screen = Screen::enter()?;
    let now = Instant::now();
    let mut scheduler = FrameScheduler {
        last_frame: now,
        last_input: now,
        undrawn_input: Some(now),
        needs_redraw: false,
        jobs_at_last_frame: 0,
    };
    let mut next_watch = now + FILE_CHECK_INTERVAL;
    loop {
        let due = scheduler.next_frame(&events.waker).map_or(next_watch, |frame| frame.min(next_watch));
        let first = events.queue.recv_timeout(due.saturating_duration_since(Instant::now())).ok();
        let batch_ends = Instant::now() + 2 * RESULT_WAIT;
        for event in first.into_iter().chain(events.queue.try_iter()) {
            match event {
                LoopEvent::FatalSignal(signal) => return Ok(Some(signal)),
                LoopEvent::Input(input) => {
                    scheduler.input();
                    app.input(input);
                }
                LoopEvent::Resized => {
                    scheduler.input();
                    screen.invalidate();
                }
                LoopEvent::WorkerMessage => {}
            }
            match app.terminal_request.take() {
                Some(TerminalRequest::Quit) => return Ok(None),
                Some(TerminalRequest::Redraw) => screen.invalidate(),
                Some(TerminalRequest::EditExternally) => {
                    drop(screen);
                    app.edit_externally(|path, line| events.with_input_paused(|| external::edit(path, line)));
                    screen = Screen::enter()?;
                }
                None => {}
            }
            if Instant::now() > batch_ends {
                break;
            }
        }
        if Instant::now() >= next_watch {
            if events.terminal_is_gone() {
                return Ok(Some(SIGHUP));
            }
            scheduler.needs_redraw |= app.watch_files();
            next_watch = Instant::now() + FILE_CHECK_INTERVAL;
        }
        scheduler.needs_redraw |= events.waker.take_wake_up();
        app.poll_workers();
        events.waker.take_panics().iter().for_each(|message| app.report_panic(message));
        if scheduler.next_frame(&events.waker).is_some_and(|due| due <= Instant::now()) {
            let mut frame = Buffer::empty(screen.area());
            let cursor = app.draw(&mut frame);
            filter_frame(&mut frame, app.snapshot.charset, colours);
            screen.show(frame, cursor, app.mouse)?;
            let old_jobs = events.waker.started();
            scheduler = FrameScheduler {
                last_frame: Instant::now(),
                undrawn_input: None,
                needs_redraw: false,
                jobs_at_last_frame: old_jobs,
                ..scheduler
            };
        }
    }
}
