//! One variable's table of estimates, by domain and then by category.

use std::sync::Arc;

use foldhash::HashMap;
use indexmap::IndexMap;

use super::cautions::merge_help;
use super::domains::Census;
use super::faults::analysis_error;
use super::inquiry::Inquiry;
use super::missing_codes::SuspectCode;
use super::proxy::Proxy;
use super::row::{Causes, Row};
use super::study::{Key, Study};
use super::{audit, auxiliary};
use crate::diagnostic::{Code, Diagnostic, Result, count};
use crate::formula::Variable;
use crate::frame::Column;
use crate::graph::Context;
use crate::limits;
use crate::outcome::{self, Caution, Position};
use crate::sampling::estimation::audit::Ledger;
use crate::sampling::estimation::{Analysis, Domain, Estimate, Known, Question, Side};
use crate::sampling::statistics::{KnownTotals, Linear};
use crate::sampling::{Groups, gather};
use crate::steps::weighting::survey::Survey;

/// At most this many replicate estimates are held in memory at a time.
const MOST_HELD: usize = 1 << 23;

pub struct Tabulation<'a> {
    pub survey: &'a Survey,
    pub analysis: &'a Analysis<'a>,
    pub proxy: Option<&'a Proxy>,
    pub keeps_influences: bool,
    /// Whether a proportion lists the categories of the whole sample. A small domain's list would disclose its figures.
    pub lists_all_categories: bool,
    pub context: &'a Context,
}

/// One domain's row of a contingency table.
pub struct Counts {
    pub key: Key,
    /// The number of sampled units in each category, and the estimated number in the population.
    pub sampled: Vec<usize>,
    pub sizes: Vec<Estimate>,
}

/// The sampled units that `missing=drop` leaves out.
#[derive(Default)]
pub struct Dropped {
    pub by_domain: HashMap<Key, usize>,
    total: usize,
}

