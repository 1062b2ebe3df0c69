//! The change in each estimate since another plan. Its variance depends on the units that the two surveys share.

use indexmap::IndexMap;

use super::analyse::QueryInputs;
use super::estimate::{Tabulated, tabulate, warn};
use super::release;
use super::roster::{Roster, same_elements};
use super::row::Row;
use crate::diagnostic::{Code, Diagnostic, Result, list};
use crate::frame::value_key;
use crate::graph::Context;
use crate::ir::{Comparison, OtherPlan, Query, Request, Since};
use crate::outcome::{self, Caution};
use crate::parallel;
use crate::sampling::Sample;
use crate::sampling::estimation::{Analysis, Contrast};
use crate::sampling::variance::{Panel, StageMatch};
use crate::steps::weighting::survey::Survey;

/// The sample as it was after this stage of its last phase, if it was weighted then or has no later stage.
fn sample_after(survey: &Survey, stage: usize) -> Option<&Sample> {
    let levels = survey.weights.pipeline.levels().into_iter();
    let of_phase = levels.map(|level| level.selection).filter(|drawn| drawn.phase == survey.drawn.selection.phase);
    of_phase.map(|selection| &*selection.sample).find(|sample| sample.stages.len() == stage + 1)
}

/// The shared units, by phase and stage.
fn matches(surveys: [&Survey; 2], comparison: &Comparison) -> Result<Vec<Vec<StageMatch>>> {
    let Comparison { other, naming, other_naming, members } = comparison;
    let mut namings = other_naming.iter().zip(naming).zip(members);
    let mut phases: Vec<Vec<StageMatch>> = Vec::new();
    for (earlier, later) in surveys[0].phases().iter().zip(&surveys[1].phases()) {
        let mut stages: Vec<StageMatch> = Vec::new();
        for (stage, ((their_id, our_id), members)) in (0..later.drawn.sample.stages.len()).zip(&mut namings) {
            let theirs = Roster::new(earlier, stage, their_id.as_ref()).map_err(|fault| fault.in_plan(&other.file))?;
            let ours = Roster::new(later, stage, our_id.as_ref())?;
            let shared: Vec<Option<u32>> = ours.shared_with(&theirs);
            let elements = match sample_after(earlier, stage).zip(sample_after(later, stage)) {
                Some(samples) => same_elements([earlier, later], samples.into(), members, &shared)?,
                None => None,
            };
            stages.push(StageMatch { shared, listed: ours.listed_in(&theirs), elements });
        }
        phases.push(stages);
    }
    Ok(phases)
}

/// Pairs the two waves, the earlier first. There is no panel without variances, or if the samples count as independent.
fn panel<'a>(
    surveys: [&Survey; 2],
    [earlier, later]: [&Analysis<'a>; 2],
    comparison: &Comparison,
    context: &Context,
) -> Result<Option<Panel<'a>>> {
    let (Some(earlier), Some(later)) = (&earlier.variance, &later.variance) else { return Ok(None) };
    let (waves, title) = ([&earlier.survey, &later.survey], &comparison.other.title);
    if let Some(panel) = Panel::by_replicates(waves) {
        return Ok(Some(panel));
    }
    if comparison.naming.is_empty() || later.survey.has_given_replicates() {
        let message = format!(
            "the replicates of {title} cannot be paired with this sample's replicates, so the two samples are \
             treated as independent"
        );
        let help = "if the samples overlap, use the same number and type of replicates for both";
        context.warn(Code::Assumed, message, help);
        return Ok(None);
    }
    let panel = Panel::by_units(waves, &matches(surveys, comparison)?);
    if panel.shared_units == 0 {
        let message = format!(
            "this sample has no unit in common with the sample of {title}, so the two are treated as independent"
        );
        context.warn(
            Code::Assumed,
            message,
            "if the samples should overlap, check that both plans use the same ids for their units",
        );
    }
    Ok(Some(panel))
}

/// The two waves, the earlier first, and the query and the survey of the later.
struct Waves<'a> {
    analyses: [&'a Analysis<'a>; 2],
    panel: Option<Panel<'a>>,
    query: &'a Query,
    contrast: Contrast,
    later: &'a QueryInputs,
}

