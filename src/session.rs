//! Checking and running plans.

use rand::TryRng;

use crate::check::typed::{Checked, Output};
use crate::check::{Environment, check};
use crate::diagnostic::wording::count;
use crate::diagnostic::{self, Code, Diagnostic, Error};
use crate::frame::Files;
use crate::frame::write::Staged;
use crate::graph::{Cache, Program, Results, lower};
use crate::{Explanation, Options, Outcome, Plan};

/// Runs plans. It keeps the columns and results of its last run, and recomputes only what the next plan changes.
pub struct Session {
    options: Options,
    files: Files,
    cache: Cache,
    /// Stands in for a missing seed, so that one session draws one sample.
    fresh_seed: Option<u64>,
    pool: Option<rayon::ThreadPool>,
}

impl Session {
    /// A session that has read nothing yet.
    pub fn new(options: Options) -> Self {
        // Where threads cannot be had, the shared pool gives the same results.
        let pool =
            options.threads.and_then(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().ok());
        Self { files: Files::new(options.forbids_files), options, cache: Cache::default(), fresh_seed: None, pool }
    }

    /// Checks a plan against the headers of its files, and gives its warnings. No row is read.
    pub fn check(&mut self, plan: &Plan) -> Result<Vec<Diagnostic>, Error> {
        Ok(plan.locate(self.checked(plan)?.1))
    }

    /// The execution graph of a plan, which is not run.
    pub fn explain(&mut self, plan: &Plan) -> Result<Explanation, Error> {
        let (checked, _): (Checked, Vec<Diagnostic>) = self.checked(plan)?;
        let program: Program =
            lower(&checked, self.options.seed.or(checked.seed)).map_err(|error| plan.error(vec![error]))?;
        Ok(Explanation::new(&program.graph, plan.text()))
    }

    /// Runs a plan. Its files are written only if all of it succeeds.
    pub fn run(&mut self, plan: &Plan) -> Result<Outcome, Error> {
        let (checked, mut warnings): (Checked, Vec<Diagnostic>) = self.checked(plan)?;
        match self.execute(&checked, &mut warnings) {
            Ok(outcome) => Ok(Outcome { warnings: plan.locate(warnings), ..outcome }),
            Err(error) => Err(plan.error(warnings.into_iter().chain([error]).collect())),
        }
    }

    fn checked(&mut self, plan: &Plan) -> Result<(Checked, Vec<Diagnostic>), Error> {
        let environment: Environment<'_> = Environment {
            plan: plan.path.as_deref(),
            folder: plan.folder(),
            files: Some(&mut self.files),
            frame: self.options.frame.as_ref(),
            settings: &self.options.settings,
            partial: self.options.partial,
        };
        let (checked, diagnostics): (Checked, Vec<Diagnostic>) = check(&plan.statements, environment);
        if diagnostics.iter().any(Diagnostic::is_error) {
            Err(plan.error(diagnostics))
        } else {
            Ok((checked, diagnostics))
        }
    }

    fn seed(&mut self, plan: &Checked, warnings: &mut Vec<Diagnostic>) -> diagnostic::Result<Option<u64>> {
        let given: Option<u64> = self.options.seed.or(plan.seed);
        if given.is_some() || !plan.is_random() {
            return Ok(given);
        }
        let no_entropy =
            |_| Diagnostic::new(Code::Unreadable, "the system gives no random seed", "put a `seed` in the plan");
        // 53 bits, so that any JSON reader keeps every digit.
        let seed: u64 = self
            .fresh_seed
            .map_or_else(|| rand::rngs::SysRng.try_next_u64().map(|word| word >> 11), Ok)
            .map_err(no_entropy)?;
        self.fresh_seed = Some(seed);
        let help: String = format!("add `seed {seed}` to the plan to get these results again");
        warnings.push(Diagnostic::new(Code::FreshSeed, format!("the plan has no seed, so {seed} was drawn"), help));
        Ok(Some(seed))
    }

    fn execute(&mut self, plan: &Checked, warnings: &mut Vec<Diagnostic>) -> diagnostic::Result<Outcome> {
        let program: Program = lower(plan, self.seed(plan, warnings)?)?;
        let mut work =
            || program.load().and_then(|()| program.graph.execute(&mut self.cache, &self.options.monitor, warnings));
        let results: diagnostic::Result<Results> = match &self.pool {
            Some(pool) => pool.install(work),
            None => work(),
        };
        warnings.splice(0..0, program.notices());
        let results: Results = results?;
        let outcome: Outcome = Outcome {
            saved: plan.outputs().map(|output| output.title.clone()).collect(),
            ..program.outcome(&results)?
        };
        save(&program, &results, warnings)?;
        Ok(outcome)
    }
}

fn save(program: &Program, results: &Results, warnings: &mut Vec<Diagnostic>) -> diagnostic::Result<()> {
    let unwritable = |output: &Output, error: std::io::Error| {
        let help: &str =
            "check the folder, its permissions and the free space, and that no other program has the file open";
        Diagnostic::new(Code::Unwritable, format!("cannot write {}: {error}", output.title), help).at(output.span)
    };
    let (sheets, mut staged) = (program.sheets(results)?, Staged::default());
    for (output, sheet) in &sheets {
        let Some((_, format)) = output.table else { continue };
        let (content, guarded): (Vec<u8>, usize) = format.encode(sheet).map_err(|error| unwritable(output, error))?;
        staged.add(&output.path, &content).map_err(|error| unwritable(output, error))?;
        if guarded > 0 {
            let message: String = format!(
                "an apostrophe guards {} of {} that a spreadsheet would run as a formula",
                count(guarded, "cell"),
                output.title
            );
            warnings.push(
                Diagnostic::new(Code::Guarded, message, "add `guard=false` to save them as they are, or save as .xlsx")
                    .at(output.span),
            );
        }
    }
    staged.commit().map_err(|(index, error)| unwritable(sheets[index].0, error))
}
