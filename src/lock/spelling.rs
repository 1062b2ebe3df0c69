//! The frozen spelling of a design: one text for each, whatever layout, constants and defaults it was written with.
//!
//! Locks hold fingerprints of this text, so it may only grow, and only for what no released plan could say. It uses
//! nothing that shows a plan to a reader, and it names every field and variant, so that none can be left out unnoticed.

#![deny(clippy::wildcard_enum_match_arm)]

use crate::catalogue::{CutName, Word};
use crate::formula::{Formula, Variable};
use crate::frame::number_text;
use crate::ir::{
    Allocation, Argument, Assumption, Batch, Goal, Input, Key, LinkKey, Measure, Order, Permanent, Rotation, Rule,
    Selection, Size, Smooth, Stratification, Summary, Target, Term,
};
use crate::sampling::allocation::two_way;
use crate::sampling::boundaries::{Cut, Ties};
use crate::sampling::estimation::audit::Assurance;
use crate::sampling::statistics::Expression;
use crate::syntax::{quote_name, quote_text};

fn list<T>(items: &[T], spell: impl Fn(&T) -> String) -> String {
    items.iter().map(spell).collect::<Vec<String>>().join(", ")
}

fn numbers(values: &[f64]) -> String {
    format!("[{}]", list(values, |&value| number_text(value)))
}

fn counts(values: &[usize]) -> String {
    format!("[{}]", list(values, usize::to_string))
}

fn call(word: impl Word, arguments: &str) -> String {
    if arguments.is_empty() { word.name().to_owned() } else { format!("{}({arguments})", word.name()) }
}

fn option(lead: &str, value: Option<impl ToString>) -> String {
    value.map(|value| format!("{lead}{}", value.to_string())).unwrap_or_default()
}

pub fn formula(whole: &Formula) -> String {
    let operand = |part: &Formula| {
        let is_operation = matches!(part, Formula::Not(_) | Formula::Binary(..) | Formula::Among(..));
        if is_operation { format!("({})", formula(part)) } else { formula(part) }
    };
    match whole {
        Formula::Binary(operator, left, right) => format!("{} {} {}", operand(left), operator.symbol(), operand(right)),
        Formula::Among(value, items) => format!("{} in [{}]", operand(value), list(items, formula)),
        Formula::Not(condition) => format!("not {}", operand(condition)),
        Formula::Call(function, arguments) => format!("{}({})", function.name(), list(arguments, formula)),
        Formula::Amount(labels) => format!("number({})", formula(labels)),
        Formula::Classes(value, cuts, names) => {
            format!("classes({}, {}, [{}])", formula(value), numbers(cuts), list(names, |name| quote_text(name)))
        }
        Formula::Over(function, arguments, by) => {
            format!("{}({}) over [{}]", function.name(), list(arguments, formula), list(by, formula))
        }
        Formula::Column(used) => quote_name(&used.written),
        Formula::Number(value) => number_text(*value),
        Formula::Text(text) => quote_text(text),
        Formula::Flag(value) => value.to_string(),
    }
}

pub fn variable(variable: &Variable) -> String {
    formula(&variable.formula)
}

pub fn variables(all: &[Variable]) -> String {
    list(all, variable)
}

/// A key that has one name in both tables is spelled by that name alone.
pub fn key(key: &LinkKey) -> String {
    let later: String = quote_name(&key.later.written);
    if key.has_two_names() { format!("{} = {later}", quote_name(&key.earlier.written)) } else { later }
}

/// Spells the option `rows=`. The text is empty for a file that is read whole.
pub fn rows(input: &Input) -> String {
    option(" rows=", input.rows.as_ref().map(|rows| variable(&rows.condition)))
}

fn term(Term { variable: axis, others, cut, span: _ }: &Term) -> String {
    let Some(Cut { name, strata, ties, bins, given }) = cut else { return variable(axis) };
    let arguments = match name {
        CutName::Emas | CutName::Mas | CutName::Quantile | CutName::EqualTotal => {
            format!("L={strata}{}", if *ties == Some(Ties::Split) { ", ties=split" } else { "" })
        }
        CutName::EqualRange | CutName::Geometric | CutName::Optimal => format!("L={strata}"),
        CutName::CumRootF => format!("L={strata}, bins={bins}"),
        CutName::Cuts => numbers(given),
    };
    let axes = if others.is_empty() { variable(axis) } else { format!("[{}, {}]", variable(axis), variables(others)) };
    format!("{axes} by {}", call(*name, &arguments))
}

/// The clusters are left out here, since the lock records them as a separate part.
pub fn strata(Stratification { cluster: _, take_all, terms, span: _ }: &Stratification) -> String {
    let terms = if terms.is_empty() { "one stratum".to_owned() } else { list(terms, term) };
    terms + &option("; take all where ", take_all.as_ref().map(variable))
}

