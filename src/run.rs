//! A plan that has been computed, and writing its files.

use crate::check::meaning::Meaning;
use crate::check::typed::{Checked, Output};
use crate::diagnostic::{self, Diagnostic, Error};
use crate::frame::Reading;
use crate::frame::write::{Encoded, Staged};
use crate::graph::{Monitor, Program, Results};
use crate::lock::fingerprint;
use crate::report::{Dossier, Histogram, prose};
use crate::{Outcome, Plan};

pub struct Run {
    pub checked: Checked,
    pub program: Program,
    pub results: Results,
    pub outcome: Outcome,
    pub monitor: Monitor,
}

impl Run {
    /// Writes the outputs that are `wanted`: all of them, or none.
    pub fn save(mut self, plan: &Plan, wanted: impl Fn(&Output) -> bool) -> Result<Self, Error> {
        match self.write(plan, wanted) {
            Ok(()) => Ok(self),
            Err(error) => Err(plan.error(self.outcome.warnings.into_iter().chain([error]).collect())),
        }
    }

    fn write(&mut self, plan: &Plan, wanted: impl Fn(&Output) -> bool) -> diagnostic::Result<()> {
        let mut staged: Staged = Staged::default();
        let uses = self.checked.inputs.iter().flat_map(|input| &input.uses);
        let categories: Vec<&str> =
            uses.filter(|used| used.reading == Reading::Label).map(|used| used.name.as_str()).collect();
        for (output, sheet) in self.program.sheets(&self.results)?.into_iter().filter(|sheet| wanted(sheet.0)) {
            let Some((_, format)) = output.table else { continue };
            let at_output = |fault: Diagnostic| fault.at(output.span);
            let Encoded { content, mut notices } =
                format.encode(&sheet, &categories, &output.title).map_err(at_output)?;
            notices.extend(staged.add(&output.path, &content, &output.title).map_err(at_output)?);
            self.outcome.warnings.extend(notices.into_iter().map(|notice| at_output(notice).located(plan.text())));
        }
        // A report comes last, since it lists the warnings.
        for output in self.checked.outputs().filter(|output| output.table.is_none() && wanted(output)) {
            let page: String = self.dossier(plan)?.to_html();
            let notices =
                staged.add(&output.path, page.as_bytes(), &output.title).map_err(|fault| fault.at(output.span))?;
            self.outcome.warnings.extend(notices.into_iter().map(|notice| notice.at(output.span).located(plan.text())));
        }
        if !self.monitor.may_go_on() {
            return Err(Monitor::interrupted());
        }
        staged.commit()?;
        self.outcome.saved =
            self.checked.outputs().filter(|output| wanted(output)).map(|output| output.title.clone()).collect();
        Ok(())
    }

    fn dossier<'a>(&'a self, plan: &'a Plan) -> diagnostic::Result<Dossier<'a>> {
        let name: Option<&std::ffi::OsStr> = plan.path.as_deref().and_then(std::path::Path::file_stem);
        Ok(Dossier {
            name: name.map(|name| name.to_string_lossy().into_owned()),
            plan: plan.formatted(),
            outcome: &self.outcome,
            design: prose::paragraphs(&self.checked, &self.outcome),
            histogram: self
                .program
                .cut_values(&self.results)?
                .and_then(|cut| Histogram::new(&cut.name, &cut.values, &cut.boundaries, 40)),
            balance: self.program.balance(&self.results)?,
            frame_fingerprint: fingerprint::of_inputs(&self.checked, &Meaning::of(&self.checked))?,
        })
    }
}
