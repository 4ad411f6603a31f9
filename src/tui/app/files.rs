//! Opening, saving, reloading and recovering. Nothing here drops an edit without asking.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::{App, Bench, Pane};
use crate::netlist::Diagnostic;
use crate::tui::context::{Choice, Prompt};
use crate::tui::deck::{Document, EXAMPLES, NEW_DECK, Origin, Orphan, is_hard_linked, write_atomically};
use crate::tui::dialog::{Picker, Question};
use crate::tui::snapshot::Results;

const FIRST_EXAMPLE: &str = "diode.cir";
const OVERWRITE: &[(char, &str)] = &[('y', "overwrite it"), ('n', "leave it")];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Open,
    /// The file was seen to change.
    Follow,
    /// The person asked.
    Reload,
}

/// A file that a worker has read.
pub struct Fetched(Purpose, Result<Document, String>);

fn typed_path(text: &str, working_folder: &Path) -> Result<PathBuf, String> {
    match (text.strip_prefix("~/"), std::env::home_dir()) {
        _ if text.is_empty() => Err("give a file's name".to_owned()),
        (Some(rest), Some(home)) => Ok(home.join(rest)),
        _ => Ok(working_folder.join(text)),
    }
}

fn age(orphan: &Orphan) -> String {
    match orphan.written.elapsed().unwrap_or_default().as_secs() / 60 {
        0..2 => "a moment ago".to_owned(),
        minutes @ 2..120 => format!("{minutes} minutes ago"),
        minutes @ 120..2880 => format!("{} hours ago", minutes / 60),
        minutes => format!("{} days ago", minutes / 1440),
    }
}

impl App {
    /// The start with no deck.
    pub fn welcome(&mut self) {
        let overrides = std::mem::take(&mut self.overrides);
        self.set_up(Document::example(NEW_DECK));
        self.overrides = overrides;
        self.choose_example();
        self.offer_recovery(None);
    }

    pub fn adopt(&mut self, document: Document) {
        let origin = document.origin.clone();
        self.set_up(document);
        self.offer_recovery(Some(&origin));
    }

    fn set_up(&mut self, document: Document) {
        // The help can be opened while the first file is still being read.
        if !self.snapshot.deck_name.is_empty() {
            self.dialogs.clear();
        }
        let snapshot = &mut self.snapshot;
        snapshot.deck_name = document.origin.name();
        snapshot.results = Results { revision: snapshot.results.revision + 1, ..Results::default() };
        (snapshot.simulation, snapshot.selected) = (None, None);
        (snapshot.previous, snapshot.designable, snapshot.shared) = Default::default();
        if self.snapshot.generation > 0 {
            (self.shown, self.focus) = (0, Pane::View);
        }
        self.bench = Bench::new(document, std::mem::take(&mut self.overrides));
        self.bench.engine.load(&self.bench.document, &self.waker);
        self.recovery.iter_mut().for_each(|recovery| recovery.clear());
    }

    pub fn open_file(&mut self, path: PathBuf) {
        self.fetch(path, Purpose::Open);
    }

    fn fetch(&mut self, path: PathBuf, purpose: Purpose) {
        self.reader.start(&self.waker, move |job| job.send(Fetched(purpose, Document::read(&path))));
    }

    pub(super) fn take_fetched(&mut self, Fetched(purpose, fetched): Fetched) {
        let fresh = match fetched {
            Ok(fresh) => fresh,
            Err(error) if self.snapshot.deck_name.is_empty() => {
                self.welcome();
                return self.fail(error);
            }
            Err(error) => return self.fail(error),
        };
        let document = &mut self.bench.document;
        match purpose {
            Purpose::Open if self.snapshot.deck_name.is_empty() => self.adopt(fresh),
            Purpose::Open => self.leave_deck(|app| app.adopt(fresh)),
            _ if fresh.origin != document.origin => {}
            Purpose::Follow if document.was_saved_as(&fresh) => document.stamp = fresh.stamp,
            _ if !document.is_modified() => self.take_reloaded(fresh),
            _ => {
                let news = if purpose == Purpose::Follow { "has changed on disk, and " } else { "" };
                let text = format!("{} {news}has unsaved edits here.", self.snapshot.deck_name);
                let answers = &[('y', "load the file (undo brings the edits back)"), ('n', "keep the edits")];
                self.confirm(Question::new("Reload?", text, answers), |app| app.take_reloaded(fresh));
            }
        }
    }

