//! BSIM3v3 and BSIM4, the models in which foundries describe their MOSFETs.
//!
//! BSIM4 grew out of BSIM3, so the two share their equations here, and a comment marks each place where they part.
//! Chapters, sections and equations are cited from the BSIM4.3.0 manual (Berkeley, 2003). Later additions name the
//! version that brought them.
//!
//! A card becomes a device in three steps:
//!
//! 1. `card` reads the `parameters` and their defaults, once for each model.
//! 2. `transistor` applies `size`, `material`, `temperature`, `doping`, `stress` and `layout`, once for each kind of
//!    instance.
//! 3. `network` wires the kernels: the `channel`, and around it each `junction`, `overlap` and `resistance`.
//!
//! For the physics, begin at `current`, which calls `threshold`, `inversion`, `mobility` and `output_resistance`. Its
//! result feeds `charge`, `body_current`, `tunnelling`, `noise` and `flicker`.

mod body_current;
mod card;
mod channel;
mod charge;
mod current;
mod doping;
mod flicker;
mod instance;
mod inversion;
mod junction;
mod layout;
mod material;
mod mobility;
mod modes;
mod network;
mod noise;
mod output_resistance;
mod overlap;
mod parameters;
mod quantities;
mod ranges;
mod resistance;
mod size;
mod smooth;
mod stress;
mod table;
mod temperature;
mod threshold;
mod transistor;
mod tunnelling;

use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use self::card::ModelCard;
use self::instance::BsimInstance;
use self::parameters::Name;
use self::ranges::Fault;
use self::table::Generation;
use self::transistor::Transistor;
use super::registry::{DerivedDefaults, Device, unsupported_level};
use super::table::ParameterSet;
use super::{BuildContext, mosfet};
use crate::netlist::{CardForm, Diagnostic, Model, Options};

/// Level 7 is PSpice's number, 9 Xyce's, and 49 and 53 HSPICE's.
pub const BSIM3: Device = Device {
    model_table: || &Generation::Bsim3.model_table().table,
    ..device(&[7, 8, 9, 49, 53], |context| build(context, Generation::Bsim3))
};

pub const BSIM4: Device = Device {
    model_table: || &Generation::Bsim4.model_table().table,
    ..device(&[14, 54], |context| build(context, Generation::Bsim4))
};

const fn device(levels: &'static [u32], build: super::registry::DeviceBuilder) -> Device {
    Device {
        instance_table: BsimInstance::table,
        derived_defaults,
        quantities: quantities::QUANTITIES,
        ..Device::new(CardForm { levels, inline_model: None, ..mosfet::DEVICE.form }, build)
    }
}

fn derived_defaults(_model: Option<&Model>, options: &Options) -> DerivedDefaults {
    let instance = vec![("l", options.bsim_size()[0] / options.scale), ("w", options.bsim_size()[1] / options.scale)];
    DerivedDefaults { instance, model: Vec::new() }
}

/// What the instances of one model share.
struct SharedModel {
    card: ModelCard,
    transistors: Mutex<FxHashMap<InstanceKey, Arc<Transistor>>>,
}

/// The parameters on an instance's card: the position of each in the table, and the bits of its value.
type InstanceKey = Vec<(usize, u64)>;

fn build(context: &mut BuildContext, generation: Generation) -> Result<(), Diagnostic> {
    let model = context.required_model()?;
    let shared = context.cached_for_model(|context| {
        refuse_mos9(model)?;
        Ok(SharedModel { card: ModelCard::read(generation, model, context.warnings)?, transistors: Mutex::default() })
    })?;
    let mut instance = context.instance::<BsimInstance>()?.in_metres(context.options.scale);
    if generation == Generation::Bsim3 {
        for name in instance.remove_bsim4_parameters() {
            context.warn(format_args!("BSIM3 has no `{name}`, so it is ignored"), "it is a parameter of BSIM4");
        }
    }
    if !(1.0..=1e6).contains(&instance.nf) {
        return Err(context.error(format_args!("`nf` must be from 1 to a million, but is {}", instance.nf)));
    }

    let written = context.element.detail().parameters.iter();
    let key = written.filter_map(|it| Some((BsimInstance::table().position(&it.name)?, it.value.to_bits()))).collect();
    let mut transistors = shared.transistors.lock().unwrap_or_else(PoisonError::into_inner);
    let transistor = match transistors.get(&key) {
        Some(known) => known.clone(),
        None => {
            let tnom = shared.card.values.is_given(Name::TNOM).then(|| shared.card.values[Name::TNOM]);
            let temperature = context.temperature(instance.temp, instance.dtemp, tnom)?;
            let new = Transistor::new(&shared.card, &instance, temperature, context.options);
            let new = Arc::new(new.map_err(|fault| explain(fault, context, generation, model))?);
            transistors.entry(key).or_insert(new).clone()
        }
    };
    network::place(context, &transistor, &instance);
    Ok(())
}

/// ngspice's level 9 is a variant of level 3, and only the parameters tell it from Xyce's.
fn refuse_mos9(model: &Model) -> Result<(), Diagnostic> {
    let is_of_level_3 =
        |name: &str| ["vto", "kp", "gamma", "phi", "uo", "theta", "kappa", "vmax", "nfs"].contains(&name);
    if model.level() == 9.0 && model.parameters.iter().any(|parameter| is_of_level_3(&parameter.name)) {
        let hint = "level 9 is read as Xyce's BSIM3, but this card has the parameters of level 3";
        return Err(unsupported_level(model, Some("MOS9"), &[]).hint(hint));
    }
    Ok(())
}

/// Points at the parameter at fault, on the instance's card or the model's, or else at the instance.
fn explain(fault: Fault, context: &BuildContext, generation: Generation, model: &Model) -> Diagnostic {
    let spelling = fault.parameter.map(|name| generation.spelling(name));
    let mut written = model.parameters.iter().chain(&context.element.detail().parameters);
    let culprit = written.rfind(|parameter| Some(&*parameter.name) == spelling.as_deref());
    let error = context.error(format_args!("model `{}`: {}", model.name, fault.message));
    error.at(culprit.map_or(context.element.span, |parameter| parameter.span)).hint(fault.hint)
}
