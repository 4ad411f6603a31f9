//! Diagnostics with their spans resolved to lines and columns, so that they can be shown without the parsed deck.

use std::fmt;
use std::path::PathBuf;

use crate::netlist::{Deck, Diagnostic, FileId, Span};
use crate::tui::deck::TextPosition;

/// A span resolved to a file, a line and a column.
#[derive(Clone, Debug, PartialEq)]
pub struct DeckLocation {
    /// The included file that it is in. None for the main file.
    pub included: Option<PathBuf>,
    pub start: TextPosition,
    /// In characters, as far as the end of the first line.
    pub length: usize,
}

impl DeckLocation {
    pub fn of(span: Span, deck: &Deck) -> Self {
        let sources = deck.sources();
        let start = sources.locate(span);
        let text = sources.text(span.file).get(span.start as usize..span.end as usize).unwrap_or_default();
        Self {
            included: (span.file != FileId::default()).then(|| sources.path(span.file).to_owned()),
            start: TextPosition { row: start.line - 1, column: start.column - 1 },
            length: text.chars().take_while(|&c| c != '\n').count(),
        }
    }
}

impl fmt::Display for DeckLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.included {
            Some(path) => write!(f, "{}:{}", path.display(), self.start.row + 1),
            None => write!(f, "line {}", self.start.row + 1),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct LocatedDiagnostic {
    pub diagnostic: Diagnostic,
    pub location: Option<DeckLocation>,
}

impl LocatedDiagnostic {
    pub fn new(diagnostic: Diagnostic, deck: Option<&Deck>) -> Self {
        Self { location: diagnostic.span.zip(deck).map(|(span, deck)| DeckLocation::of(span, deck)), diagnostic }
    }

    /// Its location, if that is in the main file, which is the one that the editor shows.
    pub fn in_main_file(&self) -> Option<&DeckLocation> {
        self.location.as_ref().filter(|location| location.included.is_none())
    }

    /// The message and its hint.
    pub fn explanation(&self) -> String {
        let Diagnostic { message, hint, .. } = &self.diagnostic;
        hint.as_ref().map_or_else(|| message.clone(), |hint| format!("{message} (hint: {hint})"))
    }
}

impl fmt::Display for LocatedDiagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.diagnostic.is_error() { "error: " } else { "warning: " })?;
        if let Some(location) = &self.location {
            write!(f, "{location}: ")?;
        }
        f.write_str(&self.explanation())
    }
}
