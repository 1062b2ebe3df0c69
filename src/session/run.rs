//! A plan that has been computed: its results as tables, and writing its files.

use std::ops::Range;
use std::path::Path;

use super::book::encode_tables;
use super::plan::Expanded;
use crate::diagnostic::{self, Diagnostic, Error};
use crate::frame::write::Encoded;
use crate::frame::{Frame, Reading, Sheet};
use crate::graph::Monitor;
use crate::ir::{Form, Output};
use crate::lock::{Commitment, fingerprint};
use crate::outcome::Outcome;
use crate::report::{Histogram, HtmlReport, prose};
use crate::short_sort;
use crate::steps::{Computed, Handover, estimate_sheet, strata_sheet};
use crate::storage::{Entry, Storage};

/// A plan that has been computed by [`Session::compute`](crate::Session::compute). It holds on to the columns that
/// the plan has read.
pub struct Run {
    pub(crate) plan: Expanded,
    pub(crate) computed: Computed,
    pub(super) outcome: Outcome,
    pub(super) monitor: Monitor,
    pub(super) storage: Storage,
}

/// A table of results. Each is what `save` would write at the end of the plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ResultTable {
    /// The sampled rows, with their design columns and weights.
    Sample,
    /// The strata of the first stage.
    Strata,
    /// The rows of every `estimate` statement.
    Estimates,
    /// The sample with replicates of its final weights, by the method of the latest estimate that has any.
    /// After `adjust` they give too small a variance unless the sampling fractions are small: an estimate adds the
    /// variance of the response to theirs.
    Replicates,
    /// What the squared deviation of each of those replicates is multiplied by.
    Scales,
}

impl ResultTable {
    /// Every kind of table.
    pub const ALL: &[Self] = &[Self::Sample, Self::Strata, Self::Estimates, Self::Replicates, Self::Scales];

    /// The word that follows `save`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sample => "sample",
            Self::Strata => "strata",
            Self::Estimates => "estimates",
            Self::Replicates => "replicates",
            Self::Scales => "scales",
        }
    }
}

/// The covariances among the rows of one `estimate` statement.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Covariances {
    /// The positions of the statement's rows in [`Outcome::estimates`].
    pub rows: Range<usize>,
    /// The covariances are NaN for a row without a standard error.
    pub matrix: Vec<Vec<f64>>,
}

