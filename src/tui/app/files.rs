//! Opens, saves, reloads and recovers decks. Nothing here discards an edit without asking.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::{App, DeckState, Pane};
use crate::netlist::Diagnostic;
use crate::tui::context::{PickerChoice, Prompt};
use crate::tui::deck::{DeckOrigin, Document, EXAMPLES, NEW_DECK, OrphanedRecord, is_hard_linked, write_atomically};
use crate::tui::dialog::{Picker, Question};
use crate::tui::snapshot::WorkbenchResults;

const FIRST_EXAMPLE: &str = "diode.cir";
const OVERWRITE: &[(char, &str)] = &[('y', "overwrite it"), ('n', "leave it")];

/// Why a file is being read.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ReadPurpose {
    /// To replace the open deck.
    Open,
    /// Another program has written the open deck's file.
    ChangedOnDisk,
    /// The user gave the reload command.
    Reload,
}

/// The result of reading a file on a worker.
pub struct FileRead(ReadPurpose, Result<Document, String>);

/// Resolves a path typed at a prompt, expanding a leading `~/`.
fn typed_path(text: &str, working_folder: &Path) -> Result<PathBuf, String> {
    match (text.strip_prefix("~/"), std::env::home_dir()) {
        _ if text.is_empty() => Err("give a file's name".to_owned()),
        (Some(rest), Some(home)) => Ok(home.join(rest)),
        _ => Ok(working_folder.join(text)),
    }
}

fn age(orphan: &OrphanedRecord) -> String {
    match orphan.written.elapsed().unwrap_or_default().as_secs() / 60 {
        0..2 => "a moment ago".to_owned(),
        minutes @ 2..120 => format!("{minutes} minutes ago"),
        minutes @ 120..2880 => format!("{} hours ago", minutes / 60),
        minutes => format!("{} days ago", minutes / 1440),
    }
}

impl App {
    /// Starts with a blank deck and the picker of examples. The command line's overrides wait for the deck chosen.
    pub fn start_without_deck(&mut self) {
        let overrides = std::mem::take(&mut self.overrides);
        self.reset_for_document(Document::example(NEW_DECK));
        self.overrides = overrides;
        self.choose_example();
        self.offer_recovery(None);
    }

    /// Makes a document the open deck, and offers any unsaved edits that an earlier process left for it.
    pub fn open_document(&mut self, document: Document) {
        let origin = document.origin.clone();
        self.reset_for_document(document);
        self.offer_recovery(Some(&origin));
    }

    /// Discards all state of the previous deck, and starts loading this one.
    fn reset_for_document(&mut self, document: Document) {
        // Dialogs belong to the previous deck. If there was none, keep a help page opened during the first read.
        if !self.snapshot.deck_name.is_empty() {
            self.dialogs.clear();
        }
        let snapshot = &mut self.snapshot;
        snapshot.deck_name = document.origin.name();
        snapshot.results = WorkbenchResults { revision: snapshot.results.revision + 1, ..WorkbenchResults::default() };
        (snapshot.simulation, snapshot.selected) = (None, None);
        (snapshot.previous, snapshot.designable, snapshot.shared) = Default::default();
        if self.snapshot.generation > 0 {
            (self.shown_view, self.focus) = (0, Pane::View);
        }
        self.deck = DeckState::new(document, std::mem::take(&mut self.overrides));
        self.deck.runner.load(&self.deck.document, &self.waker);
        self.recovery.iter_mut().for_each(|recovery| recovery.clear());
    }

    pub fn open_file(&mut self, path: PathBuf) {
        self.start_reading(path, ReadPurpose::Open);
    }

    fn start_reading(&mut self, path: PathBuf, purpose: ReadPurpose) {
        self.file_reader.start(&self.waker, move |job| job.send(FileRead(purpose, Document::read(&path))));
    }

