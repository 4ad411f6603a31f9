//! What a running script asks of the reader: its lines read as cards, and its changes to a flattened netlist.
//!
//! Those lines have had their variables substituted, so they are in no file, and their diagnostics have no span.

use std::sync::Arc;

use super::CommandReader;
use crate::netlist::expand::{OverrideTarget, apply_override, defines, override_target};
use crate::netlist::expression::Environment;
use crate::netlist::read::OutlineItem;
use crate::netlist::report::DiagnosticLog;
use crate::netlist::text::{Card, Cursor};
use crate::netlist::{Analysis, Deck, Diagnostic, Names, Netlist, Result};

/// Has `read` take a card into the netlist. It is given the card's first word, and a cursor after that.
fn read_into(
    netlist: &mut Netlist,
    text: &str,
    read: &dyn Fn(&mut CommandReader, &str, Cursor) -> Result<()>,
) -> Result<Vec<Diagnostic>> {
    let (report, card) = (DiagnosticLog::default(), Card::detached(text));
    let mut environment = Environment::new(netlist.options.temp, &report);
    for parameter in &netlist.parameters {
        environment.override_value(parameter.name.to_string(), parameter.value, parameter.span);
    }
    let mut cursor = card.cursor();
    let word = cursor.word().unwrap_or_default();
    read(&mut CommandReader { environment: &environment, netlist, saves_all: false }, word, cursor)
        .map_err(|fault| fault.at(None))?;
    Ok(report.finish().into_iter().map(|warning| warning.at(None)).collect())
}

impl Netlist {
    /// Reads a line such as `tran 1u 1m`. Also gives the warnings about it.
    pub fn read_analysis(&self, text: &str) -> Result<(Analysis, Vec<Diagnostic>)> {
        let mut copy = self.clone();
        let warnings = read_into(&mut copy, text, &|reader, word, cursor| reader.analysis(word, cursor))?;
        let is_new = copy.commands.analyses.len() > self.commands.analyses.len();
        match copy.commands.analyses.pop() {
            Some(card) if is_new && copy.commands.steps == self.commands.steps => Ok((card.analysis, warnings)),
            _ => Err(Diagnostic::error("this line cannot add a `sweep`").hint("use `foreach`, or a `.step` card")),
        }
    }

    /// A netlist with no elements, a node `s0`, `s1`, ... for each of the `signals`, and one `meas` or `four` card on
    /// them. A Fourier series is named after the text of the first signal.
    pub fn for_measuring(text: &str, signals: &[&str]) -> Result<Self> {
        let mut nodes = Names::default();
        nodes.insert("0");
        (0..signals.len()).for_each(|index| _ = nodes.insert(&format!("s{index}")));
        let mut netlist = Self { nodes: Arc::new(nodes), ..Self::default() };
        read_into(&mut netlist, text, &|reader, word, cursor| {
            if word == "four" {
                let mut card = reader.fourier(cursor)?;
                card.probes.iter_mut().zip(signals).for_each(|(probe, &text)| probe.text = text.to_owned());
                reader.netlist.commands.fouriers.push(card);
            } else {
                let card = reader.measure(cursor)?;
                reader.netlist.commands.measures.push(card);
            }
            Ok(())
        })?;
        Ok(netlist)
    }

    /// Whether an override sets a size of an element whose model is one of several bins.
    pub fn may_change_bin(&self, name: &str) -> bool {
        let Ok(OverrideTarget::Element(id, "w" | "l" | "nf")) = override_target(self, name) else { return false };
        self.model_of(id).is_some_and(|model| model.name.trim_end_matches(|c: char| c.is_ascii_digit()).ends_with('.'))
    }

    /// Sets what an override would, unless that is a `.param` or the temperature, which need the deck flattened again.
    pub fn set_value(&mut self, name: &str, value: f64) -> Result<()> {
        apply_override(self, name, value)
    }
}

impl Deck {
    /// Whether a top-level subcircuit has this parameter, on its card or in a `.param` of its own.
    pub fn subcircuit_has_parameter(&self, subcircuit: &str, name: &str) -> bool {
        let has_it = |item: &OutlineItem| matches!(item, OutlineItem::Subcircuit(it) if it.name == subcircuit && defines(it, name));
        self.outline.items.iter().any(has_it)
    }
}
