use smallvec::smallvec;

use super::scene::Scene;
use super::*;
use crate::geometry::{Metres, Polygon, Radians, Seconds};
use crate::graph::SlotId;
use crate::plan::{Motion, MoveId, RobotId, Waypoint};

const AWKWARD_IDS: [&str; 3] = ["</script><script>alert(\"&\")\u{1}", "=1+1", "idle, \"π\""];

/// The first robot drives right in four steps, with a wait before the last. Then the first two move in step.
fn plan() -> Plan {
    let at = |time: f64, x: f64, y: f64| Waypoint::new(Seconds(time), Point::new(x, y));
    let motion = |robot, from, to| Motion::new(RobotId(robot), smallvec![from, to]);
    let ends = [[1.0, 1.0, 5.0, 2.0], [8.0, 1.0, 8.0, 1.1 + 0.7], [1.0, 4.0, 1.0, 4.0]];
    let task = |(id, [x, y, goal_x, goal_y]): (&str, [f64; 4])| RobotTask {
        id: id.into(),
        start: Point::new(x, y),
        goal: Point::new(goal_x, goal_y),
        ..RobotTask::default()
    };
    let mut schedule =
        Schedule { robots: AWKWARD_IDS.into_iter().zip(ends).map(task).collect(), ..Schedule::default() };
    for (step, begin) in (0_u32..).zip([0.0, 1.0, 2.0, 5.0]) {
        let x = 1.0 + f64::from(step);
        let (id, after) = (MoveId(step.into()), (0..step.into()).map(MoveId).collect());
        let motions = smallvec![motion(0, at(begin, x, 1.0), at(begin + 1.0, x + 1.0, 1.0))];
        schedule.push(RoundId(step), Move::new(id, MoveKind::Drive, after, motions));
    }
    let on_slots = Motion {
        from_slot: Some(SlotId(0)),
        to_slot: Some(SlotId(1)),
        ..motion(1, at(6.0, 8.0, 1.0), at(7.0, 8.0, 1.1 + 0.7))
    };
    let motions = smallvec![motion(0, at(6.0, 5.0, 1.0), at(7.0, 5.0, 2.0)), on_slots];
    schedule.push(RoundId(4), Move::new(MoveId(4), MoveKind::Rotate, smallvec![MoveId(3)], motions));

    let outer = [(0.0, 0.0), (10.0, 0.0), (10.0, 5.0), (0.0, 5.0)].map(|(x, y)| Point::new(x, y)).to_vec();
    Plan {
        id: "plan".into(),
        graph_id: "graph".into(),
        floors: vec![Region { polygons: vec![Polygon { outer, holes: Vec::new() }] }],
        site: Description::default(),
        radius: Radius::new(0.25).unwrap(),
        speed: Speed::default(),
        schedule,
        summary: Summary {
            rounds: 5,
            moves: 5,
            duration: Seconds(7.0),
            distance: Metres(5.8),
            duration_lower_bound: Seconds(4.1),
            flowtime: Seconds(14.0),
            arrivals: [7.0, 7.0, 0.0].map(Seconds).to_vec(),
            ..Summary::default()
        },
        unserved: Vec::new(),
    }
}

