//! The list of devices, and what the rest of the program may ask about them.

use super::table::Range;
use super::{
    BuildContext, ParameterInfo, bjt, capacitor, controlled, diode, formula, inductor, jfet, line, mosfet, resistor,
    source, switch,
};
use crate::netlist::{Diagnostic, Element, Kind, Model, Options, Parameter};

pub struct Device {
    /// With its article, for messages.
    pub noun: &'static str,
    pub terminals: &'static [&'static str],
    pub instance: &'static [ParameterInfo],
    /// The kinds of `.model` that it accepts.
    pub models: &'static [&'static str],
    pub build: fn(&mut BuildContext) -> Result<(), Diagnostic>,
}

fn device(kind: Kind) -> &'static Device {
    match kind {
        Kind::Resistor => &resistor::DEVICE,
        Kind::Capacitor => &capacitor::DEVICE,
        Kind::Inductor => &inductor::DEVICE,
        Kind::Coupling => &inductor::COUPLING,
        Kind::VoltageSource => &source::VOLTAGE,
        Kind::CurrentSource => &source::CURRENT,
        Kind::Vcvs | Kind::Vccs => &controlled::BY_VOLTAGE,
        Kind::Cccs | Kind::Ccvs => &controlled::BY_CURRENT,
        Kind::OpAmp => &controlled::OP_AMP,
        Kind::FormulaVoltage | Kind::FormulaCurrent => &formula::DEVICE,
        Kind::Diode => &diode::DEVICE,
        Kind::Bjt => &bjt::DEVICE,
        Kind::Jfet => &jfet::DEVICE,
        Kind::Mosfet => &mosfet::DEVICE,
        Kind::VoltageSwitch => &switch::BY_VOLTAGE,
        Kind::CurrentSwitch => &switch::BY_CURRENT,
        Kind::Line => &line::DEVICE,
    }
}

/// Adds the parts of the site's element.
pub fn build(site: &mut BuildContext) -> Result<(), Diagnostic> {
    let device = device(site.element.kind);
    if let Some(model) = site.model.filter(|model| !device.models.contains(&model.kind.as_str())) {
        let fault = if model_parameters(model).is_empty() { "is not supported" } else { "does not fit" };
        let kind = model.kind.to_uppercase();
        return Err(site.error(format_args!("model `{}` is of type {kind}, which {fault}", model.name)).hint(format!(
            "{} takes a model of type {}",
            device.noun,
            device.models.join(", ").to_uppercase()
        )));
    }
    if site.element.value.is_some_and(|value| !value.is_finite()) {
        return Err(site.error("the value is not a finite number"));
    }
    if !(site.multiplier() > 0.0 && site.multiplier().is_finite()) {
        return Err(site.error(format_args!("the multiplier `m` must be positive, but is {}", site.multiplier())));
    }
    (device.build)(site)
}

pub(super) fn noun(kind: Kind) -> &'static str {
    device(kind).noun
}

/// In the order of the element's nodes. A BJT's last is optional.
pub fn terminal_names(kind: Kind) -> &'static [&'static str] {
    device(kind).terminals
}

pub fn instance_parameters(kind: Kind) -> &'static [ParameterInfo] {
    device(kind).instance
}

/// Empty for a kind of model that is not supported.
pub fn model_parameters(model: &Model) -> Vec<&'static ParameterInfo> {
    use super::table::Table;
    let entries = match model.kind.as_str() {
        kind if mosfet::DEVICE.models.contains(&kind) => return mosfet::model_parameters(model),
        kind if resistor::DEVICE.models.contains(&kind) => resistor::ResistorModel::ENTRIES,
        kind if capacitor::DEVICE.models.contains(&kind) => capacitor::CapacitorModel::ENTRIES,
        kind if inductor::DEVICE.models.contains(&kind) => inductor::InductorModel::ENTRIES,
        kind if diode::DEVICE.models.contains(&kind) => diode::DiodeModel::ENTRIES,
        kind if bjt::DEVICE.models.contains(&kind) => bjt::BjtModel::ENTRIES,
        kind if jfet::DEVICE.models.contains(&kind) => jfet::JfetModel::ENTRIES,
        "sw" | "vswitch" | "csw" | "iswitch" => switch::SwitchModel::ENTRIES,
        _ => &[],
    };
    entries.iter().collect()
}

/// The value that a parameter has in effect. Appending it to its card under `info.name` changes nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ParameterValue {
    pub info: &'static ParameterInfo,
    pub value: f64,
    /// Written on the card, rather than a default.
    pub given: bool,
}

impl ParameterValue {
    /// Whether the element keeps its parts and unknowns when the value moves a little. A zero often leaves a part out.
    pub fn can_vary(&self) -> bool {
        self.info.range != Range::Choice && self.value != 0.0
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ParameterValues {
    pub instance: Vec<ParameterValue>,
    pub model: Vec<ParameterValue>,
}

/// Every parameter that has a value, whether given, default or derived. [`Element::value`] is not among them.
pub fn parameter_values(element: &Element, model: Option<&Model>, options: &Options) -> ParameterValues {
    let (instance_defaults, model_defaults) = match (element.kind, model) {
        (Kind::Mosfet, Some(model)) => mosfet::derived_defaults(model, options),
        (Kind::Diode | Kind::Bjt | Kind::Jfet, _) => (vec![("area", element.value.unwrap_or(1.0))], Vec::new()),
        _ => Default::default(),
    };
    let instance = instance_parameters(element.kind).iter().collect();
    ParameterValues {
        instance: in_effect(instance, &element.detail().parameters, &instance_defaults),
        model: model.map_or(Vec::new(), |model| in_effect(model_parameters(model), &model.parameters, &model_defaults)),
    }
}

fn in_effect(entries: Vec<&'static ParameterInfo>, card: &[Parameter], derived: &[(&str, f64)]) -> Vec<ParameterValue> {
    let value_of = |info: &'static ParameterInfo| {
        let given = card.iter().rfind(|parameter| info.answers_to(&parameter.name)).map(|parameter| parameter.value);
        let derived = derived.iter().find(|(name, _)| *name == info.name).map(|&(_, value)| value);
        Some(ParameterValue { info, value: given.or(derived).or(info.default)?, given: given.is_some() })
    };
    entries.into_iter().filter_map(value_of).collect()
}
