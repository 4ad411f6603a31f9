//! The IR-drop run, and the cursor over its nets and frames.
//!
//! It is a run of its own, because it needs every node and the workbench's results hold only some.

use ratatui::layout::{Position, Rect};

use super::{throttle, with_hint};
use crate::analysis::grid::{DropReport, Film, Map, watch_one_analysis};
use crate::output::chart::step_label;
use crate::tui::context::Context;
use crate::tui::widgets::{Motion, Scroll};
use crate::tui::worker::Worker;

/// The long moves of the time cursor that cross a run.
const LONG_MOVES: usize = 20;

pub type Outcome = Result<(DropReport, Film), String>;

enum News {
    Progress(f64),
    Done(Outcome),
}

#[derive(Default)]
pub struct Drops {
    /// The generation that was last run.
    started: Option<u64>,
    worker: Worker<News>,
    progress: f64,
    pub outcome: Option<Outcome>,
    pub scroll: Scroll,
    pub frame: usize,
    pub shades_whole_run: bool,
    /// The table's rows and the chart's curve, as last drawn.
    pub rows: Rect,
    pub plot: Rect,
}

impl Drops {
    pub fn update(&mut self, is_shown: bool, cx: &mut Context) {
        if self.started != Some(cx.snapshot.generation) {
            self.forget();
        }
        if let Some(simulation) = cx.snapshot.simulation.as_ref().filter(|_| is_shown && self.started.is_none()) {
            self.started = Some(cx.snapshot.generation);
            let simulation = simulation.clone();
            self.worker.start(cx.waker, move |job| {
                let mut is_due = throttle();
                let outcome = watch_one_analysis(&simulation, &job.cancel, &mut |share| {
                    if is_due() {
                        job.send(News::Progress(share));
                    }
                });
                job.send(News::Done(outcome.map_err(with_hint)));
            });
        }
        for news in self.worker.messages() {
            match news {
                News::Progress(share) => self.progress = share,
                News::Done(outcome) => {
                    let nets = outcome.as_ref().map_or(0, |(report, _)| report.nets.len());
                    self.scroll.row = self.scroll.row.min(nets.saturating_sub(1));
                    self.outcome = Some(outcome);
                    self.go_to_worst();
                }
            }
        }
    }

    /// It runs again when it is next shown.
    pub fn forget(&mut self) {
        self.worker.abandon();
        (self.started, self.outcome, self.progress) = (None, None, 0.0);
    }

    pub fn stop(&mut self) -> bool {
        self.worker.cancel()
    }

    pub fn seen(&self) -> Option<&(DropReport, Film)> {
        self.outcome.as_ref()?.as_ref().ok()
    }

    /// That of the marked net.
    pub fn map(&self) -> Option<&Map> {
        let (report, film) = self.seen()?;
        film.map(report.nets.get(self.scroll.row)?.level)
    }

    pub fn has_time(&self) -> bool {
        self.map().is_some_and(|map| map.frames.len() > 1)
    }

    pub fn title(&self) -> String {
        let Some((DropReport { header, .. }, _)) = self.seen() else { return "IR drop".into() };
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
        let worst = self.seen().and_then(|(report, _)| report.nets.get(self.scroll.row)?.worst().time);
        self.go_to_time(worst.unwrap_or(0.0));
    }

    pub fn move_cursor(&mut self, motion: Motion) {
        let frames = self.map().map_or(0, |map| map.frames.len());
        let mut cursor = Scroll { row: self.frame, top: 0, height: frames / LONG_MOVES + 1 };
        cursor.apply(motion, frames);
        self.frame = cursor.row;
    }

    fn net_count(&self) -> usize {
        self.seen().map_or(0, |(report, _)| report.nets.len())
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
