//! Parses the analysis cards: `.op`, `.dc`, `.tran`, `.ac`, `.sens`, `.tf`, `.pz`, `.noise` and `.disto`.

use super::CommandReader;
use crate::netlist::limits::{MAX_POINTS, MAX_TIME_STEPS};
use crate::netlist::probe::ProbeReader;
use crate::netlist::text::Cursor;
use crate::netlist::{
    Analysis, AnalysisCard, AnalysisKind, Diagnostic, ElementId, ElementKind, Frequencies, PoleZeroSpec, Quantity,
    Result, Sweep, TransientSpec,
};

/// The analysis that a card's name (without the dot) asks for, and the card's syntax for hints.
pub fn analysis_named(word: &str) -> Option<(AnalysisKind, &'static str)> {
    Some(match word {
        "op" => (AnalysisKind::OperatingPoint, ".op"),
        "dc" => (AnalysisKind::Dc, ".dc source start stop increment [source start stop increment]"),
        "tran" | "tran/op" | "tr" => (AnalysisKind::Transient, ".tran step stop [start [largest step]] [uic]"),
        "ac" => (AnalysisKind::Ac, ".ac dec|oct|lin points first last"),
        "sens" => (AnalysisKind::Sensitivity, ".sens v(out) [ac dec|oct|lin points first last]"),
        "tf" => (AnalysisKind::TransferFunction, ".tf v(out) source"),
        "pz" => (AnalysisKind::PoleZero, ".pz in+ in- out+ out- vol|cur pz|pol|zer"),
        "noise" => (AnalysisKind::Noise, ".noise v(out) source dec|oct|lin points first last"),
        "disto" => (AnalysisKind::Distortion, ".disto dec|oct|lin points first last [f2/f1]"),
        _ => return None,
    })
}

