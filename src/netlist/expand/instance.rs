//! X cards: instances of subcircuits.

use super::Expander;
use super::scope::{ExpansionScope, Namespace, insert_prefixed, is_ground};
use crate::netlist::expression::{Definition, Expression, Grammar};
use crate::netlist::limits::MAX_NESTING;
use crate::netlist::read::{BuiltInParts, OutlineItem, Subcircuit};
use crate::netlist::text::Cursor;
use crate::netlist::{Diagnostic, NodeId, Result};

/// A `name=value` on an X card, with its value if the caller's scope can give one.
pub struct InstanceArgument {
    definition: Definition,
    value: Option<f64>,
}

/// The definitions on the `.subckt` card, then those of its body.
fn parameters_of(subcircuit: &Subcircuit) -> impl Iterator<Item = &Definition> {
    let inner = subcircuit.items.iter().filter_map(|item| match item {
        OutlineItem::Definition(own) => Some(&**own),
        _ => None,
    });
    subcircuit.defaults.iter().chain(inner)
}

pub fn defines(subcircuit: &Subcircuit, name: &str) -> bool {
    parameters_of(subcircuit).any(|definition| definition.name == name)
}

impl<'d> Expander<'d> {
    fn find_subcircuit(&self, name: &str) -> Option<(&'d Subcircuit, usize)> {
        let own = self.visible().find_map(|index| Some((*self.scopes[index].subcircuits.get(name)?, index)));
        own.or_else(|| Some((BuiltInParts::get().subcircuit(name)?, 0)))
    }

    /// The elements and instances that these items will give, counted without expanding them, so that a deck which
    /// multiplies without bound is refused at once. Cards under `.if` are counted only as they are added.
    pub(super) fn size(
        &mut self,
        items: impl Iterator<Item = &'d OutlineItem>,
        open: &mut Vec<&'d Subcircuit>,
    ) -> usize {
        let sizes = items.map(|item| match *item {
            OutlineItem::Elements(_, count) => count,
            OutlineItem::Instance(span) => {
                let name = self.deck.card(span).cursor().ports().pop().unwrap_or_default().to_owned();
                let local = open.iter().rev().flat_map(|outer| &outer.items).find_map(|item| match item {
                    OutlineItem::Subcircuit(inner) if inner.name == name => Some(&**inner),
                    _ => None,
                });
                let called = local.or_else(|| Some(self.find_subcircuit(&name)?.0));
                called.map_or(0, |called| self.size_of_subcircuit(called, open)).saturating_add(1)
            }
            _ => 0,
        });
        sizes.fold(0, usize::saturating_add)
    }

    fn size_of_subcircuit(&mut self, subcircuit: &'d Subcircuit, open: &mut Vec<&'d Subcircuit>) -> usize {
        if let Some(&known) = self.sizes.get(&subcircuit.span) {
            return known;
        }
        // A placeholder while the size is counted, so that a subcircuit which contains itself ends the recursion.
        self.sizes.insert(subcircuit.span, 0);
        open.push(subcircuit);
        let size = if open.len() > MAX_NESTING { 0 } else { self.size(subcircuit.items.iter(), open) };
        open.pop();
        self.sizes.insert(subcircuit.span, size);
        size
    }

    /// `Xname node... subcircuit [params:] name=value...`
    pub(super) fn instance(&mut self, name: &str, mut cursor: Cursor) -> Result<()> {
        let mut names = cursor.ports();
        let called = names.pop().ok_or_else(|| cursor.expected("nodes and a subcircuit's name"))?;
        let (subcircuit, enclosing) = self.find_subcircuit(called).ok_or_else(|| {
            // Its nodes exist all the same, so that cards which name them give no further errors.
            names.iter().for_each(|name| _ = self.node(name));
            let known = self.visible().flat_map(|index| self.scopes[index].subcircuits.keys().copied());
            self.undefined("subcircuit", called, known).at(cursor.span_of(called))
        })?;
        self.note_stand_in(called, subcircuit.span, cursor.span_of(called), &subcircuit.ports);
        // LTspice writes the name twice for a symbol that has both a SpiceModel and a Value.
        if names.len() == subcircuit.ports.len() + 1 && names.last() == Some(&called) {
            names.pop();
        }
        let mut nodes: Vec<NodeId> = names.iter().map(|name| self.node(name)).collect();
        let required = subcircuit.ports.len() - subcircuit.optional_port_nodes.len();
        let fallbacks = nodes.len().checked_sub(required).and_then(|given| subcircuit.optional_port_nodes.get(given..));
        nodes.extend(fallbacks.unwrap_or_default().iter().map(|name| self.node(name)));
        if nodes.len() != subcircuit.ports.len() {
            let (given, ports) = (nodes.len(), &subcircuit.ports);
            let message = format!("`{name}` has {given} nodes, but subcircuit `{called}` has {}", ports.len());
            return Err(cursor.error(called, message).hint(format!("its ports: {}", ports.join(" "))));
        }
        let is_open = |scope: &ExpansionScope| scope.subcircuit.is_some_and(|open| open.span == subcircuit.span);
        if self.scopes.len() > MAX_NESTING || self.scopes.iter().any(is_open) {
            let message = if self.scopes.len() > MAX_NESTING {
                format!("subcircuits are nested more than {MAX_NESTING} deep")
            } else {
                format!("subcircuit `{called}` contains itself")
            };
            self.report.stop(cursor.error(called, message));
            return Ok(());
        }
        let mut arguments = self.arguments(&mut cursor, subcircuit)?;
        let mut multiplier = self.scope().multiplier;
        if !subcircuit.defaults.iter().any(|default| default.name == "m")
            && let Some(index) = arguments.iter().position(|argument| argument.definition.name == "m")
        {
            let Definition { body, span, .. } = arguments.remove(index).definition;
            multiplier *= super::element::check_multiplier(self.environment.constant(&body?)?, span)?;
        }

        self.override_arguments(name, subcircuit, &mut arguments);

        let caller = self.scope().namespace.clone();
        if !insert_prefixed(&mut self.instances.names, &mut self.scratch, &caller.prefix, name).1 {
            return Err(cursor.error(name, format!("there is already an instance named `{name}`")));
        }
        self.instances.add_ports(subcircuit.span, &subcircuit.ports, &nodes);
        for (port, (&node, written)) in subcircuit.ports.iter().zip(nodes.iter().zip(names)) {
            if (is_ground(port) || self.is_global(port)) && self.node(port) != node {
                let message =
                    format!("port `{port}` of `{called}` is a global node, so `{written}` is not joined to it");
                self.report.add(Diagnostic::warning(message).at(cursor.span_of(written)).hint("rename the port"));
            }
        }
        let ports = subcircuit.ports.iter().cloned().zip(nodes).rev().collect();
        let namespace = Namespace { prefix: format!("{}{name}.", caller.prefix), ports };
        let (call, first) = (cursor.card().span(), self.elements.len());
        let scope = ExpansionScope::new(namespace, multiplier, Some(subcircuit), enclosing);
        self.expand(ExpansionScope { call: Some(call), ..scope }, subcircuit, arguments);
        self.note_wrapper(name, call, subcircuit, first);
        Ok(())
    }

