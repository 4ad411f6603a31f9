//! Writes a reduced model as a SPICE subcircuit, or as Matrix Market files.
//!
//! Each state is a node with its own resistor and capacitor, fed by controlled sources. In pole-residue form only the
//! two states of a complex pair are joined, so the number of cards is about twice the order times the ports that a
//! state touches. A port is a voltage source that senses its current, in series with a resistor into which the outputs
//! are summed. So it has a DC path, and may be driven by a voltage source.

use std::f64::consts::TAU;
use std::fmt::Write;

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::modal::PoleResidueForm;
use super::model::ProjectedSystem;
use super::{AccuracyCheck, PortNetwork, ReducedModel};

/// The least conductance from a state's node to ground, relative to the other entries of its row. It gives the node a
/// DC path.
const LEAK: f64 = 1e-13;
/// The least resistance of a port's resistor. Some simulators round a smaller one up.
const LEAST_OHMS: f64 = 1e-2;

/// `(G + s diag(C)) x = inputs [i; u]`, `v = outputs x + direct [i; u] + s slope [i; u]`. States are in volts and about
/// as large as what they add to a port's voltage. Each row of `G + s C` is of about unit size in the band.
struct Realisation {
    g: DMatrix<f64>,
    c: Vec<f64>,
    inputs: DMatrix<f64>,
    outputs: DMatrix<f64>,
    direct: DMatrix<f64>,
    slope: DMatrix<f64>,
}

impl Realisation {
    /// Realises each term as `(s - p) z = b u`, `v = Re(c z)`. A complex pair has the real and imaginary parts of `z`
    /// as states, and twice the input. `lowest` is the band's lower end in rad/s.
    fn modal(modal: &PoleResidueForm, lowest: f64) -> Self {
        let states = |pole: Complex64| 1 + usize::from(pole.im != 0.0);
        let size = modal.modes.iter().map(|mode| states(mode.pole)).sum();
        let (ports, columns) = modal.direct.shape();
        let (mut g, mut c) = (DMatrix::zeros(size, size), Vec::new());
        let (mut inputs, mut outputs) = (DMatrix::zeros(size, columns), DMatrix::zeros(ports, size));
        for mode in &modal.modes {
            let (first, count, seconds) = (c.len(), states(mode.pole), mode.pole.norm().max(lowest).recip());
            for (state, turn) in (first..first + count).zip([Complex64::ONE, -Complex64::I]) {
                c.push(seconds);
                for (other, unit) in (first..first + count).zip([Complex64::ONE, Complex64::I]) {
                    g[(state, other)] = -(mode.pole * turn * unit).re * seconds;
                }
                mode.inputs.iter().for_each(|&(at, b)| inputs[(state, at)] = (b * turn).re * seconds * count as f64);
                mode.outputs.iter().for_each(|&(at, gain)| outputs[(at, state)] = (gain * turn.conj()).re);
            }
        }
        Self { g, c, inputs, outputs, direct: modal.direct.clone(), slope: modal.slope.clone() }
    }

    /// Realises the projected matrices themselves, after an orthogonal transformation that makes `C` diagonal. `centre`
    /// is the middle of the band in rad/s.
    fn dense(projection: &ProjectedSystem, centre: f64) -> Self {
        let ProjectedSystem { g, c, inputs, ports } = projection;
        let (left, mut c, right) = if (c - c.transpose()).amax() <= 1e-12 * c.amax() {
            let eigen = c.clone().symmetric_eigen();
            (eigen.eigenvectors.transpose(), eigen.eigenvalues, eigen.eigenvectors)
        } else {
            let svd = c.clone().svd(true, true);
            let (u, v_t) = svd.u.zip(svd.v_t).expect("both were asked for");
            (u.transpose(), svd.singular_values, v_t.transpose())
        };
        let outputs = inputs.columns(0, *ports).transpose() * &right;
        let (mut g, mut inputs, rounding) = (&left * g * right, left * inputs, 1e-14 * c.amax());
        for (state, farads) in c.iter_mut().enumerate() {
            let size = g.row(state).amax().max(centre * farads.abs());
            g.row_mut(state).unscale_mut(size);
            inputs.row_mut(state).unscale_mut(size);
            *farads = if farads.abs() > rounding { *farads / size } else { 0.0 };
        }
        let none = DMatrix::zeros(*ports, inputs.ncols());
        Self { g, c: c.data.into(), inputs, outputs, direct: none.clone(), slope: none }
    }
}

