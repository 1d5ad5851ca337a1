//! Surfaces for pictures and tractions.

/// A surface as a grid of quadrilaterals.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// The body, or `None` for a wall.
    pub body: Option<usize>,
    /// Row by row. Where the surface closes, the last row or column repeats the first.
    pub points: Vec<[f64; 3]>,
    /// The points in a row.
    pub columns: usize,
}

impl Mesh {
    /// The corners of each quadrilateral in turn, as places among the points. They come row by row.
    pub fn quadrilaterals(&self) -> impl Iterator<Item = [usize; 4]> + use<> {
        let columns = self.columns;
        let rows = self.points.len().checked_div(columns).unwrap_or(0);
        let firsts = (1..rows).flat_map(move |row| (1..columns).map(move |column| (row - 1) * columns + column - 1));
        firsts.map(move |first| [0, 1, columns + 1, columns].map(|step| first + step))
    }
}
