//! The whole workbench without a terminal, for tests. Every method waits until no job is left.
//!
//! ```text
//! let mut bench = Harness::new(DECK, 80, 24);
//! bench.press("2 right right");
//! insta::assert_snapshot!(bench.view());
//! ```

use std::path::PathBuf;
use std::time::{Duration, Instant};

use crossterm::event::{Event, KeyCode, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use tempfile::TempDir;
use unicode_width::UnicodeWidthStr;

use super::app::{App, AppSetup};
use super::config::Config;
use super::key::KeyPress;
use super::snapshot::Snapshot;
use super::terminal::{ColourDepth, filter_frame};
use super::theme::Theme;
use super::worker::Waker;
use crate::netlist::Overrides;
use crate::output::chart::Charset;

const TIMEOUT: Duration = Duration::from_secs(120);

pub struct Harness {
    pub app: App,
    /// The last frame.
    pub buffer: Buffer,
    waker: Waker,
    folder: TempDir,
}

impl Harness {
    /// With nothing open.
    pub fn empty(width: u16, height: u16) -> Self {
        let (folder, waker) = (tempfile::tempdir().unwrap(), Waker::new(|| ()));
        let (config, working_folder) = (Config::default(), folder.path().to_owned());
        let setup = AppSetup { config: &config, state_folder: None, working_folder, overrides: Overrides::default() };
        let app = App::new(Snapshot::new(Theme::default(), Charset::Braille), waker.clone(), setup).unwrap();
        Self { app, buffer: Buffer::empty(Rect::new(0, 0, width, height)), waker, folder }
    }

    /// With the deck open as `deck.cir`, in a folder of its own. Exports land there too.
    pub fn new(deck: impl AsRef<[u8]>, width: u16, height: u16) -> Self {
        let mut harness = Self::empty(width, height);
        std::fs::write(harness.path("deck.cir"), deck).unwrap();
        harness.app.open_file(harness.path("deck.cir"));
        harness.settle();
        harness
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Draws one frame, without waiting for jobs.
    pub fn draw(&mut self) {
        assert_eq!(self.waker.take_panics(), [""; 0], "a job panicked");
        self.app.poll_workers();
        self.buffer.reset();
        self.app.draw(&mut self.buffer);
        filter_frame(&mut self.buffer, self.app.snapshot.charset, ColourDepth::True);
    }

    /// Draws frames until no job is running and no message is pending.
    pub fn settle(&mut self) -> &mut Self {
        let deadline = Instant::now() + TIMEOUT;
        loop {
            let was_busy = self.waker.is_busy();
            self.waker.take_wake_up();
            self.draw();
            if !was_busy && !self.waker.is_busy() && !self.waker.is_woken() {
                return self;
            }
            while self.waker.is_busy() && !self.waker.is_woken() && Instant::now() < deadline {
                std::thread::sleep(Duration::from_micros(200));
            }
            assert!(Instant::now() < deadline, "the workbench never became idle:\n{}", self.screen());
        }
    }

    pub fn send(&mut self, event: Event) -> &mut Self {
        self.app.input(event);
        self.settle()
    }

    /// Keys by their names in the action table, with spaces between: `n n ctrl-s shift-left`.
    pub fn press(&mut self, keys: &str) -> &mut Self {
        for key in keys.split_whitespace() {
            self.send(Event::Key(key.parse::<KeyPress>().unwrap().into()));
        }
        self
    }

    /// Types text, with `\n` for Enter.
    pub fn write(&mut self, text: &str) -> &mut Self {
        for c in text.chars() {
            self.app.input(Event::Key(if c == '\n' { KeyCode::Enter } else { KeyCode::Char(c) }.into()));
        }
        self.settle()
    }

    pub fn mouse(&mut self, kind: MouseEventKind, at: Position) -> &mut Self {
        self.send(Event::Mouse(MouseEvent { kind, column: at.x, row: at.y, modifiers: KeyModifiers::NONE }))
    }

    /// Clicks where this text first stands on the screen.
    pub fn click(&mut self, text: &str) -> &mut Self {
        self.mouse(MouseEventKind::Down(MouseButton::Left), self.find(text))
    }

    pub fn find(&self, text: &str) -> Position {
        let screen = self.screen();
        let found = screen
            .lines()
            .zip(0..)
            .find_map(|(line, y)| Some(Position::new(line[..line.find(text)?].width() as u16, y)));
        found.unwrap_or_else(|| panic!("'{text}' is not on the screen:\n{screen}"))
    }

    /// Asserts that the screen shows this text.
    pub fn sees(&mut self, text: &str) -> &mut Self {
        self.find(text);
        self
    }

    pub fn resize(&mut self, width: u16, height: u16) -> &mut Self {
        self.buffer.resize(Rect::new(0, 0, width, height));
        self.settle()
    }

    pub fn text_in(&self, area: Rect) -> String {
        let line =
            |row: Rect| row.positions().map(|at| self.buffer[at].symbol()).collect::<String>().trim_end().to_owned();
        area.rows().map(line).collect::<Vec<_>>().join("\n")
    }

    pub fn screen(&self) -> String {
        self.text_in(self.buffer.area)
    }

    /// The view's pane alone, with its border.
    pub fn view(&self) -> String {
        self.text_in(self.app.view_area())
    }

    /// The netlist as it stands in the editor.
    pub fn netlist(&self) -> &str {
        self.app.text()
    }
}
