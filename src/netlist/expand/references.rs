//! Names that may be used before they are defined: in formulas, on F, H, K and W cards, and on `.ic` cards.

use std::rc::Rc;
use std::sync::Arc;

use super::Expander;
use super::scope::{Namespace, is_ground};
use crate::netlist::expression::{Accessor, Program, Symbol};
use crate::netlist::text::{Card, Cursor};
use crate::netlist::{
    Commands, Diagnostic, ElementId, ElementKind, FileId, Formula, FormulaInput, Names, NodeId, Result, Span,
};

pub enum PendingReference {
    /// The elements that a card names, and the nodes and elements that its formula reads.
    Element {
        id: ElementId,
        namespace: Rc<Namespace>,
        references: Vec<(String, Span)>,
        formula: Option<Program<Symbol>>,
    },
    /// One value of an `.ic` or `.nodeset` card.
    Start { namespace: Rc<Namespace>, target: Accessor, value: f64, is_nodeset: bool },
}

fn no_such_name(what: &str, name: &str, names: &Names, namespace: &Namespace, span: Span) -> Diagnostic {
    let local = names.iter().take(100_000).filter_map(|other| other.strip_prefix(&namespace.prefix));
    Diagnostic::error(format!("there is no {what} `{name}`")).at(span).suggest(name, local)
}

/// Adds the elements whose currents the formula reads, under `ddt` and `idt` too.
fn add_currents(formula: &Formula, references: &mut Vec<ElementId>) {
    for input in formula.inputs() {
        match input {
            FormulaInput::Current(id) if !references.contains(id) => references.push(*id),
            FormulaInput::Derivative(inner) | FormulaInput::Integral(inner, _) => add_currents(inner, references),
            _ => {}
        }
    }
}

/// `v(node)`, `v(node,node)`, `i(inductor)`, or a bare node.
fn start_target(cursor: &mut Cursor) -> Result<Accessor> {
    let word = cursor.word().ok_or_else(|| cursor.expected("`v(node)=value`"))?;
    if !matches!(word, "v" | "i") || !cursor.eat('(') {
        return Ok(Accessor::new("v", word, None, cursor.span_of(word)));
    }
    let name = cursor.word().ok_or_else(|| cursor.expected("a name"))?;
    let second = cursor.word().filter(|second| !is_ground(second));
    if word == "i" && second.is_some() || !cursor.eat(')') {
        return Err(cursor.error(name, "a starting value is for `v(node)`, `v(node,node)` or `i(inductor)`"));
    }
    Ok(Accessor::new(word, name, second, cursor.span_of(name)))
}

