//! `alter`, `altermod`, `alterparam`, `option` and `reset`.

use crate::netlist::{Diagnostic, ElementId, ElementKind, Overrides, Phasor, TransientFunction};
use crate::script::circuit::{put_last, waveform_named, without_bin};
use crate::script::expression::Expression;
use crate::script::interpreter::Interpreter;
use crate::script::words::{first_word, words};
use crate::script::{Result, fail};

/// Variables of the script that people also set with `option`.
const SCRIPT_OPTIONS: &str =
    "noaskquit nomoremode wr_vecnames wr_singlescale appendwrite units specwindow nfreqs rndseed";

/// One change: the parameter, which is empty for an element's main value, and its new value or values.
type Change = (String, Vec<f64>);

/// Reads the value that starts the text: an expression, or a list in square brackets. Also gives the rest.
fn values<'t>(script: &mut Interpreter, text: &'t str) -> Result<(Vec<f64>, &'t str)> {
    if let Some(list) = text.trim_start().strip_prefix('[') {
        let Some((list, rest)) = list.rsplit_once(']') else { return fail("the list has no `]`") };
        let mut numbers = Vec::new();
        for word in list.split([' ', ',']).filter(|word| !word.is_empty()) {
            numbers.extend_from_slice(&script.evaluate(&Expression::parse(word)?)?.real_parts());
        }
        return Ok((numbers, rest));
    }
    let (expression, rest) = Expression::parse_first(text)?;
    let vector = script.evaluate(&expression)?;
    if vector.has_imaginary_part() || !vector.is_finite() {
        return fail("the value must be real and finite");
    }
    Ok((vector.real_parts().into_owned(), rest))
}

/// Reads `owner [=] value`, `owner parameter [=] value ...` or `@owner[parameter] [=] value`.
fn changes(script: &mut Interpreter, text: &str) -> Result<(String, Vec<Change>)> {
    let text = text.to_lowercase().replace('"', "");
    let (owner, mut parameter, mut rest) = match text.strip_prefix('@').and_then(|rest| rest.split_once(']')) {
        Some((reference, rest)) => reference.split_once('[').map_or((reference, "", rest), |(a, b)| (a, b, rest)),
        None => (first_word(&text).0, "", first_word(&text).1),
    };
    let mut changes = Vec::new();
    loop {
        rest = rest.trim_start();
        let (word, after) = first_word(rest);
        let is_label = matches!(word, "dc" | "ac") || waveform_named(word).is_some();
        let is_value = || Expression::parse(rest).is_ok() && !after.starts_with('=');
        if parameter.is_empty()
            && word.starts_with(char::is_alphabetic)
            && !after.is_empty()
            && (is_label || !is_value())
        {
            (parameter, rest) = (word, after);
        }
        let (numbers, after) = values(script, rest.strip_prefix('=').unwrap_or(rest))?;
        changes.push((std::mem::take(&mut parameter).trim().to_owned(), numbers));
        rest = after.trim_start();
        if rest.is_empty() {
            return Ok((owner.to_owned(), changes));
        }
        if !rest.starts_with(char::is_alphabetic) {
            return fail(format!("expected a parameter's name at `{rest}`"));
        }
    }
}

fn single(values: &[f64]) -> Result<f64> {
    match *values {
        [value] => Ok(value),
        _ => fail(format!("one number is needed here, and there are {}", values.len())),
    }
}

pub fn alter(script: &mut Interpreter, text: &str) -> Result<()> {
    let (owner, changes) = changes(script, text)?;
    let Some(id) = script.session.circuit.netlist().find_element(&owner) else {
        return change_model(script, &owner, changes);
    };
    changes.into_iter().try_for_each(|(parameter, values)| change_element(script, id, &parameter, values))
}

fn change_element(script: &mut Interpreter, id: ElementId, parameter: &str, values: Vec<f64>) -> Result<()> {
    let circuit = &mut script.session.circuit;
    let (netlist, mut signal) = (circuit.netlist(), circuit.signal(id));
    let (name, element) = (netlist.element_name(id).to_owned(), netlist.element(id));
    let is_source = matches!(element.kind, ElementKind::VoltageSource | ElementKind::CurrentSource);
    let phasor = signal.ac.unwrap_or(Phasor { magnitude: 0.0, degrees: 0.0 });
    match (is_source.then_some(parameter), waveform_named(parameter), &values[..]) {
        (Some(_), Some(kind), [_, ..]) => signal.shape = Some(TransientFunction { kind, arguments: values }),
        (Some("ac"), _, &[magnitude, degrees]) => signal.ac = Some(Phasor { magnitude, degrees }),
        (Some("ac" | "acmag"), ..) => signal.ac = Some(Phasor { magnitude: single(&values)?, ..phasor }),
        (Some("acphase"), ..) => signal.ac = Some(Phasor { degrees: single(&values)?, ..phasor }),
        _ => {
            // Naming the main value by its label keeps it apart from a `.param` that has the element's name.
            let labels = netlist.form(element).value_labels;
            let is_main = parameter.is_empty() || labels.contains(&parameter);
            let label = if is_main {
                labels.first().copied().filter(|_| element.detail().formula.is_none())
            } else {
                Some(parameter)
            };
            let Some(label) = label else {
                return Err(Diagnostic::error(format!("`{name}` has no single value to alter"))
                    .hint("name one of its parameters"));
            };
            let (target, value) = (format!("{name}:{label}"), single(&values)?);
            put_last(&mut circuit.alter(script.span).values, target, value);
            return Ok(());
        }
    }
    put_last(&mut circuit.alter(script.span).signals, name, signal);
    Ok(())
}