impl Run {
    /// The results of the run.
    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }

    /// The results of the run, without the tables.
    pub fn into_outcome(self) -> Outcome {
        self.outcome
    }

    /// One of the tables; none if the plan has no such result.
    ///
    /// samplan's own columns have one type in every run: counts and `frame_row` are integers, other figures doubles,
    /// and domains and labels text. A column of a table from Arrow keeps its type, and one of a file has the type that
    /// it would be saved with in Parquet.
    /// The sample's other columns are read now, so the frame's file must not have changed.
    ///
    /// ```
    /// use samplan::{Options, Plan, ResultTable, Session};
    ///
    /// let run = Session::new(Options::new().seed(1)).compute(&Plan::parse("frame units(N=100); select srs n=4")?)?;
    /// let sample = run.table(ResultTable::Sample)?.unwrap();
    /// assert_eq!(sample.to_numbers("design_weight")?, [25.0; 4]);
    /// assert!(run.table(ResultTable::Estimates)?.is_none());
    /// # Ok::<(), samplan::Error>(())
    /// ```
    pub fn table(&self, which: ResultTable) -> Result<Option<Frame>, Error> {
        let frame = |sheet: Sheet| Frame::of_sheet(&sheet, &self.categories(), &format!("the {}", which.name()));
        self.sheet(which).and_then(|sheet| sheet.map(frame).transpose()).map_err(|error| self.plan.error(vec![error]))
    }

    fn sheet(&self, which: ResultTable) -> diagnostic::Result<Option<Sheet>> {
        let Outcome { strata, estimates, .. } = &self.outcome;
        match which {
            ResultTable::Sample => self.computed.sample_sheet(),
            ResultTable::Strata => Ok((!strata.is_empty()).then(|| strata_sheet(strata))),
            ResultTable::Estimates => Ok((!estimates.is_empty()).then(|| estimate_sheet(estimates.iter()))),
            ResultTable::Replicates => self.computed.replicate_sheet(),
            ResultTable::Scales => self.computed.scale_sheet(),
        }
    }

    /// The sample's design for other survey software; none if the plan has no sample.
    ///
    /// It has replicate weights if the plan estimates with any, or if strata and counts would give the wrong variance:
    /// after weighting, with unequal probabilities, or with a lonely stratum. Where the plan names no method they are a
    /// jackknife, or above 1,000 units a bootstrap of 500.
    pub fn handover(&self) -> Result<Option<Handover>, Error> {
        self.computed.handover().map_err(|error| self.plan.error(vec![error]))
    }

    /// The covariances for one `estimate` statement, counted from 0, if the plan has that statement.
    pub fn covariances(&self, statement: usize) -> Result<Option<Covariances>, Error> {
        let found = self.computed.covariances(statement).map_err(|error| self.plan.error(vec![error]))?;
        Ok(found.map(|(first, matrix)| Covariances { rows: first..first + matrix.len(), matrix }))
    }

    /// Adds warnings to the outcome, such as a [departure](crate::Session::departure) from the plan's lock.
    pub fn warn(&mut self, warnings: impl IntoIterator<Item = Diagnostic>) {
        self.outcome.warnings.extend(warnings);
    }

    /// Writes the plan's files: all of them, or none.
    pub fn save(&mut self) -> Result<(), Error> {
        self.save_some(|_| true)
    }

    pub(crate) fn save_some(&mut self, is_wanted: impl Fn(&Output) -> bool) -> Result<(), Error> {
        let earlier = self.outcome.warnings.len();
        self.write(is_wanted).map_err(|error| {
            // The later warnings are about files that have not been written after all.
            self.outcome.warnings.truncate(earlier);
            self.plan.error([&self.outcome.warnings[..], &[error]].concat())
        })
    }

    /// Fetches the rows of a small sample now, so that [`Run::table`] and [`Run::handover`] can give it even if its files
    /// are closed and then removed. A large sample is still read when it is asked for.
    pub fn keep_sample(&mut self) {
        self.computed.keep_sample();
    }

    /// The page that `save report` writes.
    pub fn to_html(&self) -> Result<String, Error> {
        Ok(self.html_report().map_err(|error| self.plan.error(vec![error]))?.to_html())
    }

    /// The report as one element of another page, such as a notebook. Its style does not affect the page's other
    /// elements.
    pub fn to_html_element(&self) -> Result<String, Error> {
        Ok(self.html_report().map_err(|error| self.plan.error(vec![error]))?.to_element())
    }

    fn write(&mut self, is_wanted: impl Fn(&Output) -> bool) -> diagnostic::Result<()> {
        let mut transaction = self.storage.transaction();
        let mut sheets = self.computed.saved_sheets()?.into_iter();
        let mut outputs: Vec<&Output> = self.computed.plan.outputs().collect();
        // A report comes last, since it lists the warnings.
        short_sort::by_key(&mut outputs, |output| matches!(output.form, Form::Report));
        for output in outputs {
            let sheet = if let Form::Table(..) = output.form { sheets.next() } else { None };
            self.monitor.begin(&format!("write {}", output.title));
            let at_output = |fault: Diagnostic| fault.at(output.span);
            let plain = |content: Vec<u8>| Encoded { content, notices: Vec::new() };
            let Encoded { content, mut notices } = match (&output.form, sheet) {
                _ if !is_wanted(output) => continue,
                (Form::Table(_, format), sheet) => {
                    format.encode(&sheet.unwrap_or_default(), &self.categories(), &output.title).map_err(at_output)?
                }
                (Form::Tables(book), _) => encode_tables(&self.outcome, *book, &output.title).map_err(at_output)?,
                (Form::Report, _) => plain(self.html_report()?.to_html().into_bytes()),
            };
            notices.extend(transaction.add(&output.path, &content, &output.title).map_err(at_output)?);
            let mut notices = self.plan.locate(notices.into_iter().map(at_output).collect());
            notices.retain(|notice| !self.outcome.warnings.contains(notice));
            self.outcome.warnings.extend(notices);
        }
        self.monitor.heed_interrupt()?;
        transaction.commit()?;
        let written = self.computed.plan.outputs().filter(|output| is_wanted(output));
        self.outcome.saved = written.map(|output| output.title.clone()).collect();
        Ok(())
    }

    /// The commitment that lies beside the plan, if any does. It is an error if the design or the frame has changed since.
    pub(super) fn commitment(&self) -> diagnostic::Result<Option<Commitment>> {
        let storage: Storage = self.storage.for_caller();
        let Some(path) = self.plan.plan.commitment_path().filter(|path| storage.entry(path) != Entry::Absent) else {
            return Ok(None);
        };
        let commitment = Commitment::read_from(&storage, &path)?;
        commitment.require(&self.computed.plan, &path.display().to_string()).map(|()| Some(commitment))
    }

    /// The columns that the plan uses as categories.
    fn categories(&self) -> Vec<&str> {
        let uses = self.computed.plan.inputs.iter().flat_map(|input| &input.uses);
        uses.filter(|used| used.reading == Reading::Label).map(|used| used.name.as_str()).collect()
    }

    fn html_report(&self) -> diagnostic::Result<HtmlReport<'_>> {
        let Self { plan, computed, outcome, .. } = self;
        let cut = computed.cut_values()?;
        Ok(HtmlReport {
            name: plan.plan.path().and_then(Path::file_stem).map(|name| name.to_string_lossy().into_owned()),
            plan: plan.plan.formatted(),
            included: plan.expansion.included.iter().map(|file| &**file).collect(),
            outcome,
            design: prose::paragraphs(&computed.plan, outcome),
            histogram: cut.and_then(|cut| Histogram::new(&cut.name, &cut.values, &cut.boundaries, 40)),
            boxes: computed.box_values()?,
            map: computed.sites()?,
            // The balance table has estimated totals too, which could give a suppressed total away.
            balance: computed.balance().filter(|_| !outcome.estimates.iter().any(|row| row.suppressed)),
            weighting: computed.weighting()?,
            frame_fingerprint: fingerprint::of_inputs(&computed.plan)?,
            is_random: computed.plan.is_random(),
            commitment: self.commitment().transpose(),
            starts: computed.systematic_starts()?,
        })
    }
}
