//! What must hold of BSIM whatever its card says. `tests/bsim.rs` compares its values with ngspice's.

use super::*;

const BSIM4: &str = "level=54 toxe=1.6e-9 toxp=1.3e-9 ndep=1e18 ngate=1e20 k1=0.45 k2=-0.01 k3=2 dvt0=1 lpe0=3e-8 \
                     xj=4e-8 u0=0.03 eta0=0.03 etab=-0.01 lint=1e-8 cgsl=1e-10 cgdl=2e-10 alpha0=1e-6 beta0=8";
const BSIM3: &str = "level=49 tox=4e-9 nch=3e17 k1=0.55 k2=0.01 k3=2 dvt0=1.2 rdsw=150 ua1=0 ub1=0 cgsl=1e-10";

fn element(kind: &str, base: &str, changes: &str) -> TestElement {
    let vth0 = if kind == "nmos" { 0.4 } else { -0.4 };
    let instance = "l=2e-7 w=2e-6 ad=1e-12 as=2e-12 pd=5e-6 ps=6e-6";
    let mut card = TestElement::new('m', instance, &format!("{kind} vth0={vth0} {base} {changes}"));
    card.element.device =
        DEVICES.forms().find(|(_, form)| form.levels.contains(&(card.model.level() as u32))).unwrap().0;
    card
}

fn cards() -> Vec<TestElement> {
    vec![
        element("nmos", BSIM4, "igcmod=1 pigcd=1 igbmod=1 agidl=1e-6 bgidl=8e8 dvtp0=1e-7 dvtp1=0.3 rgatemod=3"),
        element("pmos", BSIM4, "capmod=1 xpart=1 mobmod=1 rdsmod=1 rgatemod=2 rbodymod=1 a1=0.1 a2=0.7 diomod=2 bvs=1"),
        element("nmos", BSIM4, "capmod=0 mobmod=2 lambda=1e-9 vtl=1e5 pdits=0.1 fprout=100 jtss=10 dvt0w=0.5 pvag=1"),
        element("nmos", BSIM4, "mtrlmod=1 cvchargemod=1 gidlmod=1 agidl=1e-6 bgidl=8e8 ud=1e17 dvtp4=2 dvtp5=0.02"),
        element("nmos", BSIM3, "ngate=1e20 pscbe1=1e8 pscbe2=1e-7 a1=-0.1 a2=0.8 dwg=1e-8 prwg=0.2"),
        element("pmos", BSIM3, "capmod=1 xpart=0.5 mobmod=2 version=3.1"),
        element("nmos", BSIM3, "capmod=2 mobmod=3 version=3.2"),
    ]
}

/// Seeded biases from accumulation to strong inversion, with either end as the source.
fn biases(controls: usize) -> impl Iterator<Item = Vec<f64>> {
    let mut random = fastrand::Rng::with_seed(11);
    (0..80).map(move |_| (0..controls).map(|index| 3.0 * random.f64() - if index < 2 { 1.4 } else { 2.4 }).collect())
}

#[test]
fn derivatives_equal_finite_differences() {
    const RATES: [f64; 4] = [1.0, 0.6, -0.3, 0.45];
    for kernel in cards().iter().flat_map(TestElement::kernels) {
        for at in biases(kernel.controls().len()) {
            let here = kernel.linearise(&at, 0.0);
            for control in 0..at.len() {
                let [below, above] = [-STEP, STEP].map(|by| kernel.linearise(&moved(&at, control, by), 0.0));
                for (slopes, below, above) in
                    [(&here.conductance, below.current, above.current), (&here.capacitance, below.charge, above.charge)]
                {
                    // A flow that is the small difference of larger ones has their rounding.
                    let floor = above.iter().map(|flow| flow.abs()).sum::<f64>() * 2.0;
                    for (flow, slopes) in slopes.iter().enumerate() {
                        assert_slope(slopes[control], below[flow] + floor, above[flow] + floor, &(&at, flow, control));
                    }
                }
            }
            let expand = |by: f64| {
                let along = at.iter().zip(RATES).map(|(v, rate)| Taylor::new(v + by * rate, rate, 0.0, 0.0));
                let (currents, charges) = kernel.expand(&along.collect::<Vec<_>>());
                [currents[0], charges[0]]
            };
            for ((here, below), above) in expand(0.0).iter().zip(expand(-STEP)).zip(expand(STEP)) {
                let floor = 1e2 * (here.re.abs() + here.v1.abs() + here.v2.abs()) + 1e-22;
                assert_slope(here.v2, below.v1 + floor, above.v1 + floor, &at);
                assert_slope(here.v3, below.v2 + floor, above.v2 + floor, &at);
            }
        }
    }
}

