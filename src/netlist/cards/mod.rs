//! Parses the dot cards for analyses, outputs and options. Those that name nodes or elements are read once the circuit
//! is flattened.

mod analysis;
mod control;
mod measure;
mod output;
mod scripted;
mod settings;
mod sweep;

pub use analysis::analysis_named;
pub use control::ControlScript;
use rustc_hash::FxHashSet;
pub use settings::{check_temperature, read_options};

use super::expression::Environment;
use super::limits::MAX_RUNS;
use super::read::{Directive, OutlineItem};
use super::text::Cursor;
use super::{Deck, Diagnostic, Netlist, Probe, Result, Sweep, SweepTarget};

/// What the command cards are read against, besides the netlist.
#[derive(Clone, Copy)]
pub struct CommandContext<'a> {
    pub deck: &'a Deck,
    pub environment: &'a Environment<'a>,
    /// The names of the elements whose cards have errors.
    pub faulty: &'a FxHashSet<String>,
}

/// Parses command cards into `netlist.commands`. Each kind of card has its methods in its own file.
struct CommandReader<'a> {
    environment: &'a Environment<'a>,
    /// The flattened circuit, whose commands are filled in as they are read.
    netlist: &'a mut Netlist,
    /// A `.save all` was read, so other `.save` cards restrict nothing.
    saves_all: bool,
}

/// Reads the command cards among `items`, then the `.control` blocks, then the probes given outside the deck.
pub fn read_commands(context: CommandContext, items: &[&OutlineItem], extra_probes: &[String], netlist: &mut Netlist) {
    let CommandContext { deck, environment, faulty } = context;
    let mut reader = CommandReader { environment, netlist, saves_all: false };
    let commands = items.iter().filter_map(|item| match **item {
        OutlineItem::Command(directive, span) => Some((directive, deck.card(span))),
        _ => None,
    });
    // PSpice's `.noise` takes its frequencies from the `.ac` card, so it is moved after that.
    let mut commands: Vec<_> = commands.collect();
    let position = |word| commands.iter().position(|(_, card)| card.cursor().word() == Some(word));
    if let (Some(noise), Some(ac)) = (position(".noise"), position(".ac"))
        && noise < ac
        && commands[noise].1.cursor().rest().split(' ').all(|word| !matches!(word, "dec" | "oct" | "lin" | "list"))
    {
        commands[noise..=ac].rotate_left(1);
    }
    for (directive, card) in commands {
        // A card that names a faulty element would only repeat that fault.
        let mut words = card.cursor().rest().split([' ', ',', '(', ')', '=']);
        if faulty.is_empty() || !words.any(|word| faulty.contains(word)) {
            environment.report.check(reader.card(directive, card.cursor()));
        }
    }
    reader.control_blocks(deck, items);
    for text in extra_probes {
        let probe = environment.report.check(Probe::parse(text, reader.netlist));
        reader.netlist.commands.probes.extend(probe);
    }
    let commands = &mut reader.netlist.commands;
    if reader.saves_all {
        commands.probes.append(&mut commands.saves);
    }
}

impl CommandReader<'_> {
    fn card(&mut self, directive: Directive, mut cursor: Cursor) -> Result<()> {
        let word = cursor.word().unwrap_or_default();
        match directive {
            Directive::Analysis => self.analysis(word.trim_start_matches('.'), cursor)?,
            Directive::Step => {
                let sweep = self.sweep(&mut cursor)?;
                cursor.finish()?;
                self.add_step(sweep, cursor)?;
            }
            Directive::Temperature => {
                // Several temperatures are a `.step`. Errors on this card were reported when the options were read.
                if let Ok(values @ [_, _, ..]) = self.environment.values(&mut cursor).as_deref() {
                    self.add_step(Sweep { target: SweepTarget::Temperature, values: values.to_vec() }, cursor)?;
                }
            }
            Directive::Save | Directive::Probe => self.save(cursor, directive == Directive::Save),
            Directive::Print | Directive::Plot => self.print(cursor, directive == Directive::Plot),
            Directive::Fourier => {
                let fourier = self.environment.report.warn_and_skip(self.fourier(cursor), "the `.four` card");
                self.netlist.commands.fouriers.extend(fourier.filter(|fourier| !fourier.probes.is_empty()));
            }
            Directive::Measure if let Some(fourier) = self.fourier_measure(cursor) => {
                self.netlist.commands.fouriers.push(fourier);
            }
            Directive::Measure => {
                let measure = self.environment.report.warn_and_skip(self.measure(cursor), "the measurement");
                self.netlist.commands.measures.extend(measure);
            }
            Directive::ScriptConstant => {
                _ = self.environment.report.warn_and_skip(self.script_constants(cursor), "the card")
            }
            Directive::Options => self.netlist.commands.script.asks_for_ascii |= control::asks_for_ascii(cursor),
            _ => {}
        }
        Ok(())
    }

    /// Adds a `.step` sweep, unless its target is stepped already or the runs become too many.
    fn add_step(&mut self, sweep: Sweep, cursor: Cursor) -> Result<()> {
        let steps = &mut self.netlist.commands.steps;
        let runs = steps.iter().fold(sweep.values.len(), |runs, step| runs.saturating_mul(step.values.len()));
        let fault = |message: String| Err(Diagnostic::error(message).at(cursor.card().span()));
        if steps.iter().any(|earlier| earlier.target == sweep.target) {
            return fault("an earlier card steps the same thing".to_owned());
        }
        if runs > MAX_RUNS {
            return fault(format!("the steps ask for {runs} runs, and the limit is {MAX_RUNS}"));
        }
        steps.push(sweep);
        Ok(())
    }

    fn value(&self, cursor: &mut Cursor, what: &str) -> Result<f64> {
        self.environment.value(cursor, what)
    }
}