    fn take_reloaded(&mut self, fresh: Document) {
        self.bench.document.reload(fresh);
        self.bench.netlist.refresh(self.bench.document.text());
        self.say(format!("reloaded {}", self.snapshot.deck_name));
    }

    pub(super) fn reload(&mut self) {
        match &self.bench.document.origin {
            Origin::File(path) => self.fetch(path.clone(), Purpose::Reload),
            Origin::Unsaved(_) => self.refuse("this deck has no file"),
        }
    }

    /// Looks for changes to the deck's files. True if there is something new to draw.
    pub fn watch_files(&mut self) -> bool {
        let Bench { document, engine, noticed, .. } = &mut self.bench;
        let reloading = engine.includes_changed();
        if reloading {
            engine.load(document, &self.waker);
        }
        if let Some(stamp) = document.change_on_disk()
            && self.dialogs.is_empty()
            && !self.reader.is_running()
            && noticed.replace(stamp) != Some(stamp)
        {
            self.fetch(self.bench.document.origin.path().to_owned(), Purpose::Follow);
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
        let choices =
            examples.iter().map(|example| Choice::new(example.name.trim_end_matches(".cir")).detail(example.title()));
        let choices = choices.chain([Choice::new("open a file").detail("A netlist of your own")]);
        let picker = Picker::new("Examples", choices.collect(), false)
            .with_notes(examples.iter().map(|example| example.lesson()).collect());
        self.ask(picker, move |app, picked| match examples.get(picked[0]) {
            Some(&example) => app.leave_deck(move |app| app.adopt(Document::example(example))),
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

    /// Goes on once nothing would be lost, or the person has agreed to lose it.
    pub(super) fn leave_deck(&mut self, then: impl FnOnce(&mut Self) + 'static) {
        let tuned: Vec<_> = self.bench.engine.tuning.turned().map(|knob| knob.name.as_str()).collect();
        if tuned.is_empty() {
            return self.leave_text(then);
        }
        let text = format!("The values tuned for {} have not been written into the netlist.", tuned.join(", "));
        let answers = &[('w', "write them"), ('d', "discard them")];
        self.ask(Question::new("Tuned values", text, answers), |app, answer| {
            match if answer == 'w' { app.write_back() } else { Ok(()) } {
                Ok(()) => app.leave_text(then),
                Err(reason) => app.refuse(reason),
            }
        });
    }

    fn leave_text(&mut self, then: impl FnOnce(&mut Self) + 'static) {
        if !self.bench.document.is_modified() {
            return then(self);
        }
        let text = format!("{} has unsaved edits.", self.snapshot.deck_name);
        self.ask(Question::new("Unsaved edits", text, &[('s', "save them"), ('d', "discard them")]), |app, answer| {
            if answer == 's' { app.save(then) } else { then(app) }
        });
    }

    /// `then` follows only a save that worked.
    pub(super) fn save(&mut self, then: impl FnOnce(&mut Self) + 'static) {
        let Origin::File(path) = self.bench.document.origin.clone() else { return self.save_as(then) };
        let write = move |app: &mut Self| match app.write_deck(&path) {
            Ok(()) => then(app),
            Err(error) => app.fail(error),
        };
        if self.bench.document.change_on_disk().is_none() {
            return write(self);
        }
        let text = format!("{} has changed on disk since it was read.", self.snapshot.deck_name);
        self.confirm(Question::new("Overwrite?", text, OVERWRITE), write);
    }

    pub(super) fn save_as(&mut self, then: impl FnOnce(&mut Self) + 'static) {
        let then = std::cell::Cell::new(Some(then));
        self.ask_where("Save as", self.bench.document.origin.path().to_owned(), move |app, path| {
            app.write_deck(path)?;
            // Includes are relative to the deck, which may have moved.
            app.bench.engine.run_again(&app.bench.document, &app.waker);
            then.take().into_iter().for_each(|then| then(app));
            Ok(())
        });
    }

    fn write_deck(&mut self, path: &Path) -> Result<(), String> {
        let was_linked = is_hard_linked(path);
        self.bench.document.save(path)?;
        self.snapshot.deck_name = self.bench.document.origin.name();
        self.keep_unsaved();
        if was_linked {
            let warning = format!("saved {}, but its other hard links keep the old text", path.display());
            self.report(Diagnostic::warning(warning));
        } else {
            self.say(format!("saved {}", path.display()));
        }
        Ok(())
    }

    pub(super) fn export(&mut self, suffix: &str, bytes: Vec<u8>) {
        let mut suggested = self.bench.document.origin.path().with_extension("").into_os_string();
        suggested.push(suffix);
        self.ask_where("Export to", suggested.into(), move |app, path| {
            write_atomically(path, &bytes).map_err(|error| format!("cannot write {}: {error}", path.display()))?;
            app.say(format!("wrote {}", path.display()));
            Ok(())
        });
    }

    /// Asks for a path, and asks again if something is there.
    fn ask_where(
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
                write(app, &path).unwrap_or_else(|error| app.fail(error));
            });
            Ok(())
        });
    }

