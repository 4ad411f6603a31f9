//! Evaluates a probe expression, such as `vdb(out)` or `v(a)*i(r1)`, on the rows of a plot.
//!
//! Binding resolves each of the probe's inputs to columns or a constant once, and works out the unit of the result.

use std::cell::RefCell;

use num_complex::Complex64;
use smallvec::SmallVec;

use crate::analysis::{Plot, PlotHeader, PlotRow, VectorType};
use crate::circuit::current_name;
use crate::netlist::{Netlist, NodeId, PhaseKind, Probe, ProbeInput, Quantity};

/// The column that holds a current, or a node's voltage against ground: `v(out)`, `i(r1)`, `i(q1:2)`.
pub fn column_name(quantity: Quantity, netlist: &Netlist) -> String {
    match quantity {
        Quantity::Voltage(node, NodeId::GROUND) => format!("v({})", netlist.node_name(node)),
        Quantity::Voltage(plus, minus) => format!("v({},{})", netlist.node_name(plus), netlist.node_name(minus)),
        Quantity::Current(element, terminal) => current_name(netlist.element_name(element), terminal),
    }
}

impl PlotRow<'_> {
    pub fn cell(self, column: usize) -> Complex64 {
        match self {
            Self::Real(row) => row[column].into(),
            Self::Complex(row) => row[column],
        }
    }
}

/// Where one input of a probe gets its value.
#[derive(Clone, Copy, Debug, PartialEq)]
enum InputSource {
    /// The first column minus the second. None stands for ground.
    Columns(Option<usize>, Option<usize>),
    /// The first column over the second.
    Ratio(usize, usize),
    Constant(f64),
}

impl InputSource {
    fn columns(self) -> impl Iterator<Item = usize> {
        match self {
            Self::Columns(plus, minus) => [plus, minus],
            Self::Ratio(over, under) => [Some(over), Some(under)],
            Self::Constant(_) => [None, None],
        }
        .into_iter()
        .flatten()
    }
}

/// A phase in degrees, plus the whole turns that bring it within 180° of `previous`.
pub(super) fn nearest_turn(phase: f64, previous: f64) -> f64 {
    let turns = ((previous - phase) / 360.0).round_ties_even();
    if turns.is_finite() { phase + 360.0 * turns } else { phase }
}

/// A probe whose inputs are resolved against one header. It evaluates the rows of a plot with that header, which must
/// come in their order, since `cph` goes on from the row before.
#[derive(Clone, Debug)]
pub struct BoundProbe {
    probe: Probe,
    /// One for each of the probe's inputs.
    sources: Vec<InputSource>,
    /// The unit of the result: each kind of column with its exponent, the highest first.
    dimension: Vec<(VectorType, f64)>,
    /// Whether the result is a phasor.
    complex: bool,
    /// The value of each `cph` in the row that was last evaluated.
    last_phases: RefCell<SmallVec<[f64; 2]>>,
}

impl BoundProbe {
    /// Fails, with the reason, if the plot lacks something that the probe reads.
    pub fn new(probe: &Probe, header: &PlotHeader, netlist: &Netlist) -> Result<Self, String> {
        Self::with_constants(probe, header, netlist, &|_| None)
    }

    /// Like [`Self::new`], but `constant` is asked first for each name. That is how one `.meas` reads another's result.
    pub(super) fn with_constants(
        probe: &Probe,
        header: &PlotHeader,
        netlist: &Netlist,
        constant: &dyn Fn(&str) -> Option<Result<f64, String>>,
    ) -> Result<Self, String> {
        let source = |input: &ProbeInput| match input {
            ProbeInput::Quantity(quantity) => quantity_source(*quantity, header, netlist),
            ProbeInput::Named(name) => match constant(name) {
                Some(value) => value.map(InputSource::Constant),
                None => named_source(name, header, netlist),
            },
        };
        let sources = probe.inputs().iter().map(source).collect::<Result<_, _>>()?;
        let mut binding = Self {
            probe: probe.clone(),
            sources,
            dimension: Vec::new(),
            complex: false,
            last_phases: RefCell::default(),
        };
        binding.dimension = binding.find_dimension(header);
        binding.complex = header.complex && binding.keeps_phase(header);
        Ok(binding)
    }

