//! Block tridiagonal structure, found by breadth-first search of the graph of a matrix with a symmetric pattern.
//!
//! A *layer* is the set of vertices at one distance from a start (a level of the graph's rooted level structure). An
//! edge can only stay in a layer or join adjacent ones, so with one block for each layer any matrix is block
//! tridiagonal. A full rectangular grid is recognised, and its layers are then its own lines, which are all equally
//! long.

use super::Pattern;
use super::graph::NONE;

/// One connected component of the graph, cut into layers.
#[derive(Debug)]
pub struct Layers {
    /// The vertices, layer after layer. In a grid, each line runs the same way.
    pub vertices: Vec<u32>,
    /// The index in `vertices` at which each layer ends.
    pub ends: Vec<usize>,
    /// The length of a line, if the component is a full grid. A chain is a grid of width 1.
    pub grid_width: Option<usize>,
}

/// The layers of every connected component.
pub fn find(pattern: &Pattern) -> Vec<Layers> {
    let mut distances = [(); 3].map(|()| vec![NONE; pattern.size()]);
    let mut parts = Vec::new();
    for seed in 0..pattern.size() {
        let [from_seed, from_start, from_corner] = &mut distances;
        if from_seed[seed] != NONE {
            continue;
        }
        // The vertex furthest from the seed lies on the rim, and so gives many thin layers. In a grid it is a corner.
        let start = breadth_first(pattern, seed as u32, from_seed).pop().unwrap_or(seed as u32);
        let vertices = breadth_first(pattern, start, from_start);
        parts.push(as_grid(pattern, &vertices, from_start, from_corner).unwrap_or_else(|| {
            let distance = |at: usize| vertices.get(at).map(|&vertex| from_start[vertex as usize]);
            let ends: Vec<usize> = (1..=vertices.len()).filter(|&end| distance(end) != distance(end - 1)).collect();
            Layers { grid_width: (ends.len() == vertices.len()).then_some(1), vertices, ends }
        }));
    }
    parts
}

/// Breadth-first search. Fills in the distances from `start`, and returns the vertices reached, nearest first.
fn breadth_first(pattern: &Pattern, start: u32, distances: &mut [u32]) -> Vec<u32> {
    distances[start as usize] = 0;
    let (mut reached, mut next) = (vec![start], 0);
    while let Some(&vertex) = reached.get(next) {
        next += 1;
        for (other, _) in pattern.row(vertex as usize) {
            if distances[other] == NONE {
                distances[other] = distances[vertex as usize] + 1;
                reached.push(other as u32);
            }
        }
    }
    reached
}

/// The component's lines, if it is a full rectangular grid with `vertices[0]` at a corner.
///
/// The nearest other vertex with two neighbours is then the corner at the far end of a short side. The vertex at
/// position `place` of line `line` is `line + place` from the first corner and `line + width - 1 - place` from the
/// second, so the two distances give its position. It is a grid if every position is taken once and every edge joins
/// adjacent positions.
fn as_grid(pattern: &Pattern, vertices: &[u32], from_start: &[u32], from_corner: &mut [u32]) -> Option<Layers> {
    let has_two_neighbours = |vertex: usize| pattern.row(vertex).filter(|&(other, _)| other != vertex).count() == 2;
    let corner = *vertices[1..].iter().find(|&&vertex| has_two_neighbours(vertex as usize))?;
    let width = from_start[corner as usize] as usize + 1;
    breadth_first(pattern, corner, from_corner);
    let position = |vertex: usize| {
        let (near, far) = (from_start[vertex] as usize, from_corner[vertex] as usize);
        let place = (near + width - 1 - far) / 2;
        (near - place, place)
    };

    let mut ordered = vec![NONE; vertices.len()];
    for &vertex in vertices {
        let (line, place) = position(vertex as usize);
        let mut neighbours = pattern.row(vertex as usize).map(|(other, _)| position(other));
        let is_local = neighbours.all(|other| line.abs_diff(other.0) + place.abs_diff(other.1) <= 1);
        let taken = ordered.get_mut(line * width + place).filter(|taken| is_local && **taken == NONE)?;
        *taken = vertex;
    }
    let ends = (1..=vertices.len() / width).map(|line| line * width).collect();
    vertices.len().is_multiple_of(width).then_some(Layers { vertices: ordered, ends, grid_width: Some(width) })
}