/// The capacitances, integrated around a loop through every region and both directions of `vds`, return each terminal
/// to its charge. A jump in a charge would leave a remainder, and so would capacitances like Meyer's.
#[test]
fn charge_is_conserved_around_a_loop() {
    const STEPS: usize = 3000;
    let smooth = [element("nmos", BSIM4, ""), element("nmos", BSIM4, "capmod=1 xpart=1"), element("nmos", BSIM3, "")];
    for channel in smooth.iter().map(|card| card.kernels().remove(0)) {
        let bias = |step: f64| {
            let angle = std::f64::consts::TAU * step / STEPS as f64;
            [0.2 + 1.6 * angle.sin(), 1.1 * (2.0 * angle).cos(), -1.2 + 0.1 * angle.cos()]
        };
        let (mut net, mut moved) = ([0.0; 3], [0.0; 3]);
        for step in (0..STEPS).map(|step| step as f64) {
            let (from, to, middle) = (bias(step), bias(step + 1.0), channel.linearise(&bias(step + 0.5), 0.0));
            for (flow, slopes) in middle.capacitance.iter().enumerate() {
                let coulombs: f64 = (0..3).map(|control| slopes[control] * (to[control] - from[control])).sum();
                net[flow] += coulombs;
                moved[flow] += coulombs.abs();
            }
        }
        (0..3).for_each(|flow| assert!(net[flow].abs() < 1e-3 * moved[flow], "{net:?} of {moved:?}"));
    }
}

#[test]
fn exchanging_drain_and_source_mirrors_the_channel() {
    for card in cards() {
        let channel = card.kernels().remove(0);
        for at in biases(3) {
            let [forward, reverse] =
                [&at[..], &[at[0] - at[1], -at[1], at[2] - at[1]]].map(|at| channel.linearise(at, 0.0));
            for (forward, reverse) in [(forward.current, reverse.current), (forward.charge, reverse.charge)] {
                let (into_source, size) =
                    (-forward.iter().sum::<f64>(), forward.iter().map(|it| it.abs()).sum::<f64>());
                for (got, want) in reverse.iter().zip([into_source, forward[1], forward[2]]) {
                    assert!((got - want).abs() <= 1e-9 * size, "{got} against {want} at {at:?}");
                }
            }
        }
    }
}

/// Newton's first iterates can lie far outside any supply.
#[test]
fn the_channel_is_finite_at_any_bias() {
    let volts = [-300.0, -20.0, -1e-9, 0.0, 1e-9, 0.9, 20.0, 300.0];
    for channel in cards().iter().map(|card| card.kernels().remove(0)) {
        for at in volts.iter().flat_map(|&g| volts.iter().flat_map(move |&d| volts.map(|b| [g, d, b]))) {
            let here = channel.linearise(&at, 0.0);
            let numbers = [here.conductance.concat(), here.capacitance.concat(), here.current, here.charge].concat();
            assert!(numbers.iter().all(|number| number.is_finite()), "{at:?} in {channel:?}");
        }
    }
}

#[test]
fn any_value_of_a_parameter_is_refused_or_gives_no_nan() {
    for card in [cards().remove(0), cards().remove(4)] {
        let entries = (card.device().model_table)().entries.iter().filter(|info| !info.meaning.starts_with("term in"));
        for (info, value) in entries.flat_map(|info| [(info, 0.0), (info, -1.0)]) {
            let mut card = card.clone();
            card.model.parameters.extend(parameters(&format!("{}={value}", info.name)));
            for part in card.build().unwrap_or_default() {
                let numbers = match part {
                    Part::Static(term) | Part::Dynamic(term) => vec![term.gain],
                    Part::Nonlinear(kernel) => {
                        let here = kernel.linearise(&[-0.3, 0.8, -0.4, -0.2][..kernel.controls().len()], 0.0);
                        [here.conductance, here.capacitance].concat().concat()
                    }
                    _ => Vec::new(),
                };
                assert!(!numbers.iter().any(|number| number.is_nan()), "{}={value}", info.name);
            }
        }
    }
}

#[test]
fn regions_follow_the_threshold_and_vdsat() {
    let channel = element("nmos", BSIM4, "").kernels().remove(0);
    for (at, region) in [
        ([-0.5, 1.0, 0.0], Region::Off),
        ([0.3, 1.0, 0.0], Region::Subthreshold),
        ([1.0, 0.05, 0.0], Region::Linear),
        ([0.8, 1.0, 0.0], Region::Saturation),
        ([-0.2, -1.0, -1.0], Region::Saturation),
    ] {
        assert_eq!(channel.region(&at), region, "{at:?}");
    }
}
