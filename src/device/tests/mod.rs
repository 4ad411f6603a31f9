//! Checks that hold for every device, on elements built by hand.

mod bsim;
mod registration;

use super::*;
use crate::linalg::real::Taylor;
use crate::netlist::{Diagnostic, Element, ElementId, Model, ModelId, NodeId, Options, Parameter, Span};

struct CountingAllocator(u32);

impl UnknownAllocator for CountingAllocator {
    fn internal(&mut self, _label: &'static str, _unit: UnknownUnit) -> Unknown {
        self.0 += 1;
        Unknown(self.0)
    }

    fn current(&mut self, _element: ElementId) -> Unknown {
        Unknown(9)
    }
}

fn parameters(text: &str) -> Vec<Parameter> {
    let parameter = |word: &str| {
        let (name, value) = word.split_once('=').unwrap();
        Parameter { name: name.into(), value: value.parse().unwrap(), span: Span::default() }
    };
    text.split_whitespace().map(parameter).collect()
}

#[derive(Clone, Debug)]
struct TestElement {
    element: Element,
    model: Model,
}

impl TestElement {
    /// `model` is its type, then its parameters.
    fn new(letter: char, instance: &str, model: &str) -> Self {
        let is_vdmos = model.starts_with("vdmos");
        let takes = |(_, form): &(_, &crate::netlist::CardForm)| {
            form.letter == letter && form.model_types.contains(&"vdmos") == is_vdmos
        };
        let (device, form) = DEVICES.forms().find(takes).unwrap();
        let nodes = (1..=form.terminals.len() as u32).map(NodeId).collect();
        let mut element = Element { device, kind: form.kind, nodes, value: None, span: Span::default(), detail: None };
        element.detail_mut().parameters = parameters(instance);
        element.detail_mut().model = Some(ModelId(0));
        let (kind, values) = model.split_once(' ').unwrap_or((model, ""));
        let model =
            Model { name: "x".into(), kind: kind.into(), parameters: parameters(values), span: Span::default() };
        Self { element, model }
    }

    fn build(&self) -> Result<Vec<Part>, Diagnostic> {
        let (mut parts, mut warnings) = (Vec::new(), Vec::new());
        build(&mut BuildContext {
            id: ElementId(0),
            name: "x1",
            element: &self.element,
            model: Some(&self.model),
            references: &[],
            terminals: &self.element.nodes.iter().map(|node| Unknown(node.0)).collect::<Vec<_>>(),
            options: &Options { temp: 60.0, ..Options::default() },
            devices: DEVICES,
            unknowns: &mut CountingAllocator(9),
            models: &mut ModelCache::default(),
            parts: &mut parts,
            warnings: &mut warnings,
        })?;
        assert!(warnings.iter().all(|warning| !warning.message.contains("unknown")), "{warnings:?}");
        Ok(parts)
    }

    fn device(&self) -> &'static Device {
        Device::of(&self.element, DEVICES)
    }

    fn kernels(&self) -> Vec<Box<dyn AnyKernel>> {
        let kernel = |part| if let Part::Nonlinear(kernel) = part { Some(kernel) } else { None };
        self.build().unwrap().into_iter().filter_map(kernel).collect()
    }
}

/// Between them, these reach every branch of every device's equations.
fn cards() -> Vec<TestElement> {
    let mos = |model: &str| {
        let shared = "vto=0.7 tox=25e-9 cj=3e-4 mj=0.4 cjsw=2e-10 js=1e-4 rsh=20 cgso=1e-10";
        TestElement::new('m', "l=1.5e-6 w=8e-6 ad=2e-11 as=2e-11 pd=2e-5 ps=2e-5", &format!("{model} {shared}"))
    };
    vec![
        TestElement::new('d', "area=2", "d is=1e-12 n=1.4 rs=1 cjo=2e-12 m=0.4 tt=1e-9 bv=3"),
        TestElement::new('d', "pj=2", "d isr=1e-9 nr=2 ikf=1e-3 ikr=1e-3 bv=3 jsw=1e-13 ns=1.5 jtun=1e-10 cjp=1e-12"),
        TestElement::new('d', "", "d ron=2 roff=1e6 vfwd=0.4 vrev=2 ilimit=0.3 revilimit=0.2"),
        TestElement::new('d', "", "d ron=2 roff=1e6 vfwd=0.4 vrev=2 epsilon=0.3 revepsilon=0.3 cjo=1e-12"),
        TestElement::new('q', "", "npn vaf=40 var=15 ikf=0.01 ikr=0.005 ise=1e-14 isc=1e-14 rb=80 rbm=10 tr=1e-8"),
        TestElement::new('q', "", "pnp ikf=0.01 nkf=0.7 rb=80 rbm=10 irb=1e-4 cje=1e-12 cjc=1e-12 xcjc=0.5 cjs=1e-12"),
        TestElement::new('q', "", "npn tf=1e-9 xtf=2 vtf=3 itf=0.01 ptf=25 vaf=40 iss=1e-15"),
        TestElement::new('q', "", "npn rco=20 vo=5 gamma=1e-9 qco=1e-12"),
        TestElement::new('j', "", "njf beta=1e-3 lambda=0.02 b=0.7 cgs=1e-12 cgd=1e-12 rd=5"),
        TestElement::new(
            'm',
            "",
            "vdmos vto=0.3 lambda=0.02 theta=0.1 mtriode=2 rd=1 rq=1 vq=2 cgdmin=1e-12 cgdmax=9e-12",
        ),
        mos("nmos gamma=0.5 lambda=0.03"),
        mos("nmos level=2 gamma=0.5 lambda=0.3"),
        mos("nmos level=2 nsub=1e15 xj=3e-7 delta=1 uexp=0.1"),
        mos("nmos level=2 nsub=2e16 xj=3e-7 delta=1 uexp=0.1 vmax=6e4 neff=2 nfs=4e11"),
        mos("nmos level=3 nsub=1e15 xj=3e-7 ld=1e-7 kappa=1"),
        mos("nmos level=3 nsub=2e16 xj=3e-7 delta=1 eta=0.05 theta=0.1 vmax=1e5 nfs=4e11"),
        TestElement::new('s', "", "vswitch von=0.8 voff=-1"),
        TestElement::new('s', "", "sw vt=0.2 vh=0.1 roff=1e6"),
    ]
}

