//! The change in each estimate since another plan.

use std::sync::Arc;

use indexmap::IndexMap;

use super::analyse::Seeded;
use super::estimate::{tabulate, warn};
use super::release;
use super::roster::Roster;
use super::row::Row;
use crate::diagnostic::{Code, Diagnostic, Result, list};
use crate::frame::value_key;
use crate::graph::Context;
use crate::ir::{Comparison, OtherPlan, Request, Since};
use crate::outcome::{self, Caution};
use crate::sampling::estimation::{Analysis, Estimate, Footprint, Precision};
use crate::sampling::variance::{Meeting, Overlap};
use crate::steps::weighting::survey::Survey;

/// One sample with its estimates.
struct Wave<'a> {
    survey: &'a Survey,
    analysis: &'a Analysis<'a>,
    /// Empty if no variance is estimated.
    are_centred: Vec<bool>,
    itself: Overlap,
    /// By element.
    chances: Vec<f64>,
    responded: Vec<bool>,
}

impl<'a> Wave<'a> {
    fn new(survey: &'a Survey, analysis: &'a Analysis<'a>) -> Self {
        let are_centred: Vec<bool> =
            analysis.variance.as_ref().map(|own| own.estimator.are_centred()).unwrap_or_default();
        Self {
            itself: Overlap::whole(&survey.drawn.sample.stages, &are_centred),
            chances: analysis.weighted.response_chances(),
            responded: (0..survey.drawn.sample.rows.len()).map(|element| survey.weights.counts(element)).collect(),
            survey,
            analysis,
            are_centred,
        }
    }

    /// Whether the units of its last stage are its elements.
    fn is_of_rows(&self) -> bool {
        let sample = &self.survey.drawn.sample;
        sample.stages.last().is_some_and(|last| last.unit_of_element.iter().copied().eq(0..last.len() as u32))
    }
}

/// The earlier wave and the later.
struct Panel<'a> {
    waves: [Wave<'a>; 2],
    overlap: Overlap,
}

