use std::f64::consts::TAU;
use std::path::Path;
use std::sync::Arc;

use num_complex::Complex64;

use super::*;
use crate::analysis::{Completion, Plot, PlotColumn, PlotHeader, PlotRow, Simulation, VectorType};
use crate::device::DEVICES;
use crate::netlist::{AnalysisKind, Deck, NoFiles, Overrides};
use crate::output::chart::{Charset, Ink};

fn circuit(cards: &str) -> Simulation {
    let deck = Deck::from_text(Path::new("test.cir"), format!("title\n{cards}\n"), &NoFiles, DEVICES);
    let (simulation, diagnostics) = Simulation::load(Arc::new(deck), Overrides::default());
    simulation.unwrap_or_else(|| panic!("{diagnostics:?}"))
}

/// For plots whose charts owe nothing to their deck.
fn any_circuit() -> Simulation {
    circuit("v1 a 0 1\nr1 a 0 1")
}

fn header(analysis: AnalysisKind, names: &[&str]) -> PlotHeader {
    let column = |name: &&str| {
        let kind = match &name[..2] {
            "ti" => VectorType::Time,
            "fr" => VectorType::Frequency,
            "i(" => VectorType::Current,
            "on" => VectorType::VoltageDensity,
            _ => VectorType::Voltage,
        };
        PlotColumn { name: (*name).to_owned(), kind }
    };
    PlotHeader {
        analysis,
        name: format!("{analysis:?}"),
        complex: matches!(analysis, AnalysisKind::Ac | AnalysisKind::PoleZero),
        has_axis: analysis != AnalysisKind::PoleZero,
        logarithmic: names[0] == "frequency",
        columns: names.iter().map(column).collect(),
        curve_length: None,
        step: Vec::new(),
        origin: crate::analysis::PlotOrigin::Card,
    }
}

fn plot<T: Into<Complex64>, const N: usize>(header: PlotHeader, rows: impl IntoIterator<Item = [T; N]>) -> Plot {
    let mut plot = Plot::new(&Arc::new(header));
    rows.into_iter().for_each(|row| plot.push(PlotRow::Complex(&row.map(Into::into))));
    Plot { completion: Some(Completion::Complete), ..plot }
}

/// From 1 Hz to 10 kHz.
fn frequencies() -> impl Iterator<Item = f64> {
    (0..=400).map(|step| 10f64.powf(f64::from(step) / 100.0))
}

fn text(plots: &[Plot], deck: &Simulation) -> String {
    let lines = |figure: &Figure| figure.chart().text_lines(60, 18, Charset::Braille).join("\n");
    Figure::all(plots, deck).iter().map(lines).collect::<Vec<_>>().join("\n\n")
}

/// 1 / (1 + s tau)^5 has the phase -5 atan(omega tau) and the delay 5 tau / (1 + (omega tau)^2).
#[test]
fn phase_and_delay_match_five_poles_however_the_rows_arrive() {
    let tau = 1e-3;
    let mut growing = Plot::new(&Arc::new(header(AnalysisKind::Ac, &["frequency", "v(out)"])));
    let key = PlotFamily::all(&[&growing]).remove(0).key;
    let mut figure =
        Figure::new(key, FigureContents { signals: vec!["v(out)".into()], phase: true, delay: true, margins: None });
    for (row, hertz) in frequencies().enumerate() {
        growing.push(PlotRow::Complex(&[hertz.into(), Complex64::new(1.0, TAU * hertz * tau).powi(-5)]));
        if row % 7 == 0 {
            figure.update(&[&growing], &any_circuit());
        }
    }
    growing.completion = Some(Completion::Complete);
    figure.update(&[&growing], &any_circuit());
    let chart = figure.chart();
    let [gain, phase, delay] = [0, 1, 2].map(|panel| &chart.panels[panel].series[0].y);
    for (row, x) in frequencies().map(|hertz| TAU * hertz * tau).enumerate() {
        assert!((gain[row] + 50.0 * (1.0 + x * x).log10()).abs() < 1e-9);
        assert!((phase[row] + 5.0 * x.atan().to_degrees()).abs() < 1e-9);
        // The last point has a neighbour on one side only.
        let tolerance = if row == 400 { 0.03 } else { 1e-3 };
        assert!((delay[row] * (1.0 + x * x) / (5.0 * tau) - 1.0).abs() < tolerance, "row {row}");
    }
}

#[test]
fn volts_amperes_and_watts_have_their_own_panels() {
    let deck = circuit("v1 a 0 1\nr1 a b 1\nr2 b 0 1\n.tran 1 2\n.plot tran v(a) i(v1) v(a)-v(b) v(a)*i(v1)");
    let names = ["time", "v(a)", "v(b)", "i(v1)"];
    let plots = [plot(header(AnalysisKind::Transient, &names), [[0.0, 4.0, 1.0, -2.0], [2.0, 6.0, 2.0, -3.0]])];
    let figures = Figure::all(&plots, &deck);
    let chart = figures[0].chart();
    let panels: Vec<_> =
        chart.panels.iter().map(|panel| (&*panel.y.unit, panel.series.last().unwrap().y.to_vec())).collect();
    assert_eq!(panels, [("V", vec![3.0, 4.0]), ("A", vec![-2.0, -3.0]), ("W", vec![-8.0, -18.0])]);
}

