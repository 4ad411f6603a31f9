//! What a deck asks for: analyses, initial values and outputs.

use super::{ControlScript, ElementId, NodeId, Probe, ProbeInput, Span};

/// Everything on a deck's dot cards but the circuit and the options.
#[derive(Clone, Debug, Default)]
pub struct Commands {
    /// Those of the dot cards in their order, then those that can be read in the script without running it. Empty if the
    /// deck names none.
    pub analyses: Vec<AnalysisCard>,
    /// `.ic`: node voltages at the start of a transient.
    pub initial_conditions: Vec<(NodeId, f64)>,
    /// `.ic v(a,b)`: voltages between two nodes, neither of them ground.
    pub initial_differences: Vec<(NodeId, NodeId, f64)>,
    /// `.ic i(l1)`: inductors' currents. Of two for one inductor, the later counts.
    pub initial_currents: Vec<(ElementId, f64)>,
    /// Where the first `.ic` value is written.
    pub initial_span: Option<Span>,
    /// `.nodeset`: first guesses for the operating point.
    pub nodesets: Vec<(NodeId, f64)>,
    /// `.save`: if not empty, only these are stored. `.save all` leaves it empty.
    pub saves: Vec<Probe>,
    /// `.probe`: stored in addition to whatever else is.
    pub probes: Vec<Probe>,
    /// `.print` and `.plot`
    pub prints: Vec<PrintCard>,
    /// `.step`, and a `.temp` with several values. The first varies fastest.
    pub steps: Vec<Sweep>,
    /// `.meas`
    pub measures: Vec<MeasureCard>,
    /// `.four`
    pub fouriers: Vec<FourierCard>,
    /// `.control`
    pub script: ControlScript,
}

/// An analysis, and the card that asked for it if there is one.
#[derive(Clone, Debug, PartialEq)]
pub struct AnalysisCard {
    pub analysis: Analysis,
    pub span: Option<Span>,
}

/// An analysis with its arguments.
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
    /// `.pz`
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

/// What a `.dc` or `.step` sweep varies, and the values that it takes.
#[derive(Clone, Debug, PartialEq)]
pub struct Sweep {
    pub target: SweepTarget,
    /// In the order of the sweep, spaced as in ngspice. Never empty.
    pub values: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum SweepTarget {
    /// An element's main [`value`](super::Element::value), such as a resistance or a source's DC level.
    Element(ElementId),
    /// A top-level `.param`, `model:parameter` or `element:parameter`: a name for [`super::Overrides::values`].
    Parameter(String),
    /// In Celsius.
    Temperature,
}

/// The arguments of `.tran`. Times are in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TransientSpec {
    /// The printing step, TSTEP. None for `.tran 5m` and `.tran 0 5m`.
    pub step: Option<f64>,
    pub stop: f64,
    /// The time from which results are kept. The simulation itself always starts at zero.
    pub start: f64,
    /// The largest time step, TMAX.
    pub max_step: Option<f64>,
    /// `uic`: start from the initial conditions, without solving for an operating point.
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

/// The points of a frequency sweep, which may join several bands.
#[derive(Clone, Debug, PartialEq)]
pub struct Frequencies {
    /// In ascending order, spaced as in ngspice. Never empty.
    pub hertz: Vec<f64>,
    /// Whether a logarithmic axis suits them: some band is logarithmic, and no frequency is zero.
    pub logarithmic: bool,
}

/// The arguments of `.pz`. Each port is its positive node and its negative node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PoleZeroSpec {
    pub input: (NodeId, NodeId),
    pub output: (NodeId, NodeId),
    /// The input is driven by a current (`cur`) rather than a voltage (`vol`).
    pub current_input: bool,
    /// Whether to find the poles, and whether to find the zeros.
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

/// A `.print` or `.plot` card.
#[derive(Clone, Debug, PartialEq)]
pub struct PrintCard {
    /// The analysis that it applies to, or none for all.
    pub analysis: Option<AnalysisKind>,
    pub probes: Vec<Probe>,
    /// `.plot` rather than `.print`.
    pub plot: bool,
}

/// A `.four` card.
#[derive(Clone, Debug, PartialEq)]
pub struct FourierCard {
    /// In hertz.
    pub fundamental: f64,
    pub harmonics: usize,
    /// How many periods are analysed, back from the end. None for as many as there are.
    pub periods: Option<usize>,
    pub probes: Vec<Probe>,
    pub span: Span,
}

/// A `.meas` card.
#[derive(Clone, Debug, PartialEq)]
pub struct MeasureCard {
    pub name: String,
    /// The analysis that it applies to, if the card names one.
    pub analysis: Option<AnalysisKind>,
    pub kind: MeasureKind,
    /// `FROM=` and `TO=`: the part of the axis that is measured.
    pub from: Option<f64>,
    pub to: Option<f64>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum MeasureKind {
    /// `WHEN`: the time, frequency or swept value at that point.
    When(AxisPoint),
    /// `FIND probe AT=|WHEN`
    Find(Probe, AxisPoint),
    /// `DERIV probe AT=|WHEN`
    Derivative(Probe, AxisPoint),
    /// `TRIG ... TARG ...`: the distance along the axis from the first point to the second.
    Interval(AxisPoint, AxisPoint),
    /// `AVG`, `RMS`, `MAX`, ...
    Statistic(Statistic, Probe),
    /// The same from a `TRIG` to a `TARG`. One of the two may be left out, for the start or the end of the sweep.
    StatisticBetween(Statistic, Probe, Box<[Option<AxisPoint>; 2]>),
    /// `PARAM=`: an expression of earlier measurements.
    Expression(Probe),
}

impl MeasureKind {
    pub fn probes(&self) -> Vec<&Probe> {
        match self {
            Self::When(at) => at.probes(),
            Self::Find(probe, at) | Self::Derivative(probe, at) => [vec![probe], at.probes()].concat(),
            Self::Interval(from, to) => [from.probes(), to.probes()].concat(),
            Self::StatisticBetween(_, probe, ends) => {
                [probe].into_iter().chain(ends.iter().flatten().flat_map(AxisPoint::probes)).collect()
            }
            Self::Statistic(_, probe) | Self::Expression(probe) => vec![probe],
        }
    }

    /// The bare names that it reads: earlier measurements, parameters, and vectors such as `onoise_total`.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.probes().into_iter().flat_map(Probe::inputs).filter_map(|input| match input {
            ProbeInput::Named(name) => Some(name.as_str()),
            ProbeInput::Quantity(_) => None,
        })
    }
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

/// How a measurement picks a point on the analysis's axis: a time, a frequency or a swept value.
#[derive(Clone, Debug, PartialEq)]
pub enum AxisPoint {
    /// `AT=`
    At(f64),
    /// The `count`th time that `signal` crosses `level` in the direction `edge`, ignoring the axis before `delay`. A
    /// `count` of none means the last crossing.
    Crossing { signal: Probe, level: Probe, edge: CrossingEdge, count: Option<usize>, delay: Option<f64> },
}

impl AxisPoint {
    fn probes(&self) -> Vec<&Probe> {
        match self {
            Self::At(_) => Vec::new(),
            Self::Crossing { signal, level, .. } => vec![signal, level],
        }
    }
}

/// The direction of a crossing: `RISE=`, `FALL=` or `CROSS=`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CrossingEdge {
    Rise,
    Fall,
    Either,
}
