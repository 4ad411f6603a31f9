//! What a deck asks for: analyses, initial values and outputs.

use super::{ElementId, NodeId, Probe, Span};

#[derive(Clone, Debug, Default)]
pub struct Commands {
    /// Dot cards in their order, then those of the `.control` block. Empty if the deck names none.
    pub analyses: Vec<AnalysisCard>,
    /// `.ic`
    pub initial_conditions: Vec<(NodeId, f64)>,
    pub nodesets: Vec<(NodeId, f64)>,
    /// `.save`. Empty means everything, and so does `.save all`.
    pub saves: Vec<Probe>,
    /// `.probe` with arguments: saved as well, without narrowing the rest.
    pub probes: Vec<Probe>,
    /// `.print` and `.plot`
    pub prints: Vec<Print>,
    /// `.step`, and a `.temp` with several values. The first varies fastest.
    pub steps: Vec<Sweep>,
    pub measures: Vec<Measure>,
    pub fouriers: Vec<Fourier>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct AnalysisCard {
    pub analysis: Analysis,
    pub span: Option<Span>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Analysis {
    OperatingPoint,
    /// The first sweep varies fastest.
    Dc(Vec<Sweep>),
    Transient(TransientSpec),
    Ac(Frequencies),
    /// `.sens out... [ac bands]`
    Sensitivity {
        outputs: Vec<Quantity>,
        frequencies: Option<Frequencies>,
    },
    /// `.tf out source`
    TransferFunction {
        output: Quantity,
        input: ElementId,
    },
    PoleZero(PoleZeroSpec),
    /// `.noise v(out[,ref]) source bands`
    Noise {
        output: Quantity,
        input: ElementId,
        frequencies: Frequencies,
    },
    /// `.disto bands [f2overf1]`
    Distortion {
        frequencies: Frequencies,
        second_tone_ratio: Option<f64>,
    },
}

impl Analysis {
    pub fn kind(&self) -> AnalysisKind {
        match self {
            Self::OperatingPoint => AnalysisKind::OperatingPoint,
            Self::Dc(_) => AnalysisKind::Dc,
            Self::Transient(_) => AnalysisKind::Transient,
            Self::Ac(_) => AnalysisKind::Ac,
            Self::Sensitivity { .. } => AnalysisKind::Sensitivity,
            Self::TransferFunction { .. } => AnalysisKind::TransferFunction,
            Self::PoleZero(_) => AnalysisKind::PoleZero,
            Self::Noise { .. } => AnalysisKind::Noise,
            Self::Distortion { .. } => AnalysisKind::Distortion,
        }
    }
}

/// The analyses that `.print` and `.meas` can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AnalysisKind {
    OperatingPoint,
    Dc,
    Transient,
    Ac,
    Sensitivity,
    TransferFunction,
    PoleZero,
    Noise,
    Distortion,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Sweep {
    pub target: SweepTarget,
    /// ngspice's points. Never empty.
    pub values: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum SweepTarget {
    /// Its [`value`](super::Element::value).
    Element(ElementId),
    /// A top-level `.param`, `model:parameter` or `element:parameter`: a name for [`super::Overrides::values`].
    Parameter(String),
    /// In Celsius.
    Temperature,
}

/// In seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TransientSpec {
    /// None for `.tran 5m` and `.tran 0 5m`.
    pub step: Option<f64>,
    pub stop: f64,
    pub start: f64,
    pub max_step: Option<f64>,
    /// `uic`
    pub use_initial_conditions: bool,
    /// LTspice's `startup`: the DC sources ramp up from zero over the first 20 us.
    pub startup: bool,
}

impl TransientSpec {
    /// The card's step, or for a card without one a thousandth of the printed span.
    pub fn step_or_default(&self) -> f64 {
        self.step.unwrap_or_else(|| Self::default_step(self.stop - self.start))
    }

    /// The step for a span of time when none is given.
    pub fn default_step(span: f64) -> f64 {
        span / 1000.0
    }
}

/// ngspice's points for each band, joined in rising order. Never empty.
#[derive(Clone, Debug, PartialEq)]
pub struct Frequencies {
    pub hertz: Vec<f64>,
    pub logarithmic: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PoleZeroSpec {
    pub input: (NodeId, NodeId),
    pub output: (NodeId, NodeId),
    /// `cur` rather than `vol`.
    pub current_input: bool,
    pub poles: bool,
    pub zeros: bool,
}

/// A voltage or current of the circuit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantity {
    Voltage(NodeId, NodeId),
    /// Into the terminal with this index in the element's nodes.
    Current(ElementId, usize),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Print {
    /// None: every analysis.
    pub analysis: Option<AnalysisKind>,
    pub probes: Vec<Probe>,
    /// `.plot` rather than `.print`.
    pub plot: bool,
}

/// `.four`
#[derive(Clone, Debug, PartialEq)]
pub struct Fourier {
    pub fundamental: f64,
    pub harmonics: usize,
    pub probes: Vec<Probe>,
    pub span: Span,
}

/// `.meas`
#[derive(Clone, Debug, PartialEq)]
pub struct Measure {
    pub name: String,
    pub analysis: Option<AnalysisKind>,
    pub kind: MeasureKind,
    pub from: Option<f64>,
    pub to: Option<f64>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum MeasureKind {
    /// `WHEN`: the axis value.
    When(Moment),
    /// `FIND probe AT=|WHEN`
    Find(Probe, Moment),
    /// `DERIV probe AT=|WHEN`
    Derivative(Probe, Moment),
    /// `TRIG .. TARG ..`
    Interval(Moment, Moment),
    Statistic(Statistic, Probe),
    /// `PARAM=`, over earlier measurements.
    Expression(Probe),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Statistic {
    Average,
    Rms,
    Min,
    Max,
    MinAt,
    MaxAt,
    PeakToPeak,
    Integral,
}

/// A place on the axis.
#[derive(Clone, Debug, PartialEq)]
pub enum Moment {
    At(f64),
    /// Where `signal` crosses `level`, from `delay` on. A `count` of none means the last crossing.
    Crossing {
        signal: Probe,
        level: Probe,
        edge: Edge,
        count: Option<usize>,
        delay: Option<f64>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    Rise,
    Fall,
    Either,
}
