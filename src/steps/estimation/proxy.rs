//! The proxy of a query: its values in the frame, the parts of the frame that hold the domains, and how skewed the design
//! leaves each part.

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::HashMap;

use crate::diagnostic::{Code, Diagnostic, Result, count};
use crate::formula::{Scope, Variable};
use crate::frame::{Column, Labels, NONE, Table, pick, value_key};
use crate::graph::Context;
use crate::ir::{Proxies, Query, Stage};
use crate::sampling::estimation::{self, IntervalForm, PartTotals, design_skewness, needs_proxy};
use crate::sampling::giants::{Chances, Spread};
use crate::sampling::sizes::{Scan, Sizes};
use crate::sampling::{Design, gather};
use crate::steps::weighting::survey::Survey;

/// The frame is divided no further than this. A domain is then judged by the larger part that it lies in.
const MOST_PARTS: usize = 1 << 16;

/// All that a proxy depends on. Estimates that differ only in their variables share it.
#[derive(Clone, Debug)]
pub struct Wanted {
    proxies: Proxies,
    /// The `by` variables and the condition.
    domains: Vec<Variable>,
    /// Whether the plan asks for the interval for skewed data, whatever the design's skewness.
    is_asked_for: bool,
}

/// A population, and how it is sampled.
pub struct Population<'a> {
    pub frame: &'a Table,
    /// The design whose units are the rows of the frame, if it is known.
    pub design: Option<&'a Design>,
    /// Whether the first stage has the rows of that frame too, as it does unless a later stage has a frame of its own.
    pub has_one_frame: bool,
    pub is_second_phase: bool,
    /// The size of a sample whose design is not known. It is judged as a simple random sample.
    pub sampled: usize,
}

/// The part of the population that each row of a table lies in.
#[derive(Clone)]
enum Parts {
    Whole,
    Levels(Arc<Column>),
    Listed(Vec<u32>),
}

pub struct Proxy {
    /// It is absent if the sizes are the clusters' numbers of rows.
    pub variable: Option<Variable>,
    /// The values and the parts are by row of the sample's table.
    values: Option<Arc<Column>>,
    parts: Parts,
    skewness: Vec<f64>,
    pub scan: Scan,
    is_relative: bool,
    is_second_phase: bool,
}

impl Wanted {
    pub fn of(query: &Query) -> Option<Self> {
        (!query.proxies.is_empty()).then(|| Self {
            proxies: query.proxies.clone(),
            domains: query.filter.iter().chain(&query.by).cloned().collect(),
            is_asked_for: query.interval.form == Some(IntervalForm::Skewed),
        })
    }

    /// The size variables of one stage, for the whole population.
    pub fn of_stage(stage: &Stage) -> Option<Self> {
        let proxies = Proxies::of_stages([stage].into_iter());
        (!proxies.is_empty()).then_some(Self { proxies, domains: Vec::new(), is_asked_for: false })
    }

    pub fn of_variable(variable: &Variable) -> Self {
        let proxies = Proxies { columns: vec![variable.clone()], ..Proxies::default() };
        Self { proxies, domains: Vec::new(), is_asked_for: false }
    }

    pub fn description(&self) -> String {
        self.proxies.columns.first().map_or("the sizes of the clusters".to_owned(), |column| column.name.clone())
    }
}

impl Parts {
    fn codes(&self) -> &[u32] {
        match self {
            Self::Levels(column) if let Column::Labels(labels) = &**column => &labels.codes,
            Self::Listed(codes) => codes,
            _ => &[],
        }
    }

    /// Divides each part by a variable that has so many `levels`.
    fn divided(self, column: Arc<Column>, levels: usize) -> Self {
        let finer = Self::Levels(column);
        if let Self::Whole = self {
            return finer;
        }
        let crossed =
            |(&part, &level): (&u32, &u32)| if part.max(level) == NONE { NONE } else { part * levels as u32 + level };
        Self::Listed(self.codes().iter().zip(finer.codes()).map(crossed).collect())
    }

    /// Leaves only the kept rows of the table in any part.
    fn of_kept(self, table: &Table) -> Self {
        let mut codes = vec![NONE; table.rows];
        table.kept().for_each(|row| codes[row as usize] = self.codes().get(row as usize).copied().unwrap_or(0));
        Self::Listed(codes)
    }
}

impl Proxy {
    pub fn sizes(&self) -> Sizes<'_> {
        let values: &[f64] = self.values.as_ref().map_or(&[], |column| column.numbers());
        Sizes { values, parts: self.parts.codes(), part_count: self.skewness.len() }
    }

    pub fn for_estimates(&self) -> estimation::Proxy<'_> {
        let totals: PartTotals<'_> = match self {
            Self { is_second_phase: true, .. } => PartTotals::OfFirstPhase,
            Self { is_relative: true, .. } => PartTotals::Relative(&self.scan.totals),
            _ => PartTotals::Known(&self.scan.totals),
        };
        estimation::Proxy { sizes: self.sizes(), skewness: &self.skewness, totals }
    }
}

