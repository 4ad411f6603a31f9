//! The finite roots of `det(G + s C)`, by deflation and the QZ algorithm.
//!
//! Row operations expose the rows in which `C` vanishes. Each is an algebraic constraint, and eliminates one unknown.
//! Repeated until `C` is nonsingular, that removes every infinite root, whatever its multiplicity. The same steps with
//! `G` and `C` exchanged count the roots at zero. QZ finds the rest, on a balanced copy.

use faer::Mat;
use num_complex::Complex64;

use super::blocks::blocks;
use super::qz::eigenvalues;
use super::zero_tracked::ZeroTracked;
use crate::analysis::Cancel;
use crate::analysis::frequency_domain::stamps::{LinearStamp, StampRole};

/// A real part below this fraction of the imaginary part is reported as zero.
const ROUNDING: f64 = 1e-14;
/// The largest relative error that is accepted in the product of the roots.
const LARGEST_ERROR: f64 = 1e-3;

/// A dense matrix, row by row.
type PencilMatrix = Vec<Vec<ZeroTracked>>;

#[derive(Debug)]
pub enum PencilError {
    /// The determinant is zero for every `s`.
    Singular,
    /// QZ failed, or its roots did not pass the check against the determinants.
    Inaccurate,
    Cancelled,
}

/// The matrix pencil `G + s C`.
pub struct Pencil {
    g: PencilMatrix,
    c: PencilMatrix,
}

/// The index of the largest entry, unless all are zero.
fn largest(entries: impl Iterator<Item = ZeroTracked>) -> Option<usize> {
    let sizes = entries.map(|entry| entry.value.abs()).enumerate().filter(|&(_, size)| size > 0.0);
    sizes.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(index, _)| index)
}

/// `row -= factor * other`
fn subtract(row: &mut [ZeroTracked], factor: ZeroTracked, other: &[ZeroTracked]) {
    for (entry, &other) in row.iter_mut().zip(other).filter(|(_, other)| !other.is_zero()) {
        *entry = *entry - factor * other;
    }
}

/// The power of two nearest to `1 / size`. Scaling by a power of two causes no rounding.
fn reciprocal_power_of_two(size: f64) -> f64 {
    if size.is_normal() { (-size.log2().round()).exp2() } else { 1.0 }
}

