//! On generated circuits of the kinds that go wrong quietly, the default run agrees with a much tighter one.
//!
//! Each circuit has a random time scale, impedance level and `.tran` form. `CIRCUITS=500 cargo test --release --test
//! transient generated -- --nocapture` runs 500 of each kind, and prints the worst. `SEED=N` runs one, and prints it.

use std::f64::consts::TAU;

use cirtui::Simulator;
use fastrand::Rng;

/// The largest difference allowed, as a share of the signal's swing.
const TOLERANCE: f64 = 0.03;

/// A circuit whose node `out` is compared.
struct Generated {
    cards: String,
    /// The period of what drives it, or about that of its oscillation.
    period: f64,
    /// The length of the run, in periods.
    periods: f64,
    uic: bool,
}

struct Scales {
    rng: Rng,
    /// A period in seconds, and a resistance.
    t: f64,
    r: f64,
}

impl Scales {
    /// Evenly spread on a logarithmic scale.
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low * (high / low).powf(self.rng.f64())
    }

    /// An element from `output` to ground that gives `high` volts if `plus` is above `minus`, and otherwise `low`.
    fn comparator(&mut self, output: &str, plus: &str, minus: &str, [low, high]: [f64; 2]) -> String {
        let (difference, middle, half) = (format!("v({plus},{minus})"), 0.5 * (low + high), 0.5 * (high - low));
        let (gain, r) = (self.between(1e3, 1e5), self.r);
        match self.rng.u32(0..7) {
            0 => format!("Bc {output} 0 V=v({plus})>v({minus})?{high}:({low})\n"),
            1 => format!("Bc {output} 0 V={middle}+{half}*sgn({difference})\n"),
            2 => format!("Bc {output} 0 V=limit({middle}+{gain}*{difference},{low},{high})\n"),
            3 => format!("Bc {output} 0 V={middle}+{half}*tanh({gain}*{difference})\n"),
            4 => format!("Ec {output} 0 TABLE {{{difference}}} = ({},{low}) ({},{high})\n", -1.0 / gain, 1.0 / gain),
            5 => format!(
                "Vh h 0 {high}\nVl l 0 {low}\nRl l s {r}\nSc h s {plus} {minus} c\nEc {output} 0 s 0 1\n\
                 .model c SW(vt=0 ron={} roff={})\n",
                1e-5 * r,
                1e5 * r
            ),
            _ => format!(
                "Ea a1 0 {plus} {minus} {gain}\nRa a1 a2 {r}\nDh a2 h clamp\nDl l a2 clamp\nVh h 0 {high}\nVl l 0 {low}\n\
                 Ec {output} 0 a2 0 1\n.model clamp D\n"
            ),
        }
    }
}

/// A sine against a threshold that may lie just below its peak, averaged by an RC.
fn comparator(s: &mut Scales) -> Generated {
    let (t, r, amplitude) = (s.t, s.r, s.between(0.5, 20.0));
    let threshold = amplitude * (1.0 - s.between(0.003, 0.9));
    let comparator = s.comparator("y", "in", "ref", [0.0, 5.0]);
    let source = match s.rng.bool() {
        true => format!("V1 in 0 SIN(0 {amplitude} {})", 1.0 / t),
        false => format!("B1 in 0 V={amplitude}*sin({}*time)", TAU / t),
    };
    let filter = format!("R1 y out {r}\nC1 out 0 {}", s.between(1.0, 10.0) * t / r);
    let cards = format!("{source}\nVr ref 0 {threshold}\n{comparator}{filter}\n");
    Generated { cards, period: t, periods: s.between(3.0, 12.0), uic: false }
}

/// A buck or boost converter, in continuous or discontinuous conduction.
fn converter(s: &mut Scales) -> Generated {
    let (t, r, supply, duty) = (s.t, 1e-2 * s.r, s.between(3.0, 400.0), s.between(0.1, 0.7));
    let (l, c) = (s.between(0.02, 2.0) * r * t, s.between(2.0, 20.0) * t / r);
    let gate = match s.rng.u32(0..3) {
        0 => format!("Vg g 0 PULSE(0 1 0 {0} {0} {1} {t})", 1e-3 * t, duty * t),
        1 => format!("Bg g 0 V=time/{t}-floor(time/{t})<{duty}"),
        _ => format!("Vs saw 0 PULSE(0 1 0 {0} {1} {1} {t})\nBg g 0 V=u({duty}-v(saw))", 0.998 * t, 1e-3 * t),
    };
    let is_ideal = s.rng.bool();
    let diode = |a: &str, k: &str| if is_ideal { format!("S2 {a} {k} {a} {k} ideal") } else { format!("D1 {a} {k} d") };
    let stage = match s.rng.bool() {
        true => format!("S1 in sw g 0 s\n{}\nL1 sw out {l}", diode("0", "sw")),
        false => format!("L1 in sw {l}\nS1 sw 0 g 0 s\n{}", diode("sw", "out")),
    };
    let resistances = format!("ron={} roff={}", 1e-3 * r, 1e7 * r);
    let models = format!(".model s SW(vt=0.5 {resistances})\n.model ideal SW(vt=0 {resistances})\n.model d D");
    let cards = format!("V1 in 0 {supply}\n{gate}\n{stage}\nC1 out 0 {c}\nR1 out 0 {r}\n{models}\n");
    Generated { cards, period: t, periods: s.between(5.0, 15.0), uic: s.rng.bool() }
}