/// The text of a subcircuit, as it grows.
struct SubcircuitText {
    text: String,
    /// The number of cards that [`Self::add`] has written, which numbers the next.
    count: usize,
    /// The prefix of every inner node's name, chosen so that no pin starts with it.
    prefix: String,
    ports: usize,
}

impl SubcircuitText {
    /// Writes one element card, unless its value is zero.
    fn add(&mut self, letter: char, nodes: &str, value: f64) {
        if value != 0.0 {
            self.count += 1;
            _ = writeln!(self.text, "{letter}{} {nodes} {value:e}", self.count);
        }
    }

    fn node(&self, kind: char, index: usize) -> String {
        format!("{}{kind}{}", self.prefix, index + 1)
    }

    /// Currents into `node`, in proportion to the states.
    fn sum_states(&mut self, node: &str, gains: impl Iterator<Item = f64>) {
        for (state, gain) in gains.enumerate() {
            self.add('G', &format!("0 {node} {} 0", self.node('x', state)), gain);
        }
    }

    /// Currents into `node`, in proportion to the port currents and the loads.
    fn sum_inputs(&mut self, node: &str, gains: impl Iterator<Item = f64>) {
        for (input, gain) in gains.enumerate() {
            match input.checked_sub(self.ports) {
                None => self.add('F', &format!("0 {node} Vport{}", input + 1), gain),
                Some(load) => self.add('G', &format!("0 {node} {} 0", self.node('u', load)), gain),
            }
        }
    }
}

/// `.subckt reduced PORT...`, in plain R, C, L, V, F and G cards.
pub fn subcircuit(model: &ReducedModel, network: &PortNetwork, check: &AccuracyCheck) -> String {
    let Realisation { g, c, inputs, outputs, direct, slope } = match &model.modal {
        Some(modal) => Realisation::modal(modal, TAU * model.band.low),
        None => Realisation::dense(&model.projection, model.band.centre()),
    };
    let pins = pin_names(&network.ports);
    let mut prefix = "n".to_owned();
    while pins.iter().any(|pin| pin.starts_with(&prefix)) {
        prefix.push('n');
    }
    let mut cards = SubcircuitText { text: heading(model, network, check), count: 0, prefix, ports: pins.len() };
    let lines: Vec<_> = pins.chunks(8).map(|line| line.join(" ")).collect();
    _ = writeln!(cards.text, ".subckt reduced {}", lines.join("\n+ "));

    let least_ohms = |port| check.reduced.iter().map(|z| z[(port, port)].norm()).fold(f64::INFINITY, f64::min);
    let ohms: Vec<_> = (0..pins.len()).map(|port| power_of_ten_below(least_ohms(port).max(LEAST_OHMS))).collect();
    for (port, (pin, &ohms)) in pins.iter().zip(&ohms).enumerate() {
        let node = cards.node('p', port);
        _ = writeln!(cards.text, "* port {pin}\nVport{} {pin} {node} {:e}", port + 1, network.quiescent[port]);
        cards.add('R', &format!("{node} 0"), ohms);
        let own = |input: usize| f64::from(input == port);
        cards.sum_inputs(&node, direct.row(port).iter().enumerate().map(|(input, gain)| gain / ohms - own(input)));
        cards.sum_states(&node, outputs.row(port).iter().map(|gain| gain / ohms));
        let (coil, henries) = (cards.node('l', port), slope.row(port).amax());
        if henries > 0.0 {
            cards.add('L', &format!("{coil} 0"), henries);
            cards.sum_inputs(&coil, slope.row(port).iter().map(|gain| gain / henries));
            cards.add('G', &format!("0 {node} {coil} 0"), ohms.recip());
        }
    }
    for (index, load) in network.loads.iter().enumerate() {
        let (count, node) = (load.flows.len(), cards.node('u', index));
        _ = writeln!(cards.text, "* the waveform of {count} load(s)\nVload{} {node} 0 {}", index + 1, load.function);
    }
    cards.text.push_str("* states\n");
    let level = power_of_ten_below(ohms.iter().map(|ohms| (ohms.ln() / pins.len() as f64).exp()).product());
    for (state, seconds) in c.into_iter().enumerate() {
        let (node, own) = (cards.node('x', state), g[(state, state)]);
        cards.add('R', &format!("{node} 0"), level / if own.abs() < LEAK { LEAK } else { own });
        cards.add('C', &format!("{node} 0"), seconds / level);
        let others = g
            .row(state)
            .into_iter()
            .enumerate()
            .map(|(at, gain)| if at == state { 0.0 } else { -gain / level })
            .collect::<Vec<_>>();
        cards.sum_states(&node, others.into_iter());
        cards.sum_inputs(&node, inputs.row(state).iter().map(|gain| gain / level));
    }
    cards.text + ".ends reduced\n"
}