/// A domain or a category that one wave lacks keeps its row, without figures.
fn change_row(waves: &Waves<'_>, [earlier, later]: [Option<&Row>; 2]) -> Option<Row> {
    let mut row: Row = later.or(earlier)?.emptied();
    row.shown.n = later.map_or(0, |row| row.shown.n);
    row.shown.suppressed |= earlier.is_some_and(|row| row.shown.suppressed);
    row.shown.flagged |= earlier.is_some_and(|row| row.shown.flagged);
    if waves.contrast != Contrast::Difference {
        row.shown.contrast.get_or_insert_with(|| waves.contrast.name().to_owned());
    }
    let pair = earlier.and_then(|row| row.found.as_ref()).zip(later.and_then(|row| row.found.as_ref()));
    let [before, now]: [&Analysis<'_>; 2] = waves.analyses;
    match pair.and_then(|pair| waves.contrast.of(pair.into(), |pair| now.change(before, waves.panel.as_ref(), pair))) {
        Some(found) => {
            row.fill(found, true);
            row.shown.variance_approximate |= row.shown.variance.is_some();
        }
        None if row.shown.suppressed => {}
        None => {
            let is_empty = [earlier, later].iter().any(|side| side.is_none_or(|row| row.shown.n == 0));
            row.shown.caution = Some(if is_empty { Caution::Empty } else { Caution::Undefined });
        }
    }
    Some(row)
}

/// The tables of one statement.
fn tables(rows: &[Row]) -> impl Iterator<Item = &[Row]> {
    rows.chunk_by(|_, next| !next.shown.starts_table)
}

fn changes(waves: &Waves<'_>, [earlier, later]: [&[Row]; 2], title: &str, context: &Context) -> Vec<Row> {
    let mut all: Vec<Row> = Vec::new();
    for (earlier, later) in tables(earlier).zip(tables(later)) {
        let mut pairs: IndexMap<Vec<String>, [Option<&Row>; 2]> = IndexMap::new();
        for (wave, row) in later.iter().map(|row| (1, row)).chain(earlier.iter().map(|row| (0, row))) {
            let levels = row.shown.domain.values().chain(&row.shown.category);
            let names = levels.map(|level| value_key(level).into_owned()).chain(row.shown.p.map(|p| p.to_string()));
            pairs.entry(names.collect()).or_default()[wave] = Some(row);
        }
        let mut rows: Vec<Row> =
            parallel::map_items(pairs.into_values(), &|pair| change_row(waves, pair)).into_iter().flatten().collect();
        release::withhold(&mut rows);
        for (place, row) in rows.iter_mut().enumerate() {
            row.shown.since = Some(title.to_owned());
            row.shown.starts_table = place == 0;
        }
        warn(&rows, waves.query, waves.later, context);
        let lacking = rows.iter().filter(|row| matches!(row.shown.caution, Some(Caution::Empty | Caution::Undefined)));
        let titles: String = list(lacking.map(Row::title));
        if !titles.is_empty() {
            let message = format!(
                "the change cannot be estimated, as one of the two samples has no estimate{}: {titles}",
                if waves.contrast == Contrast::Difference { "" } else { " that allows a ratio" }
            );
            context.warn(
                Code::EmptyDomain,
                message,
                "merge small domains, and spell the domains' values the same way in both plans",
            );
        }
        all.extend(rows);
    }
    all
}

pub fn change(
    (request, since): &(Request, Since),
    (later, earlier): (QueryInputs, QueryInputs),
    context: &Context,
) -> Result<Vec<outcome::Estimate>> {
    changes_since(request, since, [&earlier, &later], context)
}

pub fn changes_since(
    request: &Request,
    since: &Since,
    [earlier, later]: [&QueryInputs; 2],
    context: &Context,
) -> Result<Vec<outcome::Estimate>> {
    // What `versus=` has made of two shares is no share, and has no odds.
    let is_of_ratios: bool = request.versus.is_some() && request.contrast == Contrast::OddsRatio;
    let contrast: Contrast = if is_of_ratios { Contrast::Ratio } else { request.contrast };
    let other: &OtherPlan = &since.comparison.other;
    let (later_context, other_context): (Context, Context) = (context.quiet(), context.quiet());
    let under = |fault: Diagnostic| OtherPlan::under(&other.title, fault);
    let mut rows: Vec<Row> = tabulate(request, later, true, &later_context, |Tabulated { rows, .. }, analysis| {
        let compare = |Tabulated { rows: earlier_rows, .. }, earlier_analysis: &Analysis<'_>| {
            let analyses: [&Analysis<'_>; 2] = [earlier_analysis, analysis];
            let panel = panel([&earlier.survey, &later.survey], analyses, &since.comparison, context)?;
            Ok(changes(
                &Waves { analyses, panel, query: &request.query, contrast, later },
                [&earlier_rows, &rows],
                &other.title,
                context,
            ))
        };
        tabulate(&since.request, earlier, true, &other_context, compare).map_err(under)?
    })??;
    // A change inherits the interval warnings of both estimates, so only the other warnings are passed on.
    let warnings = later_context.warnings().into_iter().chain(other_context.warnings().into_iter().map(under));
    for warning in warnings.filter(|warning| matches!(warning.code, Code::Biased | Code::Codes)) {
        context.warn(warning.code, warning.message, warning.help);
    }
    release::label(request, &mut rows);
    Ok(rows.into_iter().map(|row| row.shown).collect())
}
