//! `.meas` cards, in the forms of ngspice, HSPICE and LTspice.

use super::CommandReader;
use super::output::has_own_vectors;
use crate::netlist::probe::{ProbeReader, is_noise};
use crate::netlist::text::Cursor;
use crate::netlist::{
    AnalysisKind, AxisPoint, CrossingEdge, MeasureCard, MeasureKind, Probe, ProbeInput, Result, Statistic,
};

/// Settings for HSPICE's optimiser or Xyce's listing, which do not change a measurement.
const IGNORED_SETTINGS: [&str; 6] = ["goal", "weight", "minval", "default_val", "print", "precision"];

fn statistic_named(word: &str) -> Option<Statistic> {
    Some(match word {
        "avg" | "average" | "mean" => Statistic::Average,
        "rms" => Statistic::Rms,
        "min" => Statistic::Min,
        "max" => Statistic::Max,
        "min_at" => Statistic::MinAt,
        "max_at" => Statistic::MaxAt,
        "pp" => Statistic::PeakToPeak,
        "integ" | "integral" => Statistic::Integral,
        _ => return None,
    })
}

/// Consumes the next word if it is one of these, and the `=` that may follow it.
fn label<'a>(cursor: &mut Cursor<'a>, words: &[&str]) -> Option<&'a str> {
    cursor.keyword(words).inspect(|_| _ = cursor.eat('='))
}

/// The state of parsing one `.meas` card.
struct MeasureReader<'a> {
    probes: ProbeReader<'a>,
    cursor: Cursor<'a>,
    analysis: Option<AnalysisKind>,
    /// The window, whose `from=` and `to=` may stand in several places on the card.
    from: Option<f64>,
    to: Option<f64>,
}

impl CommandReader<'_> {
    pub(super) fn measure(&self, mut cursor: Cursor) -> Result<MeasureCard> {
        let analysis = Self::analysis_keyword(&mut cursor);
        let name = cursor.word().ok_or_else(|| cursor.expected("the measurement's name"))?.to_owned();
        let earlier = &self.netlist.commands.measures;
        let accepts = |name: &str| has_own_vectors(analysis) || earlier.iter().any(|measure| measure.name == name);
        let mut reader = MeasureReader {
            probes: ProbeReader { accepts: &accepts, is_noise: analysis == Some(AnalysisKind::Noise), ..self.probes() },
            cursor,
            analysis,
            from: None,
            to: None,
        };
        let kind = reader.kind()?;
        while reader.window()? {}
        reader.cursor.finish()?;
        // LTspice lets a card leave out its analysis, which then shows in what it reads.
        let is_of_noise = |name: &str| match earlier.iter().find(|measure| measure.name == name) {
            Some(measure) => measure.analysis == Some(AnalysisKind::Noise),
            None => is_noise(name),
        };
        let analysis = analysis.or_else(|| kind.names().any(is_of_noise).then_some(AnalysisKind::Noise));
        Ok(MeasureCard { name, analysis, kind, from: reader.from, to: reader.to, span: cursor.card().span() })
    }
}

impl<'a> MeasureReader<'a> {
    fn value(&mut self) -> Result<f64> {
        self.probes.environment.value(&mut self.cursor, "a value")
    }

    /// Consumes one `from=`, `to=`, `td=` or ignored setting, and says whether there was one.
    fn window(&mut self) -> Result<bool> {
        if label(&mut self.cursor, &IGNORED_SETTINGS).is_some() {
            return Ok(self.cursor.field().is_some());
        }
        match label(&mut self.cursor, &["from", "to", "td"]) {
            Some("to") => self.to = Some(self.value()?),
            Some(_) => self.from = Some(self.value()?),
            None => return Ok(false),
        }
        Ok(true)
    }