    pub(super) fn handle_file_read(&mut self, FileRead(purpose, result): FileRead) {
        let fresh = match result {
            Ok(fresh) => fresh,
            Err(error) if self.snapshot.deck_name.is_empty() => {
                self.start_without_deck();
                return self.report_error(error);
            }
            Err(error) => return self.report_error(error),
        };
        let document = &mut self.deck.document;
        match purpose {
            ReadPurpose::Open if self.snapshot.deck_name.is_empty() => self.open_document(fresh),
            ReadPurpose::Open => self.confirm_leaving_deck(|app| app.open_document(fresh)),
            _ if fresh.origin != document.origin => {}
            ReadPurpose::ChangedOnDisk if document.was_saved_as(&fresh) => document.stamp = fresh.stamp,
            _ if !document.is_modified() => self.apply_reload(fresh),
            _ => {
                let changed = if purpose == ReadPurpose::ChangedOnDisk { "has changed on disk, and " } else { "" };
                let text = format!("{} {changed}has unsaved edits here.", self.snapshot.deck_name);
                let answers = &[('y', "load the file (undo brings the edits back)"), ('n', "keep the edits")];
                self.confirm(Question::new("Reload?", text, answers), |app| app.apply_reload(fresh));
            }
        }
    }

    fn apply_reload(&mut self, fresh: Document) {
        self.deck.document.reload(fresh);
        self.deck.netlist.refresh(self.deck.document.text());
        self.show_status(format!("reloaded {}", self.snapshot.deck_name));
    }

    pub(super) fn reload(&mut self) {
        match &self.deck.document.origin {
            DeckOrigin::File(path) => self.start_reading(path.clone(), ReadPurpose::Reload),
            DeckOrigin::Unsaved(_) => self.refuse("this deck has no file"),
        }
    }

    /// Reloads if the deck or an included file has changed on disk, and reports the first failure to write the recovery
    /// file. True if the screen needs redrawing.
    pub fn watch_files(&mut self) -> bool {
        let DeckState { document, runner, handled_stamp, .. } = &mut self.deck;
        let reloading = runner.includes_changed();
        if reloading {
            runner.load(document, &self.waker);
        }
        if let Some(stamp) = document.change_on_disk()
            && self.dialogs.is_empty()
            && !self.file_reader.is_running()
            && handled_stamp.replace(stamp) != Some(stamp)
        {
            self.start_reading(self.deck.document.origin.path().to_owned(), ReadPurpose::ChangedOnDisk);
        }
        let failure = self.recovery.as_mut().and_then(|recovery| recovery.take_failure());
        let Some(failure) = failure.filter(|_| !self.recovery_failed) else { return reloading };
        self.recovery_failed = true;
        self.report(Diagnostic::warning(failure));
        true
    }

    pub(super) fn choose_example(&mut self) {
        let mut examples = EXAMPLES.to_vec();
        examples.sort_by_key(|example| example.name != FIRST_EXAMPLE);
        examples.push(NEW_DECK);
        let choices = examples
            .iter()
            .map(|example| PickerChoice::new(example.name.trim_end_matches(".cir")).detail(example.title()));
        let choices = choices.chain([PickerChoice::new("open a file").detail("A netlist of your own")]);
        let picker = Picker::new("Examples", choices.collect(), false)
            .with_notes(examples.iter().map(|example| example.description()).collect());
        self.ask(picker, move |app, picked| match examples.get(picked[0]) {
            Some(&example) => app.confirm_leaving_deck(move |app| app.open_document(Document::example(example))),
            None => app.choose_file(),
        });
    }

    pub(super) fn choose_file(&mut self) {
        self.prompt(Prompt::new("Open a file"), |app, text| {
            let path = typed_path(text, &app.working_folder)?;
            if !path.is_file() {
                return Err(format!("there is no file {}", path.display()));
            }
            app.open_file(path);
            Ok(())
        });
    }

