//! A checked plan in the plain sentences of a methods section.

use indexmap::IndexSet;

use super::numbers::whole;
use crate::catalogue::{EstimatorName, StatisticName, Word};
use crate::diagnostic::{count, figure};
use crate::formula::Variable;
use crate::ir::{
    Action, Allocation, Argument, Calibrate, Checked, Classes, Query, Rule, Selection, Size, Stage, Term, Weighting,
};
use crate::outcome::Outcome;
use crate::sampling::allocation::two_way;
use crate::sampling::boundaries::Cut;

fn cited(word: impl Word) -> String {
    let source: &str = word.entry().source;
    if source.is_empty() { String::new() } else { format!(" ({source})") }
}

/// "a, b and c".
fn listed<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    let mut items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    let last: String = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}

fn names(variables: &[Variable]) -> String {
    listed(variables.iter().map(|variable| &variable.name))
}

fn term(term @ Term { variable, cut, .. }: &Term) -> String {
    let Some((cut, name)) = cut.as_ref().zip(term.cut_name()) else { return variable.name.clone() };
    let rule = match cut {
        Cut::Emas(..) => "by the exponential moving average method".to_owned(),
        Cut::Mas(..) => "by the moving average method".to_owned(),
        Cut::Quantile(..) => "with equal numbers of units".to_owned(),
        Cut::EqualTotal(..) => "with equal totals".to_owned(),
        Cut::EqualRange(_) => "of equal width".to_owned(),
        Cut::Geometric(_) => "in geometric progression".to_owned(),
        Cut::CumRootF { .. } => "by the cumulative root frequency rule".to_owned(),
        Cut::Given(values) => format!("at {}", listed(values.iter().map(|&value| figure(value)))),
        Cut::Optimal(_) => "at the boundaries that minimise the variance".to_owned(),
    };
    format!("{}, cut into {} {rule}{}", variable.name, count(cut.strata(), "class"), cited(name))
}

fn allocation(Allocation { rule, least, most, .. }: &Allocation) -> String {
    let how = match rule {
        Rule::Proportional => "in proportion to their sizes".to_owned(),
        Rule::Equal => "equally".to_owned(),
        Rule::Neyman(variable) => format!("by Neyman allocation on {}", variable.name),
        Rule::Optimal { variable, cost } => {
            format!("optimally for {}, given the costs in {}", variable.name, cost.name)
        }
        Rule::Power { variable, exponent } => {
            format!("by power allocation on {} with the exponent {exponent}", variable.name)
        }
        Rule::Each(size) => format!("with {size} to each"),
        Rule::Sizes(_) | Rule::SizesFile(_) => "in given numbers".to_owned(),
        Rule::TwoWay(two_way::Rule::Controlled) => "by random controlled rounding of the two-way table".to_owned(),
        Rule::TwoWay(_) => "at random, keeping both margins of the two-way table".to_owned(),
    };
    let bounds = [least.map(|least| format!("at least {least}")), most.map(|most| format!("at most {most}"))];
    let bounds = listed(bounds.into_iter().flatten());
    let bounds = if bounds.is_empty() { bounds } else { format!(", with {bounds} in each") };
    format!("The sample was allocated to the strata {how}{}{bounds}.", cited(rule.name()))
}

fn method(Selection { method, size, permanent, .. }: &Selection) -> String {
    let (word, arguments) = method.call();
    let name = word.name();
    let mut how = format!("{}{} sampling", name[..1].to_uppercase(), &name[1..]);
    for phrase in word.entry().phrase.split_terminator('|') {
        let Some((before, rest)) = phrase.split_once('{') else {
            how = phrase.to_owned();
            continue;
        };
        let (wanted, after) = rest.split_once('}').unwrap_or((rest, ""));
        for argument in &arguments {
            match argument {
                Argument::Variables(variables) => how = format!("{before}{}{after}", names(variables)),
                Argument::Formula(name, own) if *name == wanted => how = format!("{before}{}{after}", own.name),
                Argument::Formula(..) | Argument::Numbers(..) | Argument::Word(..) => {}
            }
        }
    }
    let size = size.iter().map(|size| format!(", with probabilities proportional to {}", size.name));
    let numbers =
        permanent.iter().map(|numbers| format!(", from the permanent random numbers {}", numbers.numbers.name));
    how + &cited(word) + &size.chain(numbers).collect::<String>()
}

