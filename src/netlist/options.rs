//! The values that `.options` sets.

use crate::linalg::SolverSettings;

/// The simulator's options, under their SPICE names. Where a field's name differs from the option's, its comment gives
/// the option.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Options {
    /// The relative tolerance of voltages, currents and charges.
    pub reltol: f64,
    /// The absolute tolerance of currents, in amperes.
    pub abstol: f64,
    /// The absolute tolerance of voltages, in volts.
    pub vntol: f64,
    /// The absolute tolerance of charges, in coulombs.
    pub chgtol: f64,
    /// The factor on the truncation error that a time step may have.
    pub trtol: f64,
    /// The conductance across every junction, in siemens.
    pub gmin: f64,
    /// The conductance from every node to ground, in siemens: `gshunt`, or `1 / rshunt`.
    pub gshunt: f64,
    /// The capacitance from every node to ground, in farads.
    pub cshunt: f64,
    /// The circuit's temperature, in Celsius.
    pub temp: f64,
    /// The temperature at which model parameters were measured, in Celsius.
    pub tnom: f64,
    /// Newton's iteration limit for an operating point.
    pub itl1: usize,
    /// Newton's iteration limit for a point of a DC sweep.
    pub itl2: usize,
    /// Newton's iteration limit for a time point.
    pub itl4: usize,
    /// A MOSFET's default channel length and width, in metres, if the deck gives them.
    pub defl: Option<f64>,
    pub defw: Option<f64>,
    /// A MOSFET's default drain and source areas, in square metres.
    pub defad: f64,
    pub defas: f64,
    /// The factor on the lengths that element cards give. Areas take its square.
    pub scale: f64,
    /// `wnflag`: a MOSFET's bin is chosen by the width of one finger, rather than by the whole width.
    pub bins_by_finger: bool,
    /// `method`: the integration formula of a transient.
    pub integration: Integration,
    /// `fixedstep`: a transient keeps to the `.tran` step, without step control.
    pub fixed_step: bool,
    /// What a transient's longest or fixed step is divided by. No card sets it.
    pub step_divisor: f64,
    /// Whether a transient may skip evaluating devices whose terminal voltages have hardly moved.
    pub bypass: bool,
    /// How a Newton step is shortened.
    pub damping: Damping,
    /// The two constants of log damping.
    pub gamma: f64,
    pub kappa: f64,
    /// The homotopy by which an operating point is found.
    pub continuation: Continuation,
    /// How a DC sweep goes from one point to the next.
    pub sweep: SweepMethod,
    /// The volts by which a transient is moved off an unstable first point.
    pub kick: Option<f64>,
    /// How the circuit's equations are set up.
    pub formulation: Formulation,
    /// `solver`, `precond`, `itol`, `omega`, `restart` and `maxiter`: the linear solver.
    pub solver: SolverSettings,
}

impl Options {
    pub const TIGHT_STEP_DIVISOR: f64 = 8.0;

    /// The options of the run against which `--verify` compares. The error of a second-order formula falls 64 times
    /// with the step, and the tolerances a little more. Newton gets more iterations in which to meet them.
    pub fn tightened(self) -> Self {
        const FACTOR: f64 = 1e-2;
        /// A smaller relative tolerance would ask for digits that rounding takes.
        const LEAST_RELTOL: f64 = 1e-10;
        let usual = Self::default();
        let tolerance = self.solver.tolerance.map(|own| (FACTOR * own).max(LEAST_RELTOL.min(own)));
        Self {
            reltol: (FACTOR * self.reltol.min(usual.reltol)).max(LEAST_RELTOL.min(self.reltol)),
            abstol: FACTOR * self.abstol,
            vntol: FACTOR * self.vntol,
            chgtol: FACTOR * self.chgtol,
            trtol: self.trtol.min(usual.trtol),
            itl1: self.itl1.saturating_mul(2),
            itl2: self.itl2.saturating_mul(2),
            itl4: self.itl4.saturating_mul(2),
            step_divisor: Self::TIGHT_STEP_DIVISOR,
            bypass: false,
            solver: SolverSettings { tolerance, ..self.solver },
            ..self
        }
    }
}

impl Options {
    /// The length and width of a MOSFET of levels 1 to 3 whose card gives none.
    pub fn mosfet_size(&self) -> [f64; 2] {
        [self.defl, self.defw].map(|size| size.unwrap_or(100e-6))
    }

    /// The same for BSIM, and for the choice of a bin.
    pub fn bsim_size(&self) -> [f64; 2] {
        [self.defl, self.defw].map(|size| size.unwrap_or(5e-6))
    }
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
            defl: None,
            defw: None,
            defad: 0.0,
            defas: 0.0,
            scale: 1.0,
            bins_by_finger: true,
            integration: Integration::Trapezoidal,
            fixed_step: false,
            step_divisor: 1.0,
            bypass: true,
            damping: Damping::Junction,
            gamma: 1.3,
            kappa: 4.0,
            continuation: Continuation::Auto,
            sweep: SweepMethod::Natural,
            kick: None,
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
    /// Gmin stepping and then source stepping, each along its curve of solutions, so that it can go round a fold.
    ArcLength,
}

impl Continuation {
    pub(crate) const NAMES: &[(&str, Self)] = &[
        ("auto", Self::Auto),
        ("none", Self::None),
        ("source", Self::Source),
        ("gmin", Self::Gmin),
        ("pseudo-transient", Self::PseudoTransient),
        ("arclength", Self::ArcLength),
    ];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SweepMethod {
    /// The swept value only goes forward, so the solution jumps at a fold.
    Natural,
    /// The sweep follows the curve of solutions, round its folds.
    ArcLength,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Formulation {
    /// Modified nodal analysis.
    Mna,
    /// Nodal analysis with separate voltage and current graphs, which needs fewer unknowns.
    TwoGraph,
}

/// The name of a value in one of the `NAMES` tables.
pub fn name_in<T: PartialEq>(table: &[(&'static str, T)], value: T) -> &'static str {
    table.iter().find(|(_, entry)| *entry == value).map_or("?", |(name, _)| name)
}