/// The model may also be named by an element that uses it.
pub fn alter_model(script: &mut Interpreter, text: &str) -> Result<()> {
    let (owner, changes) = changes(script, text)?;
    let circuit = &script.session.circuit;
    let of_element = circuit.netlist().find_element(&owner).and_then(|id| circuit.netlist().model_of(id));
    let model =
        of_element.filter(|_| circuit.models_named(&owner).is_empty()).map_or(owner, |model| model.name.clone());
    change_model(script, &model, changes)
}

fn change_model(script: &mut Interpreter, name: &str, changes: Vec<Change>) -> Result<()> {
    let circuit = &mut script.session.circuit;
    // All the bins change together, also those that only a later `alter` of a size brings into use.
    let unbinned = |model: &String| if model == name { model.clone() } else { without_bin(model).to_owned() };
    let models: Vec<String> = circuit.models_named(name).iter().map(unbinned).collect();
    if models.is_empty() {
        return Err(circuit.no_element(name));
    }
    for (parameter, values) in changes {
        if matches!(&*parameter, "" | "level") {
            return fail(format!("name a parameter of the model `{name}`, other than its level"));
        }
        for model in &models {
            let value = single(&values)?;
            put_last(&mut circuit.alter(script.span).values, format!("@@{model}[{parameter}]"), value);
        }
    }
    Ok(())
}

/// `alterparam [subcircuit] name = value`. It takes effect at the next `reset`.
pub fn alter_parameter(script: &mut Interpreter, text: &str) -> Result<()> {
    let Some((target, value)) = text.split_once('=') else { return fail("expected `name = value`") };
    let value = script.number(value)?;
    let circuit = &mut script.session.circuit;
    match target.split_whitespace().collect::<Vec<_>>()[..] {
        [name] if circuit.netlist().parameters.iter().any(|parameter| *parameter.name == *name) => {
            put_last(&mut circuit.parameters.values, name.to_owned(), value);
        }
        [name] => {
            let known = circuit.netlist().parameters.iter().map(|parameter| &*parameter.name);
            return Err(
                Diagnostic::error(format!("there is no top-level `.param` named `{name}`")).suggest(name, known)
            );
        }
        [subcircuit, name] if circuit.original().deck().subcircuit_has_parameter(subcircuit, name) => {
            put_last(&mut circuit.parameters.subcircuit_values, format!("{subcircuit} {name}"), value);
        }
        [subcircuit, name] => return fail(format!("there is no subcircuit `{subcircuit}` with a parameter `{name}`")),
        _ => return fail("expected `name = value` or `subcircuit name = value`"),
    }
    Ok(())
}

/// Returns to the deck's own values and options, and applies those of `alterparam`.
pub fn reset(script: &mut Interpreter, _: &str) -> Result<()> {
    let circuit = &mut script.session.circuit;
    circuit.reload(circuit.parameters.clone(), script.span)?;
    let altered = circuit.alterations();
    if !(altered.values.is_empty() && altered.signals.is_empty()) {
        let altered = circuit.alter(script.span);
        (altered.values, altered.signals) = Default::default();
    }
    Ok(())
}

/// `option name[=value]...`. Each is a variable too.
pub fn option(script: &mut Interpreter, text: &str) -> Result<()> {
    if text.is_empty() {
        let options = script.session.circuit.netlist().options;
        let tolerances = [("reltol", options.reltol), ("abstol", options.abstol), ("vntol", options.vntol)];
        for (name, value) in
            [("temp", options.temp), ("tnom", options.tnom), ("gmin", options.gmin)].iter().chain(&tolerances)
        {
            script.print_line(&format!("{name} = {}", crate::script::words::general(*value)));
        }
        return Ok(());
    }
    let joined = text.split('=').map(str::trim).collect::<Vec<_>>().join("=");
    let pair =
        |word: &String| word.split_once('=').map_or((word.clone(), String::new()), |(a, b)| (a.into(), b.into()));
    let mut options: Vec<(String, String)> = words(&joined).iter().map(pair).collect();
    for (name, value) in &options {
        script.session.variables.insert(name.clone(), words(value));
    }
    options.retain(|(name, _)| !super::has_word(SCRIPT_OPTIONS, name));
    set_options(script, options)
}

/// Gives the simulator these options until the next `reset`.
pub fn set_options(script: &mut Interpreter, options: Vec<(String, String)>) -> Result<()> {
    let mut overrides = Overrides::clone(&script.session.circuit.alterations().reload);
    options.into_iter().for_each(|(name, value)| put_last(&mut overrides.options, name, value));
    let warnings = script.session.circuit.reload(overrides, script.span)?;
    warnings.into_iter().for_each(|warning| script.report(warning));
    Ok(())
}