fn stage(Stage { strata, allocation: sizes, order, selection }: &Stage, is_first: bool, is_only: bool) -> Vec<String> {
    let units = if strata.cluster.is_empty() {
        "units".to_owned()
    } else {
        format!("clusters, defined by {},", names(&strata.cluster))
    };
    let mut sentences: Vec<String> = Vec::new();
    if !is_first {
        sentences.push("A further stage was drawn within each unit of the stage before.".to_owned());
    }
    if let Some(condition) = &strata.take_all {
        sentences.push(format!("All units with {} were taken with certainty.", condition.name));
    }
    if !strata.terms.is_empty() {
        let terms: Vec<String> = strata.terms.iter().map(term).collect();
        sentences.push(format!("The strata were formed by {}.", terms.join(", and then by ")));
        sentences.push(allocation(sizes));
    }
    match &sizes.size {
        Size::Precision { cv, variable, .. } => {
            let aim = format!("the total of {} a coefficient of variation of {}%", variable.name, figure(100.0 * cv));
            sentences.push(format!("The sample is the smallest that gives {aim}."));
        }
        Size::Rate(rate) => sentences.push(format!("The sampling rate was {}%.", figure(100.0 * rate))),
        Size::Given(size) if !is_only || !strata.cluster.is_empty() => {
            let place = if is_first { "at this stage" } else { "within each" };
            sentences.push(format!("The sample size {place} was {size}."));
        }
        _ => {}
    }
    if sizes.response < 1.0 {
        sentences.push(format!("It was enlarged for an expected response of {}%.", figure(100.0 * sizes.response)));
    }
    if !order.keys.is_empty() {
        let keys = listed(order.keys.iter().map(|key| &key.variable.name));
        sentences.push(format!("The list was ordered by {keys}."));
    }
    let lead = if strata.terms.is_empty() { "The" } else { "In each stratum," };
    sentences.push(format!("{lead} {units} were drawn by {}.", method(selection)));
    sentences
}

fn estimation(query: &Query, is_weighted: bool) -> String {
    let statistic: StatisticName = query.name;
    let is_quantile = query.statistic.level().is_some();
    let estimator = match query.using {
        EstimatorName::Unweighted => "without weights".to_owned(),
        EstimatorName::Wywial => format!("by stratification after selection{}", cited(query.using)),
        _ if is_weighted => "with the final weights".to_owned(),
        _ if is_quantile || statistic == StatisticName::Ratio => "with the design weights".to_owned(),
        EstimatorName::Ht => format!("by the Horvitz-Thompson estimator{}", cited(query.using)),
        EstimatorName::Hajek => format!("by the Hájek estimator{}", cited(query.using)),
    };
    let variance: &str = query.variance.name.entry().phrase;
    let what = if is_quantile {
        format!("intervals{} from the variance of its share", cited(StatisticName::Quantile))
    } else {
        "standard errors".to_owned()
    };
    let errors = if variance.is_empty() {
        String::new()
    } else {
        format!(", and its {what} by {variance}{}", cited(query.variance.name))
    };
    let below: String = query.denominator.iter().map(|below| format!(" to {}", below.name)).collect();
    format!("The {statistic} of {}{below} was estimated {estimator}{errors}.", names(&query.variables))
}

fn weighting(step: &Weighting) -> String {
    match step {
        Weighting::Nonresponse(Classes { by, .. }) if by.is_empty() => {
            "The weights were adjusted for nonresponse by one factor.".to_owned()
        }
        Weighting::Nonresponse(Classes { by, .. }) => {
            format!("The weights were adjusted for nonresponse within the classes of {}.", names(by))
        }
        Weighting::Calibration(Calibrate { method, variables, .. }) => {
            let totals =
                if variables.is_empty() { String::new() } else { format!(" and the totals of {}", names(variables)) };
            let source = cited(*method);
            format!("The weights were calibrated by the {method} method{source} to the population size{totals}.")
        }
    }
}

/// One paragraph each for the population, every stage, the weighting and the estimation.
pub fn paragraphs(plan: &Checked, outcome: &Outcome) -> Vec<String> {
    let Outcome { frame, sample, weights, .. } = outcome;
    let mut population: Vec<String> = Vec::new();
    let mut stages: Vec<Vec<String>> = Vec::new();
    let mut chain: Vec<String> = Vec::new();
    let mut estimates: IndexSet<String> = IndexSet::new();
    for action in plan.actions() {
        match action {
            Action::Frame { input, .. } => {
                let title: &str = plan.inputs[*input].short_title();
                let rows = frame.rows_read.map(whole);
                population.extend(rows.map(|rows| format!("The sampling frame, {title}, lists {rows} units.")));
            }
            Action::Keep { condition, .. } => {
                population.push(format!("The population is restricted to units with {}.", condition.name))
            }
            Action::Subpopulation { condition, .. } => {
                estimates.insert(format!("The estimates that follow are for the units with {}.", condition.name));
            }
            Action::Select { stage: own, .. } => stages.push(stage(own, stages.is_empty(), sample.methods.len() == 1)),
            Action::Sample { input, design } => stages.push(vec![format!(
                "The sample in {} was drawn elsewhere, in {}, with the design weights {}.",
                plan.inputs[*input].short_title(),
                count(design.stages.len(), "stage"),
                design.weight.name
            )]),
            Action::Weigh { weighting: step, .. } => chain.push(weighting(step)),
            Action::Estimate { query, .. } => drop(estimates.insert(estimation(query, !chain.is_empty()))),
            _ => {}
        }
    }
    if let Some(rows) = frame.rows.filter(|_| frame.rows != frame.rows_read) {
        population.push(format!("That leaves {}.", whole(rows)));
    }
    if let Some((last, size)) = stages.last_mut().zip(sample.size) {
        let responded =
            weights.as_ref().and_then(|own| Some(format!(", of which {} responded", whole(own.respondents?))));
        last.push(format!("The sample has {} units{}.", whole(size), responded.unwrap_or_default()));
    }
    let all = [population].into_iter().chain(stages).chain([chain, Vec::from_iter(estimates)]);
    all.filter(|sentences| !sentences.is_empty()).map(|sentences| sentences.join(" ")).collect()
}
