//! The decoded text of a deck and of the files that it includes.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use crate::netlist::{FileId, Span};

#[derive(Debug, Default)]
pub struct Sources {
    files: Vec<File>,
}

#[derive(Debug)]
struct File {
    path: PathBuf,
    text: Arc<String>,
    line_starts: OnceLock<Vec<u32>>,
}

/// Both count from 1, the column in characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location {
    pub line: usize,
    pub column: usize,
}

impl Sources {
    pub(in crate::netlist) fn add(&mut self, path: PathBuf, text: String) -> FileId {
        self.files.push(File { path, text: Arc::new(text), line_starts: OnceLock::new() });
        FileId(self.files.len() as u32 - 1)
    }

    /// A handle that outlives the adding of more files.
    pub(in crate::netlist) fn shared_text(&self, file: FileId) -> Arc<String> {
        self.files[file.0 as usize].text.clone()
    }

    pub fn path(&self, file: FileId) -> &Path {
        &self.files[file.0 as usize].path
    }

    /// The deck's, then those of the files that it includes.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|file| file.path.as_path())
    }

    /// The whole of a file.
    pub(in crate::netlist) fn extent(&self, file: FileId) -> Span {
        Span { file, start: 0, end: self.text(file).len() as u32 }
    }

    pub fn text(&self, file: FileId) -> &str {
        &self.files[file.0 as usize].text
    }

    /// Where the span starts.
    pub fn locate(&self, span: Span) -> Location {
        let File { text, line_starts, .. } = &self.files[span.file.0 as usize];
        let starts = line_starts
            .get_or_init(|| [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at as u32 + 1)).collect());
        let line = starts.partition_point(|&start| start <= span.start);
        let before = text.get(starts[line - 1] as usize..span.start as usize).unwrap_or_default();
        Location { line, column: before.chars().count() + 1 }
    }
}
