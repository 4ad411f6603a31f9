//! The library's public types: load a deck, set a value, step Newton, run the analyses, read vectors.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use num_complex::Complex64;

use crate::analysis::{self, Cancel, Completion, PlotCollector, RunEvent, Simulation, VectorData};
use crate::device::DEVICES;
use crate::disk::DiskLoader;
use crate::netlist::{Deck, Diagnostic, NoFiles, Overrides};
use crate::script::{self, ScriptHost, ScriptMode, WithheldFiles};
use crate::solve::{self, InitialGuess, Outcome, Rescue, Settings};

/// An error or a warning about a deck.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// False for a warning.
    pub is_error: bool,
    /// What is wrong.
    pub text: String,
    /// The file, and the line counted from 1.
    pub place: Option<(PathBuf, usize)>,
    /// What to do about it.
    pub hint: Option<String>,
}

impl Message {
    fn of(diagnostic: Diagnostic, deck: Option<&Deck>) -> Self {
        let place = diagnostic.span.zip(deck.map(Deck::sources));
        let place = place.map(|(span, sources)| (sources.path(span.file).to_owned(), sources.locate(span).line));
        Self { is_error: diagnostic.is_error(), text: diagnostic.message, place, hint: diagnostic.hint }
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((file, line)) = &self.place {
            write!(f, "{}:{line}: ", file.display())?;
        }
        write!(f, "{}: {}", if self.is_error { "error" } else { "warning" }, self.text)?;
        self.hint.iter().try_for_each(|hint| write!(f, " ({hint})"))
    }
}

/// A deck was refused, or an analysis failed.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}", .messages.iter().map(Message::to_string).collect::<Vec<_>>().join("\n"))]
#[non_exhaustive]
pub struct Error {
    /// Every error and warning that was found.
    pub messages: Vec<Message>,
}

impl Error {
    fn of(diagnostic: Diagnostic, deck: Option<&Deck>) -> Self {
        Self { messages: vec![Message::of(diagnostic, deck)] }
    }
}

/// A deck that has been read and checked. Clones are cheap.
#[derive(Clone)]
pub struct Simulator {
    simulation: Simulation,
    warnings: Vec<Message>,
}

impl Simulator {
    /// Reads a deck, and the files that it includes.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let unreadable = |why| Error::of(Diagnostic::error(format!("cannot read {}: {why}", path.display())), None);
        Self::load(Deck::from_bytes(path, std::fs::read(path).map_err(unreadable)?, &DiskLoader, DEVICES))
    }

    /// Takes a deck's text, title line first. It cannot include files.
    pub fn from_text(text: &str) -> Result<Self, Error> {
        Self::load(Deck::from_text(Path::new("deck"), text.to_owned(), &NoFiles, DEVICES))
    }

    fn load(deck: Deck) -> Result<Self, Error> {
        let deck = Arc::new(deck);
        let (simulation, diagnostics) = Simulation::load(Arc::clone(&deck), Overrides::default());
        let messages = diagnostics.into_iter().map(|diagnostic| Message::of(diagnostic, Some(&deck))).collect();
        match simulation {
            Some(simulation) => Ok(Self { simulation, warnings: messages }),
            None => Err(Error { messages }),
        }
    }

    /// The warnings from reading and checking the deck.
    pub fn warnings(&self) -> &[Message] {
        &self.warnings
    }

    /// Sets an element's value, a `.param` or anything else that `--set` can name. On an error nothing changes.
    pub fn set(&mut self, name: &str, value: f64) -> Result<(), Error> {
        let changed = self.simulation.with_overrides(&[(name.to_lowercase(), value)]);
        self.simulation = changed.map_err(|error| Error::of(error, Some(self.simulation.deck())))?;
        Ok(())
    }

    /// The solve of the operating point, paused at iteration 0.
    pub fn newton(&self) -> Newton {
        Newton(self.simulation.newton())
    }

    /// Runs the deck's analyses, or the operating point if it names none. An error if any of them fails.
    ///
    /// A `.control` script is run too. It writes no file, and a line of it that fails is among the warnings.
    pub fn run(&self) -> Result<Results, Error> {
        let (mut collector, mut files) = (PlotCollector::default(), WithheldFiles::default());
        let host = &mut ScriptHost { sink: &mut collector, files: &mut files, cancel: &Cancel::default() };
        let (completion, _) = script::run(&self.simulation, &ScriptMode::Batch(Vec::new()), host);
        let (mut messages, mut measurements, mut printed) = (Vec::new(), Vec::new(), String::new());
        for event in collector.events {
            match event {
                RunEvent::Diagnostic(diagnostic) => {
                    messages.push(Message::of(diagnostic, Some(self.simulation.deck())))
                }
                RunEvent::Measurement(measurement) => measurements.push((measurement.name, measurement.value.ok())),
                RunEvent::Printed(lines) => printed.extend([&*lines, "\n"]),
                _ => {}
            }
        }
        let withheld =
            files.list().map(|names| Diagnostic::warning(format!("the script's files are not written: {names}")));
        messages.extend(withheld.map(|warning| Message::of(warning, None)));
        if completion != Completion::Complete {
            return Err(Error { messages });
        }
        let plots = collector.plots.into_iter().filter(|plot| plot.header.origin.chart_request().is_none());
        Ok(Results { plots: plots.map(Plot).collect(), measurements, warnings: messages, printed })
    }
}

