//! Opens output files, and refuses one that is also an input or another output.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use color_eyre::Result;
use color_eyre::eyre::WrapErr;

use super::console::UsageError;
use super::deck::is_standard_stream;
use crate::netlist::SourceFiles;

/// The [`Destination::name`] of standard output.
pub(super) const STANDARD_OUTPUT: &str = "standard output";

/// A regular file's device and inode, which are the same through any link or spelling of its path.
/// None for a device or a pipe, which has no contents to overwrite.
fn identity(metadata: io::Result<std::fs::Metadata>) -> Option<(u64, u64)> {
    metadata.ok().filter(|metadata| metadata.is_file()).map(|metadata| (metadata.dev(), metadata.ino()))
}

fn duplicate(stream: impl AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

/// The files that a command has read and opened, each by its [`identity`].
pub(super) struct Destinations {
    inputs: Vec<(u64, u64)>,
    outputs: Vec<(u64, u64)>,
    standard_output_is_taken: bool,
}

/// An open output. Its old contents stay until [`Self::start`], so that they survive if the command is refused.
pub(super) struct Destination {
    /// For messages.
    pub name: String,
    file: File,
    is_standard_output: bool,
}

impl Destinations {
    pub fn new(sources: &SourceFiles) -> Self {
        let piped_deck = identity(duplicate(io::stdin()).and_then(|file| file.metadata()));
        let inputs = sources.paths().filter_map(|path| identity(path.metadata())).chain(piped_deck).collect();
        Self { inputs, outputs: Vec::new(), standard_output_is_taken: false }
    }

    /// The device and inode of each file that has been opened for an output.
    pub fn opened(&self) -> &[(u64, u64)] {
        &self.outputs
    }

    /// `-` is standard output.
    pub fn open(&mut self, path: &Path) -> Result<Destination> {
        let is_standard_output = is_standard_stream(path);
        let name = if is_standard_output { STANDARD_OUTPUT.into() } else { path.display().to_string() };
        let existing =
            if is_standard_output { duplicate(io::stdout()).and_then(|it| it.metadata()) } else { path.metadata() };
        if identity(existing).is_some_and(|file| self.inputs.contains(&file)) {
            let message = format!("{name} is the deck or a file that it includes, and would be overwritten");
            return Err(UsageError::report(message, "name another file for the output"));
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
            return Err(UsageError::report(format!("two outputs would go to {name}"), "give each a file of its own"));
        }
        self.outputs.extend(identity);
        self.standard_output_is_taken |= is_standard_output;
        Ok(Destination { name, file, is_standard_output })
    }
}

impl Destination {
    /// Whether it is a regular file that we opened. The shell decides whether redirected standard output is emptied.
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

    /// Like [`Self::start`], for a rawfile, whose writer seeks back to fill in the number of points.
    pub fn start_seekable(&self) -> Result<SeekableOutput> {
        let mut file = self.start()?;
        if !self.is_standard_output && file.rewind().is_ok() {
            return Ok(SeekableOutput { file, stream: None });
        }
        let spool = tempfile::tempfile().wrap_err_with(|| format!("cannot make a temporary file for {}", self.name))?;
        Ok(SeekableOutput { file: spool, stream: Some(file) })
    }
}

/// An output that can seek. For a pipe, the bytes go to a temporary file, and `flush` sends them on.
pub(super) struct SeekableOutput {
    file: File,
    /// The pipe, if `file` is a temporary one.
    stream: Option<File>,
}

impl Write for SeekableOutput {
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

impl Seek for SeekableOutput {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}
