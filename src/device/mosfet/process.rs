//! Derives the working parameters of a MOS model from its card, in two stages: the electrical parameters that the card
//! omits are computed from the process parameters, and all are then adjusted to a temperature.
//!
//! ```text
//! Cox = eps_ox / tox      kp = uo Cox      phi = 2 Vt ln(nsub / ni)      gamma = sqrt(2 eps_si q nsub) / Cox
//! vto = work function difference - q nss / Cox +- (gamma sqrt(phi) + phi)
//! ```
//!
//! The sign is `+` for an n-channel device. A value on the card takes priority over these.

use std::sync::Arc;

use super::parameters::{MosModel, applies};
use crate::device::depletion::DepletionLayer;
use crate::device::junction::JunctionModel;
use crate::device::physics::{
    CHARGE, OXIDE_PERMITTIVITY, SILICON_PERMITTIVITY, Temperature, ZERO_CELSIUS, band_gap, thermal_voltage,
};
use crate::device::table::ParameterSet;
use crate::device::wiring::Polarity;
use crate::netlist::{Diagnostic, Model, Options};

/// The intrinsic carrier density of silicon at 300 K, per m³.
const INTRINSIC_DENSITY: f64 = 1.45e16;

/// A MOS model at its nominal temperature, with the omitted parameters derived.
#[derive(Clone, Debug)]
pub struct MosProcess {
    /// The parameters as the card gives them.
    pub card: MosModel,
    pub level: u32,
    pub polarity: Polarity,
    /// `Cox`, the gate capacitance per area in F/m². Zero for a level 1 model with no `tox`.
    pub oxide: f64,
    /// The threshold voltage at zero bias, with the sign that the card uses.
    pub vto: f64,
    /// The transconductance coefficient, in A/V².
    pub kp: f64,
    /// The body-effect coefficient, in √V.
    pub gamma: f64,
    /// The surface potential, in volts.
    pub phi: f64,
    /// The grading coefficient of the junctions' sidewalls.
    pub mjsw: f64,
    /// The width of a depletion layer with one volt across it. Zero if the doping is unknown.
    pub depletion_width: f64,
}

impl MosProcess {
    pub fn new(model: &Model, options: &Options, warnings: &mut Vec<Diagnostic>) -> Result<Self, Diagnostic> {
        let (level, polarity) = (model.level() as u32, Polarity::of(model));
        let is_read = |name: &str| MosModel::table().find(name).is_none_or(|info| applies(info.name, level));
        let (read, unread): (Vec<_>, Vec<_>) = model.parameters.iter().cloned().partition(|given| is_read(&given.name));
        warnings.extend(unread.iter().filter(|given| given.value != 0.0).map(|given| {
            Diagnostic::warning(format!("`{}` of model `{}` has no effect at level {level}", given.name, model.name))
                .at(given.span)
        }));
        let card = MosModel::read(&read, format_args!("model `{}`", model.name), warnings)?;
        let fault = |cause| Diagnostic::error(format!("model `{}`: {cause}", model.name)).at(model.span);

        let oxide = match card.tox {
            None | Some(0.0) if level == 1 => 0.0,
            Some(0.0) => return Err(fault("`tox` must be positive")),
            tox => OXIDE_PERMITTIVITY / tox.unwrap_or(1e-7),
        };
        let mut process = Self {
            level,
            polarity,
            oxide,
            vto: card.vto.unwrap_or(0.0),
            kp: card.kp.unwrap_or(if oxide == 0.0 { 2e-5 } else { card.uo * 1e-4 * oxide }),
            gamma: card.gamma.unwrap_or(0.0),
            phi: card.phi.unwrap_or(0.6),
            mjsw: card.mjsw.unwrap_or(if level == 1 { 0.5 } else { 0.33 }),
            depletion_width: 0.0,
            card,
        };
        if process.card.nsub != 0.0 && oxide != 0.0 {
            if process.card.nsub * 1e6 <= INTRINSIC_DENSITY {
                return Err(fault("`nsub` must exceed the intrinsic density of 1.45e10 per cm³"));
            }
            process.derive_from_doping(process.card.tnom.unwrap_or(options.tnom) + ZERO_CELSIUS);
        }
        Ok(process)
    }

