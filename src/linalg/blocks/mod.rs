//! Direct solvers for a block tridiagonal matrix: the block Thomas algorithm and cyclic reduction. The blocks are the
//! layers that `layers` finds. Eliminating block `e` changes its neighbours `i` and `j` by
//!
//! ```text
//! A[i][j] -= A[i][e] A[e][e]^-1 A[e][j]        b[i] -= A[i][e] A[e][e]^-1 b[e]
//! ```
//!
//! The Thomas algorithm always eliminates the first block that is left, so only the diagonal blocks fill. Cyclic
//! reduction eliminates every second block at once, in parallel, and halves the system at each level.

mod block;

use std::collections::VecDeque;
use std::ops::Range;

use rayon::prelude::*;

use self::block::{DenseBlock, OffDiagonalBlock};
use super::graph::inverse_order;
use super::matrix::{SparseMatrix, add_scaled};
use super::{LinearError, StopCondition, layers};

const MAX_BYTES: usize = 2 << 30;
/// A level with fewer entries than this is not worth sharing among threads.
const MIN_PARALLEL_ENTRIES: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockScheme {
    Thomas,
    CyclicReduction,
}

/// The two off-diagonal blocks between a block `e` and one neighbour.
#[derive(Debug)]
struct BlockLink {
    /// The neighbour's unknowns, as a range of `BlockTridiagonal::order`.
    neighbour: Range<usize>,
    /// `A[e][neighbour]`
    outward: OffDiagonalBlock,
    /// `A[neighbour][e]`
    inward: OffDiagonalBlock,
}

/// A block that is still in the system.
struct PendingBlock {
    /// Its unknowns, as a range of `BlockTridiagonal::order`.
    span: Range<usize>,
    diagonal: DenseBlock,
    /// To the next block that is still in the system.
    next: Option<BlockLink>,
}

/// A block with what its elimination leaves for the solve.
#[derive(Debug)]
struct EliminatedBlock {
    span: Range<usize>,
    /// `A[e][e]`, which `invert` replaces with its inverse.
    pivot: DenseBlock,
    /// To the blocks before and after it.
    links: [Option<BlockLink>; 2],
}

#[derive(Debug)]
pub struct BlockTridiagonal {
    /// The unknowns, block after block.
    order: Vec<u32>,
    /// In the order of elimination.
    eliminated: Vec<EliminatedBlock>,
    /// Ranges of `eliminated`. The blocks in one range are not neighbours, so they can be worked on in parallel.
    levels: Vec<Range<usize>>,
}

impl BlockTridiagonal {
    pub fn new(matrix: &SparseMatrix, scheme: BlockScheme, stop: &StopCondition) -> Result<Self, LinearError> {
        let (mut order, mut spans) = (Vec::new(), Vec::<Range<usize>>::new());
        for part in layers::find(&matrix.pattern) {
            for end in part.ends {
                spans.push(spans.last().map_or(0, |span| span.end)..order.len() + end);
            }
            order.extend(part.vertices);
        }
        check_memory(&spans, scheme)?;

        let mut pending = split_into_blocks(matrix, &order, &spans);
        let mut blocks = Self { order, eliminated: Vec::with_capacity(spans.len()), levels: Vec::new() };
        while !pending.is_empty() {
            // Of the first two blocks, only the first is eliminated: that is one step of the Thomas algorithm.
            let run_length = if scheme == BlockScheme::Thomas { pending.len().min(2) } else { pending.len() };
            let kept = blocks.eliminate_alternate(pending.drain(..run_length), stop)?;
            kept.into_iter().rev().for_each(|block| pending.push_front(block));
        }
        Ok(blocks)
    }