#[test]
fn default_signals_follow_the_deck_or_else_its_names() {
    let elements = "vcc vcc 0 5\nvin in 0 sin(0 1 1k)\nr1 in out 1k\nr2 out bias 1k\nr3 bias vcc 1k\n";
    let signals = |kind, axis, cards: &str| {
        let header = header(kind, &[axis, "v(vcc)", "v(in)", "v(out)", "v(bias)", "i(vcc)"]);
        let deck = circuit(&format!("{elements}{cards}"));
        let netlist = deck.circuit().netlist();
        (default_signals(&header, netlist).join(" "), charted_columns(&header, netlist))
    };
    assert_eq!(signals(AnalysisKind::Transient, "time", ".print ac v(bias)"), ("v(out) v(in)".into(), vec![0, 2, 3]));
    assert_eq!(signals(AnalysisKind::Transient, "time", ".print tran v(in)\n.plot tran i(vcc)").0, "i(vcc)");
    assert_eq!(signals(AnalysisKind::Ac, "frequency", ".print ac vdb(bias) ph(v(bias)) vr(in)").0, "v(bias) vr(in)");
}

#[test]
fn steps_and_nested_sweeps_are_overlaid_and_a_failure_is_marked() {
    let deck = circuit("vd d 0 1\nvg g 0 1\nr1 d g 1k\n.dc vd 0 4 1 vg 1 2 1");
    let run = |celsius: f64, rows| {
        let step = vec![("temp".to_owned(), celsius)];
        let header = PlotHeader { curve_length: Some(5), step, ..header(AnalysisKind::Dc, &["v-sweep", "i(vd)"]) };
        let point = |row: i32| [f64::from(row % 5), -f64::from(row % 5).tanh() * f64::from(1 + row / 5) / celsius];
        plot(header, (0..rows).map(point))
    };
    insta::assert_snapshot!(text(
        &[run(25.0, 10), Plot { completion: Some(Completion::Failed), ..run(75.0, 8) }],
        &deck
    ));
}

#[test]
fn two_cards_of_one_kind_stay_apart_across_steps() {
    let run = |value| {
        let step = vec![("r".to_owned(), value)];
        plot(PlotHeader { step, ..header(AnalysisKind::Transient, &["time"]) }, [[0.0]])
    };
    let families = PlotFamily::all(&[run(1.0), run(1.0), run(2.0), run(2.0)]);
    assert_eq!(families.iter().map(|family| &family.plots[..]).collect::<Vec<_>>(), [[0, 2], [1, 3]]);
}

/// White noise of density 1 and flicker noise that equals it at 1 kHz. Over 1 Hz to 10 kHz their powers are 9999 and
/// 1000 ln(10^4) = 9210.3.
#[test]
fn noise_is_ranked_by_power() {
    let names = ["frequency", "onoise_spectrum", "onoise_m1", "onoise_r1"];
    let rows = frequencies().map(|f| [f, (1.0 + 1e3 / f).sqrt(), (1e3 / f).sqrt(), 1.0]);
    let plots = [plot(header(AnalysisKind::Noise, &names), rows)];
    assert_eq!(noise_at(&plots[0], 10.0), ["power at 10.00 Hz:", "m1 99.0%", "r1 1.0%"]);
    assert_eq!(Figure::all(&plots, &any_circuit())[0].chart().captions[1..], ["r1 52.1%", "m1 47.9%"]);
}

#[test]
fn only_a_pole_right_of_the_axis_is_unstable() {
    let map = |re: f64| {
        let roots = [(re, 4e3), (re, -4e3), (-8e3, 0.0), (2e3, 0.0)].map(|(re, im)| Complex64::new(re, im));
        [plot(header(AnalysisKind::PoleZero, &["pole(1)", "pole(2)", "pole(3)", "zero(1)"]), [roots])]
    };
    let warning = |re| Figure::all(&map(re), &any_circuit())[0].chart().note.map(|note| note.ink);
    assert_eq!([-3e3, 1e-12, 1.0].map(warning), [None, None, Some(Ink::Error)]);
    insta::assert_snapshot!(text(&map(-3e3), &any_circuit()) + "\n\n" + &text(&map(1e3), &any_circuit()));
}

#[test]
fn real_columns_of_a_complex_sensitivity_plot_keep_their_sign() {
    let names = ["frequency", "r1_db", "group_delay"];
    let header = PlotHeader { complex: true, ..header(AnalysisKind::Sensitivity, &names) };
    let figures = Figure::all(&[plot(header, [[1.0, -2.0, -3.0]])], &any_circuit());
    assert_eq!(figures[0].chart().series().map(|series| series.y[0]).collect::<Vec<_>>(), [-2.0, -3.0]);
}