/// The targets are a separate part. `fractional` and the `measure` of a precision follow from the selection, and
/// `is_counted` follows from the stage before.
pub fn allocation(allocation: &Allocation) -> String {
    let Allocation {
        rule,
        least,
        most,
        size,
        response,
        rates,
        targets: _,
        is_counted: _,
        cost,
        fractional: _,
        replaces: _,
        span: _,
    } = allocation;
    let arguments = match rule {
        Rule::Proportional | Rule::Equal | Rule::Cheapest => String::new(),
        Rule::TwoWay(two_way::Rule::Ghazali | two_way::Rule::Controlled) => String::new(),
        Rule::Neyman(study) => variable(study),
        Rule::Optimal { variable: study, cost } => format!("{}, cost={}", variable(study), variable(cost)),
        Rule::Power { variable: study, exponent } => format!("{}, q={exponent}", variable(study)),
        Rule::Each(size) => size.to_string(),
        Rule::Sizes(sizes) => counts(sizes),
        Rule::SizesFile(_) => "from a file".to_owned(),
        Rule::TwoWay(two_way::Rule::Bhj(fixed)) if fixed.is_empty() => String::new(),
        Rule::TwoWay(two_way::Rule::Bhj(fixed)) => format!("fixed=[{}]", list(fixed, |row| counts(row))),
    };
    let size = match size {
        Size::Implied | Size::Needed => String::new(),
        Size::Budget(budget) => format!(" budget={budget}"),
        Size::Audit { assurance: Assurance { tolerable, expected, level, model }, book: _ } => {
            format!(" tolerable={tolerable} expected={expected} level={level} model={}", model.name())
        }
        Size::Given(size) => format!(" n={}", variable(size)),
        Size::Marked(condition) => format!(" where {}", variable(condition)),
        Size::Rate(rate) => format!(" rate={rate}"),
        Size::Precision { cv, variable: study, measure: _ } => format!(" cv={cv} on {}", variable(study)),
    };
    let response: String = option(" response=", (*response < 1.0).then_some(response))
        + &option(" response=", rates.as_ref().map(variable));
    let cost: String = option(" cost=", cost.as_ref().map(variable).filter(|cost| cost != "1"));
    call(rule.name(), &arguments) + &option(" min=", *least) + &option(" max=", *most) + &size + &response + &cost
}

fn expression(whole: &Expression, summaries: &[Summary]) -> String {
    let condition = |place: usize| option(" where ", summaries[place].filter.as_ref().map(variable));
    match whole {
        Expression::Constant(value) => number_text(*value),
        Expression::Total(place) => format!("total({}{})", variable(&summaries[*place].variable), condition(*place)),
        Expression::Figure(place) => {
            let name = summaries[*place].statistic;
            let operands = summaries[*place..].iter().take(1 + usize::from(name.entry().statistic.second.is_some()));
            let operands: Vec<String> = operands.map(|summary| variable(&summary.variable)).collect();
            format!("{name}({}{})", operands.join(", "), condition(*place))
        }
        Expression::Count(place) => format!("count({})", condition(*place)),
        Expression::Binary(operation, left, right) => {
            format!("({} {} {})", expression(left, summaries), operation.symbol(), expression(right, summaries))
        }
        Expression::Call(curve, operand) => format!("{}({})", curve.name(), expression(operand, summaries)),
    }
}

/// A target has no estimator or variance method, and the name of an assumed variable does not affect the draw.
fn target(Target { query, goal, deff, correlation, assumption, span: _ }: &Target) -> String {
    let measure = |measure: &Measure| match measure {
        Measure::Variable(measured) => variable(measured),
        Measure::Model(model) => variable(&model.response),
        Measure::Function(Smooth { name: _, expression: function, summaries }) => expression(function, summaries),
    };
    let mut text = format!("{} of {}", query.name.name(), list(&query.measures, measure));
    text += &option(" to ", query.second.as_ref().map(variable));
    text += &format!(" by [{}]", variables(&query.by));
    text += &option(" where ", query.filter.as_ref().map(variable));
    text += &match goal {
        Goal::Cv(cv) => format!(" cv={cv}"),
        Goal::Margin(margin) => format!(" margin={margin} level={}", query.interval.level),
        Goal::Implied => " implied".to_owned(),
    };
    text += &format!(" deff={deff} correlation={correlation} drop={}", query.drop_missing);
    if let Some(Assumption { name: _, deviation, icc }) = assumption {
        text += &format!(" assumed{} icc={}", option(" sd=", deviation.as_ref().map(variable)), icc.unwrap_or(0.0));
    }
    text
}

pub fn targets(all: &[Target]) -> String {
    all.iter().map(target).collect::<Vec<String>>().join("; ")
}

pub fn order(Order { keys, serpentine }: &Order) -> String {
    let key =
        |Key { variable: sorted_by, descending }: &Key| variable(sorted_by) + if *descending { " desc" } else { "" };
    list(keys, key) + if *serpentine { " serpentine" } else { "" }
}

pub fn selection(Selection { method, size, permanent, span: _ }: &Selection) -> String {
    let argument = |argument: &Argument<'_>| match argument {
        Argument::Variables(all) => variables(all),
        Argument::Formula(name, value) => format!("{name}={}", variable(value)),
        Argument::Numbers(name, values) => format!("{name}={}", numbers(values)),
        Argument::Word(name, word) => format!("{name}={word}"),
    };
    let (name, arguments) = method.call();
    let permanent = permanent.as_ref().map(|Permanent { numbers, start, rotation }| {
        // The first wave is the draw without rotation.
        let later = rotation.filter(|rotation| rotation.wave > 1);
        let later = later.map(|Rotation { share, wave }| format!("{share} wave={wave}"));
        format!("{} start={start}{}", variable(numbers), option(" rotate=", later))
    });
    call(name, &list(&arguments, argument))
        + &option(" prn=", permanent)
        + &option(" size=", size.as_ref().map(variable))
}

/// The batch's allocation is recorded with the stage, and its number is in the name of the part.
pub fn batch(Batch { number: _, size, allocation: _ }: &Batch) -> String {
    format!("n={}", variable(size))
}
