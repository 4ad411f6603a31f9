//! Prints the summary of a reduction: its order, error, stability, passivity and speed-up.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::ReductionReport;
use crate::analysis::reduction::{ModelProperties, ReductionGoal, SWEEP_POINTS, Stimulus};
use crate::circuit::join_names;
use crate::netlist::engineering;
use crate::output::{Align, TextTable};

pub(super) fn summary(reduction: &ReductionReport) -> String {
    let ReductionReport { reducer, goal, model, check, properties, dc_error, transient } = reduction;
    let network = &reducer.network;
    let mut table = TextTable::new([("", Align::Left); 2]);
    let mut row = |name: &str, text: String| table.row([format!("  {name}"), text]);

    row("ports", join_names(&network.ports));
    if network.load_count() > 0 {
        row("loads", format!("{} waveform(s)", network.load_count()));
    }
    let is_short = matches!(*goal, ReductionGoal::Order(asked) if model.order() < asked);
    let remark = if is_short { "; more states would add nothing" } else { "" };
    row("order", format!("{}, from {} unknowns{remark}", model.order(), network.full_size()));
    row("points", join_names(&model.points.iter().map(point).collect::<Vec<_>>()));
    let (error, hertz) = check.worst();
    let (at, count) = (engineering(hertz, 3, "Hz"), check.samples.len());
    row("error", format!("{error:.1e} at {at}, the largest at {count} frequencies not used to build it"));
    if let Some(error) = dc_error {
        row("at 0 Hz", format!("{error:.1e}"));
    }
    if let Some((traces, volts)) = transient {
        let cause = match traces.stimulus {
            Stimulus::Pulse(port) => format!("a pulse into {}", network.ports[port]),
            Stimulus::Loads => "the loads".to_owned(),
        };
        row("transient", format!("{:.1e} of the largest swing, under {cause}", traces.error(volts)));
    }
    row("stable", stability(properties));
    row("passive", passivity(properties));
    row(
        "reciprocal",
        format!("{}: Z and its transpose differ by {:.1e}", yes(properties.is_reciprocal()), properties.asymmetry),
    );
    let [full, reduced] = check.sweep_seconds(model);
    let [long, short] = [full, reduced].map(|seconds| engineering(seconds, 3, "s"));
    let basis = if count < SWEEP_POINTS { format!(" (scaled from {count})") } else { String::new() };
    let ratio = format!("{:.*}", usize::from(full < 10.0 * reduced), full / reduced);
    row("speed-up", format!("{ratio} times: {SWEEP_POINTS} frequencies take {short}, against {long}{basis}"));
    format!("{} model, {}\n{table}", model.method.name(), model.band)
}

fn yes(is_so: bool) -> &'static str {
    if is_so { "yes" } else { "no" }
}

/// An expansion point, as `s / 2 pi`.
fn point(s: &Complex64) -> String {
    if s.im == 0.0 { engineering(s.re / TAU, 3, "Hz") } else { format!("j{}", engineering(s.im / TAU, 3, "Hz")) }
}

fn stability(properties: &ModelProperties) -> String {
    let Some(real) = properties.rightmost_pole else { return "yes: it has no poles".to_owned() };
    format!("{}: the rightmost pole has the real part {}", yes(properties.is_stable()), engineering(real, 3, "rad/s"))
}

fn passivity(properties: &ModelProperties) -> String {
    let Some((found, is_passive)) = properties.passivity.zip(properties.is_passive()) else {
        return "not claimed for a linearised circuit".to_owned();
    };
    let matrices = if found.is_semidefinite { "C and G + G' are semidefinite" } else { "C or G + G' is indefinite" };
    format!("{}: {matrices}, and Re Z is at least {:.1e} of |Z|", yes(is_passive), found.margin)
}
