//! The open deck's text, with its undo history and its relation to the file on disk.

use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::history::UndoHistory;
use super::{Example, IndexedText, write_atomically};
use crate::disk::DiskLoader;
use crate::netlist::{Loader, TextFormat, decode};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DeckOrigin {
    File(PathBuf),
    /// An example, or text from a pipe. It has no file, only a name to suggest when saving.
    Unsaved(String),
}

impl DeckOrigin {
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

/// A file's metadata, compared to detect that it has been written or replaced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileStamp {
    modified: SystemTime,
    length: u64,
    inode: u64,
}

impl FileStamp {
    pub fn of(path: &Path) -> Option<Self> {
        let file = std::fs::metadata(path).ok()?;
        Some(Self { modified: file.modified().ok()?, length: file.len(), inode: file.ino() })
    }
}

pub struct Document {
    pub origin: DeckOrigin,
    /// The file's stamp when it was last read or written.
    pub stamp: Option<FileStamp>,
    text: IndexedText,
    /// The encoding and line ends that the text was read in.
    format: TextFormat,
    /// The text as last read or saved.
    saved: Arc<String>,
    /// Whether `text` differs from `saved`.
    modified: bool,
    history: UndoHistory,
}

impl Document {
    pub fn from_bytes(origin: DeckOrigin, bytes: &[u8]) -> Self {
        let (content, format) = decode(bytes);
        let text = IndexedText::new(content);
        let saved = Arc::clone(text.content());
        Self { origin, stamp: None, text, format, saved, modified: false, history: UndoHistory::default() }
    }

    pub fn example(example: Example) -> Self {
        Self::from_bytes(DeckOrigin::Unsaved(example.name.to_owned()), example.text.as_bytes())
    }

    pub fn read(path: &Path) -> Result<Self, String> {
        let stamp = FileStamp::of(path);
        let bytes = DiskLoader.read(path).map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        Ok(Self { stamp, ..Self::from_bytes(DeckOrigin::File(path.to_owned()), &bytes) })
    }

    pub fn text(&self) -> &IndexedText {
        &self.text
    }

    pub fn is_modified(&self) -> bool {
        self.modified
    }

    /// The file's new stamp, if another program has written it. A deleted file counts as unchanged, since saving would
    /// overwrite nothing.
    pub fn change_on_disk(&self) -> Option<FileStamp> {
        let DeckOrigin::File(path) = &self.origin else { return None };
        FileStamp::of(path).filter(|&now| Some(now) != self.stamp)
    }

    /// Whether `fresh`, just read from the file, has the text that this document last read or saved.
    pub fn was_saved_as(&self, fresh: &Self) -> bool {
        self.saved == fresh.saved
    }

    /// Replaces the whole text, as one undo step. A `typed` change may be merged with the keystrokes before it.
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
        self.text = IndexedText::new(content);
    }

    /// Undoes or redoes one step. Returns the byte offset for the cursor, or None if there is no step.
    pub fn undo_or_redo(&mut self, undo: bool) -> Option<usize> {
        let mut content = String::clone(self.text.content());
        let cursor = self.history.undo_or_redo(&mut content, undo)?;
        self.set(content);
        Some(cursor)
    }

    /// Replaces this document with one just read from its file. Undo brings back the old text.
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
        self.origin = DeckOrigin::File(path.to_owned());
        self.stamp = FileStamp::of(path);
        self.saved = Arc::clone(self.text.content());
        self.modified = false;
        self.history.end_step();
        Ok(())
    }
}
