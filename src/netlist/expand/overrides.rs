//! Values set from outside, or by a sweep: which names there are, and what each one changes.

use super::Expander;
use super::alteration::ALTERATION;
use super::element::check_multiplier;
use crate::netlist::read::bin_of;
use crate::netlist::report::DiagnosticLog;
use crate::netlist::{
    Deck, Diagnostic, ElementId, ElementKind, Model, ModelId, Netlist, Overrides, Parameter, Result, Span,
};

/// What an override or a sweep changes.
pub enum OverrideTarget<'a> {
    /// `temp` or a `.param`. These take effect while the deck is flattened.
    Deck,
    /// An element's value.
    Value(ElementId),
    /// A parameter of one element, or of its own copy of its model.
    Element(ElementId, &'a str),
    /// A model, by name, and one of its parameters.
    Model(&'a str, &'a str),
}

/// The overrides with their names in lower case and each row of a `.data` block spelt out, and apart from them the
/// number of `.alter` blocks in force.
pub fn plain_values(deck: &Deck, overrides: &Overrides, report: &DiagnosticLog) -> (Vec<(String, f64)>, usize) {
    let (mut values, mut alteration) = (Vec::new(), 0);
    for &(ref name, value) in &overrides.values {
        let name = name.trim().to_lowercase();
        let refuse = |most: usize| report.add(Diagnostic::error(format!("`{name}` goes up to {most}, but is {value}")));
        let blocks = deck.outline.alterations.len();
        if name == ALTERATION {
            (0..=blocks).find(|&number| number as f64 == value).map_or_else(|| refuse(blocks), |it| alteration = it);
        } else if let Some(table) = deck.outline.data_tables().rfind(|table| table.row_selector() == name) {
            table.row(value).map_or_else(|| refuse(table.rows()), |row| values.extend(row));
        } else {
            values.push((name, value));
        }
    }
    (values, alteration)
}

/// The owner and the parameter of `owner:parameter` or `@owner[parameter]`.
pub fn owner_and_parameter(name: &str) -> Option<(&str, &str)> {
    let bracketed = name.strip_prefix('@').and_then(|rest| rest.strip_suffix(']')?.rsplit_once('['));
    bracketed.or_else(|| name.rsplit_once(':'))
}

/// Whether the model has this name, or is one of its bins.
fn is_named(model: &Model, name: &str) -> bool {
    model.name == name || bin_of(&model.name) == Some(name)
}

impl Expander<'_> {
    /// The override, with its name, of a parameter of the card `name` in the innermost scope. Most overrides are applied
    /// to the flat netlist; this serves those that decide how a card is expanded.
    pub(super) fn overridden(&self, name: &str, parameter: &str) -> Option<(&str, f64)> {
        let is_own = |owner: &str| {
            let path = owner.replace(':', ".");
            let without_letter = path.get(1..).and_then(|rest| rest.strip_prefix('.'));
            let mut spellings = [Some(&*path), without_letter].into_iter().flatten();
            spellings.any(|path| path.strip_prefix(&self.scope().namespace.prefix) == Some(name))
        };
        let applies = |key: &str| owner_and_parameter(key).is_some_and(|(owner, of)| of == parameter && is_own(owner));
        self.values.iter().rfind(|(key, _)| applies(key)).map(|(key, value)| (&**key, *value))
    }
}

/// `name`, `owner:parameter` or `@owner[parameter]`. `@@model[parameter]` is a model even if an element has its name.
pub fn override_target<'a>(netlist: &Netlist, name: &'a str) -> Result<OverrideTarget<'a>> {
    if let Some((model, parameter)) = name.strip_prefix("@@").and_then(|rest| rest.strip_suffix(']')?.split_once('['))
        && netlist.models.iter().any(|known| is_named(known, model))
    {
        return Ok(OverrideTarget::Model(model, parameter));
    }
    if name == "temp" || netlist.parameters.iter().any(|parameter| *parameter.name == *name) {
        return Ok(OverrideTarget::Deck);
    }
    let split = owner_and_parameter(name).filter(|_| netlist.find_element(name).is_none());
    let (owner, parameter) = split.map_or((name, None), |(owner, parameter)| (owner, Some(parameter)));
    match (netlist.find_element(owner), parameter) {
        (Some(id), _) => {
            let labels = netlist.form(netlist.element(id)).value_labels;
            match parameter {
                Some(parameter) if !labels.contains(&parameter) => Ok(OverrideTarget::Element(id, parameter)),
                _ if labels.is_empty() || netlist.element(id).detail().formula.is_some() => {
                    Err(Diagnostic::error(format!("`{owner}` has no single value to set"))
                        .hint(format!("name one of its parameters, as in `{owner}:m`")))
                }
                _ => Ok(OverrideTarget::Value(id)),
            }
        }
        (None, Some(parameter)) if netlist.models.iter().any(|model| is_named(model, owner)) => {
            Ok(OverrideTarget::Model(owner, parameter))
        }
        _ => {
            let parameters = netlist.parameters.iter().map(|parameter| &*parameter.name);
            let known = parameters.chain(netlist.models.iter().map(|model| &*model.name));
            let what = if parameter.is_some() { "element or model in use" } else { "parameter or element" };
            Err(Diagnostic::error(format!("there is no {what} named `{owner}`"))
                .suggest(owner, known.chain(netlist.element_names.iter())))
        }
    }
}

fn set(parameters: &mut Vec<Parameter>, name: &str, value: f64, span: Span) {
    parameters.retain(|earlier| *earlier.name != *name);
    parameters.push(Parameter { name: name.into(), value, span });
}

pub fn apply(netlist: &mut Netlist, name: &str, value: f64) -> Result<()> {
    if !value.is_finite() {
        return Err(Diagnostic::error(format!("the value for `{name}` is not finite")));
    }
    match override_target(netlist, name)? {
        OverrideTarget::Deck => {}
        OverrideTarget::Value(id) => netlist.elements[id.0 as usize].value = Some(value),
        OverrideTarget::Model(owner, parameter) => {
            let named = netlist.models.iter_mut().filter(|model| is_named(model, owner));
            named.for_each(|model| set(&mut model.parameters, parameter, value, model.span));
        }
        OverrideTarget::Element(id, parameter) => {
            let element = &mut netlist.elements[id.0 as usize];
            let (span, is_passive) = (
                element.span,
                matches!(element.kind, ElementKind::Resistor | ElementKind::Capacitor | ElementKind::Inductor),
            );
            let is_own = is_passive || netlist.devices.get(element.device).has_instance_parameter(parameter);
            let detail = element.detail_mut();
            match detail.model {
                _ if parameter == "m" => detail.multiplier = check_multiplier(value, span)?,
                // As in a sensitivity, `q1:bf` changes the model for this element alone.
                Some(shared) if !is_own => {
                    let mut model = netlist.models[shared.0 as usize].clone();
                    set(&mut model.parameters, parameter, value, span);
                    detail.model = Some(ModelId(netlist.models.len() as u32));
                    netlist.models.push(model);
                }
                _ => set(&mut detail.parameters, parameter, value, span),
            }
        }
    }
    Ok(())
}
