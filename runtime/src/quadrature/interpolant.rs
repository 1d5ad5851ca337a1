//! Polynomials by their values at some nodes, in the barycentric form.

pub struct Interpolant {
    pub nodes: Vec<f64>,
    barycentric: Vec<f64>,
}

impl Interpolant {
    pub fn new(nodes: Vec<f64>) -> Self {
        let factor = |a: &f64| 1.0 / nodes.iter().filter(|&b| a != b).map(|b| a - b).product::<f64>();
        Self { barycentric: nodes.iter().map(factor).collect(), nodes }
    }

    /// The weights of the nodes in the sum of a polynomial's values at these places.
    pub fn weights<const N: usize>(&self, places: [f64; N]) -> Vec<f64> {
        let mut weights = vec![0.0; self.nodes.len()];
        for x in places {
            // On a node, its term is so large that the others vanish beside it.
            let term = |(node, factor): (&f64, &f64)| factor / (x - node + f64::MIN_POSITIVE.sqrt());
            let terms: Vec<f64> = self.nodes.iter().zip(&self.barycentric).map(term).collect();
            let inverse = 1.0 / terms.iter().sum::<f64>();
            weights.iter_mut().zip(terms).for_each(|(weight, term)| *weight += inverse * term);
        }
        weights
    }
}