    pub fn evaluate(&self, row: PlotRow<'_>) -> Complex64 {
        self.evaluate_next(|column| row.cell(column))
    }

    /// The value as one number: the magnitude of a phasor, and otherwise the value with its sign.
    pub fn scalar(&self, row: PlotRow<'_>) -> f64 {
        self.to_scalar(self.evaluate(row))
    }

    /// [`Self::scalar`] for any row, with each phase passed through `phase`.
    pub(super) fn scalar_with_phases(&self, row: PlotRow<'_>, phase: impl FnMut(f64, PhaseKind) -> f64) -> f64 {
        self.to_scalar(self.probe.evaluate_with_phases(&self.inputs(|column| row.cell(column)), phase))
    }

    fn to_scalar(&self, value: Complex64) -> f64 {
        if self.complex { value.norm() } else { value.re }
    }

    pub fn at(&self, plot: &Plot, row: usize) -> Complex64 {
        self.evaluate_next(|column| plot.data[column].get(row))
    }

    /// The physical quantity of the result. Decibels, degrees and watts are `Plain`.
    pub fn kind(&self) -> VectorType {
        match self.dimension[..] {
            [(kind, 1.0)] => kind,
            [(VectorType::Voltage, 1.0), (VectorType::Current, -1.0)] => VectorType::Resistance,
            _ => VectorType::Plain,
        }
    }

    /// Whether the result is in watts.
    pub fn is_power(&self) -> bool {
        let has = |kind| self.dimension.contains(&(kind, 1.0));
        self.dimension.len() == 2 && has(VectorType::Voltage) && has(VectorType::Current)
    }

    /// 1 for a noise density in V/sqrt(Hz) or A/sqrt(Hz), 2 for its square, and 0 for what is no density.
    pub(super) fn density_power(&self) -> f64 {
        let is_density = |kind| matches!(kind, VectorType::VoltageDensity | VectorType::CurrentDensity);
        self.dimension.iter().filter(|(kind, _)| is_density(*kind)).map(|(_, power)| power).sum()
    }

    /// Whether it is a constant plus constant multiples of its inputs.
    pub(super) fn is_affine(&self) -> bool {
        self.probe.is_affine()
    }

    /// True for `v(out)` in an AC plot, and false for `vdb(out)`.
    pub fn is_complex(&self) -> bool {
        self.complex
    }