    /// A saved file is edited in place. Anything else goes through a copy, and comes back as an unsaved edit.
    pub fn edit_externally(&mut self, editor: impl FnOnce(&Path, usize) -> Result<(), String>) {
        let (document, line) = (&self.bench.document, self.bench.netlist.cursor().row + 1);
        let edited = match &document.origin {
            Origin::File(path) if !document.is_modified() => editor(path, line),
            _ => self.edit_copy(|path| editor(path, line)),
        };
        edited.unwrap_or_else(|error| self.fail(error));
        self.watch_files();
    }

    fn edit_copy(&mut self, editor: impl FnOnce(&Path) -> Result<(), String>) -> Result<(), String> {
        let failed = |error: std::io::Error| format!("cannot make a copy to edit: {error}");
        let folder = tempfile::Builder::new().prefix("cirtui-").tempdir().map_err(failed)?;
        let copy = folder.path().join(self.bench.document.origin.name());
        std::fs::write(&copy, &**self.bench.document.text().content()).map_err(failed)?;
        let outcome = editor(&copy);
        // What was saved there counts even if the editor then failed, since undo can take it back.
        self.bench.document.edit(String::clone(Document::read(&copy)?.text().content()), false);
        self.bench.netlist.refresh(self.bench.document.text());
        self.submit_edits();
        outcome
    }

    fn offer_recovery(&mut self, of: Option<&Origin>) {
        let Some(orphan) = self.recovery.as_ref().and_then(|recovery| recovery.orphan(of)) else { return };
        let is_news = |text: &String| of.is_none() || *text != **self.bench.document.text().content();
        let what = match (orphan.text.as_ref().is_some_and(is_news), orphan.tuned.is_empty()) {
            (true, true) => "Unsaved edits to",
            (true, false) => "Unsaved edits and tuned values for",
            (false, false) => "Tuned values for",
            (false, true) => return orphan.delete(),
        };
        let saved = std::fs::metadata(orphan.origin.path()).and_then(|file| file.modified());
        let newer = matches!(orphan.origin, Origin::File(_)) && saved.is_ok_and(|saved| saved > orphan.written);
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

    fn restore(&mut self, orphan: Orphan, is_open: bool) {
        if !is_open {
            let original = match &orphan.origin {
                Origin::File(path) => Document::read(path).ok(),
                Origin::Unsaved(name) => {
                    EXAMPLES.iter().find(|example| example.name == name).copied().map(Document::example)
                }
            };
            self.set_up(original.unwrap_or_else(|| Document::from_bytes(orphan.origin.clone(), b"")));
        }
        orphan.text.iter().for_each(|text| self.bench.document.edit(text.clone(), false));
        self.bench.engine.tuning.restore(&orphan.tuned);
        self.bench.engine.load(&self.bench.document, &self.waker);
        self.submit_edits();
        let [write, save] = ["elements.write_back", "global.save"].map(|action| self.snapshot.key(action));
        let first = if orphan.tuned.is_empty() { String::new() } else { format!("{write} in the table writes, and ") };
        self.say(format!("restored, but not yet saved: {first}{save} saves"));
        // The old record goes only once the new one is safe.
        if self.recovery.as_ref().is_some_and(|recovery| recovery.flush().is_ok()) {
            orphan.delete();
        }
    }
}
