//! V and I cards.

use super::Expander;
use super::element::ElementDraft;
use crate::netlist::limits::MAX_POINTS;
use crate::netlist::report::DiagnosticLog;
use crate::netlist::text::Cursor;
use crate::netlist::{
    Analysis, Commands, Deck, Diagnostic, Phasor, Result, SourceSignal, Span, TransientFunction, TransientFunctionKind,
    parse_number,
};

fn signal<'a>(draft: &'a mut ElementDraft) -> &'a mut SourceSignal {
    draft.element.detail_mut().signal.get_or_insert_default()
}

fn shape_named(word: &str) -> Option<TransientFunctionKind> {
    Some(match word {
        "pulse" | "pu" => TransientFunctionKind::Pulse,
        "sin" | "sine" => TransientFunctionKind::Sin,
        "exp" => TransientFunctionKind::Exp,
        "pwl" => TransientFunctionKind::Pwl,
        "sffm" => TransientFunctionKind::Sffm,
        "am" => TransientFunctionKind::Am,
        _ => return None,
    })
}

fn is_keyword(word: &str) -> bool {
    matches!(word, "dc" | "ac" | "acmag" | "acphase" | "distof1" | "distof2" | "tran") || shape_named(word).is_some()
}

/// Takes an empty pair of brackets or quotes.
fn take_blank(cursor: &mut Cursor, marks: [char; 2]) -> bool {
    let mut ahead = *cursor;
    let is_blank = marks.into_iter().all(|mark| ahead.eat(mark));
    if is_blank {
        *cursor = ahead;
    }
    is_blank
}

/// Warns of each sine in millihertz that hardly moves in any transient, and so was probably meant in megahertz. Without
/// a `.tran` card to tell by, a capital `M` is the sign of that.
pub fn warn_of_slow_sines(sines: &[(f64, Span)], commands: &Commands, deck: &Deck, report: &DiagnosticLog) {
    /// The share of a period.
    const HARDLY: f64 = 0.01;
    let stops = commands.analyses.iter().filter_map(|card| match card.analysis {
        Analysis::Transient(spec) => Some(spec.stop),
        _ => None,
    });
    let longest = stops.reduce(f64::max);
    for &(hertz, span) in sines.iter().filter(|(hertz, _)| *hertz > 0.0) {
        let written = deck.written(span);
        if longest.map_or(written.ends_with('M'), |stop| hertz * stop < HARDLY) {
            let warning = Diagnostic::warning(format!("the sine's frequency `{written}` is in millihertz")).at(span);
            report.add(warning.hint(format!("for megahertz, write `{}Meg`", written.trim_end_matches(['m', 'M']))));
        }
    }
}

