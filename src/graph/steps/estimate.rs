//! Estimates from the sample.

use std::sync::Arc;

use foldhash::HashMap;
use indexmap::IndexMap;

use super::doubts::{Doubt, replicate_error, variance_error, weighting_error};
use super::draw::Drawn;
use super::regroup;
use super::study::Study;
use super::weigh::Weights;
use crate::check::typed::Query;
use crate::diagnostic::wording::{count, list};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::Table;
use crate::graph::Context;
use crate::sampling::estimation::wywial::Wywial;
use crate::sampling::estimation::{Analysis, Domain, Estimate, Estimator, Procedure, Statistic, Target};
use crate::sampling::groups::Groups;
use crate::sampling::random::Draw;
use crate::sampling::sample::Sample;
use crate::sampling::variance::Method;
use crate::{limits, outcome};

/// The sample's table and the frame, if there is one; the sample and its weights; and the seed of a bootstrap.
pub type Survey = ((Arc<Table>, Option<Arc<Table>>), (Arc<Drawn>, Arc<Weights>), Option<Arc<u64>>);

/// Does `work` with the sample as the query weights it, and with its variance estimator.
pub fn analyse<T>(
    query: &Query,
    ((table, _), (drawn, weights), seed): &Survey,
    work: impl FnOnce(&Sample, &Analysis<'_>) -> Result<T>,
) -> Result<T> {
    let regrouping: Option<Wywial> = regroup::regrouping(query, table, &drawn.stages)?;
    query
        .regrouping
        .iter()
        .filter(|_| !query.variance.recipe.methods.is_empty())
        .try_for_each(|plan| regroup::require_groups(plan, &drawn.stages[0], 2))?;
    let regrouped: Option<Sample> = regrouping.as_ref().map(|wywial| wywial.regroup(&drawn.sample));
    let sample: &Sample = regrouped.as_ref().unwrap_or(&drawn.sample);
    let procedure: Procedure<'_> = Procedure::new(
        drawn.design.as_ref(),
        regrouping.as_ref(),
        &weights.adjustments,
        &query.variance.recipe,
        query.level,
    );
    let mut analysis: Analysis<'_> = procedure.weigh(sample).map_err(|fault| weighting_error(fault, weights))?;
    procedure
        .add_variance(&mut analysis, Draw::real(seed.as_deref().copied().unwrap_or(0)))
        .map_err(|fault| variance_error(fault, drawn))?;
    if analysis
        .variance
        .iter()
        .flat_map(|variance| &variance.replicates)
        .any(|replicates| replicates.len() > limits::REPLICATE_WEIGHTS)
    {
        return Err(limits::exceeded(
            "the number of jackknife replicates",
            limits::REPLICATE_WEIGHTS,
            "write `with bootstrap(500)`, or leave out `with`",
        ));
    }
    work(sample, &analysis)
}

pub fn estimate(query: &Query, survey: Survey, context: &Context) -> Result<Vec<outcome::Estimate>> {
    let ((table, frame), (drawn, weights), _) = &survey;
    match weights.unadjusted() {
        Some(silent) if query.drop_missing => {
            context.warn(Code::Biased, format!("{silent}, and nothing stands for them"), "add `adjust nonresponse`")
        }
        _ => weights.require_adjusted()?,
    }
    let two_way = drawn.stages.first().and_then(|stage| stage.sizes.two_way.as_ref());
    if query.variance.recipe.methods.first() == Some(&Method::Joint)
        && two_way.is_some_and(|table| table.has_excluded_pairs())
    {
        let message: &str =
            "some pairs of units can never be drawn together, so `syg` is biased and tends to be too small";
        context.warn(
            Code::DoubtfulVariance,
            message,
            "measure the bias with `evaluate .. reps=2000`, or write `with deville_tille`",
        );
    }
    if query.estimator.1 == Estimator::Unweighted
        && weights.values.windows(2).any(|pair| (pair[0] / pair[1] - 1.0).abs() > 1e-9)
    {
        context.warn(
            Code::Biased,
            "the weights differ, so the unweighted estimate is biased",
            "leave out `using unweighted`",
        );
    }
    analyse(query, &survey, |sample, analysis| {
        let estimator: Tabulation<'_> = Tabulation {
            frame: frame.as_deref(),
            is_external: drawn.design.is_none(),
            sample,
            weights,
            analysis,
            context,
        };
        let rows = query.variables.iter().map(|variable| estimator.rows(&Study::new(query, variable, table)?));
        Ok(rows.collect::<Result<Vec<Vec<outcome::Estimate>>>>()?.concat())
    })
}

struct Tabulation<'a> {
    frame: Option<&'a Table>,
    is_external: bool,
    sample: &'a Sample,
    weights: &'a Weights,
    analysis: &'a Analysis<'a>,
    context: &'a Context,
}

