//! The bytes of a continuation. A path is kept as its corners, and as the lengths and times of the pieces between.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::read::ZlibDecoder;
use flate2::write::ZlibEncoder;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::geometry::{Point, Segment, Vector};
use crate::plan::traffic::table::Moment;

const VERSION: u8 = 1;
/// For each robot: the most bytes that are sent, and that those unpack to.
const MOST_BYTES: usize = 1_000;
const MOST_UNPACKED: usize = 16_000;
/// Corners are rounded to this many radii, and the places between them to this many along their line.
const CORNER_STEP: f64 = 1.0 / 65_536.0;
const LINE_STEP: f64 = 1.0 / 4_096.0;
/// A point this many radii from a line lies on it.
const ON_THE_LINE: f64 = 1e-6;

/// What is remembered of one robot.
#[derive(Clone, Debug, PartialEq)]
pub struct Itinerary {
    pub label: Label,
    /// From its origin on. The times say only who passes where first.
    pub marks: Vec<Mark>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Label {
    /// Hashes of the robot's id, and of the place that it is bound for next.
    pub robot: u32,
    pub target: u32,
    /// For how many plans it has been bound there.
    pub age: u32,
    /// The last mark that was sent as a move.
    pub sent: u32,
    /// The numbers of the stations that stand for its next groups.
    pub stations: SmallVec<[u32; 2]>,
}

/// The end of a piece.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mark {
    pub point: Point,
    pub time: Moment,
    pub is_stop: bool,
    /// Before packing it says that the point must not be rounded, as in a dock or a lift.
    pub is_corner: bool,
}

/// What lengths are measured from and in.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    pub origin: Point,
    /// A typical radius.
    pub unit: f64,
}

#[derive(Serialize, Deserialize)]
struct Packed {
    version: u8,
    frame: Frame,
    /// Each entry with the time that its piece takes.
    robots: Vec<(Label, Vec<(Entry, Moment)>)>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Entry {
    /// On the way to the next corner, so many steps before the next point.
    OnLine(u32),
    /// So many steps from the last corner.
    Corner([i64; 2]),
    /// A corner that must not be rounded: an end of the path, or a stop.
    Exact(Point),
    Wait,
    Stop,
}

/// Where the whole plan takes too many bytes, its later part is left out.
pub fn pack(itineraries: &[Itinerary], frame: Frame) -> Vec<u8> {
    let mut until = itineraries.iter().filter_map(|it| Some(it.marks.last()?.time)).max().unwrap_or(0);
    loop {
        let early = |marks: &[Mark]| marks.len().min(1 + marks.partition_point(|mark| mark.time < until));
        let robots =
            itineraries.iter().map(|it| (it.label.clone(), frame.entries(&it.marks[..early(&it.marks)]))).collect();
        let plain = postcard::to_stdvec(&Packed { version: VERSION, frame, robots }).expect("any value has bytes");
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(2));
        let packed = encoder.write_all(&plain).and_then(|()| encoder.finish()).expect("memory takes any bytes");
        let fits = |bytes: &[u8], most: usize| bytes.len() <= most * itineraries.len();
        if until == 0 || fits(&packed, MOST_BYTES) && fits(&plain, MOST_UNPACKED) {
            return packed;
        }
        until = until / 4 * 3;
    }
}

/// There are none if the bytes are damaged, from another version or floor, or far too many for a fleet of `robots`.
pub fn unpack(bytes: &[u8], frame: Frame, robots: usize) -> Option<Vec<Itinerary>> {
    let mut plain = Vec::new();
    ZlibDecoder::new(bytes).take((MOST_UNPACKED * (robots + 8)) as u64).read_to_end(&mut plain).ok()?;
    let packed: Packed = postcard::from_bytes(&plain).ok()?;
    (packed.version == VERSION && packed.frame == frame).then_some(())?;
    packed.robots.into_iter().map(|(label, entries)| Some(Itinerary { label, marks: frame.marks(&entries)? })).collect()
}

