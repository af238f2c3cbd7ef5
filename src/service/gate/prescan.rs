//! Counting the elements of a request's lists while it is still encoded.
//!
//! An empty robot takes two bytes on the wire and over a hundred in memory, so the limit on bytes alone is no bound.

use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field};
use tonic::Status;

use crate::service::{Limits, status};

const MAX_SELECTORS: usize = 1000;
const MAX_STOPS: usize = 1_000_000;
const MAX_CLOSED_VERTICES: usize = 20_000;
/// Each of a committed move's motions counts as a move.
const MAX_COMMITTED_MOVES: usize = 500_000;
const MAX_COMMITTED_WAYPOINTS: usize = 2_000_000;
const MAX_COMMITTED_WAITS: usize = 4_000_000;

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
const SOLVE: &[Field] = &[
    Field(2, Some(Item::Robot), &[Field(4, Some(Item::Stop), &[])]),
    Field(3, Some(Item::Goal), &[]),
    Field(12, Some(Item::Move), &[Field(3, Some(Item::Wait), &[]), Field(4, Some(Item::Motion), MOTION)]),
    Field(14, Some(Item::Ring), POLYGON),
];

pub fn check(method: &str, message: &[u8], limits: &Limits) -> Result<(), Status> {
    let fields = match method {
        "EmbedWorkspace" => EMBED,
        "SolvePermutation" => SOLVE,
        _ => &[],
    };
    let mut counts = Counts::default();
    let malformed = || status::invalid("REQUEST_MALFORMED", format!("the request is not a valid {method}Request"));
    count(message, fields, &mut counts).ok_or_else(malformed)?;
    let [vertices, rings, selectors, robots, goals, stops, moves, motions, waypoints, waits] = counts;
    let (outlines, most_vertices) = if method == "SolvePermutation" {
        ("closed_areas", MAX_CLOSED_VERTICES)
    } else {
        ("workspace", limits.floor.vertices)
    };
    let commit_less = "commit fewer moves";
    let bounds = [
        ("TOO_MANY_VERTICES", outlines, "vertices", vertices, most_vertices, "simplify the outlines"),
        ("TOO_MANY_VERTICES", outlines, "rings", rings, most_vertices, "simplify the outlines"),
        ("TOO_MANY_SELECTORS", "selection", "selectors", selectors, MAX_SELECTORS, "choose by layer or property"),
        ("TOO_MANY_ROBOTS", "robots", "robots", robots, limits.robots, "send fewer, or raise --max-robots"),
        ("TOO_MANY_ROBOTS", "permutation", "robots", goals, limits.robots, "send fewer, or raise --max-robots"),
        ("TOO_MANY_STOPS", "robots", "stops", stops, MAX_STOPS, "send each robot's next few, with a horizon"),
        ("TOO_MANY_COMMITTED", "committed", "moves", moves.max(motions), MAX_COMMITTED_MOVES, commit_less),
        ("TOO_MANY_COMMITTED", "committed", "waypoints", waypoints, MAX_COMMITTED_WAYPOINTS, commit_less),
        ("TOO_MANY_COMMITTED", "committed", "ids in `after`", waits, MAX_COMMITTED_WAITS, commit_less),
    ];
    for (reason, field, what, count, limit, advice) in bounds {
        if count > limit {
            let message = format!("{field}: {count} {what} are more than the limit of {limit}; {advice}");
            return Err(status::invalid(reason, message));
        }
    }
    Ok(())
}

/// Indexed by [`Item`].
type Counts = [usize; 10];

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
            [svg, dxf, geojson].map(|source| counted(&floor(source), EMBED)),
            [Some([45, 15, 7, 0, 0, 0, 0, 0, 0, 0]); 3]
        );

        let (waypoints, via) = (vec![proto::Waypoint::default(); 4], vec![proto::Point::default()]);
        let motions = vec![proto::Motion { waypoints, via, ..Default::default() }; 3];
        let outer = Some(proto::Ring { points: vec![proto::Point::default(); 7] });
        let solve = proto::SolvePermutationRequest {
            robots: vec![proto::Robot { stops: vec![proto::Stop::default(); 3], ..Default::default() }; 5],
            permutation: vec![0, 127, 128, u32::MAX],
            committed: vec![proto::Move { after: vec![0, 300, 1, u64::MAX], motions, ..Default::default() }; 2],
            closed_areas: vec![proto::Polygon { outer, holes: Vec::new() }],
            ..Default::default()
        };
        assert_eq!(counted(&solve.encode_to_vec(), SOLVE), Some([7, 1, 0, 5, 4, 15, 2, 6, 30, 8]));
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
