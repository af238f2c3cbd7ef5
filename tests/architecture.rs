//! Holds the source to docs/architecture.md.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use petgraph::algo::tarjan_scc;
use petgraph::graph::DiGraph;

const PURE: [&str; 8] = ["reason", "geometry", "site", "workspace", "graph", "embed", "plan", "export"];

#[test]
fn each_module_imports_what_the_table_says() {
    let table = table();
    let folders = entries(&root().join("src")).filter(|path| path.is_dir());
    let modules: BTreeSet<String> = folders.map(|path| path.file_name().unwrap().to_str().unwrap().into()).collect();
    assert_eq!(modules, table.iter().map(|(module, _)| module.clone()).collect());
    let code = Code::read();
    for (module, allowed) in &table {
        for importer in code.within(module) {
            for import in code.imports(importer) {
                let top = import.split("::").next().unwrap();
                assert!(top == module || allowed.iter().any(|name| name == top), "{importer} imports {import}");
            }
        }
    }
}

#[test]
fn imports_run_one_way() {
    let table = table();
    for (row, (module, allowed)) in table.iter().enumerate() {
        let is_above = |import: &String| table[..row].iter().any(|(above, _)| above == import);
        assert!(allowed.iter().all(is_above), "{module} may import only the modules above it");
    }
}

#[test]
fn pure_modules_know_nothing_of_the_world() {
    let banned = ["tokio", "tonic", "prost", "sled", "std::fs", "std::net", "std::env", "Instant", "SystemTime::now"];
    let code = Code::read();
    for module in PURE.iter().flat_map(|module| code.within(module)) {
        let source = &code.0[module];
        for name in banned {
            let is_used =
                [format!("{name}::"), format!("{name}("), format!("{name};")].iter().any(|it| source.contains(it));
            assert!(!is_used, "{module} uses {name}");
        }
    }
}

#[test]
fn the_verifier_shares_no_logic_with_the_planners() {
    let code = Code::read();
    let planning = ["graph", "plan::request", "plan::roadmap", "plan::traffic", "plan::pebble", "plan::schedule"];
    let mut banned: Vec<_> = planning.iter().flat_map(|module| code.within(module)).collect();
    // It holds only the request's types. The checks are in the files below it.
    banned.retain(|&module| module != "plan::request");
    for module in code.within("plan::verify") {
        for import in code.imports(module) {
            assert!(!banned.contains(&&*import), "{module} imports {import}");
        }
    }
}

