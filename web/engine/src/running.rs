//! Running a plan, locking its draw, and looking at a file.

use samplan::workbench::Starter;
use samplan::{Error, Plan, Run};
use serde_json::{Value, json};
use wasm_bindgen::prelude::wasm_bindgen;

use crate::{Engine, answer, draft, with_help};

#[wasm_bindgen]
impl Engine {
    pub fn run(&mut self, name: &str, text: &str, is_partial: bool) -> String {
        self.configure(is_partial);
        answer(draft(name, text).plan().and_then(|plan| self.results(&plan)))
    }

    /// The text of the lock. `seed` is that of the run, and serves a plan that has none.
    pub fn lock(&mut self, name: &str, text: &str, is_partial: bool, seed: Option<u64>) -> String {
        self.configure(is_partial);
        let lock = draft(name, text).plan().and_then(|plan| self.session.lock(&plan.or_seed(seed)));
        answer(lock.map(|lock| lock.to_string().into()))
    }

    /// What `samplan test` would store. It lets a test hold the figures against those of another platform.
    pub fn snapshot(&mut self, name: &str, text: &str) -> String {
        self.configure(false);
        let run = draft(name, text).plan().and_then(|plan| self.session.compute(&plan));
        answer(run.map(|run| run.outcome().snapshot().into()))
    }

    pub fn starter(&mut self, path: &str, options: &str) -> String {
        self.configure(false);
        answer(Starter::for_file(&mut self.session, path, options).map(|starter| {
            let warnings: Vec<String> = starter.warnings.iter().map(with_help).collect();
            json!({ "overview": starter.overview, "plan": starter.plan, "warnings": warnings })
        }))
    }

    /// The text of a plan's file, in whichever encoding it has.
    pub fn text(&self, path: &str) -> String {
        answer(self.files.text(path).map(Value::from).map_err(Error::from))
    }
}

impl Engine {
    pub(crate) fn configure(&mut self, is_partial: bool) {
        self.session.configure(self.options(is_partial));
    }

    fn results(&mut self, plan: &Plan) -> Result<Value, Error> {
        let mut run: Run = self.session.compute(plan)?;
        run.warn(self.session.departure(&plan.or_seed(run.outcome().seed)));
        run.save()?;
        let outcome = run.outcome();
        Ok(json!({
            "report": run.to_html_element()?,
            "seed": outcome.seed.map(|seed| seed.to_string()),
            "hasDraw": !outcome.sample.rows.is_empty() && !outcome.sample.methods.is_empty(),
            "warnings": outcome.warnings.len(),
        }))
    }
}
