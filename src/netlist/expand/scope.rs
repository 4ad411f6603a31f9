//! What names mean inside the deck, or inside one instance of a subcircuit.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Expander;
use crate::netlist::read::{Directive, ModelCard, OutlineItem, Subcircuit};
use crate::netlist::{Diagnostic, ModelId, Names, NodeId, Span};

/// How the names inside one subcircuit instance map to those of the flat circuit. A pending reference shares it.
#[derive(Default)]
pub struct Namespace {
    /// The path that goes before its local names, such as `x1.x2.`.
    pub prefix: String,
    /// The outer node that each port is joined to.
    pub ports: FxHashMap<String, NodeId>,
}

/// The top level, or one subcircuit instance while it is expanded.
pub struct ExpansionScope<'d> {
    pub namespace: Rc<Namespace>,
    /// The product of the `m=` of this instance and of those around it.
    pub multiplier: f64,
    /// None at the top level.
    pub subcircuit: Option<&'d Subcircuit>,
    /// The scope in whose text the subcircuit is defined.
    pub enclosing: usize,
    /// The X card that calls it.
    pub call: Option<Span>,
    pub models: FxHashMap<&'d str, &'d ModelCard>,
    /// Those of `models` that are bins, by the name that they share.
    pub bins: FxHashMap<&'d str, Vec<&'d ModelCard>>,
    /// What each model that an element has used became, by its card.
    pub models_in_use: FxHashMap<Span, ModelId>,
    pub subcircuits: FxHashMap<&'d str, &'d Subcircuit>,
}

impl<'d> ExpansionScope<'d> {
    pub fn new(namespace: Namespace, multiplier: f64, subcircuit: Option<&'d Subcircuit>, enclosing: usize) -> Self {
        let (namespace, (models, bins, models_in_use, subcircuits)) = (Rc::new(namespace), Default::default());
        Self { namespace, multiplier, subcircuit, enclosing, call: None, models, bins, models_in_use, subcircuits }
    }

    /// Declares a model, unless its name is taken. Gives the card that counts.
    pub fn add_model(&mut self, card: &'d ModelCard) -> Span {
        let known = self.models.len();
        let first = self.models.entry(&card.name).or_insert(card).span;
        if let Some(name) = card.bin_of().filter(|_| self.models.len() > known) {
            self.bins.entry(name).or_default().push(card);
        }
        first
    }
}

pub fn is_ground(name: &str) -> bool {
    matches!(name, "0" | "gnd" | "gnd!")
}

