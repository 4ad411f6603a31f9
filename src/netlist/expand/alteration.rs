//! HSPICE's `.alter`: each block runs the deck again, with the cards of that block and of all before it in place of
//! those that have the same names.
//!
//! The runs are a `.step` of the override [`ALTERATION`], whose value is the number of blocks in force.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Expander;
use crate::netlist::read::{DeckOutline, Directive, OutlineItem};
use crate::netlist::text::{Card, CardSpans};
use crate::netlist::{Deck, Diagnostic, Netlist, Overrides, Span, Sweep, SweepTarget};

pub const ALTERATION: &str = ".alter";

/// What the blocks in force replace.
#[derive(Default)]
pub struct Replacements {
    /// For each element that a block has, the card that counts.
    elements: FxHashMap<String, Span>,
    /// The models and subcircuits that blocks define, which are no cause for a warning of a second definition.
    pub definitions: FxHashSet<Span>,
}

impl Replacements {
    pub fn replaces(&self, name: &str, card: Span) -> bool {
        !self.elements.is_empty() && self.elements.get(name).is_some_and(|&counting| counting != card)
    }
}

impl DeckOutline {
    /// The items before the first `.alter` for block 0, and else those of that block.
    fn block(&self, number: usize) -> &[OutlineItem] {
        let end_of = |number: usize| self.alterations.get(number).map_or(self.items.len(), |&(start, _)| start);
        &self.items[number.checked_sub(1).map_or(0, end_of)..end_of(number)]
    }
}

/// Checks every block, so that a fault shows before any run, and adds the step over them to the unaltered `netlist`.
pub fn add_runs(deck: &Deck, overrides: &Overrides, netlist: &mut Netlist, diagnostics: &mut Vec<Diagnostic>) {
    for (&(_, card), number) in deck.outline.alterations.iter().zip(1..) {
        let mut overrides = overrides.clone();
        overrides.values.push((ALTERATION.to_owned(), f64::from(number)));
        let (altered, mut found) = deck.flatten(&overrides);
        let values = |netlist: &Netlist| netlist.commands.steps.iter().map(|it| it.values.clone()).collect::<Vec<_>>();
        if altered.is_some_and(|altered| values(&altered) != values(netlist)) {
            let error = Diagnostic::error("an `.alter` block cannot change what the deck steps").at(card);
            found.push(error.hint("put `.step`, `sweep` and a `.temp` with several values before the first `.alter`"));
        }
        found.retain(|diagnostic| !diagnostics.contains(diagnostic));
        diagnostics.append(&mut found);
    }
    let values = (0..=deck.outline.alterations.len()).map(|number| number as f64).collect();
    netlist.commands.steps.push(Sweep { target: SweepTarget::Parameter(ALTERATION.to_owned()), values });
}

/// What two command cards have in common if the later replaces the earlier.
fn command_key(directive: Directive, card: &Card) -> Option<String> {
    let mut cursor = card.cursor();
    let word = cursor.word()?;
    match directive {
        Directive::Analysis => Some(word.to_owned()),
        Directive::Temperature => Some(".temp".to_owned()),
        Directive::Measure => Some(format!("{} {}", cursor.word()?, cursor.word()?)),
        _ => None,
    }
}

impl<'d> Expander<'d> {
    /// Declares the deck with `self.alteration` blocks in force, and gives its other items.
    pub(super) fn declare_altered(&mut self) -> Vec<&'d OutlineItem> {
        let outline = &self.deck.outline;
        let (mut later_commands, mut replaced_commands) = (FxHashSet::default(), FxHashSet::default());
        // The first definition of a name counts, so the last block goes first.
        for number in (0..=self.alteration).rev().filter(|_| !outline.alterations.is_empty()) {
            let mut commands = Vec::new();
            for item in outline.block(number) {
                match *item {
                    OutlineItem::Command(directive, span) => {
                        commands.extend(command_key(directive, &self.deck.card(span)).map(|key| (key, span)));
                    }
                    _ if number > 0 => self.declare_replacement(item),
                    _ => {}
                }
            }
            replaced_commands.extend(commands.iter().filter(|it| later_commands.contains(&it.0)).map(|it| it.1));
            later_commands.extend(commands.into_iter().map(|(key, _)| key));
        }
        let end = outline.alterations.get(self.alteration).map_or(outline.items.len(), |&(start, _)| start);
        let mut items = Vec::new();
        self.declare(&outline.items[..end], &mut items);
        items.retain(|item| !matches!(item, OutlineItem::Command(_, span) if replaced_commands.contains(span)));
        items
    }

    fn declare_replacement(&mut self, item: &'d OutlineItem) {
        let (scope, Replacements { elements, definitions }) = (&mut self.scopes[0], &mut self.replacements);
        match item {
            OutlineItem::Model(card) => _ = definitions.insert(scope.add_model(card)),
            OutlineItem::Subcircuit(it) => _ = definitions.insert(scope.subcircuits.entry(&it.name).or_insert(it).span),
            OutlineItem::Elements(within, _) | OutlineItem::Instance(within) => {
                for span in CardSpans::new(self.deck.sources.text(within.file), *within) {
                    let name = self.deck.card(span).cursor().word().unwrap_or_default().to_owned();
                    elements.entry(name).or_insert(span);
                }
            }
            _ => {}
        }
    }
}
