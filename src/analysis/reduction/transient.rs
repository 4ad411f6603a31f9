//! Compares the whole network with its reduced model in the time domain.
//!
//! Both start from the quiescent point and take the same fixed steps `h` of Gear 2, so their difference is the model's
//! error alone:
//!
//! ```text
//! (G + 3C / 2h) x[k] = [B W] u[k] + C (4 x[k-1] - x[k-2]) / 2h
//! ```

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::network::NetworkMatrices;
use super::{FrequencyBand, PortNetwork, ReducedModel};
use crate::analysis::{Cancel, RunError};
use crate::device::TransientTiming;
use crate::linalg::Lu;
use crate::netlist::{Analysis, Diagnostic, TransientSpec};

/// The height of the test pulse.
const AMPERES: f64 = 1e-3;
/// The fewest and the most time steps.
const STEPS: [f64; 2] = [500.0, 5000.0];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stimulus {
    /// A pulse of 1 mA into this port, with edges no sharper than the band allows.
    Pulse(usize),
    /// The deck's own loads.
    Loads,
}

/// The whole network's response to a stimulus.
#[derive(Clone)]
pub struct PortWaveforms {
    pub stimulus: Stimulus,
    /// The time points, evenly spaced from zero.
    pub seconds: Vec<f64>,
    /// The port voltages, with a row for each time and a column for each port.
    pub volts: DMatrix<f64>,
    /// A column of inputs for each time.
    inputs: DMatrix<f64>,
}

/// The response of the whole network, over the deck's `.tran` if it has one.
pub fn simulate(
    network: &PortNetwork,
    band: FrequencyBand,
    stimulus: Stimulus,
    cancel: &Cancel,
) -> Result<PortWaveforms, RunError> {
    let cards = &network.circuit().netlist().commands.analyses;
    let spec = cards.iter().find_map(|card| if let Analysis::Transient(it) = card.analysis { Some(it) } else { None });
    let stop = spec.map_or(5.0 * TAU / band.centre(), |spec| spec.stop);
    let timing = spec.as_ref().map_or(
        TransientTiming { step: TransientSpec::default_step(stop), stop, is_step_given: false },
        TransientTiming::of,
    );
    let steps = (stop / timing.step).clamp(STEPS[0], STEPS[1]).round();
    let seconds: Vec<_> = (0..=steps as usize).map(|step| stop * step as f64 / steps).collect();

    let rise = band.high.recip().max(10.0 * seconds[1]);
    let edge = |time: f64| 0.5 - 0.5 * (PI * (time / rise).clamp(0.0, 1.0)).cos();
    let loads: Vec<_> = network.loads.iter().map(|load| load.waveform(timing)).collect();
    let inputs = DMatrix::from_fn(network.inputs.len(), seconds.len(), |input, step| match (stimulus, seconds[step]) {
        (Stimulus::Pulse(port), time) if port == input => {
            AMPERES * (edge(time - 0.05 * stop) - edge(time - 0.5 * stop))
        }
        (Stimulus::Loads, time) if input >= network.ports.len() => loads[input - network.ports.len()](time),
        _ => 0.0,
    });

    let (rate, NetworkMatrices { g, c }) = (seconds[1].recip(), &network.matrices);
    let mut lu = Lu::new(Arc::clone(&network.pattern));
    let values: Vec<_> = g.iter().zip(c).map(|(g, c)| g + 1.5 * rate * c).collect();
    lu.factor(&values).map_err(|singular| network.singular(1.5 * rate, &singular))?;
    let mut traces = PortWaveforms { stimulus, seconds, volts: DMatrix::zeros(0, 0), inputs };
    traces.volts = traces.integrate(network, network.size(), |past, inputs, volts| {
        let mut x = DVector::zeros(past.len());
        network.pattern.multiply_add(c, past.as_slice(), x.as_mut_slice());
        for (column, input) in network.inputs.iter().zip(inputs) {
            column.iter().for_each(|&(at, value)| x[at] += value * input);
        }
        lu.solve(x.as_mut_slice());
        for (volts, column) in volts.iter_mut().zip(&network.inputs) {
            *volts = column.iter().map(|&(at, value)| value * x[at]).sum();
        }
        if cancel.is_raised() { Err(RunError::Cancelled) } else { Ok(x) }
    })?;
    Ok(traces)
}

impl PortWaveforms {
    /// The model's voltages under the same inputs.
    pub fn of_model(&self, model: &ReducedModel, network: &PortNetwork) -> Result<DMatrix<f64>, RunError> {
        let projection = &model.projection;
        let lu = (&projection.g + &projection.c * (1.5 / self.seconds[1])).lu();
        self.integrate(network, model.order(), |past, inputs, volts| {
            let right = &projection.c * past + &projection.inputs * DVector::from_column_slice(inputs);
            let x = lu.solve(&right).ok_or_else(|| Diagnostic::error("the reduced model is singular at this step"))?;
            volts.copy_from_slice(projection.inputs.columns(0, volts.len()).tr_mul(&x).as_slice());
            Ok(x)
        })
    }

    /// The largest difference from these voltages, as a share of their largest swing.
    pub fn error(&self, reduced: &DMatrix<f64>) -> f64 {
        let swings = self.volts.column_iter().map(|volts| volts.max() - volts.min());
        (reduced - &self.volts).amax() / swings.fold(f64::MIN_POSITIVE, f64::max)
    }

    /// `advance` takes `(4 x[k-1] - x[k-2]) / 2h` and the inputs, fills in the port voltages, and gives `x[k]`.
    fn integrate(
        &self,
        network: &PortNetwork,
        size: usize,
        mut advance: impl FnMut(&DVector<f64>, &[f64], &mut [f64]) -> Result<DVector<f64>, RunError>,
    ) -> Result<DMatrix<f64>, RunError> {
        let (ports, rate) = (network.ports.len(), self.seconds[1].recip());
        let (mut last, mut before) = (DVector::zeros(size), DVector::zeros(size));
        let mut volts = vec![0.0; ports * self.seconds.len()];
        for (inputs, volts) in self.inputs.as_slice().chunks(self.inputs.nrows()).zip(volts.chunks_mut(ports)) {
            let next = advance(&(&last * (2.0 * rate) - before * (0.5 * rate)), inputs, volts)?;
            before = std::mem::replace(&mut last, next);
        }
        Ok(DMatrix::from_fn(self.seconds.len(), ports, |step, port| {
            volts[step * ports + port] + network.quiescent[port]
        }))
    }
}
