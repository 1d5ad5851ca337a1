//! How fine a surface's finest features are, and how much of the flow they carry.

use crate::vector::largest;

/// The velocity that a surface's finest features carry, which is about its error there.
#[derive(Clone, Debug, Default)]
pub struct Tails {
    /// In the highest Fourier modes or spherical harmonics.
    pub spectral: f64,
    /// The e-foldings by which those fall from one wave number to the next; zero if that is not known.
    pub decay: f64,
    /// In each panel's highest polynomials.
    pub panels: Vec<f64>,
    /// For a sphere: the rate of work of its highest degrees, each by itself.
    pub power: f64,
}

/// The finest waves that a surface has in one direction, at one place.
#[derive(Clone, Copy)]
pub struct Waves {
    pub number: f64,
    /// The same at the finest resolution that is allowed.
    pub highest_possible: f64,
    /// For the direction along the panels, the one there.
    pub panel: Option<usize>,
}

impl Tails {
    /// Makes that of a panel, or else the spectral one, at least `tail`.
    pub fn raise(&mut self, panel: Option<usize>, tail: f64) {
        match panel {
            Some(panel) => self.panels[panel] = self.panels[panel].max(tail),
            None if tail > self.spectral => (self.spectral, self.decay) = (tail, 0.0),
            None => {}
        }
    }

    /// From the amplitude at each wave number. The highest `window` count, since symmetry may
    /// silence some.
    pub fn of_spectrum(amplitudes: &[f64], window: usize) -> Self {
        let (count, window) = (amplitudes.len(), window.min(amplitudes.len() / 4).max(1));
        let level = |end: usize| largest(amplitudes[end - window..end].iter().copied());
        let middle = count.div_ceil(2).max(window);
        let decay = (level(middle) / level(count)).ln() / (count - middle).max(1) as f64;
        Self { spectral: level(count), decay: if decay > 0.0 { decay } else { 0.0 }, ..Self::default() }
    }

    pub fn times(&self, factor: f64) -> Self {
        Self {
            spectral: factor * self.spectral,
            panels: self.panels.iter().map(|tail| factor * tail).collect(),
            ..*self
        }
    }

    pub fn worse(self, other: Self) -> Self {
        let panels = self.panels.iter().zip(&other.panels).map(|(a, b)| a.max(*b)).collect();
        Self { panels, power: self.power.max(other.power), ..if self.spectral > other.spectral { self } else { other } }
    }

    pub fn worst(&self) -> f64 {
        largest(self.parts())
    }

    pub fn parts(&self) -> impl Iterator<Item = f64> {
        self.panels.iter().copied().chain([self.spectral])
    }
}
