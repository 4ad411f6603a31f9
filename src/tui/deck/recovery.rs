//! Crash recovery: unsaved edits and tuned values are copied to disk, so that they outlive the process.
//!
//! A workbench with unsaved work keeps it in a record, `NAME.json`, and holds a lock on `NAME.lock` beside it. The
//! operating system releases the lock however the process ends. A record whose lock can be taken is therefore orphaned,
//! and is offered to the user.

use std::collections::BTreeMap;
use std::fs::{self, DirBuilder, File};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::{DeckOrigin, Document, write_atomically};
use crate::tui::worker::{Waker, Worker};

const FORMAT_VERSION: u32 = 1;

/// Tuned values that have not been written into the netlist, by element name.
pub type TunedValues = BTreeMap<String, f64>;

/// The contents of a recovery file. The field names are a stored format: see docs/configuration.md.
#[derive(Serialize, Deserialize)]
struct RecoveryRecord {
    version: u32,
    /// An absolute path, or the bare name of a deck that has no file.
    deck: String,
    /// None if the text is the same as the deck's file.
    text: Option<String>,
    #[serde(default)]
    tuned: TunedValues,
}

/// The string that identifies a deck in [`RecoveryRecord::deck`].
fn identity(origin: &DeckOrigin) -> String {
    match origin {
        DeckOrigin::File(path) => fs::canonicalize(path).as_ref().unwrap_or(path).to_string_lossy().into_owned(),
        DeckOrigin::Unsaved(name) => name.clone(),
    }
}

/// A record's path, with its lock held.
struct RecordLock {
    record: PathBuf,
    _lock: File,
}

