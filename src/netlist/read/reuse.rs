//! Keeps what each `.include` or `.lib` card of a deck gave, so that a library is read once while the deck is edited.
//!
//! Spans hold file numbers, which go by the order of loading. So a card's result is reused only where the same files
//! were loaded before it.

use std::mem::take;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{OutlineItem, OutlineReader};
use crate::netlist::text::SourceFile;
use crate::netlist::{Diagnostic, FileId, Result, Span};

/// Everything that one card added to the outline.
#[derive(Debug)]
pub struct IncludedText {
    /// The card as written.
    card: String,
    /// All the included files once the card was read, and how many of them were there before it.
    files: Vec<Arc<SourceFile>>,
    files_before: usize,
    items: Vec<OutlineItem>,
    globals: FxHashSet<String>,
    data_files: FxHashMap<Span, Result<FileId>>,
    warnings: Vec<Diagnostic>,
    /// The number of includes that it followed.
    includes: usize,
}

impl OutlineReader<'_> {
    /// Calls `read` to follow the include `card`, unless an earlier reading has the result.
    pub(super) fn read_or_reuse(&mut self, card: &str, read: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if self.including.len() > 1 || !self.open.is_empty() {
            return read(self);
        }
        let loaded = self.sources.included();
        let follows_same_files = |known: &IncludedText| {
            known.files[..known.files_before].iter().map(|file| &file.path).eq(loaded.iter().map(|file| &file.path))
        };
        match self.earlier.iter().find(|known| known.card == card && follows_same_files(known)) {
            Some(known) => {
                self.reuse(known);
                Ok(())
            }
            None => self.record(card, read),
        }
    }

    fn reuse(&mut self, known: &Arc<IncludedText>) {
        self.sources.extend(&known.files[known.files_before..]);
        self.outline.items.extend_from_slice(&known.items);
        self.outline.globals.extend(known.globals.iter().cloned());
        self.outline.data_files.extend(known.data_files.clone());
        known.warnings.iter().for_each(|warning| self.report.add(warning.clone()));
        self.includes += known.includes;
        self.outline.included.push(Arc::clone(known));
    }

    fn record(&mut self, card: &str, read: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let (files_before, items, includes) = (self.sources.included().len(), self.outline.items.len(), self.includes);
        let (missing, reported) = (self.outline.missing_libraries.len(), self.report.count());
        let (globals, data_files) = (take(&mut self.outline.globals), take(&mut self.outline.data_files));
        let outcome = read(self);

        // A missing file may appear by the next reading, and a span in the deck itself may move.
        let warnings = self.report.since(reported);
        let is_lasting = outcome.is_ok()
            && self.open.is_empty()
            && !self.report.has_errors()
            && self.outline.missing_libraries.len() == missing
            && self.outline.data_files.values().all(|file| file.is_ok())
            && warnings.iter().all(|warning| warning.span.is_some_and(|span| span.file != FileId(0)));
        if is_lasting {
            self.outline.included.push(Arc::new(IncludedText {
                card: card.to_owned(),
                files: self.sources.included().to_vec(),
                files_before,
                items: self.outline.items[items..].to_vec(),
                globals: self.outline.globals.clone(),
                data_files: self.outline.data_files.clone(),
                warnings,
                includes: self.includes - includes,
            }));
        }
        self.outline.globals.extend(globals);
        self.outline.data_files.extend(data_files);
        outcome
    }
}
