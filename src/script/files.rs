//! How a script's files reach the disk, or do not.

use std::io::{self, Write};

/// The most names that [`WithheldFiles`] remembers.
const MOST_NAMES: usize = 12;

/// Decides what becomes of the files that a script writes.
pub trait ScriptFiles {
    /// Opens a file by the name that the script gave. None if it is not to be written, which is no error.
    fn open(&mut self, name: &str, appends: bool) -> io::Result<Option<Box<dyn Write>>>;
}

/// Writes nothing, and remembers what was asked for.
#[derive(Clone, Debug, Default)]
pub struct WithheldFiles {
    names: Vec<String>,
    has_more: bool,
}

impl WithheldFiles {
    /// The names, for a message. None if the script asked for no file.
    pub fn list(&self) -> Option<String> {
        (!self.names.is_empty()).then(|| self.names.join(", ") + if self.has_more { " and others" } else { "" })
    }
}

impl ScriptFiles for WithheldFiles {
    fn open(&mut self, name: &str, _appends: bool) -> io::Result<Option<Box<dyn Write>>> {
        match self.names.iter().any(|known| known == name) {
            true => {}
            false if self.names.len() == MOST_NAMES => self.has_more = true,
            false => self.names.push(name.to_owned()),
        }
        Ok(None)
    }
}
