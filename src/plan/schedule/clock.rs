//! The timetable's clock, whose 0 is the moment of the request.

use crate::geometry::{Radius, Seconds};
use crate::plan::request::Instance;

/// Speed times time stays under this many radii, so that the rounding of a time moves a robot by a millionth of one.
const FARTHEST: f64 = 5e9;

/// By robot: when its committed moves have ended.
pub fn free_from(instance: &Instance) -> Vec<Seconds> {
    let mut free_from = vec![Seconds(0.0); instance.tasks.len()];
    for (committed, &end) in instance.request.committed.iter().zip(&instance.committed_ends) {
        committed.motions.iter().for_each(|motion| free_from[motion.robot.index()] = end);
    }
    free_from
}

/// The seconds from rest to rest.
pub fn drive_time(length: f64, speed: f64, acceleration: Option<f64>) -> f64 {
    match acceleration {
        Some(acceleration) if length * acceleration < speed * speed => 2.0 * (length / acceleration).sqrt(),
        Some(acceleration) => length / speed + speed / acceleration,
        None => length / speed,
    }
}

/// The most speed at which times this late still say where a robot is. It is far above any real robot's.
#[inline]
pub fn resolvable_speed(radius: Radius, time: f64) -> f64 {
    FARTHEST * radius.get() / time
}

/// The moment that lies at least `span` after `time`, in spite of rounding.
#[inline]
pub fn later_by(time: f64, span: f64) -> f64 {
    let next = time + span;
    if next - time < span { next.next_up() } else { next }
}