fn as_labels(column: Arc<Column>) -> Arc<Column> {
    if let Cow::Owned(labels) = column.labels() { Arc::new(Column::Labels(labels)) } else { column }
}

/// A variable's labels, if every unit of the frame has one.
fn known_labels(variable: &Variable, table: &Table, frame: &Table) -> Option<Arc<Column>> {
    let is_known =
        |column: &Arc<Column>| column.is_complete() || frame.kept().all(|row| !column.is_missing(row as usize));
    table.evaluate(variable).ok().filter(is_known).map(as_labels)
}

/// Requires an amount of at least zero in each of the `rows`.
fn require_amounts(variable: &Variable, column: &Column, table: &Table, rows: impl Iterator<Item = u32>) -> Result<()> {
    let is_amount =
        |row: u32| column.numbers().get(row as usize).is_some_and(|value| (0.0..f64::INFINITY).contains(value));
    let mut faulty = rows.filter(|&row| !is_amount(row));
    let Some(first) = faulty.next() else { return Ok(()) };
    let units: String = count(1 + faulty.count(), "unit");
    let message =
        format!("the proxy `{}` is missing or negative for {units}, first in {}", variable.name, table.place(first));
    let help = format!("give those units a size, as in `proxy=if(missing({0}), 0, max({0}, 0))`", variable.formula);
    Err(Diagnostic::new(Code::MissingValue, message, help).at(variable.span))
}

impl Population<'_> {
    /// The design's skewness in each part. That of the rows counts too if there are clusters or several stages.
    fn skewness(&self, proxy: &Proxy, follows_size: bool) -> Vec<f64> {
        let (sizes, Scan { shortlist, totals, .. }) = (proxy.sizes(), &proxy.scan);
        let of = |chances: Chances<'_>, follows_size: bool| -> Vec<f64> {
            chances
                .spreads(sizes, shortlist)
                .into_iter()
                .map(|spread: Spread| design_skewness(spread, follows_size))
                .collect()
        };
        let first = self.design.filter(|_| self.has_one_frame).and_then(|design| design.stages.first());
        let mut all: Vec<f64> =
            first.map_or(vec![0.0; sizes.part_count], |first| of(Chances::of_stage(first), follows_size));
        if first.is_none_or(|first| first.members.is_some()) && !sizes.values.is_empty() {
            let rows: Vec<u32> = shortlist.rows();
            let known: Vec<f64> = self.design.map(|design| design.probabilities(self.frame.rows)).unwrap_or_default();
            let equal: f64 = self.sampled as f64 / totals.iter().map(|totals| totals.units).sum::<f64>();
            let chances = Chances::of_rows(&rows, |row| known.get(row as usize).copied().unwrap_or(equal));
            all.iter_mut().zip(of(chances, false)).for_each(|(skewness, of_rows)| *skewness = skewness.max(of_rows));
        }
        all
    }

    /// The first of the proxies that the design leaves skewed in some part, with its values by row of the frame.
    fn choose(&self, wanted: &Wanted, parts: Parts, part_count: usize) -> Result<Option<Proxy>> {
        let Proxies { columns, is_named, has_counts, order, is_relative, .. } = &wanted.proxies;
        let parts: Parts = if self.frame.keeps_all() { parts } else { parts.of_kept(self.frame) };
        let mut proxy = Proxy {
            variable: None,
            values: None,
            parts,
            skewness: vec![0.0; part_count],
            scan: Scan::default(),
            is_relative: *is_relative,
            is_second_phase: self.is_second_phase,
        };
        for variable in columns.iter().map(Some).chain(has_counts.then_some(None)) {
            proxy.values = match variable.map(|variable| self.frame.evaluate(variable)) {
                Some(Ok(column)) if matches!(*column, Column::Numbers(_)) => Some(column),
                Some(Err(fault)) if *is_named => return Err(fault),
                Some(_) => continue,
                None => None,
            };
            proxy.scan = proxy.sizes().scan(self.frame.rows);
            if let Some((variable, column)) = variable.zip(proxy.values.as_ref()).filter(|_| proxy.scan.has_faults) {
                if *is_named {
                    require_amounts(variable, column, self.frame, self.frame.kept())?;
                }
                continue;
            }
            let follows_size: bool = variable.is_some_and(|variable| *order == Some(variable.formula.to_string()));
            proxy.skewness = self.skewness(&proxy, follows_size);
            if wanted.is_asked_for || proxy.skewness.iter().any(|&skewness| needs_proxy(skewness)) {
                return Ok(Some(Proxy { variable: variable.cloned(), ..proxy }));
            }
        }
        Ok(None)
    }

    /// The proxy for samples that are simulated from the frame, which then has every variable.
    pub fn proxy(&self, wanted: &Wanted) -> Result<Option<Proxy>> {
        let (mut parts, mut part_count): (Parts, usize) = (Parts::Whole, 1);
        for column in wanted.domains.iter().filter_map(|variable| known_labels(variable, self.frame, self.frame)) {
            let levels: usize = column.labels().levels.len().max(1);
            if part_count.saturating_mul(levels) <= MOST_PARTS {
                (parts, part_count) = (parts.divided(column, levels), part_count * levels);
            }
        }
        self.choose(wanted, parts, part_count)
    }
}

