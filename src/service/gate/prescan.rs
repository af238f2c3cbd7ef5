//! Counting the elements of a request's lists while it is still encoded.
//!
//! An empty robot takes two bytes on the wire and over a hundred in memory, so the limit on bytes alone is no bound.

use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field};
use tonic::Status;

use super::encoded_site::SITE;
use crate::reason::Reason;
use crate::service::{Limits, status};
use crate::site::limits as site;

const MAX_SELECTORS: usize = 1000;
const MAX_STOPS: usize = 1_000_000;
const MAX_CLOSED_VERTICES: usize = 20_000;
/// Each of a committed move's motions counts as a move.
const MAX_COMMITTED_MOVES: usize = 500_000;
const MAX_COMMITTED_WAYPOINTS: usize = 2_000_000;
const MAX_COMMITTED_WAITS: usize = 4_000_000;
const MAX_COMMITTED_NAMES: usize = 1_000_000;
const MAX_BOUND_TYPES: usize = 1_000_000;
const MAX_LANDINGS: usize = 50_000;

/// A field's number in the proto, what each occurrence of it counts as, and the fields inside it that count.
struct Field(u32, Option<Item>, &'static [Field]);

#[derive(Clone, Copy, PartialEq)]
enum Item {
    Vertex,
    Ring,
    Selector,
    Robot,
    /// A number of `permutation`, many of which may be packed into one occurrence.
    Goal,
    Stop,
    Move,
    Motion,
    Waypoint,
    /// An id in a move's `after`. They are packed too.
    Wait,
    /// A name in a move's `acquires` or `releases`.
    Resource,
    Type,
    Level,
    Zone,
    /// A name in a zone's `robot_types`.
    BoundType,
    Lift,
    Landing,
    Station,
    /// A name in a station's `groups`.
    Membership,
    /// A vertex or a hole of a zone or a cabin.
    Corner,
}

const RING: &[Field] = &[Field(1, Some(Item::Vertex), &[])];
const POLYGON: &[Field] = &[Field(1, None, RING), Field(2, Some(Item::Ring), RING)];
const SELECTION: &[Field] =
    &[Field(1, Some(Item::Selector), &[]), Field(2, Some(Item::Selector), &[]), Field(3, Some(Item::Selector), &[])];
const WORKSPACE: &[Field] = &[
    Field(2, Some(Item::Ring), POLYGON),
    Field(5, None, &[Field(4, None, SELECTION)]),
    Field(6, None, &[Field(5, None, SELECTION)]),
    Field(7, Some(Item::Ring), POLYGON),
    Field(10, None, &[Field(4, None, SELECTION)]),
];
const EMBED: &[Field] = &[Field(1, None, WORKSPACE)];
const MOTION: &[Field] = &[Field(2, Some(Item::Waypoint), &[]), Field(5, Some(Item::Waypoint), &[])];
const MOVE: &[Field] = &[
    Field(3, Some(Item::Wait), &[]),
    Field(4, Some(Item::Motion), MOTION),
    Field(5, Some(Item::Resource), &[]),
    Field(6, Some(Item::Resource), &[]),
];
const CORNERS: &[Field] = &[Field(1, Some(Item::Corner), &[])];
const AREA: &[Field] = &[Field(1, None, CORNERS), Field(2, Some(Item::Corner), CORNERS)];
const SITE_LISTS: &[Field] = &[
    Field(1, Some(Item::Level), &[]),
    Field(2, Some(Item::Zone), &[Field(3, None, AREA), Field(4, Some(Item::BoundType), &[])]),
    Field(3, Some(Item::Lift), &[Field(2, Some(Item::Landing), &[Field(2, None, AREA)])]),
    Field(4, Some(Item::Station), &[Field(6, Some(Item::Membership), &[])]),
];
const SOLVE: &[Field] = &[
    Field(2, Some(Item::Robot), &[Field(4, Some(Item::Stop), &[])]),
    Field(3, Some(Item::Goal), &[]),
    Field(12, Some(Item::Move), MOVE),
    Field(14, Some(Item::Ring), POLYGON),
    Field(20, Some(Item::Type), &[]),
    Field(SITE, None, SITE_LISTS),
];

pub fn check(method: &str, message: &[u8], limits: &Limits) -> Result<(), Status> {
    let fields = match method {
        "EmbedWorkspace" => EMBED,
        "SolvePermutation" => SOLVE,
        _ => &[],
    };
    let mut counts = Counts::default();
    let malformed = || status::error(Reason::RequestMalformed, format!("the request is not a valid {method}Request"));
    count(message, fields, &mut counts).ok_or_else(malformed)?;
    let [vertices, rings, selectors, robots, goals, stops, moves, motions, waypoints, waits, resources, ..] = counts;
    let (outlines, most_vertices) = if method == "SolvePermutation" {
        ("closed_areas", MAX_CLOSED_VERTICES)
    } else {
        ("workspace", limits.floor.vertices)
    };
    let commit_less = "commit fewer moves";
    let bounds = [
        (Reason::TooManyVertices, outlines, "vertices", vertices, most_vertices, "simplify the outlines"),
        (Reason::TooManyVertices, outlines, "rings", rings, most_vertices, "simplify the outlines"),
        (Reason::TooManySelectors, "selection", "selectors", selectors, MAX_SELECTORS, "choose by layer or property"),
        (Reason::TooManyRobots, "robots", "robots", robots, limits.robots, "send fewer, or raise --max-robots"),
        (Reason::TooManyRobots, "permutation", "robots", goals, limits.robots, "send fewer, or raise --max-robots"),
        (Reason::TooManyStops, "robots", "stops", stops, MAX_STOPS, "send each robot's next few, with a horizon"),
        (Reason::TooManyCommitted, "committed", "moves", moves.max(motions), MAX_COMMITTED_MOVES, commit_less),
        (Reason::TooManyCommitted, "committed", "waypoints", waypoints, MAX_COMMITTED_WAYPOINTS, commit_less),
        (Reason::TooManyCommitted, "committed", "ids in `after`", waits, MAX_COMMITTED_WAITS, commit_less),
        (
            Reason::TooManyCommitted,
            "committed",
            "names of doors and lifts",
            resources,
            MAX_COMMITTED_NAMES,
            commit_less,
        ),
    ];
    let of_site = [
        (Item::Type, "robot_types", "types", site::TYPES),
        (Item::Level, "site", "levels", site::LEVELS),
        (Item::Zone, "site", "zones", site::ZONES),
        (Item::BoundType, "site", "entries in zones' robot_types", MAX_BOUND_TYPES),
        (Item::Lift, "site", "lifts", site::LIFTS),
        (Item::Landing, "site", "landings", MAX_LANDINGS),
        (Item::Station, "site", "stations", site::STATIONS),
        (Item::Membership, "site", "entries in stations' groups", site::MEMBERSHIPS),
        (Item::Corner, "site", "corners of zones and cabins", site::CORNERS),
    ];
    let of_site = of_site.map(|(item, field, what, limit)| {
        (Reason::SiteTooLarge, field, what, counts[item as usize], limit, "send fewer")
    });
    for (reason, field, what, count, limit, advice) in bounds.into_iter().chain(of_site) {
        if count > limit {
            let message = format!("{field}: {count} {what} are more than the limit of {limit}; {advice}");
            return Err(status::error(reason, message));
        }
    }
    Ok(())
}

/// Indexed by [`Item`].
type Counts = [usize; Item::Corner as usize + 1];

fn count(mut bytes: &[u8], fields: &[Field], counts: &mut Counts) -> Option<()> {
    while !bytes.is_empty() {
        let (number, wire_type) = decode_key(&mut bytes).ok()?;
        let field = fields.iter().find(|field| field.0 == number);
        let mut occurrences = 1;
        match field {
            Some(&Field(_, item, inner)) if wire_type == WireType::LengthDelimited => {
                let length = usize::try_from(decode_varint(&mut bytes).ok()?).ok()?;
                let content = bytes.split_off(..length)?;
                if matches!(item, Some(Item::Goal | Item::Wait)) {
                    // The last byte of each number has its top bit clear.
                    occurrences = content.iter().filter(|&&byte| byte < 0x80).count();
                } else if !inner.is_empty() {
                    count(content, inner, counts)?;
                }
            }
            _ => skip_field(wire_type, number, &mut bytes, DecodeContext::default()).ok()?,
        }
        if let Some(&Field(_, Some(item), _)) = field {
            counts[item as usize] += occurrences;
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use prost::Message;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::service::proto::{self, workspace::Source};

    fn counted(message: &[u8], fields: &[Field]) -> Option<Counts> {
        let mut counts = Counts::default();
        count(message, fields, &mut counts).map(|()| counts)
    }

    fn floor(source: Source) -> Vec<u8> {
        let ring = proto::Ring { points: vec![proto::Point { x: 1.0, y: 0.0 }; 3] };
        let polygon = proto::Polygon { outer: Some(ring.clone()), holes: vec![ring; 2] };
        let (polygons, keep_outs) = (vec![polygon.clone()], vec![polygon; 4]);
        let workspace = proto::Workspace { source: Some(source), polygons, keep_outs, keep_out_mask: None };
        proto::EmbedWorkspaceRequest { workspace: Some(workspace), ..Default::default() }.encode_to_vec()
    }

    #[test]
    fn the_field_numbers_are_the_protos() {
        let texts = |count| vec![String::new(); count];
        let selection = Some(proto::Selection { include: texts(1), exclude: texts(2), obstacles: texts(4) });
        let svg = Source::Svg(proto::SvgDrawing { selection: selection.clone(), ..Default::default() });
        let dxf = Source::Dxf(proto::DxfDrawing { selection: selection.clone(), ..Default::default() });
        let geojson = Source::Geojson(proto::GeoJsonFile { selection, ..Default::default() });
        assert_eq!(
            [svg, dxf, geojson].map(|source| counted(&floor(source), EMBED).unwrap()[..4].to_vec()),
            [[45, 15, 7, 0]; 3]
        );

        let (waypoints, via) = (vec![proto::Waypoint::default(); 4], vec![proto::Point::default()]);
        let motions = vec![proto::Motion { waypoints, via, ..Default::default() }; 3];
        let outer = Some(proto::Ring { points: vec![proto::Point::default(); 7] });
        let area = Some(proto::Polygon { outer: outer.clone(), holes: vec![proto::Ring::default()] });
        let landings = vec![proto::Landing { cabin: area.clone(), ..Default::default() }; 2];
        let site = proto::Site {
            levels: vec![Default::default(); 2],
            zones: vec![proto::Zone { area, robot_types: texts(3), ..Default::default() }; 3],
            lifts: vec![proto::Lift { landings, ..Default::default() }; 4],
            stations: vec![proto::Station { groups: texts(2), ..Default::default() }; 5],
            ..Default::default()
        };
        let (after, acquires, releases) = (vec![0, 300, 1, u64::MAX], texts(1), texts(2));
        let solve = proto::SolvePermutationRequest {
            robots: vec![proto::Robot { stops: vec![proto::Stop::default(); 3], ..Default::default() }; 5],
            permutation: vec![0, 127, 128, u32::MAX],
            committed: vec![proto::Move { after, motions, acquires, releases, ..Default::default() }; 2],
            robot_types: vec![Default::default()],
            site: Some(site),
            closed_areas: vec![proto::Polygon { outer, holes: Vec::new() }],
            ..Default::default()
        };
        assert_eq!(
            counted(&solve.encode_to_vec(), SOLVE),
            Some([7, 1, 0, 5, 4, 15, 2, 6, 30, 8, 6, 1, 2, 3, 9, 4, 8, 5, 10, 88])
        );
    }

    #[test]
    fn whatever_decodes_was_counted_in_full() {
        let (mut rng, mut decoded) = (rand_pcg::Pcg64::seed_from_u64(1), 0);
        for _ in 0..20_000 {
            let mut bytes = floor(Source::Wkt("POLYGON".into()));
            for _ in 0..rng.random_range(1..4) {
                let at = rng.random_range(0..bytes.len());
                bytes[at] = rng.random();
            }
            let counts = counted(&bytes, EMBED);
            let Ok(request) = proto::EmbedWorkspaceRequest::decode(&bytes[..]) else { continue };
            let workspace = request.workspace.unwrap_or_default();
            let rings =
                workspace.polygons.iter().chain(&workspace.keep_outs).flat_map(|p| p.outer.iter().chain(&p.holes));
            assert_eq!(counts.map(|counts| counts[0]), Some(rings.map(|ring| ring.points.len()).sum()), "{bytes:?}");
            decoded += 1;
        }
        assert!(decoded > 1000);
    }
}
