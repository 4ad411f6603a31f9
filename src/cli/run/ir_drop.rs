//! Prints the report of `--ir-drop` as a table, CSV or JSON.

use std::io::{self, Write};

use serde::Serialize;

use super::RunFormat;
use crate::analysis::Completion;
use crate::analysis::grid::{DropReport, NetDrop, VoltageExtreme};
use crate::netlist::engineering;
use crate::output::{
    Align, NamedValues, TextTable, partial_reason, plot_heading, printable, spreadsheet_safe, write_record,
};

pub(super) struct IrDropPrinter<'a> {
    pub title: &'a str,
    pub reports: &'a [DropReport],
    /// How the whole run ended.
    pub completion: Completion,
    /// Whether measurements or charts come before it.
    pub follows_text: bool,
}

impl IrDropPrinter<'_> {
    pub fn write(&self, format: RunFormat, out: &mut impl Write) -> io::Result<()> {
        match format {
            RunFormat::Table => self.write_table(out)?,
            RunFormat::Csv => self.write_csv(out)?,
            RunFormat::Json => self.write_json(out)?,
        }
        out.flush()
    }

    fn write_table(&self, out: &mut impl Write) -> io::Result<()> {
        for (index, report) in self.reports.iter().enumerate() {
            let gap = if index == 0 && !self.follows_text { "" } else { "\n" };
            write!(out, "{gap}IR drop: {}\n{}", printable(&plot_heading(&report.header)), table(report))?;
            if index + 1 < self.reports.len() {
                mark_partial(out, "", report.completion)?;
            }
        }
        mark_partial(out, "", self.completion)
    }

    fn write_csv(&self, out: &mut impl Write) -> io::Result<()> {
        const COLUMNS: &str = "analysis net supply nodes drop drop_node drop_time bounce bounce_node bounce_time";
        let steps = self.reports.iter().take(1).flat_map(|report| &report.header.step).map(|(name, _)| name.as_str());
        write_record(out, &steps.chain(COLUMNS.split(' ')).map(spreadsheet_safe).collect::<Vec<_>>())?;
        let number = |value: f64| format!("{value:?}");
        for (index, report) in self.reports.iter().enumerate() {
            for net in &report.nets {
                let mut cells: Vec<_> = report.header.step.iter().map(|(_, value)| number(*value)).collect();
                cells.extend([
                    report.header.name.clone(),
                    spreadsheet_safe(&net.name),
                    number(net.supply),
                    net.nodes.to_string(),
                ]);
                for VoltageExtreme { volts, node, time } in [&net.drop, &net.bounce] {
                    cells.extend([number(*volts), spreadsheet_safe(node), time.map(number).unwrap_or_default()]);
                }
                write_record(out, &cells)?;
            }
            if index + 1 < self.reports.len() {
                mark_partial(out, "# ", report.completion)?;
            }
        }
        mark_partial(out, "# ", self.completion)
    }

    fn write_json(&self, out: &mut impl Write) -> io::Result<()> {
        #[derive(Serialize)]
        struct IrDropJson<A> {
            title: String,
            ir_drop: Vec<A>,
            complete: bool,
        }
        #[derive(Serialize)]
        struct AnalysisJson<'a, S> {
            name: &'a str,
            step: S,
            nets: Vec<NetJson>,
            complete: bool,
        }
        let analyses = self.reports.iter().map(|report| AnalysisJson {
            name: &report.header.name,
            step: NamedValues(report.header.step.iter().map(|(name, value)| (name, *value))),
            nets: report.nets.iter().map(NetJson::new).collect(),
            complete: report.completion == Completion::Complete,
        });
        let (title, complete) = (printable(self.title).into(), self.completion == Completion::Complete);
        serde_json::to_writer(&mut *out, &IrDropJson { title, ir_drop: analyses.collect(), complete })?;
        writeln!(out)
    }
}

#[derive(Serialize)]
struct NetJson {
    name: String,
    supply: f64,
    nodes: usize,
    drop: ExtremeJson,
    bounce: ExtremeJson,
}

#[derive(Serialize)]
struct ExtremeJson {
    volts: f64,
    node: String,
    time: Option<f64>,
}

impl NetJson {
    fn new(net: &NetDrop) -> Self {
        let worst =
            |it: &VoltageExtreme| ExtremeJson { volts: it.volts, node: printable(&it.node).into(), time: it.time };
        let name = printable(&net.name).into();
        Self { name, supply: net.supply, nodes: net.nodes, drop: worst(&net.drop), bounce: worst(&net.bounce) }
    }
}

/// Writes a `partial:` line, unless the run was complete.
fn mark_partial(out: &mut impl Write, prefix: &str, completion: Completion) -> io::Result<()> {
    partial_reason(completion).map_or(Ok(()), |reason| writeln!(out, "{prefix}partial: {reason}"))
}

/// A row for each supply net's drop, or each ground net's bounce. A second row gives the other, if it is not negligible.
fn table(report: &DropReport) -> TextTable {
    use Align::{Left, Right};
    let time = if report.header.has_axis { "time" } else { "" };
    let mut table = TextTable::new([
        ("  net", Left),
        ("supply", Right),
        ("nodes", Right),
        ("worst", Left),
        ("", Right),
        ("node", Left),
        (time, Right),
    ]);
    for net in &report.nets {
        let mut heads = Some([format!("  {}", net.name), engineering(net.supply, 4, "V"), net.nodes.to_string()]);
        let mut extremes = [("drop", &net.drop), ("bounce", &net.bounce)];
        if net.is_ground() {
            extremes.reverse();
        }
        for (name, VoltageExtreme { volts, node, time }) in extremes {
            if heads.is_some() || *volts > 1e-9 * net.worst().volts.max(net.supply.abs()) {
                let time = time.map(|time| engineering(time, 4, "s")).unwrap_or_default();
                let cells = [name.to_owned(), engineering(*volts, 4, "V"), node.clone(), time];
                table.row(heads.take().unwrap_or_default().into_iter().chain(cells));
            }
        }
    }
    table
}
