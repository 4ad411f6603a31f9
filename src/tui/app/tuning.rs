//! The element table's commands, live tuning among them.

use super::App;
use crate::netlist::{ElementId, parse_number, spice_number};
use crate::tui::commands::Table;
use crate::tui::context::{Choice, Prompt};
use crate::tui::dialog::Picker;
use crate::tui::engine::next_preferred;
use crate::tui::panes::elements::{ORDERS, details};

/// A nudged value is rounded to this many digits, and a value is written back with as many.
const DIGITS: usize = 6;

impl App {
    pub(super) fn table(&mut self, command: Table) {
        let factor = 1.0 + self.nudge_percent / 100.0;
        let done = match command {
            Table::Filter => return self.filter_elements(),
            Table::Sort => return self.sort_elements(),
            Table::Reverse => return self.bench.table.rearrange(|arrangement| arrangement.reversed ^= true),
            Table::SetPercent => return self.set_percent(),
            Table::Revert => {
                self.bench.engine.tuning.revert();
                return self.retune();
            }
            Table::WriteBack => self.write_back(),
            Table::Details => self.show_details(),
            Table::Mark => self.toggle_mark(),
            Table::Raise => self.nudge(|value| value * factor),
            Table::Lower => self.nudge(|value| value / factor),
            Table::NextPreferred => self.nudge(|value| next_preferred(value, true)),
            Table::PreviousPreferred => self.nudge(|value| next_preferred(value, false)),
            Table::SetValue => self.ask_value(),
        };
        done.unwrap_or_else(|reason| self.refuse(reason));
    }

    fn selected(&self) -> Result<ElementId, String> {
        self.snapshot.selected.ok_or_else(|| "no element is selected".to_owned())
    }

    fn show_details(&mut self) -> Result<(), String> {
        let id = self.selected()?;
        if let Some(simulation) = &self.snapshot.simulation {
            self.read(details(simulation, id, self.bench.table.solution.as_ref()));
        }
        Ok(())
    }

    fn filter_elements(&mut self) {
        let hint =
            "Every word must match: part of a name or model, a whole node, or a region. An empty filter shows all.";
        self.prompt(
            Prompt::new("Filter elements").text(&self.bench.table.arrangement.filter).hint(hint),
            |app, text| {
                app.bench.table.rearrange(|arrangement| arrangement.filter = text.to_lowercase());
                Ok(())
            },
        );
    }

    fn sort_elements(&mut self) {
        let current = self.bench.table.arrangement.order;
        let choices = ORDERS.map(|(order, name, meaning)| Choice::new(name).detail(meaning).chosen(order == current));
        self.ask(Picker::new("Order elements by", choices.to_vec(), false), |app, picked| {
            app.bench
                .table
                .rearrange(|arrangement| (arrangement.order, arrangement.reversed) = (ORDERS[picked[0]].0, false));
        });
    }

    fn set_percent(&mut self) {
        self.prompt(Prompt::new("Percent for each nudge").text(self.nudge_percent.to_string()), |app, text| {
            let percent =
                text.trim_end_matches('%').trim().parse().ok().filter(|percent| (0.001..=1000.0).contains(percent));
            app.nudge_percent = percent.ok_or("give a percentage from 0.001 to 1000")?;
            Ok(())
        });
    }

    /// Marks an element, and gives its name and the value that it has now.
    fn mark(&mut self, id: ElementId) -> Result<(String, &mut f64), String> {
        let netlist = self.snapshot.netlist().ok_or("no circuit has loaded")?;
        let knob = self.bench.engine.tuning.mark(id, netlist)?;
        if !self.snapshot.designable.contains(&id) {
            self.snapshot.designable.push(id);
        }
        Ok((knob.name.clone(), &mut knob.value))
    }

    fn toggle_mark(&mut self) -> Result<(), String> {
        let id = self.selected()?;
        let was_marked = self.snapshot.designable.contains(&id);
        let (name, _) = self.mark(id)?;
        if was_marked {
            let was_turned = self.bench.engine.tuning.turned().any(|knob| knob.name == name);
            self.bench.engine.tuning.unmark(&name);
            self.snapshot.designable.retain(|&other| other != id);
            if was_turned {
                self.retune();
            }
        }
        Ok(())
    }

    fn nudge(&mut self, change: impl FnOnce(f64) -> f64) -> Result<(), String> {
        let (name, value) = self.mark(self.selected()?)?;
        if *value == 0.0 {
            return Err(format!("{name} is zero, so give it a value with {}", self.snapshot.key("elements.set_value")));
        }
        let rounded = parse_number(&spice_number(change(*value), DIGITS));
        *value = rounded.filter(|value| value.is_normal()).ok_or("that is out of range")?;
        self.retune();
        Ok(())
    }

    fn ask_value(&mut self) -> Result<(), String> {
        let (name, &mut value) = self.mark(self.selected()?)?;
        let prompt = Prompt::new(format!("Value of {name}"))
            .text(spice_number(value, DIGITS))
            .hint("As in a netlist: 4.7k, 10n, 2Meg");
        self.prompt(prompt, move |app, text| {
            let value = parse_number(text)
                .filter(|value| value.is_finite())
                .ok_or_else(|| format!("'{text}' is not a number"))?;
            let id = app.snapshot.netlist().and_then(|netlist| netlist.find_element(&name));
            app.set_values(&[(id.ok_or_else(|| format!("{name} is no longer in the circuit"))?, value)])
        });
        Ok(())
    }

    pub(super) fn set_values(&mut self, values: &[(ElementId, f64)]) -> Result<(), String> {
        let marked = values.iter().try_for_each(|&(id, value)| self.mark(id).map(|(_, knob)| *knob = value));
        self.retune();
        marked
    }

    fn retune(&mut self) {
        self.bench.engine.retune(&self.bench.document, &self.waker);
    }

    /// A value that comes from an expression, a subcircuit or an included file stays tuned, and is named.
    pub(super) fn write_back(&mut self) -> Result<(), String> {
        let simulation = self.snapshot.simulation.as_ref().ok_or("no circuit has loaded")?;
        let netlist = simulation.circuit().netlist();
        let (mut edits, mut written, mut left) = (Vec::new(), Vec::new(), Vec::new());
        for knob in self.bench.engine.tuning.turned() {
            let span = netlist.find_element(&knob.name).and_then(|id| simulation.deck().value_span(netlist, id));
            let span = span.filter(|span| span.file == Default::default());
            edits.extend(span.map(|span| (span, spice_number(knob.value, DIGITS))));
            if span.is_some() { &mut written } else { &mut left }.push(knob.name.clone());
        }
        self.replace(edits)?;
        // A `--set` would hide what was just written.
        self.bench.engine.overrides.values.retain(|(name, _)| !written.contains(&name.to_lowercase()));
        self.bench.engine.load(&self.bench.document, &self.waker);
        if !left.is_empty() {
            return Err(format!(
                "not written, since no plain number in this file gives the value: {}",
                left.join(", ")
            ));
        }
        self.say(format!("wrote {} into the netlist", written.join(", ")));
        Ok(())
    }
}
