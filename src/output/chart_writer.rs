//! The writer behind `--plot` and `--svg`. It keeps the few columns that the default charts read, and draws the charts
//! when the run ends.

use std::io::{self, Write};
use std::sync::Arc;

use super::ResultWriter;
use super::chart::{Charset, Figure, charted_columns, svg};
use crate::analysis::{Completion, Plot, PlotHeader, PlotOrigin, PlotRow, Simulation};
use crate::netlist::Netlist;

#[derive(Clone, Copy, Debug)]
pub enum ChartFormat {
    Text { width: usize, charset: Charset },
    Svg,
}

pub struct ChartWriter<'a, W> {
    out: W,
    simulation: &'a Simulation,
    medium: ChartFormat,
    /// The plots that have a chart, each with only the columns that the chart reads.
    plots: Vec<Plot>,
    /// The indexes of those columns in the plot being written. Empty if it has no chart.
    columns: Vec<usize>,
}

impl<'a, W: Write> ChartWriter<'a, W> {
    pub fn new(out: W, simulation: &'a Simulation, medium: ChartFormat) -> Self {
        Self { out, simulation, medium, plots: Vec::new(), columns: Vec::new() }
    }
}

impl<W: Write> ResultWriter for ChartWriter<'_, W> {
    fn takes(&self, _: &PlotHeader) -> bool {
        true
    }

    fn begin(&mut self, header: &Arc<PlotHeader>, netlist: &Netlist) -> io::Result<()> {
        self.columns = charted_columns(header, netlist);
        if !self.columns.is_empty() {
            let columns = self.columns.iter().map(|&column| header.columns[column].clone()).collect();
            self.plots.push(Plot::new(&Arc::new(PlotHeader { columns, ..PlotHeader::clone(header) })));
        }
        Ok(())
    }

    fn row(&mut self, row: PlotRow<'_>) -> io::Result<()> {
        if let Some(plot) = self.plots.last_mut().filter(|plot| plot.completion.is_none()) {
            let kept: smallvec::SmallVec<[_; 16]> = self.columns.iter().map(|&column| row.cell(column)).collect();
            plot.push(PlotRow::Complex(&kept));
        }
        Ok(())
    }

    fn end(&mut self, completion: Completion) -> io::Result<()> {
        if let Some(plot) = self.plots.last_mut() {
            plot.completion.get_or_insert(completion);
        }
        Ok(())
    }

    fn finish(&mut self, _: Completion) -> io::Result<()> {
        // The charts that a script draws take the place of the default ones for their kind of analysis.
        let is_drawn = |plot: &Plot| plot.header.origin.chart_request().is_some();
        let drawn: Vec<_> = self.plots.iter().filter(|plot| is_drawn(plot)).map(|plot| plot.header.analysis).collect();
        self.plots.retain(|plot| match plot.header.origin {
            PlotOrigin::Drawn(_) => true,
            PlotOrigin::Computed => drawn.is_empty(),
            PlotOrigin::Card | PlotOrigin::Script(_) => !drawn.contains(&plot.header.analysis),
        });
        let figures = Figure::all(&self.plots, self.simulation);
        let charts: Vec<_> = figures.iter().map(Figure::chart).collect();
        match self.medium {
            ChartFormat::Svg => self.out.write_all(svg(&charts).as_bytes())?,
            ChartFormat::Text { width, charset } => {
                for chart in &charts {
                    writeln!(self.out, "\n{}", chart.text_lines(width, chart.suggested_height(), charset).join("\n"))?;
                }
            }
        }
        self.out.flush()
    }
}
