//! The registry of devices. One entry holds all that the program knows about a device: the form of its card, its
//! parameter tables, its builder and the quantities that it reports.
//!
//! To add a device, define a [`Device`] in a module of its own and list it in [`DEVICES`].

use std::any::Any;

use super::table::{NoParameters, ParameterRange, ParameterSet, ParameterTable};
use super::{
    BuildContext, OperatingQuantity, ParameterInfo, bjt, bsim, capacitor, controlled, diode, formula, inductor, jfet,
    line, mosfet, resistor, source, switch,
};
use crate::netlist::{CardForm, DeviceType, Diagnostic, Element, ElementKind, Model, Options, Parameter, Registry};

/// Of the devices that share a letter, the first is the usual one, and the others are chosen by their models.
pub const DEVICES: Registry = Registry(&[
    &resistor::DEVICE,
    &capacitor::DEVICE,
    &inductor::DEVICE,
    &inductor::COUPLING,
    &source::VOLTAGE,
    &source::CURRENT,
    &controlled::VCVS,
    &controlled::VCCS,
    &controlled::CCCS,
    &controlled::CCVS,
    &controlled::OP_AMP,
    &formula::VOLTAGE,
    &formula::CURRENT,
    &diode::DEVICE,
    &bjt::DEVICE,
    &jfet::DEVICE,
    &mosfet::DEVICE,
    &bsim::BSIM3,
    &bsim::BSIM4,
    &super::vdmos::DEVICE,
    &switch::BY_VOLTAGE,
    &switch::BY_CURRENT,
    &line::DEVICE,
]);

/// Adds the parts of the context's element.
pub type DeviceBuilder = fn(&mut BuildContext) -> Result<(), Diagnostic>;

pub struct Device {
    pub form: CardForm,
    pub build: DeviceBuilder,
    pub instance_table: fn() -> &'static ParameterTable,
    pub model_table: fn() -> &'static ParameterTable,
    /// Whether a model of this level reads the entry of `model_table` that has this name.
    pub is_read_at_level: fn(&str, u32) -> bool,
    /// The defaults that a table cannot state, because they follow from the model or the options.
    pub derived_defaults: fn(Option<&Model>, &Options) -> DerivedDefaults,
    /// Whether a sensitivity analysis also covers the parameters that are left at their defaults.
    pub has_sensitive_defaults: bool,
    /// Names of well-known levels of its model types, for the error when no device implements one.
    pub other_levels: &'static [(&'static [u32], &'static str)],
    pub quantities: &'static [OperatingQuantity],
}

/// Pairs of a parameter's name and its default.
#[derive(Default)]
pub struct DerivedDefaults {
    pub instance: Vec<(&'static str, f64)>,
    pub model: Vec<(&'static str, f64)>,
}

impl DerivedDefaults {
    /// For a device that is sized by an area factor.
    pub fn unit_area(_model: Option<&Model>, _options: &Options) -> Self {
        Self { instance: vec![("area", 1.0)], model: Vec::new() }
    }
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
        self.info.range != ParameterRange::Choice && self.value != 0.0
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ParameterValues {
    pub instance: Vec<ParameterValue>,
    pub model: Vec<ParameterValue>,
}

impl DeviceType for Device {
    fn form(&self) -> &CardForm {
        &self.form
    }

    fn has_instance_parameter(&self, name: &str) -> bool {
        (self.instance_table)().find(name).is_some()
    }

    fn has_quantity(&self, name: &str) -> bool {
        self.quantity(name).is_some()
    }

    fn quantity_names(&self) -> Vec<&'static str> {
        self.quantities.iter().map(|quantity| quantity.name).collect()
    }

    fn has_parameter_value(&self, element: &Element, model: Option<&Model>, options: &Options, name: &str) -> bool {
        self.parameter(element, model, options, name).is_some()
    }
}

impl Device {
    /// A device with no parameters and no reported quantities. Others state how they differ from it.
    pub const fn new(form: CardForm, build: DeviceBuilder) -> Self {
        Self {
            form,
            build,
            instance_table: NoParameters::table,
            model_table: NoParameters::table,
            is_read_at_level: |_, _| true,
            derived_defaults: |_, _| DerivedDefaults::default(),
            has_sensitive_defaults: false,
            other_levels: &[],
            quantities: &[],
        }
    }

    /// The entry of an element that was read with these `devices`.
    pub fn of(element: &Element, devices: Registry) -> &'static Self {
        let entry: &dyn Any = devices.get(element.device);
        entry.downcast_ref().expect("`Device` is the only `DeviceType`")
    }

    /// Every parameter that has a value, whether given, default or derived. A primitive's [`Element::value`] is not
    /// among them, and any other device's is the parameter that its first value label names.
    pub fn parameter_values(&self, element: &Element, model: Option<&Model>, options: &Options) -> ParameterValues {
        let mut derived = (self.derived_defaults)(model, options);
        if self.form.kind == ElementKind::Other {
            derived.instance.extend(self.form.value_labels.first().copied().zip(element.value));
        }
        let of_model = |model: &Model| {
            let (mut values, level) =
                (in_effect((self.model_table)(), &model.parameters, &derived.model), model.level());
            values.retain(|value| (self.is_read_at_level)(value.info.name, level as u32));
            values
        };
        ParameterValues {
            instance: in_effect((self.instance_table)(), &element.detail().parameters, &derived.instance),
            model: model.map_or(Vec::new(), of_model),
        }
    }

    /// The operating quantity that has this name, or a synonym of it.
    pub fn quantity(&self, name: &str) -> Option<&'static OperatingQuantity> {
        self.quantities.iter().find(|quantity| quantity.is_named(name))
    }

