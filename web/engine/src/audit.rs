//! Verifying a lock and a delivered sample, from files that have come without their folders.

use std::path::Path;

use samplan::{Error, Lock, Options, Plan, Verified};
use serde_json::Value;
use wasm_bindgen::prelude::wasm_bindgen;

use crate::{Engine, answer};

#[wasm_bindgen]
impl Engine {
    /// The paths that the plan in this file reads.
    pub fn inputs(&mut self, plan: &str) -> String {
        self.configure(false);
        let inputs = self.session.read_plan(plan).map(|plan| self.session.inputs(&plan));
        answer(inputs.map(|paths| paths.iter().map(|path| path.display().to_string()).collect()))
    }

    /// Gives the lines that say what has not been checked. `frame` stands in for the path that the plan has.
    pub fn verify(
        &mut self,
        plan: &str,
        lock: &str,
        is_partial: bool,
        frame: Option<String>,
        sample: Option<String>,
    ) -> String {
        let options: Options = self.options(is_partial);
        self.session.configure(if let Some(frame) = frame { options.frame_file(frame) } else { options });
        answer(self.verified(plan, lock, sample.as_deref()).map(|verified| Value::from(verified.to_string())))
    }
}

impl Engine {
    fn verified(&mut self, plan: &str, lock: &str, sample: Option<&str>) -> Result<Verified, Error> {
        let plan: Plan = self.session.read_plan(plan)?;
        let lock: Lock = self.session.read_lock(lock)?;
        self.session.verified(&plan, &lock, sample.map(Path::new))
    }
}