/// Seeded points that crowd around conduction, and reach breakdown and strong inversion.
fn points(kernel: &dyn AnyKernel) -> impl Iterator<Item = Vec<f64>> {
    let (mut random, count) = (fastrand::Rng::with_seed(7), kernel.controls().len());
    let is_channel = kernel.meyer().len() == 3;
    let mut draw = move |index: usize| match (random.bool(), is_channel && index < 2) {
        (true, _) => 1.1 * random.f64() - 0.25,
        (false, true) => 8.0 * random.f64() - 3.0,
        (false, false) => -3.4 * random.f64(),
    };
    (0..300).map(move |_| (0..count).map(&mut draw).collect())
}

fn moved(at: &[f64], control: usize, by: f64) -> Vec<f64> {
    at.iter().enumerate().map(|(index, &v)| if index == control { v + by } else { v }).collect()
}

/// `slope` against the central difference of two values that lie `2 STEP` apart.
#[track_caller]
fn assert_slope(slope: f64, below: f64, above: f64, context: &dyn std::fmt::Debug) {
    let difference = (above - below) / (2.0 * STEP);
    let allowed = 1e-5 * slope.abs() + 1e-12 * above.abs() / STEP + 1e-30;
    assert!((difference - slope).abs() <= allowed, "{slope} against {difference} in {context:?}");
}

const STEP: f64 = 1e-6;

#[test]
fn jacobians_equal_finite_differences() {
    for kernel in cards().iter().flat_map(TestElement::kernels) {
        for at in points(&*kernel) {
            let here = kernel.linearise(&at, 0.0);
            for control in 0..at.len() {
                let [below, above] = [-STEP, STEP].map(|by| kernel.linearise(&moved(&at, control, by), 0.0));
                for flow in 0..kernel.flows().len() {
                    let context = (&at, control, flow, &kernel);
                    assert_slope(here.conductance[flow][control], below.current[flow], above.current[flow], &context);
                    assert_slope(here.capacitance[flow][control], below.charge[flow], above.charge[flow], &context);
                }
            }
        }
    }
}

#[test]
fn higher_derivatives_equal_finite_differences() {
    for kernel in cards().iter().flat_map(TestElement::kernels) {
        for at in points(&*kernel).take(60) {
            let expand = |by: f64| {
                let along = |(index, &v): (usize, &f64)| {
                    let rate = [1.0, 0.6, -0.3][index];
                    Taylor::new(v + by * rate, rate, 0.0, 0.0)
                };
                let (currents, charges) = kernel.expand(&at.iter().enumerate().map(along).collect::<Vec<_>>());
                [currents, charges].concat()
            };
            for ((here, below), above) in expand(0.0).iter().zip(expand(-STEP)).zip(expand(STEP)) {
                assert_slope(here.v2, below.v1, above.v1, &(&at, &kernel));
                // A third derivative can be small beside the rounding of the lower ones.
                let floor = 1e-3 * (here.re.abs() + here.v1.abs());
                assert_slope(here.v3, below.v2 + floor, above.v2 + floor, &(&at, &kernel));
            }
        }
    }
}

#[test]
fn the_points_visit_every_region() {
    let mut seen = std::collections::HashSet::new();
    for kernel in cards().iter().flat_map(TestElement::kernels) {
        seen.extend(points(&*kernel).map(|at| kernel.region(&at).name()));
    }
    for region in ["off", "on", "breakdown", "subthreshold", "linear", "saturation", "active", "reverse"] {
        assert!(seen.contains(region), "{region}");
    }
}