    fn kind(&mut self) -> Result<MeasureKind> {
        // HSPICE also takes `name=param(...)`.
        self.cursor.eat('=');
        let start = self.cursor;
        let word = self.cursor.word().unwrap_or_default();
        self.cursor.eat('=');
        Ok(match (word, statistic_named(word)) {
            (_, Some(statistic)) => {
                let probe = self.probes.node_or_expression(&mut self.cursor)?;
                let mut end = |word| self.cursor.keyword(&[word]).map(|_| self.axis_point()).transpose();
                match [end("trig")?, end("targ")?] {
                    [None, None] => MeasureKind::Statistic(statistic, probe),
                    ends => MeasureKind::StatisticBetween(statistic, probe, Box::new(ends)),
                }
            }
            ("when", _) => MeasureKind::When(self.crossing()?),
            ("param" | "eqn", _) => MeasureKind::Expression(self.probes.expression(&mut self.cursor)?),
            ("trig", _) => {
                let trigger = self.axis_point()?;
                self.cursor.keyword(&["targ"]).ok_or_else(|| self.cursor.expected("`targ`"))?;
                MeasureKind::Interval(trigger, self.axis_point()?)
            }
            ("find" | "deriv" | "derivative", _) => {
                let probe = self.probes.node_or_expression(&mut self.cursor)?;
                match self.cursor.peek_word() {
                    Some("at" | "when") if word == "find" => MeasureKind::Find(probe, self.axis_point()?),
                    Some("at" | "when") => MeasureKind::Derivative(probe, self.axis_point()?),
                    // An operating point has one value, which is also its largest.
                    None if self.analysis == Some(AnalysisKind::OperatingPoint) => {
                        MeasureKind::Statistic(Statistic::Max, probe)
                    }
                    // So have a transfer function and a noise total.
                    None if word == "find" && has_own_vectors(self.analysis) => MeasureKind::Expression(probe),
                    _ => return Err(self.cursor.expected("`at=` or `when`")),
                }
            }
            // Before `at=`, the word `find` can be left out.
            _ if let Some(probe) = self.probe_before_at(start) => MeasureKind::Find(probe, self.axis_point()?),
            _ => return Err(start.expected("find, when, trig, deriv, param, avg, rms, min, max, pp or integ")),
        })
    }

    fn probe_before_at(&mut self, start: Cursor<'a>) -> Option<Probe> {
        self.cursor = start;
        self.probes.expression(&mut self.cursor).ok().filter(|_| self.cursor.peek_word() == Some("at"))
    }

    /// Reads `at=value`, or a crossing.
    fn axis_point(&mut self) -> Result<AxisPoint> {
        if label(&mut self.cursor, &["at"]).is_some() {
            let start = self.cursor;
            return self.value().map(AxisPoint::At).or_else(|fault| self.at_measurement(start).ok_or(fault));
        }
        self.cursor.keyword(&["when"]);
        self.crossing()
    }

    /// LTspice's `AT name`, where `name` is an earlier measurement. Its value is not known yet, so the point is
    /// expressed as the axis crossing that value.
    fn at_measurement(&mut self, start: Cursor<'a>) -> Option<AxisPoint> {
        let axis = match self.analysis {
            None | Some(AnalysisKind::Transient) => "time",
            Some(AnalysisKind::Ac | AnalysisKind::Noise) => "frequency",
            _ => return None,
        };
        self.cursor = start;
        let level = self.probes.expression(&mut self.cursor).ok()?;
        let signal = Probe::of_input(ProbeInput::Named(axis.into()), axis.into(), start.card().span());
        Some(AxisPoint::Crossing { signal, level, edge: CrossingEdge::Either, count: Some(1), delay: None })
    }

    /// `signal=level` or `signal val=level`, then `td=` and `rise=`, `fall=` or `cross=`.
    fn crossing(&mut self) -> Result<AxisPoint> {
        let signal = self.probes.node_or_expression(&mut self.cursor)?;
        let mut level = self.cursor.eat('=').then(|| self.probes.expression(&mut self.cursor)).transpose()?;
        let (mut edge, mut count, mut delay) = (CrossingEdge::Either, Some(1), None);
        loop {
            match label(&mut self.cursor, &["val", "td", "rise", "fall", "cross"]) {
                Some("val") => level = Some(self.probes.expression(&mut self.cursor)?),
                Some("td") => delay = Some(self.value()?),
                Some(word) => {
                    edge = [("rise", CrossingEdge::Rise), ("fall", CrossingEdge::Fall)]
                        .iter()
                        .find(|(name, _)| *name == word)
                        .map_or(CrossingEdge::Either, |(_, edge)| *edge);
                    count = self.count()?;
                }
                None if self.window()? => {}
                None => break,
            }
        }
        let level = level.ok_or_else(|| self.cursor.expected("the level to cross, as `val=`"))?;
        Ok(AxisPoint::Crossing { signal, level, edge, count, delay })
    }

    /// Reads which crossing is meant, counting from 1. None means the last.
    fn count(&mut self) -> Result<Option<usize>> {
        let start = self.cursor;
        if self.cursor.keyword(&["last", "-1"]).is_some() {
            return Ok(None);
        }
        match self.value()? {
            count if count >= 1.0 => Ok(Some(count as usize)),
            _ => Err(start.expected("a count from 1, or `last`")),
        }
    }
}
