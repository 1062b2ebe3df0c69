//! One spelling for each checked design, whatever layout, constants and defaults it was written with.

use std::fmt::{Display, Formatter, Result};

use super::typed::{
    Allocation, Calibrate, Inspection, Key, Method, Order, Query, Rule, Selection, Size, Stratification, Term,
};
use crate::diagnostic::wording::join;
use crate::frame::number_text;
use crate::sampling::allocation::two_way;
use crate::sampling::boundaries::{Cut, Ties};

fn numbers(values: &[f64]) -> String {
    format!("[{}]", join(values.iter().map(|&value| number_text(value))))
}

impl Cut {
    /// Its name in the catalogue.
    pub fn name(&self) -> &'static str {
        match self {
            Cut::Emas(..) => "emas",
            Cut::Mas(..) => "mas",
            Cut::Quantile(..) => "quantile",
            Cut::EqualTotal(..) => "equal_total",
            Cut::EqualRange(_) => "equal_range",
            Cut::Geometric(_) => "geometric",
            Cut::CumRootF { .. } => "cumrootf",
            Cut::Given(_) => "cuts",
            Cut::Optimal(_) => "optimal",
        }
    }
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "{}", self.variable)?;
        match &self.cut {
            None => Ok(()),
            Some(Cut::Given(values)) => write!(f, " by cuts({})", numbers(values)),
            Some(Cut::CumRootF { strata, bins }) => write!(f, " by cumrootf(L={strata}, bins={bins})"),
            Some(cut) if cut.ties() == Some(Ties::Split) => {
                write!(f, " by {}(L={}, ties=split)", cut.name(), cut.strata())
            }
            Some(cut) => write!(f, " by {}(L={})", cut.name(), cut.strata()),
        }
    }
}

impl Display for Stratification {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(&if self.terms.is_empty() { "one stratum".to_owned() } else { join(&self.terms) })?;
        self.take_all.iter().try_for_each(|condition| write!(f, "; take all where {condition}"))
    }
}

impl Rule {
    /// Its name in the catalogue.
    pub fn name(&self) -> &'static str {
        match self {
            Rule::Proportional => "proportional",
            Rule::Equal => "equal",
            Rule::Neyman(_) => "neyman",
            Rule::Optimal { .. } => "optimal",
            Rule::Power { .. } => "power",
            Rule::Each(_) => "each",
            Rule::Sizes(_) | Rule::SizesFile(_) => "sizes",
            Rule::TwoWay(two_way::Rule::Bhj(_)) => "bhj",
            Rule::TwoWay(two_way::Rule::Ghazali) => "ghazali",
            Rule::TwoWay(two_way::Rule::Controlled) => "controlled",
        }
    }
}

impl Display for Rule {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(self.name())?;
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
            Size::Implied => Ok(()),
            Size::Given(size) => write!(f, " n={size}"),
            Size::Rate(rate) => write!(f, " rate={rate}"),
            Size::Precision { cv, variable, .. } => write!(f, " cv={cv} on {variable}"),
        }?;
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

impl Display for Selection {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(self.name)?;
        match &self.method {
            Method::LocalPivotal(variables) => write!(f, "({})", join(variables)),
            Method::Moving(length) => write!(f, "(M={length})"),
            Method::MovingLike(strata) => write!(f, "(H={strata})"),
            Method::Sequential(horizon) => write!(f, "(b={horizon})"),
            Method::SequentialList(horizon) => write!(f, "(b={})", numbers(horizon)),
            Method::Cube { variables, pooled } => {
                write!(f, "({}, landing={})", join(variables), if *pooled { "pooled" } else { "separate" })
            }
            _ => Ok(()),
        }?;
        self.permanent.iter().try_for_each(|(numbers, start)| write!(f, " prn={numbers} start={start}"))?;
        self.size.iter().try_for_each(|size| write!(f, " size={size}"))
    }
}

impl Display for Query {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "{} of {}", self.statistic.0, join(&self.variables))?;
        self.denominator.iter().try_for_each(|denominator| write!(f, " to {denominator}"))?;
        if !self.by.is_empty() {
            write!(f, " by {}", join(&self.by))?;
        }
        self.filter.iter().try_for_each(|condition| write!(f, " where {condition}"))?;
        write!(f, " using {} with {}", self.estimator.0, self.variance.name)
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

impl Display for Calibrate {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "{}({})", format!("{:?}", self.distance).to_lowercase(), join(&self.variables))?;
        self.bounds.iter().try_for_each(|bounds| write!(f, " bounds={}", numbers(bounds)))
    }
}
