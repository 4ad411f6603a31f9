//! A reduced model: the projected matrices, and the forms in which its response is evaluated.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::modal::{EigenDecomposition, PoleResidueForm};
use super::shifted::ShiftedForm;
use super::{FrequencyBand, ReductionMethod};
use crate::linalg::DisjointSets;

/// The pole-residue form is verified against the Hessenberg form at this many frequencies.
const TRIALS: usize = 5;

/// The dense matrices of the reduced system `(G + s C) x = [B W] [i; u]`, `v = B' x`.
#[derive(Clone)]
pub(super) struct ProjectedSystem {
    pub g: DMatrix<f64>,
    pub c: DMatrix<f64>,
    /// `[B W]`
    pub inputs: DMatrix<f64>,
    /// The number of columns of `B`.
    pub ports: usize,
}

impl ProjectedSystem {
    /// The congruence transform `V' G V`, `V' C V`, `V' [B W]`.
    pub fn transformed(&self, v: &DMatrix<f64>) -> Self {
        let left = v.transpose();
        Self { g: &left * &self.g * v, c: &left * &self.c * v, inputs: left * &self.inputs, ports: self.ports }
    }

    /// With each state scaled so that its row of `G + shift C` is of about unit size.
    pub fn balanced(&self, shift: f64) -> Self {
        let sizes = self.g.abs() + self.c.abs() * shift;
        let scale = DVector::from_fn(sizes.nrows(), |at, _| sizes.row(at).max().max(sizes.column(at).max()).powf(-0.5));
        self.transformed(&DMatrix::from_diagonal(&scale))
    }

    /// Splits the system into subsystems that share no entry of `G` or `C`. Their responses add.
    fn parts(&self) -> Vec<Self> {
        let size = self.g.nrows();
        let mut groups = DisjointSets::default();
        groups.grow(size);
        for (at, _) in self.g.iter().zip(&self.c).enumerate().filter(|&(_, (&g, &c))| g != 0.0 || c != 0.0) {
            groups.join((at % size) as u32, (at / size) as u32);
        }
        let mut members = vec![Vec::new(); size];
        (0..size).for_each(|state| members[groups.find(state as u32) as usize].push(state));
        let part = |states: &Vec<usize>| {
            let [g, c] = [&self.g, &self.c].map(|matrix| matrix.select_rows(states).select_columns(states));
            Self { g, c, inputs: self.inputs.select_rows(states), ports: self.ports }
        };
        members.iter().filter(|states| !states.is_empty()).map(part).collect()
    }
}

pub struct ReducedModel {
    pub method: ReductionMethod,
    pub band: FrequencyBand,
    /// The expansion points, in rad/s.
    pub points: Vec<Complex64>,
    pub(super) projection: ProjectedSystem,
    /// The finite poles of the form that is exported, in rad/s. Conjugates below the real axis may be missing.
    pub(super) poles: Vec<Complex64>,
    /// The pole-residue form. None where poles lie so close together that their residues would cancel.
    pub(super) modal: Option<PoleResidueForm>,
    /// The relative error that the pole-residue form may add to the projection's own.
    pub(super) precision: f64,
    /// Each decoupled subsystem in Hessenberg form, which gives the response when there is no pole-residue form.
    parts: Vec<ShiftedForm>,
}

impl ReducedModel {
    /// None if the projection is singular.
    pub(super) fn new(
        projection: ProjectedSystem,
        method: ReductionMethod,
        band: FrequencyBand,
        precision: f64,
    ) -> Option<Self> {
        let shift = band.centre();
        let parts: Vec<_> =
            projection.parts().iter().map(|part| ShiftedForm::new(part, shift)).collect::<Option<_>>()?;
        let spectra: Vec<_> = parts.iter().map(|part| EigenDecomposition::of(&part.m)).collect::<Option<_>>()?;
        let poles = spectra.iter().flat_map(|spectrum| spectrum.poles(shift, band)).collect();
        let mut model = Self { method, band, points: Vec::new(), projection, poles, modal: None, precision, parts };
        model.modal = model.diagonalised(&spectra);
        if let Some(modal) = &model.modal {
            model.poles = modal.modes.iter().map(|mode| mode.pole.re + Complex64::I * mode.pole.im.abs()).collect();
        }
        Some(model)
    }

    /// The pole-residue form, if it agrees with the Hessenberg form to within `precision`.
    fn diagonalised(&self, spectra: &[EigenDecomposition]) -> Option<PoleResidueForm> {
        let trials: Vec<_> = self.band.sweep(TRIALS).map(|hertz| (hertz, self.response(hertz))).collect();
        let own_impedances = trials.iter().flat_map(|(_, z)| (0..z.nrows()).map(|port| z[(port, port)].norm()));
        let negligible = 1e-4 * self.precision * own_impedances.filter(|&ohms| ohms > 0.0).min_by(f64::total_cmp)?;
        let mut modal = PoleResidueForm::new(self.projection.ports, self.projection.inputs.ncols());
        for (part, spectrum) in self.parts.iter().zip(spectra) {
            modal.add(part, spectrum, self.band, negligible)?;
        }
        let resistances = modal.direct.as_mut_slice().iter_mut().take(self.projection.ports.pow(2));
        resistances.filter(|ohms| ohms.abs() < negligible).for_each(|ohms| *ohms = 0.0);
        let agrees = |(hertz, z): &(f64, DMatrix<Complex64>)| {
            (modal.response(Complex64::new(0.0, TAU * hertz)) - z).norm() <= self.precision * z.norm()
        };
        trials.iter().all(agrees).then_some(modal)
    }

    /// The number of states.
    pub fn order(&self) -> usize {
        self.projection.g.nrows()
    }

    /// `[Z H]`: a row for each port, and a column for each port and then each load.
    pub fn response(&self, hertz: f64) -> DMatrix<Complex64> {
        let s = Complex64::new(0.0, TAU * hertz);
        match &self.modal {
            Some(modal) => modal.response(s),
            None => self.parts.iter().map(|part| part.response(s)).sum(),
        }
    }
}
