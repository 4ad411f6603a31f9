//! Taking the terminal, drawing on it, and giving it back whatever happens.

use std::io::{self, BufWriter, Stdout, Write, stdout};
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicBool, Ordering};

use crossterm::event::{DisableBracketedPaste, EnableBracketedPaste};
use crossterm::terminal::{Clear, ClearType, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute, style, terminal};
use ratatui::backend::{Backend, CrosstermBackend};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

/// Presses, drags and the wheel. Crossterm's own command would report every movement too, across the network.
const MOUSE_ON: &str = "\x1b[?1000h\x1b[?1002h\x1b[?1006h";
const MOUSE_OFF: &str = "\x1b[?1006l\x1b[?1002l\x1b[?1000l";

static TAKEN: AtomicBool = AtomicBool::new(false);

/// Errors are dropped, because the terminal may be gone.
pub fn restore() {
    if TAKEN.swap(false, Ordering::SeqCst) {
        terminal::disable_raw_mode().ok();
        execute!(stdout(), style::Print(MOUSE_OFF), DisableBracketedPaste, LeaveAlternateScreen, cursor::Show).ok();
    }
}

/// A panic on this thread is printed on a restored terminal. One on a worker goes to the log instead.
pub fn restore_on_panic() {
    let (screen_thread, report) = (std::thread::current().id(), std::panic::take_hook());
    std::panic::set_hook(Box::new(move |panic| {
        if std::thread::current().id() == screen_thread || !TAKEN.load(Ordering::SeqCst) {
            restore();
            report(panic);
        }
    }));
}

/// Sends only what differs from the last frame, and for an equal frame nothing at all.
pub struct Screen {
    /// Never dropped, since that would try again to write to a terminal that has refused.
    backend: ManuallyDrop<CrosstermBackend<BufWriter<Stdout>>>,
    shown: Buffer,
    cursor: Option<Position>,
    mouse: bool,
}

impl Screen {
    pub fn take() -> io::Result<Self> {
        // Under NO_COLOR crossterm would reset the emphasis with each colour. The frame has none by then.
        style::force_color_output(true);
        let backend = ManuallyDrop::new(CrosstermBackend::new(BufWriter::with_capacity(1 << 16, stdout())));
        let screen = Self { backend, shown: Buffer::default(), cursor: None, mouse: false };
        TAKEN.store(true, Ordering::SeqCst);
        terminal::enable_raw_mode()?;
        execute!(stdout(), EnterAlternateScreen, EnableBracketedPaste, cursor::Hide)?;
        Ok(screen)
    }

    /// A serial line reports no size.
    pub fn area(&self) -> Rect {
        match terminal::window_size() {
            Ok(size) if size.columns > 0 && size.rows > 0 => Rect::new(0, 0, size.columns, size.rows),
            _ => Rect::new(0, 0, 80, 24),
        }
    }

    /// The next frame is sent whole.
    pub fn forget(&mut self) {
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
            let _screen = Screen::take().unwrap();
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