fn written(write: impl FnOnce(&Plan, &mut Vec<u8>) -> std::io::Result<()>) -> String {
    let mut bytes = Vec::new();
    write(&plan(), &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn without_last_line(text: &str) -> &str {
    text.trim_end().rsplit_once('\n').unwrap().0
}

#[test]
fn json_lines_read_back_exactly() {
    let text = written(write_json_lines);
    assert_eq!(read_json_lines(&text), Ok(plan()));
    let first_move = r#"{"move":{"round":0,"id":0,"kind":"drive","after":[],"motions":[{"robot":0,"waypoints":[{"t":0.0,"x":1.0,"y":1.0},{"t":1.0,"x":2.0,"y":1.0}]}]}}"#;
    assert_eq!(text.lines().nth(1), Some(first_move));
}

#[test]
fn damaged_json_lines_are_refused_with_the_line() {
    let text = written(write_json_lines);
    let fault = |text: &str| read_json_lines(text).unwrap_err().to_string();
    assert_eq!(fault(without_last_line(&text)), "line 6: the file ends before the plan's summary");
    assert_eq!(fault(&text.repeat(2)), "line 8: the plan goes on after its summary");
    assert!(fault(&text.replace("\"version\":1", "\"version\":4")).contains("newer triloop"));
    assert!(fault(&text.replace("rotate", "spin")).starts_with("line 6: \"spin\""));
    assert!(fault(&text.replace("\"moves\":5", "\"moves\":6")).contains("the file has 5"));
    assert!(fault(text.split_once('\n').unwrap().1).contains("header"));
}

#[test]
fn a_table_reads_back_exactly_with_formulas_as_text() {
    let text = written(write_table);
    let mut expected = plan().schedule;
    expected.robots[1].id = "'=1+1".into();
    assert_eq!(read_table(&text, &Description::default()), Ok(expected));
    assert!(text.contains("\n4,4,rotate,3,1,'=1+1,0,1,6.0,8.0,1.0\n"), "{text}");
}

#[test]
fn a_damaged_table_is_refused_with_the_line() {
    let text = written(write_table);
    let fault = |text: &str| read_table(text, &Description::default()).unwrap_err().to_string();
    assert!(fault(without_last_line(&text)).ends_with("the file ends before the goal of robot 2"));
    assert!(fault(&text.replacen("8.0", "eight", 1)).starts_with("line 3: x:"));
    assert!(fault(&text.replacen("rotate,3", "rotate,2", 1)).contains("differ in `after`"));
    assert!(fault("id,x\n").contains("has the columns"));
}

/// The same, with a stop, an unserved robot and a motion model.
fn plan_on_wheels() -> Plan {
    let mut plan = plan();
    plan.schedule.motion_model = MotionModel::new(0.0, 0.75);
    plan.schedule.robots[1].id = "lift".into();
    plan.schedule.rounds[3].moves[0].kind = MoveKind::Stop;
    for motion in plan.schedule.rounds.iter_mut().flat_map(|round| &mut round.moves[0].motions) {
        motion
            .waypoints
            .iter_mut()
            .for_each(|at| (at.heading, at.speed) = (Some(Radians(at.point.x / 3.0)), Some(0.5)));
    }
    plan.unserved.push(UnservedRobot { robot: 2, reason: "POSITION_CLOSED".into(), message: "a\nb".into() });
    plan
}

#[test]
fn stops_and_wheels_read_back_exactly_from_both_formats() {
    let plan = plan_on_wheels();
    let lines = written(|_, out| write_json_lines(&plan, out));
    assert!(lines.starts_with(r#"{"header":{"version":2,"#));
    assert_eq!(read_json_lines(&lines).as_ref(), Ok(&plan));
    assert!(read_json_lines(&lines.replace("0.75", "-0.75")).unwrap_err().to_string().contains("max_turn_rate"));

    let table = written(|_, out| write_table(&plan, out));
    assert!(table.contains("\n,,start,,1,lift,,,,8.0,1.0,,,,0.75\n"), "{table}");
    assert_eq!(read_table(&table, &plan.site), Ok(plan.schedule));
    assert!(
        read_table(&table.replacen("0.75", "0.5", 1), &plan.site)
            .unwrap_err()
            .to_string()
            .starts_with("line 3: all robots")
    );
}

#[test]
fn a_scene_merges_straight_runs_and_keeps_waits_and_turns() {
    let recording = Recording::of(&plan());
    let scene = Scene::new(&recording);
    assert_eq!(
        scene.actors[0].frames,
        [[0, 100, 400], [300, 400, 400], [500, 400, 400], [600, 500, 400], [700, 500, 300]]
    );
    assert_eq!(scene.actors[2].frames, [[0, 100, 100]]);
    assert!(scene.ticks == 700 && scene.floor("", 1.0).contains(r#"d="M0 500 1000 500 1000 0 0 0Z""#));
    assert_eq!(scene.spells(&recording.tracks[0], State::Waiting), [[300, 500]]);
    assert_eq!(recording.tracks[1].spells[0].1.blockers, [RobotId(0)]);
}

#[test]
fn a_scene_turns_the_short_way_round_and_marks_stops() {
    let plan = plan_on_wheels();
    let mut recording = Recording::of(&plan);
    assert_eq!(Scene::new(&recording).actors[0].visits, [[500, 600, 400, 400]]);
    let facing = |time: f64, degrees: f64| Waypoint {
        heading: Some(Radians(degrees.to_radians())),
        ..Waypoint::new(Seconds(time), Point::new(1.0, 4.0))
    };
    recording.tracks[2].extend(MoveKind::Drive, [facing(1.0, 150.0), facing(5.0, -150.0)].into_iter());
    recording.types[0].model = MotionModel::new(0.0, 30_f64.to_radians());
    assert_eq!(Scene::new(&recording).actors[2].turns, [[0, -150], [300, -150], [500, -210]]);
}

#[test]
fn the_animation_shows_goals_and_paths_when_asked() {
    let shapes = |goals, paths| {
        let showing = Showing { length: None, goals, paths };
        let text = written(|plan, out| write_animation(&Recording::of(plan), showing, out));
        ["<circle", "<path"].map(|opening| text.matches(opening).count())
    };
    assert_eq!([shapes(false, false), shapes(true, false), shapes(false, true)], [[3, 2], [6, 2], [3, 5]]);
}

#[test]
fn the_animation_is_well_formed_and_keeps_ids_as_text() {
    let text = written(|plan, out| write_animation(&Recording::of(plan), Showing::default(), out));
    let document = roxmltree::Document::parse(&text).unwrap();
    let named = |name| document.descendants().filter(move |node| node.has_tag_name(name));
    let ids: Vec<_> = named("title").skip(1).map(|node| node.text().unwrap()).collect();
    assert_eq!(ids, AWKWARD_IDS.map(|id| id.replace('\u{1}', "\u{fffd}")));
    assert_eq!((named("script").count(), named("animateTransform").count()), (0, 2));
    for animation in named("animateTransform") {
        let times: Vec<f64> =
            animation.attribute("keyTimes").unwrap().split(';').map(|time| time.parse().unwrap()).collect();
        assert_eq!(times.len(), animation.attribute("values").unwrap().split(';').count());
        assert!(times.is_sorted() && times[0] == 0.0 && times[times.len() - 1] == 1.0);
    }
}

#[test]
fn the_player_keeps_ids_inside_its_data() {
    let text = written(|plan, out| write_player(&Recording::of(plan), Showing::default(), out));
    let data = text.split_once(r#"type="application/json">"#).unwrap().1.split_once("</script>").unwrap().0;
    let data: serde_json::Value = serde_json::from_str(data).unwrap();
    assert_eq!([0, 1, 2].map(|robot| data["robots"][robot]["id"].as_str().unwrap()), AWKWARD_IDS);
}
