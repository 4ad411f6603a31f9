//! `.sens`: lays sensitivities out as plots of named vectors.

use num_complex::Complex64;
use rustc_hash::FxHashSet;

use super::{AdjointSweep, DECIBELS, Excitation, SensitivityPoint, SensitivityVariable, VariableScope, at_dc};
use crate::analysis::frequency_domain::{column, locate};
use crate::analysis::{PlotColumn, PlotHeader, PlotRow, RunContext, RunError, Simulation, VectorType, ac, column_name};
use crate::netlist::{AnalysisKind, Frequencies, Netlist, ProbeInput, Quantity};

const NAME: &str = "Sensitivity Analysis";

/// With more variables than this, a sweep holds only those derived vectors that the deck prints.
const MOST_DERIVED: usize = 200;

/// A vector that is derived from a normalised sensitivity: the suffix of its name, and the conversion. Decibels and
/// degrees are for a change of 1% in the variable.
type DerivedForm = (&'static str, fn(Complex64) -> Complex64);

const FORMS: [DerivedForm; 3] = [
    ("_norm", |normalised| normalised),
    ("_db", |normalised| (normalised.re * DECIBELS / 100.0).into()),
    ("_deg", |normalised| (normalised.im.to_degrees() / 100.0).into()),
];

/// The vectors that follow the output's own: one for each variable, then the derived ones.
struct SensitivityVectors<'a> {
    variables: &'a [SensitivityVariable],
    /// Each with the index of its variable.
    derived: Vec<(usize, DerivedForm)>,
}

impl<'a> SensitivityVectors<'a> {
    fn new(
        variables: &'a [SensitivityVariable],
        forms: &[DerivedForm],
        wanted: impl Fn(&SensitivityVariable, &str) -> bool,
    ) -> Self {
        let all = forms.iter().flat_map(|&form| (0..variables.len()).map(move |index| (index, form)));
        Self { variables, derived: all.filter(|&(index, form)| wanted(&variables[index], form.0)).collect() }
    }

    fn columns(&self) -> impl Iterator<Item = PlotColumn> {
        let derived = self.derived.iter().map(|&(index, form)| [&self.variables[index].name, form.0].concat());
        self.variables.iter().map(|it| it.name.clone()).chain(derived).map(|name| column(name, VectorType::Plain))
    }

    fn extend(&self, row: &mut Vec<Complex64>, point: &SensitivityPoint) {
        row.extend_from_slice(&point.derivatives);
        let derive =
            |&(index, form): &(usize, DerivedForm)| form.1(point.normalised(index, self.variables[index].value));
        row.extend(self.derived.iter().map(derive));
    }
}

fn output_column(output: Quantity, netlist: &Netlist) -> PlotColumn {
    let kind = if matches!(output, Quantity::Current(..)) { VectorType::Current } else { VectorType::Voltage };
    column(column_name(output, netlist), kind)
}

/// DC `.sens`: a plot of one row for each output.
pub fn run_dc(simulation: &Simulation, outputs: &[Quantity], run: &mut RunContext) -> Result<(), RunError> {
    let (variables, points) = at_dc(simulation, outputs, run)?;
    let vectors = SensitivityVectors::new(&variables, &FORMS[..1], |_, _| true);
    for (&output, point) in outputs.iter().zip(&points) {
        let output = output_column(output, simulation.circuit().netlist());
        let name = if outputs.len() == 1 { NAME.into() } else { format!("{NAME} of {}", output.name) };
        let header =
            run.header(AnalysisKind::Sensitivity, &name, [output].into_iter().chain(vectors.columns()).collect());
        run.begin(PlotHeader { has_axis: false, ..header });
        let mut row = vec![point.response];
        vectors.extend(&mut row, point);
        run.row(PlotRow::Real(&row.iter().map(|value| value.re + 0.0).collect::<Vec<_>>()));
    }
    Ok(())
}

/// The bare vector names that the deck's `.print` cards read.
fn printed_names(netlist: &Netlist) -> FxHashSet<&str> {
    let inputs = netlist.commands.prints.iter().flat_map(|print| &print.probes).flat_map(|probe| probe.inputs());
    inputs.filter_map(|input| if let ProbeInput::Named(name) = input { Some(name.as_str()) } else { None }).collect()
}

/// AC `.sens`: a plot for each output. With several AC sources, the transfer function from each has a further plot.
pub fn run(
    simulation: &Simulation,
    outputs: &[Quantity],
    band: &Frequencies,
    run: &mut RunContext,
) -> Result<(), RunError> {
    let (circuit, netlist) = (simulation.circuit(), simulation.circuit().netlist());
    let pairs = outputs.iter().map(|&output| locate(circuit, output)).collect::<Result<Vec<_>, _>>()?;
    let adjoint = AdjointSweep::new(simulation, VariableScope::Everything, run)?;
    let linear = &adjoint.linear;
    let sources: Vec<_> = circuit.sources().iter().filter(|(_, source)| source.ac != Complex64::ZERO).collect();
    let mut inputs = vec![Excitation { source: None, w: ac::excitation(linear, run) }];
    if sources.len() > 1 {
        inputs.extend(
            sources.iter().map(|(id, it)| Excitation { source: Some(*id), w: linear.flow(it.output, -it.gain) }),
        );
    }

    let printed = printed_names(netlist);
    let vectors = SensitivityVectors::new(&adjoint.variables, &FORMS, |variable, suffix| {
        adjoint.variables.len() <= MOST_DERIVED
            || (!printed.is_empty() && printed.contains([&variable.name, suffix].concat().as_str()))
    });
    let begin = |run: &mut RunContext, plot: usize| {
        let output = output_column(outputs[plot % outputs.len()], netlist);
        let name = match inputs[plot / outputs.len()].source {
            Some(source) => format!("{NAME} of {}/{}", output.name, netlist.element_name(source)),
            None if outputs.len() > 1 => format!("{NAME} of {}", output.name),
            None => NAME.into(),
        };
        let delay = column("group_delay", VectorType::Time);
        let mut columns =
            vec![column("frequency", VectorType::Frequency), output, column("omega", VectorType::Plain), delay];
        columns.extend(vectors.columns());
        let header = run.header(AnalysisKind::Sensitivity, &name, columns);
        run.begin(PlotHeader { complex: true, logarithmic: band.logarithmic, ..header });
    };
    let mut row = Vec::new();
    let mut emit = |run: &mut RunContext, point: &SensitivityPoint| {
        row.clear();
        row.extend([point.hertz.into(), point.response, point.by_omega, point.group_delay().into()]);
        vectors.extend(&mut row, point);
        run.row(PlotRow::Complex(&row));
    };

    // The first plot streams, and the others wait for it to end.
    let mut waiting = vec![Vec::new(); inputs.len() * outputs.len() - 1];
    begin(run, 0);
    linear.sweep(
        &band.hertz,
        run,
        |hertz, factors| adjoint.points(hertz, factors, &inputs, &pairs),
        |run, points| {
            emit(run, &points[0]);
            waiting.iter_mut().zip(points.into_iter().skip(1)).for_each(|(plot, point)| plot.push(point));
        },
    )?;
    for (plot, points) in (1..).zip(waiting) {
        begin(run, plot);
        points.iter().for_each(|point| emit(run, point));
    }
    Ok(())
}
