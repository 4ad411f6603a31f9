//! Sparse Cholesky factorisation of a symmetric positive definite matrix: `P A P' = L L'`, with `P` a fill-reducing
//! permutation.
//!
//! The factorisation is faer's supernodal one. A supernode is a run of columns of `L` that have the same pattern below
//! the diagonal, stored as one dense block. The forward and back substitutions are written here, for one right-hand
//! side, since a transient solves far more often than it factors.
//!
//! faer picks its dense kernels by processor, so the last digits of `L` depend on the instruction set.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams};
use faer::{Par, Side};

use super::graph::{as_columns, inverse_order, minimum_degree};
use super::matrix::{SparseMatrix, add_scaled, dot, not_positive_definite};
use super::{LinearError, Pattern, dissection};

/// `(columns, fraction)`: supernodes are merged into one of up to so many columns if at most that fraction of it is
/// explicit zeros. This is tighter than usual, since every zero slows every solve.
const RELAXATION: &[(usize, f64)] = &[(4, 0.3), (16, 0.15), (usize::MAX, 0.03)];

/// The symbolic phase: the ordering and the pattern of `L`, for every matrix with one pattern.
#[derive(Debug)]
pub struct CholeskyAnalysis {
    pub pattern: Arc<Pattern>,
    /// `P`: the unknown that each column of `L` stands for.
    order: Vec<u32>,
    symbolic: SymbolicCholesky<u32>,
}

impl CholeskyAnalysis {
    pub fn new(pattern: Arc<Pattern>) -> Result<Self, LinearError> {
        let order = dissection::order(&pattern).unwrap_or_else(|| minimum_degree(&pattern));
        let inverse = inverse_order(&order, order.len());
        let parameters = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
            supernodal_params: SymbolicSupernodalParams { relax: Some(RELAXATION) },
            ..Default::default()
        };
        let ordering = SymmetricOrdering::Custom(PermRef::new_checked(&order, &inverse, order.len()));
        let symbolic = factorize_symbolic_cholesky(as_columns(&pattern), Side::Upper, ordering, parameters)
            .map_err(|_| LinearError::not_applicable("the factor would not fit in memory"))?;
        let order = symbolic.perm().map_or(order, |permutation| permutation.arrays().0.to_vec());
        Ok(Self { pattern, order, symbolic })
    }
}

#[derive(Debug)]
pub struct Cholesky {
    analysis: Arc<CholeskyAnalysis>,
    /// `L`, with each supernode a dense block stored by columns. The diagonal entries are held as reciprocals.
    factor: Vec<f64>,
}

impl Cholesky {
    pub fn new(analysis: Arc<CholeskyAnalysis>, matrix: &SparseMatrix) -> Result<Self, LinearError> {
        let symbolic = &analysis.symbolic;
        let mut factor = vec![0.0; symbolic.len_val()];
        let mut scratch = MemBuffer::new(symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()));
        let (view, stack) =
            (SparseColMatRef::new(as_columns(&matrix.pattern), &matrix.values), MemStack::new(&mut scratch));
        symbolic
            .factorize_numeric_llt(
                &mut factor,
                view,
                Side::Upper,
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .map_err(|_| not_positive_definite())?;
        match symbolic.raw() {
            SymbolicCholeskyRaw::Supernodal(layout) => {
                for index in 0..layout.n_supernodes() {
                    let node = supernode(layout, index);
                    let diagonal = factor[node.offset..].iter_mut().step_by(node.height() + 1).take(node.width);
                    diagonal.for_each(|value| *value = 1.0 / *value);
                }
            }
            SymbolicCholeskyRaw::Simplicial(_) => return Err(LinearError::not_applicable("the matrix is empty")),
        }
        Ok(Self { analysis, factor })
    }

    pub fn entry_count(&self) -> usize {
        self.factor.len()
    }

    /// Replaces `rhs` with the solution. `work` is scratch space.
    pub fn solve(&self, rhs: &mut [f64], work: &mut Vec<f64>) {
        let SymbolicCholeskyRaw::Supernodal(layout) = self.analysis.symbolic.raw() else { return };
        work.resize(2 * rhs.len(), 0.0);
        let (x, below) = work.split_at_mut(rhs.len());
        x.iter_mut().zip(&self.analysis.order).for_each(|(x, &from)| *x = rhs[from as usize]);
        substitute(layout, &self.factor, x, below);
        x.iter().zip(&self.analysis.order).for_each(|(&x, &to)| rhs[to as usize] = x);
    }
}

struct Supernode<'a> {
    /// Its first column.
    first: usize,
    /// Its number of columns.
    width: usize,
    /// The rows below its diagonal block.
    rows: &'a [u32],
    /// Where its block starts in the factor.
    offset: usize,
}

impl Supernode<'_> {
    #[inline(always)]
    fn height(&self) -> usize {
        self.width + self.rows.len()
    }

    /// A column from its diagonal entry down.
    #[inline(always)]
    fn column<'a>(&self, factor: &'a [f64], column: usize) -> &'a [f64] {
        &factor[self.offset + column * self.height()..][column..self.height()]
    }
}