/// One Newton solve. A clone repeats the later iterations bit for bit, so keep one to go back.
#[derive(Clone)]
pub struct Newton(solve::Newton);

impl Newton {
    /// Performs one iteration, unless the solve has ended. Returns the outcome once there is one.
    pub fn step(&mut self) -> Option<Outcome> {
        self.0.step()
    }

    /// The number of iterations made.
    pub fn iterations(&self) -> usize {
        self.0.k()
    }

    /// The present value of an unknown, such as `v(out)` or `i(v1)`.
    pub fn value(&self, name: &str) -> Option<f64> {
        self.0.circuit().find_unknown(name).map(|unknown| self.0.x()[unknown.index()])
    }

    /// The largest residual of any equation.
    pub fn residual(&self) -> f64 {
        self.0.summary().residual
    }

    /// The settings of the next iteration.
    pub fn settings(&self) -> Settings {
        self.0.settings()
    }

    /// Changes the settings from the next iteration on. A solve that has ended can then be stepped again.
    pub fn set_settings(&mut self, settings: Settings) {
        self.0.set_settings(settings);
    }

    /// If the solve has failed: why, which elements are involved, and what to try.
    pub fn diagnosis(&self) -> Option<Message> {
        self.0.diagnosis().map(|diagnosis| Message::of(diagnosis.report(self.0.circuit(), "the solve"), None))
    }

    /// If the solve has failed: settings under which it converges when they are given to a new
    /// [`Simulator::newton`]. They are found by running up to twelve other strategies, each for a bounded time.
    pub fn rescue(&self) -> Option<Settings> {
        let circuit = self.0.circuit();
        let restart = |settings| {
            let deck = Settings::of(circuit.options());
            let mut newton = solve::Newton::new(Arc::clone(circuit), deck, &InitialGuess::default());
            newton.set_settings(settings);
            newton
        };
        Rescue::find_by_restarting(&self.0, restart, &Cancel::default()).map(|rescue| rescue.settings)
    }

    /// Whether the solve has converged on a point that the real circuit would leave, such as a latch's midpoint
    /// or an oscillator at rest.
    ///
    /// False is no proof of stability. In a circuit with a delay or over 2,000 unknowns, a growing oscillation or an
    /// even number of growing modes is missed.
    pub fn is_unstable(&self) -> bool {
        solve::instability(&self.0).is_some()
    }
}

/// What a run gave.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Results {
    /// In the deck's order, for one `.step` after another.
    pub plots: Vec<Plot>,
    /// The results of `.meas` and `.four` by name, in the same order. None where a condition was never met.
    pub measurements: Vec<(String, Option<f64>)>,
    /// The warnings of the analyses.
    pub warnings: Vec<Message>,
    /// What the deck's `.control` script printed.
    pub printed: String,
}

/// The vectors of one analysis, named as in a rawfile.
#[derive(Clone, Debug)]
pub struct Plot(analysis::Plot);

impl Plot {
    /// `Operating Point`, `Transient Analysis`, ...
    pub fn name(&self) -> &str {
        &self.0.header.name
    }

    /// The values that `.step` gave this run, by name.
    pub fn step(&self) -> &[(String, f64)] {
        &self.0.header.step
    }

    /// The names of its vectors. The axis, such as `time`, comes first if there is one.
    pub fn vector_names(&self) -> impl Iterator<Item = &str> {
        self.0.header.columns.iter().map(|column| column.name.as_str())
    }

    /// A vector of a real plot.
    pub fn real(&self, name: &str) -> Option<&[f64]> {
        if let VectorData::Real(values) = self.0.vector(&name.to_lowercase())? { Some(values) } else { None }
    }

    /// A vector of a complex plot, such as an AC sweep's.
    pub fn complex(&self, name: &str) -> Option<&[Complex64]> {
        if let VectorData::Complex(values) = self.0.vector(&name.to_lowercase())? { Some(values) } else { None }
    }
}
