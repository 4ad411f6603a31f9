//! The state of the IR-drop page: its run, the selected net and the time cursor.
//!
//! It runs the analysis itself, because it needs every node and the workbench's results hold only some.

use ratatui::layout::{Position, Rect};

use super::{throttle, with_hint};
use crate::analysis::grid::{DropReport, HeatMapRecording, SupplyHeatMap, record_heat_maps};
use crate::output::chart::step_label;
use crate::tui::context::ViewContext;
use crate::tui::widgets::{Motion, Scroll};
use crate::tui::worker::Worker;

/// A long move of the time cursor covers this fraction of the run: one in twenty.
const LONG_MOVES: usize = 20;

/// The worst drops and the heat maps, or an error message.
pub type IrDropOutcome = Result<(DropReport, HeatMapRecording), String>;

enum IrDropMessage {
    Progress(f64),
    Done(IrDropOutcome),
}

#[derive(Default)]
pub struct IrDropPage {
    /// The version of the deck that was last run.
    started: Option<u64>,
    worker: Worker<IrDropMessage>,
    /// The share of the run that is done.
    progress: f64,
    pub outcome: Option<IrDropOutcome>,
    /// Selects the net.
    pub scroll: Scroll,
    /// The time cursor, as an index into the heat map's frames.
    pub frame: usize,
    /// Whether the colour scale spans the whole run, instead of the present frame.
    pub shades_whole_run: bool,
    /// Where the table's rows were last drawn, for mouse clicks.
    pub rows: Rect,
    /// Likewise for the chart.
    pub plot: Rect,
}

impl IrDropPage {
    pub fn update(&mut self, is_shown: bool, cx: &mut ViewContext) {
        if self.started != Some(cx.snapshot.generation) {
            self.forget();
        }
        if let Some(simulation) = cx.snapshot.simulation.as_ref().filter(|_| is_shown && self.started.is_none()) {
            self.started = Some(cx.snapshot.generation);
            let simulation = simulation.clone();
            self.worker.start(cx.waker, move |job| {
                let mut is_due = throttle();
                let outcome = record_heat_maps(&simulation, &job.cancel, &mut |share| {
                    if is_due() {
                        job.send(IrDropMessage::Progress(share));
                    }
                });
                job.send(IrDropMessage::Done(outcome.map_err(with_hint)));
            });
        }
        for message in self.worker.messages() {
            match message {
                IrDropMessage::Progress(share) => self.progress = share,
                IrDropMessage::Done(outcome) => {
                    let nets = outcome.as_ref().map_or(0, |(report, _)| report.nets.len());
                    self.scroll.row = self.scroll.row.min(nets.saturating_sub(1));
                    self.outcome = Some(outcome);
                    self.go_to_worst();
                }
            }
        }
    }

    /// Drops the results. The analysis runs again when the page is next shown.
    pub fn forget(&mut self) {
        self.worker.abandon();
        (self.started, self.outcome, self.progress) = (None, None, 0.0);
    }

    pub fn stop(&mut self) -> bool {
        self.worker.cancel()
    }

    /// The results, if the run has given any.
    pub fn results(&self) -> Option<&(DropReport, HeatMapRecording)> {
        self.outcome.as_ref()?.as_ref().ok()
    }

    /// The heat map of the selected net.
    pub fn map(&self) -> Option<&SupplyHeatMap> {
        let (report, recording) = self.results()?;
        recording.map(report.nets.get(self.scroll.row)?.level)
    }

    pub fn has_time(&self) -> bool {
        self.map().is_some_and(|map| map.frames.len() > 1)
    }

    pub fn title(&self) -> String {
        let Some((DropReport { header, .. }, _)) = self.results() else { return "IR drop".into() };
        let analysis = if header.has_axis { "transient" } else { "operating point" };
        format!("IR drop: {analysis} {}", step_label(&header.step)).trim_end().into()
    }

    pub fn status(&self) -> Option<String> {
        self.worker.is_running().then(|| format!("IR drop {:.0}%", 100.0 * self.progress))
    }

    fn go_to_time(&mut self, time: f64) {
        let frames = self.map().into_iter().flat_map(|map| &map.frames);
        let gaps = frames.map(|frame| (frame.time - time).abs()).enumerate();
        self.frame = gaps.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(frame, _)| frame);
    }

    pub fn go_to_worst(&mut self) {
        let worst = self.results().and_then(|(report, _)| report.nets.get(self.scroll.row)?.worst().time);
        self.go_to_time(worst.unwrap_or(0.0));
    }

    pub fn move_cursor(&mut self, motion: Motion) {
        let frames = self.map().map_or(0, |map| map.frames.len());
        let mut cursor = Scroll { row: self.frame, top: 0, height: frames / LONG_MOVES + 1 };
        cursor.apply(motion, frames);
        self.frame = cursor.row;
    }

    fn net_count(&self) -> usize {
        self.results().map_or(0, |(report, _)| report.nets.len())
    }

    pub fn move_row(&mut self, motion: Motion) {
        self.scroll.apply(motion, self.net_count());
    }

    pub fn click(&mut self, at: Position) {
        if self.plot.contains(at) {
            let share = f64::from(at.x - self.plot.x) / f64::from((self.plot.width - 1).max(1));
            let ends = self.map().and_then(|map| map.frames.first().zip(map.frames.last()));
            self.go_to_time(ends.map_or(0.0, |(first, last)| first.time + share * (last.time - first.time)));
        } else if let Some(row) = self.scroll.row_at(at.y, self.rows, self.net_count()) {
            self.scroll.row = row;
        }
    }
}
