//! An execution graph as text, DOT or JSON.

use std::fmt;

use serde::Serialize;

use crate::diagnostic::{Origins, join, printable};
use crate::graph::{Graph, Node};

/// The execution graph of a plan. `Display` gives one line for each node.
#[derive(Clone, Debug, Serialize)]
pub struct Explanation {
    nodes: Vec<Step>,
}

#[derive(Clone, Debug, Serialize)]
struct Step {
    id: usize,
    kind: &'static str,
    detail: String,
    inputs: Vec<usize>,
    line: Option<usize>,
}

impl Explanation {
    pub(crate) fn new(graph: &Graph, origins: &Origins) -> Self {
        let step = |(node, id): (&Node, usize)| Step {
            id,
            kind: node.kind,
            detail: node.detail.clone(),
            inputs: node.inputs.iter().map(|input| input + 1).collect(),
            line: origins.in_own_text(node.span).place(&origins.own.text).map(|place| place.0),
        };
        Self { nodes: graph.nodes().zip(1..).map(step).collect() }
    }

    /// One JSON object, with the array `nodes`.
    pub fn to_json(&self) -> String {
        super::json::document(self)
    }

    /// The graph for Graphviz.
    pub fn to_dot(&self) -> String {
        let mut dot = "digraph plan {\n  node [shape=box];\n".to_owned();
        for Step { id, kind, detail, inputs, .. } in &self.nodes {
            let detail = printable(detail).replace('\\', "\\\\").replace('"', "\\\"");
            dot += &format!("  n{id} [label=\"{kind}\\n{detail}\"];\n");
            dot.extend(inputs.iter().map(|input| format!("  n{input} -> n{id};\n")));
        }
        dot + "}"
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let calls: Vec<String> =
            self.nodes.iter().map(|step| format!("{}({})", step.kind, join(&step.inputs))).collect();
        let width: usize = calls.iter().map(String::len).max().unwrap_or(0);
        for (step, call) in self.nodes.iter().zip(calls) {
            writeln!(f, "{:>2}  {call:width$}  {}", step.id, printable(&step.detail))?;
        }
        Ok(())
    }
}