/// A half-wave rectifier, a floating bridge or a doubler, with any load from heavy to very light.
fn rectifier(s: &mut Scales) -> Generated {
    let (t, r, amplitude) = (s.t, s.r, s.between(3.0, 400.0));
    let c = s.between(2.0, 500.0) * t / r;
    let series = s.between(0.002, 0.05) * t / c;
    let stage = match s.rng.u32(0..3) {
        0 => format!("V1 a 0 SIN(0 {amplitude} {})\nD1 b out d\nC1 out 0 {c}\nR1 out 0 {r}", 1.0 / t),
        1 => format!(
            "V1 a 0 SIN(0 {amplitude} {})\nD1 b p d\nD2 m b d\nD3 0 p d\nD4 m 0 d\nC1 p m {c}\nR1 p m {r}\n\
             Rm m 0 {}\nEo out 0 p m 1",
            1.0 / t,
            1e3 * r
        ),
        _ => format!(
            "V1 a 0 SIN(0 {amplitude} {})\nC2 b e {}\nD2 0 e d\nD1 e out d\nC1 out 0 {c}\nR1 out 0 {r}",
            1.0 / t,
            3.0 * c
        ),
    };
    Generated {
        cards: format!("{stage}\nRs a b {series}\n.model d D\n"),
        period: t,
        periods: s.between(4.0, 12.0),
        uic: false,
    }
}

/// An envelope detector, or a resonator that picks a carrier out, perhaps as a small signal on a large bias.
fn detector(s: &mut Scales) -> Generated {
    let (t, r) = (s.t, s.r);
    if s.rng.bool() {
        let source = format!("V1 a 0 AM({} 2 {} {})", s.between(0.5, 5.0), 0.1 / t, 1.0 / t);
        let cards =
            format!("{source}\nRs a b {}\nD1 b out d\nC1 out 0 {}\nR1 out 0 {r}\n.model d D\n", 3e-3 * r, 3.0 * t / r);
        return Generated { cards, period: t, periods: 15.0, uic: false };
    }
    let (quality, amplitude, bias) = (s.between(3.0, 300.0), s.between(1e-3, 10.0), s.between(0.1, 100.0));
    let source = match s.rng.bool() {
        true => format!("SIN({bias} {amplitude} {})", 1.0 / t),
        false => format!("PULSE({bias} {} 0 {1} {1} {2} {t})", bias + amplitude, 0.01 * t, 0.49 * t),
    };
    let (l, c) = (r * t / TAU, t / TAU / r * s.between(0.95, 1.05));
    let cards = format!("V1 a 0 {source}\nR1 a b {}\nL1 b out {l}\nC1 out 0 {c}\n", r / quality);
    Generated { cards, period: t, periods: s.between(8.0, 25.0), uic: false }
}

/// A relaxation oscillator round a comparator, or round a Schmitt trigger of transistors with no capacitance.
fn oscillator(s: &mut Scales) -> Generated {
    let (t, r, supply) = (s.t, s.r, s.between(3.0, 15.0));
    let cards = if s.rng.u32(0..4) == 0 {
        let pair = "Q1 c1 out e q\nQ2 c2 c1 e q\nRc1 vcc c1 2k\nRc2 vcc c2 1k\nRe e 0 300\n.model q NPN(bf=300)";
        format!("Vcc vcc 0 10\n{pair}\nEf y 0 vcc c2 1\nR1 y out 3k\nC1 out 0 {}\n", t / 3e3)
    } else {
        let comparator = s.comparator("y", "p", "out", [-supply, supply]);
        let divider = format!("R1 y p {r}\nR2 p 0 {}", s.between(0.1, 3.0) * r);
        format!("{comparator}{divider}\nR3 y out {r}\nC1 out 0 {}\n.ic v(out)={}\n", 0.5 * t / r, 0.05 * supply)
    };
    Generated { cards, period: t, periods: s.between(2.0, 5.0), uic: true }
}

/// A short smoothed pulse on a line that may be mismatched at both ends.
fn line(s: &mut Scales) -> Generated {
    let (t, z) = (s.t, 50.0);
    let (width, bias) = (s.between(2e-3, 0.3) * t, f64::from(s.rng.bool()) * 5.0);
    let source =
        format!("V1 a 0 PULSE({bias} {} {} {2} {2} {width} 1e9)", bias + s.between(0.01, 5.0), 0.3 * t, 0.05 * width);
    let filter =
        format!("R1 a f 1k\nC1 f 0 {0}\nR2 f g 1k\nC2 g 0 {0}\nE1 e 0 g 0 1", s.between(0.1, 1.0) * width / 1e3);
    let (near, far) = (s.between(0.3, 3.0) * z, s.between(0.3, 3.0) * z);
    let line = format!(
        "Rs e b {near}\nT1 b 0 out 0 z0={z} td={t}\nRl out 0 {far}\nCl out 0 {}",
        s.between(1e-3, 0.5) * width / z
    );
    Generated { cards: format!("{source}\n{filter}\n{line}\n"), period: t, periods: s.between(3.0, 8.0), uic: false }
}

