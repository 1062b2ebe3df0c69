//! `fit`: a regression in each domain, with a test of each term.

use std::sync::Arc;

use indexmap::IndexMap;

use super::analyse::{QueryInputs, analyse};
use super::cautions::{self, Situation};
use super::faults::analysis_error;
use super::model_columns::{ColumnName, Group, Members, ModelColumns};
use super::study::{Key, Study};
use super::tabulation::Tabulation;
use super::{estimate, missing_codes, plausible, testing};
use crate::catalogue::ModelName;
use crate::diagnostic::{Code, Diagnostic, Result, count, figure, list};
use crate::formula::{CROSS, Scope};
use crate::frame::{Column, Table};
use crate::graph::{Context, out_of_order};
use crate::ir::{Measure, Model, Request};
use crate::outcome::{self, Caution, Coefficient};
use crate::sampling::estimation::{Domain, Estimate, FTest, IntervalWarning, Question, TTest};
use crate::sampling::statistics::{FitFailure, KnownTotals, Linear, Regression, Units};
use crate::sampling::{Groups, gather};
use crate::steps::weighting::terms::Parts;

/// With fewer degrees of freedom than this for each coefficient, the standard errors come out too small.
const DEGREES_PER_COEFFICIENT: usize = 10;
/// A level with fewer sampled units or clusters than this shows too little of its own variance.
const UNITS_PER_LEVEL: usize = 10;
const SKEWED_HELP: &str = "transform a skewed variable, such as by `log`, or treat the interval's width as a minimum";

/// The variables of the model under one plausible value.
struct Version<'a> {
    study: Study<'a>,
    domains: Groups,
    parts: Vec<Parts>,
    response: Arc<Column>,
}

struct Fitter<'a> {
    request: &'a Request,
    model: &'a Model,
    tabulation: &'a Tabulation<'a>,
    /// The row of each element.
    sampled: &'a [u32],
}

fn no_fit(failure: FitFailure, names: &[ColumnName], response: &str) -> Diagnostic {
    let name = |column: usize| match &names[column] {
        ColumnName { term, level: Some(level) } => format!("`{term}` at the level \"{level}\""),
        ColumnName { term, level: None } => format!("`{term}`"),
    };
    let (message, help): (String, &str) = match failure {
        FitFailure::ConstantResponse => {
            (format!("`{response}` is the same for all the sampled units"), "check the response, or widen the domain")
        }
        FitFailure::ConstantColumn(column) => {
            (format!("{} is the same for all the sampled units", name(column)), "leave the term out")
        }
        FitFailure::Collinear(column) => (
            format!("{} is collinear: it follows from the terms before it", name(column)),
            match names[column].level.as_ref().is_some_and(|level| level.contains(CROSS)) {
                true => "if some combination of the levels has no sampled unit, merge levels; or leave the term out",
                false => "leave out this term or one of those, or merge categories that always go together",
            },
        ),
        FitFailure::Separated(column) => (
            format!(
                "there is perfect separation: {} predicts `{response}` exactly for some units, so its coefficient is infinite",
                name(column)
            ),
            "merge the categories in which the response does not vary, or leave the term out",
        ),
        FitFailure::NotConverged(column) => (
            format!("the fit does not converge, and the coefficient of {} still moves the most", name(column)),
            "look for extreme values or negative weights, or leave the term out",
        ),
    };
    Diagnostic::new(Code::NoFit, message, help)
}

