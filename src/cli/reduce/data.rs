//! Prints the full and the reduced responses as CSV or JSON.

use std::f64::consts::TAU;

use color_eyre::Result;
use nalgebra::DMatrix;
use num_complex::Complex64;
use serde_json::{Value, json};

use super::ReductionReport;
use crate::analysis::Cancel;
use crate::analysis::reduction::{ReductionGoal, SWEEP_POINTS, Stimulus};

/// The number of orders at which the error is listed.
const ORDERS: usize = 20;

/// The transient's port voltages if there is a transient, or else the impedances.
pub(super) fn csv(reduction: &ReductionReport) -> Result<String> {
    let ReductionReport { reducer, check, transient, .. } = reduction;
    let ports = &reducer.network.ports;
    let mut writer = csv::Writer::from_writer(Vec::new());
    let number = |value: f64| format!("{value:e}");
    if let Some((traces, reduced)) = transient {
        let names = ports.iter().flat_map(|port| ["full", "reduced"].map(|side| format!("{side} v({port})")));
        writer.write_record(["time".to_owned()].into_iter().chain(names))?;
        for (step, &time) in traces.seconds.iter().enumerate() {
            let volts = (0..ports.len()).flat_map(|port| [traces.volts[(step, port)], reduced[(step, port)]]);
            writer.write_record([time].into_iter().chain(volts).map(number))?;
        }
    } else {
        let entries = || (0..ports.len()).flat_map(|row| (0..ports.len()).map(move |column| (row, column)));
        let sides = ["full re", "full im", "reduced re", "reduced im"];
        let names = entries().flat_map(|(i, j)| sides.map(|side| format!("{side} z({}:{})", ports[i], ports[j])));
        writer.write_record(["frequency", "error"].map(String::from).into_iter().chain(names))?;
        for ((sample, reduced), &error) in check.samples.iter().zip(&check.reduced).zip(&check.errors) {
            let ohms = entries().flat_map(|at| [sample.response[at], reduced[at]]).flat_map(|z| [z.re, z.im]);
            writer.write_record([sample.hertz, error].into_iter().chain(ohms).map(number))?;
        }
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

pub(super) fn json(reduction: &ReductionReport) -> String {
    let ReductionReport { reducer, goal, model, check, properties, dc_error, transient } = reduction;
    let (network, [full, reduced]) = (&reducer.network, check.sweep_seconds(model));
    let impedances = |response: &DMatrix<Complex64>| -> Vec<Vec<[f64; 2]>> {
        response.row_iter().map(|row| row.iter().take(network.ports.len()).map(|z| [z.re, z.im]).collect()).collect()
    };
    let by_port = |volts: &DMatrix<f64>| -> Vec<Vec<f64>> {
        volts.column_iter().map(|volts| volts.iter().copied().collect()).collect()
    };
    let responses = check.samples.iter().zip(&check.reduced).zip(&check.errors).map(|((sample, reduced), error)| {
        json!({"hertz": sample.hertz, "error": error, "full": impedances(&sample.response), "reduced": impedances(reduced)})
    });
    let by_order = reducer.errors_by_order(model.method, check, ORDERS, &Cancel::default());
    let transient = transient.as_ref().map(|(traces, volts)| {
        let port = if let Stimulus::Pulse(port) = traces.stimulus { Some(&network.ports[port]) } else { None };
        json!({
            "port": port,
            "error": traces.error(volts),
            "seconds": traces.seconds,
            "full": by_port(&traces.volts),
            "reduced": by_port(volts),
        })
    });
    let object = json!({
        "method": model.method.name().to_lowercase(),
        "ports": network.ports,
        "loads": network.load_count(),
        "band": [model.band.low, model.band.high],
        "unknowns": network.full_size(),
        "order": model.order(),
        "points": model.points.iter().map(|s| [s.re / TAU, s.im / TAU]).collect::<Vec<_>>(),
        "error": check.worst().0,
        "dc_error": dc_error,
        "tolerance_met": matches!(goal, ReductionGoal::Tolerance { .. }).then(|| goal.tolerance_error(model, check).is_none()),
        "stable": properties.is_stable(),
        "passive": properties.is_passive(),
        "reciprocal": properties.is_reciprocal(),
        "speed_up": full / reduced,
        "sweep": {"points": SWEEP_POINTS, "full_seconds": full, "reduced_seconds": reduced},
        "error_by_order": by_order.iter().map(|(order, error)| json!({"order": order, "error": error})).collect::<Value>(),
        "responses": responses.collect::<Value>(),
        "transient": transient,
    });
    format!("{object}\n")
}
