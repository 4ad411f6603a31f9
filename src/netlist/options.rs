//! The values that `.options` sets.

use crate::linalg::SolverSettings;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Options {
    pub reltol: f64,
    /// Amperes.
    pub abstol: f64,
    /// Volts.
    pub vntol: f64,
    /// Coulombs.
    pub chgtol: f64,
    pub trtol: f64,
    /// Siemens across every junction.
    pub gmin: f64,
    /// Siemens from every node to ground: `gshunt`, or `1 / rshunt`.
    pub gshunt: f64,
    /// Farads from every node to ground.
    pub cshunt: f64,
    /// Celsius.
    pub temp: f64,
    pub tnom: f64,
    /// Newton iterations for an operating point, a sweep point and a time point.
    pub itl1: usize,
    pub itl2: usize,
    pub itl4: usize,
    /// Default MOSFET geometry, and the factor on all of it.
    pub defl: f64,
    pub defw: f64,
    pub defad: f64,
    pub defas: f64,
    pub scale: f64,
    /// `method`
    pub integration: Integration,
    /// `fixedstep`
    pub fixed_step: bool,
    /// `bypass`: whether a transient may skip devices whose terminals have not moved.
    pub bypass: bool,
    /// `damping`
    pub damping: Damping,
    /// `gamma` and `kappa` of log damping.
    pub gamma: f64,
    pub kappa: f64,
    /// `continuation`
    pub continuation: Continuation,
    /// `formulation`
    pub formulation: Formulation,
    pub solver: SolverSettings,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            reltol: 1e-3,
            abstol: 1e-12,
            vntol: 1e-6,
            chgtol: 1e-14,
            trtol: 7.0,
            gmin: 1e-12,
            gshunt: 0.0,
            cshunt: 0.0,
            temp: 27.0,
            tnom: 27.0,
            itl1: 100,
            itl2: 50,
            itl4: 10,
            defl: 1e-4,
            defw: 1e-4,
            defad: 0.0,
            defas: 0.0,
            scale: 1.0,
            integration: Integration::Trapezoidal,
            fixed_step: false,
            bypass: true,
            damping: Damping::Junction,
            gamma: 1.3,
            kappa: 4.0,
            continuation: Continuation::Auto,
            formulation: Formulation::Mna,
            solver: SolverSettings::default(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Integration {
    Trapezoidal,
    BackwardEuler,
    Gear2,
    ForwardEuler,
}

/// How a Newton step is shortened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Damping {
    /// The full step.
    None,
    /// Each junction and FET limits the change of its own voltages.
    Junction,
    /// A step that would raise the residual is compressed logarithmically.
    Log,
    /// The step is halved until the residual falls.
    Backtrack,
}

impl Damping {
    pub(crate) const NAMES: &[(&str, Self)] =
        &[("none", Self::None), ("junction", Self::Junction), ("log", Self::Log), ("backtrack", Self::Backtrack)];
}

/// The family of easier circuits through which an operating point is approached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Continuation {
    /// Plain Newton first, then each of the others until one succeeds.
    Auto,
    /// Plain Newton alone.
    None,
    /// The sources are raised from zero.
    Source,
    /// A shunt on every node is taken away in stages.
    Gmin,
    /// Every node gets a capacitor, and the circuit is integrated to rest.
    PseudoTransient,
}

impl Continuation {
    pub(crate) const NAMES: &[(&str, Self)] = &[
        ("auto", Self::Auto),
        ("none", Self::None),
        ("source", Self::Source),
        ("gmin", Self::Gmin),
        ("pseudo-transient", Self::PseudoTransient),
    ];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Formulation {
    Mna,
    TwoGraph,
}

/// The name of a value in one of the `NAMES` tables.
pub fn name_in<T: PartialEq>(table: &[(&'static str, T)], value: T) -> &'static str {
    table.iter().find(|(_, entry)| *entry == value).map_or("?", |(name, _)| name)
}
