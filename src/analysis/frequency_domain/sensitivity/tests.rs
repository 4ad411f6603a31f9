//! Adjoint sensitivities against central differences of whole runs, on seeded random circuits.

use std::path::Path;

use fastrand::Rng;

use super::*;
use crate::analysis::{Cancel, PlotCollector};
use crate::device::DEVICES;
use crate::netlist::{Deck, NoFiles, Overrides};

const STEP: f64 = 1e-4;

fn load(cards: &str, formulation: &str) -> Simulation {
    let options = format!(".options reltol=1e-10 vntol=1e-13 abstol=1e-16 formulation={formulation}");
    let deck = Deck::from_text(Path::new("test.cir"), format!("title\n{cards}\n{options}\n.op"), &NoFiles, DEVICES);
    let (simulation, diagnostics) = Simulation::load(Arc::new(deck), Overrides::default());
    simulation.unwrap_or_else(|| panic!("{diagnostics:?}\n{cards}"))
}

/// The output at DC and at one frequency, from plain solves.
fn rerun(simulation: &Simulation, output: Quantity, hertz: f64) -> [Complex64; 2] {
    let (circuit, mut sink, cancel) = (simulation.circuit(), PlotCollector::default(), Cancel::default());
    let (mut run, output) = (RunContext::new(&mut sink, &cancel, &[]), circuit.locate(output).unwrap());
    let linear = SmallSignal::new(circuit, &mut run).unwrap();
    let mut z = linear.excitation(|source| source.ac);
    linear.factored(hertz).unwrap().solve(&mut z);
    [output.of(run.operating_point(circuit).unwrap().x()).into(), output.of(&z)]
}

/// Compares every DC and AC sensitivity with a central difference. Returns the names of the variables that have a
/// measurable effect on the AC response.
fn check(cards: &str, output: &str, hertz: f64, formulation: &str) -> Vec<String> {
    let cards = format!("{cards}\n.probe {output}");
    let (plain, simulation) = (load(&cards, "mna"), load(&cards, formulation));
    let output = Quantity::parse(output, plain.circuit().netlist()).unwrap();
    let (mut sink, cancel) = (PlotCollector::default(), Cancel::default());
    let mut run = RunContext::new(&mut sink, &cancel, &[]);
    let dc = SensitivityStudy::at_dc(&simulation, output, &mut run).unwrap();
    let ac = SensitivityStudy::over(&simulation, output, &[hertz], VariableScope::Everything, &mut run).unwrap();
    let centre = rerun(&plain, output, hertz);
    // Both sides are changes of the output for a relative change of the variable.
    let agree = |what: &str, adjoint: Complex64, sides: [Complex64; 2], size: Complex64| {
        let difference = (sides[1] - sides[0]) / (2.0 * STEP);
        let allowed = 1e-4 * difference.norm() + 1e-7 * size.norm() + 1e-10;
        assert!((adjoint - difference).norm() < allowed, "{what}: {adjoint:e} against {difference:e} in\n{cards}");
    };

    let (point, mut significant) = (&ac.points[0], Vec::new());
    let sides = [1.0 - STEP, 1.0 + STEP];
    let by_frequency = sides.map(|side| rerun(&plain, output, hertz * side)[1]);
    agree("omega", point.by_omega * TAU * hertz, by_frequency, centre[1]);
    let mut superposed = Complex64::ZERO;
    for (variable, &slope) in ac.variables.iter().zip(&point.derivatives) {
        if let VariableOrigin::Amplitude(_) = variable.origin {
            superposed += slope * variable.value;
            continue;
        }
        let moved = |side| plain.with_overrides(&[(variable.name.clone(), variable.value * side)]).unwrap();
        let runs = sides.map(|side| rerun(&moved(side), output, hertz));
        let at_dc = dc.variables.iter().position(|other| other.name == variable.name);
        let dc_slope = at_dc.map_or(Complex64::ZERO, |index| dc.points[0].derivatives[index]);
        agree(&format!("{} at DC", variable.name), dc_slope * variable.value, runs.map(|run| run[0]), centre[0]);
        agree(&variable.name, slope * variable.value, runs.map(|run| run[1]), centre[1]);
        significant.extend(((slope * variable.value).norm() > 1e-5 * centre[1].norm()).then(|| variable.name.clone()));
    }
    assert!((superposed - centre[1]).norm() <= 1e-9 * centre[1].norm() + 1e-13, "{superposed} in\n{cards}");
    significant
}

/// Within a factor of `spread` of a typical value.
fn around(rng: &mut Rng, typical: f64, spread: f64) -> f64 {
    typical * spread.powf(2.0 * rng.f64() - 1.0)
}

