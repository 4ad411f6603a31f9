//! The shell, driven by keys. What the views draw is left to their own tests.

mod editing;
mod elements;
mod files;
mod random;
mod screens;
mod script;
mod views;

use super::Pane;
use crate::tui::harness::Harness;

/// By Ohm's law, 1 mA flows and `out` is at 3 V.
const DIVIDER: &str = "Divider\nV1 in 0 4\nR1 in out 1k ; upper\nR2 out 0 3k\n.op\n.end\n";

fn divider() -> Harness {
    Harness::new(DIVIDER, 80, 24)
}

impl Harness {
    fn pane(&self, pane: Pane) -> String {
        self.text_in(self.app.areas.iter().find(|(other, _)| *other == pane).unwrap().1)
    }

    fn v_out(&self) -> f64 {
        self.app.snapshot.results.plots[0].vector("v(out)").unwrap().get(0).re
    }

    #[track_caller]
    fn has_v_out(&mut self, volts: f64) -> &mut Self {
        assert!((self.v_out() - volts).abs() < 1e-9 && !self.app.snapshot.stale, "{}", self.v_out());
        self
    }

    fn on_disk(&self) -> String {
        std::fs::read_to_string(self.path("deck.cir")).unwrap()
    }

    fn rewrite(&mut self, name: &str, text: &str) -> &mut Self {
        std::fs::write(self.path(name), text).unwrap();
        self.app.watch_files();
        self.settle()
    }
}
