//! Estimates from the sample.

use std::sync::Arc;

use indexmap::IndexMap;

use super::analyse::{QueryInputs, analyse};
use super::auxiliary::{self, Effect};
use super::cautions::{self, Situation, merge_help};
use super::row::Row;
use super::study::{Study, UNTESTED};
use super::tabulation::Tabulation;
use super::testing::{self, Comparison, Tested};
use super::{gaps, missing_codes, plausible, release, skewed, versus};
use crate::catalogue::{EstimatorName, Word};
use crate::diagnostic::{Code, Diagnostic, Result, count, list};
use crate::frame::Table;
use crate::graph::Context;
use crate::ir::{Purpose, Query, Request};
use crate::outcome::{self, Caution};
use crate::sampling::estimation::{Analysis, IntervalForm, IntervalWarning, Skew};
use crate::sampling::variance::Method;
use crate::steps::weighting::survey::Survey;

/// Checks that the query suits this sample, whatever the query's variables are.
pub fn check(query: &Query, Survey { drawn, weights, .. }: &Survey, context: &Context) -> Result<()> {
    match weights.unadjusted() {
        Some(silent) if query.drop_missing => context.warn(
            Code::Biased,
            format!("{silent}, and the weights are not adjusted for nonresponse"),
            "add `adjust nonresponse`",
        ),
        Some(silent) if query.book.is_some() => return Err(Diagnostic::new(Code::Nonresponse, silent, UNTESTED)),
        _ => weights.require_adjusted()?,
    }
    let two_way = drawn.stages().first().and_then(|stage| stage.sizes.two_way.as_ref());
    if query.variance.recipe.methods.first() == Some(&Method::Joint)
        && two_way.is_some_and(|table| table.has_excluded_pairs())
    {
        let message = "some pairs of units can never be drawn together, so the `syg` variance estimator is biased \
            and tends to be too small";
        let help = "measure the bias with `evaluate .. reps=2000`, or write `with deville_tille`";
        context.warn(Code::DoubtfulVariance, message, help);
    }
    if query.using == EstimatorName::Unweighted && weights.spread() > 1.0 + 1e-9 {
        let message = "the weights differ, so the unweighted estimate is biased";
        context.warn(Code::Biased, message, "leave out `using unweighted`");
    }
    let properties = query.name.entry().statistic;
    let sums_weights =
        matches!(query.estimator(), EstimatorName::Ht | EstimatorName::Difference) && properties.second.is_none();
    let is_scale_free = properties.is_expression && !query.measures.iter().any(|measure| measure.is_total(query.name));
    if !weights.has_scale && sums_weights && !is_scale_free {
        let message =
            "the sample has no weights, so its totals are sums over the sample, not estimates for a population";
        context.warn(
            Code::Biased,
            message,
            "calibrate the sample to population counts, or to shares and the population size",
        );
    }
    let is_simple = || weights.spread() < 1.0 + 1e-9 && drawn.sample.stages[0].strata.len() == 1;
    if query.interval.form == Some(IntervalForm::Exact) && !is_simple() {
        let message = "`exact` needs a simple random sample, but this sample has strata or unequal weights";
        return Err(Diagnostic::new(Code::Misfit, message, "write `interval=korn_graubard`, which allows for them"));
    }
    Ok(())
}

/// The rows of every variable's table, and their tests if the request has any.
#[derive(Default)]
pub struct Tabulated {
    pub rows: Vec<Row>,
    pub tested: Tested,
}

/// The number of the last `by` variables whose levels a request tests.
fn compared(request: &Request) -> usize {
    match request.purpose {
        Purpose::Test => request.query.by.len(),
        Purpose::Cells { compared, .. } => compared,
        Purpose::Estimates | Purpose::Model => 0,
    }
}

