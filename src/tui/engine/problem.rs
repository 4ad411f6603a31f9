//! Diagnostics with their places worked out, so that they outlive the deck that they came from.

use std::fmt;
use std::path::PathBuf;

use crate::netlist::{Deck, Diagnostic, FileId, Span};
use crate::tui::deck::Place;

#[derive(Clone, Debug, PartialEq)]
pub struct Site {
    /// None for the deck itself.
    pub included: Option<PathBuf>,
    pub start: Place,
    /// In characters, as far as the end of the first line.
    pub length: usize,
}

impl Site {
    pub fn of(span: Span, deck: &Deck) -> Self {
        let sources = deck.sources();
        let location = sources.locate(span);
        let text = sources.text(span.file).get(span.start as usize..span.end as usize).unwrap_or_default();
        Self {
            included: (span.file != FileId::default()).then(|| sources.path(span.file).to_owned()),
            start: Place { row: location.line - 1, column: location.column - 1 },
            length: text.chars().take_while(|&c| c != '\n').count(),
        }
    }
}

impl fmt::Display for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.included {
            Some(path) => write!(f, "{}:{}", path.display(), self.start.row + 1),
            None => write!(f, "line {}", self.start.row + 1),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub diagnostic: Diagnostic,
    pub site: Option<Site>,
}

impl Problem {
    pub fn new(diagnostic: Diagnostic, deck: Option<&Deck>) -> Self {
        Self { site: diagnostic.span.zip(deck).map(|(span, deck)| Site::of(span, deck)), diagnostic }
    }

    /// Its site, if that is in the text that the editor holds.
    pub fn in_deck(&self) -> Option<&Site> {
        self.site.as_ref().filter(|site| site.included.is_none())
    }

    /// The message and its hint.
    pub fn explanation(&self) -> String {
        let Diagnostic { message, hint, .. } = &self.diagnostic;
        hint.as_ref().map_or_else(|| message.clone(), |hint| format!("{message} (hint: {hint})"))
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.diagnostic.is_error() { "error: " } else { "warning: " })?;
        if let Some(site) = &self.site {
            write!(f, "{site}: ")?;
        }
        f.write_str(&self.explanation())
    }
}
