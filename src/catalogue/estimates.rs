//! Statistics, estimators and variance methods.

use super::{Second, StatisticProperties, entry};
use EstimatorName::{Hajek, Ht, Regression, Unweighted, Wywial};

const MEAN: StatisticProperties = StatisticProperties::MEAN;
const PLAIN: StatisticProperties = StatisticProperties { estimators: &[Hajek, Unweighted, Regression, Wywial], ..MEAN };
const QUANTILE: StatisticProperties = StatisticProperties { has_derivative: false, ..PLAIN };

words! { CalibrationName of Calibration:
    Linear => entry("linear(COLS)", "variables*?",
        "Linear calibration gives the weights of the regression (GREG) estimator, which can be negative. Use it for \
         numeric totals. On one categorical variable it is post-stratification.")
        .from("Deville and Särndal 1992"),
    Raking => entry("raking(COLS)", "variables*?",
        "Raking multiplies the weights by positive factors, so no weight becomes negative. Use it to match the \
         counts of several categorical variables.")
        .from("Deville and Särndal 1992"),
    Logit => entry("logit(COLS)", "variables*?",
        "Logit calibration keeps the ratio of each new weight to the old weight strictly within `bounds`. Use it to \
         prevent extreme weights.")
        .from("Deville and Särndal 1992"),
}

words! { ResponseModel of Response:
    Propensity => entry("propensity(COLS, classes=5)", "variables* classes?",
        "Divides each respondent's weight by its chance of responding, which a weighted logistic regression on COLS \
         estimates. Use it when too many variables predict response to cross them all. With `classes`, the units are \
         grouped by that chance into so many classes of equal size, which gives less extreme weights.")
        .from("Little 1986"),
}

words! { StatisticName of Statistic:
    Mean => entry("mean of EXPR", "",
        "The mean of a variable in the population."),
    Total => entry("total of EXPR", "",
        "The sum of a variable over the population.")
        .being(StatisticProperties { is_total: true, ..MEAN }),
    Proportion => entry("proportion of COND", "",
        "The share of units that meet a condition, or the share in each category of a column. The interval is formed \
         on the logit scale. With at most one unit of the rarer kind, it is the interval of Korn and Graubard (1998).")
        .being(StatisticProperties { is_share: true, ..MEAN }),
    Ratio => entry("ratio of A to B", "",
        "The total of A divided by the total of B, such as turnover per employee.")
        .being(StatisticProperties { second: Some(Second::Denominator), estimators: &[Hajek, Ht, Unweighted, Regression, Wywial], ..MEAN }),
    Median => entry("median of EXPR", "",
        "The middle value in the population, which is the quantile for p = 0.5.")
        .being(QUANTILE),
    Quantile => entry("quantile(p=0.9) of EXPR", "p",
        "The smallest value that has at least the share p of the population at or below it. Use p=0.9 for the 90th \
         percentile, or a list such as `p=[0.25, 0.5, 0.75]` for a row each.")
        .from("Woodruff 1952").being(QUANTILE),
    Variance => entry("variance of EXPR", "",
        "The variance of a variable among the units of the population, not the sampling variance of an estimate. It \
         includes the factor n/(n - 1) for n sampled units.")
        .being(PLAIN),
    Sd => entry("sd of EXPR", "",
        "The standard deviation of a variable in the population, which is the square root of `variance`.")
        .being(PLAIN),
    Gini => entry("gini of EXPR", "",
        "The Gini coefficient of inequality, as Eurostat defines it. It lies between 0 and 1 if no value is \
         negative.")
        .from("Langel and Tillé 2013").being(PLAIN),
    Poverty => entry("poverty(0.6) of EXPR", "fraction",
        "The share of units whose value is below a fraction of the median, such as Eurostat's at-risk-of-poverty rate. \
         The median is the whole population's, whatever `by` and `where` say, and its sampling error counts.")
        .from("Osier 2009").being(QUANTILE),
    ShareRatio => entry("share_ratio(0.8, 0.2) of EXPR", "upper lower",
        "The total of the values above one quantile, over the total of those up to another. With 0.8 and 0.2 it is the \
         income quintile share ratio, S80/S20. Each domain has its own quantiles.")
        .from("Langel and Tillé 2011").being(QUANTILE),
    Correlation => entry("correlation of X to Y", "",
        "Pearson's correlation of two variables in the population. The interval is formed on the scale of Fisher's z.")
        .being(StatisticProperties { second: Some(Second::Number), ..PLAIN }),
    Auc => entry("auc of SCORE to COND", "",
        "The area under the ROC curve. It is the chance that a unit which meets the condition has a higher score than \
         one which does not, with ties counting half. The interval is formed on the logit scale.")
        .being(StatisticProperties { second: Some(Second::Condition), ..PLAIN }),
    Value => entry("value of EXPR", "",
        "A smooth function of `count()` and of other statistics, which are written as in `mean(X)`, `auc(SCORE, COND)` \
         or `quantile(X, p=0.9)`. Each can take `where=COND`. Use it for a quantity that has no statistic of its own, \
         such as the lead of one party over another.")
        .being(StatisticProperties { is_expression: true, estimators: &[Regression], ..MEAN }),
}

words! { ModelName of Model:
    Linear => entry("linear of EXPR on TERMS", "",
        "Linear regression. A coefficient is the change in the mean of the response for one unit more of its term.")
        .from("Binder 1983").told("linear regression"),
    Logistic => entry("logistic of COND on TERMS", "",
        "Logistic regression of a condition. The coefficients are logarithms of odds ratios.")
        .from("Binder 1983").told("logistic regression"),
    Poisson => entry("poisson of EXPR on TERMS", "",
        "Poisson regression of a count or an amount. The coefficients are logarithms of rate ratios. With a condition as \
         the response, they are logarithms of prevalence ratios.")
        .from("Binder 1983").told("Poisson regression"),
}

