//! Files to write to. None of them may be a file that was read, or another of them.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use color_eyre::Result;
use color_eyre::eyre::WrapErr;

use super::console::BadCall;
use super::deck::is_standard_stream;
use crate::netlist::Sources;

/// Sees through links and other spellings of a path. Devices and pipes have none, since they hold nothing to lose.
fn identity(metadata: io::Result<std::fs::Metadata>) -> Option<(u64, u64)> {
    metadata.ok().filter(|metadata| metadata.is_file()).map(|metadata| (metadata.dev(), metadata.ino()))
}

fn duplicate(stream: impl AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

pub(super) struct Destinations {
    inputs: Vec<(u64, u64)>,
    outputs: Vec<(u64, u64)>,
    standard_output_is_taken: bool,
}

/// An open output that still has its old contents, so that a call refused later loses nothing.
pub(super) struct Destination {
    pub name: String,
    file: File,
    is_standard_output: bool,
}

impl Destinations {
    pub fn new(sources: &Sources) -> Self {
        let piped_deck = identity(duplicate(io::stdin()).and_then(|file| file.metadata()));
        let inputs = sources.paths().filter_map(|path| identity(path.metadata())).chain(piped_deck).collect();
        Self { inputs, outputs: Vec::new(), standard_output_is_taken: false }
    }

    /// `-` is standard output.
    pub fn open(&mut self, path: &Path) -> Result<Destination> {
        let is_standard_output = is_standard_stream(path);
        let name = if is_standard_output { "standard output".into() } else { path.display().to_string() };
        let existing =
            if is_standard_output { duplicate(io::stdout()).and_then(|it| it.metadata()) } else { path.metadata() };
        if identity(existing).is_some_and(|file| self.inputs.contains(&file)) {
            let message = format!("{name} is the deck or a file that it includes, and would be overwritten");
            return Err(BadCall::report(message, "name another file for the output"));
        }
        let file = match is_standard_output {
            true => duplicate(io::stdout()),
            false => File::options().write(true).create(true).truncate(false).open(path),
        };
        let file = file.wrap_err_with(|| format!("cannot write to {name}"))?;
        let identity = identity(file.metadata());
        if identity.is_some_and(|file| self.outputs.contains(&file))
            || (is_standard_output && self.standard_output_is_taken)
        {
            return Err(BadCall::report(format!("two outputs would go to {name}"), "give each a file of its own"));
        }
        self.outputs.extend(identity);
        self.standard_output_is_taken |= is_standard_output;
        Ok(Destination { name, file, is_standard_output })
    }
}

impl Destination {
    fn is_own_file(&self) -> bool {
        !self.is_standard_output && identity(self.file.metadata()).is_some()
    }

    /// Empties the file, and gives a handle on it. All handles share one position.
    pub fn start(&self) -> Result<File> {
        let emptied = if self.is_own_file() { self.file.set_len(0) } else { Ok(()) };
        emptied.and_then(|()| self.handle()).wrap_err_with(|| format!("cannot write to {}", self.name))
    }

    /// A handle that leaves the contents as they are.
    pub fn handle(&self) -> io::Result<File> {
        self.file.try_clone()
    }

    /// For a format that goes back to patch its headers.
    pub fn start_seekable(&self) -> Result<Seekable> {
        let mut file = self.start()?;
        if !self.is_standard_output && file.rewind().is_ok() {
            return Ok(Seekable { file, stream: None });
        }
        let spool = tempfile::tempfile().wrap_err_with(|| format!("cannot make a temporary file for {}", self.name))?;
        Ok(Seekable { file: spool, stream: Some(file) })
    }
}

/// A file, or a temporary one that stands in for a pipe and is sent down it by `flush`.
pub(super) struct Seekable {
    file: File,
    stream: Option<File>,
}

impl Write for Seekable {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        let Some(stream) = &mut self.stream else { return Ok(()) };
        self.file.rewind()?;
        io::copy(&mut self.file, stream)?;
        self.file.set_len(0)?;
        self.file.rewind()
    }
}

impl Seek for Seekable {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}