    /// Eliminates the first, third, fifth... of a run of blocks, and returns the others.
    fn eliminate_alternate(
        &mut self,
        mut run: impl Iterator<Item = PendingBlock>,
        stop: &StopCondition,
    ) -> Result<Vec<PendingBlock>, LinearError> {
        let (first, mut kept) = (self.eliminated.len(), Vec::<PendingBlock>::new());
        while let Some(PendingBlock { span, diagonal, next }) = run.next() {
            let previous = kept.last_mut().and_then(|block| {
                let BlockLink { outward, inward, .. } = block.next.take()?;
                Some(BlockLink { neighbour: block.span.clone(), outward: inward, inward: outward })
            });
            self.eliminated.push(EliminatedBlock { span, pivot: diagonal, links: [previous, next] });
            kept.extend(run.next());
        }
        self.levels.push(first..self.eliminated.len());

        let level = &mut self.eliminated[first..];
        let invert = |block: &mut EliminatedBlock| stop.check().and_then(|()| block.invert());
        let changes: Result<Vec<_>, _> = if is_worth_threads(level) {
            level.par_iter_mut().map(invert).collect()
        } else {
            level.iter_mut().map(invert).collect()
        };
        for (index, [[before, forward], [backward, after]]) in changes?.into_iter().enumerate() {
            if let Some(change) = before {
                kept[index - 1].diagonal.add(&change);
            }
            if let Some(change) = after {
                kept[index].diagonal.add(&change);
            }
            if let (Some(forward), Some(backward)) = (forward, backward) {
                let (outward, inward) = (OffDiagonalBlock::Dense(forward), OffDiagonalBlock::Dense(backward));
                kept[index - 1].next = Some(BlockLink { neighbour: kept[index].span.clone(), outward, inward });
            }
        }
        Ok(kept)
    }

    /// Replaces `rhs` with the solution. `x` is scratch space.
    pub fn solve(&self, rhs: &mut [f64], x: &mut Vec<f64>) {
        x.clear();
        x.extend(self.order.iter().map(|&unknown| rhs[unknown as usize]));
        for level in self.levels.iter().map(|span| &self.eliminated[span.clone()]) {
            for (block, changes) in level.iter().zip(map_level(level, |block| block.forward(x))) {
                for (link, change) in block.links.iter().flatten().zip(changes) {
                    add_scaled(&mut x[link.neighbour.clone()], 1.0, &change);
                }
            }
        }
        for level in self.levels.iter().rev().map(|span| &self.eliminated[span.clone()]) {
            for (block, solution) in level.iter().zip(map_level(level, |block| block.back(x))) {
                x[block.span.clone()].copy_from_slice(&solution);
            }
        }
        self.order.iter().zip(&*x).for_each(|(&unknown, &value)| rhs[unknown as usize] = value);
    }

    pub fn entry_count(&self) -> usize {
        let links = self.eliminated.iter().flat_map(|block| block.links.iter().flatten());
        let couplings: usize = links.map(|link| link.outward.entry_count() + link.inward.entry_count()).sum();
        couplings + self.eliminated.iter().map(|block| block.pivot.entry_count()).sum::<usize>()
    }

    pub fn describe(&self) -> String {
        let largest = self.eliminated.iter().map(|block| block.span.len()).max().unwrap_or(0);
        let is_even = self.eliminated.len() * largest == self.order.len();
        format!("{} blocks of {}{largest}", self.eliminated.len(), if is_even { "" } else { "up to " })
    }
}

impl EliminatedBlock {
    /// Inverts the pivot, and returns the change `-A[i][e] A[e][e]^-1 A[e][j]` at `[i][j]`, where index 0 is the block
    /// before and 1 the block after.
    fn invert(&mut self) -> Result<[[Option<DenseBlock>; 2]; 2], LinearError> {
        let singular = || LinearError::not_applicable("a diagonal block is singular, and blocks are not exchanged");
        self.pivot = std::mem::take(&mut self.pivot).inverse().ok_or_else(singular)?;
        let links = self.links.each_ref().map(Option::as_ref);
        let solved = links.map(|link| Some(self.pivot.times(&link?.outward)));
        Ok(links.map(|link| solved.each_ref().map(|right| Some(link?.inward.negated_times(right.as_ref()?)))))
    }

