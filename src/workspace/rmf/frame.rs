//! From a level's drawing to the building's frame, by the method of Open-RMF's `rmf_building_map_tools`, so that
//! positions agree with its navigation graphs.

use std::collections::BTreeMap;

use nalgebra::Matrix2;

use super::building::{Building, Level, point};
use crate::geometry::{Bounds, Point, Vector};
use crate::workspace::ReadErrorKind::Unsupported;
use crate::workspace::coordinates::Conversion;
use crate::workspace::limits::Reading;
use crate::workspace::text::quoted;
use crate::workspace::warning::WarningCode;
use crate::workspace::yaml::Node;
use crate::workspace::{Projection, ReadError};

/// What turns the positions on one level into metres.
#[derive(Clone, Copy)]
pub enum Frame {
    /// From pixels, which have y down.
    Drawing { linear: Matrix2<f64>, offset: Vector },
    /// The same on every level.
    Global(Conversion),
}

/// A level's own measurements may differ from its fiducials by this share before that deserves a warning.
const SCALE_TOLERANCE: f64 = 0.05;

impl Frame {
    pub fn of(building: &Building, level: Level, reading: &mut Reading) -> Result<Self, ReadError> {
        let system = building.root.get("coordinate_system").map(|node| node.text("a name")).transpose()?;
        match system.unwrap_or("reference_image").to_lowercase().as_str() {
            "reference_image" => Self::of_drawing(building.reference()?, level, reading),
            "cartesian_meters" => Ok(Self::Global(Conversion::Scale(1.0))),
            "wgs84" => {
                let bounds = Bounds::around(building.reference()?.vertices(reading)?.0);
                Ok(Self::Global(Conversion::of_degrees(None, bounds, reading)))
            }
            other => Err(Unsupported.because(format!(
                "the coordinate_system is {}; only reference_image, cartesian_meters and wgs84 are read",
                quoted(other)
            ))),
        }
    }

    pub fn apply(self, points: &mut [Point]) -> Result<(), ReadError> {
        match self {
            Self::Drawing { linear, offset } => points.iter_mut().for_each(|p| *p = linear * y_up(*p) + offset),
            Self::Global(conversion) => conversion.apply(points)?,
        }
        Ok(())
    }

    /// Of a lift or a model.
    pub fn position(self, node: Node) -> Result<Point, ReadError> {
        let mut at = [Point::new(node.required("x")?.number()?, node.required("y")?.number()?)];
        self.apply(&mut at).map(|()| at[0])
    }

    pub fn projection(self) -> Option<Projection> {
        if let Self::Global(conversion) = self { conversion.projection() } else { None }
    }

    fn of_drawing(reference: Level, level: Level, reading: &mut Reading) -> Result<Self, ReadError> {
        let (name, reference_name) = (quoted(level.name), quoted(reference.name));
        let unscaled = |name| Unsupported.because(format!("level {name} has no scale; add a measurement to it"));
        let own_scale = measured_scale(level, reading)?;
        let fitted = if level.name == reference.name { None } else { fit(reference, level, reading)? };
        let Some((linear, offset)) = fitted else {
            let scale = own_scale.ok_or_else(|| unscaled(&name))?;
            if level.name != reference.name {
                reading.warnings.add_about(WarningCode::UnitsAssumed, "fiducials", || {
                    format!(
                        "level {name} shares fewer than two fiducials with {reference_name}, so it has the scale of \
                         its own measurements and the origin of its own drawing"
                    )
                });
            }
            return Ok(Self::Drawing { linear: Matrix2::identity() * scale, offset: Vector::zeros() });
        };
        let reference_scale = measured_scale(reference, reading)?.ok_or_else(|| unscaled(&reference_name))?;
        let scale = linear.column(0).norm() * reference_scale;
        if let Some(own) = own_scale.filter(|own| (own / scale - 1.0).abs() > SCALE_TOLERANCE) {
            reading.warnings.add_about(WarningCode::UnitsAssumed, "measurements", || {
                format!("on level {name} a pixel is {scale:.5} m by the fiducials, which were used, but {own:.5} m by its measurements")
            });
        }
        Ok(Self::Drawing { linear: linear * reference_scale, offset: offset * reference_scale })
    }
}

/// Metres per pixel: the mean over the level's measurements, if it has any.
fn measured_scale(level: Level, reading: &mut Reading) -> Result<Option<f64>, ReadError> {
    let (vertices, measurements) = (level.vertices(reading)?, level.node.list("measurements")?);
    reading.count_vertices(measurements.len())?;
    let mut sum = 0.0;
    for &measurement in &measurements {
        let [a, b] = vertices.ends(measurement)?;
        let [_, _, parameters] = measurement.first("a measurement, [i, j, {distance: [3, metres]}]")?;
        let [_, distance] = parameters.required("distance")?.first("a parameter, [type, value]")?;
        let scale = distance.number()? / (b - a).norm();
        if !(scale.is_finite() && scale > 0.0) {
            return Err(measurement.fault("a measurement needs a positive distance, between two different places"));
        }
        sum += scale;
    }
    Ok((!measurements.is_empty()).then(|| sum / measurements.len() as f64))
}

/// The rotation and scale, and then the offset, that take the level's pixels to the reference level's. Each is a mean
/// over the fiducials that the two share, or over their pairs. None if they share fewer than two.
fn fit(reference: Level, level: Level, reading: &mut Reading) -> Result<Option<(Matrix2<f64>, Vector)>, ReadError> {
    let (theirs, ours) = (fiducials(reference, reading)?, fiducials(level, reading)?);
    let shared: Vec<_> = ours.iter().filter_map(|(name, &own)| Some((own, *theirs.get(name)?))).collect();
    reading.spend(shared.len().saturating_pow(2), "there are too many fiducials")?;
    let (mut turn, mut ratio, mut pairs) = (Vector::zeros(), 0.0, 0.0);
    for (index, (own, their)) in shared.iter().enumerate() {
        for (u, v) in shared[..index].iter().map(|other| (other.0 - own, other.1 - their)) {
            if u.norm() == 0.0 || v.norm() == 0.0 {
                return Err(level.node.fault("two fiducials that this level shares with another lie on one spot"));
            }
            turn += Vector::new(u.dot(&v), u.perp(&v)).normalize();
            ratio += u.norm() / v.norm();
            pairs += 1.0;
        }
    }
    Ok(turn.try_normalize(0.0).map(|turn| {
        let linear = Matrix2::new(turn.x, -turn.y, turn.y, turn.x) * (pairs / ratio);
        let offsets = shared.iter().map(|(own, their)| their - linear * own);
        (linear, offsets.sum::<Vector>() / shared.len() as f64)
    }))
}

/// Those that have a name, in pixels with y up.
fn fiducials<'a>(level: Level<'a>, reading: &mut Reading) -> Result<BTreeMap<&'a str, Point>, ReadError> {
    let (nodes, mut by_name) = (level.node.list("fiducials")?, BTreeMap::new());
    reading.count_vertices(nodes.len())?;
    for node in nodes {
        let [_, _, name] = node.first("a fiducial, [x, y, name]")?;
        let name = name.text("a name")?;
        if !name.is_empty() && by_name.insert(name, y_up(point(node)?)).is_some() {
            return Err(node.fault(&format!("two fiducials are named {}", quoted(name))));
        }
    }
    Ok(by_name)
}

fn y_up(pixel: Point) -> Point {
    Point::new(pixel.x, -pixel.y)
}