#[test]
fn the_page_shows_the_folders_of_embed_and_plan() {
    let page = fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    for module in ["embed", "plan"] {
        let rows = page.lines().filter_map(|line| line.strip_prefix(&format!("| `{module}/"))?.split('`').next());
        let folders =
            entries(&root().join("src").join(module)).filter(|path| path.is_dir() && !path.ends_with("tests"));
        let folders: BTreeSet<String> =
            folders.map(|path| path.file_name().unwrap().to_str().unwrap().into()).collect();
        assert_eq!(folders, rows.map(String::from).collect());
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    assert_eq!(Code::read().circles(), [[""; 0]; 0]);
}

#[test]
fn a_circle_is_seen_through_braces_and_re_exports() {
    let files = [
        ("a", "mod b; mod c; mod d;\npub use c::{Other, Thing as Renamed};\npub struct Shared;"),
        ("a::b", "use super::{Shared, d::{self, Leaf}, Renamed};"),
        ("a::c", "fn f() { crate::a::b::g() }"),
        ("a::d", "use super::Shared; // Not crate::a::b."),
    ];
    let code = Code(files.into_iter().map(|(module, source)| (module.into(), without_comments(source))).collect());
    assert_eq!(code.circles(), [["a::b", "a::c"]]);
}

#[test]
#[should_panic(expected = "there is no module plan::renamed")]
fn a_rule_about_a_module_that_is_gone_fails() {
    Code::read().within("plan::renamed");
}

/// The source of each file, by its module's path.
struct Code(BTreeMap<String, String>);

impl Code {
    fn read() -> Self {
        let folder = root().join("src");
        let module = |file: &Path| {
            let path = file.strip_prefix(&folder).unwrap().with_extension("");
            let names = path.iter().map(|name| name.to_str().unwrap()).filter(|&name| name != "mod");
            names.collect::<Vec<_>>().join("::")
        };
        Self(sources(&folder).iter().map(|(file, source)| (module(file), without_comments(source))).collect())
    }

    /// A module and all inside it. It must exist, so that a rename cannot disarm a rule.
    fn within(&self, module: &str) -> Vec<&str> {
        assert!(self.0.contains_key(module), "there is no module {module}");
        self.0.keys().map(String::as_str).filter(|other| is_within(other, module)).collect()
    }

    /// The files that define what this one imports, or names by a path from `crate` or `super`.
    fn imports(&self, module: &str) -> BTreeSet<String> {
        paths(&self.0[module]).iter().filter_map(|(path, _)| self.resolve(module, path)).collect()
    }

    /// Follows re-exports. Other crates give `None`.
    fn resolve(&self, from: &str, path: &[String]) -> Option<String> {
        let mut module = from.to_owned();
        for (index, name) in path.iter().enumerate() {
            let child = format!("{module}::{name}").trim_start_matches(':').to_owned();
            match name.as_str() {
                "crate" => module.clear(),
                "self" => {}
                "super" => module.truncate(module.rfind("::").unwrap_or(0)),
                _ if self.0.contains_key(&child) => module = child,
                _ if index == 0 => return None,
                _ => {
                    let uses = paths(self.0.get(&module)?);
                    let Some((origin, _)) = uses.iter().find(|(_, alias)| alias.as_ref() == Some(name)) else { break };
                    return self.resolve(&module, &[origin, &path[index + 1..]].concat());
                }
            }
        }
        Some(module)
    }

    /// Sets of files that import each other. A file may use what its own folders' `mod.rs` define.
    fn circles(&self) -> Vec<Vec<&str>> {
        let mut graph = DiGraph::<&str, ()>::new();
        let nodes: BTreeMap<_, _> = self.0.keys().map(|module| (module, graph.add_node(module))).collect();
        for (module, &node) in &nodes {
            for import in self.imports(module).iter().filter(|import| !is_within(module, import)) {
                graph.add_edge(node, nodes[import], ());
            }
        }
        let names = |mut circle: Vec<_>| {
            circle.sort();
            circle.into_iter().map(|node| graph[node]).collect()
        };
        tarjan_scc(&graph).into_iter().filter(|circle| circle.len() > 1).map(names).collect()
    }
}

fn is_within(module: &str, outer: &str) -> bool {
    module.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with("::"))
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Each module of the page's table, in order, with those that it may import.
fn table() -> Vec<(String, Vec<String>)> {
    let page = fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let section = page.split("\n## ").find(|section| section.starts_with("Modules")).unwrap();
    let quoted = |cell: &str| cell.split('`').skip(1).step_by(2).map(String::from).collect::<Vec<_>>();
    let rows = section
        .split("\n\n")
        .find(|block| block.starts_with("| module"))
        .unwrap()
        .lines()
        .skip(2)
        .map(|line| line.split('|').collect::<Vec<_>>());
    rows.map(|cells| (quoted(cells[1]).remove(0), quoted(cells[3]))).collect()
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

/// The Rust files under a folder, without their tests, which may borrow fixtures from any module.
fn sources(folder: &Path) -> BTreeMap<PathBuf, String> {
    let mut all = BTreeMap::new();
    for path in entries(folder).filter(|path| path.file_stem().is_some_and(|stem| stem != "tests")) {
        if path.is_dir() {
            all.extend(sources(&path));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let source = fs::read_to_string(&path).unwrap();
            all.insert(path, source.split("#[cfg(test)]\nmod tests {").next().unwrap().to_owned());
        }
    }
    all
}

fn without_comments(source: &str) -> String {
    let code = |line: &str| line.split("// ").next().unwrap().split("//!").next().unwrap().to_owned() + "\n";
    source.lines().map(code).collect()
}

/// A path's names, and the name that a `use` gives it.
type NamedPath = (Vec<String>, Option<String>);

/// Each path of a `use`, and each other path from `crate` or `super`.
fn paths(source: &str) -> Vec<NamedPath> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let spaced: String = source.chars().map(|c| if is_word(c) { c.into() } else { format!(" {c} ") }).collect();
    let tokens: Vec<&str> = spaced.split_whitespace().collect();
    let (mut rest, mut paths) = (&tokens[..], Vec::new());
    loop {
        rest = match rest {
            ["use", tree @ ..] => read_tree(tree, Vec::new(), true, &mut paths),
            ["crate" | "super", ":", ":", ..] => read_tree(rest, Vec::new(), false, &mut paths),
            [_, rest @ ..] => rest,
            [] => return paths,
        };
    }
}

/// Reads a path with its braces, and returns the tokens after it.
fn read_tree<'a>(
    tokens: &'a [&'a str],
    mut path: Vec<String>,
    is_use: bool,
    paths: &mut Vec<NamedPath>,
) -> &'a [&'a str] {
    let [first, rest @ ..] = tokens else { return tokens };
    if *first == "{" {
        let mut rest = rest;
        while rest[0] != "}" {
            rest = read_tree(rest, path.clone(), is_use, paths);
            rest = rest.strip_prefix(&[","]).unwrap_or(rest);
        }
        return &rest[1..];
    }
    path.push(first.to_string());
    let (alias, rest) = match rest {
        [":", ":", rest @ ..] => return read_tree(rest, path, is_use, paths),
        ["as", alias, rest @ ..] => (alias, rest),
        _ => (first, rest),
    };
    paths.push((path, is_use.then(|| alias.to_string())));
    rest
}
