//! The parts of a checked plan in plain words.

use crate::catalogue::{self, CutName, EstimatorName, StatisticName, Word};
use crate::diagnostic::{count, figure};
use crate::formula::Variable;
use crate::ir::{
    Action, Adjust, Allocation, Argument, Calibrate, Crossing, External, Input, Link, Measure, Query, ResponseModel,
    Rotation, Rule, Selection, Size, Stage, Term, Trim, Weighting,
};
use crate::sampling::allocation::two_way;

fn cited(word: impl Word) -> String {
    let source: &str = word.entry().source;
    if source.is_empty() { String::new() } else { format!(" ({source})") }
}

/// Lists the items as "a, b and c".
pub fn listed<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    let mut items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    let last: String = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}

pub fn capitalised(text: &str) -> String {
    text[..1].to_uppercase() + &text[1..]
}

pub fn names(variables: &[Variable]) -> String {
    listed(variables.iter().map(|variable| &variable.name))
}

fn term(term @ Term { variable, cut, .. }: &Term, has_targets: bool) -> String {
    let Some(cut) = cut else { return variable.name.clone() };
    if has_targets && term.is_optimal() {
        let shapes = if term.others.is_empty() { "classes" } else { "boxes" };
        let axes: String = listed(term.axes().map(|axis| &axis.name));
        let most: usize = cut.strata;
        return format!("{axes}, cut into at most {most} {shapes} that were chosen together with the allocation");
    }
    let rule: String = match cut.name {
        CutName::Cuts => format!("at {}", listed(cut.given.iter().map(|&value| figure(value)))),
        name => name.entry().phrase.to_owned(),
    };
    format!("{}, cut into {} {rule}{}", variable.name, count(cut.strata, "class"), cited(cut.name))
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
        Rule::Cheapest => "as the precision that is wanted requires".to_owned(),
        Rule::Each(size) => format!("with {size} to each"),
        Rule::Sizes(_) | Rule::SizesFile(_) => "in given numbers".to_owned(),
        Rule::TwoWay(two_way::Rule::Controlled) => "by random controlled rounding of the two-way table".to_owned(),
        Rule::TwoWay(_) => "at random, keeping both margins of the two-way table".to_owned(),
    };
    let bounds = [least.map(|least| format!("at least {least}")), most.map(|most| format!("at most {most}"))];
    let bounds = listed(bounds.into_iter().flatten());
    let bounds = if bounds.is_empty() { bounds } else { format!(", with {bounds} in each") };
    format!("the sample was allocated to the strata {how}{}{bounds}.", cited(rule.name()))
}

fn method(Selection { method, size, permanent, .. }: &Selection) -> String {
    let (word, arguments) = method.call();
    let mut how = format!("{} sampling", capitalised(word.name()));
    for phrase in word.entry().phrase.split_terminator('|') {
        let Some((before, rest)) = phrase.split_once('{') else {
            how = phrase.to_owned();
            continue;
        };
        let (wanted, after) = rest.split_once('}').unwrap_or((rest, ""));
        for argument in &arguments {
            match argument {
                Argument::Variables(variables) => how = format!("{before}{}{after}", names(variables)),
                Argument::Formula(name, value) if *name == wanted => how = format!("{before}{}{after}", value.name),
                Argument::Formula(..) | Argument::Numbers(..) | Argument::Word(..) => {}
            }
        }
    }
    how += &cited(word);
    how.extend(size.iter().map(|size| format!(", with probabilities proportional to {}", size.name)));
    how.extend(permanent.iter().map(|prn| format!(", from the permanent random numbers {}", prn.numbers.name)));
    how
}

pub fn keys(link: &Link) -> String {
    listed(link.keys.iter().map(|key| &key.later.written))
}

/// The place of a stage in the design, as its sentences need it.
#[derive(Default)]
pub struct StageContext {
    /// The stage's number from 1, or 0 if it is the only stage.
    pub number: usize,
    /// The names that identify the units of the stage before, and the units of this stage if they are rows.
    pub above: String,
    pub id: Option<String>,
    pub listing: Option<String>,
}

impl StageContext {
    /// Says which stage a sentence is about, if there are several.
    pub fn sentence(&self, text: &str) -> String {
        if self.number == 0 { capitalised(text) } else { format!("At stage {}, {text}", self.number) }
    }
}

