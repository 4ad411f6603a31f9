//! `linearize`, `fft`, `psd` and `spec`. Each makes a new plot, which also goes to the outputs.

use std::sync::Arc;

use crate::analysis::{Completion, PlotOrigin, VectorType};
use crate::netlist::{AnalysisKind, Diagnostic};
use crate::script::calculus::{even_scale, interpolate};
use crate::script::functions::evenly_sampled;
use crate::script::interpreter::Interpreter;
use crate::script::list::{MissingItem, NamedVector};
use crate::script::plots::ScriptPlot;
use crate::script::spectrum::{self, WeightedSamples};
use crate::script::vector::{Vector, VectorScale, checked_length};
use crate::script::words::{first_word, general};
use crate::script::{Result, fail};

impl Interpreter<'_, '_> {
    /// Adds the plot of these vectors, which share a scale, and sends it to the sink.
    fn add_computed(&mut self, prefix: &str, description: &str, vectors: Vec<(String, Vector)>) -> Result<()> {
        let Some(scale) = vectors.first().and_then(|(_, vector)| vector.scale.clone()) else {
            return fail("no vector is named");
        };
        let kind = if scale.kind == VectorType::Time { AnalysisKind::Transient } else { AnalysisKind::Ac };
        let mut plot = ScriptPlot::on_scale(description, kind, scale, vectors);
        let source = self.session.plots.current();
        (plot.completion, plot.transient) =
            (source.completion, source.transient.filter(|_| kind == AnalysisKind::Transient));
        let columns: Vec<_> =
            plot.vectors().iter().map(|stored| (stored.name.clone(), stored.vector.clone())).collect();
        let mut table = super::export::table(description, kind, &columns, &self.session.step, PlotOrigin::Computed);
        table.completion = Some(plot.completion);
        self.send_plot(&table);
        self.session.plots.add(prefix, plot);
        Ok(())
    }

    /// The signals of a list, but for the scale itself. Fails if results of `bytes` for each would not fit in memory.
    fn signals(&mut self, text: &str, bytes: &dyn Fn(&Vector) -> usize) -> Result<Vec<NamedVector>> {
        let mut signals = self.evaluate_list(text, MissingItem::Fail)?;
        let is_all = text.starts_with("all");
        signals.retain(|signal| signal.raw_name != "time" && !(is_all && signal.vector.scale.is_none()));
        match self.session.plots.make_room(signals.iter().map(|signal| bytes(&signal.vector)).sum()) {
            true => Ok(signals),
            false => fail("the result would take too much memory"),
        }
    }

    /// The signals of a list on one even scale.
    fn even_signals(&mut self, text: &str) -> Result<Vec<NamedVector>> {
        let mut signals = self.signals(text, &|signal| 2 * signal.bytes())?;
        let mut scale: Option<Arc<VectorScale>> = None;
        for signal in &mut signals {
            let even = evenly_sampled(&signal.vector)?;
            if !Arc::ptr_eq(&even.data, &signal.vector.data) {
                let warning = Diagnostic::warning("the time points are uneven, so the signal is resampled first");
                self.report(warning.hint("use `linearize` before this line, to choose the step"));
            }
            if scale.is_some() && scale != even.scale {
                return fail("the signals must have the same time points");
            }
            (scale, signal.vector) = (even.scale.clone(), even);
        }
        Ok(signals)
    }
}

/// `linearize [vector...]` interpolates a transient onto the multiples of its step.
pub fn linearize(script: &mut Interpreter, text: &str) -> Result<()> {
    let plot = script.session.plots.current();
    let (Some(spec), Some(scale)) = (plot.transient, plot.scale.clone()) else {
        return fail(format!("the current plot, `{}`, is not a transient with results", plot.name));
    };
    let setting = |name| plot.get(name).map(|stored| stored.vector.at(0).re);
    let reached =
        if plot.completion == Completion::Complete { spec.stop } else { scale.values[scale.values.len() - 1] };
    let (start, stop) = (setting("lin-tstart").unwrap_or(spec.start), setting("lin-tstop").unwrap_or(reached));
    let step = setting("lin-tstep").unwrap_or(spec.step_or_default());
    let even = even_scale(&scale, start, step, checked_length(((stop - start) / step).round() + 1.0)?);
    let signals = script.signals(if text.is_empty() { "all" } else { text }, &|_| 8 * even.values.len())?;
    let vectors = signals.into_iter().map(|signal| Ok((signal.raw_name, interpolate(&signal.vector, &even)?)));
    script.add_computed("tran", "Transient Analysis (linearized)", vectors.collect::<Result<_>>()?)
}

/// `fft vector...`
pub fn fft(script: &mut Interpreter, text: &str) -> Result<()> {
    let (window, signals) = (script.window()?, script.even_signals(text)?);
    let vectors =
        signals.into_iter().map(|signal| Ok((signal.raw_name, spectrum::amplitudes(&signal.vector, window)?)));
    script.add_computed("sp", "Spectrum", vectors.collect::<Result<_>>()?)
}

/// `psd smoothing vector...`
pub fn psd(script: &mut Interpreter, text: &str) -> Result<()> {
    const MOST_SMOOTHING: f64 = 10_001.0;
    let (smoothing, list) = first_word(text);
    let (smoothing, window, mut vectors) = (script.number(smoothing)?, script.window()?, Vec::new());
    if !(0.0..=MOST_SMOOTHING).contains(&smoothing) {
        return fail(format!("the average takes up to {MOST_SMOOTHING} points"));
    }
    for signal in script.even_signals(list)? {
        let (density, power) = spectrum::power_density(&signal.vector, window, smoothing as usize)?;
        let (text, rms) = (&signal.text, general(power.sqrt()));
        script
            .print_line(&format!("Total power of {text} up to the Nyquist frequency: {} (rms {rms})", general(power)));
        vectors.push((signal.raw_name, density));
    }
    script.add_computed("sp", "PSD", vectors)
}

/// `spec first last step vector...`: the spectrum at chosen frequencies.
pub fn spec(script: &mut Interpreter, mut text: &str) -> Result<()> {
    let mut number = || {
        let (word, rest) = first_word(text);
        text = rest;
        script.number(word)
    };
    let (first, last, step) = (number()?, number()?, number()?);
    let count = checked_length(((last - first) / step + 1e-9).floor() + 1.0)?;
    let scale = spectrum::frequency_scale((0..count).map(|index| first + step * index as f64).collect());
    let (window, mut vectors) = (script.window()?, Vec::new());
    for signal in script.even_signals(text)? {
        if !script.session.plots.make_room(16 * count * (vectors.len() + 1)) {
            return fail("the result would take too much memory");
        }
        let samples = WeightedSamples::new(&signal.vector, window)?;
        let amplitudes = scale.values.iter().map(|&hertz| script.check_cancel().map(|()| samples.amplitude(hertz)));
        let amplitudes = Vector::complex(amplitudes.collect::<Result<_>>()?).of_kind(signal.vector.kind);
        vectors.push((signal.raw_name, amplitudes.along(&scale)?));
    }
    script.add_computed("sp", "Spectrum", vectors)
}
