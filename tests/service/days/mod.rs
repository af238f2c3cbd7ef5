//! Short working days on random floors, with late robots, a breakdown and a closed aisle.

mod audit;
mod backend;
mod floor;

pub use audit::audit;
pub use backend::{Backend, Log, Script};
pub use floor::Floor;

use crate::common::proto::{Effort, MotionModel, SolvePermutationRequest};
use crate::common::{Client, Plan, Service, embed, solve};

const DAYS: u64 = 6;
/// In seconds. A robot with work never stands for so long, but behind a broken one.
const LONGEST_WAIT: f64 = 60.0;

/// Of three days, one has ideal robots, one a limit on acceleration, and one a turn rate too.
pub fn script(seed: u64, floor: &Floor) -> Script {
    let turn_rate = [None, Some(0.0), Some(1.5)][seed as usize % 3];
    Script {
        seed,
        robots: 9 + seed as usize % 5,
        length: 120.0,
        effort: if seed == 4 { Effort::Standard } else { Effort::Fast },
        motion_model: turn_rate.map(|max_turn_rate| MotionModel {
            max_acceleration: 1.0,
            max_turn_rate,
            ..Default::default()
        }),
        breakdown: 12.0..32.0,
        closure: (floor.aisle, 20.0..60.0),
    }
}

pub async fn graph_id(client: &Client, floor: &Floor) -> String {
    embed(client, floor.embedding()).await.unwrap().graph.unwrap().id
}

pub async fn day(client: &Client, script: &Script, floor: &Floor) -> Vec<Log> {
    let call = async |request| solve(client, request).await.unwrap_or_else(|status| panic!("{script:?}: {status}"));
    Backend::new(script, floor, &graph_id(client, floor).await).work(call).await
}

#[tokio::test]
async fn late_robots_stay_apart_keep_their_orders_and_all_get_work_done() {
    let service = Service::start(&[]);
    let client = service.client().await;
    for seed in 0..DAYS {
        let floor = Floor::random(seed);
        let script = script(seed, &floor);
        let logs = day(&client, &script, &floor).await;
        assert_eq!(audit(&script, &floor, &logs), Ok(()), "day {seed}");
        for (robot, log) in logs.iter().enumerate() {
            let served = log.visits().filter(|visit| visit.begin > script.breakdown.end).count();
            assert!(served >= 1, "day {seed}: robot {robot} served no stop after the repair");
            let ends = [0.0].into_iter().chain(log.runs.iter().map(|run| run.end));
            let begins = log.runs.iter().map(|run| run.begin).chain([script.length]);
            let waits = ends.zip(begins).map(|(end, begin)| begin - end.max(script.breakdown.end));
            let longest = waits.fold(0.0, f64::max);
            assert!(longest < LONGEST_WAIT, "day {seed}: robot {robot} stood for {longest} s");
        }
    }
}

#[tokio::test]
async fn the_audit_finds_each_kind_of_fault() {
    let (service, floor) = (Service::start(&[]), Floor::random(0));
    let (client, script) = (service.client().await, script(0, &floor));
    let finds = |fault: &str, script: &Script, floor: &Floor, logs: &[Log]| {
        let found = audit(script, floor, logs).expect_err(fault);
        assert!(found.contains(fault), "{found}");
    };
    let logs = day(&client, &script, &floor).await;
    let changed = |change: fn(&mut Log)| {
        let mut logs = logs.clone();
        change(&mut logs[1]);
        logs
    };
    finds("collided", &script, &floor, &[&logs[..], &logs[1..2]].concat());
    finds("jumped", &script, &floor, &changed(|log| log.start[0] += 0.01));
    finds("too fast", &script, &floor, &changed(|log| log.runs.iter_mut().for_each(|run| run.slowness = 0.9)));
    finds("did not serve", &script, &floor, &changed(|log| log.stops[0][0] += 0.01));
    finds("while pinned", &Script { breakdown: 40.0..120.0, ..script.clone() }, &floor, &logs);
    finds("closed area", &Script { closure: (floor.aisle, 0.0..120.0), ..script.clone() }, &floor, &logs);
    finds("hit a wall", &script, &Floor { shelves: vec![floor.aisle], ..Floor::random(0) }, &logs);
}

#[tokio::test]
async fn a_call_in_the_middle_of_a_day_resumes_like_any_other() {
    let (service, floor) = (Service::start(&[]), Floor::random(2));
    let (client, script) = (service.client().await, Script { length: 32.0, ..script(2, &floor) });
    let call = async |request: SolvePermutationRequest| {
        let whole = solve(&client, request.clone()).await.unwrap();
        let (half, plan_id) = (whole.rounds.len() / 2, whole.header.plan_id.clone());
        let rest = solve(&client, SolvePermutationRequest { first_round: half as u32, plan_id, ..request }).await;
        assert!(half > 0 && rest.unwrap() == Plan { rounds: whole.rounds[half..].to_vec(), ..whole.clone() });
        whole
    };
    Backend::new(&script, &floor, &graph_id(&client, &floor).await).work(call).await;
}