fn linear_circuit(rng: &mut Rng) -> String {
    let nodes = rng.usize(3..8);
    let mut cards = format!(".param unit={}\nV1 1 0 DC 2 AC 1.5 30\nI1 0 {nodes} DC 1m AC 2m\n", around(rng, 1e3, 3.0));
    cards += "Rs 2 sense 1k\nVs sense 0 0\nRa 2 a 1k\nRb a b {2*unit}\nCb a b 50n\nEo b 0 OPAMP 0 a\nRc b 3 20k\n";
    cards += "Rd 1 d 500\nL1 d 2 0.1\nRe 3 e 700\nL2 e 0 0.2\nK1 L1 L2 0.4\n";
    for node in 2..=nodes {
        cards += &format!("Rt{node} {node} {} {{unit*{}}}\n", rng.usize(1..node), around(rng, 1.0, 3.0));
    }
    for k in 0..rng.usize(3..9) {
        let mut pair = || {
            let first = rng.usize(0..=nodes);
            format!("{first} {}", (first + rng.usize(1..=nodes)) % (nodes + 1))
        };
        let (across, control, value) = (pair(), pair(), around(rng, 1.0, 3.0));
        let load = format!("Rx{k} x{k} {} 2k", rng.usize(2..=nodes));
        cards += &match rng.usize(0..7) {
            0 => format!("R{k} {across} {value}k m=2\n"),
            1 => format!("C{k} {across} {}n\n", 100.0 * value),
            2 => format!("G{k} {across} {control} {}u\n", 50.0 * value),
            3 => format!("F{k} {across} Vs {}\n", 0.1 * value),
            4 => format!("E{k} x{k} 0 {control} {}\n{load}\n", 0.2 * value),
            5 => format!("H{k} x{k} 0 Vs {}\n{load}\n", 200.0 * value),
            _ => format!("T{k} {} 0 x{k} 0 z0={value}k td=70u\n{load}\n", rng.usize(2..=nodes)),
        };
    }
    cards
}

#[test]
fn random_linear_circuits_agree_with_differences() {
    for seed in 0..24 {
        let mut rng = Rng::with_seed(seed);
        let (output, formulation) =
            (["v(3)", "i(v1)", "i(rc)"][seed as usize % 3], ["mna", "two-graph"][seed as usize % 2]);
        let significant = check(&linear_circuit(&mut rng), output, around(&mut rng, 1e3, 5.0), formulation);
        assert!(["unit", "k1", "l2"].iter().all(|name| significant.iter().any(|it| it == name)), "{significant:?}");
    }
}

/// Each `~` scales the number before it at random.
fn check_amplifier(template: &str, hertz: f64, wanted: &[&str]) {
    for seed in 0..3 {
        let mut rng = Rng::with_seed(seed);
        let mut vary = |word: &str| match word.strip_suffix('~').map(|it| it.rsplit_once('=').unwrap_or(("", it))) {
            Some((name, typical)) => {
                let value = around(&mut rng, crate::netlist::parse_number(typical).unwrap(), 1.2);
                format!("{name}{}{value:e}", if name.is_empty() { "" } else { "=" })
            }
            None => word.to_owned(),
        };
        let lines: Vec<_> =
            template.lines().map(|line| line.split(' ').map(&mut vary).collect::<Vec<_>>().join(" ")).collect();
        let significant = check(&lines.join("\n"), "v(out)", hertz, ["mna", "two-graph"][seed as usize % 2]);
        assert!(wanted.iter().all(|name| significant.iter().any(|it| it == name)), "{significant:?}");
    }
}

#[test]
fn diode_stages_agree_with_differences() {
    check_amplifier(
        ".param bias=2~\nV1 in 0 DC {bias} AC 1\nR1 in a 1k~\nD1 a out d 2\nD2 0 out d\nR2 out 0 300~\n\
         B1 out 0 I=1m*tanh(v(a)*v(out)/bias)\n.model d D is=1e-14~ n=1.2~ rs=5~ cjo=20p~ tt=10n~",
        1e7,
        &["bias", "v1", "d1:is", "d1:tt", "d1:area", "d2:vj"],
    );
}

#[test]
fn bipolar_amplifiers_agree_with_differences() {
    check_amplifier(
        "Vcc vcc 0 12~\nVin in 0 AC 1\nRs in s 600~\nC1 s b 1u~\nR1 vcc b 47k~\nR2 b 0 10k~\nRc vcc c 4.7k~\n\
         Re e 0 1k~\nCe e 0 10n~\nQ1 c b e n\nQ2 0 c out p\nRl vcc out 2k~\n\
         .model n NPN is=10f~ bf=150~ vaf=60~ ikf=20m~ rb=80~ re=1~ cje=8p~ cjc=4p~ tf=0.4n~ xtf=2~ vtf=4~\n\
         .model p PNP bf=60~ cjc=3p~",
        1e6,
        &["vcc", "r1", "q1:bf", "q1:cjc", "q1:vaf", "q2:is"],
    );
}

#[test]
fn mos_amplifiers_agree_with_differences() {
    for level in ["level=1 lambda=0.03~", "level=2 nsub=1e16~", "level=3 theta=0.05~ kappa=0.3~ nsub=1e16~"] {
        let cards = format!(
            "Vdd vdd 0 5~\nVin in 0 SIN(1.4 1m 1k) AC 1\nRg in g 50k~\nM1 out g s 0 n w=20u~ l=2u~ ad=40p~\nRs s 0 500~\n\
             M2 out out vdd vdd p w=10u~ l=2u~\nM3 out vdd x 0 n w=4u~ l=2u~\nRx x 0 50k~\nCl out 0 0.1p~\n\
             .model n NMOS {level} vto=0.7~ kp=80u~ gamma=0.4~ tox=20n~ cj=3e-4~ cgdo=0.3n~\n\
             .model p PMOS vto=-0.8~ kp=30u~ tox=20n~"
        );
        check_amplifier(&cards, 3e7, &["vin", "m1:w", "m1:vto", "m1:tox", "m2:kp"]);
    }
}