    /// Asks what to do with tuned values and then with unsaved edits, if there are any, and calls `then` unless the
    /// user cancels.
    pub(super) fn confirm_leaving_deck(&mut self, then: impl FnOnce(&mut Self) + 'static) {
        let tuned: Vec<_> = self.deck.runner.tuning.changed().map(|tunable| tunable.name.as_str()).collect();
        if tuned.is_empty() {
            return self.confirm_leaving_text(then);
        }
        let text = format!("The values tuned for {} have not been written into the netlist.", tuned.join(", "));
        let answers = &[('w', "write them"), ('d', "discard them")];
        self.ask(Question::new("Tuned values", text, answers), |app, answer| {
            match if answer == 'w' { app.write_back() } else { Ok(()) } {
                Ok(()) => app.confirm_leaving_text(then),
                Err(reason) => app.refuse(reason),
            }
        });
    }

    /// Calls `then` once any unsaved edits have been saved or knowingly discarded.
    fn confirm_leaving_text(&mut self, then: impl FnOnce(&mut Self) + 'static) {
        if !self.deck.document.is_modified() {
            return then(self);
        }
        let text = format!("{} has unsaved edits.", self.snapshot.deck_name);
        self.ask(Question::new("Unsaved edits", text, &[('s', "save them"), ('d', "discard them")]), |app, answer| {
            if answer == 's' { app.save(then) } else { then(app) }
        });
    }

    /// Saves the deck, and calls `then` only if that succeeds.
    pub(super) fn save(&mut self, then: impl FnOnce(&mut Self) + 'static) {
        let DeckOrigin::File(path) = self.deck.document.origin.clone() else { return self.save_as(then) };
        let write = move |app: &mut Self| match app.write_deck(&path) {
            Ok(()) => then(app),
            Err(error) => app.report_error(error),
        };
        if self.deck.document.change_on_disk().is_none() {
            return write(self);
        }
        let text = format!("{} has changed on disk since it was read.", self.snapshot.deck_name);
        self.confirm(Question::new("Overwrite?", text, OVERWRITE), write);
    }

    pub(super) fn save_as(&mut self, then: impl FnOnce(&mut Self) + 'static) {
        let then = std::cell::Cell::new(Some(then));
        self.ask_for_path("Save as", self.deck.document.origin.path().to_owned(), move |app, path| {
            app.write_deck(path)?;
            // Includes are relative to the deck, which may have moved.
            app.deck.runner.run_again(&app.deck.document, &app.waker);
            then.take().into_iter().for_each(|then| then(app));
            Ok(())
        });
    }

    fn write_deck(&mut self, path: &Path) -> Result<(), String> {
        let was_linked = is_hard_linked(path);
        self.deck.document.save(path)?;
        self.snapshot.deck_name = self.deck.document.origin.name();
        self.update_recovery();
        if was_linked {
            let warning = format!("saved {}, but its other hard links keep the old text", path.display());
            self.report(Diagnostic::warning(warning));
        } else {
            self.show_status(format!("saved {}", path.display()));
        }
        Ok(())
    }

    pub(super) fn export(&mut self, suffix: &str, bytes: Vec<u8>) {
        let mut suggested = self.deck.document.origin.path().with_extension("").into_os_string();
        suggested.push(suffix);
        self.ask_for_path("Export to", suggested.into(), move |app, path| {
            write_atomically(path, &bytes).map_err(|error| format!("cannot write {}: {error}", path.display()))?;
            app.show_status(format!("wrote {}", path.display()));
            Ok(())
        });
    }

    /// Asks for a path to write to, and for confirmation if a file exists there.
    fn ask_for_path(
        &mut self,
        title: &str,
        suggested: PathBuf,
        write: impl Fn(&mut Self, &Path) -> Result<(), String> + 'static,
    ) {
        let write = Rc::new(write);
        self.prompt(Prompt::new(title).text(suggested.to_string_lossy()), move |app, text| {
            let path = typed_path(text, &app.working_folder)?;
            if !path.is_file() {
                return write(app, &path);
            }
            let (write, text) = (Rc::clone(&write), format!("{} exists already.", path.display()));
            app.confirm(Question::new("Overwrite?", text, OVERWRITE), move |app| {
                write(app, &path).unwrap_or_else(|error| app.report_error(error));
            });
            Ok(())
        });
    }

