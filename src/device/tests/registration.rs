//! Devices that the program has never heard of, added through the registry alone and run from a deck.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use crate::analysis::Simulation;
use crate::device::OperatingQuantity;
use crate::device::table::{ParameterSet, parameters};
use crate::device::{BuildContext, DEVICES, Device, Kernel, KernelInstance, KernelOutput, Pair, Region};
use crate::linalg::real::Real;
use crate::netlist::{
    CardForm, Deck, DeviceType, Diagnostic, NoFiles, Overrides, Probe, Registry, Terminal, card_form,
};
use crate::solve::{InitialGuess, Newton, Outcome, Settings};

/// A square-law transconductor on a letter of its own: `i(drain to source) = size k v(gate, source)^2`.
const SQUARER: Device = Device {
    instance_table: SquarerInstance::table,
    model_table: SquarerModel::table,
    quantities: &[OperatingQuantity { name: "gm", unit: "S", meaning: "transconductance", value: |it| it.slope(0, 0) }],
    ..Device::new(
        CardForm {
            terminals: &[Terminal::DRAIN, Terminal::GATE, Terminal::SOURCE, Terminal::new("case", &["c"])],
            optional_terminals: 1,
            ports: &[(0, 2)],
            model_types: &["square"],
            unlabelled_values: &["size"],
            value_labels: &["size"],
            flags: &["inverted"],
            ..CardForm::new('z', "a squarer", "Zname drain gate source [case] model [size]")
        },
        build,
    )
};

/// The same on an M card with three nodes, chosen by its model's type.
const BY_TYPE: Device = Device { form: CardForm { letter: 'm', model_types: &["ldmos"], ..SQUARER.form }, ..SQUARER };

/// The same on an M card, chosen by the level of an NMOS model.
const BY_LEVEL: Device =
    Device { form: CardForm { letter: 'm', model_types: &["nmos"], levels: &[99], ..SQUARER.form }, ..SQUARER };

parameters! {
    SquarerInstance {
        size, "", Positive, "factor on the current; 1 if omitted";
        inverted = 0.0, "", Choice, "reverses the current";
    }
}

parameters! {
    SquarerModel ignoring ["level"] {
        k | kp = 1e-3, "A/V²", Positive, "current at one volt";
    }
}

#[derive(Clone, Debug)]
struct SquareLaw(f64);

impl Kernel<1, 1, 0> for SquareLaw {
    const STORES_CHARGE: bool = false;

    fn evaluate<D: Real>(&self, [v]: [D; 1], _time: f64) -> KernelOutput<D, 1, 0> {
        KernelOutput { current: [v * v * self.0], charge: [D::constant(0.0)], meyer: [], bypass_scale: 0.0 }
    }

    fn region(&self, _controls: [f64; 1]) -> Region {
        Region::None
    }
}

fn build(context: &mut BuildContext) -> Result<(), Diagnostic> {
    let (card, model) = (context.instance::<SquarerInstance>()?, context.model_card::<SquarerModel>()?);
    let size = card.size.or(context.element.value).unwrap_or(1.0) * context.multiplier();
    let kernel = SquareLaw(if card.inverted == 0.0 { size * model.k } else { -size * model.k });
    let [drain, gate, source] = [0, 1, 2].map(|terminal| context.terminals[terminal]);
    context.kernel(KernelInstance { kernel, controls: [Pair(gate, source)], flows: [Pair(drain, source)], meyer: [] });
    Ok(())
}

fn extended() -> Registry {
    static ALL: LazyLock<Vec<&dyn DeviceType>> =
        LazyLock::new(|| [DEVICES.0, &[&SQUARER, &BY_TYPE, &BY_LEVEL]].concat());
    Registry(&ALL)
}

/// The cards stand in a test circuit that puts 2 V on node `g`, and feeds node `d` from 10 V through 100 Ω.
fn load(cards: &str, values: &[(&str, f64)]) -> Result<Simulation, String> {
    let text = format!("title\nVg g 0 2\nVd s 0 10\nRd s d 100\n{cards}");
    let deck = Deck::from_text(Path::new("test"), text, &NoFiles, extended());
    let values = values.iter().map(|&(name, value)| (name.to_owned(), value)).collect();
    match Simulation::load(Arc::new(deck), Overrides { values, ..Overrides::default() }) {
        (Some(simulation), diagnostics) if diagnostics.is_empty() => Ok(simulation),
        (_, diagnostics) => Err(format!("{diagnostics:?}")),
    }
}

fn operating_point(simulation: &Simulation) -> Vec<f64> {
    let circuit = simulation.circuit();
    let mut newton = Newton::new(Arc::clone(circuit), Settings::of(circuit.options()), &InitialGuess::default());
    assert_eq!(std::iter::repeat_with(|| newton.step()).flatten().next(), Some(Outcome::Converged));
    newton.x().to_vec()
}

#[track_caller]
fn assert_drain_current(cards: &str, values: &[(&str, f64)], amperes: f64) {
    let simulation = load(cards, values).unwrap();
    let volts = operating_point(&simulation)[simulation.circuit().find_unknown("d").unwrap().index()];
    assert!(((10.0 - volts) / 100.0 - amperes).abs() < 1e-9, "{volts} V in {cards}");
}