/// The code in the `frame` of each of the sample's labels, by row of the sample's table.
fn in_codes_of(frame: &Labels, sample: &Labels) -> Vec<u32> {
    let codes: HashMap<Cow<'_, str>, u32> = frame.levels.iter().map(|level| value_key(level)).zip(0..).collect();
    let of_levels: Vec<u32> =
        sample.levels.iter().map(|level| codes.get(&value_key(level)).copied().unwrap_or(NONE)).collect();
    pick(&of_levels, &sample.codes, NONE)
}

/// A variable of the domains by row of the frame, and then by row of the sample's table. There is none unless the frame
/// has it and agrees with the sample.
fn in_both(variable: &Variable, survey: &Survey, frame: &Table) -> Option<[Arc<Column>; 2]> {
    if let Some(column) = survey.is_from_table().then(|| known_labels(variable, &survey.table, frame)).flatten() {
        return Some([column.clone(), column]);
    }
    let column: Arc<Column> = known_labels(variable, frame, frame)?;
    let (labels, in_sample) = (column.labels(), survey.table.evaluate(variable).ok()?);
    let codes: Vec<u32> = in_codes_of(&labels, &in_sample.labels());
    let rows: Vec<u32> = gather(&survey.drawn.sample.rows, &survey.members());
    let mut known = rows.iter().map(|&row| row as usize).filter(|&row| !in_sample.is_missing(row));
    if survey.is_from_table() {
        return known.all(|row| codes[row] == labels.codes[row]).then(|| [column.clone(), column.clone()]);
    }
    let agrees: bool = rows.iter().all(|&row| codes[row as usize] != NONE);
    agrees.then(|| [column.clone(), Arc::new(Column::Labels(labels.with_codes(codes)))])
}

/// The proxy for a survey's own sample.
pub fn of_survey(wanted: &Wanted, survey: Survey, context: &Context) -> Result<Option<Proxy>> {
    let is_second_phase: bool = survey.phase_as_frame().is_some();
    let Some(frame) = survey.frame.as_deref().filter(|frame| !frame.is_partial || is_second_phase) else {
        if wanted.proxies.is_named {
            let message = "`proxy=` has no effect, as the frame lists only part of the population";
            context.warn(Code::NoEffect, message, "leave out `proxy=`");
        }
        return Ok(None);
    };
    let (mut parts, mut part_count): ([Parts; 2], usize) = ([Parts::Whole, Parts::Whole], 1);
    for [in_frame, in_sample] in wanted.domains.iter().filter_map(|variable| in_both(variable, &survey, frame)) {
        let levels: usize = in_frame.labels().levels.len().max(1);
        if part_count.saturating_mul(levels) <= MOST_PARTS {
            let [of_frame, of_sample] = parts;
            let of_sample = if survey.is_from_table() { of_sample } else { of_sample.divided(in_sample, levels) };
            (parts, part_count) = ([of_frame.divided(in_frame, levels), of_sample], part_count * levels);
        }
    }
    let [of_frame, of_sample] = parts;
    let population = Population {
        frame,
        design: survey.drawn.design().filter(|_| survey.is_from_table()),
        has_one_frame: survey.drawn.stages().iter().all(|stage| stage.strata.units.listing.is_none()),
        is_second_phase,
        sampled: survey.drawn.sample.rows.len(),
    };
    let found: Option<Proxy> = population.choose(wanted, of_frame, part_count)?;
    if survey.is_from_table() {
        return Ok(found);
    }
    let Some((variable, found)) = found.and_then(|found| Some((found.variable.clone()?, found))) else {
        return Ok(None);
    };
    let rows = survey.weights.carriers().map(|element| survey.drawn.sample.rows[element as usize]);
    let checked = |column: Arc<Column>| require_amounts(&variable, &column, &survey.table, rows).map(|()| column);
    match survey.table.evaluate(&variable).and_then(checked) {
        Err(_) if !wanted.proxies.is_named => Ok(None),
        values => Ok(Some(Proxy { values: Some(values?), parts: of_sample, ..found })),
    }
}
