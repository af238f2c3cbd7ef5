//! Settles a patch: moves its free vertices to where the soft energy is least, and gives up early on a lost cause.

use super::contact::{self, WallContact};
use super::descent::Descent;
use super::energy::Softness;
use super::mesh::turns;
use super::overlap::Rim;
use super::patch::Patch;
use super::site::Site;
use crate::geometry::Point;
use crate::geometry::cell::Triangle;

/// All contacts are reviewed when a coordinate has drifted this far, before an unlisted wall can be reached.
const DRIFT: f64 = 0.9;
/// A descent is hopeless if this many times its gain over the last `SPAN` steps would not bring it under the bar.
const HOPE: f64 = 3.0;
const SPAN: usize = 3;
/// Overlaps are only felt at the rim, so one that grew deep would hide two layers of cells. A trial may start with
/// the first depth, and end with the second.
const ENTANGLED: f64 = 2.0;
const OVERLAP: f64 = 0.3;
/// A higher price than this only makes walls firmer.
const DEAREST_ROOM: f64 = 6.0;
/// Patches that reach no farther than this are those of trials.
const SMALL_PATCH: f64 = 50.0;

/// When a descent stops.
#[derive(Clone, Copy, Debug)]
pub struct Patience {
    pub steps: usize,
    /// A gain under this, over the last few steps, counts as none.
    pub tolerance: f64,
    /// A face's wall contacts are found afresh once a corner has moved this far.
    pub stale: f64,
}

/// The wall contacts of a patch's faces, by each face's place in the list.
#[derive(Default)]
pub struct Memo {
    faces: Vec<(Triangle, u32, u32)>,
    contacts: Vec<WallContact>,
}

#[derive(Default)]
pub struct Relaxer {
    descent: Descent,
    rim: Rim,
    overlap: f64,
}

impl Memo {
    pub fn clear(&mut self) {
        self.faces.clear();
        self.contacts.clear();
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.faces.clone_from(&other.faces);
        self.contacts.clear();
        for (_, first, end) in &mut self.faces {
            let start = self.contacts.len() as u32;
            self.contacts.extend_from_slice(&other.contacts[*first as usize..*end as usize]);
            (*first, *end) = (start, self.contacts.len() as u32);
        }
    }

    fn contacts(&mut self, site: &Site, index: usize, triangle: &Triangle, stale: f64) -> &[WallContact] {
        if self.faces.len() <= index {
            self.faces.resize(index + 1, ([Point::new(f64::MAX, 0.0); 3], 0, 0));
        }
        let (seen, first, end) = &mut self.faces[index];
        if seen.iter().zip(triangle).any(|(then, now)| (now - then).norm_squared() > stale * stale) {
            (*seen, *first) = (*triangle, self.contacts.len() as u32);
            contact::tightest(site, triangle, &mut self.contacts);
            *end = self.contacts.len() as u32;
        }
        &self.contacts[*first as usize..*end as usize]
    }
}

impl Relaxer {
    /// Returns the energy reached, or `None` if it will not get under `bar`.
    pub fn settle(
        &mut self,
        site: &Site,
        (patch, memo): (&mut Patch, &mut Memo),
        softness: Softness,
        patience: Patience,
        bar: Option<f64>,
    ) -> Option<f64> {
        self.descent.forget(softness);
        self.rim.select(patch.rim());
        let mut steps = 0;
        loop {
            let mut energy = self.load(site, patch, memo, softness, patience.stale)?;
            if bar.is_some() && self.overlap > ENTANGLED {
                return None;
            }
            let mut recent = [f64::MAX; SPAN];
            let mut is_done = steps >= patience.steps;
            while !is_done && self.descent.drift() < DRIFT {
                recent[steps % SPAN] = energy;
                steps += 1;
                let lowered = self.descent.step(softness);
                energy = lowered.unwrap_or(energy);
                let gain = recent[steps % SPAN] - energy;
                if bar.is_some_and(|bar| energy - HOPE * gain > bar) {
                    return None;
                }
                is_done = lowered.is_none() || gain < patience.tolerance || steps >= patience.steps;
            }
            let is_fresh = self.descent.drift() < patience.stale;
            self.store(patch);
            if is_done && is_fresh {
                return bar.is_none_or(|bar| energy < bar && self.overlap < OVERLAP).then_some(energy);
            }
        }
    }

    fn load(&mut self, site: &Site, patch: &Patch, memo: &mut Memo, softness: Softness, stale: f64) -> Option<f64> {
        let (mesh, Descent { terms, points, .. }) = (&patch.mesh, &mut self.descent);
        let local = |p: &Point| [(p.x - patch.centre.x) as f32, (p.y - patch.centre.y) as f32];
        terms.clear();
        points.clear();
        points.extend(mesh.vertices().iter().map(|vertex| local(&vertex.point)));
        if (points.len() - patch.pinned) % 2 == 1 {
            points.push([0.0; 2]);
        }
        let free = patch.pinned..points.len();
        // Only a post can stand under faces that are closed in. Larger patches look all the same, to be safe.
        let looks_inside = site.has_posts || patch.reach > SMALL_PATCH;
        for (index, &face @ [a, b, c]) in mesh.faces().iter().enumerate() {
            if !(patch.is_free(a) || patch.is_free(b) || patch.is_free(c)) {
                continue;
            }
            let (forms, price) = (turns([a.0, b.0, c.0]), mesh.price(face) as f32);
            terms.cells.push(forms[0], [price.min(DEAREST_ROOM as f32)], 1.0);
            if !(looks_inside || mesh.is_on_rim(a) || mesh.is_on_rim(b) || mesh.is_on_rim(c)) {
                continue;
            }
            for contact in memo.contacts(site, index, &mesh.triangle(face), stale) {
                match *contact {
                    WallContact::Slot { corner, at, normal } => {
                        let line = [normal.x as f32, normal.y as f32, normal.dot(&(at - patch.centre)) as f32];
                        terms.slots.push(forms[corner], line, softness.firmness(price));
                    }
                    WallContact::Edge { corner, at } => {
                        let [from, to, _] = forms[corner];
                        terms.fences.push([from, to, points.len() as u32], [], softness.firmness(price));
                        points.push(local(&at));
                    }
                }
            }
        }
        self.overlap = self.rim.fences(mesh, |fence| {
            terms.fences.push(fence.map(|v| v.0), [], softness.firmness(mesh.price(fence) as f32));
        });
        Some(self.descent.begin(softness, free)).filter(|energy| energy.is_finite())
    }

    fn store(&self, patch: &mut Patch) {
        let moved = patch.mesh.vertices_mut().iter_mut().zip(&self.descent.points).skip(patch.pinned);
        for (vertex, &[x, y]) in moved {
            vertex.point = Point::new(patch.centre.x + f64::from(x), patch.centre.y + f64::from(y));
        }
    }
}
