//! Names what holds a fleet back: whatever its robots lose the most time to, if that is much.

use super::day::Outcome;
use super::scenario::Scenario;
use crate::export::report::{Bottleneck, CrewFigures, PlaceFigures, TimeUse, amount, percent, robots_noun};
use crate::geometry::Point;
use crate::site::quoted;

/// Of the robots' time. While nothing takes more, a robot that is added does nearly as much as the others.
const MUCH: f64 = 0.15;
/// A smaller share is not worth a mention.
const NOTABLE: f64 = 0.02;
/// One place that has this share of the waiting for all its kind, or its group, is named alone.
const MOST: f64 = 0.67;
/// Robots whose jobs arrive at a rate keep up if they are idle for this share of their time.
const SLACK: f64 = 0.1;

/// Something that robots wait for.
struct Loss {
    kind: &'static str,
    name: String,
    /// Of the robots' time.
    share: f64,
    /// Such as "the lift \"west\"".
    subject: String,
    /// What follows "robots spend 20% of their time".
    detail: String,
}

/// Whether its jobs arrive at a rate that leaves it time to spare.
pub fn keeps_up(crew: &CrewFigures) -> bool {
    crew.backlog.is_some() && crew.share(TimeUse::Idle) >= SLACK
}

pub fn none(whole: &CrewFigures) -> Bottleneck {
    let idle = percent(whole.share(TimeUse::Idle));
    let sentence =
        format!("There is no bottleneck: the robots keep up with the jobs, and are idle {idle} of their time.");
    Bottleneck { kind: "demand", name: String::new(), sentence }
}

/// `pressed` is of all the `types` that do not keep up. `places` are the single ones and the groups, each list with the
/// longest queue first.
pub fn find(
    days: (&Scenario, &[Outcome]),
    pressed: &CrewFigures,
    types: &[CrewFigures],
    places: [&[PlaceFigures]; 2],
) -> Bottleneck {
    let kinds =
        [("station", TimeUse::Stations), ("door", TimeUse::Doors), ("zone", TimeUse::Zones), ("lift", TimeUse::Lifts)];
    let queues = kinds.into_iter().filter_map(|(kind, time_use)| queue(kind, pressed.share(time_use), places));
    let worst = queues.fold(traffic(days, pressed), |worst, next| if next.share > worst.share { next } else { worst });
    let Loss { kind, name, share, subject, detail } = worst;
    let short: Vec<_> = types.iter().filter(|crew| !keeps_up(crew)).collect();
    let names = Vec::from_iter(short.iter().map(|crew| &*crew.name)).join(" and ");
    let robots = robots_noun(2, (short.len() < types.len()).then_some(&names));
    let mut bottleneck = if share < MUCH {
        let useful =
            percent([TimeUse::Driving, TimeUse::Working, TimeUse::Riding].map(|it| pressed.share(it)).iter().sum());
        let loss = (share >= NOTABLE).then(|| format!(" They lose the most, {}, to {subject}.", percent(share)));
        let sentence =
            format!("The bottleneck is the number of {robots}: they are under way or at work {useful} of their time.");
        Bottleneck { kind: "fleet", name: String::new(), sentence: sentence + &loss.unwrap_or_default() }
    } else {
        let sentence =
            format!("The bottleneck is {subject}: {robots} spend {} of their time {detail}.", percent(share));
        Bottleneck { kind, name, sentence }
    };
    for crew in short {
        if let Some(backlog) = crew.backlog.filter(|backlog| backlog.mean > f64::from(crew.robots)) {
            let (robots, jobs) =
                (robots_noun(2, (types.len() > 1).then_some(&crew.name)), amount(backlog.mean.round()));
            bottleneck.sentence += &format!(" The {robots} fall behind: {jobs} jobs were waiting at the end.");
        }
    }
    bottleneck
}

/// The fewest places of a kind that have most of the waiting for it, which is `share` of the robots' time.
fn queue(kind: &'static str, share: f64, [places, groups]: [&[PlaceFigures]; 2]) -> Option<Loss> {
    let all: Vec<_> = places.iter().filter(|place| place.kind == kind).collect();
    let waiting = all.iter().map(|place| place.queue.mean).sum::<f64>().max(f64::MIN_POSITIVE);
    let share_of = |place: &PlaceFigures| share * place.queue.mean / waiting;
    let holds_most = |place: &&PlaceFigures| share_of(place) >= MOST * share;
    let group = groups.iter().filter(|_| kind == "station").filter(holds_most).min_by_key(|group| group.members);
    let (first, verb) = (*all.first()?, if kind == "station" { "queueing" } else { "waiting" });
    Some(match (holds_most(&first), group) {
        (true, _) => Loss {
            kind,
            name: first.name.clone(),
            share: share_of(first),
            subject: format!("the {kind} {}", quoted(&first.name)),
            detail: format!("{verb} for it, and it is busy {} of the time", percent(first.busy.mean)),
        },
        (false, Some(group)) => Loss {
            kind: group.kind,
            name: group.name.clone(),
            share: share_of(group),
            subject: format!("the {} {} stations", group.members?, quoted(&group.name)),
            detail: format!("{verb} for them, and each is busy {} of the time", percent(group.busy.mean)),
        },
        (false, None) => Loss {
            kind,
            name: String::new(),
            share,
            subject: format!("the {kind}s"),
            detail: format!(
                "{verb} for them, most of all for {}, which is busy {} of the time",
                quoted(&first.name),
                percent(first.busy.mean)
            ),
        },
    })
}

fn traffic((scenario, outcomes): (&Scenario, &[Outcome]), crew: &CrewFigures) -> Loss {
    let mut jams = outcomes[0].sums.jams.clone();
    outcomes[1..].iter().for_each(|day| jams.merge(&day.sums.jams, 1.0));
    let place = |(point, _): (Point, f64)| {
        let stations = scenario.stations.iter().map(|station| ((station.point - point).norm(), &station.name));
        let nearest = stations.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|it| it.0 < 2.0 * jams.side().0);
        let near = nearest.map_or_else(String::new, |(_, name)| format!(", near the station {}", quoted(name)));
        let (level, point) = scenario.site.to_level(point);
        format!(", most of all around {}{near}", scenario.site.at_on(level, point.map(|it| (10.0 * it).round() / 10.0)))
    };
    let detail = format!("waiting for each other{}", jams.peak().map_or_else(String::new, place));
    Loss {
        kind: "traffic",
        name: String::new(),
        share: crew.share(TimeUse::Traffic),
        subject: "traffic".into(),
        detail,
    }
}