    /// Computes the depletion width from `nsub`, and also `phi`, `gamma` and `vto` where the card omits them.
    fn derive_from_doping(&mut self, kelvin: f64) {
        let (card, sign, gap) = (&self.card, self.polarity.sign(), band_gap(kelvin));
        let doping = card.nsub * 1e6;
        let mut intrinsic = INTRINSIC_DENSITY;
        if self.level == 3 {
            let activation = 0.5 * gap * (1.0 / thermal_voltage(300.0) - 1.0 / thermal_voltage(kelvin));
            intrinsic *= (kelvin / 300.0).powf(1.5) * activation.exp();
        }
        self.phi = card.phi.unwrap_or((2.0 * thermal_voltage(kelvin) * (doping / intrinsic).ln()).max(0.1));
        self.gamma = card.gamma.unwrap_or((2.0 * SILICON_PERMITTIVITY * CHARGE * doping).sqrt() / self.oxide);
        self.depletion_width = (2.0 * SILICON_PERMITTIVITY / (CHARGE * doping)).sqrt();

        let mid_gap = 3.25 + 0.5 * gap;
        let gate = if card.tpg == 0.0 { 3.2 } else { mid_gap - sign * card.tpg * 0.5 * gap };
        let flat_band = gate - (mid_gap + sign * 0.5 * self.phi) - card.nss * 1e4 * CHARGE / self.oxide;
        self.vto = card.vto.unwrap_or(flat_band + sign * (self.gamma * self.phi.sqrt() + self.phi));
    }
}

/// A MOS model adjusted to one temperature. Voltages have the signs of an n-channel device.
#[derive(Debug)]
pub struct MosAtTemperature {
    /// The values at the nominal temperature.
    pub process: MosProcess,
    pub temperature: Temperature,
    /// The thermal voltage `kT/q`.
    pub vt: f64,
    /// The factor on `kp` and `uo`.
    pub mobility_factor: f64,
    /// The surface potential.
    pub phi: f64,
    /// `sqrt(phi - vbs)` at zero bias, and its slope there.
    pub root_phi: f64,
    pub root_phi_slope: f64,
    /// `vbi`: the threshold without its body term `gamma sqrt(phi - vbs)`.
    pub built_in: f64,
    /// `pb` of the bulk junctions.
    pub junction_potential: f64,
    /// The temperature's factor on the bulk junctions' saturation current.
    pub saturation_factor: f64,
    /// The temperature's factors on their bottom and sidewall capacitances.
    pub bottom_factor: f64,
    pub sidewall_factor: f64,
    /// What the drain and source junctions of all instances share.
    pub junction: Arc<JunctionModel>,
}

impl MosAtTemperature {
    pub fn new(process: MosProcess, temperature: Temperature, gmin: f64) -> Self {
        let card = &process.card;
        let (gap, nominal_gap) = (band_gap(temperature.kelvin), band_gap(temperature.nominal));
        // At a high enough temperature the potential would be negative, and its square root undefined.
        let phi = temperature.potential(process.phi).max(1e-3);
        let signed = process.vto + card.delvto + 0.5 * (nominal_gap - gap);
        let junction_potential = temperature.potential(card.pb).max(1e-3);
        let layer = |grading| DepletionLayer::new(junction_potential, grading, card.fc);
        Self {
            temperature,
            vt: temperature.vt(),
            mobility_factor: temperature.ratio().powf(-1.5),
            phi,
            root_phi: phi.sqrt(),
            root_phi_slope: -0.5 / phi.sqrt(),
            built_in: process.polarity.sign() * signed - process.gamma * process.phi.sqrt() + 0.5 * (phi - process.phi),
            junction_potential,
            saturation_factor: (nominal_gap / thermal_voltage(temperature.nominal) - gap / temperature.vt()).exp(),
            bottom_factor: temperature.capacitance_factor(card.pb, card.mj),
            sidewall_factor: temperature.capacitance_factor(card.pb, process.mjsw),
            junction: Arc::new(JunctionModel {
                sidewall: layer(process.mjsw),
                ..JunctionModel::parasitic(layer(card.mj), gmin, -1.0)
            }),
            process,
        }
    }
}
