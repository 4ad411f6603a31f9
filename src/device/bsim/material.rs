//! The gate dielectric and the substrate (sections 1.1 and 12.7): silicon under its oxide, or with `mtrlmod=1` the
//! materials that the card describes.

use super::parameters::Name::*;
use super::table::Values;
use crate::device::physics::{REFERENCE_KELVIN, Temperature, band_gap};
use crate::device::wiring::Polarity;

// Cards are fitted with these rounded constants. Newer values would move a weak-inversion current by 0.05%.
pub const CHARGE: f64 = 1.602_19e-19;
pub const VACUUM_PERMITTIVITY: f64 = 8.854_18e-12;
const SILICON_PERMITTIVITY: f64 = 1.035_94e-10;
const BOLTZMANN_OVER_CHARGE: f64 = 8.617_087e-5;

pub fn thermal_voltage(kelvin: f64) -> f64 {
    BOLTZMANN_OVER_CHARGE * kelvin
}

#[derive(Clone, Copy, Debug)]
pub struct Material {
    /// `TOXE`, or `EOT`.
    pub oxide_thickness: f64,
    /// These three are in F/m.
    pub oxide_permittivity: f64,
    pub substrate_permittivity: f64,
    pub gate_permittivity: f64,
    /// `Coxe`, in F/m².
    pub cox: f64,
    /// `kT/q` and the band gap, at the device's temperature and at `TNOM`.
    pub vt: f64,
    pub nominal_vt: f64,
    pub band_gap: f64,
    pub nominal_band_gap: f64,
    /// `ni` at `TNOM`, per cm³.
    pub intrinsic_density: f64,
}

impl Material {
    pub fn new(p: &Values, temperature: Temperature) -> Self {
        let (nominal_vt, is_silicon) = (thermal_voltage(temperature.nominal), p[MTRLMOD] == 0.0);
        let gap = |t: f64| if is_silicon { band_gap(t) } else { p[BG0SUB] - p[TBGASUB] * t * t / (t + p[TBGBSUB]) };
        let (oxide_thickness, relative) = if is_silicon { (p[TOXE], p[EPSROX]) } else { (p[EOT], 3.9) };
        let permittivity = |name| if is_silicon { SILICON_PERMITTIVITY } else { p[name] * VACUUM_PERMITTIVITY };
        let nominal_band_gap = gap(temperature.nominal);
        let activated = if is_silicon {
            1.45e10 * (21.556_598_1 - nominal_band_gap / (2.0 * nominal_vt)).exp()
        } else {
            p[NI0SUB] * ((gap(REFERENCE_KELVIN) - nominal_band_gap) / (2.0 * nominal_vt)).exp()
        };
        Self {
            oxide_thickness,
            oxide_permittivity: relative * VACUUM_PERMITTIVITY,
            substrate_permittivity: permittivity(EPSRSUB),
            gate_permittivity: permittivity(EPSRGATE),
            cox: relative * VACUUM_PERMITTIVITY / oxide_thickness,
            vt: thermal_voltage(temperature.kelvin),
            nominal_vt,
            band_gap: gap(temperature.kelvin),
            nominal_band_gap,
            intrinsic_density: activated * (temperature.nominal / REFERENCE_KELVIN).powf(1.5),
        }
    }

    /// The gate's work function less that of a substrate whose Fermi level lies `fermi` volts below the middle of its
    /// gap. The level stays within the gap.
    pub fn work_function_difference(&self, p: &Values, fermi: f64) -> f64 {
        let half_gap = 0.5 * self.nominal_band_gap;
        p[PHIG] - (p[EASUB] + half_gap + fermi.max(-half_gap).min(half_gap))
    }

    /// The distance of the Fermi level from the middle of the gap, at this doping.
    pub fn fermi_potential(&self, doping: f64) -> f64 {
        self.nominal_vt * (doping / self.intrinsic_density).ln()
    }

    /// `Vfbsd`, the flat-band voltage between the gate and the diffusions (section 4.3.2).
    pub fn diffusion_flat_band(&self, p: &Values, polarity: Polarity) -> f64 {
        if p[MTRLMOD] != 0.0 {
            self.work_function_difference(p, -polarity.sign() * self.fermi_potential(p[NSD]))
        } else if p[NGATE] > 0.0 {
            self.nominal_vt * (p[NGATE] / p[NSD]).ln()
        } else {
            0.0
        }
    }
}
