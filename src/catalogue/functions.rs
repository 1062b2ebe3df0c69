//! The functions of expressions.

use super::entry;

words! { Function of Function:
    If => entry("if(COND, A, B)", "condition then else", "A where the condition holds, and B where it does not."),
    Min => entry("min(A, B)", "values*", "The smallest of its arguments, row by row."),
    Max => entry("max(A, B)", "values*", "The largest of its arguments, row by row."),
    Abs => entry("abs(X)", "x", "The absolute value."),
    Sqrt => entry("sqrt(X)", "x", "The square root."),
    Log => entry("log(X)", "x", "The natural logarithm."),
    Exp => entry("exp(X)", "x", "The exponential."),
    Floor => entry("floor(X)", "x", "Rounds down."),
    Ceil => entry("ceil(X)", "x", "Rounds up."),
    Round => entry("round(X, digits=0)", "x digits?", "Rounds to the nearest; a half goes away from zero."),
    Missing => entry("missing(X)", "x", "Whether the value is missing."),
    Sum => entry("sum(X)", "x", "The total within each cluster, in the design statements after `cluster`."),
    Mean => entry("mean(X)", "x", "The mean within each cluster, likewise."),
    Count => entry("count()", "", "The number of rows of each cluster, likewise."),
    Prn => entry("prn(ID, salt=\"\")", "id salt?", "A permanent random number that depends only on the id and the salt."),
    Factor => entry("factor(X)", "x", "Treats numbers as categories."),
    Code => entry("code(X)", "x", "The codes of a labelled column, or the counts behind times and periods."),
    Label => entry("label(X)", "x", "The labels of a labelled column, as text: codes with the same label are one value."),
    Normal => entry("normal(mean, sd)", "mean sd", "Seeded normal values, in `derive`."),
    Gamma => entry("gamma(shape, scale)", "shape scale", "Seeded gamma values, in `derive`."),
    Lognormal => entry("lognormal(mu, sigma)", "mu sigma", "Seeded lognormal values, in `derive`."),
    Uniform => entry("uniform(a, b)", "a b", "Seeded uniform values between a and b, in `derive`."),
}

impl Function {
    /// Whether it summarises the rows of a cluster.
    pub fn is_aggregate(self) -> bool {
        matches!(self, Self::Sum | Self::Mean | Self::Count)
    }

    /// Whether it draws on the plan's seed.
    pub fn is_random(self) -> bool {
        matches!(self, Self::Normal | Self::Gamma | Self::Lognormal | Self::Uniform)
    }
}