impl CommandReader<'_> {
    pub(super) fn analysis(&mut self, word: &str, mut cursor: Cursor) -> Result<()> {
        let Some((kind, form)) = analysis_named(word) else { return Ok(()) };
        if let Some(warning) = cursor.ambiguous_comma() {
            self.environment.report.add(warning);
        }
        let analysis = self.analysis_of(kind, &mut cursor).and_then(|analysis| {
            // HSPICE's `sweep` is a `.step`.
            if cursor.keyword(&["sweep"]).is_some() {
                let sweep = self.sweep(&mut cursor)?;
                if !self.netlist.commands.steps.contains(&sweep) {
                    self.add_step(sweep, cursor)?;
                }
            }
            cursor.finish().map(|()| analysis)
        });
        let analysis = analysis.map_err(|fault| match fault.hint {
            None => fault.hint(format!("the card's form is: {form}")),
            Some(_) => fault,
        })?;
        self.netlist.commands.analyses.push(AnalysisCard { analysis, span: Some(cursor.card().span()) });
        Ok(())
    }

    fn analysis_of(&self, kind: AnalysisKind, cursor: &mut Cursor) -> Result<Analysis> {
        Ok(match kind {
            AnalysisKind::OperatingPoint => {
                // HSPICE's formats, and the times of a transient at which it lists the operating point.
                while cursor.keyword(&["all", "brief", "voltage", "vol", "current", "cur"]).is_some()
                    || cursor.at_value()
                {
                    let start = *cursor;
                    if cursor.at_value() && self.value(cursor, "a time")? != 0.0 {
                        let warning = Diagnostic::warning("this time is ignored: `.op` gives the DC operating point");
                        self.environment.report.add(warning.at(cursor.span_of(cursor.since(start))));
                    }
                }
                Analysis::OperatingPoint
            }
            AnalysisKind::Dc if cursor.at_end() => Analysis::OperatingPoint,
            AnalysisKind::Dc => self.dc(cursor)?,
            AnalysisKind::Transient => Analysis::Transient(self.transient(cursor)?),
            AnalysisKind::Ac => Analysis::Ac(self.frequencies(cursor, AnalysisKind::Ac)?),
            AnalysisKind::Sensitivity => {
                let mut outputs = vec![self.quantity(cursor)?];
                while !cursor.at_end() && !matches!(cursor.peek_word(), Some("ac" | "dc")) {
                    outputs.push(self.quantity(cursor)?);
                }
                let over_frequency = cursor.keyword(&["ac", "dc"]) == Some("ac");
                let frequencies = over_frequency.then(|| self.frequencies(cursor, AnalysisKind::Ac)).transpose()?;
                Analysis::Sensitivity { outputs, frequencies }
            }
            AnalysisKind::TransferFunction => {
                Analysis::TransferFunction { output: self.quantity(cursor)?, input: self.input(cursor)? }
            }
            AnalysisKind::PoleZero => Analysis::PoleZero(self.pole_zero(cursor)?),
            AnalysisKind::Noise => self.noise(cursor)?,
            AnalysisKind::Distortion => {
                let frequencies = self.frequencies(cursor, kind)?;
                let start = *cursor;
                let second_tone_ratio = (!cursor.at_end()).then(|| self.value(cursor, "f2/f1")).transpose()?;
                if second_tone_ratio.is_some_and(|ratio| ratio <= 0.0) {
                    return Err(start.expected("a ratio f2/f1 above zero"));
                }
                Analysis::Distortion { frequencies, second_tone_ratio }
            }
        })
    }

    pub(super) fn probes(&self) -> ProbeReader<'_> {
        ProbeReader { netlist: self.netlist, environment: self.environment, accepts: &|_| false, is_noise: false }
    }

    fn quantity(&self, cursor: &mut Cursor) -> Result<Quantity> {
        self.probes().node_or_expression(cursor)?.quantity()
    }

    /// Reads the name of the independent source that drives a small-signal analysis.
    fn input(&self, cursor: &mut Cursor) -> Result<ElementId> {
        let name = cursor.name("the input source")?;
        let id = self.probes().element(name, cursor.span_of(name))?;
        match self.netlist.element(id).kind {
            ElementKind::VoltageSource | ElementKind::CurrentSource => Ok(id),
            _ => Err(cursor.error(name, format!("the input `{name}` is not a V or I source"))),
        }
    }

    fn dc(&self, cursor: &mut Cursor) -> Result<Analysis> {
        let (mut sweeps, mut points) = (Vec::<Sweep>::new(), 1usize);
        while !cursor.at_end() {
            cursor.keyword(&["sweep"]);
            let start = *cursor;
            let sweep = self.sweep(cursor)?;
            points = points.saturating_mul(sweep.values.len());
            if points > MAX_POINTS {
                let message = format!("the sweeps have {points} points together, and the limit is {MAX_POINTS}");
                return Err(cursor.error(cursor.since(start), message));
            }
            if sweeps.iter().any(|earlier| earlier.target == sweep.target) {
                return Err(cursor.error(cursor.since(start), "the card sweeps the same thing twice"));
            }
            sweeps.push(sweep);
        }
        Ok(Analysis::Dc(sweeps))
    }

    fn transient(&self, cursor: &mut Cursor) -> Result<TransientSpec> {
        let (mut times, mut flags, mut labelled_start) = (Vec::new(), Vec::new(), None);
        while !cursor.at_end() && cursor.peek_word() != Some("sweep") {
            if let Some(flag) = cursor.keyword(&["uic", "skipbp", "noop", "startup", "nodiscard", "steady"]) {
                flags.push(flag);
            } else if cursor.keyword(&["start"]).is_some() {
                cursor.eat('=');
                labelled_start = Some(self.value(cursor, "the start time")?);
            } else if times.len() < 4 {
                times.push(self.value(cursor, "a time")?);
            } else {
                break;
            }
        }
        let (step, stop) = match times[..] {
            [] => return Err(cursor.expected("the stop time")),
            [stop] => (0.0, stop),
            [step, stop, ..] => (step, stop),
        };
        let start = labelled_start.or(times.get(2).copied()).unwrap_or(0.0);
        let max_step = times.get(3).copied().filter(|&time| time != 0.0);
        let step = Some(step).filter(|&time| time != 0.0);
        let span = cursor.card().span();
        let fault = |message: &str| Err(Diagnostic::error(message).at(span));
        if times.iter().any(|&time| time < 0.0) || start < 0.0 {
            return fault("a time cannot be negative");
        } else if stop <= start {
            return fault("the stop time must come after the start");
        } else if max_step.or(step).is_some_and(|step| stop / step > MAX_TIME_STEPS) {
            return fault(&format!("the run would take more than {MAX_TIME_STEPS:e} time steps"));
        } else if step.is_some_and(|step| step > stop) {
            self.environment.report.add(
                Diagnostic::warning("the step is longer than the whole run")
                    .at(span)
                    .hint("the step comes first, then the stop time"),
            );
        }
        if flags.contains(&"steady") {
            self.environment
                .report
                .add(Diagnostic::warning("`steady` is ignored: the run goes on to its stop time").at(span));
        }
        let use_initial_conditions = flags.iter().any(|flag| matches!(*flag, "uic" | "skipbp" | "noop"));
        Ok(TransientSpec { step, stop, start, max_step, use_initial_conditions, startup: flags.contains(&"startup") })
    }

    fn pole_zero(&self, cursor: &mut Cursor) -> Result<PoleZeroSpec> {
        // HSPICE's `.pz v(out) source`.
        if cursor.peek_field().is_some_and(|field| field.starts_with("v(")) {
            let start = *cursor;
            let Quantity::Voltage(plus, minus) = self.quantity(cursor)? else {
                return Err(start.expected("a voltage"));
            };
            let source = self.netlist.element(self.input(cursor)?);
            let (input, current_input) =
                ((source.nodes[0], source.nodes[1]), source.kind == ElementKind::CurrentSource);
            return Ok(PoleZeroSpec { input, output: (plus, minus), current_input, poles: true, zeros: true });
        }
        let mut node = || cursor.name("a node").and_then(|name| self.probes().node(name, cursor.span_of(name)));
        let (input, output) = ((node()?, node()?), (node()?, node()?));
        let drive = cursor.skip_brackets().keyword(&["vol", "cur"]).ok_or_else(|| cursor.expected("`vol` or `cur`"))?;
        let roots = cursor.keyword(&["pz", "pol", "zer"]).ok_or_else(|| cursor.expected("`pz`, `pol` or `zer`"))?;
        Ok(PoleZeroSpec { input, output, current_input: drive == "cur", poles: roots != "zer", zeros: roots != "pol" })
    }

    fn noise(&self, cursor: &mut Cursor) -> Result<Analysis> {
        let (output, input) = (self.quantity(cursor)?, self.input(cursor)?);
        // PSpice and HSPICE take the frequencies from the `.ac` card.
        let from_ac = self.ac_frequencies().filter(|_| cursor.at_end() || cursor.at_value());
        let frequencies = from_ac.map_or_else(|| self.frequencies(cursor, AnalysisKind::Noise), Ok)?;
        // A last number says how often ngspice prints a summary, and is ignored.
        if cursor.at_value() {
            cursor.field();
        }
        Ok(Analysis::Noise { output, input, frequencies })
    }

    fn ac_frequencies(&self) -> Option<Frequencies> {
        self.netlist.commands.analyses.iter().find_map(|card| match &card.analysis {
            Analysis::Ac(frequencies) => Some(frequencies.clone()),
            _ => None,
        })
    }
}
