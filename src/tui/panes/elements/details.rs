//! The page of details about one element: operating quantities, terminal voltages and currents, power, and effective parameters.

use super::{quantity, unit};
use crate::analysis::{Simulation, column_name};
use crate::device::{Device, ParameterValue, Region};
use crate::netlist::{ElementId, Quantity, engineering, spice_number};
use crate::tui::dialog::TextPage;
use crate::tui::runner::DeckLocation;
use crate::tui::solution::{Solution, SolveConditions};

pub fn details(simulation: &Simulation, id: ElementId, solution: Option<&Solution>) -> TextPage {
    let netlist = solution.map_or(simulation.circuit(), |solution| &solution.circuit).netlist();
    let element = netlist.element(id);
    let device = Device::of(element, netlist.devices);
    let mut page = TextPage::new(format!(
        "{}, from {}",
        netlist.element_label(id),
        DeckLocation::of(element.span, simulation.deck())
    ));

    let reading = solution.map(|solution| solution.reading(id));
    page.heading(
        solution.map_or_else(|| "No solution yet".to_owned(), |solution| format!("State: {}", solution.label)),
    );
    if let Some(reading) = reading.as_ref().filter(|reading| reading.region != Region::None) {
        page.row("region", reading.region.name());
    }
    for (about, value) in solution.map(|it| it.circuit.operating_quantities(id, &it.x)).unwrap_or_default() {
        let value = match about.unit.strip_prefix('1') {
            Some(reciprocal) => format!("{} {reciprocal}", spice_number(value, 6)),
            None => engineering(value, 6, about.unit),
        };
        page.row(about.name, format!("{value:>12} {}", about.meaning));
    }
    for (index, (terminal, &node)) in device.form.terminals.iter().zip(&element.nodes).enumerate() {
        let state = reading.as_ref().map_or_else(String::new, |reading| {
            let (volts, amperes) =
                (engineering(reading.voltages[index], 6, "V"), quantity(reading.currents[index], 6, "A"));
            format!("{volts:>12} {amperes:>12} in, ")
        });
        page.row(terminal.name, format!("{state}node {}", netlist.node_name(node)));
    }
    if let Some(reading) = &reading {
        page.row("power", format!("{:>12} taken in", quantity(reading.power, 6, "W")));
        if reading.power.is_nan() {
            let current = column_name(Quantity::Current(id, 0), netlist);
            page.row("", format!("Plot {current} to have its current solved for."));
        } else if reading.region != Region::None
            && solution.is_some_and(|it| matches!(it.setting, SolveConditions::Transient))
        {
            page.row("", "The current through its capacitances may be left out. A plot of the current has it.");
        }
    }

    let model = element.detail().model.map(|model| netlist.model(model));
    let values = device.parameter_values(element, model, &netlist.options);
    page.heading("Parameters in effect (* given)");
    if let Some(value) = element.value {
        page.row("value *", engineering(value, 6, unit(element)));
    }
    page.row("m", format!("{:<14} copies in parallel", spice_number(element.detail().multiplier, 6)));
    add_parameters(&mut page, values.instance);
    if let Some(model) = model {
        page.heading(format!("Model {} ({})", model.name, model.kind));
        add_parameters(&mut page, values.model);
    }
    page
}

/// Adds a row for each parameter, with those that the deck gives before the defaults.
fn add_parameters(page: &mut TextPage, mut values: Vec<ParameterValue>) {
    values.sort_by_key(|value| !value.given);
    for ParameterValue { info, value, given } in values {
        let value = format!("{} {}", spice_number(value, 6), info.unit);
        page.row(format!("{}{}", info.name, if given { " *" } else { "" }), format!("{value:<14} {}", info.meaning));
    }
}
