//! A study's results in words: for the terminal, and for the report.

use super::day::CALL;
use super::figures::DayFigures;
use super::jobs::{JobKind, Step, Target};
use super::scenario::{Crew, Scenario};
use super::study::{Study, Tried};
use crate::cli::console::{counted, table};
use crate::export::report::{Comparison, Sizing, TimeUse, amount, percent, robots_noun};
use crate::geometry::rounded;
use crate::site::{TypeId, quoted};

/// `answer` is the size that the search ended on.
pub fn sizing(study: &Study, target: f64, answer: u32) -> Sizing {
    let robots = |size: u32| format!("{size} {}", robots_noun(size, study.varied_type()));
    let rate = |size: u32| study.fleets.get(&size).map(|tried| amount(study.rate(tried)));
    let (tried, noun) = (&study.fleets[&answer], study.scenario.noun());
    let (own, is_reached) =
        (tried.figures.counted(study.varied_type()).jobs.jobs_per_hour, study.rate(tried) >= target);
    let mut sentence = format!("With {}, the site does {} {noun}s an hour", robots(answer), amount(own.mean));
    let larger = study.fleets.keys().next_back().filter(|&&largest| largest > answer);
    sentence += &match (is_reached, rate(answer - 1), larger) {
        (true, Some(fewer), _) => format!("; with {}, only {fewer}.", answer - 1),
        (true, None, _) => ".".into(),
        _ if own.max == 0.0 => format!(": no {noun} ended in the time that was simulated."),
        (false, _, Some(&largest)) => {
            format!(", and more do not help: {largest} do {}.", rate(largest).unwrap_or_default())
        }
        (false, _, None) => ", and larger fleets jam or find no room.".into(),
    };
    if is_reached && own.min < target {
        sentence += &format!(" The margin is thin: the worst run did {}.", amount(own.min));
    }
    let (robot_type, failures) = (study.varied_type().map(Into::into), study.failures.values().cloned().collect());
    Sizing { target, robot_type, robots: is_reached.then_some(answer), sentence, failures }
}

/// For the terminal. `fleets` are those of the comparison.
pub fn lines(scenario: &Scenario, comparison: &Comparison, fleets: &[&Tried]) -> Vec<String> {
    let (chosen, noun) = (comparison.chosen(), comparison.noun);
    let mut lines = vec![format!("worked    {}, and no robot collided or hit a wall", length(scenario))];
    let nouns = format!("{noun}s");
    let heads = [
        "robots",
        &nouns,
        "an hour",
        "range",
        "a robot",
        "median",
        "95%",
        "waiting",
        "longest wait",
        "call: mean",
        "95%",
        "longest",
    ];
    lines.extend(table(heads, fleets.iter().map(|tried| row(tried, comparison.robot_type()))));
    lines.extend(chosen.mix().map(|mix| format!("fleet     {mix}")));
    let shares = TimeUse::ALL.into_iter().map(|it| (it, chosen.whole.share(it))).filter(|it| it.1 >= 0.005);
    let shares: Vec<_> = shares.map(|(time_use, share)| format!("{} {time_use}", percent(share))).collect();
    lines.push(format!("time      of {}: {}", counted(chosen.whole.robots.into(), "robot"), shares.join(", ")));
    lines.extend(holdups(&fleets[comparison.chosen].days));
    lines.push(format!("limit     {}", chosen.bottleneck.sentence));
    lines.extend(comparison.sizing.iter().map(|Sizing { target, robots, sentence, .. }| match robots {
        Some(_) => format!("answer    {sentence}"),
        None => format!("answer    No fleet reaches {} {nouns} an hour. {sentence}", amount(*target)),
    }));
    lines
}

/// For the report.
pub fn assumptions(scenario: &Scenario) -> Vec<String> {
    let settings = &scenario.settings;
    let crews = (0..).map(TypeId).zip(&scenario.crews).filter(|(_, crew)| !crew.work.kinds.is_empty());
    let mut all: Vec<_> = crews.flat_map(|(kind, crew)| robots(scenario, kind, crew)).collect();
    all.push(format!("Each fleet worked {}, from random starting places.", length(scenario)));
    all.push(match scenario.has_jobs() {
        true => "A job's time runs from the end of the robot's last job, or from its arrival where jobs arrive at a rate, to the end of its last stop.".into(),
        false => "A stop's time runs from the end of the robot's last stop to the end of this one.".into(),
    });
    let late = match settings.delay {
        0.0 => "Robots keep to the planned speeds".into(),
        delay => format!("Each move takes up to {} longer than planned", percent(delay)),
    };
    all.push(match settings.breakdowns {
        0 => format!("{late}, and none breaks down. Charging and people in the way are not simulated."),
        count => format!(
            "{late}, and each run has {} of {} s. Charging and people in the way are not simulated.",
            counted(count.into(), "breakdown"),
            settings.repair
        ),
    });
    all.push(format!(
        "Triloop {} planned every move, anew every {} s, and each plan took effect {} s later. The robots' tracks were checked: none hit a wall or another robot.",
        env!("CARGO_PKG_VERSION"),
        settings.period,
        CALL.0,
    ));
    all
}

