//! The limits of a motion model.

use std::f64::consts::FRAC_PI_2;

use smallvec::SmallVec;

use super::*;
use crate::geometry::Radians;
use crate::plan::Stop;

/// Time, x, y, heading and speed.
type Row = [f64; 5];

/// Robots that reach their top speed of 1 m/s in 1 s, and turn at 1 rad/s.
#[derive(Clone)]
struct Run {
    case: Case,
    model: Option<MotionModel>,
    headings: [Option<f64>; 2],
}

impl Run {
    fn new(starts: &[(f64, f64)]) -> Self {
        Self { case: Case::new(starts), model: MotionModel::new(1.0, 1.0), headings: [None; 2] }
    }

    fn then(mut self, robot: u32, after: &[u64], rows: &[Row]) -> Self {
        let waypoint = |&[t, x, y, heading, speed]: &Row| Waypoint {
            heading: Some(Radians(heading)),
            speed: Some(speed),
            ..Waypoint::new(Seconds(t), Point::new(x, y))
        };
        let (round, [_, x, y, ..]) = (self.case.rounds.len(), rows[rows.len() - 1]);
        self.case = self.case.then(&[(robot, x, y)], after);
        self.edit(round, |waypoints| *waypoints = rows.iter().map(waypoint).collect())
    }

    fn edit(mut self, round: usize, change: impl FnOnce(&mut SmallVec<[Waypoint; 3]>)) -> Self {
        change(&mut self.case.rounds[round].moves[0].motions[0].waypoints);
        self
    }

    fn limited(self, acceleration: f64, turn_rate: f64) -> Self {
        Self { model: MotionModel::new(acceleration, turn_rate), ..self }
    }

    fn verdict(&self) -> Result<(), Violation> {
        let mut trips = self.case.trips();
        [trips[0].heading, trips[0].end_heading] = self.headings.map(|heading| heading.map(Radians));
        self.case.verdict_for(self.model, trips, usize::MAX)
    }
}

const SPEEDING_UP: [Row; 3] = [[0.0, 10.0, 10.0, 0.0, 0.0], [1.0, 10.5, 10.0, 0.0, 1.0], [5.5, 15.0, 10.0, 0.0, 1.0]];

/// It runs through the end of its first move, and stops at (20, 10) after 11 s.
fn straight() -> Run {
    let braking = [SPEEDING_UP[2], [10.0, 19.5, 10.0, 0.0, 1.0], [11.0, 20.0, 10.0, 0.0, 0.0]];
    Run::new(&[(10.0, 10.0), (50.0, 50.0)]).then(0, &[], &SPEEDING_UP).then(0, &[0], &braking)
}

/// It then has this long to turn left, within its next move or while it waits for it.
fn corner(seconds: f64, while_waiting: bool) -> Run {
    let t = 11.0 + seconds;
    let rows = [
        [11.0, 20.0, 10.0, 0.0, 0.0],
        [t, 20.0, 10.0, FRAC_PI_2, 0.0],
        [t + 1.0, 20.0, 10.5, FRAC_PI_2, 1.0],
        [t + 2.0, 20.0, 11.0, FRAC_PI_2, 0.0],
    ];
    straight().then(0, &[1], &rows[usize::from(while_waiting)..])
}

/// At top speed, 5 m after its start and half a metre before its end.
fn bend(angle: f64) -> Run {
    let end = [6.5, 15.0 + 0.5 * angle.cos(), 10.0 + 0.5 * angle.sin(), angle, 0.0];
    Run::new(&[(10.0, 10.0)]).then(0, &[], &SPEEDING_UP).then(0, &[0], &[[5.5, 15.0, 10.0, angle, 1.0], end])
}

#[test]
fn waypoints_must_have_speeds_that_fit_their_times() {
    assert_eq!(straight().verdict(), Ok(()));
    assert_breaks!(straight().edit(0, |w| w[1].speed = None), Rule::NoHeadingOrSpeed { .. });
    assert_breaks!(straight().edit(0, |w| w[1].speed = Some(f64::NAN)), Rule::NoHeadingOrSpeed { .. });
    assert_breaks!(straight().edit(0, |w| w[1].heading = Some(Radians(f64::NAN))), Rule::NoHeadingOrSpeed { .. });
    assert_breaks!(straight().edit(0, |w| w[1].speed = Some(1.001)), Rule::TooFast { .. });
    assert_breaks!(straight().edit(0, |w| w[1].speed = Some(0.999)), Rule::SpeedsMismatch { .. });
}

#[test]
fn speed_must_change_within_the_acceleration() {
    assert_breaks!(straight().limited(0.999, 0.0), Rule::AcceleratesTooHard { .. });
    let from_top_speed = straight().edit(0, |w| w[0].speed = Some(1.0));
    assert_breaks!(from_top_speed, Rule::AcceleratesTooHard { .. });
    let pausing = straight().edit(1, |w| w.iter_mut().for_each(|at| at.time.0 += 0.1));
    assert_breaks!(pausing, Rule::NotAtRest { .. });
    assert_breaks!(Run::new(&[(10.0, 10.0)]).then(0, &[], &SPEEDING_UP), Rule::EndsRolling { .. });

    let mut rolling_stop = Run::new(&[(10.0, 10.0)]).then(0, &[], &SPEEDING_UP).then(0, &[0], &[SPEEDING_UP[2]; 2]);
    rolling_stop.case = rolling_stop.case.edit(1, |m| m.kind = MoveKind::Stop);
    assert_breaks!(rolling_stop, Rule::NotAtRest { .. });
}

