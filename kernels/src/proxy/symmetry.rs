//! The mirrors that leave a box as it is, and the blocks into which they split its operators.
//!
//! Bit `a` of a *mirror* says whether it reflects axis `a`. Bit `a` of a *parity* says whether a field changes sign under
//! that reflection. A brick keeps all eight mirrors, and its operators mix no two parities. A tilted box keeps four or
//! two, and parities that those cannot tell apart share a *block*.

use crate::shape::BoxShape;

/// The number of mirrors, of parities, and of children of a box.
pub const PARITIES: usize = 8;

/// The factor by which `mirror` multiplies a field of this `parity`.
#[inline]
pub fn parity_sign(parity: usize, mirror: usize) -> f64 {
    if (parity & mirror).count_ones().is_multiple_of(2) { 1.0 } else { -1.0 }
}

/// Entry `p` of the result is Σₛ `parity_sign(p, s) · values[s]`.
#[inline]
pub fn walsh_hadamard(mut values: [f64; PARITIES]) -> [f64; PARITIES] {
    // Three perfect shuffles bring the entries back to their places.
    for _ in 0..3 {
        let [a, b, c, d, e, f, g, h] = values;
        values = [a + b, c + d, e + f, g + h, a - b, c - d, e - f, g - h];
    }
    values
}

/// The symmetry of a box.
#[derive(Clone, Debug)]
pub struct Symmetry {
    /// Those that it keeps.
    pub mirrors: Vec<usize>,
    /// The lowest parity of each block.
    pub parities: Vec<usize>,
    /// The corners, and so the children, whose mirror images are all the others.
    pub corners: Vec<usize>,
}

impl Symmetry {
    /// A mirror is kept unless it reflects just one of two axes between which an edge leans.
    pub fn of(shape: &BoxShape) -> Self {
        let leans = [(1, 0), (2, 0), (2, 1)].into_iter().filter(|&(edge, axis)| shape.edges()[edge][axis] != 0.0);
        let is_kept = |mirror: &usize| leans.clone().all(|(a, b)| mirror >> a & 1 == mirror >> b & 1);
        let mirrors: Vec<usize> = (0..PARITIES).filter(is_kept).collect();
        let parities = (0..PARITIES).filter(|&parity| (0..parity).all(|lower| !are_alike(&mirrors, lower, parity)));
        let corners = (0..PARITIES).filter(|&corner| mirrors.iter().all(|mirror| corner ^ mirror >= corner));
        Self { parities: parities.collect(), corners: corners.collect(), mirrors }
    }

    /// The number of blocks.
    pub fn blocks(&self) -> usize {
        self.parities.len()
    }

    /// The block that holds a parity. Parity 0 is in block 0.
    pub fn block_of(&self, parity: usize) -> usize {
        self.parities.iter().take_while(|&&lowest| !are_alike(&self.mirrors, lowest, parity)).count()
    }
}

fn are_alike(mirrors: &[usize], first: usize, second: usize) -> bool {
    mirrors.iter().all(|&mirror| parity_sign(first ^ second, mirror) > 0.0)
}