impl Pencil {
    /// Sums the stamps of `G` and `C`. Ground is left out, so unknown 1 becomes row and column 0.
    pub fn new<'a>(size: usize, stamps: impl Iterator<Item = &'a LinearStamp>) -> Self {
        let zeros = vec![vec![ZeroTracked::default(); size]; size];
        let mut pencil = Self { g: zeros.clone(), c: zeros };
        for stamp in stamps.filter(|stamp| stamp.output.0 != stamp.output.1 && stamp.control.0 != stamp.control.1) {
            let matrix = match stamp.role {
                StampRole::Conductance => &mut pencil.g,
                StampRole::Capacitance => &mut pencil.c,
                _ => continue,
            };
            for ((row, column), sign) in stamp.output.entries(stamp.control).into_iter().zip([1.0, -1.0, -1.0, 1.0]) {
                if row != 0 {
                    let entry = &mut matrix[row as usize - 1][column as usize - 1];
                    *entry = *entry - (-sign * stamp.value).into();
                }
            }
        }
        pencil
    }

    /// The finite roots by rising magnitude, with the upper of each conjugate pair first.
    pub fn roots(self, cancel: &Cancel) -> Result<Vec<Complex64>, PencilError> {
        let (mut roots, mut waiting) = (Vec::new(), vec![(self, 1.0)]);
        while let Some((whole, unit)) = waiting.pop() {
            for mut block in whole.blocks()? {
                let (size, unit) = (block.g.len(), unit * block.balance());
                block.deflate(cancel)?;
                let (finite, mut reversed) = (block.g.len(), Self { g: block.c, c: block.g });
                reversed.deflate(cancel)?;
                let rest = Self { g: reversed.c, c: reversed.g };
                roots.resize(roots.len() + finite - rest.g.len(), Complex64::ZERO);
                // Deflation changes the structure, so what is left is split and balanced again.
                if rest.g.len() < size {
                    waiting.push((rest, unit));
                } else {
                    roots.extend(rest.eigenvalues()?.into_iter().map(|root| root * unit));
                }
            }
        }
        for root in roots.iter_mut().filter(|root| root.re.abs() < ROUNDING * root.im.abs()) {
            root.re = 0.0;
        }
        roots.sort_by(|a, b| a.norm().total_cmp(&b.norm()).then(b.im.total_cmp(&a.im)));
        Ok(roots)
    }

    /// The diagonal blocks of the block-triangular form.
    fn blocks(&self) -> Result<impl Iterator<Item = Self>, PencilError> {
        let size = self.g.len();
        let columns = |i: usize| (0..size).filter(|&j| !(self.g[i][j].is_zero() && self.c[i][j].is_zero())).collect();
        let found = blocks(&(0..size).map(columns).collect::<Vec<_>>()).ok_or(PencilError::Singular)?;
        Ok(found.into_iter().map(|(rows, columns)| {
            let part =
                |matrix: &PencilMatrix| rows.iter().map(|&i| columns.iter().map(|&j| matrix[i][j]).collect()).collect();
            Self { g: part(&self.g), c: part(&self.c) }
        }))
    }

    /// Scales rows, columns and `s` so that the entries are of like size, by normalising the row and column sums in
    /// turn (Sinkhorn-Knopp). Returns the factor that takes the scaled pencil's roots to the original's.
    fn balance(&mut self) -> f64 {
        const ROUNDS: usize = 40;
        let size = self.g.len();
        let entries = |matrix: &PencilMatrix| -> Vec<(usize, usize, f64)> {
            let all = (0..size).flat_map(|i| (0..size).map(move |j| (i, j, matrix[i][j].value.abs())));
            all.filter(|&(_, _, size)| size > 0.0).collect()
        };
        let (g, c) = (entries(&self.g), entries(&self.c));
        let (mut scales, mut unit) = ([vec![1.0; size], vec![1.0; size]], 1.0);
        for round in 0..2 * ROUNDS {
            let sums = |entries: &[(usize, usize, f64)]| {
                let mut sums = vec![0.0; size];
                entries.iter().for_each(|&(i, j, size)| sums[[i, j][round % 2]] += size * scales[0][i] * scales[1][j]);
                sums
            };
            let (g, c) = (sums(&g), sums(&c));
            // The unit of `s` is the geometric mean of the corner frequencies `g / c` of the rows, or of the columns.
            let corners: Vec<f64> = g.iter().zip(&c).map(|(g, c)| (c / g).ln()).filter(|ln| ln.is_finite()).collect();
            if !corners.is_empty() {
                unit = reciprocal_power_of_two((corners.iter().sum::<f64>() / corners.len() as f64).exp());
            }
            (0..size).for_each(|k| scales[round % 2][k] /= g[k] + unit * c[k]);
        }
        for (matrix, entries, unit) in [(&mut self.g, g, 1.0), (&mut self.c, c, unit)] {
            for (i, j, _) in entries {
                matrix[i][j] = matrix[i][j]
                    * (reciprocal_power_of_two(1.0 / scales[0][i])
                        * reciprocal_power_of_two(1.0 / scales[1][j])
                        * unit)
                        .into();
            }
        }
        unit
    }

    /// Removes the infinite roots, by eliminating unknowns until `C` is nonsingular.
    fn deflate(&mut self, cancel: &Cancel) -> Result<(), PencilError> {
        loop {
            let is_constraint = |row: &Vec<ZeroTracked>| row.iter().all(|entry| entry.is_zero());
            while let Some(row) = self.c.iter().rposition(is_constraint) {
                self.eliminate(row)?;
            }
            if cancel.is_raised() {
                return Err(PencilError::Cancelled);
            }
            // Triangulate a copy and take back only its constraint rows. QZ is most accurate on the original rows.
            let mut reduced = Self { g: self.g.clone(), c: self.c.clone() };
            let origins = reduced.triangulate();
            let rank = reduced.c.iter().position(is_constraint).unwrap_or(origins.len());
            if rank == origins.len() {
                return Ok(());
            }
            for ((origin, g), c) in origins.into_iter().zip(reduced.g).zip(reduced.c).skip(rank) {
                (self.g[origin], self.c[origin]) = (g, c);
            }
        }
    }

    /// Brings `C` to row echelon form, with the same row operations on `G`. Returns each row's original index.
    fn triangulate(&mut self) -> Vec<usize> {
        let (mut origins, mut rank): (Vec<usize>, _) = ((0..self.c.len()).collect(), 0);
        for column in 0..self.c.len() {
            let Some(below) = largest(self.c[rank..].iter().map(|row| row[column])) else { continue };
            origins.swap(rank, rank + below);
            self.g.swap(rank, rank + below);
            self.c.swap(rank, rank + below);
            let ((g_above, g_rest), (c_above, c_rest)) = (self.g.split_at_mut(rank + 1), self.c.split_at_mut(rank + 1));
            let reciprocal = c_above[rank][column].reciprocal();
            for (g, c) in g_rest.iter_mut().zip(c_rest).filter(|(_, c)| !c[column].is_zero()) {
                let factor = c[column] * reciprocal;
                subtract(g, factor, &g_above[rank]);
                subtract(c, factor, &c_above[rank]);
                c[column] = ZeroTracked::default();
            }
            rank += 1;
        }
        origins
    }

    /// Solves a constraint row for its unknown of largest coefficient, and substitutes that into the other rows.
    fn eliminate(&mut self, row: usize) -> Result<(), PencilError> {
        self.c.remove(row);
        let mut constraint = self.g.remove(row);
        let column = largest(constraint.iter().copied()).ok_or(PencilError::Singular)?;
        let reciprocal = constraint.swap_remove(column).reciprocal();
        for row in self.g.iter_mut().chain(&mut self.c) {
            let entry = row.swap_remove(column);
            if !entry.is_zero() {
                subtract(row, entry * reciprocal, &constraint);
            }
        }
        Ok(())
    }

    /// The roots by QZ, for nonsingular `G` and `C`. The magnitude of their product must be `|det G / det C|`.
    fn eigenvalues(&self) -> Result<Vec<Complex64>, PencilError> {
        let size = self.g.len();
        let dense = |matrix: &PencilMatrix| Mat::from_fn(size, size, |i, j| matrix[i][j].value);
        let log_determinant = |matrix| -> f64 {
            let lu = dense(matrix).partial_piv_lu();
            (0..size).map(|k| lu.U()[(k, k)].abs().ln()).sum()
        };
        let roots = eigenvalues(-dense(&self.g), dense(&self.c)).ok_or(PencilError::Inaccurate)?;
        let log_product: f64 = roots.iter().map(|root| root.norm().ln()).sum();
        let error = log_product - log_determinant(&self.g) + log_determinant(&self.c);
        if error.abs() < LARGEST_ERROR { Ok(roots) } else { Err(PencilError::Inaccurate) }
    }
}