    fn arguments(&self, cursor: &mut Cursor, subcircuit: &Subcircuit) -> Result<Vec<InstanceArgument>> {
        let mut arguments = Vec::new();
        while !cursor.skip_brackets().at_end() {
            let name = cursor.assignment().ok_or_else(|| cursor.expected("`name=value`"))?;
            let (span, start) = (cursor.span_of(name), *cursor);
            let body = Expression::parse(cursor, Grammar::Circuit)?;
            cursor.decimal_comma(cursor.since(start)).map_or(Ok(()), Err)?;
            if name != "m" && span.file.0 == 0 && !defines(subcircuit, name) && !self.mentions(subcircuit, name) {
                let message = format!("subcircuit `{}` has no parameter `{name}`", subcircuit.name);
                let known = subcircuit.defaults.iter().map(|default| &*default.name);
                self.report.add(Diagnostic::warning(message).at(span).suggest(name, known));
            }
            // If the caller cannot evaluate it, it may name the subcircuit's own parameters, as in `w=2u l={w/2}`.
            let value = self.environment.constant_value(&body).ok().flatten();
            let definition = Definition { name: name.to_owned(), span, arguments: None, body: Ok(body) };
            arguments.push(InstanceArgument { definition, value });
        }
        Ok(arguments)
    }

    /// Whether the subcircuit's text may use this name.
    /// LTspice passes parameters that the subcircuit uses without declaring them.
    fn mentions(&self, subcircuit: &Subcircuit, name: &str) -> bool {
        let is_in = |span| {
            let mut words = self.deck.written(span).split(|c: char| !c.is_alphanumeric() && c != '_');
            words.any(|word| word.eq_ignore_ascii_case(name))
        };
        subcircuit.items.iter().any(|item| match item {
            OutlineItem::Elements(span, _) => is_in(*span),
            OutlineItem::Model(card) => is_in(card.span),
            _ => true,
        })
    }

    /// Adds the overrides of the form `x1:w` that name a parameter of this instance's subcircuit.
    fn override_arguments(&mut self, name: &str, subcircuit: &Subcircuit, arguments: &mut Vec<InstanceArgument>) {
        if self.values.is_empty() {
            return;
        }
        for definition in parameters_of(subcircuit) {
            if let Some((key, value)) = self.overridden(name, &definition.name) {
                self.instance_overrides.insert(key.to_owned());
                arguments.push(InstanceArgument { definition: definition.clone(), value: Some(value) });
            }
        }
    }

    /// Adds the elements of one instance, with its arguments in place of the defaults.
    pub(super) fn expand(
        &mut self,
        scope: ExpansionScope<'d>,
        subcircuit: &'d Subcircuit,
        arguments: Vec<InstanceArgument>,
    ) {
        self.scopes.push(scope);
        self.environment.enter();
        subcircuit.defaults.iter().for_each(|default| self.environment.define(default));
        for InstanceArgument { definition, value } in arguments {
            match value {
                Some(value) => self.environment.override_value(definition.name, value, definition.span),
                None => self.environment.override_definition(definition),
            }
        }
        for (target, value) in &self.overrides.subcircuit_values {
            if let Some((_, name)) = target.split_once(' ').filter(|(owner, _)| *owner == subcircuit.name) {
                self.environment.override_value(name, *value, subcircuit.span);
            }
        }
        let mut items = Vec::new();
        self.declare(&subcircuit.items, &mut items);
        self.environment.evaluate_parameters().for_each(drop);
        self.add_cards(&items);
        self.environment.leave();
        self.scopes.pop();
    }
}
