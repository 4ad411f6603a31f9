//! The text of the open deck, and how it stands to its file.

use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::history::History;
use super::{Example, Text, write_atomically};
use crate::disk::DiskLoader;
use crate::netlist::{Loader, TextFormat, decode};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    File(PathBuf),
    /// An example, or what came through a pipe. It has only a name to suggest for saving.
    Unsaved(String),
}

impl Origin {
    /// Includes are found relative to this.
    pub fn path(&self) -> &Path {
        match self {
            Self::File(path) => path,
            Self::Unsaved(name) => Path::new(name),
        }
    }

    pub fn name(&self) -> String {
        self.path().file_name().unwrap_or_default().to_string_lossy().into_owned()
    }
}

/// Differs once a file has been written or replaced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    modified: SystemTime,
    length: u64,
    inode: u64,
}

impl Stamp {
    pub fn of(path: &Path) -> Option<Self> {
        let file = std::fs::metadata(path).ok()?;
        Some(Self { modified: file.modified().ok()?, length: file.len(), inode: file.ino() })
    }
}

pub struct Document {
    pub origin: Origin,
    /// Of the file when it was last read or written.
    pub stamp: Option<Stamp>,
    text: Text,
    format: TextFormat,
    saved: Arc<String>,
    modified: bool,
    history: History,
}

impl Document {
    pub fn from_bytes(origin: Origin, bytes: &[u8]) -> Self {
        let (content, format) = decode(bytes);
        let text = Text::new(content);
        let saved = Arc::clone(text.content());
        Self { origin, stamp: None, text, format, saved, modified: false, history: History::default() }
    }

    pub fn example(example: Example) -> Self {
        Self::from_bytes(Origin::Unsaved(example.name.to_owned()), example.text.as_bytes())
    }

    pub fn read(path: &Path) -> Result<Self, String> {
        let stamp = Stamp::of(path);
        let bytes = DiskLoader.read(path).map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        Ok(Self { stamp, ..Self::from_bytes(Origin::File(path.to_owned()), &bytes) })
    }

    pub fn text(&self) -> &Text {
        &self.text
    }

    pub fn is_modified(&self) -> bool {
        self.modified
    }

    /// The file's stamp, if something else has written it. A file that is gone has nothing to lose.
    pub fn change_on_disk(&self) -> Option<Stamp> {
        let Origin::File(path) = &self.origin else { return None };
        Stamp::of(path).filter(|&now| Some(now) != self.stamp)
    }

    /// Whether a fresh reading of the file holds what was last read or saved.
    pub fn was_saved_as(&self, fresh: &Self) -> bool {
        self.saved == fresh.saved
    }

    /// One step of undo, or part of one if `typed`.
    pub fn edit(&mut self, content: String, typed: bool) {
        if content != **self.text.content() {
            self.history.record(self.text.content(), &content, typed);
            self.set(content);
        }
    }

    /// Replaces byte ranges that do not overlap, as one step of undo.
    pub fn replace(&mut self, mut edits: Vec<(Range<usize>, String)>) {
        edits.sort_by_key(|(range, _)| range.start);
        let (old, mut new, mut copied) = (self.text.content(), String::new(), 0);
        for (range, replacement) in edits {
            new.extend([&old[copied..range.start], &replacement]);
            copied = range.end;
        }
        self.edit(new + &old[copied..], false);
    }

    fn set(&mut self, content: String) {
        self.modified = content != *self.saved;
        self.text = Text::new(content);
    }

    /// Undoes or redoes a step. Returns the offset at which the cursor belongs.
    pub fn travel(&mut self, back: bool) -> Option<usize> {
        let mut content = String::clone(self.text.content());
        let cursor = self.history.travel(&mut content, back)?;
        self.set(content);
        Some(cursor)
    }

    /// Takes on a fresh reading of the file. Undo brings back what was here.
    pub fn reload(&mut self, fresh: Self) {
        let mut history = std::mem::take(&mut self.history);
        if self.text.content() != fresh.text.content() {
            history.record(self.text.content(), fresh.text.content(), false);
        }
        *self = Self { history, ..fresh };
    }

    /// Writes in the encoding and with the line ends that the deck came in.
    pub fn save(&mut self, path: &Path) -> Result<(), String> {
        let failed = |cause: String| format!("cannot save {}: {cause}", path.display());
        let bytes = self.format.encode(self.text.content()).map_err(|error| {
            failed([Some(error.message), error.hint].into_iter().flatten().collect::<Vec<_>>().join(": "))
        })?;
        write_atomically(path, &bytes).map_err(|error| failed(error.to_string()))?;
        self.origin = Origin::File(path.to_owned());
        self.stamp = Stamp::of(path);
        self.saved = Arc::clone(self.text.content());
        self.modified = false;
        self.history.seal();
        Ok(())
    }
}
