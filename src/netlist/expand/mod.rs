//! Flattens an outline: expands subcircuits, evaluates parameters, and turns names into numbers.
//!
//! Element cards are read straight from the text into one reused buffer. A reference to a name that may be defined
//! later is kept as pending, and resolved once all elements have been added.

mod alteration;
mod bins;
mod connect;
mod controlled;
mod element;
mod general;
mod instance;
mod model;
mod overrides;
mod passive;
mod pwl_file;
mod references;
mod scope;
mod selection;
mod source;
mod standalone;
mod wrapper;

use std::sync::Arc;

use alteration::{ALTERATION, Replacements};
pub use controlled::SOURCE_TYPES;
pub use instance::defines;
pub use overrides::{OverrideTarget, apply as apply_override, override_target};
use references::PendingReference;
use rustc_hash::{FxHashMap, FxHashSet};
pub use scope::is_ground;
use scope::{ExpansionScope, Namespace};
use selection::{DevicesByLetter, match_devices_to_levels};

use super::expression::Environment;
use super::limits::{MAX_ELEMENTS, MAX_NAME_BYTES};
use super::read::{Directive, OutlineItem, first_line_is_a_card};
use super::report::DiagnosticLog;
use super::text::{Card, CardSpans};
use super::*;

pub fn flatten(deck: &Deck, overrides: &Overrides) -> (Option<Netlist>, Vec<Diagnostic>) {
    let (mut netlist, mut diagnostics) = flatten_one(deck, overrides);
    if let Some(unaltered) = netlist.as_mut().filter(|_| !deck.outline.alterations.is_empty())
        && overrides.values.iter().all(|(name, _)| name != ALTERATION)
    {
        alteration::add_runs(deck, overrides, unaltered, &mut diagnostics);
    }
    (netlist.filter(|_| !diagnostics.iter().any(Diagnostic::is_error)), diagnostics)
}

/// A first line that looks like an element card is tried as one. If it does not fit the rest of the deck, the deck is
/// flattened again with that line as its title.
fn flatten_one(deck: &Deck, overrides: &Overrides) -> (Option<Netlist>, Vec<Diagnostic>) {
    if let Some(card) = deck.outline.first_card.filter(|&span| could_be_element(&deck.card(span), deck.devices)) {
        let mut is_title = false;
        let outcome = run(deck, overrides, |expander| {
            let netlist = expander.netlist(Some(card));
            is_title = netlist.is_none();
            netlist
        });
        if !is_title {
            return outcome;
        }
    }
    run(deck, overrides, |expander| expander.netlist(None))
}

pub fn flatten_subcircuit(
    deck: &Deck,
    name: &str,
    grounded: &[String],
    overrides: &Overrides,
) -> (Option<(Netlist, Vec<NodeId>)>, Vec<Diagnostic>) {
    run(deck, overrides, |expander| expander.report.check(expander.standalone_subcircuit(name, grounded)))
}

/// What `work` gives, unless reading or the work itself found an error.
fn run<T>(
    deck: &Deck,
    overrides: &Overrides,
    work: impl FnOnce(Expander) -> Option<T>,
) -> (Option<T>, Vec<Diagnostic>) {
    let report = DiagnosticLog::default();
    deck.outline.diagnostics.iter().for_each(|diagnostic| report.add(diagnostic.clone()));
    let result = if deck.outline.abandoned { None } else { work(Expander::new(deck, overrides, &report)) };
    (result.filter(|_| !report.has_errors()), report.finish())
}

/// Whether a line has an element's letter, two nodes and something more.
fn could_be_element(card: &Card, devices: Registry) -> bool {
    let mut cursor = card.cursor();
    let has_nodes = |letter| letter == 'x' || devices.by_letter(letter).is_some_and(|form| !form.terminals.is_empty());
    let is_named = cursor.word().is_some_and(|name| name.starts_with(has_nodes));
    is_named && cursor.positional().and(cursor.positional()).is_some() && !cursor.at_end()
}

/// The state of one flattening of a deck.
struct Expander<'d> {
    deck: &'d Deck,
    devices_by_letter: DevicesByLetter,
    overrides: &'d Overrides,
    /// The overrides' values, with their names in lower case.
    values: Vec<(String, f64)>,
    /// The number of `.alter` blocks in force.
    alteration: usize,
    replacements: Replacements,
    /// The names among `values` that have set a parameter of a subcircuit's instance.
    instance_overrides: FxHashSet<String>,
    report: &'d DiagnosticLog,
    options: Options,
    /// The parameters and functions in scope. It has one level for each of `scopes`.
    environment: Environment<'d>,
    /// The top level, then each subcircuit instance that is being expanded, innermost last.
    scopes: Vec<ExpansionScope<'d>>,
    nodes: Names,
    element_names: Names,
    instances: Instances,
    elements: Vec<Element>,
    wrappers: Wrappers,
    models: Vec<Model>,
    /// By card and parameter values, so that the instances of a subcircuit share its models.
    model_ids: FxHashMap<(Span, Vec<u64>), ModelId>,
    /// The flattened size of each subcircuit, by its card.
    sizes: FxHashMap<Span, usize>,
    /// References that wait until all names are known.
    pending: Vec<PendingReference>,
    /// Elements whose cards are faulty. A reference to one is no further error.
    faulty: FxHashSet<String>,
    /// The built-in parts that have been warned of.
    stand_ins: FxHashSet<Span>,
    /// The frequencies of sines that are written in millihertz, each with its text.
    slow_sines: Vec<(f64, Span)>,
    /// How many misleading scale suffixes have been met.
    suffix_warnings: usize,
    /// A reused buffer for prefixed names.
    scratch: String,
}

