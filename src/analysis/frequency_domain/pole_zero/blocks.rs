//! The diagonal blocks of a matrix's block-triangular form. Its determinant is the product of theirs, so each stage of
//! a cascade can be solved on its own.

/// Rows and columns, equally many.
pub type Block = (Vec<usize>, Vec<usize>);

/// Gives `row` a column of its own, by moving others along an augmenting path.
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

/// `entries` lists the columns of each row. None if the determinant has no term at all.
pub fn blocks(entries: &[Vec<usize>]) -> Option<Vec<Block>> {
    let (size, mut owners) = (entries.len(), vec![None; entries.len()]);
    (0..size).all(|row| assign(row, entries, &mut owners, &mut vec![false; size])).then_some(())?;
    let owners: Vec<usize> = owners.into_iter().flatten().collect();
    // A column leads to those in its own row.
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