/// Says how the size of a stage's sample was set, unless the size of the whole sample says that already.
fn sizing(sizes: &Allocation, is_clustered: bool, StageContext { number, above, .. }: &StageContext) -> Option<String> {
    let is_cheapest = matches!(sizes.rule, Rule::Cheapest);
    Some(match &sizes.size {
        Size::Precision { cv, variable, .. } => {
            let aim = format!("the total of {} a coefficient of variation of {}%", variable.name, figure(100.0 * cv));
            format!("the sample is the smallest that gives {aim}")
        }
        Size::Audit { .. } => "the sample size was set by the tolerable and the expected misstatement".to_owned(),
        Size::Needed if sizes.is_counted => format!("the number in each {above} was chosen for the targets"),
        Size::Needed if is_cheapest => "the sample is the cheapest that was found to meet the targets".to_owned(),
        Size::Needed => "the sample is the smallest that meets the targets".to_owned(),
        Size::Budget(cost) => {
            format!("the sample comes as near to the targets as a budget of {} allows", figure(*cost))
        }
        Size::Marked(condition) => format!("the sample was drawn elsewhere, and is the units with {condition}"),
        Size::Rate(rate) => format!("the sampling rate was {}%", figure(100.0 * rate)),
        Size::Given(size) if *number > 1 => format!("the sample size was {size} in each {above}"),
        Size::Given(size) if *number == 1 || is_clustered => format!("the sample size was {size}"),
        Size::Given(_) | Size::Implied => return None,
    })
}

pub fn stage(Stage { strata, allocation: sizes, order, selection }: &Stage, setting: &StageContext) -> Vec<String> {
    let units = match &setting.id {
        _ if !strata.cluster.is_empty() => format!("clusters of {}", names(&strata.cluster)),
        Some(id) => format!("units, each named by its {id},"),
        None => "units".to_owned(),
    };
    let mut place: Vec<String> = Vec::new();
    place.extend(setting.listing.as_ref().map(|file| format!(" from {file}")));
    place.extend((setting.number > 1).then(|| format!(" within each {}", setting.above)));
    let strata_too = if setting.number > 1 { " and in each stratum" } else { " in each stratum" };
    place.extend((!strata.terms.is_empty()).then(|| strata_too.to_owned()));
    let mut sentences = vec![format!("the {units} were drawn{} by {}.", place.concat(), method(selection))];
    if !strata.terms.is_empty() {
        let terms: Vec<String> = strata.terms.iter().map(|part| term(part, !sizes.targets.is_empty())).collect();
        sentences.push(format!("the strata were formed by {}, and {}", terms.join(" and then by "), allocation(sizes)));
    }
    if let Some(condition) = &strata.take_all {
        sentences.push(format!("all units with {} were taken with certainty.", condition.name));
    }
    let mut size: Option<String> = sizing(sizes, !strata.cluster.is_empty(), setting);
    if sizes.response < 1.0 {
        let lead = size.map_or("the sample was".to_owned(), |size| size + ", and was then");
        size = Some(format!("{lead} enlarged for an expected response of {}%", figure(100.0 * sizes.response)));
    }
    sentences.extend(size.map(|size| size + "."));
    sentences
        .extend(sizes.rates.iter().map(|rates| format!("the sizes allow for an expected response of {}.", rates.name)));
    sentences.extend(sizes.cost.iter().map(|cost| format!("the cost of a unit was taken to be {}.", cost.name)));
    if let Some(Rotation { share, wave }) = selection.permanent.as_ref().and_then(|permanent| permanent.rotation) {
        let share: String = figure(100.0 * share);
        sentences.push(format!(
            "this is wave {wave} of a panel that replaces {share}% of each stratum's sample in each wave."
        ));
    }
    if !order.keys.is_empty() {
        sentences.push(format!("the list was ordered by {}.", listed(order.keys.iter().map(|key| &key.variable.name))));
    }
    sentences
}

pub fn elsewhere(input: &Input, design: &External) -> String {
    let weights =
        if design.is_unweighted { "equal weights".to_owned() } else { format!("the weights {}", design.weight.name) };
    let mut parts: Vec<String> = vec![weights];
    let strata: Vec<&String> =
        design.stages.iter().flat_map(|stage| &stage.strata).map(|variable| &variable.name).collect();
    let clusters: Vec<&str> =
        design.stages.iter().flat_map(|stage| &stage.cluster).map(|variable| variable.name.as_str()).collect();
    parts.extend((!strata.is_empty()).then(|| format!("the strata {}", listed(strata))));
    parts.extend((!clusters.is_empty()).then(|| format!("clusters of {}", clusters.join(" and then of "))));
    parts.extend(design.replicates.as_ref().map(|replicates| count(replicates.columns.len(), "replicate weight")));
    format!("The sample in {} was drawn elsewhere, with {}.", input.short_title(), listed(parts))
}

/// Names an action that changes the weights. Returns `None` for any other action.
pub fn change_of_weights(action: &Action) -> Option<String> {
    Some(match action {
        Action::Weigh { weighting: Weighting::Nonresponse(_), .. } => "the adjustment for nonresponse".to_owned(),
        Action::Weigh { weighting: Weighting::Trimming(_), .. } => "the trimming".to_owned(),
        Action::Weigh { weighting: Weighting::Calibration(_), .. } => "the calibration".to_owned(),
        Action::Select { .. } | Action::Subsample { is_stage: true, .. } => "the next stage".to_owned(),
        Action::Subsample { .. } => "the second phase".to_owned(),
        Action::Extend { batch, .. } => format!("batch {}", batch.number),
        _ => return None,
    })
}