    /// Runs `editor` on a path and a line number. An unmodified file is edited in place. Otherwise the editor gets a
    /// temporary copy, whose text comes back as an unsaved edit.
    pub fn edit_externally(&mut self, editor: impl FnOnce(&Path, usize) -> Result<(), String>) {
        let (document, line) = (&self.deck.document, self.deck.netlist.cursor().row + 1);
        let edited = match &document.origin {
            DeckOrigin::File(path) if !document.is_modified() => editor(path, line),
            _ => self.edit_copy(|path| editor(path, line)),
        };
        edited.unwrap_or_else(|error| self.report_error(error));
        self.watch_files();
    }

    fn edit_copy(&mut self, editor: impl FnOnce(&Path) -> Result<(), String>) -> Result<(), String> {
        let failed = |error: std::io::Error| format!("cannot make a copy to edit: {error}");
        let folder = tempfile::Builder::new().prefix("cirtui-").tempdir().map_err(failed)?;
        let copy = folder.path().join(self.deck.document.origin.name());
        std::fs::write(&copy, &**self.deck.document.text().content()).map_err(failed)?;
        let outcome = editor(&copy);
        // Take the copy's text even if the editor failed: it may have saved first, and the change can be undone.
        self.deck.document.edit(String::clone(Document::read(&copy)?.text().content()), false);
        self.deck.netlist.refresh(self.deck.document.text());
        self.submit_edits();
        outcome
    }

    /// Offers the newest orphaned recovery record of the given deck, or of any deck if `of` is None.
    fn offer_recovery(&mut self, of: Option<&DeckOrigin>) {
        let Some(orphan) = self.recovery.as_ref().and_then(|recovery| recovery.newest_orphan(of)) else { return };
        let differs = |text: &String| of.is_none() || *text != **self.deck.document.text().content();
        let what = match (orphan.text.as_ref().is_some_and(differs), orphan.tuned.is_empty()) {
            (true, true) => "Unsaved edits to",
            (true, false) => "Unsaved edits and tuned values for",
            (false, false) => "Tuned values for",
            (false, true) => return orphan.delete(),
        };
        let saved = std::fs::metadata(orphan.origin.path()).and_then(|file| file.modified());
        let newer = matches!(orphan.origin, DeckOrigin::File(_)) && saved.is_ok_and(|saved| saved > orphan.written);
        let warning = if newer { " The file has been written since." } else { "" };
        let text = format!("{what} {} were left {}.{warning}", orphan.origin.path().display(), age(&orphan));
        let answers = &[('r', "restore them"), ('d', "delete them"), ('l', "decide later")];
        let is_open = of.is_some();
        self.ask(Question::new("Recover unsaved edits?", text, answers), move |app, answer| match answer {
            'r' => app.restore(orphan, is_open),
            'd' => orphan.delete(),
            _ => {}
        });
    }

    /// Applies a recovery record. `is_open` says that its deck is the open one already.
    fn restore(&mut self, orphan: OrphanedRecord, is_open: bool) {
        if !is_open {
            let original = match &orphan.origin {
                DeckOrigin::File(path) => Document::read(path).ok(),
                DeckOrigin::Unsaved(name) => {
                    EXAMPLES.iter().find(|example| example.name == name).copied().map(Document::example)
                }
            };
            self.reset_for_document(original.unwrap_or_else(|| Document::from_bytes(orphan.origin.clone(), b"")));
        }
        orphan.text.iter().for_each(|text| self.deck.document.edit(text.clone(), false));
        self.deck.runner.tuning.restore(&orphan.tuned);
        self.deck.runner.load(&self.deck.document, &self.waker);
        self.submit_edits();
        let [write, save] = ["elements.write_back", "global.save"].map(|action| self.snapshot.key(action));
        let first = if orphan.tuned.is_empty() { String::new() } else { format!("{write} in the table writes, and ") };
        self.show_status(format!("restored, but not yet saved: {first}{save} saves"));
        // Delete the old record only once this process has written its own.
        if self.recovery.as_ref().is_some_and(|recovery| recovery.flush().is_ok()) {
            orphan.delete();
        }
    }
}