impl Expander<'_> {
    /// `.ic` or `.nodeset`.
    pub(super) fn starting_values(&mut self, card: &Card, is_nodeset: bool) -> Result<()> {
        let mut cursor = card.cursor();
        cursor.word();
        while !cursor.skip_brackets().at_end() {
            let target = start_target(&mut cursor)?;
            cursor.eat('=');
            let value = self.environment.single_value(&mut cursor, "a value")?;
            self.pending.push(PendingReference::Start {
                namespace: self.scope().namespace.clone(),
                target,
                value,
                is_nodeset,
            });
        }
        Ok(())
    }

    /// Fills in the elements' references and formulas. Gives commands that hold only the `.ic` and `.nodeset` values.
    pub(super) fn resolve_references(&mut self) -> Commands {
        let mut commands = Commands::default();
        for pending in std::mem::take(&mut self.pending) {
            match pending {
                _ if self.report.is_stopped() => break,
                PendingReference::Element { id, namespace, references, formula } => {
                    let is_coupling = self.elements[id.0 as usize].kind == ElementKind::Coupling;
                    let found = references.iter().filter_map(|(name, span)| {
                        self.report.check(self.referenced(&namespace, name, *span, is_coupling))
                    });
                    let mut references: Vec<ElementId> = found.collect();
                    let formula = formula.and_then(|program| self.report.check(self.formula(&namespace, &program)));
                    formula.iter().for_each(|formula| add_currents(formula, &mut references));
                    let detail = self.elements[id.0 as usize].detail_mut();
                    (detail.references, detail.formula) = (references, formula.map(Arc::new));
                }
                PendingReference::Start { namespace, target, value, is_nodeset } => {
                    let outcome = self.apply_starting_value(&namespace, &target, value, is_nodeset, &mut commands);
                    self.report.warn_and_skip(outcome, "its starting value");
                }
            }
        }
        // Of two values for a node, the later counts.
        for list in [&mut commands.nodesets, &mut commands.initial_conditions] {
            list.reverse();
            list.sort_by_key(|&(node, _)| node);
            list.dedup_by_key(|&mut (node, _)| node);
        }
        commands
    }

    /// Adds one value of an `.ic` or `.nodeset` card to `commands`.
    fn apply_starting_value(
        &self,
        namespace: &Namespace,
        target: &Accessor,
        value: f64,
        is_nodeset: bool,
        commands: &mut Commands,
    ) -> Result<()> {
        let Accessor { first: name, span, .. } = target;
        if is_nodeset && (target.function == "i" || target.second.is_some()) {
            return Err(Diagnostic::error("`.nodeset` takes only the voltage of a node against ground").at(*span));
        }
        // A warning about a built-in part's own card would be of no use.
        let is_written = !is_nodeset && span.file != FileId::BUILT_IN;
        commands.initial_span = commands.initial_span.or(is_written.then_some(*span));
        let list = if is_nodeset { &mut commands.nodesets } else { &mut commands.initial_conditions };
        if target.function == "i" {
            commands.initial_currents.push((self.referenced(namespace, name, *span, true)?, value));
        } else if name == "all" && self.find_node(namespace, name).is_none() {
            list.splice(..0, (1..self.nodes.len() as u32).map(|id| (NodeId(id), value)));
        } else {
            let minus = target.second.as_ref().map(|second| self.existing_node(namespace, second, *span));
            match (self.existing_node(namespace, name, *span)?, minus.unwrap_or(Ok(NodeId::GROUND))?) {
                (plus, minus) if plus == minus => {}
                (plus, NodeId::GROUND) => list.push((plus, value)),
                (NodeId::GROUND, minus) => list.push((minus, -value)),
                (plus, minus) => {
                    commands
                        .initial_differences
                        .retain(|&(a, b, _)| (a, b) != (plus, minus) && (b, a) != (plus, minus));
                    commands.initial_differences.push((plus, minus, value));
                }
            }
        }
        Ok(())
    }

    fn existing_node(&self, namespace: &Namespace, name: &str, span: Span) -> Result<NodeId> {
        let node = self.find_node(namespace, name).or_else(|| self.find_node(namespace, &name.replace(':', ".")));
        node.ok_or_else(|| no_such_name("node", name, &self.nodes, namespace, span))
    }

    /// The element of this name, which must carry a current, and be an inductor if `inductor` is set.
    fn referenced(&self, namespace: &Namespace, name: &str, span: Span, inductor: bool) -> Result<ElementId> {
        let full = format!("{}{name}", namespace.prefix);
        let fault = |message: &str| Err(Diagnostic::error(format!("`{name}` {message}")).at(span));
        match self.element_names.find_element(&full).map(|id| (id, self.elements[id as usize].kind)) {
            Some((_, kind)) if inductor && kind != ElementKind::Inductor => fault("is not an inductor"),
            Some((id, _)) if self.elements[id as usize].nodes.is_empty() => fault("carries no current"),
            Some((id, _)) => Ok(ElementId(id)),
            // Its own card has an error already, so the netlist will not be used.
            None if self.faulty.contains(&full) => Ok(ElementId(0)),
            None => Err(no_such_name("element", name, &self.element_names, namespace, span)),
        }
    }

    fn formula(&self, namespace: &Namespace, program: &Program<Symbol>) -> Result<Formula> {
        let program = program.bind(|builder, symbol| {
            Ok(builder.input(match symbol {
                Symbol::Access(Accessor { function, first, second, span }) if function == "v" => {
                    let node = |name: &str| self.existing_node(namespace, name, *span);
                    FormulaInput::Voltage(node(first)?, node(second.as_deref().unwrap_or("0"))?)
                }
                Symbol::Access(Accessor { function, first, second: None, span })
                    if function == "i" || function == "@i" =>
                {
                    FormulaInput::Current(self.referenced(namespace, first, *span, false)?)
                }
                Symbol::Access(Accessor { span, .. }) | Symbol::Name(_, span) => {
                    return Err(Diagnostic::error("expected `v(node)`, `v(node, node)` or `i(element)`").at(*span));
                }
                Symbol::Derivative(inner, _) => FormulaInput::Derivative(self.formula(namespace, inner)?),
                Symbol::Integral(inner, memory, _) => {
                    FormulaInput::Integral(self.formula(namespace, inner)?, memory.clone())
                }
            }))
        })?;
        Ok(Formula { program })
    }
}
