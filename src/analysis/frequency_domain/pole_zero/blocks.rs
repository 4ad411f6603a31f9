//! The diagonal blocks of a square matrix's block-triangular form (the fine Dulmage-Mendelsohn decomposition).
//!
//! A maximum matching pairs each row with a column, and the blocks are the strongly connected components of the
//! resulting graph. The determinant is the product of the blocks' determinants, so the roots of each stage of a cascade
//! can be found on their own.

/// The rows and the columns of one square block.
pub type DiagonalBlock = (Vec<usize>, Vec<usize>);

/// Matches `row` to a column, rematching other rows along an augmenting path if need be. `owners` holds the row that
/// each column is matched to.
fn assign(row: usize, entries: &[Vec<usize>], owners: &mut [Option<usize>], seen: &mut [bool]) -> bool {
    let free = entries[row].iter().find(|&&column| owners[column].is_none());
    for &column in free.into_iter().chain(&entries[row]) {
        if !std::mem::replace(&mut seen[column], true)
            && owners[column].is_none_or(|owner| assign(owner, entries, owners, seen))
        {
            owners[column] = Some(row);
            return true;
        }
    }
    false
}

fn reachable(from: usize, edges: &[Vec<usize>]) -> Vec<bool> {
    let (mut reached, mut waiting) = (vec![false; edges.len()], vec![from]);
    while let Some(vertex) = waiting.pop() {
        if !std::mem::replace(&mut reached[vertex], true) {
            waiting.extend(&edges[vertex]);
        }
    }
    reached
}

/// `entries` lists the nonzero columns of each row. None if the matrix is structurally singular.
pub fn blocks(entries: &[Vec<usize>]) -> Option<Vec<DiagonalBlock>> {
    let (size, mut owners) = (entries.len(), vec![None; entries.len()]);
    (0..size).all(|row| assign(row, entries, &mut owners, &mut vec![false; size])).then_some(())?;
    let owners: Vec<usize> = owners.into_iter().flatten().collect();
    // The graph has an edge from each column to every column that is nonzero in its matched row.
    let forward: Vec<_> = owners.iter().map(|&row| entries[row].clone()).collect();
    let mut backward = vec![Vec::new(); size];
    (0..size).for_each(|from| forward[from].iter().for_each(|&to| backward[to].push(from)));

    let (mut found, mut is_placed) = (Vec::new(), vec![false; size]);
    while let Some(first) = is_placed.iter().position(|is_placed| !is_placed) {
        let (ahead, behind) = (reachable(first, &forward), reachable(first, &backward));
        let columns: Vec<_> = (0..size).filter(|&column| ahead[column] && behind[column]).collect();
        columns.iter().for_each(|&column| is_placed[column] = true);
        found.push((columns.iter().map(|&column| owners[column]).collect(), columns));
    }
    Some(found)
}
