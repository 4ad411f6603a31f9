//! Unsaved edits and tuned values, kept on disk so that they outlive the process.
//!
//! Each workbench has a `NAME.json` while it has any, and holds a lock on `NAME.lock` beside it. The system
//! drops the lock however the process ends, so a record that can be locked is an orphan.

use std::collections::BTreeMap;
use std::fs::{self, DirBuilder, File};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::{Document, Origin, write_atomically};
use crate::tui::worker::{Waker, Worker};

const FORMAT_VERSION: u32 = 1;

/// Values that have not been written into the netlist, by their elements' names.
pub type Tuned = BTreeMap<String, f64>;

#[derive(Serialize, Deserialize)]
struct Record {
    version: u32,
    /// An absolute path, or the bare name of a deck that has no file.
    deck: String,
    /// None if it is the file's.
    text: Option<String>,
    #[serde(default)]
    tuned: Tuned,
}

fn identity(origin: &Origin) -> String {
    match origin {
        Origin::File(path) => fs::canonicalize(path).as_ref().unwrap_or(path).to_string_lossy().into_owned(),
        Origin::Unsaved(name) => name.clone(),
    }
}

/// The lock that goes with a record.
struct Claim {
    record: PathBuf,
    _lock: File,
}

impl Claim {
    fn take(record: PathBuf) -> io::Result<Self> {
        let lock = File::create(record.with_extension("lock"))?;
        // On a file system without locks, offering too much is the lesser harm.
        match lock.try_lock() {
            Err(fs::TryLockError::WouldBlock) => Err(io::ErrorKind::WouldBlock.into()),
            _ => Ok(Self { record, _lock: lock }),
        }
    }

    fn delete(self) {
        fs::remove_file(&self.record).ok();
        fs::remove_file(self.record.with_extension("lock")).ok();
    }
}

/// Edits that a workbench left behind. Dropping it leaves them for another time.
pub struct Orphan {
    pub origin: Origin,
    pub text: Option<String>,
    pub tuned: Tuned,
    pub written: SystemTime,
    claim: Claim,
}

impl Orphan {
    /// A record of another format version is not ours to touch.
    fn read(path: PathBuf, wanted: Option<&str>) -> Option<Self> {
        let record: Record = serde_json::from_slice(&fs::read(&path).ok()?).ok()?;
        if record.version != FORMAT_VERSION || wanted.is_some_and(|deck| deck != record.deck) {
            return None;
        }
        let has_file = Path::new(&record.deck).is_absolute();
        let origin = if has_file { Origin::File(record.deck.into()) } else { Origin::Unsaved(record.deck) };
        let written = fs::metadata(&path).ok()?.modified().ok()?;
        Some(Self { origin, text: record.text, tuned: record.tuned, written, claim: Claim::take(path).ok()? })
    }

    pub fn delete(self) {
        self.claim.delete();
    }
}

/// A deck's identity, its text and its tuned values.
type Edits = (String, Option<Arc<String>>, Tuned);

/// Writes are numbered, so that a slow one cannot undo a later one.
struct Store {
    folder: PathBuf,
    claim: Option<Claim>,
    written: u64,
}

impl Store {
    fn write(&mut self, number: u64, edits: Option<&Edits>) -> io::Result<()> {
        if number <= self.written {
            return Ok(());
        }
        match edits {
            Some((deck, text, tuned)) => {
                let text = text.as_deref().cloned();
                let record = Record { version: FORMAT_VERSION, deck: deck.clone(), text, tuned: tuned.clone() };
                write_atomically(self.path()?, &serde_json::to_vec(&record)?)?;
            }
            None => self.claim.take().into_iter().for_each(Claim::delete),
        }
        self.written = number;
        Ok(())
    }

    fn path(&mut self) -> io::Result<&Path> {
        let claim = match self.claim.take() {
            Some(claim) => claim,
            None => {
                DirBuilder::new().recursive(true).mode(0o700).create(&self.folder)?;
                Claim::take(self.folder.join(format!("{}-{:08x}.json", std::process::id(), fastrand::u32(..))))?
            }
        };
        Ok(&self.claim.insert(claim).record)
    }
}