impl Expander<'_> {
    /// After the nodes: a DC value, AC and distortion phasors, a transient function and parameters, in any order.
    pub(super) fn source(&mut self, draft: &mut ElementDraft) -> Result<()> {
        while !draft.cursor.skip_brackets().at_end() {
            let word = draft.cursor.peek_word().unwrap_or_default();
            if is_keyword(word) {
                draft.cursor.word();
                draft.cursor.eat('=');
            }
            match (word, shape_named(word)) {
                // LTspice writes `SINE()` or `""` where a source's values are left blank.
                (_, Some(_)) if take_blank(&mut draft.cursor, ['(', ')']) => {}
                ("", _) if take_blank(&mut draft.cursor, ['"', '"']) => {}
                (_, Some(_)) if signal(draft).shape.is_some() => {
                    return Err(draft.cursor.error(word, "a source takes one transient function"));
                }
                (_, Some(TransientFunctionKind::Pwl)) => signal(draft).shape = Some(self.piecewise(draft)?),
                (_, Some(kind)) => {
                    if kind == TransientFunctionKind::Sin {
                        self.note_slow_sine(draft.cursor);
                    }
                    signal(draft).shape = Some(TransientFunction { kind, arguments: self.function_arguments(draft)? })
                }
                ("ac", _) => signal(draft).ac = Some(self.phasor(draft)?),
                ("acmag" | "acphase", _) => {
                    let value = self.environment.single_value(&mut draft.cursor, "a value")?;
                    let phasor = signal(draft).ac.get_or_insert(Phasor { magnitude: 1.0, degrees: 0.0 });
                    *if word == "acmag" { &mut phasor.magnitude } else { &mut phasor.degrees } = value;
                }
                ("distof1", _) => signal(draft).tones[0] = Some(self.phasor(draft)?),
                ("distof2", _) => signal(draft).tones[1] = Some(self.phasor(draft)?),
                ("tran", _) => {}
                ("dc", _) if !self.at_source_value(draft.cursor) => {}
                ("trnoise" | "trrandom" | "pat" | "external" | "stimulus", _) => {
                    return Err(draft.unsupported(&format!("a `{word}` source")));
                }
                ("portnum", _) => return Err(draft.unsupported("an RF port")),
                _ if word == "dc" || draft.element.value.is_none() && self.at_source_value(draft.cursor) => {
                    draft.element.value = Some(self.environment.single_value(draft.cursor.skip_brackets(), "a value")?);
                }
                _ => self.parameter(draft)?,
            }
        }
        Ok(())
    }

    /// Whether a value comes next. Any word but a keyword counts, so that a misspelt `.param` name is reported as one.
    fn at_source_value(&self, mut cursor: Cursor) -> bool {
        let is_flag = |word: &str| is_keyword(word) || matches!(word, "g2" | "load" | "r" | "*" | "portnum");
        !cursor.skip_brackets().at_end()
            && !cursor.at_assignment()
            && cursor
                .peek_word()
                .is_none_or(|word| !is_flag(word) || word != "ac" && self.environment.has_parameter(word))
    }

    fn phasor(&self, draft: &mut ElementDraft) -> Result<Phasor> {
        let mut parts = [1.0, 0.0];
        for part in &mut parts {
            if self.at_source_value(draft.cursor) {
                *part = self.environment.value(draft.cursor.skip_brackets(), "a value")?;
            }
        }
        Ok(Phasor { magnitude: parts[0], degrees: parts[1] })
    }

    fn function_arguments(&self, draft: &mut ElementDraft) -> Result<Vec<f64>> {
        let cursor = &mut draft.cursor;
        let (bracketed, mut arguments) = (cursor.eat('('), Vec::new());
        let start = *cursor;
        while !(bracketed && cursor.eat(')')) && self.at_source_value(*cursor) {
            arguments.push(self.environment.value(cursor, "a value")?);
        }
        if cursor.since(start).contains(',')
            && let Some(warning) = start.over(cursor.since(start)).ambiguous_comma()
        {
            self.report.add(warning);
        }
        if arguments.is_empty() { Err(cursor.expected("the function's values")) } else { Ok(arguments) }
    }

    /// Pairs in any brackets, with LTspice's relative times `+1m`, and PSpice's scale factors and REPEAT.
    fn piecewise(&mut self, draft: &mut ElementDraft) -> Result<TransientFunction> {
        let (mut points, mut scales) = (Vec::new(), [1.0; 2]);
        loop {
            let mut ahead = *draft.cursor.skip_brackets();
            let label = ahead.assignment();
            if let Some(axis) = ["time_scale_factor", "value_scale_factor"].iter().position(|&l| Some(l) == label) {
                scales[axis] = self.environment.value(&mut ahead, "a factor")?;
                draft.cursor = ahead;
            } else if label == Some("file") || ahead.peek_word() == Some("file") {
                draft.cursor.word();
                draft.cursor.eat('=');
                let file =
                    self.deck.outline.data_files.get(&draft.element.span).filter(|_| draft.cursor.field().is_some());
                self.points_from_file(
                    file.ok_or_else(|| draft.cursor.expected("a file name"))?.clone()?,
                    &mut points,
                    scales,
                )?;
            } else if points.is_empty() && matches!(label, Some("r" | "td")) {
                self.parameter(draft)?;
            } else if draft.cursor.keyword(&["repeat"]).is_some() {
                self.repeat(draft, &mut points, scales)?;
            } else if label.is_none()
                && let Some(word) = draft.cursor.keyword(&["r"])
            {
                // HSPICE's `R [time]`.
                let from = self.environment.values(&mut draft.cursor)?.first().copied().unwrap_or(0.0);
                draft.parameter("r", from, draft.cursor.span_of(word));
            } else if self.at_source_value(draft.cursor) && draft.cursor.peek_word() != Some("endrepeat") {
                self.points(&mut draft.cursor, &mut points, scales)?;
            } else if points.is_empty() {
                return Err(draft.cursor.expected("pairs of a time and a value"));
            } else {
                return Ok(TransientFunction { kind: TransientFunctionKind::Pwl, arguments: points });
            }
        }
    }

    pub(super) fn points(&self, cursor: &mut Cursor, points: &mut Vec<f64>, scales: [f64; 2]) -> Result<()> {
        let is_marker = |word: &str| matches!(word, "repeat" | "endrepeat" | "r");
        while self.at_source_value(*cursor) && !cursor.skip_brackets().peek_word().is_some_and(is_marker) {
            let previous = points.len().checked_sub(2).filter(|_| cursor.rest().starts_with('+'));
            let time = self.environment.value(cursor, "a time")? * scales[0] + previous.map_or(0.0, |at| points[at]);
            if !self.at_source_value(*cursor) {
                return Err(cursor.skip_brackets().expected("a value to go with the last time"));
            }
            points.extend([time, self.environment.value(cursor.skip_brackets(), "a value")? * scales[1]]);
        }
        Ok(())
    }

    /// Notes the frequency of the sine whose arguments come next, if it is written in millihertz.
    fn note_slow_sine(&mut self, mut cursor: Cursor) {
        let field = std::iter::from_fn(|| cursor.skip_brackets().field()).nth(2).filter(|field| field.ends_with('m'));
        self.slow_sines.extend(field.and_then(|field| Some((parse_number(field)?, cursor.span_of(field)))));
    }

    /// `REPEAT FOR n | FOREVER pairs ENDREPEAT`. Its times count from the last point before it.
    fn repeat(&self, draft: &mut ElementDraft, points: &mut Vec<f64>, scales: [f64; 2]) -> Result<()> {
        let cursor = &mut draft.cursor;
        let forever = cursor.keyword(&["forever"]).is_some();
        cursor.keyword(&["for"]);
        let count = if forever { 1.0 } else { self.environment.value(cursor, "a count")? };
        let mut cycle = Vec::new();
        self.points(cursor, &mut cycle, scales)?;
        let end = cursor.skip_brackets().keyword(&["endrepeat"]).ok_or_else(|| cursor.expected("`endrepeat`"))?;
        if !(1.0..=MAX_POINTS as f64).contains(&(count * cycle.len() as f64 + points.len() as f64)) {
            return Err(cursor.error(end, format!("a waveform takes from 1 to {MAX_POINTS} values")));
        }
        let last_time = |points: &[f64]| points.len().checked_sub(2).map_or(0.0, |at| points[at]);
        let start = last_time(points);
        for _ in 0..count.min(MAX_POINTS as f64) as usize {
            let offset = last_time(points);
            for &[time, value] in cycle.as_chunks().0 {
                if !points.ends_with(&[offset + time, value]) {
                    points.extend([offset + time, value]);
                }
            }
        }
        if forever {
            draft.parameter("r", start, draft.cursor.span_of(end));
        }
        Ok(())
    }
}
