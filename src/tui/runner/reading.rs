//! Reads the deck after each edit, and its included files only when they have changed.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use crate::device::DEVICES;
use crate::disk::SearchingLoader;
use crate::netlist::{Deck, FileId};
use crate::tui::deck::FileStamp;

/// The included files, with their stamps when they were read.
pub type IncludeStamps = Vec<(PathBuf, Option<FileStamp>)>;

type Reading = (Arc<Deck>, IncludeStamps);

pub fn any_changed(includes: &IncludeStamps) -> bool {
    includes.iter().any(|(path, stamp)| FileStamp::of(path) != *stamp)
}

/// Remembers the last reading. Its clones share that, so that even a job which typing has cancelled serves the next.
#[derive(Clone, Default)]
pub struct DeckReader(Arc<Mutex<Option<Reading>>>);

impl DeckReader {
    pub fn read(&self, path: &Path, text: String, library_path: &[PathBuf]) -> Reading {
        let last = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let earlier = last().clone();
        let earlier =
            earlier.filter(|(deck, read)| deck.sources().path(FileId::default()) == path && !any_changed(read));
        let (deck, known) = match earlier {
            Some((deck, stamps)) => (Arc::new(deck.edited(text, &SearchingLoader(library_path))), stamps),
            None => (Arc::new(Deck::from_text(path, text, &SearchingLoader(library_path), DEVICES)), Vec::new()),
        };
        // A reused file keeps its old stamp, so that a change made just now is still noticed.
        let stamped = |path: &Path| {
            let reused = known.iter().find(|(other, _)| other.as_os_str() == path.as_os_str());
            reused.cloned().unwrap_or_else(|| (path.to_owned(), FileStamp::of(path)))
        };
        let stamps: IncludeStamps = deck.sources().paths().skip(1).map(stamped).collect();
        // Without includes there is nothing to reuse, and the deck may be huge.
        *last() = (!stamps.is_empty()).then(|| (Arc::clone(&deck), stamps.clone()));
        (deck, stamps)
    }
}
