//! The real terminal, and the loop that joins it to the [`App`].

mod events;
mod external;
mod filter;
mod screen;

use std::io;
use std::time::{Duration, Instant};

use ratatui::buffer::Buffer;
use signal_hook::consts::SIGHUP;

pub use events::Events;
pub use filter::{Colours, filter};

use super::app::{App, Errand};
use super::worker::Waker;
use events::Event;
use screen::Screen;

/// After a key, a frame waits this long for the work that the key began. A small deck then goes from one result to
/// the next with no flash of "stale" between.
const SETTLE: Duration = Duration::from_millis(8);
/// For this long after a key, news is drawn as promptly as the key was.
const ATTENTION: Duration = Duration::from_millis(100);
/// The time between frames that only show progress.
const BUSY_FRAME: Duration = Duration::from_millis(100);
/// The time between looks at the deck's files.
const WATCH: Duration = Duration::from_millis(750);

/// Decides when to draw.
struct Pace {
    last_frame: Instant,
    last_input: Instant,
    /// Of the oldest input that no frame has answered.
    unanswered: Option<Instant>,
    news: bool,
    /// The jobs that were started before the last frame, for which no key has to wait.
    old_jobs: usize,
}

impl Pace {
    fn input(&mut self) {
        self.last_input = Instant::now();
        self.unanswered.get_or_insert(self.last_input);
    }

    fn next_frame(&self, waker: &Waker) -> Option<Instant> {
        let busy = waker.is_busy() && waker.started() > self.old_jobs;
        let gap = if self.last_input.elapsed() < ATTENTION { 2 * SETTLE } else { BUSY_FRAME };
        match self.unanswered {
            Some(input) => Some(if busy { input + SETTLE } else { input }),
            None => self.news.then(|| self.last_frame + gap),
        }
    }
}

/// Runs until the person quits. A signal or a hang-up ends the process, once unsaved edits are safe.
pub fn run(mut app: App, events: &Events, colours: Colours) -> io::Result<()> {
    screen::restore_on_panic();
    let ending = attend(&mut app, events, colours);
    drop(app);
    match ending {
        Ok(Some(signal)) => events::die_of(signal),
        Err(_) if events.terminal_is_gone() => events::die_of(SIGHUP),
        other => other.map(drop),
    }
}

/// Returns the signal that ended it, if one did.
fn attend(app: &mut App, events: &Events, colours: Colours) -> io::Result<Option<i32>> {
    let mut screen = Screen::take()?;
    let now = Instant::now();
    let mut pace = Pace { last_frame: now, last_input: now, unanswered: Some(now), news: false, old_jobs: 0 };
    let mut next_watch = now + WATCH;
    loop {
        let due = pace.next_frame(&events.waker).map_or(next_watch, |frame| frame.min(next_watch));
        let first = events.queue.recv_timeout(due.saturating_duration_since(Instant::now())).ok();
        let batch_ends = Instant::now() + 2 * SETTLE;
        for event in first.into_iter().chain(events.queue.try_iter()) {
            match event {
                Event::Ended(signal) => return Ok(Some(signal)),
                Event::Input(input) => {
                    pace.input();
                    app.input(input);
                }
                Event::Resized => {
                    pace.input();
                    screen.forget();
                }
                Event::News => {}
            }
            match app.errand.take() {
                Some(Errand::Quit) => return Ok(None),
                Some(Errand::Redraw) => screen.forget(),
                Some(Errand::EditExternally) => {
                    drop(screen);
                    app.edit_externally(|path, line| events.lend(|| external::edit(path, line)));
                    screen = Screen::take()?;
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
            pace.news |= app.watch_files();
            next_watch = Instant::now() + WATCH;
        }
        pace.news |= events.waker.take_news();
        app.take_news();
        events.waker.take_panics().iter().for_each(|message| app.report_panic(message));
        if pace.next_frame(&events.waker).is_some_and(|due| due <= Instant::now()) {
            let mut frame = Buffer::empty(screen.area());
            let cursor = app.draw(&mut frame);
            filter(&mut frame, app.snapshot.charset, colours);
            screen.show(frame, cursor, app.mouse)?;
            let old_jobs = events.waker.started();
            pace = Pace { last_frame: Instant::now(), unanswered: None, news: false, old_jobs, ..pace };
        }
    }
}