    /// The value in effect of a parameter of the element or, failing that, of its model.
    pub fn parameter(&self, element: &Element, model: Option<&Model>, options: &Options, name: &str) -> Option<f64> {
        if name == "m" {
            return Some(element.detail().multiplier);
        }
        let values = self.parameter_values(element, model, options);
        let named = |values: &[ParameterValue]| {
            values.iter().find(|value| value.info.names().any(|known| known == name)).map(|value| value.value)
        };
        let own = element.value.filter(|_| self.form.value_labels.contains(&name));
        named(&values.instance).or(own).or_else(|| named(&values.model))
    }

    /// An error unless this device implements the model's type and level.
    fn check_model(&self, context: &BuildContext, model: &Model) -> Result<(), Diagnostic> {
        let of_type = || context.devices.forms().map(|(_, form)| form).filter(|form| form.takes_type_of(model));
        if !self.form.takes_type_of(model) {
            let fault = if of_type().next().is_some() { "does not fit" } else { "is not supported" };
            let (kind, types) = (model.kind.to_uppercase(), self.form.model_types.join(", ").to_uppercase());
            let error = context.error(format_args!("model `{}` is of type {kind}, which {fault}", model.name));
            return Err(error.hint(format!("{} takes a model of type {types}", self.form.noun)));
        }
        let level = model.level();
        if self.form.takes_level(level) {
            return Ok(());
        }
        let family = self.other_levels.iter().find(|(levels, _)| levels.iter().any(|&known| f64::from(known) == level));
        let mut supported: Vec<u32> = of_type().flat_map(|form| form.levels).copied().collect();
        supported.sort_unstable();
        Err(unsupported_level(model, family.map(|&(_, name)| name), &supported))
    }
}

/// Checks what every element must satisfy, then runs its device's builder.
pub fn build(context: &mut BuildContext) -> Result<(), Diagnostic> {
    let device = Device::of(context.element, context.devices);
    if let Some(model) = context.model {
        device.check_model(context, model)?;
    }
    if context.element.value.is_some_and(|value| !value.is_finite()) {
        return Err(context.error("the value is not a finite number"));
    }
    let copies = context.multiplier();
    if !(copies > 0.0 && copies.is_finite()) {
        return Err(context.error(format_args!("the multiplier `m` must be positive, but is {copies}")));
    }
    (device.build)(context)
}

/// `family` is the usual name of the model's level, such as EKV.
pub fn unsupported_level(model: &Model, family: Option<&str>, supported: &[u32]) -> Diagnostic {
    let family = family.map_or(String::new(), |name| format!(" ({name})"));
    let (kind, list) = (model.kind.to_uppercase(), supported.iter().map(u32::to_string).collect::<Vec<_>>());
    Diagnostic::error(format!("model `{}`: {kind} level {}{family} is not supported", model.name, model.level()))
        .at(model.written_level().map_or(model.span, |level| level.span))
        .hint(format!("supported levels: {}", list.join(", ")))
}

/// In the order of the table. The card's last word on a parameter counts, then the last of `derived`, then the table.
fn in_effect(table: &'static ParameterTable, card: &[Parameter], derived: &[(&str, f64)]) -> Vec<ParameterValue> {
    let mut values: Vec<_> = table.entries.iter().map(|info| (info.default, false)).collect();
    let written = card.iter().map(|parameter| (&*parameter.name, parameter.value, true));
    for (name, value, given) in derived.iter().map(|&(name, value)| (name, value, false)).chain(written) {
        if let Some(index) = table.position(name) {
            values[index] = (Some(value), given);
        }
    }
    let entries = table.entries.iter().zip(values);
    entries.filter_map(|(info, (value, given))| Some(ParameterValue { info, value: value?, given })).collect()
}
