//! Passes over long vectors, shared among threads. The blocks have a fixed length, so the results do not depend on
//! the number of threads.

use rayon::prelude::*;

/// Shorter vectors stay in cache, and are done before another thread would wake.
const WORTH_THREADS: usize = 1 << 17;
const BLOCK: usize = 1 << 14;

/// Calls `pass` on each block, and merges what it returns.
#[inline]
pub fn reduce<T: Send, R: Send>(
    items: &mut [T],
    pass: impl Fn(&mut [T]) -> R + Sync,
    merge: impl Fn(R, R) -> R + Sync + Send,
) -> R {
    let shared = (items.len() >= WORTH_THREADS).then(|| items.par_chunks_mut(BLOCK).map(&pass).reduce_with(merge));
    shared.flatten().unwrap_or_else(|| pass(items))
}

/// Calls `pass(first, a, b)` on matching blocks of two vectors, which begin at index `first`.
#[inline]
pub fn fill_both(a: &mut [f64], b: &mut [f64], pass: impl Fn(usize, &mut [f64], &mut [f64]) + Sync) {
    if a.len() < WORTH_THREADS {
        return pass(0, a, b);
    }
    let blocks = a.par_chunks_mut(BLOCK).zip(b.par_chunks_mut(BLOCK));
    blocks.enumerate().for_each(|(number, (a, b))| pass(number * BLOCK, a, b));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_item_of_a_long_vector_is_visited_once_at_its_own_index() {
        let count = WORTH_THREADS + 5;
        let (mut a, mut b) = (vec![0.0; count], vec![0.0; count]);
        fill_both(&mut a, &mut b, |first, a, b| {
            (first..).zip(a).zip(b).for_each(|((index, a), b)| (*a, *b) = (*a + index as f64, *b + 1.0));
        });
        let sum = |values: &mut [f64]| reduce(values, |block| block.iter().sum::<f64>(), |a, b| a + b);
        assert_eq!((sum(&mut a), sum(&mut b)), ((count * (count - 1) / 2) as f64, count as f64));
    }
}