/// `(time, volts)` of the node `out`, and whether there was a warning.
fn simulate(deck: &str) -> Result<(Vec<(f64, f64)>, bool), cirtui::Error> {
    let results = Simulator::from_text(deck)?.run()?;
    Ok((super::wave(&results, "v(out)"), !results.warnings.is_empty()))
}

fn value_at(points: &[(f64, f64)], time: f64) -> f64 {
    let after = points.partition_point(|point| point.0 < time).clamp(1, points.len() - 1);
    let ((t0, v0), (t1, v1)) = (points[after - 1], points[after]);
    v0 + (v1 - v0) * ((time - t0) / (t1 - t0)).clamp(0.0, 1.0)
}

/// The furthest that a point of `reference` from time `from` on lies from the curve `points`, as a share of the
/// swing there. A point may be matched a little earlier or later, so that a sharp edge counts by its shift.
fn difference(reference: &[(f64, f64)], points: &[(f64, f64)], from: f64, shift: impl Fn(f64) -> f64) -> f64 {
    let span = || reference.iter().filter(|point| point.0 >= from);
    let range =
        |points: &mut dyn Iterator<Item = f64>| points.fold((f64::MAX, f64::MIN), |(a, b), v| (a.min(v), b.max(v)));
    let ((low, high), (lowest, highest)) = (range(&mut span().map(|p| p.1)), range(&mut reference.iter().map(|p| p.1)));
    let distance = |&(time, volts): &(f64, f64)| {
        let (early, late) = (time - shift(time), time + shift(time));
        let inside =
            points[points.partition_point(|point| point.0 < early)..].iter().take_while(|point| point.0 <= late);
        let (least, most) = range(&mut inside.map(|point| point.1).chain([early, late].map(|at| value_at(points, at))));
        (least - volts).max(volts - most)
    };
    span().map(distance).fold(0.0, f64::max) / (high - low).max(0.01 * (highest - lowest))
}

/// `drift` is the error allowed in the circuit's own frequency, if it has one.
fn default_runs_agree(generate: fn(&mut Scales) -> Generated, drift: f64) {
    let number = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let seeds = number("SEED").map_or(0..number("CIRCUITS").unwrap_or(6), |seed| seed..seed + 1);
    let mut differences = Vec::new();
    for seed in seeds {
        let mut scales = Scales { rng: Rng::with_seed(seed), t: 0.0, r: 0.0 };
        (scales.t, scales.r) = (scales.between(1e-8, 1e-1), scales.between(1e2, 1e5));
        let Generated { cards, period, periods, uic } = generate(&mut scales);
        let (stop, step, uic) = (period * periods, period * scales.between(0.01, 2.0), if uic { "uic" } else { "" });
        let form =
            [format!("{stop}"), format!("0 {stop}"), format!("{step} {stop}"), format!("{step} {stop} 0 {step}")];
        let method = if scales.rng.u32(0..5) == 0 { ".options method=gear\n" } else { "" };
        let default = format!("seed {seed}\n{cards}{method}.tran {} {uic}\n", form[scales.rng.usize(0..4)]);
        let tight = format!("tight\n{cards}.options reltol=1e-6 bypass=0\n.tran 0 {stop} 0 {} {uic}\n", period / 300.0);
        if number("SEED").is_some() {
            println!("{default}\n{tight}");
        }
        let difference = match (simulate(&tight), simulate(&default)) {
            (Ok((reference, false)), Ok((points, false))) => {
                let from =
                    |share: f64| difference(&reference, &points, share * stop, |time| 2e-4 * stop + drift * time);
                from(0.0).max(from(0.7))
            }
            _ => f64::INFINITY,
        };
        differences.push((difference, seed));
    }
    differences.sort_by(|a, b| b.0.total_cmp(&a.0));
    let misses = differences.iter().filter(|(difference, _)| *difference > TOLERANCE).count();
    let summary = format!(
        "{misses} of {} miss; the worst, with their seeds: {:.4?}",
        differences.len(),
        &differences[..differences.len().min(6)]
    );
    println!("{summary}");
    assert_eq!(misses, 0, "{summary}");
}

#[test]
fn comparators() {
    default_runs_agree(comparator, 0.0);
}

#[test]
fn converters() {
    default_runs_agree(converter, 0.0);
}

#[test]
fn rectifiers() {
    default_runs_agree(rectifier, 0.0);
}

#[test]
fn detectors() {
    default_runs_agree(detector, 0.0);
}

#[test]
fn oscillators() {
    default_runs_agree(oscillator, 0.005);
}

#[test]
fn lines() {
    default_runs_agree(line, 0.0);
}
