//! `.include`, `.lib`, and the files of PWL sources.

use std::io;
use std::path::{Path, PathBuf};

use super::outline::MissingLibrary;
use super::{Directive, OutlineReader, check_text};
use crate::netlist::limits::{MAX_INCLUDE_DEPTH, MAX_INCLUDES};
use crate::netlist::text::{Card, CardSpans, Cursor, decode_owned};
use crate::netlist::{Diagnostic, FileId, Result, Span};

/// Where included files come from.
pub trait Loader: Send + Sync {
    /// The path as the file system spells it, if there is such a file.
    fn find(&self, path: &Path) -> Option<PathBuf>;
    fn read(&self, path: &Path) -> io::Result<Vec<u8>>;

    /// The library search path: where else to look for a file that is not found from the deck.
    fn folders(&self) -> &[PathBuf] {
        &[]
    }
}

/// A loader that finds nothing, for a deck that is not on disk.
#[derive(Clone, Copy, Debug)]
pub struct NoFiles;

impl Loader for NoFiles {
    fn find(&self, _: &Path) -> Option<PathBuf> {
        None
    }

    fn read(&self, _: &Path) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::NotFound.into())
    }
}

/// A file with one of these extensions is taken to hold only definitions. If it is missing, that is a warning, since
/// using one of its models gives an error anyway. Any other missing file might hold elements, and is an error.
const LIBRARY_EXTENSIONS: [&str; 10] = ["lib", "mod", "model", "mdl", "sub", "subckt", "dio", "bjt", "mos", "jft"];

/// The file name on the card, in its original letter case. If it is quoted, the text after the quotes is returned too.
/// Otherwise the name is the whole rest of the card.
fn file_argument<'t>(mut cursor: Cursor, text: &'t str) -> Result<(&'t str, Option<&'t str>)> {
    if cursor.at_end() {
        return Err(cursor.expected("a file name"));
    }
    let written = &text[cursor.span_of(cursor.rest().trim_end()).range()];
    let is_quote = |c: char| "\"'“”‘’".contains(c);
    let closing = |c: char| is_quote(c) && (c != '\'' || written.starts_with('\''));
    Ok(match written.strip_prefix(is_quote).and_then(|inner| inner.split_once(closing)) {
        Some((name, after)) => (name, Some(after.trim().trim_matches(is_quote))),
        None => (written, None),
    })
}

/// The name in `.lib name`, if it is one plain word.
fn section_name<'a>(mut cursor: Cursor<'a>) -> Option<&'a str> {
    cursor.word().filter(|name| cursor.at_end() && !name.contains(['.', '/', '\\']))
}

/// Consumes the cards up to the `.endl` that closes a section, and returns the span of that card. If another section
/// opens first, or there is no `.endl`, consumes nothing and returns none.
fn take_section(text: &str, cards: &mut CardSpans) -> Option<Span> {
    let mut ahead = cards.clone();
    let closing = ahead.by_ref().filter(|&span| could_bound_section(text, span)).find_map(|span| {
        let card = Card::new(text, span);
        let mut cursor = card.cursor();
        match cursor.word().and_then(Directive::named) {
            Some(Directive::EndLibrary) => Some(Some(span)),
            Some(Directive::Library) if section_name(cursor).is_some() => Some(None),
            _ => None,
        }
    })??;
    *cards = ahead;
    Some(closing)
}

/// If the `.lib` card opens a section, consumes the section, which counts only where another card asks for it.
pub(super) fn skip_section(cursor: Cursor, text: &str, cards: &mut CardSpans) -> bool {
    section_name(cursor).is_some() && take_section(text, cards).is_some()
}

/// Whether the card starts as `.lib` or `.endl` does. This spares normalising a library's long `.model` cards.
fn could_bound_section(text: &str, card: Span) -> bool {
    let start = text.as_bytes()[card.range()].get(..4).unwrap_or_default();
    start.eq_ignore_ascii_case(b".lib") || start.eq_ignore_ascii_case(b".end")
}

/// The `.lib name` ... `.endl` blocks of a file.
fn sections(text: &str, whole: Span) -> Vec<(String, Span)> {
    let (mut cards, mut found) = (CardSpans::new(text, whole), Vec::new());
    while let Some(opening) = cards.find(|&span| could_bound_section(text, span)) {
        let card = Card::new(text, opening);
        let mut cursor = card.cursor();
        if cursor.word().and_then(Directive::named) == Some(Directive::Library)
            && let Some(name) = section_name(cursor)
            && let Some(closing) = take_section(text, &mut cards)
        {
            found.push((name.to_owned(), Span { start: opening.end, end: closing.start, ..whole }));
        }
    }
    found
}

