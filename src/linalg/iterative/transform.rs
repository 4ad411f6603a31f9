//! The cosine-transform preconditioner: a fast Poisson solver for a uniform grid that approximates the real one.
//!
//! Give line `r` of the grid its mean conductance `a[r]` along the line, its mean conductance `s[r]` to ground, and the
//! mean conductance `c[r]` to the next line. Every block of the matrix is then a multiple of the path Laplacian plus a
//! multiple of the identity, and the discrete cosine transform (DCT-II) along the lines diagonalises them all. On lines
//! of `w` nodes, each mode `k` of the transformed right-hand side `f` leaves a tridiagonal system across the lines:
//!
//! ```text
//! (a[r] (2 - 2 cos(pi k / w)) + s[r] + c[r-1] + c[r]) u[r] - c[r-1] u[r-1] - c[r] u[r+1] = f[r]
//! ```
//!
//! The Thomas algorithm solves these, and the inverse transform (DCT-III) of `u` is the result.

use std::f64::consts::PI;
use std::fmt;
use std::sync::Arc;

use rustdct::{DctPlanner, TransformType2And3};

use super::super::matrix::{SparseMatrix, not_positive_definite};
use super::super::{LinearError, layers};

/// One averaged grid for each connected component of the matrix.
#[derive(Debug)]
pub struct CosineTransform(Vec<AveragedGrid>);

struct AveragedGrid {
    /// The matrix's unknowns, line after line.
    unknowns: Vec<u32>,
    /// `w`, the number of nodes in a line.
    width: usize,
    cosine: Arc<dyn TransformType2And3<f64>>,
    /// `c[r]`, the mean conductance from each line to the next. It is zero for the last.
    across: Vec<f64>,
    /// The reciprocal pivots of the tridiagonal systems, by line and mode.
    reciprocals: Vec<f64>,
}

impl fmt::Debug for AveragedGrid {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} x {} grid", self.across.len(), self.width)
    }
}

impl CosineTransform {
    pub fn new(matrix: &SparseMatrix) -> Result<Self, LinearError> {
        matrix.check_symmetric_positive()?;
        let mut planner = DctPlanner::new();
        let grids = layers::find(&matrix.pattern).into_iter().map(|part| {
            let irregular = || LinearError::not_applicable("the cosine transform needs a full rectangular grid");
            let width = part.grid_width.ok_or_else(irregular)?;
            AveragedGrid::new(matrix, part.vertices, width, planner.plan_dct2(width))
        });
        grids.collect::<Result<_, _>>().map(Self)
    }

    pub fn apply(&self, x: &mut [f64], work: &mut Vec<f64>) {
        self.0.iter().for_each(|grid| grid.apply(x, work));
    }

    pub fn entry_count(&self) -> usize {
        self.0.iter().map(|grid| grid.reciprocals.len() + grid.across.len()).sum()
    }
}

impl AveragedGrid {
    fn new(
        matrix: &SparseMatrix,
        unknowns: Vec<u32>,
        width: usize,
        cosine: Arc<dyn TransformType2And3<f64>>,
    ) -> Result<Self, LinearError> {
        let mean_conductance = |from: &[u32], to: &[u32]| {
            let total: f64 = from.iter().zip(to).map(|(&a, &b)| matrix.at(a as usize, b as usize).abs()).sum();
            total / to.len().max(1) as f64
        };
        let eigenvalues: Vec<f64> = (0..width).map(|k| 2.0 - 2.0 * (PI * k as f64 / width as f64).cos()).collect();
        let lines: Vec<&[u32]> = unknowns.chunks(width).collect();
        let (mut across, mut reciprocals) = (Vec::<f64>::new(), Vec::<f64>::with_capacity(unknowns.len()));
        for (index, line) in lines.iter().enumerate() {
            let along = mean_conductance(line, &line[1..]);
            let entries = line.iter().flat_map(|&unknown| matrix.row(unknown as usize));
            let shunt = entries.map(|(_, value)| value).sum::<f64>().max(0.0) / width as f64;
            let before = across.last().copied().unwrap_or(0.0);
            let after = lines.get(index + 1).map_or(0.0, |next| mean_conductance(line, next));
            for eigenvalue in &eigenvalues {
                let previous = if index == 0 { 0.0 } else { reciprocals[reciprocals.len() - width] };
                let pivot = along * eigenvalue + shunt + after + before * (1.0 - before * previous);
                if !(pivot.is_normal() && pivot > 0.0) {
                    return Err(not_positive_definite());
                }
                reciprocals.push(1.0 / pivot);
            }
            across.push(after);
        }
        Ok(Self { unknowns, width, cosine, across, reciprocals })
    }

    fn apply(&self, x: &mut [f64], work: &mut Vec<f64>) {
        let (count, width) = (self.unknowns.len(), self.width);
        work.resize(count + self.cosine.get_scratch_len(), 0.0);
        let (modes, scratch) = work.split_at_mut(count);
        modes.iter_mut().zip(&self.unknowns).for_each(|(mode, &unknown)| *mode = x[unknown as usize]);
        modes.chunks_mut(width).for_each(|line| self.cosine.process_dct2_with_scratch(line, scratch));

        // Forward elimination and then back substitution, for all modes at once.
        for (line, &across) in self.across[..self.across.len() - 1].iter().enumerate() {
            let (own, next) = modes[line * width..].split_at_mut(width);
            let solved = own.iter().zip(&self.reciprocals[line * width..]);
            next.iter_mut().zip(solved).for_each(|(next, (own, reciprocal))| *next += across * own * reciprocal);
        }
        for (line, &across) in self.across.iter().enumerate().rev() {
            let (own, next) = modes[line * width..].split_at_mut(width);
            own.iter_mut().zip(&*next).for_each(|(own, next)| *own += across * next);
            own.iter_mut().zip(&self.reciprocals[line * width..]).for_each(|(own, reciprocal)| *own *= reciprocal);
        }

        modes.chunks_mut(width).for_each(|line| self.cosine.process_dct3_with_scratch(line, scratch));
        // DCT-III after DCT-II multiplies by half the length.
        let scale = 2.0 / width as f64;
        modes.iter().zip(&self.unknowns).for_each(|(mode, &unknown)| x[unknown as usize] = scale * mode);
    }
}