impl Frame {
    fn entries(&self, marks: &[Mark]) -> Vec<(Entry, Moment)> {
        let span = |k: usize| marks[k].time - k.checked_sub(1).map_or(0, |before| marks[before].time);
        let standing = |mark: &Mark| if mark.is_stop { Entry::Stop } else { Entry::Wait };
        let mut entries: Vec<_> = marks.iter().enumerate().map(|(k, mark)| (standing(mark), span(k))).collect();
        let arrivals: Vec<_> = (0..marks.len()).filter(|&k| k == 0 || marks[k].point != marks[k - 1].point).collect();
        let (mut corner, mut first) = (marks[0].point, 0);
        for (index, &k) in arrivals.iter().enumerate() {
            let (p, next) = (marks[k].point, arrivals.get(index + 1).copied());
            let onward = next
                .filter(|&next| k > 0 && !marks[k].is_corner && marks[k + 1..next].iter().all(|mark| !mark.is_stop));
            let line = onward.map(|next| Segment::new(corner, marks[next].point));
            if line.is_some_and(|line| line.distance_squared_to(p) < (ON_THE_LINE * self.unit).powi(2)) {
                continue;
            }
            let [to, from] = [p, corner].map(|it| self.steps(it));
            entries[k].0 = onward.map_or(Entry::Exact(p), |_| Entry::Corner([to[0] - from[0], to[1] - from[1]]));
            // Measured back from the corner, they stay the same as the robot drives on.
            let left = |k: usize| ((p - marks[k].point).norm() / (LINE_STEP * self.unit)).round() as u32;
            for pair in arrivals[first..=index].windows(2) {
                entries[pair[0]].0 = Entry::OnLine(left(pair[0]).saturating_sub(left(pair[1])));
            }
            (corner, first) = (p, index + 1);
        }
        entries
    }

    fn marks(&self, entries: &[(Entry, Moment)]) -> Option<Vec<Mark>> {
        let Some(&(Entry::Exact(mut corner), _)) = entries.first() else { return None };
        let (mut marks, mut first, mut time) = (Vec::<Mark>::with_capacity(entries.len()), 0, 0_u32);
        for (k, &(entry, span)) in entries.iter().enumerate() {
            time = time.checked_add(span)?;
            let is_stop = matches!(entry, Entry::Stop);
            marks.push(Mark { point: corner, time, is_stop, is_corner: false });
            let p = match entry {
                Entry::Exact(p) => p,
                Entry::Corner(steps) => {
                    let from = self.steps(corner);
                    let [x, y] = [0, 1].map(|axis| from[axis].saturating_add(steps[axis]) as f64);
                    self.origin + Vector::new(x, y) * CORNER_STEP * self.unit
                }
                Entry::OnLine(_) | Entry::Wait | Entry::Stop => continue,
            };
            (p.x.is_finite() && p.y.is_finite()).then_some(())?;
            let step = |entry: &(Entry, _)| if let Entry::OnLine(steps) = entry.0 { f64::from(steps) } else { 0.0 };
            let back = (corner - p).try_normalize(0.0).unwrap_or_default() * LINE_STEP * self.unit;
            let (mut left, mut here) = (entries[first..k].iter().map(step).sum::<f64>(), corner);
            for (mark, entry) in marks[first..k].iter_mut().zip(&entries[first..k]) {
                here = if matches!(entry.0, Entry::OnLine(_)) { p + back * left } else { here };
                (mark.point, left) = (here, left - step(entry));
            }
            (marks[k].point, marks[k].is_corner, corner, first) = (p, true, p, k + 1);
        }
        Some(marks)
    }

    fn steps(&self, p: Point) -> [i64; 2] {
        let offset = (p - self.origin) / (CORNER_STEP * self.unit);
        [offset.x.round() as i64, offset.y.round() as i64]
    }
}