/// Gives `finish` all that a request asks for.
pub fn tabulate<T>(
    request: &Request,
    inputs: &QueryInputs,
    keeps_influences: bool,
    context: &Context,
    finish: impl FnOnce(Tabulated, &Analysis<'_>) -> T,
) -> Result<T> {
    let (query, survey) = (&request.query, &inputs.survey);
    // The plan's own frame has the rows of its table, and values for the nonrespondents too.
    let known: &Table = survey.frame.as_deref().filter(|_| survey.is_from_table()).unwrap_or(&survey.table);
    check(query, survey, context)?;
    let tables: Vec<Arc<Table>> = plausible::versions(query, &survey.table)?;
    analyse(inputs, query, |analysis| {
        let tabulation = Tabulation {
            survey,
            analysis,
            proxy: inputs.proxy(),
            keeps_influences: keeps_influences || request.versus.is_some() || compared(request) > 0,
            lists_all_categories: !request.suppress.is_empty(),
            context,
        };
        let mut all = Tabulated::default();
        for (variable, measure) in query.measures.iter().enumerate() {
            let studies = tables.iter().map(|table| Study::new(query, measure, table, known));
            let mut rows: Vec<Row> =
                table_of(request, variable, &studies.collect::<Result<Vec<_>>>()?, &tabulation, &mut all.tested)?;
            if !matches!(request.purpose, Purpose::Test | Purpose::Cells { shows_errors: false, .. }) {
                warn(&rows, query, inputs, context);
            }
            for found in rows.iter_mut().filter_map(|row| row.found.as_mut()).filter(|_| !keeps_influences) {
                (found.influence, found.versions) = (None, Vec::new());
            }
            all.rows.extend(rows);
        }
        Ok(finish(all, analysis))
    })
}

/// The rows of the `variable` at this place, which has a study for each plausible value.
fn table_of(
    request: &Request,
    variable: usize,
    studies: &[Study<'_>],
    tabulation: &Tabulation<'_>,
    tested: &mut Tested,
) -> Result<Vec<Row>> {
    let (query, &Tabulation { survey, analysis, context, .. }) = (&request.query, tabulation);
    let versions = studies.iter().map(|study| tabulation.rows(study, query.known[variable]));
    let mut rows: Vec<Row> = plausible::pooled(versions.collect::<Result<_>>()?, analysis)?;
    rows.iter_mut().for_each(|row| row.shown.position.variable = variable);
    release::label(request, &mut rows);
    release::mark(request, &mut rows)?;
    gaps::report(&rows, query, merge_help(survey.is_from_file()), context)?;
    warn_of_inputs(&rows, query, context);
    if compared(request) > 0 {
        let comparison = Comparison { tabulation, studies, outer: query.by.len() - compared(request) };
        let Tested { tests, failures } = comparison.test(&rows)?;
        tested.tests.extend(tests);
        tested.failures.extend(failures);
        if let Purpose::Cells { has_letters: true, .. } = request.purpose {
            comparison.mark_differences(&mut rows);
        }
    }
    if let Some(base) = &request.versus {
        rows = versus::differences(base, request.contrast, &studies[0], &rows, analysis)?;
        let lacking = rows.iter().filter(|row| row.shown.contrast.is_some() && !row.shown.suppressed);
        let titles: String = list(lacking.filter(|row| row.shown.caution == Some(Caution::Undefined)).map(Row::title));
        if !titles.is_empty() {
            let message =
                format!("a ratio needs two estimates above 0, and an odds ratio needs them below 1 too: {titles}");
            context.warn(Code::EmptyDomain, message, "merge small domains, or leave out `as=` to get the difference");
        }
    }
    release::withhold(&mut rows);
    if let Some(first) = rows.first_mut() {
        first.shown.starts_table = true;
    }
    Ok(rows)
}

/// Warns of codes that count as amounts, and of an auxiliary variable that does harm.
fn warn_of_inputs(rows: &[Row], query: &Query, context: &Context) {
    let shown = rows.iter().filter(|row| !row.shown.suppressed);
    missing_codes::warn(shown.clone().flat_map(|row| &row.causes.suspect_codes).map(|code| &**code), context);
    let effects = shown.filter_map(|row| {
        Some(Effect { title: row.shown.title(), ratio: row.causes.auxiliary_effect?, degrees: row.shown.df })
    });
    auxiliary::warn_of_harm(query, effects, context);
}

/// Reports the warnings about the rows' intervals, with one message for each kind.
pub fn warn(rows: &[Row], query: &Query, inputs: &QueryInputs, context: &Context) {
    let survey: &Survey = &inputs.survey;
    let mut by_category: Vec<&Row> = rows.iter().collect();
    by_category.sort_by_key(|row| row.category);
    let mut by_kind: IndexMap<IntervalWarning, Vec<&Row>> = IndexMap::new();
    for row in by_category {
        if let Some(warning) = row.warning() {
            by_kind.entry(warning).or_default().push(row);
        }
    }
    let title = |row: &&Row| match row.found.as_ref().and_then(|found| found.skew) {
        Some(Skew::FewCases(cases)) => format!("{} (it rests on {})", row.title(), count(cases, "case")),
        Some(Skew::Element(element, share)) => {
            let place: String = survey.table.place(survey.drawn.sample.rows[element as usize]);
            format!("{} (the unit in {place} makes up {:.0}% of the weighted total)", row.title(), 100.0 * share)
        }
        None => row.title(),
    };
    for (&warning, rows) in &by_kind {
        let skewed_help: String =
            if warning.is_of_skewness() { skewed::help(warning, rows, query, inputs) } else { String::new() };
        let situation = Situation { is_from_file: survey.is_from_file(), is_of_model: false, skewed_help };
        cautions::warn(warning, &list(rows.iter().map(title)), &situation, context);
    }
}

pub fn estimate(request: &Request, inputs: QueryInputs, context: &Context) -> Result<Vec<outcome::Estimate>> {
    tabulate(request, &inputs, false, context, |all, _| all.rows.into_iter().map(|row| row.shown).collect())
}

pub fn test(request: &Request, inputs: QueryInputs, context: &Context) -> Result<Vec<outcome::Test>> {
    let tested: Tested = tabulate(request, &inputs, false, context, |all, _| all.tested)?;
    if let (Some((subject, failure)), []) = (tested.failures.first(), &tested.tests[..]) {
        let message = format!("the {subject} cannot be tested, as {}", testing::reason(*failure));
        return Err(Diagnostic::new(Code::Undefined, message, "merge small groups, or compare other ones"));
    }
    tested.warn(context);
    Ok(tested.tests)
}