/// Dropping it, as a panic does, writes whatever is still to be written.
pub struct Recovery {
    folder: PathBuf,
    store: Arc<Mutex<Store>>,
    number: u64,
    edits: Option<Edits>,
    writer: Worker<String>,
    /// Its writes are no reason to draw.
    silent: Waker,
}

impl Recovery {
    pub fn new(state_folder: &Path) -> Self {
        let folder = state_folder.join("recovery");
        let store = Arc::new(Mutex::new(Store { folder: folder.clone(), claim: None, written: 0 }));
        Self { folder, store, number: 0, edits: None, writer: Worker::default(), silent: Waker::new(|| ()) }
    }

    /// The newest edits left for this deck, or for any.
    pub fn orphan(&self, of: Option<&Origin>) -> Option<Orphan> {
        let wanted = of.map(identity);
        let paths = fs::read_dir(&self.folder).ok()?.flatten().map(|entry| entry.path());
        let records = paths.filter(|path| path.extension().is_some_and(|extension| extension == "json"));
        records.filter_map(|path| Orphan::read(path, wanted.as_deref())).max_by_key(|orphan| orphan.written)
    }

    /// Brings the record in line with the document, in the background.
    pub fn keep(&mut self, document: &Document, tuned: Tuned) {
        if !document.is_modified() && tuned.is_empty() {
            return self.clear();
        }
        let is_only_here = document.is_modified() || matches!(document.origin, Origin::Unsaved(_));
        let edits = (identity(&document.origin), is_only_here.then(|| Arc::clone(document.text().content())), tuned);
        self.edits = Some(edits.clone());
        self.number += 1;
        let (store, number) = (Arc::clone(&self.store), self.number);
        self.writer.start(&self.silent, move |job| {
            if let Err(error) = store.lock().unwrap_or_else(PoisonError::into_inner).write(number, Some(&edits)) {
                job.send(error.to_string());
            }
        });
    }

    pub fn clear(&mut self) {
        if self.edits.take().is_some() {
            self.number += 1;
            self.flush().ok();
        }
    }

    pub fn flush(&self) -> io::Result<()> {
        self.store.lock().unwrap_or_else(PoisonError::into_inner).write(self.number, self.edits.as_ref())
    }

    pub fn take_failure(&mut self) -> Option<String> {
        let cause = self.writer.messages().pop()?;
        Some(format!("cannot keep a copy of unsaved edits in {}: {cause}", self.folder.display()))
    }
}

impl Drop for Recovery {
    fn drop(&mut self) {
        self.flush().ok();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tui::deck::NEW_DECK;

    #[test]
    fn edits_are_offered_only_once_their_workbench_is_gone() {
        let folder = tempfile::tempdir().unwrap();
        let (mut first, second) = (Recovery::new(folder.path()), Recovery::new(folder.path()));
        let mut document = Document::example(NEW_DECK);
        document.edit("edited".to_owned(), false);
        first.keep(&document, Tuned::new());
        first.flush().unwrap();
        assert!(second.orphan(None).is_none());
        let silent = first.silent.clone();
        drop(first);
        while silent.is_busy() {
            std::thread::yield_now();
        }
        assert!(second.orphan(Some(&Origin::Unsaved("other.cir".to_owned()))).is_none());
        let orphan = second.orphan(Some(&document.origin)).unwrap();
        assert_eq!(orphan.text.as_deref(), Some("edited"));
        orphan.delete();
        assert_eq!(fs::read_dir(&second.folder).unwrap().count(), 0);
    }

    #[test]
    fn only_the_known_format_version_is_read() {
        let folder = tempfile::tempdir().unwrap();
        let recovery = Recovery::new(folder.path());
        fs::create_dir(&recovery.folder).unwrap();
        for (version, offered) in [(2, None), (1, Some(Origin::File("/decks/a.cir".into())))] {
            let record = format!(r#"{{"version": {version}, "deck": "/decks/a.cir", "text": "t"}}"#);
            fs::write(recovery.folder.join("1.json"), record).unwrap();
            assert_eq!(recovery.orphan(None).map(|orphan| orphan.origin), offered);
        }
    }
}