impl Tabulation<'_> {
    /// The row of the table for each element.
    fn sampled(&self) -> &[u32] {
        &self.analysis.pipeline.state.sample.rows
    }

    /// The elements of each domain. It is an error if there are none.
    pub fn domains(&self, study: &Study<'_>) -> Result<Groups> {
        let groups: Groups = study.domains(self.sampled(), self.survey.membership(), "sampled unit")?;
        if groups.items.is_empty() {
            let help: &str = match self.survey.is_from_file() {
                true => "widen the condition",
                false => "widen the condition, or stratify so that the domain is sampled",
            };
            return Err(Diagnostic::new(Code::Undefined, "no sampled unit lies in this domain", help));
        }
        Ok(groups)
    }

    /// The degrees of freedom within each level of the first so many `by` variables.
    pub fn degrees(&self, study: &Study<'_>, outer: usize) -> Result<IndexMap<Key, usize>> {
        let mut members: IndexMap<Key, Vec<u32>> = IndexMap::new();
        for elements in self.domains(study)?.iter() {
            let key: Key = study.domain_of(self.sampled()[elements[0] as usize]);
            members.entry(key[..outer].to_vec()).or_default().extend(elements);
        }
        let degrees = |mut elements: Vec<u32>| {
            elements.sort();
            self.analysis.variance.as_ref().map_or(0, |variance| variance.degrees_of(&elements))
        };
        Ok(members.into_iter().map(|(key, elements)| (key, degrees(elements))).collect())
    }

    /// The table of the domains by the categories of a proportion. A condition has two, and so has one `choice` of a
    /// select-all question.
    pub fn counts(&self, study: &Study<'_>, choice: Option<u32>) -> Result<Vec<Counts>> {
        let (sampled, groups): (&[u32], Groups) = (self.sampled(), self.domains(study)?);
        let rows = groups.items.iter().map(|&element| sampled[element as usize]);
        let categories: Vec<Option<u32>> = if study.has_categories() { study.categories(rows)? } else { vec![choice] };
        let classes: usize = if study.has_categories() { categories.len() } else { 2 };
        let help = "merge categories, or compare fewer groups";
        limits::require(
            classes.saturating_mul(groups.len()),
            limits::TESTED_CELLS,
            "the number of cells that are tested",
            help,
        )?;
        let inquiry: Inquiry = study.inquiry(sampled, &categories)?;
        let class = |element: u32| inquiry.variables[0][element as usize] as u32;
        let cells: Vec<Groups> =
            groups.iter().map(|all| Groups::by_code(all.iter().copied(), classes, class)).collect();
        let domain = |elements| Domain { elements, totals: KnownTotals::NONE, is_enumerated: false };
        let domains: Vec<Domain<'_>> = cells.iter().flat_map(Groups::iter).map(domain).collect();
        let (count, ones) = (Linear::TOTAL, [vec![1.0; sampled.len()]]);
        let question =
            Question { statistic: &count, variables: &ones, keeps_influences: true, ..inquiry.question(Known::No) };
        let found = self.analysis.estimates(question, &domains);
        let found = found.map_err(|fault| analysis_error(fault, &self.survey.drawn, &self.survey.weights))?;
        let mut sizes = found.into_iter().flatten().flatten();
        let counts = |(elements, cells): (&[u32], &Groups)| Counts {
            key: study.domain_of(sampled[elements[0] as usize]),
            sampled: cells.iter().map(<[u32]>::len).collect(),
            sizes: sizes.by_ref().take(classes).collect(),
        };
        Ok(groups.iter().zip(&cells).map(counts).collect())
    }

    pub fn rows(&self, study: &Study<'_>, known: Known) -> Result<Vec<Row>> {
        let Survey { drawn, weights, .. } = self.survey;
        let (sampled, groups): (&[u32], Groups) = (self.sampled(), self.domains(study)?);
        let populations: &[Vec<f64>] = &study.populations(sampled, self.survey.membership())?;
        let census = Census::new(study, self.analysis, self.survey);
        let keys: Vec<Key> = groups.iter().map(|elements| study.domain_of(sampled[elements[0] as usize])).collect();
        let (totals, first_phase) = match &study.query.auxiliary {
            Some(plan) => auxiliary::totals(plan, study, self.survey, &groups, &keys)?,
            None => (census.known_totals(&keys)?, None),
        };
        let mut domains: Vec<Domain<'_>> = Vec::with_capacity(keys.len());
        for ((elements, key), totals) in groups.iter().zip(&keys).zip(totals) {
            domains.push(Domain { elements, totals, is_enumerated: census.is_enumerated(key, elements) });
        }
        let dropped = self.dropped(study);
        let missed: Vec<Key> = self.listed(census.missed(&keys), study);
        let book: Option<&Variable> = study.query.book.as_ref();
        let books: Option<Arc<Column>> = book.map(|book| audit::books(book, self.survey)).transpose()?;
        let books: &[f64] = books.as_ref().map_or(&[], |column| column.numbers());
        let ledger: Option<Ledger<'_>> =
            book.map(|book| audit::ledger(book, books, self.survey, self.analysis)).transpose()?;
        let mut rows: Vec<Row> = Vec::new();
        let in_domains: Vec<u32> = gather(sampled, &groups.items);
        let suspect_codes: Vec<Arc<SuspectCode>> = study.suspect_codes(&in_domains);
        let categories: Vec<Option<u32>> =
            study.categories(if self.lists_all_categories { sampled } else { &in_domains }.iter().copied())?;
        for batch in
            study.batches(&categories, MOST_HELD / self.analysis.replicate_count().saturating_mul(domains.len()).max(1))
        {
            let inquiry: Inquiry = study.inquiry(sampled, batch)?;
            let (first_phase, keeps_influences) = (first_phase.as_ref(), self.keeps_influences);
            let proxy = self.proxy.map(Proxy::for_estimates);
            let question =
                Question { populations, books, first_phase, proxy, keeps_influences, ..inquiry.question(known) };
            let figures =
                self.analysis.estimates(question, &domains).map_err(|fault| analysis_error(fault, drawn, weights))?;
            let plain = Question { statistic: &*inquiry.plain, ..inquiry.question(known) };
            let is_assisted: bool = study.query.auxiliary.is_some() && self.analysis.variance.is_some();
            let plain = is_assisted.then(|| self.analysis.estimates(plain, &domains).ok()?.pop()).flatten();
            for (&category, estimates) in batch.iter().zip(figures) {
                for (place, (found, key)) in estimates.into_iter().zip(&keys).enumerate() {
                    let elements: &[u32] = domains[place].elements;
                    let mut row: Row = self.heading(study, key, category, &dropped);
                    (row.shown.n, row.fewest) = (elements.len(), study.fewest(sampled, elements));
                    row.cases =
                        found.as_ref().and_then(|found| found.cases).unwrap_or_else(|| study.cases(sampled, elements));
                    let tested =
                        |ledger| audit::tested(ledger, &inquiry.variables[0], elements, self.survey, self.context);
                    row.shown.tested = ledger.as_ref().map(tested);
                    self.fill(&mut row, found, || census.truth(key, category));
                    let is_in_domain =
                        |code: &&Arc<SuspectCode>| elements.iter().any(|&k| code.is_in(sampled[k as usize]));
                    row.causes.suspect_codes = suspect_codes.iter().filter(is_in_domain).cloned().collect();
                    row.causes.is_weightless =
                        elements.iter().all(|&element| weights.values()[element as usize] == 0.0);
                    let without = plain.as_ref().and_then(|all| Some(all[place].as_ref()?.precision?.variance));
                    let variances = row.shown.variance.zip(without.filter(|&variance| variance > 0.0));
                    row.causes.auxiliary_effect = variances.map(|(with, without)| with / without);
                    rows.push(row);
                }
                for key in &missed {
                    let mut row: Row = self.heading(study, key, category, &dropped);
                    row.shown.caution = Some(Caution::Empty);
                    rows.push(row);
                }
            }
        }
        rows.sort_by(|a, b| a.key.cmp(&b.key));
        Ok(rows)
    }

    /// Gives a row its figures. `truth` is the value that the frame gives, if it gives one.
    fn fill(&self, row: &mut Row, found: Option<Estimate>, truth: impl FnOnce() -> Option<f64>) {
        let overflows = |found: &Estimate| found.precision.is_some_and(|precision| precision.variance.is_infinite());
        let Some(mut found) = found.filter(|found| !overflows(found)) else {
            row.shown.caution = Some(Caution::Undefined);
            return;
        };
        self.analysis.confirm(&mut found, truth);
        row.fill(found, false);
    }

    pub fn dropped(&self, study: &Study<'_>) -> Dropped {
        let mut dropped = Dropped::default();
        let is_member = self.survey.membership();
        for (element, &row) in self.sampled().iter().enumerate().filter(|_| study.query.drop_missing) {
            if is_member(element) && study.is_dropped(row) {
                dropped.total += 1;
                if study.is_in_a_domain(row) == Some(true) {
                    *dropped.by_domain.entry(study.domain_of(row)).or_default() += 1;
                }
            }
        }
        let without_value: usize = dropped.by_domain.values().sum();
        if without_value > 0 && study.measure.is_total(study.query.name) {
            let (units, name) = (count(without_value, "sampled unit"), study.measure.name());
            let message = format!(
                "the total leaves out {units} with no `{name}`, and the part of the population that they represent"
            );
            let help = "if they are nonrespondents, weight for them with `adjust nonresponse respondents=COND`";
            self.context.warn(Code::Biased, message, help);
        }
        dropped
    }

    /// The domains without a sampled unit that get a row. If there are too many, a warning counts them instead.
    fn listed(&self, missed: Vec<Key>, study: &Study<'_>) -> Vec<Key> {
        if missed.len() <= limits::EMPTY_DOMAINS {
            return missed;
        }
        let message =
            format!("{} more domains have no sampled unit with `{}`, and are not listed", missed.len(), study.name());
        self.context.warn(Code::EmptyDomain, message, merge_help(self.survey.is_from_file()));
        Vec::new()
    }

    /// A row without its figures.
    fn heading(&self, study: &Study<'_>, key: &Key, category: Option<u32>, dropped: &Dropped) -> Row {
        let query = study.query;
        let shown = outcome::Estimate {
            statistic: query.name.to_string(),
            p: study.level(category),
            arguments: study.arguments(),
            standardized: query.standard.as_ref().map(|standard| standard.variable.name.clone()),
            position: Position { levels: key.clone(), category: category.unwrap_or(0), ..Position::default() },
            variable: study.name(),
            category: study.category_name(category),
            domain: study.domain_name(key),
            condition: query.filter.as_ref().map(|condition| condition.name.clone()),
            estimator: query.using.to_string(),
            variance_method: query.variance.name.to_string(),
            stage_variance_methods: query.variance.names.iter().map(ToString::to_string).collect(),
            variance_approximate: !query.variance.recipe.methods.is_empty() && !query.variance.unbiased,
            estimate: f64::NAN,
            level: query.interval.level,
            side: Some(query.interval.side).filter(|&side| side != Side::Both).map(|side| side.name().to_owned()),
            dropped: dropped.by_domain.get(key).copied().unwrap_or(0),
            dropped_from_table: dropped.total,
            ..outcome::Estimate::default()
        };
        Row { shown, key: key.clone(), category, found: None, fewest: 0, cases: 0, causes: Causes::default() }
    }
}
