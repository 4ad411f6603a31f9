//! A deck: its files, read once, ready to be flattened any number of times.

use std::path::{Path, PathBuf};

use super::read::{DeckOutline, read};
use super::text::{Card, decode_owned, unify_line_ends};
use super::{
    Diagnostic, ElementId, ElementKind, FileId, Loader, Netlist, NodeId, Registry, SourceFiles, Span, expand,
    parse_number,
};

#[derive(Debug)]
pub struct Deck {
    pub(super) sources: SourceFiles,
    pub(super) outline: DeckOutline,
    pub(super) devices: Registry,
}

/// Changes made from outside the deck: by the command line, the workbench or a sweep.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Overrides {
    /// Each names a top-level `.param`, an element, `temp`, `model:parameter` or `element:parameter`. Of two values
    /// for one name, the later counts.
    pub values: Vec<(String, f64)>,
    /// Each names a subcircuit and, after a space, one of its parameters. It outranks an X card's value.
    pub subcircuit_values: Vec<(String, f64)>,
    /// As on an `.options` card. A flag has an empty value.
    pub options: Vec<(String, String)>,
    /// As on a `.probe` card.
    pub probes: Vec<String>,
    /// The library search path, for the front ends to give to their [`Loader`].
    pub library_path: Vec<PathBuf>,
    /// Whatever the options come to, they are then [tightened](super::Options::tightened).
    pub is_tight: bool,
}

impl Deck {
    /// `path` names the deck in messages, and its folder is where includes are looked for.
    pub fn from_bytes(path: &Path, bytes: Vec<u8>, loader: &dyn Loader, devices: Registry) -> Self {
        Self::from_text(path, decode_owned(bytes).0, loader, devices)
    }

    pub fn from_text(path: &Path, text: String, loader: &dyn Loader, devices: Registry) -> Self {
        let (sources, outline) = read(path, unify_line_ends(text), loader, &[]);
        Self { sources, outline, devices }
    }

    /// The same deck with another text. The files that it still includes are not read again, so the caller must know
    /// that they have not changed.
    pub fn edited(&self, text: String, loader: &dyn Loader) -> Self {
        let path = self.sources.path(FileId::default());
        let (sources, outline) = read(path, unify_line_ends(text), loader, &self.outline.included);
        Self { sources, outline, devices: self.devices }
    }

    pub fn sources(&self) -> &SourceFiles {
        &self.sources
    }

    /// The netlist, unless there is an error, and all diagnostics, including those from reading the files.
    pub fn flatten(&self, overrides: &Overrides) -> (Option<Netlist>, Vec<Diagnostic>) {
        expand::flatten(self, overrides)
    }

    /// One top-level subcircuit alone, at its default parameters, with the pins in `grounded` joined to node 0.
    /// Also gives the nodes of its other pins, in order.
    pub fn flatten_subcircuit(
        &self,
        name: &str,
        grounded: &[String],
        overrides: &Overrides,
    ) -> (Option<(Netlist, Vec<NodeId>)>, Vec<Diagnostic>) {
        expand::flatten_subcircuit(self, name, grounded, overrides)
    }

    /// The number that gives a top-level element's value, for writing a new one in its place.
    pub fn value_span(&self, netlist: &Netlist, id: ElementId) -> Option<Span> {
        let element = netlist.element(id);
        let card = self.card(element.span);
        let mut cursor = card.cursor();
        if element.value.is_none() || cursor.word()? != netlist.element_name(id) {
            return None;
        }
        let detail = element.detail();
        for index in 0..element.nodes.len() + detail.references.len() {
            if index == 2 {
                cursor.keyword(&expand::SOURCE_TYPES);
            }
            cursor.positional()?;
        }
        if let Some(model) = detail.model {
            cursor.keyword(&[&netlist.model(model).name]);
        }
        let labels = if matches!(element.kind, ElementKind::VoltageSource | ElementKind::CurrentSource) {
            &["dc"]
        } else {
            netlist.form(element).value_labels
        };
        let mut labelled = cursor;
        while labelled.skip_brackets().field().is_some_and(|field| !labels.contains(&field)) {
            labelled.eat('=');
        }
        labelled.eat('=');
        let field = labelled.field().or_else(|| cursor.skip_brackets().field())?;
        parse_number(field).map(|_| card.span_of(field))
    }

    pub(super) fn card(&self, span: Span) -> Card {
        let text = self.sources.text(span.file);
        let mut card = Card::new(text, span);
        // Reading has warned of those on dot cards. The lines of a script have no such comments.
        if text[span.range()].starts_with('.') {
            card.drop_star_comments(text);
        }
        card
    }

    /// The source text of a span, in its original letter case.
    pub(super) fn written(&self, span: Span) -> &str {
        &self.sources.text(span.file)[span.range()]
    }
}