#[test]
fn a_robot_must_drive_forwards_and_alone() {
    let backwards = || straight().edit(0, |w| w[0].heading = Some(Radians(3.0)));
    assert_breaks!(backwards(), Rule::NotForwards { .. });
    assert_eq!(backwards().limited(1.0, 0.0).verdict(), Ok(()));
    let case = Case::new(&[(10.0, 10.0), (50.0, 50.0)]).then(&[(0, 20.0, 10.0), (1, 50.0, 40.0)], &[]);
    assert_breaks!(Run { case, ..straight() }, Rule::InStepOnWheels);
}

#[test]
fn a_turn_on_the_spot_must_keep_the_turn_rate() {
    for while_waiting in [false, true] {
        assert_eq!(corner(FRAC_PI_2, while_waiting).verdict(), Ok(()));
        assert_breaks!(corner(1.57, while_waiting), Rule::TurnsTooFast { .. });
        assert_eq!(corner(0.0, while_waiting).limited(1.0, 0.0).verdict(), Ok(()));
    }
    assert_breaks!(straight().edit(1, |w| w[2].heading = Some(Radians(0.1))), Rule::TurnsTooFast { .. });
}

#[test]
fn the_first_and_last_headings_must_be_kept() {
    let facing = |first, last| Run { headings: [Some(first), Some(last)], ..corner(2.0, false) };
    assert_eq!(facing(4.0 * FRAC_PI_2, -3.0 * FRAC_PI_2).verdict(), Ok(()));
    assert_breaks!(facing(0.01, FRAC_PI_2), Rule::TurnsTooFast { .. });
    assert_breaks!(facing(0.0, 1.57), Rule::GoalHeadingMissed { .. });
}

#[test]
fn a_robot_must_face_a_stops_heading_for_the_whole_dwell() {
    let verdict = |begin: f64, headings: [f64; 2], turn_rate: f64| {
        let rows = [[begin, 20.0, 10.0, headings[0], 0.0], [begin + 5.0, 20.0, 10.0, headings[1], 0.0]];
        let case = straight().then(0, &[1], &rows).case.edit(2, |m| m.kind = MoveKind::Stop);
        let (mut trips, model) = (case.trips(), MotionModel::new(1.0, turn_rate));
        let stop = Stop {
            place: Point::new(20.0, 10.0),
            dwell: Seconds(5.0),
            heading: Some(Radians(1.0)),
            group: None,
            station: None,
        };
        trips[0].stops = Stops::All(vec![stop]);
        case.verdict_for(model, trips, usize::MAX).map_err(|it| it.rule)
    };
    assert_eq!(verdict(12.0, [1.0, 1.0], 1.0), Ok(()));
    assert_eq!(verdict(11.0, [0.0, 0.0], 0.0), Ok(()));
    assert!(matches!(verdict(11.9, [1.0, 1.0], 1.0), Err(Rule::TurnsTooFast { .. })));
    for headings in [[0.0, 1.0], [1.0, 0.0], [0.999, 0.999]] {
        assert!(matches!(verdict(12.0, headings, 1.0), Err(Rule::StopHeadingMissed { stop: 0, .. })));
    }
}

#[test]
fn a_bend_must_be_gentle_enough_for_the_speed() {
    assert_eq!(bend(0.17).verdict(), Ok(()));
    assert_breaks!(bend(0.18), Rule::BendTooFast { .. });
    assert_eq!(bend(0.1).limited(1.0, 0.2).verdict(), Ok(()));
    assert_breaks!(bend(0.1).limited(1.0, 0.199), Rule::BendTooFast { .. });

    // Two bends with a short straight between them, which only sideways acceleration bounds.
    let chicane = |straight: f64| {
        let (t, x, y) = (5.5 + straight, 15.0 + straight * 0.1_f64.cos(), 10.0 + straight * 0.1_f64.sin());
        let rows = [SPEEDING_UP[2], [t, x, y, 0.0, 1.0], [t + 1.0, x + 0.5, y, 0.0, 0.0]];
        Run::new(&[(10.0, 10.0)]).then(0, &[], &SPEEDING_UP).then(0, &[0], &rows).limited(1.0, 0.0)
    };
    assert_eq!(chicane(0.101).verdict(), Ok(()));
    assert_breaks!(chicane(0.099), Rule::BendTooFast { .. });
}

#[test]
fn a_robot_must_be_able_to_stop_before_a_move_that_is_not_released() {
    // It needs half a metre to stop, and is that far from its second move at 5 s.
    let released_at = |t: f64| {
        let standing = [[0.0, 50.0, 50.0, 0.0, 0.0], [t, 50.0, 50.0, 0.0, 0.0]];
        let braking = [SPEEDING_UP[2], [6.5, 15.5, 10.0, 0.0, 0.0]];
        let run = Run::new(&[(10.0, 10.0), (50.0, 50.0)]).then(0, &[], &SPEEDING_UP).then(1, &[], &standing);
        run.then(0, &[0, 1], &braking)
    };
    assert_eq!(released_at(5.0).verdict(), Ok(()));
    assert_breaks!(released_at(5.001), Rule::CannotStop { .. });
    assert_breaks!(released_at(5.5), Rule::CannotStop { .. });
}