/// The power of ten at or below.
fn power_of_ten_below(value: f64) -> f64 {
    10f64.powi((value.log10() + 1e-9).floor() as i32)
}

fn heading(model: &ReducedModel, network: &PortNetwork, check: &AccuracyCheck) -> String {
    let title = network.circuit().netlist().title.trim_start_matches(['*', ' ']).replace(char::is_control, " ");
    let kind = if network.is_linearised { "small-signal model" } else { "model" };
    format!(
        "* {} {kind} of {} unknowns: {title}\n* order: {}\n* largest relative error from {}: {:.1e}\n",
        model.method.name(),
        network.full_size(),
        model.order(),
        model.band,
        check.worst().0
    )
}

/// The ports' names, in characters that every simulator takes.
fn pin_names(ports: &[String]) -> Vec<String> {
    let mut pins = Vec::new();
    for port in ports {
        let mut pin = port.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        while pins.contains(&pin) {
            pin.push('_');
        }
        pins.push(pin);
    }
    pins
}

/// `G`, `C`, `B` and, with loads, `W`, each by its name.
pub fn matrix_market(model: &ReducedModel, network: &PortNetwork) -> Vec<(&'static str, String)> {
    let ProjectedSystem { g, c, inputs, ports } = &model.projection;
    let (b, w) = (inputs.columns(0, *ports).into_owned(), inputs.columns_range(*ports..).into_owned());
    let loads = network.loads.iter().map(|load| format!("% u: {}\n", load.function.replace("\n+", "")));
    let about = format!("% (G + s C) x = B i + W u, v = B' x\n% ports: {}\n", network.ports.join(" "));
    let about = about + &loads.collect::<String>();
    let text = |matrix: &DMatrix<f64>| {
        let (rows, columns) = matrix.shape();
        let entries = || matrix.iter().enumerate().filter(|&(_, &value)| value != 0.0);
        let mut text =
            format!("%%MatrixMarket matrix coordinate real general\n{about}{rows} {columns} {}\n", entries().count());
        entries().for_each(|(at, value)| _ = writeln!(text, "{} {} {value:e}", at % rows + 1, at / rows + 1));
        text
    };
    let named = [("G", g), ("C", c), ("B", &b), ("W", &w)];
    named.into_iter().filter(|(_, matrix)| !matrix.is_empty()).map(|(name, matrix)| (name, text(matrix))).collect()
}