/// The operating quantities of an element, by name.
fn quantities(cards: &str, element: &str) -> Vec<(&'static str, f64)> {
    let simulation = load(cards, &[]).unwrap();
    let (circuit, netlist) = (simulation.circuit(), simulation.circuit().netlist());
    let id = netlist.find_element(element).unwrap();
    let found = circuit.operating_quantities(id, &operating_point(&simulation));
    found.into_iter().map(|(quantity, value)| (quantity.name, value)).collect()
}

#[test]
fn a_new_device_is_read_built_and_solved() {
    for (card, amperes) in [
        ("Z1 d g 0 sq", 8e-3),
        ("Z1 d g 0 sq 3", 24e-3),
        ("Z1 d g 0 0 sq size=3 m=2", 48e-3),
        ("Z1 d g 0 sq inverted", -8e-3),
    ] {
        assert_drain_current(&format!(".model sq square kp=2m\n{card}"), &[], amperes);
    }
    let cards = ".model sq square\nZ1 d g 0 sq";
    assert_drain_current(cards, &[("z1", 2.0), ("z1:inverted", 1.0), ("z1:k", 5e-3)], -40e-3);
}

#[test]
fn a_new_device_explains_and_reports_itself() {
    assert!(load("Z1 d g", &[]).err().unwrap().contains("the card's form is: Zname drain gate source"));
    assert!(load(".model sq square k=-1\nZ1 d g 0 sq", &[]).err().unwrap().contains("`k` must be positive"));
    assert_eq!((card_form("z1", extended()), card_form("z1", DEVICES)), (Some(SQUARER.form.usage), None));

    let cards = ".model sq square\nZ1 d g 0 sq 3";
    assert_eq!(quantities(cards, "z1"), [("gm", 2.0 * 3e-3 * 2.0)]);
    let simulation = load(cards, &[]).unwrap();
    let netlist = simulation.circuit().netlist();
    let inputs = |text| Probe::parse(text, netlist).unwrap().inputs().to_vec();
    assert_eq!(inputs("ig(z1)"), inputs("i(z1:2)"));
    assert_eq!(inputs("p(z1)"), inputs("v(d) * id(z1)"));

    let element = netlist.element(netlist.find_element("z1").unwrap());
    let values = SQUARER.parameter_values(element, netlist.models.first(), &netlist.options);
    let values = values.instance.iter().chain(&values.model).map(|it| (it.info.name, it.value));
    assert_eq!(values.collect::<Vec<_>>(), [("size", 3.0), ("inverted", 0.0), ("k", 1e-3)]);
}

#[test]
fn devices_of_one_letter_are_chosen_by_model_type_and_level() {
    // At level 1 the current is kp / 2 vgs^2, and the squarer's is twice that.
    assert_drain_current(".model n nmos kp=1m\nM1 d g 0 0 n", &[], 2e-3);
    assert_drain_current(".model n nmos kp=1m level=99\nM1 d g 0 0 n", &[], 4e-3);
    assert_drain_current(".model n ldmos kp=1m\nM1 d g 0 n", &[], 4e-3);
    assert_drain_current(".model n nmos kp=1m\nM1 d g 0 0 n", &[("n:level", 99.0)], 4e-3);
    let refusal = load(".model n nmos level=44\nM1 d g 0 0 n", &[]).err().unwrap();
    assert!(
        refusal.contains("level 44 (EKV)") && refusal.contains("levels: 1, 2, 3, 7, 8, 9, 14, 49, 53, 54, 99"),
        "{refusal}"
    );
}

#[test]
fn operating_quantities_follow_the_closed_forms() {
    let vt = crate::device::physics::thermal_voltage(300.15);
    let ic = 1e-16 * (0.7 / vt).exp();
    // Each FET has 2 V of overdrive, 5 V from drain to source, and a square law whose factor is 1 mA/V².
    let (gm, gds) = (2.0 * 1e-3 * 2.0 * (1.0 + 0.01 * 5.0), 1e-3 * 4.0 * 0.01);
    for (cards, element, wanted) in [
        ("Vb b 0 .7\nD1 b 0 m\n.model m d is=1e-16", "d1", vec![("gd", ic / vt)]),
        (
            "Vb b 0 .7\nQ1 c b 0 m\n.model m npn bf=50 vaf=43",
            "q1",
            // The Early factor is 1 + vcb / vaf = 1.1.
            vec![("gm", 1.1 * ic / vt - ic / 43.0), ("gpi", ic / vt / 50.0), ("go", ic / 43.0)],
        ),
        ("J1 c 0 0 m\n.model m njf beta=1m lambda=.01", "j1", vec![("gm", gm), ("gds", gds)]),
        (
            "M1 c g 0 0 m\n.model m nmos kp=2m lambda=.01 gamma=.4 phi=.64",
            "m1",
            vec![("gm", gm), ("gds", gds), ("gmbs", gm * 0.4 / (2.0 * 0.8))],
        ),
    ] {
        let found = quantities(&format!("Vc c 0 5\nRc c 0 1k\nRg g d 1k\n{cards}"), element);
        for wanted in wanted {
            let found = found.iter().find(|found| found.0 == wanted.0).unwrap();
            assert!((found.1 / wanted.1 - 1.0).abs() < 1e-5, "{found:?}, not {wanted:?}");
        }
    }
}
