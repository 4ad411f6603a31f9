//! The decoded text of a deck and of the files that it includes.

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, OnceLock};

use crate::netlist::{FileId, Span};

/// The files of a deck, indexed by [`FileId`].
#[derive(Debug, Default)]
pub struct SourceFiles {
    files: Vec<Arc<SourceFile>>,
}

#[derive(Debug)]
pub struct SourceFile {
    pub path: PathBuf,
    text: Arc<String>,
    /// The byte offset of each line, computed when a span is first located.
    line_starts: OnceLock<Vec<u32>>,
}

/// A line and a column. Both count from 1, the column in characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location {
    pub line: usize,
    pub column: usize,
}

impl SourceFiles {
    pub(in crate::netlist) fn add(&mut self, path: PathBuf, text: String) -> FileId {
        self.files.push(Arc::new(SourceFile { path, text: Arc::new(text), line_starts: OnceLock::new() }));
        FileId(self.files.len() as u32 - 1)
    }

    fn file(&self, file: FileId) -> &SourceFile {
        static BUILT_IN: LazyLock<SourceFile> = LazyLock::new(|| SourceFile {
            path: "<built-in parts>".into(),
            text: Arc::new(include_str!("../read/built_in.lib").to_owned()),
            line_starts: OnceLock::new(),
        });
        if file == FileId::BUILT_IN { &BUILT_IN } else { &self.files[file.0 as usize] }
    }

    /// All but the deck itself.
    pub(in crate::netlist) fn included(&self) -> &[Arc<SourceFile>] {
        &self.files[1..]
    }

    /// Adds files that an earlier reading decoded.
    pub(in crate::netlist) fn extend(&mut self, files: &[Arc<SourceFile>]) {
        self.files.extend_from_slice(files);
    }

    /// The file's text without a borrow of `self`, so that more files can be added while it is read.
    pub(in crate::netlist) fn shared_text(&self, file: FileId) -> Arc<String> {
        self.file(file).text.clone()
    }

    pub fn path(&self, file: FileId) -> &Path {
        &self.file(file).path
    }

    /// The deck's path, then those of the files that it includes.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|file| file.path.as_path())
    }

    /// The span of a whole file.
    pub(in crate::netlist) fn extent(&self, file: FileId) -> Span {
        Span { file, start: 0, end: self.text(file).len() as u32 }
    }

    pub fn text(&self, file: FileId) -> &str {
        &self.file(file).text
    }

    /// The line and column at which the span starts.
    pub fn locate(&self, span: Span) -> Location {
        let SourceFile { text, line_starts, .. } = self.file(span.file);
        let starts = line_starts
            .get_or_init(|| [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at as u32 + 1)).collect());
        let line = starts.partition_point(|&start| start <= span.start);
        let before = text.get(starts[line - 1] as usize..span.start as usize).unwrap_or_default();
        Location { line, column: before.chars().count() + 1 }
    }
}
