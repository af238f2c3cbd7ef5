//! A building's levels, and the vertices that their walls and floors refer to by index.

use crate::geometry::Point;
use crate::workspace::ReadError;
use crate::workspace::ReadErrorKind::{BadOption, Malformed};
use crate::workspace::limits::Reading;
use crate::workspace::selection::{listed, same_name};
use crate::workspace::text::quoted;
use crate::workspace::yaml::Node;

pub struct Building<'a> {
    pub root: Node<'a>,
    /// In the file's order. Never empty.
    pub levels: Vec<Level<'a>>,
}

#[derive(Clone, Copy)]
pub struct Level<'a> {
    pub name: &'a str,
    pub node: Node<'a>,
}

/// A level's vertices, in whatever frame they have been brought to.
pub struct Vertices(pub Vec<Point>);

/// It bounds the searches by name.
const MOST_LEVELS: usize = 1000;

impl<'a> Building<'a> {
    pub fn new(root: Node<'a>) -> Result<Self, ReadError> {
        let levels: Vec<_> = root.entries("levels")?.into_iter().map(|(name, node)| Level { name, node }).collect();
        match levels.len() {
            0 => Err(Malformed.because("the YAML has no `levels`; it should be an Open-RMF .building.yaml file")),
            1..=MOST_LEVELS => Ok(Self { root, levels }),
            _ => Err(Malformed.because(format!("the building has more than {MOST_LEVELS} levels"))),
        }
    }

    /// The level that the caller asks for: by its name, or as `level=L1` as in GeoJSON.
    pub fn chosen(&self, name: Option<&str>) -> Result<Level<'a>, ReadError> {
        let names = || listed(self.levels.iter().map(|level| level.name.to_owned()).collect());
        match (name, &self.levels[..]) {
            (None, &[only]) => Ok(only),
            (None, _) => {
                Err(BadOption.because(format!("the building has the levels {}; choose one with level", names())))
            }
            (Some(name), _) => {
                let value = name.split_once('=').filter(|(key, _)| same_name(key, "level")).map(|(_, value)| value);
                self.find(name).or_else(|| self.find(value?)).ok_or_else(|| {
                    BadOption.because(format!("level {} matches nothing; the building has {}", quoted(name), names()))
                })
            }
        }
    }

    /// The level whose drawing gives the building its frame.
    pub fn reference(&self) -> Result<Level<'a>, ReadError> {
        Ok(self.named_in(self.root, "reference_level_name")?.unwrap_or(self.levels[0]))
    }

    /// The level that a key of the file names, if that key is set.
    pub fn named_in(&self, node: Node, key: &str) -> Result<Option<Level<'a>>, ReadError> {
        let Some(value) = node.get(key) else { return Ok(None) };
        let name = value.text("a level's name")?;
        self.find(name).map(Some).ok_or_else(|| value.fault(&format!("{key} is {}, which is no level", quoted(name))))
    }

    fn find(&self, name: &str) -> Option<Level<'a>> {
        self.levels.iter().copied().find(|level| same_name(level.name, name))
    }
}

impl Level<'_> {
    /// As the file gives them.
    pub fn vertices(self, reading: &mut Reading) -> Result<Vertices, ReadError> {
        let nodes = self.node.list("vertices")?;
        reading.count_vertices(nodes.len())?;
        nodes.into_iter().map(point).collect::<Result<_, _>>().map(Vertices)
    }

    pub fn elevation(self) -> Result<f64, ReadError> {
        self.node.get("elevation").map_or(Ok(0.0), Node::number)
    }
}

impl Vertices {
    /// Of a wall, a door or a measurement.
    pub fn ends(&self, edge: Node) -> Result<[Point; 2], ReadError> {
        let [a, b] = edge.first("the indices of two vertices, [i, j, ...]")?;
        Ok([self.at(a)?, self.at(b)?])
    }

    /// Of a floor or a hole.
    pub fn ring(&self, polygon: Node, reading: &mut Reading) -> Result<Vec<Point>, ReadError> {
        polygon.required("vertices")?;
        let indices = polygon.list("vertices")?;
        reading.count_vertices(indices.len())?;
        indices.into_iter().map(|index| self.at(index)).collect()
    }

    fn at(&self, index: Node) -> Result<Point, ReadError> {
        let (number, count) = (index.number()?, self.0.len());
        let vertex = self.0.get(number as usize).filter(|_| number >= 0.0 && number.fract() == 0.0);
        vertex
            .copied()
            .ok_or_else(|| index.fault(&format!("there is no vertex {number:?}; the level has {count}, from 0")))
    }
}

/// The `{key: [type, value]}` that ends a vertex or an edge, if it has one.
#[derive(Clone, Copy)]
pub struct Parameters<'a>(Option<Node<'a>>);

impl<'a> Parameters<'a> {
    pub fn of_vertex(vertex: Node<'a>) -> Self {
        Self(vertex.first::<5>("").ok().map(|items| items[4]))
    }

    pub fn of_edge(edge: Node<'a>) -> Self {
        Self(edge.first::<3>("").ok().map(|items| items[2]))
    }

    /// Empty if it is unset.
    pub fn text(self, key: &str) -> Result<&'a str, ReadError> {
        self.value(key)?.map_or(Ok(""), |value| value.text("a name"))
    }

    pub fn flag(self, key: &str) -> Result<bool, ReadError> {
        self.value(key)?.map_or(Ok(false), Node::flag)
    }

    /// 0 if it is unset.
    pub fn number(self, key: &str) -> Result<f64, ReadError> {
        self.value(key)?.map_or(Ok(0.0), Node::number)
    }

    fn value(self, key: &str) -> Result<Option<Node<'a>>, ReadError> {
        let pair = self.0.and_then(|all| all.get(key)).map(|pair| pair.first("a parameter, [type, value]"));
        Ok(pair.transpose()?.map(|[_, value]| value).filter(|value| !value.is_null()))
    }
}

/// Of a vertex or a fiducial.
pub fn point(node: Node) -> Result<Point, ReadError> {
    let [x, y] = node.first("a point, [x, y, ...]")?;
    Ok(Point::new(x.number()?, y.number()?))
}
