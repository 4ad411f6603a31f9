//! A model card made specific to one size, layout and temperature. Equal devices share one [`Transistor`].

use super::card::ModelCard;
use super::charge::ChargeConstants;
use super::doping::Doping;
use super::instance::BsimInstance;
use super::inversion::InversionConstants;
use super::junction::BodyJunction;
use super::layout::{Diffusion, Side};
use super::material::Material;
use super::modes::Modes;
use super::overlap::Overlap;
use super::parameters::Name::*;
use super::ranges::{Fault, check_ranges, move_into_range};
use super::size::Size;
use super::table::{Generation, Values};
use super::threshold::ThresholdConstants;
use super::tunnelling::TunnellingConstants;
use super::{overlap, stress, temperature};
use crate::device::physics::Temperature;
use crate::device::wiring::Polarity;
use crate::linalg::real::Gradient;
use crate::netlist::Options;

/// The equations are methods of this type, each in the file of its effect. They describe an n-channel device.
#[derive(Clone, Debug)]
pub struct Transistor {
    pub generation: Generation,
    /// In tenths.
    pub version: u8,
    pub polarity: Polarity,
    pub modes: Modes,
    /// The parameters with size, temperature and stress applied. `VTH0` has the sign of an n-channel device's.
    pub p: Values,
    pub size: Size,
    pub temperature: Temperature,
    pub material: Material,
    pub doping: Doping,
    pub threshold: ThresholdConstants,
    pub inversion: InversionConstants,
    pub tunnelling: TunnellingConstants,
    pub charge: ChargeConstants,
    /// `Vfbsd`
    pub diffusion_flat_band: f64,
    /// `(Weffcj / 1 µm)^-WR`, which takes a resistance from Ω·µm to the ohms of one finger.
    pub per_width: f64,
    /// These three are indexed by [`Side`].
    pub diffusions: [Diffusion; 2],
    pub junctions: [BodyJunction; 2],
    pub overlaps: [Overlap; 2],
}

impl Transistor {
    /// `instance` is in metres.
    pub fn new(
        card: &ModelCard,
        instance: &BsimInstance,
        temperature: Temperature,
        options: &Options,
    ) -> Result<Self, Fault> {
        let mut p = with_overrides(card.values.clone(), instance);
        let modes = Modes::new(card, &p)?;
        let (length, width) =
            (instance.l.unwrap_or(options.bsim_size()[0]), instance.w.unwrap_or(options.bsim_size()[1]));
        let size = Size::new(card.generation, &p, length, width, instance.nf);
        if let Some((what, offset)) = size.vanished() {
            let hint = format!("the model's `{offset}` is taken from each side; is the size in metres, as in `1u`?");
            return Err(Fault { parameter: None, message: format!("the effective {what} is not positive"), hint });
        }
        let material = Material::new(&p, temperature);
        overlap::derive_defaults(&mut p, &material);
        card.add_size_terms(&mut p, size.length, size.width);

        // A mobility above 1 is in cm²/Vs.
        if p[U0] > 1.0 {
            p[U0] *= 1e-4;
        }
        if p[UP] != 0.0 {
            p[U0] *= 1.0 - p[UP] * (-size.length / p[LP]).exp();
        }
        p[U0] *= instance.mulu0;
        temperature::apply(&mut p, temperature);
        move_into_range(card, &mut p);
        check_ranges(card, &p, &size)?;
        let doping = Doping::new(card, &mut p, &material);
        stress::apply_stress(&mut p, instance, &size, temperature);
        stress::apply_well_proximity(&mut p, instance, &size);
        // The surroundings can take the mobility and `vsat` out of range again.
        check_ranges(card, &p, &size)?;
        p[VTH0] = card.polarity.sign() * (p[VTH0] + instance.delvto);
        p[VFB] += card.polarity.sign() * instance.delvto;

        let diffusions = Side::BOTH.map(|side| Diffusion::new(card, &p, instance, &size, side, options));
        let junction =
            |side| BodyJunction::new(card, &p, side, &diffusions[side as usize], &material, temperature, options.gmin);
        let mut transistor = Self {
            generation: card.generation,
            version: card.version,
            polarity: card.polarity,
            modes,
            size,
            temperature,
            material,
            doping,
            threshold: ThresholdConstants::new(card.generation, &p, &size, &material, &doping, temperature),
            inversion: InversionConstants::new(&p, &size, &material, &doping),
            tunnelling: TunnellingConstants::new(&p, card.polarity, &size, &material),
            charge: ChargeConstants::new(&p, &size),
            diffusion_flat_band: material.diffusion_flat_band(&p, card.polarity),
            per_width: (size.junction_width * 1e6).powf(-p[WR]),
            junctions: Side::BOTH.map(junction),
            overlaps: Side::BOTH.map(|side| Overlap::new(&p, modes.charge, &size, side)),
            diffusions,
            p,
        };
        transistor.derive_physical_oxide();
        transistor.check_finite()?;
        Ok(transistor)
    }

    pub fn is_bsim3(&self) -> bool {
        self.generation == Generation::Bsim3
    }

    /// Catches the combinations of values that no single range excludes.
    fn check_finite(&self) -> Result<(), Fault> {
        let flows = [[0.0; 3], [1.0, 0.5, -0.1]].into_iter().flat_map(|bias| {
            let output = self.flows(Gradient::inputs(bias));
            output.current.into_iter().chain(output.charge)
        });
        if flows.flat_map(|flow| flow.slopes.into_iter().chain([flow.value])).all(f64::is_finite) {
            return Ok(());
        }
        Err(Fault {
            parameter: None,
            message: "the model gives no finite current or charge at this size and temperature".into(),
            hint: "look for a parameter of the wrong sign or unit, or a size outside the model's range".into(),
        })
    }
}

fn with_overrides(mut p: Values, instance: &BsimInstance) -> Values {
    let overrides = [
        (GEOMOD, instance.geomod),
        (RGEOMOD, instance.rgeomod),
        (RGATEMOD, instance.rgatemod),
        (RBODYMOD, instance.rbodymod),
        (TRNQSMOD, instance.trnqsmod),
        (ACNQSMOD, instance.acnqsmod),
        (XGW, instance.xgw),
        (NGCON, instance.ngcon),
        (RBPB, instance.rbpb),
        (RBPS, instance.rbps),
        (RBPD, instance.rbpd),
        (RBSB, instance.rbsb),
        (RBDB, instance.rbdb),
    ];
    for (name, value) in overrides {
        p[name] = value.unwrap_or(p[name]);
    }
    p
}
