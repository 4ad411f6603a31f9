//! The sign of a determinant.

/// Also the parity of a permutation: positive for an even one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    Positive,
    Negative,
}

impl Sign {
    /// `(-1)^count`
    pub fn from_parity(count: usize) -> Self {
        if count.is_multiple_of(2) { Self::Positive } else { Self::Negative }
    }
}

/// The number of exchanges that sort a permutation: its length less the number of its cycles.
pub fn exchange_count(permutation: &[u32]) -> usize {
    let (mut sorted, mut count) = (permutation.to_vec(), 0);
    for place in 0..sorted.len() {
        while sorted[place] as usize != place {
            let home = sorted[place] as usize;
            sorted.swap(place, home);
            count += 1;
        }
    }
    count
}
