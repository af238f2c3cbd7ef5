//! Classes of robots, and the one place that says what a site's rules make of a way for each.

use smallvec::SmallVec;

use super::network::{Direction, EdgeId, Exit, NodeId, Signs, TICK, TICK_RADII};
use crate::geometry::{Point, Radius, Segment, Vector};
use crate::site::{Landing, LiftId, Site, TypeId, Zone, ZoneId};

/// A way may lead this many radii against an arrow, which is rounding.
const AGAINST: f64 = 1e-9;
/// An edge counts as no longer than this many ticks, however slow it is. That changes only who goes first.
const MOST_TICKS: f64 = 2_000.0;

/// The robots of one type, as far as their roadmap depends on it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Class {
    pub size: Radius,
    /// The size less rounding. Robots that keep this from walls, and the sum of theirs from each other, are clear.
    pub radius: f64,
    /// The ticks in which it drives [`TICK_RADII`] of its radii.
    pub pace: f64,
    /// There is none on a site without rules, whose roadmap then serves every speed.
    pub permit: Option<Permit>,
}

/// What the rules need to know of a class.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Permit {
    pub kind: TypeId,
    /// In metres a second.
    pub speed: f64,
    pub ticks_in_second: f64,
    /// Whether there is a lift, or a zone with a capacity that binds it.
    pub meets_limits: bool,
}

/// Something that only so many robots may touch at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Limited {
    Zone(ZoneId),
    Lift(LiftId),
}

/// A site's rules for one class.
#[derive(Clone, Copy)]
pub struct Rules<'a> {
    pub site: &'a Site,
    pub class: &'a Class,
}

impl Limited {
    pub fn capacity(self, site: &Site) -> usize {
        match self {
            Self::Zone(zone) => site.zones()[zone.index()].capacity.map_or(usize::MAX, |most| most as usize),
            Self::Lift(_) => 1,
        }
    }

    pub fn name(self, site: &Site) -> &str {
        match self {
            Self::Zone(zone) => &site.zones()[zone.index()].name,
            Self::Lift(lift) => &site.lifts()[lift.index()].name,
        }
    }
}

impl<'a> Rules<'a> {
    /// The zones that bind the class, and that a robot on the way touches.
    #[inline]
    pub fn zones(self, way: Segment) -> impl Iterator<Item = (ZoneId, &'a Zone)> + Clone {
        self.zones_within(way, self.class.radius)
    }

    #[inline]
    pub fn lift(self, way: Segment) -> Option<LiftId> {
        self.class.permit.and_then(|_| self.site.lift_touching(way, self.class.radius))
    }

    pub fn limited(self, way: Segment) -> SmallVec<[Limited; 2]> {
        if !self.class.permit.is_some_and(|permit| permit.meets_limits) {
            return SmallVec::new();
        }
        let zones = self.zones(way).filter(|(_, zone)| zone.capacity.is_some()).map(|(id, _)| Limited::Zone(id));
        let lifts = self.site.lifts_touching(way, self.class.radius);
        zones.chain(lifts.into_iter().map(Limited::Lift)).collect()
    }

    /// Whether a zone may bar some of the ways that lead from the point, up to `reach` long.
    pub fn bars_near(self, p: Point, reach: f64) -> bool {
        let mut zones = self.zones_within(Segment::point(p), reach + self.class.radius);
        zones.any(|(_, zone)| zone.keep_out || zone.direction.is_some())
    }

    /// A zone whose arrow the way goes against.
    pub fn against(self, way: Segment) -> Option<ZoneId> {
        let is_against = |arrow: Vector| arrow.dot(&(way.b - way.a)) < -AGAINST * self.class.radius;
        let mut under_centre = self.zones_within(way, 0.0);
        under_centre.find(|(_, zone)| zone.direction.is_some_and(is_against)).map(|(id, _)| id)
    }

    /// Of a way, or of a point. A robot is never left in a cabin, and keeps out of one that is out of service.
    pub fn signs(self, way: Segment) -> Signs {
        let mut signs = Signs::NONE;
        for (_, zone) in self.zones(way) {
            signs |= Signs::KEEP_OUT.when(zone.keep_out) | Signs::NO_STOPPING.when(zone.no_stopping);
            signs |= Signs::LIMITED.when(zone.capacity.is_some());
            if zone.direction.is_some() {
                signs |= Signs::WRONG_WAY.when(self.against(way).is_some());
                signs |= Signs::WRONG_WAY_BACK.when(self.against(Segment::new(way.b, way.a)).is_some());
            }
        }
        if let Some(lift) = self.lift(way) {
            let is_out = self.site.lifts()[lift.index()].out_of_service;
            signs |= Signs::NO_STOPPING | Signs::LIMITED | Signs::KEEP_OUT.when(is_out);
        }
        signs
    }

