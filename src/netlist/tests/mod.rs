//! The reader and flattener, from text to netlist.

mod cards;
mod elements;
mod expressions;
mod libraries;
mod properties;
mod structure;
mod text;

use std::io;
use std::path::{Path, PathBuf};

use super::*;
use crate::device::DEVICES;

/// Paths and their contents.
struct Files<'a>(&'a [(&'a str, &'a str)]);

impl Loader for Files<'_> {
    fn find(&self, path: &Path) -> Option<PathBuf> {
        self.0.iter().any(|(name, _)| Path::new(name) == path).then(|| path.to_owned())
    }

    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        Ok(self.0.iter().filter(|(name, _)| Path::new(name) == path).flat_map(|(_, text)| text.bytes()).collect())
    }
}

/// Puts a title above the cards.
fn deck_with(cards: &str, files: &[(&str, &str)]) -> Deck {
    Deck::from_text(Path::new("deck.cir"), format!("Title\n{cards}"), &Files(files), DEVICES)
}

/// One line for each diagnostic: severity, the text pointed at, message and hint.
fn describe(deck: &Deck, diagnostics: &[Diagnostic]) -> String {
    let line = |found: &Diagnostic| {
        let (text, hint) = (found.span.map_or("", |span| deck.written(span)), found.hint.as_deref().unwrap_or(""));
        format!("{:?} at <{text}>: {}; {hint}\n", found.severity, found.message)
    };
    diagnostics.iter().map(line).collect()
}

fn outcome(deck: &Deck, overrides: &Overrides) -> (Option<Netlist>, String) {
    let (netlist, diagnostics) = deck.flatten(overrides);
    (netlist, describe(deck, &diagnostics))
}

/// The deck must give no diagnostic at all.
#[track_caller]
fn load(cards: &str) -> Netlist {
    let (netlist, said) = outcome(&deck_with(cards, &[]), &Overrides::default());
    assert_eq!(said, "", "{cards}");
    netlist.unwrap()
}

#[track_caller]
fn expect_words(said: &str, words: &[&str]) {
    for word in words {
        assert!(said.contains(word), "no {word:?} in:\n{said}");
    }
}

#[track_caller]
fn refused(cards: &str, words: &[&str]) {
    let (netlist, said) = outcome(&deck_with(cards, &[]), &Overrides::default());
    assert!(netlist.is_none(), "accepted: {cards}");
    expect_words(&said, words);
}

#[track_caller]
fn warned(cards: &str, words: &[&str]) -> Netlist {
    let (netlist, said) = outcome(&deck_with(cards, &[]), &Overrides::default());
    expect_words(&said, words);
    netlist.unwrap_or_else(|| panic!("{said}"))
}

#[track_caller]
fn element<'a>(netlist: &'a Netlist, name: &str) -> &'a Element {
    netlist.element(netlist.find_element(name).unwrap())
}

#[track_caller]
fn value(netlist: &Netlist, name: &str) -> f64 {
    element(netlist, name).value.unwrap()
}

fn nodes<'a>(netlist: &'a Netlist, name: &str) -> Vec<&'a str> {
    element(netlist, name).nodes.iter().map(|&node| netlist.node_name(node)).collect()
}

fn pairs(parameters: &[Parameter]) -> Vec<(&str, f64)> {
    parameters.iter().map(|parameter| (&*parameter.name, parameter.value)).collect()
}

#[track_caller]
fn model<'a>(netlist: &'a Netlist, name: &str) -> &'a Model {
    netlist.model(element(netlist, name).detail().model.unwrap())
}

#[track_caller]
fn formula<'a>(netlist: &'a Netlist, name: &str) -> &'a Formula {
    element(netlist, name).detail().formula.as_ref().unwrap()
}

#[track_caller]
fn assert_close(got: f64, want: f64) {
    assert!((got - want).abs() <= 1e-6 * want.abs() + 1e-15, "got {got}, wanted {want}");
}
