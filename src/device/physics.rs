//! Physical constants, and the temperature laws that silicon devices share.
//!
//! ```text
//! band gap            Eg(T) = 1.16 - 7.02e-4 T^2 / (T + 1108)
//! built-in potential  phi(T) = phi(Tr) T/Tr - 3 kT/q ln(T/Tr) + Eg(T) - Eg(Tr) T/Tr
//! capacitance         C(T) = C(Tr) (1 + m (4e-4 (T - Tr) - phi(T)/phi(Tr) + 1))
//! ```
//!
//! `Tr` is 27 °C. A value measured at `tnom` is first taken back to `Tr`.

use super::{NoiseSource, Pair};
use crate::netlist::Options;

// CODATA 2014, and SPICE's permittivity, so that results match ngspice's to the last digits.
pub const BOLTZMANN: f64 = 1.380_648_52e-23;
pub const CHARGE: f64 = 1.602_176_620_8e-19;
pub const VACUUM_PERMITTIVITY: f64 = 8.854_214_871e-12;
pub const OXIDE_PERMITTIVITY: f64 = 3.9 * VACUUM_PERMITTIVITY;
pub const SILICON_PERMITTIVITY: f64 = 11.7 * VACUUM_PERMITTIVITY;
pub const ZERO_CELSIUS: f64 = 273.15;
pub const REFERENCE_KELVIN: f64 = 300.15;

/// `kT/q`
pub fn thermal_voltage(kelvin: f64) -> f64 {
    BOLTZMANN / CHARGE * kelvin
}

/// Of silicon, in eV.
pub fn band_gap(kelvin: f64) -> f64 {
    1.16 - 7.02e-4 * kelvin * kelvin / (kelvin + 1108.0)
}

/// `4 k T G`, in A²/Hz.
pub fn thermal_noise(siemens: f64, kelvin: f64) -> f64 {
    4.0 * BOLTZMANN * kelvin * siemens.abs()
}

/// A device's temperature, and the one at which its model was measured.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Temperature {
    pub kelvin: f64,
    /// The model's `tnom`, in kelvin.
    pub nominal: f64,
}

impl Temperature {
    /// From a card's values in Celsius. None unless both are above absolute zero.
    pub fn new(options: &Options, temp: Option<f64>, dtemp: f64, tnom: Option<f64>) -> Option<Self> {
        let kelvin = temp.unwrap_or(options.temp + dtemp) + ZERO_CELSIUS;
        let nominal = tnom.unwrap_or(options.tnom) + ZERO_CELSIUS;
        (kelvin > 0.0 && nominal > 0.0).then_some(Self { kelvin, nominal })
    }

    pub fn celsius(self) -> f64 {
        self.kelvin - ZERO_CELSIUS
    }

    pub fn vt(self) -> f64 {
        thermal_voltage(self.kelvin)
    }

    /// `dT = T - tnom`
    pub fn rise(self) -> f64 {
        self.kelvin - self.nominal
    }

    /// `T / tnom`
    pub fn ratio(self) -> f64 {
        self.kelvin / self.nominal
    }

    /// `1 + first dT + second dT^2`
    pub fn quadratic(self, first: f64, second: f64) -> f64 {
        1.0 + self.rise() * (first + self.rise() * second)
    }

    /// The factor on a saturation current with activation energy `eg`, exponent `xti` and emission coefficient `n`.
    pub fn saturation_factor(self, eg: f64, xti: f64, n: f64) -> f64 {
        (((self.ratio() - 1.0) * eg / self.vt() + xti * self.ratio().ln()) / n).exp()
    }

    /// A built-in potential at this temperature.
    pub fn potential(self, nominal: f64) -> f64 {
        self.reference_potential(nominal) * self.kelvin / REFERENCE_KELVIN + potential_shift(self.kelvin)
    }

    /// The factor on the zero-bias capacitance of a junction with this nominal potential and grading.
    pub fn capacitance_factor(self, potential: f64, grading: f64) -> f64 {
        let reference = self.reference_potential(potential);
        let growth =
            |kelvin: f64, phi: f64| 1.0 + grading * (4e-4 * (kelvin - REFERENCE_KELVIN) - phi / reference + 1.0);
        growth(self.kelvin, self.potential(potential)) / growth(self.nominal, potential)
    }

    /// A potential measured at `tnom`, taken back to `Tr`.
    fn reference_potential(self, nominal: f64) -> f64 {
        (nominal - potential_shift(self.nominal)) * REFERENCE_KELVIN / self.nominal
    }
}

/// The terms of `phi(T)` that do not depend on `phi(Tr)`.
fn potential_shift(kelvin: f64) -> f64 {
    const REFERENCE_GAP: f64 = 1.115_087_7;
    let ratio = kelvin / REFERENCE_KELVIN;
    band_gap(kelvin) - REFERENCE_GAP * ratio - 3.0 * thermal_voltage(kelvin) * ratio.ln()
}

/// Noise of density `coefficient |I|^exponent / f`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Flicker {
    pub coefficient: f64,
    pub exponent: f64,
}

impl Flicker {
    /// For `copies` devices that share the current.
    pub fn new(kf: f64, af: f64, copies: f64) -> Self {
        Self { coefficient: kf * copies.powf(1.0 - af), exponent: af }
    }

    pub fn source(self, across: Pair, current: f64) -> NoiseSource {
        let flicker = self.coefficient * current.abs().powf(self.exponent);
        NoiseSource { across, name: "flicker", white: 0.0, flicker, exponent: 1.0, correlated: Vec::new() }
    }
}

pub fn white_noise(across: Pair, name: &'static str, density: f64) -> NoiseSource {
    NoiseSource { across, name, white: density, flicker: 0.0, exponent: 1.0, correlated: Vec::new() }
}

/// `2 q |I|`
pub fn shot_noise(across: Pair, name: &'static str, current: f64) -> NoiseSource {
    white_noise(across, name, 2.0 * CHARGE * current.abs())
}
