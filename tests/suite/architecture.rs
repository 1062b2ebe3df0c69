//! The shape of the code, and of its dependencies.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::*;

/// Each may import only those before it.
const LAYERS: &str = "short_sort catalogue correction diagnostic limits storage memory parallel graph syntax seed sampling \
                      frame formula ir check outcome steps lock report snapshot session workbench allocator";

type Module = Vec<String>;

/// The code of each module, without its comments and tests.
fn modules() -> BTreeMap<Module, String> {
    let mut all = BTreeMap::new();
    for path in files(&root().join("src")).into_iter().filter(|path| path.extension().unwrap() == "rs") {
        let name = path.strip_prefix(root().join("src")).unwrap().with_extension("");
        let parts = name.iter().map(|part| part.to_str().unwrap().to_owned()).filter(|part| part != "mod");
        let text = std::fs::read_to_string(&path).unwrap();
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
        all.insert(
            parts.collect(),
            code.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n"),
        );
    }
    all.retain(|name: &Module, _| !["lib", "main", "testing", "tests"].contains(&name.last().unwrap().as_str()));
    all
}

/// Every path that starts with `crate` or `super`, from the root, as far as its first braces go.
fn imports(module: &Module, code: &str) -> Vec<Module> {
    let mut all = Vec::new();
    let is_path = |c: char| c.is_alphanumeric() || "_:".contains(c);
    for (at, start) in code.match_indices("crate::").chain(code.match_indices("super::")) {
        if code[..at].ends_with(is_path) {
            continue;
        }
        let (path, rest) = code[at..].split_at(code[at..].find(|c| !is_path(c)).unwrap());
        let mut stem = if start == "crate::" { Vec::new() } else { module.clone() };
        for part in path.split("::").filter(|part| !["crate", ""].contains(part)) {
            if part == "super" { drop(stem.pop()) } else { stem.push(part.to_owned()) }
        }
        let listed = rest.strip_prefix('{').map_or("", |rest| rest.split('}').next().unwrap());
        all.extend(
            listed.split(',').map(|name| [&stem[..], &[name.trim().split("::").next().unwrap().to_owned()]].concat()),
        );
    }
    all
}

#[test]
fn the_folders_import_in_one_direction() {
    let rank = |name: &str| LAYERS.split_whitespace().position(|layer| layer == name);
    for (module, code) in modules().iter().filter(|(module, _)| module[0] != "cli") {
        let layer = rank(&module[0]).unwrap_or_else(|| panic!("{} has no place among the layers", module[0]));
        for import in imports(module, code) {
            assert!(rank(&import[0]).is_some_and(|other| other <= layer), "{module:?} imports {import:?}");
            let allowed = match module[0].as_str() {
                "graph" => &["graph", "diagnostic", "memory"][..],
                "sampling" => &["sampling", "catalogue", "parallel", "short_sort"],
                _ => continue,
            };
            assert!(allowed.contains(&import[0].as_str()), "{module:?} imports {import:?}");
        }
    }
}

#[test]
fn no_files_or_folders_import_each_other() {
    let modules = modules();
    let mut edges: BTreeSet<(Module, Module)> = BTreeSet::new();
    for (module, code) in &modules {
        for import in imports(module, code) {
            let shared = module.iter().zip(&import).take_while(|(a, b)| a == b).count();
            if shared < module.len() && import.get(..=shared).is_some_and(|sibling| modules.contains_key(sibling)) {
                edges.insert((module[..=shared].to_vec(), import[..=shared].to_vec()));
            }
        }
    }
    assert!(edges.len() > 400, "{}", edges.len());
    // What imports nothing that is left is in no cycle.
    loop {
        let importers: BTreeSet<Module> = edges.iter().map(|(from, _)| from.clone()).collect();
        let before = edges.len();
        edges.retain(|(_, to)| importers.contains(to));
        if edges.len() == before {
            return assert!(edges.is_empty(), "a cycle lies among {edges:?}");
        }
    }
}

#[test]
fn only_the_disk_and_the_command_line_touch_files() {
    let crates = ["fs::", "tempfile::", "same_file::", "xattr::", "glob::"];
    let calls = [".exists()", ".is_file()", ".is_dir()", ".canonicalize()", ".read_dir()", ".read_link()", "stdin()"];
    for (module, code) in modules() {
        let name = module.join("::");
        if name.starts_with("storage::disk") || module[0] == "cli" {
            continue;
        }
        // These two match text against a pattern, which reads no folder. The second matches the names of columns.
        let matches_text = ["storage::spread", "check::replicates"].contains(&name.as_str());
        assert!(!code.contains("glob(") && !code.contains("glob_with("), "{name}");
        for word in crates.iter().chain(&calls).filter(|word| !(matches_text && **word == "glob::")) {
            assert!(!code.contains(word), "{name} uses {word}");
        }
    }
}

#[test]
fn what_can_change_a_draw_is_pinned_and_arrow_comes_once() {
    let read = |name: &str| std::fs::read_to_string(root().join(name)).unwrap();
    let (manifest, lock) = (read("Cargo.toml"), read("Cargo.lock"));
    let dependencies = manifest.split("\n[dependencies]\n").nth(1).unwrap().split("\n[").next().unwrap();
    // The estimates alone use the first two, and the hash set's order is never read.
    let harmless = ["statrs", "wide", "foldhash", "rayon", "serde", "thiserror"];
    let mathematics: String =
        modules().into_iter().filter(|(name, _)| name[0] == "sampling").map(|(_, code)| code).collect();
    let mut pinned = Vec::new();
    for (name, version) in dependencies.lines().filter_map(|line| line.split_once(" = ")) {
        let path = format!("{}::", name.replace('-', "_"));
        let is_named =
            mathematics.match_indices(&path).any(|(at, _)| !mathematics[..at].ends_with(char::is_alphanumeric));
        let is_used = is_named && !harmless.contains(&name);
        assert!(version.contains("\"=") || !is_used, "{name} is not pinned");
        pinned.extend(version.contains("\"=").then_some(name));
    }
    assert!(["rand_core", "sprs", "chardetng", "chrono-tz"].iter().all(|name| pinned.contains(name)));
    for name in ["arrow", "arrow-array", "arrow-schema", "parquet"] {
        assert_eq!(lock.matches(&format!("name = \"{name}\"\n")).count(), 1, "{name}");
    }
}