#[inline(always)]
fn supernode(layout: &SymbolicSupernodalCholesky<u32>, index: usize) -> Supernode<'_> {
    let first = layout.supernode_begin()[index] as usize;
    let rows = &layout.row_idx()[layout.col_ptr_for_row_idx()[index] as usize..];
    Supernode {
        first,
        width: layout.supernode_end()[index] as usize - first,
        rows: &rows[..layout.nnz_per_super()[index] as usize],
        offset: layout.col_ptr_for_val()[index] as usize,
    }
}

/// Solves `L L' x = b` in place, with AVX2 if the processor has it. `dense` is scratch space.
fn substitute(layout: &SymbolicSupernodalCholesky<u32>, factor: &[f64], x: &mut [f64], dense: &mut [f64]) {
    #[cfg(target_arch = "x86_64")]
    if std::arch::is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn with_avx2(layout: &SymbolicSupernodalCholesky<u32>, factor: &[f64], x: &mut [f64], dense: &mut [f64]) {
            forward_and_back(layout, factor, x, dense);
        }
        // SAFETY: the processor has AVX2.
        return unsafe { with_avx2(layout, factor, x, dense) };
    }
    forward_and_back(layout, factor, x, dense);
}

/// Supernodes up to this wide have unrolled loops that index `x` directly. Wider ones first gather their rows of `x`
/// into a dense vector.
const NARROW: usize = 4;

#[inline(always)]
fn forward_and_back(layout: &SymbolicSupernodalCholesky<u32>, factor: &[f64], x: &mut [f64], dense: &mut [f64]) {
    for index in 0..layout.n_supernodes() {
        let node = supernode(layout, index);
        match node.width {
            1 => forward_narrow::<1>(&node, factor, x),
            2 => forward_narrow::<2>(&node, factor, x),
            3 => forward_narrow::<3>(&node, factor, x),
            NARROW => forward_narrow::<NARROW>(&node, factor, x),
            width => {
                let (own, below) = (&mut x[node.first..][..width], &mut dense[..node.rows.len()]);
                below.fill(0.0);
                for index in 0..width {
                    let (triangle, rest) = node.column(factor, index).split_at(width - index);
                    own[index] *= triangle[0];
                    let value = own[index];
                    add_scaled(&mut own[index + 1..], -value, &triangle[1..]);
                    add_scaled(below, value, rest);
                }
                node.rows.iter().zip(below).for_each(|(&row, value)| x[row as usize] -= *value);
            }
        }
    }
    for index in (0..layout.n_supernodes()).rev() {
        let node = supernode(layout, index);
        match node.width {
            1 => back_narrow::<1>(&node, factor, x),
            2 => back_narrow::<2>(&node, factor, x),
            3 => back_narrow::<3>(&node, factor, x),
            NARROW => back_narrow::<NARROW>(&node, factor, x),
            width => {
                let below = &mut dense[..node.rows.len()];
                node.rows.iter().zip(&mut *below).for_each(|(&row, value)| *value = x[row as usize]);
                let own = &mut x[node.first..][..width];
                for index in (0..width).rev() {
                    let (triangle, rest) = node.column(factor, index).split_at(width - index);
                    own[index] = (own[index] - dot(rest, below) - dot(&triangle[1..], &own[index + 1..])) * triangle[0];
                }
            }
        }
    }
}

// These are plain loops, since array helpers with closures are not reliably inlined into the AVX2 copy.
#[inline(always)]
fn narrow_columns<'a, const W: usize>(node: &Supernode, factor: &'a [f64]) -> [&'a [f64]; W] {
    let height = W + node.rows.len();
    let mut columns = [&[][..]; W];
    for (index, column) in columns.iter_mut().enumerate() {
        *column = &factor[node.offset + index * height..][..height];
    }
    columns
}

#[inline(always)]
fn forward_narrow<const W: usize>(node: &Supernode, factor: &[f64], x: &mut [f64]) {
    let columns = narrow_columns::<W>(node, factor);
    let mut own = [0.0; W];
    own.copy_from_slice(&x[node.first..][..W]);
    for at in 0..W {
        own[at] *= columns[at][at];
        for row in at + 1..W {
            own[row] -= columns[at][row] * own[at];
        }
    }
    x[node.first..][..W].copy_from_slice(&own);
    for (index, &row) in node.rows.iter().enumerate() {
        let mut sum = columns[0][W + index] * own[0];
        for at in 1..W {
            sum += columns[at][W + index] * own[at];
        }
        x[row as usize] -= sum;
    }
}

#[inline(always)]
fn back_narrow<const W: usize>(node: &Supernode, factor: &[f64], x: &mut [f64]) {
    let columns = narrow_columns::<W>(node, factor);
    let mut own = [0.0; W];
    own.copy_from_slice(&x[node.first..][..W]);
    for index in (0..node.rows.len()).rev() {
        let known = x[node.rows[index] as usize];
        for at in 0..W {
            own[at] -= columns[at][W + index] * known;
        }
    }
    for at in (0..W).rev() {
        for row in at + 1..W {
            own[at] -= columns[at][row] * own[row];
        }
        own[at] *= columns[at][at];
    }
    x[node.first..][..W].copy_from_slice(&own);
}
