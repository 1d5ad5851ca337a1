//! A field on a plane, at places from 0 to 1 along both of its sides.

pub struct Slice<const N: usize> {
    pub counts: [usize; 2],
    /// Row by row, and `None` outside the fluid.
    pub values: Vec<Option<[f64; N]>>,
}

impl<const N: usize> Slice<N> {
    /// Bilinear among the corners that lie in the fluid, and `None` where there are none.
    pub fn at(&self, place: [f64; 2]) -> Option<[f64; N]> {
        let [x, y] = [0, 1].map(|a| place[a].clamp(0.0, 1.0 - 1e-12) * (self.counts[a] - 1) as f64);
        let (column, row) = (x as usize, y as usize);
        let [x, y] = [x - column as f64, y - row as f64];
        let (mut share, mut sums) = (0.0, [0.0; N]);
        for [i, j] in [[0, 0], [1, 0], [0, 1], [1, 1]] {
            if let Some(value) = self.values[(row + j) * self.counts[0] + column + i] {
                let weight = [1.0 - x, x][i] * [1.0 - y, y][j];
                share += weight;
                sums = std::array::from_fn(|part| sums[part] + weight * value[part]);
            }
        }
        (share > 0.0).then(|| sums.map(|sum| sum / share))
    }
}
