//! Runs the real binary on a pseudo-terminal, and reads its screen as a terminal would.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::BorrowedFd;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use portable_pty::{Child, CommandBuilder, ExitStatus, MasterPty, PtySize, native_pty_system};
use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_cirtui");
pub const ESC: &str = "\x1b";

/// Only a failing test waits this long.
const TIMEOUT: Duration = Duration::from_secs(30);
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// A folder that is a session's working directory and home, so that it holds its configuration and state too.
pub struct Home(TempDir);

impl Home {
    /// With a file `deck.cir`.
    pub fn with_deck(deck: &str) -> Self {
        let home = Self(tempfile::tempdir().unwrap());
        home.write("deck.cir", deck);
        home
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// `cirtui deck.cir` at 80x24.
    pub fn open(&self) -> PtySession {
        self.start(&[BINARY, "deck.cir"], &[])
    }

    pub fn start(&self, command_line: &[&str], variables: &[(&str, &str)]) -> PtySession {
        let mut command = CommandBuilder::from_argv(command_line.iter().map(Into::into).collect());
        command.env_clear();
        command.cwd(self.0.path());
        command.env("HOME", self.0.path());
        command.env("PATH", std::env::var_os("PATH").unwrap_or_default());
        for (name, value) in [("TERM", "xterm-256color"), ("LANG", "C.UTF-8")].iter().chain(variables) {
            command.env(name, value);
        }
        let pty = native_pty_system().openpty(PtySize::default()).unwrap();
        let child = pty.slave.spawn_command(command).unwrap();
        // portable-pty's writer sends an end of file when dropped, which a lost connection would not, so write to a
        // duplicate of the descriptor instead.
        // SAFETY: `pty.master` keeps the descriptor open until it has been duplicated.
        let master = unsafe { BorrowedFd::borrow_raw(pty.master.as_raw_fd().unwrap()) };
        let line = Some(PtyMaster { file: master.try_clone_to_owned().unwrap().into(), master: pty.master });
        let parser = vt100::Parser::new(24.try_into().unwrap(), 80.try_into().unwrap(), 0);
        PtySession { child, pty: line, parser, received: Vec::new() }
    }
}

/// The test's end of the pseudo-terminal.
struct PtyMaster {
    master: Box<dyn MasterPty + Send>,
    file: File,
}

/// A running program, and an emulated terminal that shows its output.
pub struct PtySession {
    child: Box<dyn Child + Send + Sync>,
    /// None after a hang-up.
    pty: Option<PtyMaster>,
    parser: vt100::Parser,
    /// Every byte that the program has written.
    pub received: Vec<u8>,
}

impl PtySession {
    /// Reads the output that is available, waiting up to [`POLL_INTERVAL`] for some. Returns the number of bytes.
    fn read_output(&mut self) -> usize {
        let Some(line) = &mut self.pty else {
            std::thread::sleep(POLL_INTERVAL);
            return 0;
        };
        let mut watched = [rustix::event::PollFd::new(&line.file, rustix::event::PollFlags::IN)];
        if rustix::event::poll(&mut watched, Some(&POLL_INTERVAL.try_into().unwrap())) != Ok(1) {
            return 0;
        }
        let mut bytes = [0; 1 << 14];
        let count = line.file.read(&mut bytes).unwrap_or(0);
        self.parser.process(&bytes[..count]);
        self.received.extend(&bytes[..count]);
        count
    }

    pub fn screen(&self) -> &vt100::Screen {
        self.parser.screen()
    }

    #[track_caller]
    pub fn wait_until(&mut self, what: &str, mut holds: impl FnMut(&mut Self) -> bool) -> &mut Self {
        let deadline = Instant::now() + TIMEOUT;
        while !holds(self) {
            assert!(Instant::now() < deadline, "waited in vain for {what}:\n{}", self.screen().contents());
            self.read_output();
        }
        self
    }

    #[track_caller]
    pub fn sees(&mut self, text: &str) -> &mut Self {
        self.wait_until(text, |session| session.screen().contents().contains(text))
    }

    /// Types keys. After a lone [`ESC`], wait with [`Self::sees`], or the next key will be read as Alt plus that key.
    pub fn send(&mut self, keys: &str) -> &mut Self {
        self.pty.as_mut().unwrap().file.write_all(keys.as_bytes()).unwrap();
        self
    }

    /// The number of bytes that come within this time.
    pub fn bytes_within(&mut self, time: Duration) -> usize {
        let deadline = Instant::now() + time;
        std::iter::from_fn(|| (Instant::now() < deadline).then(|| self.read_output())).sum()
    }

    pub fn wait_for_silence(&mut self) -> &mut Self {
        self.wait_until("silence", |session| session.bytes_within(Duration::from_millis(400)) == 0)
    }

    pub fn resize(&mut self, cols: u16, rows: u16) -> &mut Self {
        self.parser.screen_mut().set_size(rows.try_into().unwrap(), cols.try_into().unwrap());
        self.pty.as_ref().unwrap().master.resize(PtySize { rows, cols, ..PtySize::default() }).unwrap();
        self
    }

    pub fn id(&self) -> u32 {
        self.child.process_id().unwrap()
    }

    pub fn signal(&mut self, signal: Signal) -> &mut Self {
        kill_process(Pid::from_raw(self.id() as i32).unwrap(), signal).unwrap();
        self
    }

    /// Closes the terminal, as a dropped connection does.
    pub fn hang_up(&mut self) -> &mut Self {
        self.pty = None;
        self
    }

    #[track_caller]
    pub fn wait_for_exit(&mut self) -> ExitStatus {
        self.wait_until("the exit", |session| session.child.try_wait().unwrap().is_some());
        while self.read_output() > 0 {}
        self.child.wait().unwrap()
    }

    /// Whether the terminal is as a shell expects it.
    pub fn is_restored(&self) -> bool {
        let (screen, master) = (self.screen(), &self.pty.as_ref().unwrap().master);
        let fresh = native_pty_system().openpty(PtySize::default()).unwrap().master.get_termios().unwrap();
        master.get_termios().unwrap().local_flags == fresh.local_flags
            && !(screen.alternate_screen() || screen.hide_cursor() || screen.bracketed_paste())
            && screen.mouse_protocol_mode() == vt100::MouseProtocolMode::None
    }
}

impl Drop for PtySession {
    fn drop(&mut self) {
        if let Ok(None) = self.child.try_wait() {
            self.signal(Signal::KILL).child.wait().ok();
        }
    }
}