words! { EstimatorName of Estimator:
    Hajek => entry("hajek", "",
        "The Hájek estimator divides the weighted sum by the sum of the weights. It is the default for means and \
         proportions.")
        .from("Hájek 1971"),
    Ht => entry("ht", "",
        "The Horvitz-Thompson estimator is the weighted sum, and is the default for totals. For a mean, it divides \
         that sum by the known population size.")
        .from("Horvitz and Thompson 1952"),
    Unweighted => entry("unweighted", "",
        "Ignores the weights, and so is biased unless they are all equal. Use it to see how much the weights matter."),
    Ratio => entry("ratio(X)", "x",
        "The ratio estimator multiplies the frame's total of X by the estimated ratio of the variable to X. Use it \
         when the variable is roughly proportional to X.")
        .from("Cochran 1977"),
    Difference => entry("difference(X)", "x",
        "The difference estimator adds the estimated total of the differences from X to the frame's total of X. Use \
         it when X is a close prediction of the variable, such as a book value.")
        .from("Särndal, Swensson and Wretman 1992"),
    Regression => entry("regression(COLS)", "variables*",
        "The regression estimator calibrates the weights linearly to the frame's totals of COLS, for this statement \
         alone. With a model's prediction as the variable, it is what machine learning calls prediction-powered inference.")
        .from("Särndal, Swensson and Wretman 1992"),
    Wywial => entry("wywial(COLS, H=4)", "variables* H",
        "Stratifies a simple random sample after the draw, into H groups of equal size on one auxiliary variable, or \
         H by H groups on two. Use it when the frame has a related variable that the design did not use.")
        .from("Wywiał"),
}

words! { VarianceName of Variance:
    Taylor => entry("taylor", "",
        "Taylor linearisation with the textbook variance formula for stratified simple random sampling or for \
         Poisson sampling. For other samples with unequal probabilities, it uses the formula for sampling with \
         replacement. Name it to compare samplan's standard errors with another program's.")
        .told("Taylor linearisation"),
    VarApp => entry("var_app", "",
        "The variance estimator for moving stratification, and the default after `moving`. It uses approximate joint \
         inclusion probabilities.")
        .from("Tillé 1996").told("the formula for moving stratification"),
    Syg => entry("syg", "",
        "The Sen-Yates-Grundy variance estimator uses the design's joint inclusion probabilities. Use it for a \
         design of fixed size where those are known, such as `sequential` or `bhj`.")
        .from("Sen 1953; Yates and Grundy 1953").told("the Sen-Yates-Grundy formula"),
    DevilleTille => entry("deville_tille", "",
        "Estimates the variance from the residuals of a regression on the strata and any balancing variables. It \
         suits balanced samples, and high-entropy designs such as `maxent` and `pareto`.")
        .from("Deville and Tillé 2005").told("the residual formula for high-entropy designs"),
    Brewer => entry("brewer", "",
        "Brewer's variance approximation needs only each unit's own inclusion probability. It suits samples that are \
         drawn with unequal probabilities and without replacement.")
        .from("Brewer 2002").told("the formula for unequal probabilities"),
    SuccessiveDifference => entry("successive_difference", "",
        "Estimates the variance from the differences between neighbours in the list, which suits `systematic` and \
         `chromy`. As the default, it also allows for a trend along the list. If you name it after `with`, it does \
         not.")
        .from("Wolter 2007").told("successive differences"),
    LocalMean => entry("local_mean", "",
        "Estimates the variance from the difference between each unit and its nearest sampled neighbour, which suits \
         samples that are spread in space. As the default, it also allows for a trend across the map.")
        .from("Grafström and Schelin 2014").told("differences between neighbours"),
    Neighbourhood => entry("neighbourhood", "",
        "Estimates the variance from the differences between each unit and its four nearest sampled neighbours, with \
         an allowance for uneven spread. It is the default after `grts`. For a smooth variable it is larger than \
         `local_mean`.")
        .told("differences within neighbourhoods"),
    Jackknife => entry("jackknife", "",
        "The jackknife leaves out one first-stage unit at a time, and repeats the weighting each time. Use it to \
         check a linearised variance, or to save replicate weights.")
        .told("the jackknife"),
    Bootstrap => entry("bootstrap(reps=500)", "reps?",
        "The rescaled bootstrap resamples the units within each stratum, and repeats the weighting for each \
         replicate. Use it when the jackknife would need too many replicates.")
        .from("Rao and Wu 1988").told("the rescaled bootstrap"),
    Brr => entry("brr(rho=0)", "rho?",
        "Balanced repeated replication keeps one of the two first-stage units of each stratum, and repeats the \
         weighting for each such half-sample. Use it for designs with two units per stratum. In Fay's variant, the \
         unit that is left out keeps the share `rho` of its weight.")
        .from("McCarthy 1969; Judkins 1990").told("balanced repeated replication"),
    Replicates => entry("replicates", "",
        "Estimates the variance from the replicate weights that `sample` names, and is the default when there are \
         any. The plan's weighting is repeated for each replicate.")
        .told("the sample's own replicate weights"),
    None => entry("none", "",
        "Gives the point estimate without a standard error. Use it when the variance is not needed or cannot be \
         estimated."),
}

impl EstimatorName {
    pub fn has_auxiliary(self) -> bool {
        matches!(self, Self::Ratio | Self::Difference)
    }
}

impl VarianceName {
    pub const REPLICATED: [Self; 3] = [Self::Jackknife, Self::Bootstrap, Self::Brr];
}
