//! Running a graph, reusing what an earlier run computed.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use foldhash::HashMap;

use super::inputs::Inputs;
use super::{Fingerprint, Graph, Value};
use crate::diagnostic::{Code, Diagnostic, Result, Span};

/// How a long run is followed and stopped.
#[derive(Clone, Default)]
pub struct Monitor {
    pub interrupt: Option<Arc<AtomicBool>>,
    pub progress: Option<Arc<dyn Fn(usize, usize) + Send + Sync>>,
}

impl std::fmt::Debug for Monitor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Monitor").finish_non_exhaustive()
    }
}

impl Monitor {
    pub fn may_go_on(&self) -> bool {
        !self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    /// Reports progress, and says whether to go on.
    pub fn advance(&self, done: usize, total: usize) -> bool {
        self.progress.iter().for_each(|report| report(done, total));
        self.may_go_on()
    }

    pub fn interrupted() -> Diagnostic {
        Diagnostic::new(Code::Interrupted, "stopped", "nothing was written; run it again to finish")
    }
}

/// What a node may do besides giving its result.
pub struct Context {
    pub monitor: Monitor,
    warnings: RefCell<Vec<Diagnostic>>,
}

impl Context {
    /// For work whose warnings another node gives.
    pub fn quiet(&self) -> Self {
        Self { monitor: self.monitor.clone(), warnings: RefCell::default() }
    }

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
    pub fn execute(&self, cache: &mut Cache, monitor: &Monitor, warnings: &mut Vec<Diagnostic>) -> Result<Results> {
        let mut values: Vec<Value> = Vec::with_capacity(self.nodes.len());
        for (fingerprint, node) in &self.nodes {
            let span: Span = node.span;
            let (value, notes): (Value, Vec<Diagnostic>) = match cache.0.get(fingerprint) {
                Some(known) => known.clone(),
                None => {
                    let context: Context = Context { monitor: monitor.clone(), warnings: RefCell::default() };
                    let value: Value = (node.work)(&values, &context).map_err(|error| error.at(span))?;
                    cache.0.entry(*fingerprint).or_insert((value, context.warnings.take())).clone()
                }
            };
            warnings.extend(notes.into_iter().map(|warning| warning.at(span)));
            values.push(value);
            if !monitor.may_go_on() {
                return Err(Monitor::interrupted());
            }
        }
        cache.0.retain(|fingerprint, _| self.nodes.contains_key(fingerprint));
        Ok(Results(values))
    }
}