    /// Whether a robot on the way touches only what it must keep out of and touches at the start, and has its centre
    /// only in what it has it in then.
    pub fn enters_no_keep_out(self, way: Segment) -> bool {
        let start = Segment::point(way.a);
        let is_out = |lift: &LiftId| self.site.lifts()[lift.index()].out_of_service;
        let enters_none = |radius| {
            let own = self.zones_within(start, radius);
            self.zones_within(way, radius).all(|(id, zone)| !zone.keep_out || own.clone().any(|it| it.0 == id))
        };
        [self.class.radius, 0.0].into_iter().all(enters_none)
            && self.lift(way).filter(is_out).is_none_or(|lift| self.lift(start) == Some(lift))
    }

    /// The ticks that the way takes, and what it counts as in the choice of a route. The wait for a door or a lift is
    /// shared between the way in and the way out, so both directions cost the same.
    pub fn ticks(self, way: Segment) -> [f64; 2] {
        let drive = way.length() / (TICK_RADII * self.class.radius) * self.class.pace;
        let Some(Permit { speed, ticks_in_second, .. }) = self.class.permit else { return [drive; 2] };
        let ends = [way.a, way.b].map(Segment::point);
        let (mut slowness, mut penalty, mut seconds) = (1.0_f64, 1.0, 0.0);
        for (id, zone) in self.zones(way) {
            slowness = slowness.max(zone.max_speed.map_or(1.0, |limit| speed / limit.get()));
            penalty *= zone.penalty.unwrap_or(1.0);
            if let Some(access) = zone.access {
                let outside = ends.iter().filter(|&&end| self.zones(end).all(|it| it.0 != id)).count();
                seconds += access.0 * outside as f64 / 2.0;
            }
        }
        if let Some(lift) = self.lift(way) {
            let outside = ends.iter().filter(|&&end| self.lift(end) != Some(lift)).count();
            seconds += self.site.lifts()[lift.index()].call.0 * outside as f64 / 2.0;
        }
        [1.0, penalty].map(|times| times * slowness * drive + seconds * ticks_in_second)
    }

    /// The lift that goes between these two points, and the ticks of the ride.
    pub fn ride(self, way: Segment) -> Option<(LiftId, f64)> {
        let (id, permit) = (self.lift(Segment::point(way.a))?, self.class.permit?);
        let lift = &self.site.lifts()[id.index()];
        let landing = |p| lift.landings.iter().find(|landing| landing.position == p && self.fits(landing));
        let (from, to) = (landing(way.a)?.level, landing(way.b)?.level);
        (from != to && !lift.out_of_service).then(|| (id, lift.ride(from, to).0 * permit.ticks_in_second))
    }

    /// Whether a robot on the landing is inside its cabin, and may stand there.
    pub fn fits(self, &Landing { position, ref cabin, .. }: &Landing) -> bool {
        let radius = self.class.radius;
        self.site.walls().is_clear(Segment::point(position), radius)
            && self.zones(Segment::point(position)).all(|(_, zone)| !zone.no_stopping)
            && cabin.edges().all(|side| side.distance_squared_to(position) >= radius * radius)
    }

    /// The edge as seen from each end.
    pub(super) fn exits(self, edge: EdgeId, [a, b]: [NodeId; 2], way: Segment) -> [(NodeId, Exit); 2] {
        let ([ticks, cost], direction, signs) = match self.ride(way) {
            Some((_, ticks)) => ([ticks; 2], Direction::default(), Signs::RIDE | Signs::NO_STOPPING | Signs::LIMITED),
            None => (self.ticks(way), Direction::of(way.b - way.a), self.signs(way)),
        };
        let whole = |ticks: f64, scale: f64| (ticks.min(MOST_TICKS) * scale).round().max(1.0) as u16;
        let exit = Exit { to: b, edge, length: whole(cost, TICK.into()), ticks: whole(ticks, 1.0), direction, signs };
        [(a, exit), (b, exit.reversed(a))]
    }

    #[inline]
    fn zones_within(self, way: Segment, radius: f64) -> impl Iterator<Item = (ZoneId, &'a Zone)> + Clone {
        let ids = self.class.permit.map(|permit| self.site.zones_touching(permit.kind, way, radius));
        ids.unwrap_or_default().into_iter().map(move |id| (id, &self.site.zones()[id.index()]))
    }
}