/// Such as "3 runs of 900 s after a warm-up of 120 s".
fn length(scenario: &Scenario) -> String {
    let (measured, runs) = (scenario.settings.measured(), scenario.settings.seeds().len() as u64);
    let runs = if runs == 1 { "for".into() } else { format!("{runs} runs of") };
    let warm_up =
        if measured.start.0 > 0.0 { format!(" after a warm-up of {} s", measured.start.0) } else { String::new() };
    format!("{runs} {} s{warm_up}", scenario.settings.duration().0)
}

/// The type, and then each kind of its jobs.
fn robots(scenario: &Scenario, kind: TypeId, crew: &Crew) -> Vec<String> {
    let subject = if kind == TypeId(0) { "The robots".into() } else { format!("The {} robots", crew.kind.name) };
    let (width, speed, model) =
        (rounded(2.0 * crew.kind.radius.get()), crew.kind.speed.get(), crew.kind.model.unwrap_or_default());
    let limits = [
        (model.acceleration, "accelerate at", "m/s²"),
        (model.turn_rate, "turn at", "rad/s"),
        (model.reverse_speed, "reverse at", "m/s"),
    ];
    let limits: String =
        limits.iter().filter_map(|(limit, verb, unit)| Some(format!(", {verb} {} {unit}", (*limit)?))).collect();
    let supply = match crew.work.per_hour {
        Some(rate) => format!(
            "Jobs arrive by chance, {} an hour in the long run, and the nearest idle robot takes each.",
            amount(rate)
        ),
        None => "Their work never runs out.".into(),
    };
    let robots = format!("{subject} are {width} m across. They drive at up to {speed} m/s{limits}. {supply}");
    [robots].into_iter().chain(crew.work.kinds.iter().map(|job| self::job(scenario, crew, job))).collect()
}

fn job(scenario: &Scenario, crew: &Crew, job: &JobKind) -> String {
    let stop = |step: &Step| {
        let of_group = step
            .group
            .map(|it| format!(" of {}", quoted(&scenario.site.names().groups()[it.index()])))
            .unwrap_or_default();
        let place = match &step.target {
            Target::Anywhere => "a random place".into(),
            Target::Random(stations) if stations.len() == 1 => scenario.stations[stations[0].index()].name.clone(),
            Target::Random(stations) => format!("a random one of {} stations{of_group}", stations.len()),
            Target::Any(_) => format!("the station{of_group} that serves it soonest"),
            Target::SameAs(earlier) => format!("back to stop {}", earlier + 1),
        };
        let has_own = step.target.stations().iter().any(|station| scenario.stations[station.index()].dwell.is_some());
        if has_own { place } else { format!("{place} ({} s)", step.dwell.map_or(scenario.settings.dwell, |it| it.0)) }
    };
    let stops = Vec::from_iter(job.steps.iter().map(stop)).join(" → ");
    let share = job.weight / crew.work.kinds.iter().map(|kind| kind.weight).sum::<f64>();
    match (&*job.name, crew.work.kinds.len()) {
        ("", _) => format!("Each stop is at {stops}."),
        (name, 1) => format!("Each of their jobs is {}: {stops}.", quoted(name)),
        (name, _) => format!("{} of their jobs are {}: {stops}.", percent(share), quoted(name)),
    }
}

fn row(Tried { figures, days, .. }: &Tried, robot_type: Option<&str>) -> [String; 12] {
    let crew = figures.counted(robot_type);
    let (rate, times) = (crew.jobs.jobs_per_hour, crew.jobs.job_seconds.map(|it| [it.median.mean, it.p95.mean]));
    let [median, p95] = times.map_or_else(|| ["-"; 2].map(String::from), |times| times.map(|it| format!("{it:.0} s")));
    let most = |figure: fn(&DayFigures) -> f64| days.iter().map(figure).fold(0.0, f64::max);
    [
        crew.robots.to_string(),
        format!("{:.0}", rate.mean * days[0].duration.0 / 3600.0),
        format!("{:.0}", rate.mean),
        rate.range(|rate| format!("{rate:.0}")).unwrap_or("-".into()),
        format!("{:.1}", rate.mean / f64::from(crew.robots)),
        median,
        p95,
        format!("{:.1}%", 100.0 * crew.waiting_share.mean),
        format!("{:.1} s", most(|day| day.longest_wait.0)),
        format!("{:.3} s", days.iter().map(|day| day.call_seconds.mean).sum::<f64>() / days.len() as f64),
        format!("{:.3} s", most(|day| day.call_seconds.p95)),
        format!("{:.3} s", most(|day| day.call_seconds.max)),
    ]
}

fn holdups(days: &[DayFigures]) -> Option<String> {
    let calls: usize = days.iter().map(|day| day.calls).sum();
    let mean = |reason: &&str| {
        let count: u64 = days.iter().map(|day| day.holdups[reason]).sum();
        (count > 0).then(|| format!("{} {:.2}", reason.replace('_', " "), count as f64 / calls as f64))
    };
    let means: Vec<_> = days[0].holdups.keys().filter_map(mean).collect();
    (!means.is_empty())
        .then(|| format!("holdups   of {} robots, in the mean plan: {}", days[0].robots, means.join(", ")))
}
