//! Running a graph, reusing what an earlier run computed.

use std::cell::RefCell;

use foldhash::HashMap;

use super::inputs::Inputs;
use super::{Fingerprint, Graph, Value};
use crate::diagnostic::{Code, Diagnostic, Result, Span};

/// What a node may do besides giving its result.
#[derive(Default)]
pub struct Context {
    warnings: RefCell<Vec<Diagnostic>>,
}

impl Context {
    pub fn warn(&self, code: Code, message: impl Into<String>, help: impl Into<String>) {
        self.warnings.borrow_mut().push(Diagnostic::new(code, message, help));
    }
}

/// Results by fingerprint, each with its warnings.
#[derive(Default)]
pub struct Cache(HashMap<Fingerprint, (Value, Vec<Diagnostic>)>);

pub struct Results(Vec<Value>);

impl Results {
    pub(super) fn get<I: Inputs>(&self, ids: &I) -> Result<I::Values> {
        ids.values(&self.0)
    }
}

impl Graph {
    /// After a success the cache holds this graph's results and no others.
    pub fn execute(&self, cache: &mut Cache, warnings: &mut Vec<Diagnostic>) -> Result<Results> {
        let mut values: Vec<Value> = Vec::with_capacity(self.nodes.len());
        for (fingerprint, node) in &self.nodes {
            let span: Span = node.span;
            let (value, notes): (Value, Vec<Diagnostic>) = match cache.0.get(fingerprint) {
                Some(known) => known.clone(),
                None => {
                    let context: Context = Context::default();
                    let value: Value = (node.work)(&values, &context).map_err(|error| error.at(span))?;
                    cache.0.entry(*fingerprint).or_insert((value, context.warnings.take())).clone()
                }
            };
            warnings.extend(notes.into_iter().map(|warning| warning.at(span)));
            values.push(value);
        }
        cache.0.retain(|fingerprint, _| self.nodes.contains_key(fingerprint));
        Ok(Results(values))
    }
}