/// Describes the estimator and the variance method of a query. `next` is the step that changes the weights after it.
pub fn estimation(query: &Query, is_weighted: bool, next: Option<String>) -> String {
    let is_quantile = query.is_quantile();
    let estimator = match (query.using, &query.auxiliary) {
        (_, Some(auxiliary)) => {
            format!("by the {} estimator{} on {}", query.using, cited(query.using), auxiliary.variable.name)
        }
        _ if let Some(Weighting::Calibration(calibration)) = query.calibration.as_deref() => {
            format!("by the regression estimator{} on {}", cited(query.using), terms(&calibration.terms))
        }
        (EstimatorName::Unweighted, _) => "without weights".to_owned(),
        (EstimatorName::Wywial, _) => format!("by stratification after selection{}", cited(query.using)),
        _ if is_weighted => next
            .map_or("with the final weights".to_owned(), |next| format!("with the weights as they were before {next}")),
        _ if !matches!(query.name, StatisticName::Mean | StatisticName::Total | StatisticName::Proportion)
            || matches!(query.measures[..], [Measure::Model(_)]) =>
        {
            "with the design weights".to_owned()
        }
        (EstimatorName::Ht, _) => format!("by the Horvitz-Thompson estimator{}", cited(query.using)),
        _ => format!("by the Hájek estimator{}", cited(query.using)),
    };
    if let Some(book) = &query.book {
        return format!("{estimator}, with an upper bound from the errors as shares of {} (Stringer 1963)", book.name);
    }
    let variance: &str = query.variance.name.entry().phrase;
    if variance.is_empty() {
        return estimator;
    }
    let intervals = format!("intervals{} from the variance of a share", cited(StatisticName::Quantile));
    let what: &str = if is_quantile { &intervals } else { "standard errors" };
    format!("{estimator}, and {what} by {variance}{}", cited(query.variance.name))
}

pub fn subject(query: &Query) -> String {
    if let [Measure::Model(model)] = &query.measures[..] {
        let terms: String = listed(model.terms.iter().map(|term| term.name()));
        return format!("the {} of {} on {terms}", model.family.entry().phrase, model.response.name);
    } else if query.is_summary {
        return format!("the summary of {}", listed(query.measures.iter().map(|measure| measure.name())));
    }
    let below: String = query.second.iter().map(|below| format!(" to {}", below.name)).collect();
    format!("the {} of {}{below}", query.name, listed(query.measures.iter().map(|measure| measure.name())))
}

fn terms(terms: &[Crossing]) -> String {
    let names = |term: &Crossing| term.parts.iter().map(|part| part.name.as_str()).collect::<Vec<&str>>().join(" by ");
    listed(terms.iter().map(names))
}

fn adjustment(Adjust { model, ineligible, unknown, .. }: &Adjust) -> String {
    let source = cited(catalogue::ResponseModel::Propensity);
    let mut text = "the weights were adjusted for nonresponse ".to_owned();
    text += &match model {
        ResponseModel::Classes(by) if by.is_empty() => "by one factor".to_owned(),
        ResponseModel::Classes(by) => format!("within the classes of {}", names(by)),
        ResponseModel::Propensity { terms: predictors, classes } => {
            let lead = classes.map_or("by the inverse".to_owned(), |count| format!("within {count} classes"));
            format!("{lead} of the response propensity{source}, from a logistic regression on {}", terms(predictors))
        }
    };
    text.extend(unknown.iter().map(|condition| format!("; units with {} were of unknown eligibility", condition.name)));
    text.extend(ineligible.iter().map(|condition| format!("; units with {} were ineligible", condition.name)));
    text + "."
}

pub fn weighting(step: &Weighting, inputs: &[Input]) -> String {
    match step {
        Weighting::Nonresponse(plan) => adjustment(plan),
        Weighting::Trimming(Trim { least, most, by }) => {
            let bounds = [("at least", least), ("at most", most)];
            let bounds =
                listed(bounds.iter().filter_map(|(words, bound)| Some(format!("{words} {}", bound.as_ref()?.name))));
            let within = if by.is_empty() { String::new() } else { format!(" within each {}", names(by)) };
            format!("the weights were trimmed to {bounds}{within}, keeping their sum.")
        }
        Weighting::Calibration(Calibrate { method, terms: margins, totals, same, .. }) => {
            let mut text =
                format!("the weights were calibrated by the {method} method{} to the population size", cited(*method));
            text.extend((!margins.is_empty()).then(|| format!(" and the totals of {}", terms(margins))));
            let files = listed(totals.iter().map(|&input| inputs[input].short_title()));
            text.extend((!totals.is_empty()).then(|| format!(", from {files}")));
            text.extend((!same.is_empty()).then(|| format!(", with one weight for each {}", names(same))));
            text + "."
        }
    }
}
