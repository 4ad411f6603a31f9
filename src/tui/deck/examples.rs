//! The decks in `netlists/`, built into the binary.

#[derive(Clone, Copy, Debug)]
pub struct Example {
    /// Its file's name.
    pub name: &'static str,
    pub text: &'static str,
}

pub const EXAMPLES: &[Example] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

/// What the workbench holds until something is opened.
pub const NEW_DECK: Example =
    Example { name: "untitled.cir", text: "A new circuit\nV1 in 0 1\nR1 in out 1k\nR2 out 0 1k\n.op\n.end\n" };

impl Example {
    pub fn title(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches(['*', ' '])
    }

    /// The comment under the title, as one paragraph.
    pub fn description(&self) -> String {
        let comment = self.text.lines().skip(1).map_while(|line| line.strip_prefix('*'));
        comment.map(str::trim).collect::<Vec<_>>().join(" ")
    }
}

#[cfg(test)]
mod tests {
    use crate::device::DEVICES;
    use std::path::Path;
    use std::sync::Arc;

    use super::*;
    use crate::analysis::Simulation;
    use crate::netlist::{Deck, NoFiles, Overrides};

    #[test]
    fn every_example_loads_and_opens_with_what_it_teaches() {
        assert!(EXAMPLES.len() >= 7);
        for example in EXAMPLES {
            assert!(!example.description().is_empty(), "{}", example.name);
            let deck = Deck::from_text(Path::new(example.name), example.text.to_owned(), &NoFiles, DEVICES);
            let (simulation, diagnostics) = Simulation::load(Arc::new(deck), Overrides::default());
            assert!(simulation.is_some(), "{}: {diagnostics:?}", example.name);
        }
    }
}