impl Tabulation<'_> {
    /// One variable's estimates, by domain and then by category.
    fn rows(&self, study: &Study<'_>) -> Result<Vec<outcome::Estimate>> {
        let (statistic, estimator, sampled): (Statistic, Estimator, &[u32]) =
            (study.query.statistic.1, study.query.estimator.1, &self.sample.rows);
        let groups: Groups = study.domains(sampled, |element| self.weights.counts(element), "sampled unit")?;
        if groups.items.is_empty() {
            return Err(Diagnostic::new(
                Code::Undefined,
                "no sampled unit lies in this domain",
                "widen the condition, or stratify so that the domain is sampled",
            ));
        }
        let is_gap = |&element: &usize| self.weights.counts(element) && study.lacks_value(sampled[element] as usize);
        let gaps: usize = if statistic == Statistic::Total && study.query.drop_missing {
            (0..sampled.len()).filter(is_gap).count()
        } else {
            0
        };
        if gaps > 0 {
            let help: &str = "if they are nonrespondents, weight for them with `adjust nonresponse respondents=COND`";
            self.context.warn(
                Code::Biased,
                format!(
                    "the total leaves out {} with no `{}`, and all that they stand for",
                    count(gaps, "sampled unit"),
                    study.variable.name
                ),
                help,
            );
        }
        let populations: HashMap<Vec<u32>, usize> =
            if estimator.needs_population(statistic) { self.domain_sizes(study)? } else { HashMap::default() };
        let population = |elements: &[u32]| {
            populations.get(&study.domain_of(sampled[elements[0] as usize])).map_or(f64::NAN, |&size| size as f64)
        };
        let domains: Vec<Domain<'_>> =
            groups.iter().map(|elements| Domain { elements, population: population(elements) }).collect();
        let denominators: Vec<f64> = study.denominators_at(sampled);
        let mut rows: Vec<(usize, outcome::Estimate)> = Vec::new();
        let mut doubts: IndexMap<Doubt, Vec<String>> = IndexMap::new();
        for category in study.categories(groups.items.iter().map(|&element| sampled[element as usize]))? {
            let target: Target<'_> = Target {
                statistic,
                estimator,
                values: &study.values_at(sampled, category),
                denominators: &denominators,
            };
            let estimates: Vec<Option<Estimate>> =
                self.analysis.estimates(target, &domains).map_err(|fault| replicate_error(fault, self.weights))?;
            for (place, (found, Domain { elements, .. })) in estimates.into_iter().zip(&domains).enumerate() {
                let mut row: outcome::Estimate =
                    heading(study, sampled[elements[0] as usize], category, elements.len());
                let Some(found) =
                    found.filter(|found| found.precision.is_none_or(|precision| !precision.variance.is_infinite()))
                else {
                    let help: &str = if statistic == Statistic::Ratio {
                        "the denominator sums to zero; leave this domain out with `where`"
                    } else {
                        "the values are too large; rescale them"
                    };
                    return Err(Diagnostic::new(Code::Undefined, format!("the {} is undefined", row.title()), help));
                };
                let doubt: Option<Doubt> = found.precision.and_then(|precision| {
                    Doubt::about(precision, target, elements, self.sample, &self.analysis.weighted.weights)
                });
                doubt
                    .into_iter()
                    .for_each(|doubt| doubts.entry(doubt).or_default().push(format!("the {}", row.title())));
                (row.estimate, row.df) =
                    (found.value, self.analysis.variance.as_ref().map(|variance| variance.degrees_of_freedom));
                if let Some(precision) = found.precision.filter(|_| !doubt.is_some_and(Doubt::withholds)) {
                    (row.variance, row.se, row.ci, row.deff) = (
                        Some(precision.variance),
                        Some(precision.variance.sqrt()),
                        precision.interval,
                        precision.design_effect,
                    );
                    row.cv = Some(precision.variance.sqrt() / found.value.abs()).filter(|cv| cv.is_finite());
                }
                rows.push((place, row));
            }
        }
        doubts.into_iter().for_each(|(doubt, titles)| doubt.warn(&list(titles), self.context));
        rows.sort_by_key(|row| row.0);
        Ok(rows.into_iter().map(|row| row.1).collect())
    }

    /// The true size of each domain.
    fn domain_sizes(&self, study: &Study<'_>) -> Result<HashMap<Vec<u32>, usize>> {
        let query: &Query = study.query;
        let is_whole: bool = query.by.is_empty() && query.filter.is_none() && !query.drop_missing;
        let needs: String = format!("`using {}` needs the true size of the domain", query.estimator.0);
        let unknown =
            |reason: &str| Diagnostic::new(Code::Misfit, format!("{needs}, and {reason}"), "leave out `using`");
        let frame: &Table = self.frame.ok_or_else(|| unknown("there is no frame"))?;
        if frame.is_partial {
            return Err(unknown(&format!("{} lists only part of the population", frame.title())));
        }
        if is_whole {
            return Ok(HashMap::from_iter([(Vec::new(), frame.population())]));
        }
        if self.is_external || (query.drop_missing && self.weights.responded.is_some()) {
            return Err(unknown("the frame does not give it"));
        }
        let rows: Vec<u32> = frame.kept().collect();
        let domains: Groups = study.domains_in_frame(&rows).map_err(|error| unknown(&error.message))?;
        Ok(domains
            .iter()
            .filter_map(|places| Some((study.domain_of(rows[*places.first()? as usize]), places.len())))
            .collect())
    }
}

fn heading(study: &Study<'_>, row: u32, category: Option<u32>, size: usize) -> outcome::Estimate {
    let query: &Query = study.query;
    let values = study.by.iter().map(|labels| labels.text(row as usize).unwrap_or("").to_owned());
    outcome::Estimate {
        statistic: query.statistic.0.to_owned(),
        p: query.statistic.1.level(),
        variable: study.name(),
        category: study.category_name(category),
        domain: query.by.iter().map(|by| by.name.clone()).zip(values).collect(),
        condition: query.filter.as_ref().map(|condition| condition.name.clone()),
        estimator: query.estimator.0.to_owned(),
        variance_method: query.variance.name.to_owned(),
        variance_approximate: !query.variance.recipe.methods.is_empty() && !query.variance.unbiased,
        level: query.level,
        n: size,
        ..outcome::Estimate::default()
    }
}
