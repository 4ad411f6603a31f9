//! The element table's commands: sorting, filtering, and tuning values without editing the netlist.

use super::App;
use crate::netlist::{ElementId, parse_number, spice_number};
use crate::tui::commands::ElementsCommand;
use crate::tui::context::{PickerChoice, Prompt};
use crate::tui::dialog::Picker;
use crate::tui::panes::elements::{ORDERS, details, offered_quantities};
use crate::tui::runner::next_preferred;

/// Significant digits of a value that is raised, lowered or written back.
const DIGITS: usize = 6;

impl App {
    pub(super) fn elements_command(&mut self, command: ElementsCommand) {
        let factor = 1.0 + self.nudge_percent / 100.0;
        let done = match command {
            ElementsCommand::Filter => return self.filter_elements(),
            ElementsCommand::Sort => return self.sort_elements(),
            ElementsCommand::Columns => self.choose_columns(),
            ElementsCommand::Reverse => return self.deck.table.rearrange(|arrangement| arrangement.reversed ^= true),
            ElementsCommand::SetPercent => return self.set_percent(),
            ElementsCommand::Revert => {
                self.deck.runner.tuning.revert();
                return self.retune();
            }
            ElementsCommand::WriteBack => self.write_back(),
            ElementsCommand::Details => self.show_details(),
            ElementsCommand::Mark => self.toggle_mark(),
            ElementsCommand::Raise => self.nudge(|value| value * factor),
            ElementsCommand::Lower => self.nudge(|value| value / factor),
            ElementsCommand::NextPreferred => self.nudge(|value| next_preferred(value, true)),
            ElementsCommand::PreviousPreferred => self.nudge(|value| next_preferred(value, false)),
            ElementsCommand::SetValue => self.ask_value(),
        };
        done.unwrap_or_else(|reason| self.refuse(reason));
    }

    fn selected(&self) -> Result<ElementId, String> {
        self.snapshot.selected.ok_or_else(|| "no element is selected".to_owned())
    }

    fn show_details(&mut self) -> Result<(), String> {
        let id = self.selected()?;
        if let Some(simulation) = &self.snapshot.simulation {
            self.show_page(details(simulation, id, self.deck.table.solution.as_ref()));
        }
        Ok(())
    }

    fn filter_elements(&mut self) {
        let hint =
            "Every word must match: part of a name or model, a whole node, or a region. An empty filter shows all.";
        self.prompt(
            Prompt::new("Filter elements").text(&self.deck.table.arrangement.filter).hint(hint),
            |app, text| {
                app.deck.table.rearrange(|arrangement| arrangement.filter = text.to_lowercase());
                Ok(())
            },
        );
    }

    fn sort_elements(&mut self) {
        let current = self.deck.table.arrangement.order;
        let choices =
            ORDERS.map(|(order, name, meaning)| PickerChoice::new(name).detail(meaning).chosen(order == current));
        self.ask(Picker::new("Order elements by", choices.to_vec(), false), |app, picked| {
            app.deck
                .table
                .rearrange(|arrangement| (arrangement.order, arrangement.reversed) = (ORDERS[picked[0]].0, false));
        });
    }

    fn choose_columns(&mut self) -> Result<(), String> {
        let offered = offered_quantities(self.snapshot.simulation.as_ref().ok_or("no circuit has loaded")?.circuit());
        let shown = &self.deck.table.quantities;
        if offered.is_empty() && shown.is_empty() {
            return Err("only semiconductors have operating quantities".to_owned());
        }
        let choices =
            offered.iter().map(|it| PickerChoice::new(it.name).detail(it.meaning).chosen(shown.contains(&it.name)));
        let usual = PickerChoice::new("usual").detail("voltage, current, power and value again");
        let picker = Picker::new("Columns", choices.chain([usual]).collect(), true);
        self.ask(picker, move |app, picked| {
            let names: Option<_> = picked.iter().map(|&at| offered.get(at).map(|it| it.name)).collect();
            app.deck.table.quantities = names.unwrap_or_default();
        });
        Ok(())
    }

    fn set_percent(&mut self) {
        self.prompt(Prompt::new("Percent for each nudge").text(self.nudge_percent.to_string()), |app, text| {
            let percent =
                text.trim_end_matches('%').trim().parse().ok().filter(|percent| (0.001..=1000.0).contains(percent));
            app.nudge_percent = percent.ok_or("give a percentage from 0.001 to 1000")?;
            Ok(())
        });
    }

    /// Marks an element as designable. Returns its name and its tuned value, for the caller to change.
    fn mark(&mut self, id: ElementId) -> Result<(String, &mut f64), String> {
        let netlist = self.snapshot.netlist().ok_or("no circuit has loaded")?;
        let tunable = self.deck.runner.tuning.mark(id, netlist)?;
        if !self.snapshot.designable.contains(&id) {
            self.snapshot.designable.push(id);
        }
        Ok((tunable.name.clone(), &mut tunable.value))
    }

    fn toggle_mark(&mut self) -> Result<(), String> {
        let id = self.selected()?;
        let was_marked = self.snapshot.designable.contains(&id);
        let (name, _) = self.mark(id)?;
        if was_marked {
            let was_changed = self.deck.runner.tuning.changed().any(|tunable| tunable.name == name);
            self.deck.runner.tuning.unmark(&name);
            self.snapshot.designable.retain(|&other| other != id);
            if was_changed {
                self.retune();
            }
        }
        Ok(())
    }

    /// Applies `change` to the selected element's value, and runs again.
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
        let marked = values.iter().try_for_each(|&(id, value)| self.mark(id).map(|(_, tunable)| *tunable = value));
        self.retune();
        marked
    }

    fn retune(&mut self) {
        self.deck.runner.retune(&self.deck.document, &self.waker);
    }

    /// Writes the tuned values into the netlist's text. A value that comes from an expression, a subcircuit or an
    /// included file cannot be written: it stays tuned, and the error names it.
    pub(super) fn write_back(&mut self) -> Result<(), String> {
        let simulation = self.snapshot.simulation.as_ref().ok_or("no circuit has loaded")?;
        let netlist = simulation.circuit().netlist();
        let (mut edits, mut written, mut left) = (Vec::new(), Vec::new(), Vec::new());
        for tunable in self.deck.runner.tuning.changed() {
            let span = netlist.find_element(&tunable.name).and_then(|id| simulation.deck().value_span(netlist, id));
            let span = span.filter(|span| span.file == Default::default());
            edits.extend(span.map(|span| (span, spice_number(tunable.value, DIGITS))));
            if span.is_some() { &mut written } else { &mut left }.push(tunable.name.clone());
        }
        self.replace_spans(edits)?;
        // Drop any `--set` of these elements, which would override the values just written.
        self.deck.runner.overrides.values.retain(|(name, _)| !written.contains(&name.to_lowercase()));
        self.deck.runner.load(&self.deck.document, &self.waker);
        if !left.is_empty() {
            return Err(format!(
                "not written, since no plain number in this file gives the value: {}",
                left.join(", ")
            ));
        }
        self.show_status(format!("wrote {} into the netlist", written.join(", ")));
        Ok(())
    }
}