    fn solve_own(&self, rhs: &[f64]) -> Vec<f64> {
        let mut solution = vec![0.0; rhs.len()];
        self.pivot.multiply_add(1.0, rhs, &mut solution);
        solution
    }

    /// Forward substitution: the change to each neighbour's right-hand side.
    fn forward(&self, x: &[f64]) -> Vec<Vec<f64>> {
        let own = self.solve_own(&x[self.span.clone()]);
        let change = |link: &BlockLink| {
            let mut change = vec![0.0; link.neighbour.len()];
            link.inward.multiply_subtract(&own, &mut change);
            change
        };
        self.links.iter().flatten().map(change).collect()
    }

    /// Back substitution: this block's part of the solution, once `x` holds its neighbours' parts.
    fn back(&self, x: &[f64]) -> Vec<f64> {
        let mut rhs = x[self.span.clone()].to_vec();
        self.links
            .iter()
            .flatten()
            .for_each(|link| link.outward.multiply_subtract(&x[link.neighbour.clone()], &mut rhs));
        self.solve_own(&rhs)
    }
}

fn is_worth_threads(level: &[EliminatedBlock]) -> bool {
    level.len() > 1 && level.iter().map(|block| block.pivot.entry_count()).sum::<usize>() >= MIN_PARALLEL_ENTRIES
}

fn map_level<R: Send>(level: &[EliminatedBlock], work: impl Fn(&EliminatedBlock) -> R + Send + Sync) -> Vec<R> {
    if is_worth_threads(level) { level.par_iter().map(work).collect() } else { level.iter().map(work).collect() }
}

/// Fails if the dense blocks would take more than `MAX_BYTES`.
fn check_memory(spans: &[Range<usize>], scheme: BlockScheme) -> Result<(), LinearError> {
    // Cyclic reduction keeps four dense couplings for half of the blocks, and holds a level's changes besides.
    let copies = if scheme == BlockScheme::Thomas { 1 } else { 4 };
    let bytes = copies * size_of::<f64>() * spans.iter().map(|span| span.len().pow(2)).sum::<usize>();
    if bytes <= MAX_BYTES {
        return Ok(());
    }
    let largest = spans.iter().map(Range::len).max().unwrap_or(0);
    let gigabytes = bytes as f64 / 1e9;
    Err(LinearError::not_applicable(format!(
        "its dense blocks of up to {largest} unknowns would need {gigabytes:.1} GB"
    )))
}

/// Splits the matrix into blocks, one for each of the `spans` of `order`.
fn split_into_blocks(matrix: &SparseMatrix, order: &[u32], spans: &[Range<usize>]) -> VecDeque<PendingBlock> {
    let place = inverse_order(order, order.len());
    let entries = |rows: &Range<usize>, columns: &Range<usize>| {
        let mut entries = Vec::new();
        for (row, &unknown) in order[rows.clone()].iter().enumerate() {
            let placed = matrix.row(unknown as usize).map(|(column, value)| (place[column] as usize, value));
            let inside = placed.filter(|(column, _)| columns.contains(column));
            entries.extend(inside.map(|(column, value)| (row as u32, (column - columns.start) as u32, value)));
        }
        entries
    };
    let sparse = |rows: &Range<usize>, columns: &Range<usize>| OffDiagonalBlock::Sparse {
        rows: rows.len(),
        columns: columns.len(),
        entries: entries(rows, columns),
    };
    let block = |(index, span): (usize, &Range<usize>)| {
        let mut diagonal = DenseBlock::zeros(span.len(), span.len());
        for (row, column, value) in entries(span, span) {
            diagonal.column_mut(column as usize)[row as usize] = value;
        }
        let link = |next: &Range<usize>| BlockLink {
            neighbour: next.clone(),
            outward: sparse(span, next),
            inward: sparse(next, span),
        };
        PendingBlock { span: span.clone(), diagonal, next: spans.get(index + 1).map(link) }
    };
    spans.iter().enumerate().map(block).collect()
}
