//! Finds the pieces of a mesh that would leave a solver's matrix singular.

use std::collections::BTreeMap;

use super::VolumeMesh;

/// The pieces other than the largest.
#[derive(Default)]
pub struct LoosePieces {
    /// The number of pieces that touch no other.
    pub floating: usize,
    /// The number of pieces that touch another only at an edge or a corner.
    pub hinged: usize,
    /// The number of elements in all the loose pieces.
    pub elements: usize,
    /// The label of the largest piece.
    main: u32,
}

impl LoosePieces {
    /// Counts the loose pieces. The largest is the one with most elements. All counts are zero if
    /// the mesh is in one piece.
    pub fn find(mesh: &VolumeMesh) -> Self {
        const NONE: u32 = u32::MAX;
        // For each piece, its elements and whether it touches another.
        let mut pieces: BTreeMap<u32, (usize, bool)> = BTreeMap::new();
        for run in mesh.pieces.chunk_by(|a, b| a == b) {
            pieces.entry(run[0]).or_default().0 += run.len();
        }
        if pieces.len() < 2 {
            return Self::default();
        }
        let mut owners = vec![NONE; mesh.nodes.len()];
        for (element, piece) in mesh.pieces.iter().enumerate() {
            for node in mesh.nodes_of(element) {
                let owner = std::mem::replace(&mut owners[*node as usize], *piece);
                if owner != NONE && owner != *piece {
                    for label in [owner, *piece] {
                        pieces.entry(label).or_default().1 = true;
                    }
                }
            }
        }
        let main =
            pieces.iter().rev().max_by_key(|(_, (size, _))| *size).map_or(0, |(label, _)| *label);
        pieces.remove(&main);
        let hinged = pieces.values().filter(|(_, touches)| *touches).count();
        Self {
            floating: pieces.len() - hinged,
            hinged,
            elements: pieces.values().map(|(size, _)| size).sum(),
            main,
        }
    }

    /// Keeps only the largest piece, and the nodes that it uses. Nodes and elements are renumbered.
    /// Call it only if there are loose pieces.
    pub fn drop_from(&self, mesh: &mut VolumeMesh) {
        let kept = (0..mesh.element_count()).filter(|element| mesh.pieces[*element] == self.main);
        mesh.keep(&kept.collect::<Vec<_>>());
    }
}

/// Numbers the nodes that are used in the order of their first use, and returns their positions.
pub fn renumber<T>(
    connectivity: &mut [u32],
    position: impl Fn(usize) -> T,
    count: usize,
) -> Vec<T> {
    let (mut numbers, mut nodes) = (vec![0; count], Vec::new());
    for node in connectivity {
        let number = &mut numbers[*node as usize];
        if *number == 0 {
            nodes.push(position(*node as usize));
            *number = nodes.len() as u32;
        }
        *node = *number - 1;
    }
    nodes
}
