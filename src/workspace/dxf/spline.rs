//! Rational B-splines.

use kurbo::{Point, Vec2};

use crate::workspace::ReadError;
use crate::workspace::drawing::Flattener;

pub struct Spline {
    degree: usize,
    knots: Vec<f64>,
    /// Each with its weight.
    controls: Vec<(Point, f64)>,
}

/// AutoCAD's.
const HIGHEST_DEGREE: usize = 25;
/// At this many steps of a span, its bend is measured.
const SAMPLES: u32 = 32;

impl Spline {
    /// None if the numbers do not make a curve, as when a file gives only points that it is to pass through.
    pub fn new(degree: usize, knots: Vec<f64>, points: Vec<Point>, weights: &[f64]) -> Option<Self> {
        let is_sound = (1..=HIGHEST_DEGREE).contains(&degree)
            && points.len() > degree
            && knots.len() == points.len() + degree + 1
            && knots.is_sorted()
            && knots[degree] < knots[points.len()]
            && (weights.is_empty() || weights.len() == points.len() && weights.iter().all(|&weight| weight > 0.0));
        let weights = weights.iter().copied().chain(std::iter::repeat(1.0));
        is_sound.then(|| Self { degree, knots, controls: points.into_iter().zip(weights).collect() })
    }

    pub fn start(&self) -> Point {
        self.spans().next().map_or(Point::ORIGIN, |span| self.at(span, 0.0))
    }

    pub fn trace(&self, flattener: &mut Flattener) -> Result<(), ReadError> {
        const CAUSE: &str = "the splines have too many knots";
        let point_steps = self.degree * self.degree;
        flattener.reading.spend(self.knots.len(), CAUSE)?;
        for span in self.spans() {
            let samples: Vec<_> =
                (0..=SAMPLES).map(|step| self.at(span, f64::from(step) / f64::from(SAMPLES))).collect();
            let bends = samples.windows(3).map(|near| ((near[2] - near[1]) - (near[1] - near[0])).hypot2().sqrt());
            // Twice what was measured, for what lies between the samples.
            let bend = 2.0 * bends.fold(0.0, f64::max) * f64::from(SAMPLES * SAMPLES);
            flattener.reading.spend(point_steps * (samples.len() + flattener.pieces(bend).min(1 << 24)) / 2, CAUSE)?;
            flattener.curve(bend, self.at(span, 1.0), |share| self.at(span, share))?;
        }
        Ok(())
    }

    /// Each by the index of the knot at which it begins.
    fn spans(&self) -> impl Iterator<Item = usize> {
        (self.degree..self.controls.len()).filter(|&span| self.knots[span] < self.knots[span + 1])
    }

    /// By de Boor's algorithm.
    fn at(&self, span: usize, share: f64) -> Point {
        let (first, knots) = (span - self.degree, &self.knots);
        let t = knots[span] + share * (knots[span + 1] - knots[span]);
        let weighted = |&(point, weight): &(Point, f64)| (point.to_vec2() * weight, weight);
        let mut row: Vec<(Vec2, f64)> = self.controls[first..=span].iter().map(weighted).collect();
        for level in 1..=self.degree {
            for index in (level..=self.degree).rev() {
                let (low, high) = (knots[first + index], knots[span + 1 + index - level]);
                let (mix, (a, b)) = ((t - low) / (high - low), (row[index - 1], row[index]));
                row[index] = (a.0.lerp(b.0, mix), a.1 + (b.1 - a.1) * mix);
            }
        }
        (row[self.degree].0 / row[self.degree].1).to_point()
    }
}