impl<'d> Expander<'d> {
    pub(super) fn scope(&self) -> &ExpansionScope<'d> {
        &self.scopes[self.scopes.len() - 1]
    }

    /// Indexes of the scopes whose models and subcircuits are visible: first those that enclose the definition in the
    /// text, then those of the calling instances.
    pub(super) fn visible(&self) -> impl Iterator<Item = usize> + use<'_, 'd> {
        let innermost = self.scopes.len() - 1;
        let outward = |&index: &usize| (index > 0).then(|| self.scopes[index].enclosing);
        std::iter::successors(Some(innermost), outward).chain((1..innermost).rev())
    }

    /// Enters the definitions among `items` in the innermost scope, and adds the other items to `rest`.
    pub(super) fn declare(&mut self, items: &'d [OutlineItem], rest: &mut Vec<&'d OutlineItem>) {
        let innermost = self.scopes.len() - 1;
        for item in items {
            let scope = &mut self.scopes[innermost];
            match item {
                OutlineItem::Stepped(first) if self.environment.has_parameter(&first.name) => {}
                OutlineItem::Definition(definition) | OutlineItem::Stepped(definition) => {
                    self.environment.define(definition);
                    if innermost == 0
                        && definition.arguments.is_none()
                        && let Some(&(_, value)) = self.values.iter().rfind(|(name, _)| *name == definition.name)
                    {
                        self.environment.override_value(&definition.name, value, definition.span);
                    }
                }
                OutlineItem::Model(card) => {
                    let first = scope.add_model(card);
                    self.warn_of_redefinition("model", &card.name, first, card.span);
                }
                OutlineItem::Subcircuit(subcircuit) => {
                    let first = scope.subcircuits.entry(&subcircuit.name).or_insert(subcircuit).span;
                    self.warn_of_redefinition("subcircuit", &subcircuit.name, first, subcircuit.span);
                }
                _ => {}
            }
        }
        for item in items {
            match item {
                OutlineItem::Conditional(branches) => {
                    let chosen = branches.iter().find(|branch| {
                        branch.condition.as_ref().is_none_or(|condition| {
                            let value = condition.clone().and_then(|test| self.environment.constant(&test));
                            self.report.check(value).is_some_and(|value| value != 0.0)
                        })
                    });
                    self.declare(chosen.map_or(&[], |branch| &branch.items), rest);
                }
                OutlineItem::Command(directive, span)
                    if innermost > 0
                        && !matches!(
                            directive,
                            Directive::InitialCondition | Directive::Nodeset | Directive::Connect
                        ) =>
                {
                    self.report.add(Diagnostic::warning("this card is ignored inside a subcircuit").at(*span));
                }
                OutlineItem::Elements(..)
                | OutlineItem::Instance(_)
                | OutlineItem::Command(..)
                | OutlineItem::Control(_) => rest.push(item),
                _ => {}
            }
        }
    }

    /// Warns of a second definition in the main file. One in a library is silent, since a deck may well override it.
    fn warn_of_redefinition(&self, what: &str, name: &str, first: Span, again: Span) {
        if first != again && again.file.0 == 0 && !self.replacements.definitions.contains(&first) {
            let (path, line) = (self.deck.sources.path(first.file), self.deck.sources.locate(first).line);
            let warning = Diagnostic::warning(format!("{what} `{name}` is defined again, and the first one counts"));
            self.report.add(warning.at(again).hint(format!("the first is at {}:{line}", path.display())));
        }
    }

    pub(super) fn is_global(&self, name: &str) -> bool {
        name.starts_with("$g_") || self.deck.outline.globals.contains(name)
    }

    /// The node that a card of the innermost scope names, created if it is new.
    pub(super) fn node(&mut self, name: &str) -> NodeId {
        if is_ground(name) {
            return NodeId::GROUND;
        }
        if self.scopes.len() == 1 || self.is_global(name) {
            return NodeId(self.nodes.insert(name).0);
        }
        let namespace = &self.scopes[self.scopes.len() - 1].namespace;
        match namespace.ports.get(name) {
            Some(&port) => port,
            None => NodeId(insert_prefixed(&mut self.nodes, &mut self.scratch, &namespace.prefix, name).0),
        }
    }

    pub(super) fn find_node(&self, namespace: &Namespace, name: &str) -> Option<NodeId> {
        if is_ground(name) {
            return Some(NodeId::GROUND);
        }
        if self.is_global(name) {
            return self.nodes.find(name).map(NodeId);
        }
        namespace.ports.get(name).copied().or_else(|| {
            let path = format!("{}{name}", namespace.prefix);
            self.nodes.find(&path).map(NodeId).or_else(|| self.instances.find_port(&path))
        })
    }

    /// An error for a model or subcircuit that is not defined, which a missing library may explain.
    pub(super) fn undefined<'a>(&self, what: &str, name: &str, known: impl Iterator<Item = &'a str>) -> Diagnostic {
        let error = Diagnostic::error(format!("there is no {what} `{name}`")).suggest(name, known);
        let libraries = self.deck.outline.missing_libraries.iter().take(5);
        let missing = libraries.map(|lost| format!("it may be in `{}`, which is not at {}", lost.name, lost.tried));
        let hints: Vec<String> = error.hint.iter().cloned().chain(missing).collect();
        error.hint(if hints.is_empty() { "define it, or `.include` its file".to_owned() } else { hints.join("\n") })
    }
}

/// Interns `prefix` + `name`. Gives its number, and whether it is new.
pub fn insert_prefixed(names: &mut Names, scratch: &mut String, prefix: &str, name: &str) -> (u32, bool) {
    if prefix.is_empty() {
        return names.insert(name);
    }
    scratch.clear();
    scratch.push_str(prefix);
    scratch.push_str(name);
    names.insert(scratch)
}
