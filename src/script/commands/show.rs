//! `show`, `showmod`, and the commands that describe the deck and the program.

use crate::device::ParameterValue;
use crate::netlist::{ElementId, FileId, Netlist};
use crate::script::Result;
use crate::script::interpreter::Interpreter;
use crate::script::words::{general, words};

/// Reads `owner... [: name...]`. An owner is an element, a model, a letter for all such elements, or `all`.
fn selection(script: &Interpreter, text: &str) -> Result<(Vec<ElementId>, Vec<String>)> {
    let text = text.replace(',', " ");
    let (owners, names) =
        text.split_once(" :").or(text.split_once(": ")).or(text.split_once(':')).unwrap_or((&text, ""));
    let (circuit, mut owners, mut elements) = (&script.session.circuit, words(owners), Vec::new());
    if owners.is_empty() {
        owners.push("all".to_owned());
    }
    let netlist = circuit.netlist();
    for owner in owners {
        let is_of_kind =
            |&id: &ElementId| owner == "all" || owner.chars().eq([netlist.form(netlist.element(id)).letter]);
        match netlist.find_element(&owner).or_else(|| circuit.user_of_model(owner.trim_start_matches('#'))) {
            Some(id) => elements.push(id),
            None if owner == "all" || owner.len() == 1 => elements.extend(netlist.element_ids().filter(is_of_kind)),
            None => return Err(circuit.no_element(&owner)),
        }
    }
    Ok((elements, words(names).into_iter().filter(|name| !matches!(&**name, "all" | "+" | "++")).collect()))
}

fn row(name: &str, value: &str) -> String {
    format!("\n{name:>11} {value:>21}")
}

fn names_of(values: Vec<ParameterValue>) -> impl Iterator<Item = String> {
    values.into_iter().map(|value| value.info.name.to_owned())
}

/// Prints the `wanted` values of an element or a model, or else those of `usual` that it has.
fn print_values(script: &mut Interpreter, mut text: String, owner: &str, wanted: &[String], usual: Vec<String>) {
    for name in if wanted.is_empty() { &usual[..] } else { wanted } {
        let circuit = &script.session.circuit;
        let parameter = circuit.parameter(owner, name).ok().flatten().map(|vector| vector.at(0).re);
        match parameter.or_else(|| circuit.operating_value(owner, name)) {
            Some(value) => text.push_str(&row(name, &general(value))),
            None if wanted.is_empty() => {}
            None => script.warn(format!("`{owner}` has no value for `{name}`")),
        }
    }
    script.print_line(&text);
}

fn model_name(netlist: &Netlist, id: ElementId) -> Option<&str> {
    netlist.model_of(id).map(|model| &*model.name)
}

/// `show element... [: name...]`: parameters, and operating quantities at the last solution.
pub fn show(script: &mut Interpreter, text: &str) -> Result<()> {
    let simulation = script.built_circuit()?;
    let ((elements, wanted), circuit) = (selection(script, text)?, simulation.circuit());
    let netlist = circuit.netlist();
    for id in elements {
        script.check_cancel()?;
        let (device, element, name) = (circuit.device(id), netlist.element(id), netlist.element_name(id));
        let mut usual: Vec<String> = device.form.value_labels.iter().take(1).map(|&label| label.to_owned()).collect();
        usual.extend(names_of(device.parameter_values(element, netlist.model_of(id), circuit.options()).instance));
        usual.dedup();
        usual.extend(device.quantities.iter().map(|quantity| quantity.name.to_owned()));
        usual.extend(device.quantities.is_empty().then(|| "i".to_owned()).into_iter().chain(["p".to_owned()]));
        let model = model_name(netlist, id).map_or(String::new(), |model| row("model", model));
        print_values(script, format!(" {}{}{model}", device.form.name(), row("device", name)), name, &wanted, usual);
    }
    Ok(())
}

/// `showmod element|model... [: name...]`
pub fn show_model(script: &mut Interpreter, text: &str) -> Result<()> {
    let simulation = script.built_circuit()?;
    let ((elements, wanted), circuit) = (selection(script, text)?, simulation.circuit());
    let (netlist, mut shown) = (circuit.netlist(), Vec::new());
    for id in elements {
        let Some(name) = model_name(netlist, id).filter(|name| !shown.contains(name)) else { continue };
        shown.push(name);
        let device = circuit.device(id);
        let usual =
            names_of(device.parameter_values(netlist.element(id), netlist.model_of(id), circuit.options()).model);
        print_values(
            script,
            format!(" {} model{}", device.form.name(), row("model", name)),
            name,
            &wanted,
            usual.collect(),
        );
    }
    Ok(())
}

/// `listing` prints the deck, `listing expand` its flattened elements, and `listing param` its parameters.
pub fn listing(script: &mut Interpreter, form: &str) -> Result<()> {
    let simulation = script.built_circuit()?;
    let netlist = simulation.circuit().netlist();
    let element = |id| {
        let element = netlist.element(id);
        let mut words: Vec<String> = vec![netlist.element_name(id).to_owned()];
        words.extend(element.nodes.iter().map(|&node| netlist.node_name(node).to_owned()));
        words.extend(model_name(netlist, id).map(str::to_owned).into_iter().chain(element.value.map(general)));
        words.extend(element.detail().parameters.iter().map(|it| format!("{}={}", it.name, general(it.value))));
        words.join(" ")
    };
    let lines: Vec<String> = if form.starts_with(['e', 'r']) {
        netlist.element_ids().map(element).collect()
    } else if form.starts_with("pa") {
        netlist.parameters.iter().map(|it| format!("{} = {}", it.name, general(it.value))).collect()
    } else {
        (1..)
            .zip(simulation.deck().sources().text(FileId(0)).lines())
            .map(|(n, line)| format!("{n:6} : {line}"))
            .collect()
    };
    lines.chunks(256).for_each(|lines| script.print_line(&lines.join("\n")));
    Ok(())
}

pub fn usage(script: &mut Interpreter, _: &str) -> Result<()> {
    script.print_line(&format!("Total elapsed time (seconds) = {:.3}", script.session.started.elapsed().as_secs_f64()));
    Ok(())
}

pub fn version(script: &mut Interpreter, _: &str) -> Result<()> {
    script.print_line(concat!("cirtui ", env!("CARGO_PKG_VERSION")));
    Ok(())
}