impl<'d> Expander<'d> {
    fn new(deck: &'d Deck, overrides: &'d Overrides, report: &'d DiagnosticLog) -> Self {
        let (values, alteration) = overrides::plain_values(deck, overrides, report);
        Self {
            deck,
            devices_by_letter: DevicesByLetter::new(deck.devices),
            overrides,
            values,
            alteration,
            replacements: Replacements::default(),
            instance_overrides: FxHashSet::default(),
            report,
            options: Options::default(),
            environment: Environment::new(Options::default().temp, report),
            scopes: Vec::new(),
            nodes: Names::default(),
            element_names: Names::default(),
            instances: Instances::default(),
            elements: Vec::new(),
            wrappers: Wrappers::default(),
            models: Vec::new(),
            model_ids: FxHashMap::default(),
            sizes: FxHashMap::default(),
            pending: Vec::new(),
            faulty: FxHashSet::default(),
            stand_ins: FxHashSet::default(),
            slow_sines: Vec::new(),
            suffix_warnings: 0,
            scratch: String::new(),
        }
    }

    /// Starts the top-level scope at this temperature, and gives the items that its `.if` cards leave in force.
    fn open_deck(&mut self, celsius: f64) -> Vec<&'d OutlineItem> {
        self.environment = Environment::new(celsius, self.report);
        self.scopes = vec![ExpansionScope::new(Namespace::default(), 1.0, None, 0)];
        self.environment.dialect = self.deck.outline.dialect;
        let items = self.declare_altered();
        self.environment.evaluate_parameters().for_each(drop);
        items
    }

    /// Reads the options, and evaluates the parameters at the temperature that they set. Gives the items in force,
    /// and a netlist that has no elements yet.
    fn prepare(&mut self) -> (Vec<&'d OutlineItem>, Netlist) {
        let mut items = self.open_deck(Options::default().temp);
        let mut options = cards::read_options(self.deck, &items, &self.environment, &self.overrides.options);
        if self.overrides.is_tight {
            options = options.tightened();
        }
        if let Some(&(_, celsius)) = self.values.iter().rfind(|(name, _)| name == "temp") {
            self.report.check(cards::check_temperature(celsius));
            options.temp = celsius;
        }
        if options.temp != self.environment.celsius {
            items = self.open_deck(options.temp);
        }
        self.options = options;
        self.nodes.insert("0");
        let parameters = self.environment.deck_parameters();
        let (dialect, data_tables) = (self.deck.outline.dialect, self.deck.outline.data_tables().cloned().collect());
        (items, Netlist { devices: self.deck.devices, dialect, data_tables, options, parameters, ..Netlist::default() })
    }

    /// None if `first_card` turns out to be the title.
    fn netlist(mut self, first_card: Option<Span>) -> Option<Netlist> {
        let (items, blank) = self.prepare();
        if let Some(span) = first_card {
            self.add_card(&self.deck.card(span)).ok()?;
        }
        let first = (self.nodes.len(), self.elements.len());
        self.reserve(items.iter().copied());
        self.add_cards(&items);
        let commands = self.resolve_references();
        if let Some(span) = first_card {
            if !self.first_card_belongs(span, first) {
                return None;
            }
            self.report.add(first_line_is_a_card(span));
        } else if let Some(span) = self.deck.outline.first_card.filter(|&span| self.names_known_nodes(span)) {
            let warning = Diagnostic::warning("the first line looks like a card, but is taken as the title").at(span);
            self.report.add(warning.hint("if it is a card, put a title line above it"));
        }
        if self.elements.is_empty() && !self.report.has_errors() {
            self.report.add(Diagnostic::error("the deck has no elements").hint("its first line is the title"));
        }
        let title = if first_card.is_some() { String::new() } else { self.deck.outline.title.clone() };
        Some(self.finish(Netlist { title, commands, ..blank }, &items))
    }

    /// Moves the elements into the netlist, then applies the dot cards among `items`, and the overrides.
    fn finish(self, mut netlist: Netlist, items: &[&OutlineItem]) -> Netlist {
        (netlist.nodes, netlist.element_names) = (Arc::new(self.nodes), Arc::new(self.element_names));
        (netlist.elements, netlist.models, netlist.wrappers) = (self.elements, self.models, Arc::new(self.wrappers));
        netlist.instances = Arc::new(self.instances);
        if !self.report.is_stopped() {
            let context =
                cards::CommandContext { deck: self.deck, environment: &self.environment, faulty: &self.faulty };
            cards::read_commands(context, items, &self.overrides.probes, &mut netlist);
            source::warn_of_slow_sines(&self.slow_sines, &netlist.commands, self.deck, self.report);
        }
        if !self.report.has_errors() {
            let spent: Vec<_> =
                self.instance_overrides.iter().filter_map(|it| overrides::owner_and_parameter(it)).collect();
            let is_spent = |name| overrides::owner_and_parameter(name).is_some_and(|key| spent.contains(&key));
            for (name, value) in self.values.iter().filter(|(name, _)| !is_spent(name)) {
                self.report.check(overrides::apply(&mut netlist, name, *value));
            }
            match_devices_to_levels(&mut netlist);
        }
        netlist
    }

    /// Whether the first line's card is sound, and the rest of the deck uses the nodes that it made.
    fn first_card_belongs(&self, card: Span, (nodes, elements): (usize, usize)) -> bool {
        let controls = |element: &Element, node: NodeId| {
            let reads = |input: &FormulaInput| matches!(*input, FormulaInput::Voltage(a, b) if a == node || b == node);
            element.detail().formula.as_ref().is_some_and(|formula| formula.inputs().iter().any(reads))
        };
        let is_used = |node: NodeId| {
            self.elements[elements..].iter().any(|element| element.nodes.contains(&node) || controls(element, node))
        };
        let own_name = self.deck.card(card).cursor().word().map(str::to_owned).unwrap_or_default();
        let is_inner = |id: u32| self.nodes.get(id).strip_prefix(&own_name).is_some_and(|rest| rest.starts_with('.'));
        nodes > 1
            && !self.report.has_error_in(card)
            && !self.faulty.contains(&own_name)
            && (1..nodes as u32).all(|id| is_inner(id) || is_used(NodeId(id)))
    }

    /// Whether a line starts as `R1 a b` does, on nodes that the deck has, under a name that it has not.
    fn names_known_nodes(&self, line: Span) -> bool {
        let card = self.deck.card(line);
        let mut cursor = card.cursor();
        let [name, plus, minus] = [(); 3].map(|()| cursor.positional().unwrap_or_default());
        let known = [plus, minus].map(|node| self.find_node(&self.scope().namespace, node).is_some());
        let is_numbered = name.ends_with(|c: char| c.is_ascii_digit());
        could_be_element(&card, self.deck.devices)
            && self.element_names.find(name).is_none()
            && (known == [true; 2] || is_numbered && known.contains(&true))
    }

    /// Allocates for the flattened circuit, or stops if it would be too large.
    fn reserve(&mut self, items: impl Iterator<Item = &'d OutlineItem>) {
        let count = self.size(items, &mut Vec::new());
        if count > MAX_ELEMENTS {
            return self.report.stop(too_large());
        }
        self.elements.reserve_exact(count);
        self.element_names.reserve(count);
        self.nodes.reserve(count / 3);
    }

    fn add_cards(&mut self, items: &[&'d OutlineItem]) {
        let mut card = Card::default();
        for &item in items {
            match *item {
                OutlineItem::Elements(within, _) | OutlineItem::Instance(within) => {
                    let text = self.deck.sources.text(within.file);
                    for span in CardSpans::new(text, within) {
                        if self.report.is_stopped() {
                            return;
                        }
                        card.load(text, span);
                        card.drop_star_comments(text).into_iter().for_each(|warning| self.report.add(warning));
                        if let Err(diagnostic) = self.add_card(&card) {
                            self.report.add(diagnostic);
                            let name = card.cursor().word().unwrap_or_default();
                            self.faulty.insert(format!("{}{name}", self.scope().namespace.prefix));
                        }
                    }
                }
                OutlineItem::Command(directive @ (Directive::InitialCondition | Directive::Nodeset), span) => {
                    self.report.check(self.starting_values(&self.deck.card(span), directive == Directive::Nodeset));
                }
                OutlineItem::Command(Directive::Connect, span) => {
                    _ = self.report.check(self.connect(&self.deck.card(span)))
                }
                _ => {}
            }
        }
    }

    fn add_card(&mut self, card: &Card) -> Result<()> {
        let mut cursor = card.cursor();
        let name = cursor.word().ok_or_else(|| cursor.expected("an element's name"))?;
        let name_bytes = self.nodes.bytes().max(self.element_names.bytes()).max(self.instances.names.bytes());
        if self.elements.len() + self.instances.names.len() > MAX_ELEMENTS || name_bytes > MAX_NAME_BYTES {
            self.report.stop(too_large());
            return Ok(());
        }
        if self.scopes.len() == 1 && self.replacements.replaces(name, card.span()) {
            return Ok(());
        }
        // PSpice takes `=` for a separator.
        if cursor.rest().starts_with(" = ") {
            cursor.eat('=');
        }
        if name.starts_with('x') { self.instance(name, cursor) } else { self.element(name, cursor) }
    }
}

fn too_large() -> Diagnostic {
    Diagnostic::error(format!(
        "the flattened circuit is too large: the limit is {} million elements and {} GiB of names",
        MAX_ELEMENTS / 1_000_000,
        MAX_NAME_BYTES >> 30
    ))
}
