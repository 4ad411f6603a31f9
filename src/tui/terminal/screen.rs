//! Puts the terminal in raw mode on the alternate screen, draws frames on it, and restores it on exit or panic.

use std::io::{self, BufWriter, Stdout, Write, stdout};
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicBool, Ordering};

use crossterm::event::{DisableBracketedPaste, EnableBracketedPaste};
use crossterm::terminal::{Clear, ClearType, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute, style, terminal};
use ratatui::backend::{Backend, CrosstermBackend};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

/// Turns on reports of presses, drags and the wheel. Crossterm's `EnableMouseCapture` would also report every movement,
/// which wastes bandwidth on a remote connection.
const MOUSE_ON: &str = "\x1b[?1000h\x1b[?1002h\x1b[?1006h";
const MOUSE_OFF: &str = "\x1b[?1006l\x1b[?1002l\x1b[?1000l";

static NEEDS_RESTORING: AtomicBool = AtomicBool::new(false);

/// Returns the terminal to its normal modes. Errors are ignored, because it may have closed.
pub fn restore() {
    if NEEDS_RESTORING.swap(false, Ordering::SeqCst) {
        terminal::disable_raw_mode().ok();
        execute!(stdout(), style::Print(MOUSE_OFF), DisableBracketedPaste, LeaveAlternateScreen, cursor::Show).ok();
    }
}

/// Makes a panic on this thread restore the terminal before its message is printed. A worker's panic is not printed
/// while the workbench is on the screen; it appears in the log.
pub fn restore_on_panic() {
    let (screen_thread, report) = (std::thread::current().id(), std::panic::take_hook());
    std::panic::set_hook(Box::new(move |panic| {
        if std::thread::current().id() == screen_thread || !NEEDS_RESTORING.load(Ordering::SeqCst) {
            restore();
            report(panic);
        }
    }));
}

/// Sends only what differs from the last frame, and for an equal frame nothing at all.
pub struct Screen {
    /// Never dropped, since dropping would flush the buffer again to a terminal whose write has failed.
    backend: ManuallyDrop<CrosstermBackend<BufWriter<Stdout>>>,
    /// The last frame sent.
    shown: Buffer,
    cursor: Option<Position>,
    /// Whether mouse reporting is on.
    mouse: bool,
}

impl Screen {
    pub fn enter() -> io::Result<Self> {
        // Under NO_COLOR, crossterm would turn each colour change into a reset, which also clears bold and reverse.
        // Forcing colour is safe, since the frame filter has removed the colours.
        style::force_color_output(true);
        let backend = ManuallyDrop::new(CrosstermBackend::new(BufWriter::with_capacity(1 << 16, stdout())));
        let screen = Self { backend, shown: Buffer::default(), cursor: None, mouse: false };
        NEEDS_RESTORING.store(true, Ordering::SeqCst);
        terminal::enable_raw_mode()?;
        execute!(stdout(), EnterAlternateScreen, EnableBracketedPaste, cursor::Hide)?;
        Ok(screen)
    }

    /// The terminal's size, or 80x24 if it reports none, as a serial line does.
    pub fn area(&self) -> Rect {
        match terminal::window_size() {
            Ok(size) if size.columns > 0 && size.rows > 0 => Rect::new(0, 0, size.columns, size.rows),
            _ => Rect::new(0, 0, 80, 24),
        }
    }

    /// Makes the next frame redraw the whole screen.
    pub fn invalidate(&mut self) {
        self.shown = Buffer::default();
    }

    pub fn show(&mut self, frame: Buffer, cursor: Option<Position>, mouse: bool) -> io::Result<()> {
        let backend = &mut *self.backend;
        if std::mem::replace(&mut self.mouse, mouse) != mouse {
            backend.write_all(if mouse { MOUSE_ON } else { MOUSE_OFF }.as_bytes())?;
        }
        let resized = self.shown.area != frame.area;
        if resized {
            crossterm::queue!(backend, Clear(ClearType::All))?;
            self.shown = Buffer::empty(frame.area);
        }
        let changes = self.shown.diff(&frame);
        if resized || !changes.is_empty() || cursor != self.cursor {
            if self.cursor.is_some() {
                crossterm::queue!(backend, cursor::Hide)?;
            }
            backend.draw(changes.into_iter())?;
            if let Some(Position { x, y }) = cursor {
                crossterm::queue!(backend, cursor::MoveTo(x, y), cursor::Show)?;
            }
        }
        (self.shown, self.cursor) = (frame, cursor);
        Write::flush(backend)
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        restore();
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use portable_pty::{CommandBuilder, PtySize, native_pty_system};

    use super::*;

    /// Runs itself again on a pseudo-terminal, and panics there.
    #[test]
    fn a_panic_is_reported_on_a_restored_terminal() {
        if std::env::var_os("CIRTUI_PANIC").is_some() {
            restore_on_panic();
            let _screen = Screen::enter().unwrap();
            panic!("on purpose");
        }
        let mut command = CommandBuilder::new(std::env::current_exe().unwrap());
        command.args(["--nocapture", "a_panic_is_reported_on_a_restored_terminal"]);
        command.env("CIRTUI_PANIC", "1");
        let portable_pty::PtyPair { master, slave } = native_pty_system().openpty(PtySize::default()).unwrap();
        let (modes, mut child) = (master.get_termios(), slave.spawn_command(command).unwrap());
        drop(slave);
        let mut output = String::new();
        master.try_clone_reader().unwrap().read_to_string(&mut output).unwrap();
        assert!(!child.wait().unwrap().success());
        let (_, after_leaving) = output.split_once("\x1b[?1049l").unwrap();
        assert!(after_leaving.contains("on purpose"), "{output}");
        assert_eq!(master.get_termios(), modes);
    }
}
