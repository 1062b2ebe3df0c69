//! The parts of a plan as `explain` shows them. Locks have a spelling of their own, so this one is free to change.

use std::fmt::{Display, Formatter, Result};

use super::design::{Allocation, Argument, Key, Order, Permanent, Rule, Selection, Size, Stratification, Term};
use super::output::Inspection;
use super::query::{Measure, Query};
use super::weighting::{Adjust, Calibrate, Crossing, ResponseModel, Trim};
use crate::catalogue::CutName;
use crate::diagnostic::join;
use crate::frame::number_text;
use crate::sampling::allocation::two_way;
use crate::sampling::boundaries::Ties;

fn numbers(values: &[f64]) -> String {
    format!("[{}]", join(values.iter().map(|&value| number_text(value))))
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let Some(cut) = &self.cut else { return self.variable.fmt(f) };
        let arguments = match cut.name {
            CutName::Cuts => numbers(&cut.given),
            CutName::CumRootF => format!("L={}, bins={}", cut.strata, cut.bins),
            _ if cut.ties == Some(Ties::Split) => format!("L={}, ties=split", cut.strata),
            _ => format!("L={}", cut.strata),
        };
        let axes: String = join(self.axes());
        write!(f, "{} by {}({arguments})", if self.others.is_empty() { axes } else { format!("[{axes}]") }, cut.name)
    }
}

impl Display for Stratification {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(&if self.terms.is_empty() { "one stratum".to_owned() } else { join(&self.terms) })?;
        self.take_all.iter().try_for_each(|condition| write!(f, "; take all where {condition}"))
    }
}

impl Display for Rule {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        self.name().fmt(f)?;
        match self {
            Rule::Neyman(variable) => write!(f, "({variable})"),
            Rule::Optimal { variable, cost } => write!(f, "({variable}, cost={cost})"),
            Rule::Power { variable, exponent } => write!(f, "({variable}, q={exponent})"),
            Rule::Each(size) => write!(f, "({size})"),
            Rule::Sizes(sizes) => write!(f, "([{}])", join(sizes)),
            Rule::SizesFile(_) => f.write_str("(from a file)"),
            Rule::TwoWay(two_way::Rule::Bhj(fixed)) if !fixed.is_empty() => {
                write!(f, "(fixed=[{}])", join(fixed.iter().map(|row| format!("[{}]", join(row)))))
            }
            _ => Ok(()),
        }
    }
}

impl Display for Allocation {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "{}", self.rule)?;
        self.least.iter().try_for_each(|least| write!(f, " min={least}"))?;
        self.most.iter().try_for_each(|most| write!(f, " max={most}"))?;
        match &self.size {
            Size::Implied | Size::Needed => Ok(()),
            Size::Budget(budget) => write!(f, " budget={budget}"),
            Size::Audit { assurance, .. } => {
                write!(f, " tolerable={} expected={}", assurance.tolerable, assurance.expected)
            }
            Size::Given(size) => write!(f, " n={size}"),
            Size::Marked(condition) => write!(f, " where {condition}"),
            Size::Rate(rate) => write!(f, " rate={rate}"),
            Size::Precision { cv, variable, .. } => write!(f, " cv={cv} on {variable}"),
        }?;
        self.cost.iter().try_for_each(|cost| write!(f, " cost={cost}"))?;
        self.rates.iter().try_for_each(|rates| write!(f, " response={rates}"))?;
        if self.response < 1.0 { write!(f, " response={}", self.response) } else { Ok(()) }
    }
}

impl Display for Order {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "{}{}", join(&self.keys), if self.serpentine { " serpentine" } else { "" })
    }
}

impl Display for Key {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "{}{}", self.variable, if self.descending { " desc" } else { "" })
    }
}

impl Display for Argument<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Argument::Variables(variables) => f.write_str(&join(*variables)),
            Argument::Formula(name, formula) => write!(f, "{name}={formula}"),
            Argument::Numbers(name, values) => write!(f, "{name}={}", numbers(values)),
            Argument::Word(name, word) => write!(f, "{name}={word}"),
        }
    }
}

impl Display for Selection {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let (name, arguments) = self.method.call();
        if arguments.is_empty() { name.fmt(f) } else { write!(f, "{name}({})", join(arguments)) }?;
        if let Some(Permanent { numbers, start, rotation }) = &self.permanent {
            write!(f, " prn={numbers} start={start}")?;
            rotation.iter().try_for_each(|rotation| write!(f, " rotate={} wave={}", rotation.share, rotation.wave))?;
        }
        self.size.iter().try_for_each(|size| write!(f, " size={size}"))
    }
}

impl Display for Measure {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Measure::Variable(variable) => variable.fmt(f),
            Measure::Function(function) => f.write_str(&function.name),
            Measure::Model(model) => {
                write!(f, "{} on {}", model.response, join(model.terms.iter().map(|term| term.name())))
            }
        }
    }
}

impl Display for Query {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match &self.measures[..] {
            [measure @ Measure::Model(model)] => write!(f, "{} of {measure}", model.family),
            measures if self.is_summary => write!(f, "summary of {}", join(measures)),
            measures => write!(f, "{} of {}", self.name, join(measures)),
        }?;
        self.second.iter().try_for_each(|second| write!(f, " to {second}"))?;
        if !self.by.is_empty() {
            write!(f, " by {}", join(&self.by))?;
        }
        self.filter.iter().try_for_each(|condition| write!(f, " where {condition}"))?;
        write!(f, " using {} with {}", self.using, self.variance.name)
    }
}

impl Display for Inspection {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Inspection::Probabilities => f.write_str("probabilities"),
            Inspection::Allocation => f.write_str("allocation"),
            Inspection::Balance(_, variables) => write!(f, "balance of {}", join(variables)),
        }
    }
}

impl Display for Crossing {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        if let [only] = &self.parts[..] { only.fmt(f) } else { write!(f, "cross({})", join(&self.parts)) }
    }
}

impl Display for Adjust {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match &self.model {
            ResponseModel::Classes(by) => f.write_str(&join(by)),
            ResponseModel::Propensity { terms, classes: None } => write!(f, "propensity({})", join(terms)),
            ResponseModel::Propensity { terms, classes: Some(count) } => {
                write!(f, "propensity({}, classes={count})", join(terms))
            }
        }
    }
}

impl Display for Trim {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let bounds = [("max", &self.most), ("min", &self.least)];
        let mut parts: Vec<String> =
            bounds.iter().filter_map(|(name, bound)| Some(format!("{name}={}", bound.as_ref()?))).collect();
        parts.extend((!self.by.is_empty()).then(|| format!("by {}", join(&self.by))));
        f.write_str(&parts.join(" "))
    }
}

impl Display for Calibrate {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "{}({})", self.method, join(&self.terms))?;
        self.bounds.iter().try_for_each(|bounds| write!(f, " bounds={}", numbers(bounds)))?;
        if self.same.is_empty() { Ok(()) } else { write!(f, " same=[{}]", join(&self.same)) }
    }
}
