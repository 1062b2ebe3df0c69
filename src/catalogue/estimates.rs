//! Statistics, estimators and variance methods.

use super::{Entry, entry};

#[rustfmt::skip]
pub const STATISTICS: &[Entry] = &[
    entry("mean of EXPR", "", "The population mean."),
    entry("total of EXPR", "", "The population total."),
    entry("proportion of COND", "",
        "The share of units that meet a condition, or that have each value of a categorical column. The interval is formed \
         on the logit scale."),
    entry("ratio of A to B", "", "The ratio of two totals."),
];

#[rustfmt::skip]
pub const ESTIMATORS: &[Entry] = &[
    entry("hajek", "", "Divides the weighted sum by the sum of the weights. The default for means and proportions.")
        .from("Hájek 1971"),
    entry("ht", "", "The weighted sum, divided for a mean by the known population size. The default for totals.")
        .from("Horvitz and Thompson 1952"),
    entry("unweighted", "", "Ignores the weights. It is biased unless they are all equal."),
    entry("wywial(COLS, H=4)", "variables* H",
        "Stratifies a simple random sample after the draw, into H groups on one auxiliary variable, or H by H on two.")
        .from("Wywiał"),
];

#[rustfmt::skip]
pub const VARIANCES: &[Entry] = &[
    entry("taylor", "", "The formula for stratified simple random sampling, applied to the linearised values."),
    entry("var_app", "", "The estimator for moving stratification, from its approximate joint probabilities.")
        .from("Tillé 1996"),
    entry("syg", "", "The Sen-Yates-Grundy estimator, from the design's joint probabilities.")
        .from("Sen 1953; Yates and Grundy 1953"),
    entry("deville_tille", "", "For balanced samples, from the residuals on the balancing variables. It leaves out the landing.")
        .from("Deville and Tillé 2005"),
    entry("none", "", "The point estimate alone."),
];