impl<'a> Panel<'a> {
    fn new(waves: [Wave<'a>; 2], Comparison { other, own_naming, other_naming }: &Comparison) -> Result<Self> {
        let mut meetings: Vec<Meeting<'_>> = Vec::new();
        for (stage, (&first, &second)) in waves[0].are_centred.iter().zip(&waves[1].are_centred).enumerate() {
            let earlier = Roster::new(waves[0].survey, stage, other_naming[stage].as_ref())
                .map_err(|fault| OtherPlan::fault(&other.title, "", fault))?;
            let later = Roster::new(waves[1].survey, stage, own_naming[stage].as_ref())?;
            meetings.push(Meeting {
                stages: [0, 1].map(|own| &waves[own].survey.drawn.sample.stages[stage]),
                are_centred: [first, second],
                shared: later.shared_with(&earlier),
                listed: later.listed_in(&earlier),
            });
        }
        Ok(Self { overlap: Overlap::new(&meetings), waves })
    }

    /// The correlation comes from the shared units. What order or spread gains for one wave is lost again in a change
    /// within the same units, so a variance moves towards the plain one by the share of those.
    fn change(&self, estimates: [&Estimate; 2]) -> Estimate {
        let [earlier, later] = &self.waves;
        let mut sides: Option<[Precision; 2]> = estimates[0].precision.zip(estimates[1].precision).map(Into::into);
        let footprint = |own: usize| self.waves[own].analysis.footprint(estimates[own].influence.as_ref()?);
        let mut correlation: f64 = 0.0;
        if let Some((sides, (first, second))) = sides.as_mut().zip(footprint(0).zip(footprint(1))) {
            let plain = |wave: &Wave<'_>, own: &Footprint| wave.itself.covariance([&own.totals; 2]) + own.of_response;
            let plain: [f64; 2] = [plain(earlier, &first), plain(later, &second)];
            let mut covariance: f64 = self.overlap.covariance([&first.totals, &second.totals]);
            if earlier.is_of_rows() && later.is_of_rows() {
                let (chances, responded) =
                    ([&*earlier.chances, &later.chances], [&*earlier.responded, &later.responded]);
                covariance += self.overlap.of_response(chances, [&first.deviations, &second.deviations], responded);
            }
            let ratio: f64 = covariance / (plain[0].sqrt() * plain[1].sqrt());
            correlation = if ratio.is_finite() { ratio.clamp(-1.0, 1.0) } else { 0.0 };
            let share: f64 =
                self.overlap.shared() as f64 / earlier.itself.shared().min(later.itself.shared()).max(1) as f64;
            for (side, plain) in sides.iter_mut().zip(plain) {
                side.variance += share * (plain - side.variance).max(0.0);
            }
        }
        later.analysis.change(estimates[1].value - estimates[0].value, sides, correlation)
    }

    /// A domain or a category that one wave lacks keeps its row, without figures.
    fn row(&self, [earlier, later]: [Option<&Row>; 2], request: &Request) -> Option<Row> {
        let mut row: Row = later.or(earlier)?.emptied();
        row.shown.n = later.map_or(0, |own| own.shown.n);
        row.shown.suppressed |= earlier.is_some_and(|own| own.shown.suppressed);
        row.shown.flagged |= earlier.is_some_and(|own| own.shown.flagged);
        match earlier.and_then(|own| own.found.as_ref()).zip(later.and_then(|own| own.found.as_ref())) {
            Some((earlier, later)) => {
                let found: Estimate = self.change([earlier, later]);
                row.shown.p_value = self.waves[1].analysis.p_value(&found);
                row.fill(found, &request.query, true);
                row.shown.variance_approximate |= row.shown.variance.is_some();
            }
            None if row.shown.suppressed => {}
            None => {
                let is_empty = [earlier, later].iter().any(|side| side.is_none_or(|own| own.shown.n == 0));
                row.shown.caution = Some(if is_empty { Caution::Empty } else { Caution::Undefined });
            }
        }
        Some(row)
    }
}

/// The tables of one statement.
fn tables(rows: &[Row]) -> impl Iterator<Item = &[Row]> {
    rows.chunk_by(|_, next| !next.shown.starts_table)
}

fn changes(
    panel: &Panel<'_>,
    [earlier, later]: [&[Row]; 2],
    request: &Request,
    title: &str,
    context: &Context,
) -> Vec<Row> {
    let mut all: Vec<Row> = Vec::new();
    for (earlier, later) in tables(earlier).zip(tables(later)) {
        let mut pairs: IndexMap<Vec<String>, [Option<&Row>; 2]> = IndexMap::new();
        for (wave, row) in later.iter().map(|row| (1, row)).chain(earlier.iter().map(|row| (0, row))) {
            let levels = row.shown.domain.values().chain(&row.shown.category);
            pairs.entry(levels.map(|level| value_key(level).into_owned()).collect()).or_default()[wave] = Some(row);
        }
        let mut rows: Vec<Row> = pairs.into_values().filter_map(|pair| panel.row(pair, request)).collect();
        release::withhold(&mut rows);
        for (place, row) in rows.iter_mut().enumerate() {
            row.shown.since = Some(title.to_owned());
            row.shown.starts_table = place == 0;
        }
        warn(&rows, context);
        let lacking = rows.iter().filter(|row| matches!(row.shown.caution, Some(Caution::Empty | Caution::Undefined)));
        if lacking.clone().next().is_some() {
            let titles: String = list(lacking.map(|row| format!("the {}", row.shown.title())));
            let message = format!("there is no estimate, as one of the two samples has none: {titles}");
            context.warn(Code::EmptyDomain, message, "merge small domains, and spell their values alike in both plans");
        }
        all.extend(rows);
    }
    all
}

pub fn change(
    (request, since): &(Request, Since),
    (seeded, earlier): (Seeded, Arc<Survey>),
    context: &Context,
) -> Result<Vec<outcome::Estimate>> {
    let other: &OtherPlan = &since.comparison.other;
    let earlier: Seeded = (Survey::clone(&earlier), other.seed.map(Arc::new));
    let (own_context, other_context): (Context, Context) = (context.quiet(), context.quiet());
    let under = |fault: Diagnostic| OtherPlan::under(&other.title, fault);
    let rows: Vec<Row> = tabulate(request, &seeded, true, &own_context, |rows, analysis| {
        let compare = |earlier_rows: Vec<Row>, earlier_analysis: &Analysis<'_>| {
            let panel = Panel::new(
                [Wave::new(&earlier.0, earlier_analysis), Wave::new(&seeded.0, analysis)],
                &since.comparison,
            )?;
            if panel.overlap.shared() == 0 && analysis.variance.is_some() {
                let message = format!(
                    "the sample shares no unit with that of {}, so the two are taken to be independent",
                    other.title
                );
                context.warn(
                    Code::Assumed,
                    message,
                    "if they should overlap, check that both plans name their units alike",
                );
            }
            Ok(changes(&panel, [&earlier_rows, &rows], request, &other.title, context))
        };
        tabulate(&since.request, &earlier, true, &other_context, compare).map_err(under)?
    })??;
    // The doubts about the two levels have passed to their change.
    let warnings = own_context.warnings().into_iter().chain(other_context.warnings().into_iter().map(under));
    for Diagnostic { code, message, help, .. } in warnings.filter(|own| own.code == Code::Biased) {
        context.warn(code, message, help);
    }
    Ok(rows.into_iter().map(|row| row.shown).collect())
}
