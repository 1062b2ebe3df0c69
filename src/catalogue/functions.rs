//! The functions of expressions.

use super::entry;

words! { Function of Function:
    If => entry("if(COND, A, B)", "condition then else", "Gives A where the condition holds, and B where it does not."),
    Case => entry("case(COND, A, COND, B, OTHERWISE)", "values*",
        "Gives the value after the first condition that holds, or the last argument if none does. Text results are \
         ordered as you wrote them, and not alphabetically."),
    Coalesce => entry("coalesce(A, B)", "values*",
        "Gives the first of its arguments that is not missing. `coalesce(x, 0)` replaces missing values by 0."),
    Classes => entry("classes(X, [10, 20], labels=[..])", "x cuts labels?",
        "Groups a number into ordered classes, each of which includes its upper boundary. Without `labels`, the \
         classes are called `<= 10`, `(10, 20]` and `> 20`."),
    Cross => entry("cross(A, B)", "values*",
        "Makes one category for each combination of its arguments, such as `f:North`. In `calibrate`, a numeric B \
         gets a separate total for each category of A."),
    Min => entry("min(A, B)", "values*", "The smallest of its arguments, within each row."),
    Max => entry("max(A, B)", "values*", "The largest of its arguments, within each row."),
    Abs => entry("abs(X)", "x", "The absolute value."),
    Sqrt => entry("sqrt(X)", "x", "The square root."),
    Log => entry("log(X)", "x", "The natural logarithm."),
    Exp => entry("exp(X)", "x", "The exponential function, e to the power X."),
    Sin => entry("sin(X)", "x", "The sine of an angle in radians."),
    Cos => entry("cos(X)", "x", "The cosine of an angle in radians."),
    Floor => entry("floor(X)", "x", "Rounds down to a whole number."),
    Ceil => entry("ceil(X)", "x", "Rounds up to a whole number."),
    Round => entry("round(X, digits=0)", "x digits?",
        "Rounds to `digits` decimal places. A half is rounded away from zero."),
    Missing => entry("missing(X)", "x?",
        "Tests whether X is missing. Without an argument, `missing()` gives a missing value."),
    MissingIf => entry("missing_if(X, [7, 9])", "x codes",
        "Gives X, with the listed codes replaced by missing values. The codes may be numbers or texts."),
    Choices => entry("choices(X, separator=\";\")", "x separator?",
        "Splits the answers to a select-all question, such as `1,3` or `bus train`. `proportion of choices(X)` has a \
         row for each choice, and `\"3\" in choices(X)` is a condition. If you give no separator, it is detected \
         from the cells."),
    Sum => entry("sum(X, by=COL)", "x by?",
        "The unweighted total of X over the kept rows. With `by`, which may be a list of columns, each row gets the \
         total of its group. In the design statements after `cluster`, it is the total within each cluster. The \
         total is missing if any of its values is missing."),
    Mean => entry("mean(X, by=COL)", "x by?",
        "The unweighted mean of X over the kept rows, or within each group or cluster, as for `sum`."),
    Count => entry("count(by=COL)", "by?",
        "The number of kept rows, or the number in each group or cluster, as for `sum`."),
    Left => entry("left(TEXT, 2)", "text length", "The given number of characters from the start of the text."),
    Right => entry("right(TEXT, 2)", "text length", "The given number of characters from the end of the text."),
    Substr => entry("substr(TEXT, start, length)", "text start length?",
        "The part of the text that begins at position `start`, counted from 1. Without `length`, it runs to the end."),
    Concat => entry("concat(A, B)", "texts*", "Joins its arguments, which may be texts or numbers, into one text."),
    Upper => entry("upper(TEXT)", "text", "The text in upper case."),
    Lower => entry("lower(TEXT)", "text", "The text in lower case."),
    Trim => entry("trim(TEXT)", "text",
        "The text without leading and trailing spaces. Cells are already trimmed when a file is read."),
    Contains => entry("contains(TEXT, PART)", "text part",
        "Tests whether the text contains PART. The test is case-sensitive."),
    StartsWith => entry("starts_with(TEXT, PART)", "text part",
        "Tests whether the text starts with PART. The test is case-sensitive."),
    Year => entry("year(DATE)", "text", "The year of a date, a month or a quarter."),
    Month => entry("month(DATE)", "text", "The month of a date, from 1 to 12."),
    Prn => entry("prn(ID, salt=\"\")", "id salt?",
        "A permanent random number between 0 and 1. It depends only on the id and on `salt`, and not on the seed. A \
         different `salt` gives unrelated numbers."),
    Factor => entry("factor(X, base=LEVEL)", "x base?",
        "Treats a numeric column as categorical, as in `calibrate linear(factor(size_class))`. In a term of `fit`, `base` \
         names the reference level."),
    Plausible => entry("plausible(COLS)", "values*",
        "Makes one column of several plausible values or imputations, as in `derive math = plausible(columns(\"PV*MATH\"))`. \
         An estimate, a model, a test or a table that uses it is computed for each, and the results are combined by Rubin's rules.")
        .from("Rubin 1987"),
    Code => entry("code(X)", "x",
        "The codes of a labelled column. For a time or a period, it gives the count that the file stores."),
    Label => entry("label(X)", "x",
        "The labels of a labelled column, as plain text. Codes that share a label become one value."),
    Columns => entry("columns(\"PATTERN\")", "pattern",
        "The list of the columns whose names match the pattern, in the file's order. A `*` stands for any characters, \
         and a `?` for one. Case does not matter. Derived columns count, and come last."),
    Column => entry("column(TEXT)", "text",
        "The column with this name, so that a constant or `concat` can choose a column. A list of texts gives a list \
         of columns."),
    Range => entry("range(1, 4)", "first last",
        "The list of the whole numbers from the first to the last, with both ends. It is empty if the last is \
         smaller."),
    Normal => entry("normal(mean, sd)", "mean sd",
        "Draws a normal random number for each row, in `derive`. The plan's seed fixes the values."),
    Gamma => entry("gamma(shape, scale)", "shape scale",
        "Draws a gamma random number for each row, in `derive`. The plan's seed fixes the values."),
    Lognormal => entry("lognormal(mu, sigma)", "mu sigma",
        "Draws a lognormal random number for each row, in `derive`. `mu` and `sigma` are the mean and standard \
         deviation of its logarithm. The plan's seed fixes the values."),
    Uniform => entry("uniform(a, b)", "a b",
        "Draws a uniform random number between a and b for each row, in `derive`. The plan's seed fixes the values."),
}

impl Function {
    /// Whether it summarises the rows of a cluster or a group.
    pub fn is_aggregate(self) -> bool {
        matches!(self, Self::Sum | Self::Mean | Self::Count)
    }

    /// Whether it draws on the plan's seed.
    pub fn is_random(self) -> bool {
        matches!(self, Self::Normal | Self::Gamma | Self::Lognormal | Self::Uniform)
    }
}
