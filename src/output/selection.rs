//! Which values of a plot are shown: those that `.print` and `.plot` name, or else all of them.

use num_complex::Complex64;

use crate::analysis::{BoundProbe, PlotHeader, PlotRow, VectorType};
use crate::netlist::{AnalysisKind, Diagnostic, Netlist, PrintCard, Probe};

/// One column of the output.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct OutputField {
    pub name: String,
    pub kind: VectorType,
    pub complex: bool,
}

#[derive(Default)]
pub(super) struct FieldSelection {
    /// The plot's leading columns that are shown as they are (its axis, or all of them if there are no probes), then
    /// the probes.
    pub fields: Vec<OutputField>,
    /// Computes each probe from a row. These are the last of the `fields`.
    bindings: Vec<BoundProbe>,
}

/// The probes of the `.print` and `.plot` cards that apply to this plot's analysis.
fn requests<'a>(header: &PlotHeader, netlist: &'a Netlist) -> impl Iterator<Item = (&'a PrintCard, &'a Probe)> {
    let prints = netlist.commands.prints.iter().filter(|_| header.origin.is_analysis());
    let prints = prints.filter(|print| print.analysis.is_none_or(|analysis| analysis == header.analysis));
    prints.flat_map(|print| print.probes.iter().map(move |probe| (print, probe)))
}

/// A warning for each probe on a card for this plot's analysis that cannot be computed from the plot.
pub fn probe_warnings(header: &PlotHeader, netlist: &Netlist) -> Vec<Diagnostic> {
    // The noise analysis has two plots, and a probe need fit only one of them.
    let fits_the_other = |probe: &Probe| {
        header.analysis == AnalysisKind::Noise && (!header.has_axis || probe.text.contains("noise_total"))
    };
    let named = requests(header, netlist).filter(|(print, probe)| print.analysis.is_some() && !fits_the_other(probe));
    let complaint = |(_, probe): (_, &Probe)| {
        let reason = BoundProbe::new(probe, header, netlist).err()?;
        Some(Diagnostic::warning(format!("{} is left out: {reason}", probe.text)).at(probe.span))
    };
    // A script reports on its own `print` and `plot` lines as it runs them.
    let commands = &netlist.commands;
    let dot_cards = &commands.prints[..commands.script.dot_prints];
    named.filter(|(print, _)| dot_cards.iter().any(|card| std::ptr::eq(card, *print))).filter_map(complaint).collect()
}

impl FieldSelection {
    pub fn new(header: &PlotHeader, netlist: &Netlist) -> Self {
        let axis = &header.columns[..usize::from(header.has_axis)];
        let mut probes: Vec<(&str, BoundProbe)> = Vec::new();
        for (_, probe) in requests(header, netlist) {
            let mut shown = axis.iter().map(|axis| axis.name.as_str()).chain(probes.iter().map(|(name, _)| *name));
            if !shown.any(|name| name == probe.text) {
                probes.extend(BoundProbe::new(probe, header, netlist).map(|binding| (probe.text.as_str(), binding)));
            }
        }
        let columns = if probes.is_empty() { &header.columns[..] } else { axis };
        let columns = columns.iter().enumerate().map(|(index, column)| OutputField {
            name: column.name.clone(),
            kind: column.kind,
            complex: header.complex && index >= axis.len(),
        });
        let fields = probes.iter().map(|(name, binding)| OutputField {
            name: name.to_string(),
            kind: binding.kind(),
            complex: binding.is_complex(),
        });
        Self { fields: columns.chain(fields).collect(), bindings: probes.into_iter().map(|probe| probe.1).collect() }
    }

    pub fn values<'a>(&'a self, row: PlotRow<'a>) -> impl Iterator<Item = (&'a OutputField, Complex64)> {
        let columns = (0..self.fields.len() - self.bindings.len()).map(move |column| row.cell(column));
        self.fields.iter().zip(columns.chain(self.bindings.iter().map(move |binding| binding.evaluate(row))))
    }
}