    /// The columns that it reads.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.sources.iter().flat_map(|source| source.columns())
    }

    /// Evaluates the row after the last one.
    fn evaluate_next(&self, cell: impl Fn(usize) -> Complex64) -> Complex64 {
        let (mut last_phases, mut index) = (self.last_phases.borrow_mut(), 0);
        self.probe.evaluate_with_phases(&self.inputs(cell), |principal, kind| {
            if kind == PhaseKind::Principal {
                return principal;
            }
            if index == last_phases.len() {
                last_phases.push(principal);
            }
            last_phases[index] = nearest_turn(principal, last_phases[index]);
            index += 1;
            last_phases[index - 1]
        })
    }

    fn inputs(&self, cell: impl Fn(usize) -> Complex64) -> SmallVec<[Complex64; 8]> {
        let value = |source: &InputSource| match *source {
            InputSource::Columns(plus, None) => plus.map(&cell).unwrap_or_default(),
            InputSource::Columns(plus, Some(minus)) => plus.map(&cell).unwrap_or_default() - cell(minus),
            InputSource::Ratio(over, under) => cell(over) / cell(under),
            InputSource::Constant(value) => value.into(),
        };
        self.sources.iter().map(value).collect()
    }

    /// Evaluates the probe on a synthetic row, whose values are about `size` and all differ, so that nothing cancels by
    /// accident. Columns of the type `doubled` are twice as large.
    fn trial(&self, header: &PlotHeader, size: f64, doubled: Option<VectorType>) -> Complex64 {
        let cell = |column: usize| {
            let kind = header.columns[column].kind;
            let spread = (column as f64 + 2.0).sqrt();
            let is_phasor = header.complex && !(header.has_axis && column == 0);
            let factor = if doubled == Some(kind) { 2.0 } else { 1.0 };
            Complex64::from_polar(size * spread * factor, if is_phasor { spread } else { 0.0 })
        };
        self.probe.evaluate(&self.inputs(cell))
    }

    /// Whether complex inputs give a complex result.
    fn keeps_phase(&self, header: &PlotHeader) -> bool {
        self.trial(header, 1.0, None).im.abs() > 0.0
    }

    /// Dimensional analysis by experiment: a result in V^a A^b grows by 2^a when every voltage is doubled.
    /// The trial values are large, so that the offset in `v(a) - 1` does not count.
    fn find_dimension(&self, header: &PlotHeader) -> Vec<(VectorType, f64)> {
        const LARGE: f64 = 1e12;
        let base = self.trial(header, LARGE, None).norm();
        let mut powers: Vec<(VectorType, f64)> = Vec::new();
        for kind in self.columns().map(|column| header.columns[column].kind) {
            let power = (self.trial(header, LARGE, Some(kind)).norm() / base).log2();
            let power = (power * 1e4).round() / 1e4;
            if power != 0.0 && powers.iter().all(|(seen, _)| *seen != kind) {
                powers.push((kind, power));
            }
        }
        powers.sort_by(|a, b| b.1.total_cmp(&a.1));
        powers
    }
}

fn find(header: &PlotHeader, name: &str) -> Option<usize> {
    header.columns.iter().position(|column| column.name == name)
}

fn quantity_source(quantity: Quantity, header: &PlotHeader, netlist: &Netlist) -> Result<InputSource, String> {
    let column = |quantity| {
        let name = column_name(quantity, netlist);
        find(header, &name).map(Some).ok_or_else(|| missing(&name, header))
    };
    let node = |node| if node == NodeId::GROUND { Ok(None) } else { column(Quantity::Voltage(node, NodeId::GROUND)) };
    match quantity {
        Quantity::Voltage(plus, minus) => Ok(InputSource::Columns(node(plus)?, node(minus)?)),
        Quantity::Current(..) => Ok(InputSource::Columns(column(quantity)?, None)),
    }
}

/// A bare name is a column, a parameter or a node, in that order.
fn named_source(name: &str, header: &PlotHeader, netlist: &Netlist) -> Result<InputSource, String> {
    let column = |name: &str| find(header, name).map(|at| InputSource::Columns(Some(at), None));
    let alias = || match name {
        "freq" | "hertz" => column("frequency"),
        "onoise" | "inoise" => column(&format!("{name}_spectrum")),
        "gain" => Some(InputSource::Ratio(find(header, "onoise_spectrum")?, find(header, "inoise_spectrum")?)),
        "temp" | "temper" => column("temp-sweep").or(Some(InputSource::Constant(netlist.options.temp))),
        _ => None,
    };
    let stepped = header.step.iter().map(|(name, value)| (name.as_str(), *value));
    let mut parameters = stepped.chain(netlist.parameters.iter().map(|parameter| (&*parameter.name, parameter.value)));
    column(name)
        .or_else(|| parameters.find(|(known, _)| *known == name).map(|(_, value)| InputSource::Constant(value)))
        .or_else(|| column(&format!("v({name})")))
        .or_else(alias)
        .ok_or_else(|| missing(name, header))
}

fn missing(name: &str, header: &PlotHeader) -> String {
    format!("there is no {name} in the plot \"{}\"", header.name)
}
