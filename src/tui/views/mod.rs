//! The workbench's six views. Each is a folder with one type that implements `View`.

mod bode;
mod newton;
mod reduce;
mod sensitivity;
mod solvers;
mod waves;

use super::view::{AnyView, register};

/// In the order of [`ViewId`](super::view::ViewId).
pub fn all() -> Vec<Box<dyn AnyView>> {
    vec![
        register::<newton::NewtonView>(),
        register::<waves::WavesView>(),
        register::<bode::BodeView>(),
        register::<sensitivity::SensitivityView>(),
        register::<reduce::ReduceView>(),
        register::<solvers::SolversView>(),
    ]
}