impl OutlineReader<'_> {
    pub(super) fn include(&mut self, cursor: Cursor, text: &str) -> Result<()> {
        let span = cursor.card().span();
        let (name, _) = file_argument(cursor, text)?;
        let extension = name.rsplit_once('.').map(|(_, extension)| extension.to_lowercase());
        match self.open_file(name, span)? {
            Some(file) => self.follow(self.sources.extent(file), span),
            None if extension.is_some_and(|extension| LIBRARY_EXTENSIONS.contains(&&*extension)) => {
                self.note_missing_library(name, span)
            }
            None => Err(self.not_found(name, span)),
        }
    }

    fn not_found(&self, name: &str, card: Span) -> Diagnostic {
        Diagnostic::error(format!("cannot find `{name}`"))
            .at(card)
            .hint(format!("tried {}", self.paths_tried(name, card)))
    }

    /// Loads the file of a source with `PWL file=name`. An error is reported only if the source is used.
    pub(super) fn data_file(&mut self, text: &str, span: Span) {
        if !text[span.range()].as_bytes().windows(4).any(|word| word.eq_ignore_ascii_case(b"file")) {
            return;
        }
        let card = Card::new(text, span);
        let Some((_, after)) = card.cursor().rest().split_once(" pwl") else { return };
        let mut cursor = card.cursor().over(after);
        while let Some(word) = cursor.skip_brackets().field() {
            cursor.eat('=');
            if let Some(name) = cursor.peek_field().filter(|_| word == "file") {
                let name = text[cursor.span_of(name).range()].trim_matches(['"', '\'']);
                let file = self.open_file(name, span).and_then(|file| file.ok_or_else(|| self.not_found(name, span)));
                self.outline.data_files.insert(span, file);
            }
        }
    }

    /// `.lib file` or `.lib file section`.
    pub(super) fn library(&mut self, cursor: Cursor, text: &str) -> Result<()> {
        let span = cursor.card().span();
        // A bare `.lib` means `nom.lib`, PSpice's index of its libraries.
        let (name, section) = if { cursor }.at_end() { ("nom.lib", None) } else { file_argument(cursor, text)? };
        // Without quotes, the last word is either the section or the end of a path with spaces.
        let split = name.rsplit_once(char::is_whitespace).filter(|(_, last)| !last.contains(['.', '/', '\\']));
        let (name, section) = match (section, split) {
            (None, Some((path, last))) if self.open_file(name, span)?.is_none() => (path.trim_end(), last),
            _ => (name, section.unwrap_or_default()),
        };
        let Some(file) = self.open_file(name, span)? else { return self.note_missing_library(name, span) };
        let whole = self.sources.extent(file);
        if section.is_empty() {
            return self.follow(whole, span);
        }
        let sections = self.sections.entry(file).or_insert_with(|| sections(self.sources.text(file), whole));
        match sections.iter().find(|(name, _)| *name == section.to_lowercase()) {
            Some(&(_, within)) => self.follow(within, span),
            None => {
                let names: Vec<&str> = sections.iter().map(|(name, _)| &**name).take(20).collect();
                let hint = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
                let message = format!("`{name}` has no section `{section}`");
                Err(Diagnostic::error(message).at(span).hint(format!("its sections: {hint}")))
            }
        }
    }

    fn note_missing_library(&mut self, name: &str, span: Span) -> Result<()> {
        let tried = self.paths_tried(name, span);
        let warning = Diagnostic::warning(format!("cannot find the library `{name}`")).at(span);
        // LTspice names its `standard.dio` and the like in every netlist that has such a device, needed or not.
        if !name.rsplit(['/', '\\']).next().is_some_and(|leaf| leaf.to_lowercase().starts_with("standard.")) {
            self.report.add(warning.hint(format!("tried {tried}")));
        }
        self.outline.missing_libraries.push(MissingLibrary { name: name.to_owned(), tried });
        Ok(())
    }

    /// The paths to try, in order: `name` relative to the including file, to the deck and to the working folder, then
    /// its last component beside the including file and beside the deck, then both forms in each folder of the search path.
    fn candidates(&self, name: &str, card: Span) -> Vec<PathBuf> {
        let name = name.replace('\\', "/");
        let leaf = name.rsplit('/').next().unwrap_or_default();
        let [own, deck] = [card.file, FileId(0)].map(|file| self.sources.path(file).parent().unwrap_or(Path::new("")));
        let has_drive = name.get(1..3) == Some(":/");
        let relative = [own, deck].map(|folder| folder.join(&name)).into_iter().filter(|_| !has_drive);
        let mut paths = Vec::new();
        let whole = if has_drive { leaf } else { &name };
        let searched = self.loader.folders().iter().flat_map(|folder| [folder.join(whole), folder.join(leaf)]);
        for path in relative.chain([PathBuf::from(&name), own.join(leaf), deck.join(leaf)]).chain(searched) {
            let path: PathBuf = path.components().collect();
            if !paths.contains(&path) {
                paths.push(path);
            }
        }
        paths
    }

    fn paths_tried(&self, name: &str, card: Span) -> String {
        self.candidates(name, card).iter().map(|path| path.display().to_string()).collect::<Vec<_>>().join(", ")
    }

    /// Finds and decodes a file, unless it is loaded already. None if it does not exist.
    fn open_file(&mut self, name: &str, card: Span) -> Result<Option<FileId>> {
        let Some(path) = self.candidates(name, card).iter().find_map(|path| self.loader.find(path)) else {
            return Ok(None);
        };
        if let Some(known) = self.sources.paths().position(|known| known == path) {
            return Ok(Some(FileId(known as u32)));
        }
        let unreadable =
            |cause: String| Diagnostic::error(format!("cannot read `{}`: {cause}", path.display())).at(card);
        let (text, _) = decode_owned(self.loader.read(&path).map_err(|cause| unreadable(cause.to_string()))?);
        check_text(&text).map_err(unreadable)?;
        Ok(Some(self.sources.add(path, text)))
    }

    /// Reads an included file or section, unless that would recurse or pass a limit.
    fn follow(&mut self, within: Span, card: Span) -> Result<()> {
        // Comparing text rather than paths sees through links and `..`.
        let same_file = |open: &Span| self.sources.text(open.file) == self.sources.text(within.file);
        self.includes += 1;
        let refusal = if self.including.iter().any(|open| open.end == within.end && same_file(open)) {
            format!("`{}` includes itself", self.sources.path(within.file).display())
        } else if self.including.len() > MAX_INCLUDE_DEPTH {
            format!("includes are nested more than {MAX_INCLUDE_DEPTH} deep")
        } else if self.includes > MAX_INCLUDES {
            format!("the deck has more than {MAX_INCLUDES} includes")
        } else {
            self.read_span(within);
            return Ok(());
        };
        self.report.stop(Diagnostic::error(refusal).at(card));
        Ok(())
    }
}