impl<'a> Fitter<'a> {
    fn version(&self, table: &'a Table) -> Result<Version<'a>> {
        let (query, context) = (&self.request.query, self.tabulation.context);
        let study = Study::new(query, &query.measures[0], table, table)?;
        let domains: Groups = self.tabulation.domains(&study)?;
        let rows: Vec<u32> = gather(self.sampled, &domains.items);
        missing_codes::warn(study.suspect_codes(&rows).iter().map(|code| &**code), context);
        let parts = self
            .model
            .terms
            .iter()
            .map(|term| Parts::of(&term.crossing, |it| table.evaluate(it), rows.iter().copied(), context));
        let (parts, response): (Vec<Parts>, Arc<Column>) =
            (parts.collect::<Result<_>>()?, table.evaluate(&self.model.response)?);
        let negative =
            rows.iter().find(|&&row| self.model.family == ModelName::Poisson && response.numbers()[row as usize] < 0.0);
        if let Some(&row) = negative {
            let (name, value) = (&self.model.response.name, figure(response.numbers()[row as usize]));
            let message = format!(
                "a Poisson model needs a response of 0 or more, but `{name}` is {value} in {}",
                table.place(row)
            );
            return Err(Diagnostic::new(Code::NoFit, message, "correct the value, or fit a linear model")
                .at(self.model.response.span));
        }
        Ok(Version { study, domains, parts, response })
    }

    /// The columns of the domain at this place, without their values, and the estimate of each coefficient.
    fn coefficients(&self, version: &Version<'_>, place: usize) -> Result<(ModelColumns, Vec<Estimate>)> {
        let Tabulation { analysis, survey, .. } = self.tabulation;
        let members = Members { elements: version.domains.get(place), rows: self.sampled };
        let response: Vec<f64> = gather(version.response.numbers(), self.sampled);
        let mut columns = ModelColumns::new(self.model, &version.parts, response, members)?;
        let variables: Vec<Vec<f64>> = std::mem::take(&mut columns.variables);
        let domain = Domain { elements: members.elements, totals: KnownTotals::NONE, is_enumerated: false };
        let units: Units<'_> =
            Question::new(&Linear::TOTAL, &variables).units(domain, analysis.pipeline.weights(), &[], &[], false);
        let fault = |failure: FitFailure| no_fit(failure, &columns.names, &self.model.response.name);
        let regression: Regression = Regression::fit(self.model.family, &units).map_err(fault)?;
        drop(units);
        let keeps_influences: bool = columns.terms.iter().any(|term| term.len() > 1);
        let question = Question { keeps_influences, ..Question::new(&regression, &variables) };
        let found = analysis
            .estimates(question, &[domain])
            .map_err(|fault| analysis_error(fault, &survey.drawn, &survey.weights))?;
        let found: Option<Vec<Estimate>> = found.into_iter().flatten().collect();
        let found: Vec<Estimate> = found.ok_or_else(|| fault(FitFailure::NotConverged(0)))?;
        Ok((columns, found))
    }

    /// A model without its figures.
    fn heading(&self, Version { study, domains, .. }: &Version<'_>, place: usize) -> outcome::Model {
        let Request { query, survey, turns, .. } = self.request;
        let elements: &[u32] = domains.get(place);
        let key: Key = study.domain_of(self.sampled[elements[0] as usize]);
        outcome::Model {
            family: self.model.family.to_string(),
            response: self.model.response.name.clone(),
            domain: study.domain_name(&key),
            condition: query.filter.as_ref().map(|condition| condition.name.clone()),
            survey: survey.clone(),
            turns: turns.clone(),
            variance_method: query.variance.name.to_string(),
            n: elements.len(),
            dropped: self.tabulation.dropped(study).by_domain.get(&key).copied().unwrap_or(0),
            df: self.tabulation.analysis.variance.as_ref().map(|variance| variance.degrees_of(elements)),
            level: query.interval.level,
            ..outcome::Model::default()
        }
    }

    fn in_domain(&self, versions: &[Version<'_>], place: usize, mut model: outcome::Model) -> Result<outcome::Model> {
        let fits: Vec<(ModelColumns, Vec<Estimate>)> =
            versions.iter().map(|it| self.coefficients(it, place)).collect::<Result<_>>()?;
        let (columns, estimates): (Vec<ModelColumns>, Vec<Vec<Estimate>>) = fits.into_iter().unzip();
        plausible::side_by_side(columns.iter().map(|it| it.names.iter().collect()).collect(), |a, b| a == b)?;
        let estimates = plausible::side_by_side(estimates, |_, _| true)?.into_iter();
        let estimates: Vec<Estimate> =
            estimates.map(|all| plausible::combined(all, self.tabulation.analysis)).collect();
        model.plausible_values = Some(versions.len()).filter(|&count| count > 1);
        model.references.clone_from(&columns[0].references);
        for (name, estimate) in columns[0].names.iter().zip(&estimates) {
            model.coefficients.push(self.coefficient(name, estimate, model.df.unwrap_or(0)));
        }
        self.mark_rare_levels(&mut model, &columns[0].groups);
        self.test_terms(&mut model, &columns[0], &estimates);
        self.warn(&mut model, &estimates);
        Ok(model)
    }

    fn coefficient(&self, ColumnName { term, level }: &ColumnName, estimate: &Estimate, degrees: usize) -> Coefficient {
        let warning: Option<IntervalWarning> = estimate.precision.and_then(|precision| precision.shown_warning());
        let test: Option<TTest> = self.tabulation.analysis.t_test(estimate, degrees);
        let mut row = Coefficient {
            term: term.clone(),
            level: level.clone(),
            estimate: estimate.value,
            df: test.as_ref().map(|test| test.degrees),
            ..Coefficient::default()
        };
        row.caution = warning.map(cautions::caution);
        if let Some(TTest { interval, p_value, .. }) = test.filter(|_| !warning.is_some_and(IntervalWarning::withholds))
        {
            (row.se, row.ci, row.p_value) =
                (estimate.precision.map(|precision| precision.variance.sqrt()), interval, p_value);
        }
        row
    }

    /// The residuals of a level sum to zero. So a level in one cluster seems to have no error, and one in a few too little.
    fn mark_rare_levels(&self, model: &mut outcome::Model, groups: &[Group]) {
        let Some(variance) = &self.tabulation.analysis.variance else { return };
        let mut rare: Vec<&str> = Vec::new();
        for Group { name, elements, coefficients } in groups {
            let units: usize = variance.units_of(elements);
            if units == 0 || units >= UNITS_PER_LEVEL {
                continue;
            }
            rare.push(name);
            for &number in coefficients {
                let row: &mut Coefficient = &mut model.coefficients[number];
                if units == 1 {
                    (row.se, row.ci, row.p_value) = (None, None, None);
                    row.caution = Some(cautions::caution(IntervalWarning::OneUnit));
                }
                row.caution.get_or_insert(Caution::FewUnits);
            }
        }
        if !rare.is_empty() {
            let message = format!(
                "standard errors in the {} are missing or may be too small, as these levels have fewer than \
                 {UNITS_PER_LEVEL} sampled units or clusters: {}",
                model.title(),
                list(rare)
            );
            self.tabulation.context.warn(Code::DoubtfulVariance, message, "merge those levels with others");
        }
    }

    fn test_terms(&self, model: &mut outcome::Model, columns: &ModelColumns, estimates: &[Estimate]) {
        let (Tabulation { analysis, context, .. }, Some(degrees)) = (self.tabulation, model.df) else { return };
        for range in
            columns.terms.iter().filter(|&range| model.coefficients[range.clone()].iter().all(|it| it.se.is_some()))
        {
            let (term, title) = (columns.names[range.start].term.clone(), model.title());
            let joint = analysis.joint(&Vec::from_iter(&estimates[range.clone()]), degrees);
            match joint.and_then(|joint| joint.all_zero()) {
                Ok(FTest { statistic, degrees, p_value }) => model.tests.push(outcome::Test {
                    method: "wald".to_owned(),
                    subject: format!("term {term} in the {title}"),
                    term: Some(term),
                    variable: model.response.clone(),
                    domain: model.domain.clone(),
                    statistic,
                    df: degrees,
                    p_value,
                    n: model.n,
                    caution: model.coefficients[range.clone()].iter().find_map(|coefficient| coefficient.caution),
                    ..outcome::Test::default()
                }),
                Err(failure) => {
                    let message = format!("`{term}` in the {title} has no test, as {}", testing::reason(failure));
                    context.warn(Code::DoubtfulTest, message, "merge some of the term's categories");
                }
            }
        }
    }

    fn warn(&self, model: &mut outcome::Model, estimates: &[Estimate]) {
        let Tabulation { survey, context, .. } = self.tabulation;
        let mut by_kind: IndexMap<IntervalWarning, Vec<String>> = IndexMap::new();
        for (coefficient, estimate) in model.coefficients.iter().zip(estimates) {
            if let Some(warning) = estimate.precision.and_then(|precision| precision.shown_warning()) {
                by_kind.entry(warning).or_default().push(coefficient.name());
            }
        }
        let situation =
            Situation { is_from_file: survey.is_from_file(), is_of_model: true, skewed_help: SKEWED_HELP.to_owned() };
        for (warning, names) in by_kind {
            cautions::warn(warning, &format!("{}, in the {}", list(names), model.title()), &situation, context);
        }
        let slopes: usize = estimates.len() - 1;
        if let Some(degrees) = model.df.filter(|&degrees| degrees < DEGREES_PER_COEFFICIENT * slopes) {
            let (has, degrees) = (count(estimates.len(), "coefficient"), count(degrees, "degree"));
            let message = format!(
                "the standard errors may be too small, as the {} has {has} and only {degrees} of freedom",
                model.title()
            );
            context.warn(
                Code::DoubtfulVariance,
                message,
                "fit fewer terms, or do not rely on a p-value near your limit",
            );
            let cautions = model.coefficients.iter_mut().map(|it| &mut it.caution);
            for caution in cautions.chain(model.tests.iter_mut().map(|it| &mut it.caution)) {
                caution.get_or_insert(Caution::FewUnits);
            }
        }
    }
}

/// A domain in which the model cannot be fitted is left out with a warning, unless no domain is left.
pub fn fit(request: &Request, inputs: QueryInputs, context: &Context) -> Result<Vec<outcome::Model>> {
    let (query, survey) = (&request.query, &inputs.survey);
    let [Measure::Model(model)] = &query.measures[..] else { return Err(out_of_order()) };
    estimate::check(query, survey, context)?;
    let tables: Vec<Arc<Table>> = plausible::versions(query, &survey.table)?;
    analyse(&inputs, query, |analysis| {
        let tabulation = &Tabulation {
            survey,
            analysis,
            proxy: None,
            keeps_influences: false,
            lists_all_categories: false,
            context,
        };
        let fitter = Fitter { request, model, tabulation, sampled: &analysis.pipeline.state.sample.rows };
        let versions: Vec<Version<'_>> = tables.iter().map(|table| fitter.version(table)).collect::<Result<_>>()?;
        let headings = versions.iter().map(|it| (0..it.domains.len()).map(|place| fitter.heading(it, place)).collect());
        let (mut models, mut faults): (Vec<outcome::Model>, Vec<Diagnostic>) = (Vec::new(), Vec::new());
        for (place, mut headings) in
            plausible::side_by_side(headings.collect(), |a, b| a.domain == b.domain)?.into_iter().enumerate()
        {
            context.monitor.heed_interrupt()?;
            let title: String = headings[0].title();
            match fitter.in_domain(&versions, place, headings.swap_remove(0)) {
                Ok(model) => models.push(model),
                Err(mut fault) if fault.code == Code::NoFit => {
                    fault.message.insert_str(0, &format!("the {title} cannot be fitted, as "));
                    faults.push(fault);
                }
                Err(fault) => return Err(fault),
            }
        }
        if models.is_empty() {
            return Err(faults.into_iter().next().unwrap_or_else(out_of_order));
        }
        faults.into_iter().for_each(|fault| context.warn(Code::EmptyDomain, fault.message, fault.help));
        Ok(models)
    })
}