impl RecordLock {
    fn acquire(record: PathBuf) -> io::Result<Self> {
        let lock = File::create(record.with_extension("lock"))?;
        // If the file system has no locks, carry on: offering a live record is better than losing an orphaned one.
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

/// Unsaved work left by a workbench that has ended. Dropping this releases the lock and leaves the record on disk.
pub struct OrphanedRecord {
    pub origin: DeckOrigin,
    pub text: Option<String>,
    pub tuned: TunedValues,
    /// When the record was last written.
    pub written: SystemTime,
    lock: RecordLock,
}

impl OrphanedRecord {
    /// Reads and locks a record. None if it is in use, unreadable, of another format version, or not for the `wanted`
    /// deck.
    fn read(path: PathBuf, wanted: Option<&str>) -> Option<Self> {
        let record: RecoveryRecord = serde_json::from_slice(&fs::read(&path).ok()?).ok()?;
        if record.version != FORMAT_VERSION || wanted.is_some_and(|deck| deck != record.deck) {
            return None;
        }
        let has_file = Path::new(&record.deck).is_absolute();
        let origin = if has_file { DeckOrigin::File(record.deck.into()) } else { DeckOrigin::Unsaved(record.deck) };
        let written = fs::metadata(&path).ok()?.modified().ok()?;
        Some(Self { origin, text: record.text, tuned: record.tuned, written, lock: RecordLock::acquire(path).ok()? })
    }

    pub fn delete(self) {
        self.lock.delete();
    }
}

/// A deck's [`identity`], its text unless the file has it, and its tuned values.
type UnsavedWork = (String, Option<Arc<String>>, TunedValues);

/// Writes this process's record. Writes carry sequence numbers, so that a delayed one cannot overwrite a newer one.
struct RecordWriter {
    folder: PathBuf,
    /// None while there is no record.
    lock: Option<RecordLock>,
    /// The sequence number of the last write.
    last_written: u64,
}

impl RecordWriter {
    /// Writes the record, or deletes it if `edits` is None.
    fn write(&mut self, number: u64, edits: Option<&UnsavedWork>) -> io::Result<()> {
        if number <= self.last_written {
            return Ok(());
        }
        match edits {
            Some((deck, text, tuned)) => {
                let text = text.as_deref().cloned();
                let record = RecoveryRecord { version: FORMAT_VERSION, deck: deck.clone(), text, tuned: tuned.clone() };
                write_atomically(self.path()?, &serde_json::to_vec(&record)?)?;
            }
            None => self.lock.take().into_iter().for_each(RecordLock::delete),
        }
        self.last_written = number;
        Ok(())
    }

    /// The record's path. The first call creates the folder and takes the lock.
    fn path(&mut self) -> io::Result<&Path> {
        let lock = match self.lock.take() {
            Some(lock) => lock,
            None => {
                DirBuilder::new().recursive(true).mode(0o700).create(&self.folder)?;
                RecordLock::acquire(self.folder.join(format!("{}-{:08x}.json", std::process::id(), fastrand::u32(..))))?
            }
        };
        Ok(&self.lock.insert(lock).record)
    }
}

/// Keeps this process's record up to date, and finds orphaned ones. Dropping it, even in a panic, completes any pending
/// write.
pub struct Recovery {
    folder: PathBuf,
    store: Arc<Mutex<RecordWriter>>,
    /// The sequence number of `edits`.
    sequence: u64,
    /// What the record should hold. None if there should be no record.
    edits: Option<UnsavedWork>,
    /// Writes in the background, and sends a message only on failure.
    writer: Worker<String>,
    /// A waker that does nothing, since finishing a write needs no redraw.
    silent_waker: Waker,
}

impl Recovery {
    pub fn new(state_folder: &Path) -> Self {
        let folder = state_folder.join("recovery");
        let store = Arc::new(Mutex::new(RecordWriter { folder: folder.clone(), lock: None, last_written: 0 }));
        Self { folder, store, sequence: 0, edits: None, writer: Worker::default(), silent_waker: Waker::new(|| ()) }
    }

    /// The newest orphaned record of the given deck, or of any deck if `of` is None.
    pub fn newest_orphan(&self, of: Option<&DeckOrigin>) -> Option<OrphanedRecord> {
        let wanted = of.map(identity);
        let paths = fs::read_dir(&self.folder).ok()?.flatten().map(|entry| entry.path());
        let records = paths.filter(|path| path.extension().is_some_and(|extension| extension == "json"));
        records.filter_map(|path| OrphanedRecord::read(path, wanted.as_deref())).max_by_key(|orphan| orphan.written)
    }

    /// Starts writing the unsaved work in the background, or deletes the record if there is none.
    pub fn update(&mut self, document: &Document, tuned: TunedValues) {
        if !document.is_modified() && tuned.is_empty() {
            return self.clear();
        }
        let is_only_here = document.is_modified() || matches!(document.origin, DeckOrigin::Unsaved(_));
        let edits = (identity(&document.origin), is_only_here.then(|| Arc::clone(document.text().content())), tuned);
        self.edits = Some(edits.clone());
        self.sequence += 1;
        let (store, number) = (Arc::clone(&self.store), self.sequence);
        self.writer.start(&self.silent_waker, move |job| {
            if let Err(error) = store.lock().unwrap_or_else(PoisonError::into_inner).write(number, Some(&edits)) {
                job.send(error.to_string());
            }
        });
    }

    pub fn clear(&mut self) {
        if self.edits.take().is_some() {
            self.sequence += 1;
            self.flush().ok();
        }
    }

    /// Completes any pending write on this thread.
    pub fn flush(&self) -> io::Result<()> {
        self.store.lock().unwrap_or_else(PoisonError::into_inner).write(self.sequence, self.edits.as_ref())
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
        first.update(&document, TunedValues::new());
        first.flush().unwrap();
        assert!(second.newest_orphan(None).is_none());
        let silent = first.silent_waker.clone();
        drop(first);
        while silent.is_busy() {
            std::thread::yield_now();
        }
        assert!(second.newest_orphan(Some(&DeckOrigin::Unsaved("other.cir".to_owned()))).is_none());
        let orphan = second.newest_orphan(Some(&document.origin)).unwrap();
        assert_eq!(orphan.text.as_deref(), Some("edited"));
        orphan.delete();
        assert_eq!(fs::read_dir(&second.folder).unwrap().count(), 0);
    }

    #[test]
    fn only_the_known_format_version_is_read() {
        let folder = tempfile::tempdir().unwrap();
        let recovery = Recovery::new(folder.path());
        fs::create_dir(&recovery.folder).unwrap();
        for (version, offered) in [(2, None), (1, Some(DeckOrigin::File("/decks/a.cir".into())))] {
            let record = format!(r#"{{"version": {version}, "deck": "/decks/a.cir", "text": "t"}}"#);
            fs::write(recovery.folder.join("1.json"), record).unwrap();
            assert_eq!(recovery.newest_orphan(None).map(|orphan| orphan.origin), offered);
        }
    }
}