#[test]
fn meyer_capacitances_share_the_oxide() {
    let channel = &TestElement::new('m', "l=1e-6 w=1e-6", "nmos vto=1 tox=1e-8").kernels()[0];
    let oxide = physics::OXIDE_PERMITTIVITY / 1e-8 * 1e-12;
    for (at, shares) in [
        ([-2.0, 1.0, 0.0], [0.0, 0.0, 1.0]),
        ([3.0, 0.0, 0.0], [0.5, 0.5, 0.0]),
        ([3.0, 4.0, 0.0], [2.0 / 3.0, 0.0, 0.0]),
        ([-1.0, -4.0, -4.0], [0.0, 2.0 / 3.0, 0.0]),
    ] {
        for (farads, share) in channel.linearise(&at, 0.0).meyer.iter().zip(shares) {
            assert!((farads / oxide - share).abs() < 1e-12, "{at:?}");
        }
    }
}

/// Sensitivities rely on this: they append one parameter to its card with a slightly different value.
#[test]
fn restating_a_value_in_effect_changes_nothing_and_moving_it_keeps_the_parts() {
    let describe = |card: &TestElement| -> Vec<f64> {
        let numbers = |part| match part {
            Part::Static(term) | Part::Dynamic(term) => vec![term.gain],
            Part::Nonlinear(kernel) => {
                let here = kernel.linearise(&[0.9, 0.5, -0.4][..kernel.controls().len()], 0.0);
                [here.current, here.charge, here.meyer].concat()
            }
            _ => vec![0.0],
        };
        card.build().unwrap().into_iter().flat_map(numbers).collect()
    };
    for card in cards() {
        let (original, values) =
            (describe(&card), card.device().parameter_values(&card.element, Some(&card.model), &Options::default()));
        let tagged =
            values.instance.iter().map(|value| (true, value)).chain(values.model.iter().map(|value| (false, value)));
        for (on_element, value) in tagged.filter(|(_, value)| value.can_vary()) {
            let restated = |factor: f64| {
                let mut card = card.clone();
                let list =
                    if on_element { &mut card.element.detail_mut().parameters } else { &mut card.model.parameters };
                list.extend(parameters(&format!("{}={:e}", value.info.name, value.value * factor)));
                describe(&card)
            };
            assert_eq!(restated(1.0), original, "{} of {card:?}", value.info.name);
            for factor in [1.0 - 1e-6, 1.0 + 1e-6] {
                assert_eq!(restated(factor).len(), original.len(), "{} of {card:?}", value.info.name);
            }
        }
    }
}

#[test]
fn no_parameter_value_yields_nan() {
    for card in cards() {
        for info in (card.device().model_table)().entries {
            for value in [0.0, 1.0, -1.0] {
                let mut card = card.clone();
                card.model.parameters.extend(parameters(&format!("{}={value}", info.name)));
                for part in card.build().unwrap_or_default() {
                    let numbers = match part {
                        Part::Static(term) | Part::Dynamic(term) => vec![term.gain],
                        Part::Nonlinear(kernel) => {
                            let linearised = points(&*kernel).take(8).map(|at| kernel.linearise(&at, 0.0));
                            linearised.flat_map(|here| [here.conductance, here.capacitance].concat().concat()).collect()
                        }
                        _ => Vec::new(),
                    };
                    assert!(!numbers.iter().any(|number| number.is_nan()), "{}={value} in {card:?}", info.name);
                }
            }
        }
    }
}

#[test]
fn a_name_means_one_thing_in_each_table() {
    for &entry in DEVICES.0 {
        let device: &Device = (entry as &dyn std::any::Any).downcast_ref().unwrap();
        for table in [(device.instance_table)(), (device.model_table)()] {
            for info in table.entries {
                info.names().for_each(|name| assert_eq!(table.find(name), Some(info), "{name}"));
            }
        }
    }
}

#[test]
fn noise_follows_the_bias() {
    let (kt, charge) = (physics::BOLTZMANN * 333.15, physics::CHARGE);
    let oxide = physics::OXIDE_PERMITTIVITY / 2e-8;
    // Each with its white density for one ampere, and its flicker density for one square ampere.
    for (card, at, white, flicker) in [
        (TestElement::new('d', "", "d kf=1e-16 af=2"), &[0.6][..], 2.0 * charge, 1e-16),
        (TestElement::new('q', "", "npn bf=50 kf=1e-16 af=2"), &[0.7, 0.0], 2.04 * charge, 1e-16 / 2500.0),
        // A square law has gm = 2 id / overdrive, and both overdrives are 1 V.
        (TestElement::new('j', "", "njf kf=1e-16 af=2"), &[-1.0, -5.0], 16.0 / 3.0 * kt, 1e-16),
        (
            TestElement::new('m', "l=1e-6 w=2e-6", "nmos tox=2e-8 tnom=60 kf=1e-30 af=2"),
            &[1.0, 3.0, 0.0],
            16.0 / 3.0 * kt,
            1e-30 / (2e-12 * oxide * oxide),
        ),
    ] {
        let kernel = &card.kernels()[0];
        let (current, sources) = (kernel.linearise(at, 0.0).current[0], kernel.noise(at));
        let total = |part: fn(&NoiseSource) -> f64| sources.iter().map(part).sum::<f64>();
        assert!((total(|source| source.white) / (white * current) - 1.0).abs() < 1e-6, "{card:?}");
        assert!((total(|source| source.flicker) / (flicker * current * current) - 1.0).abs() < 1e-6, "{card:?}");
    }
}
