//! Statements, and the functions of expressions.

use super::{Entry, entry};

#[rustfmt::skip]
pub const STATEMENTS: &[Entry] = &[
    entry("frame \"PATH\" [on COL] [id=COL]", "id? unlisted? READING",
        "The population, one row for each unit. The path is relative to the plan. `id` names a column that must be unique. \
         `frame units(N=400)` makes a frame with the one column `unit`. After a `select`, `frame \"PATH\" on COL` lists the \
         units within those drawn; `unlisted=empty` accepts that some have none. The reading options, such as \
         `decimal=\",\"`, `sheet=\"Firms\"` and `missing=[-99]`, override what is detected."),
    entry("seed INT", "", "Fixes everything that is random. Without it, a fresh seed is drawn and reported."),
    entry("let NAME = EXPR", "", "A constant, which `--set NAME=VALUE` overrides."),
    entry("derive COL = EXPR", "", "A new column."),
    entry("keep where COND", "", 
        "Restricts the population. After `sample` it is a subpopulation: the other rows stay in the design, and outside \
         every estimate."),
    entry("take all where COND", "", "A stratum of units that are all taken. They count towards `n`."),
    entry("stratify COL, COL by CUT", "ties?",
        "Crosses its terms. A bare column is categorical; a term with `by` is cut within the strata to its left."),
    entry("allocate RULE [min=2] [max=INT]", "min? max? READING",
        "Shares `n` among the strata. The default is `neyman` on the cut variable, or else `proportional`."),
    entry("order by COL, COL desc [serpentine]", "",
        "The order that list-sequential methods follow. Without it they follow the cut variable, or else the file. \
         `serpentine` reverses each key at every change of the keys before it."),
    entry("cluster COL", "",
        "The next `select` draws whole clusters, and the design statements after it apply within each of them."),
    entry("select METHOD n=EXPR [size=COL] [prn=COL]", "n? rate? cv? response? size? prn? start?",
        "Draws, and ends a stage. In `n=`, `N` is the size of the population or of the cluster. In place of `n`: `rate=0.1`, \
         or `cv=0.02 on COL` for the smallest sample that reaches it. `response=0.8` enlarges the sample for nonresponse. \
         `size` makes the probabilities proportional to a column. `prn` gives permanent random numbers, read from `start`."),
    entry("sample \"PATH\" weight=COL [strata=COL] [cluster=COL] [fpc=COL]", "weight? strata? cluster? fpc? method? READING",
        "A sample that was drawn elsewhere. The options take a list for several stages, and `fpc` is population counts or \
         sampling fractions. `method=poisson` says that its size was random. A row of weight 0 stays in the design, and \
         outside every estimate. A sample that samplan saved needs no options, and is read with its design weights."),
    entry("observe \"PATH\" on COL", "READING", "Joins field results to the sample. A sampled unit without a row is a nonrespondent."),
    entry("adjust nonresponse [by COLS]", "respondents?",
        "Moves the nonrespondents' weight to the respondents of their class. `respondents=COND` marks further rows as nonresponse."),
    entry("calibrate METHOD(COLS) [bounds=[0.5, 2]] [totals=\"PATH\"]", "bounds? totals? READING",
        "Makes the weights reproduce the population size and the totals of COLS, from the frame or a file. A text column, \
         or `factor(COL)`, is categorical. The bounds limit the ratio of the new weight to the old."),
    entry("estimate STAT [of EXPR] [by COLS] [where COND] [using ESTIMATOR] [with VARIANCE]", "level? side? df? interval? lonely? missing?",
        "An estimate with its standard error and interval. `by` and `where` are domains. `level` is the confidence, \
         and `side=upper|lower` gives one limit. `df=12` fixes the degrees of freedom, and `df=design` counts all first-stage \
         units less their strata. `interval=logit|korn_graubard|exact` is for a proportion. \
         `lonely=collapse|center|certainty` settles strata with one sampled unit, and `missing=drop` leaves out missing values."),
    entry("evaluate STAT [of EXPR] [where COND] [using ESTIMATOR] [with VARIANCE] [reps=R]", "reps? level? side? df? interval? lonely? missing?",
        "The design's precision on the frame's own values: by formula, and with `reps` also by simulation."),
    entry("design NAME { STATEMENTS }", "", "Names a design, for `use` and `compare`."),
    entry("use NAME", "", "Makes a named design the plan's design, and draws from it."),
    entry("compare NAME, NAME on STAT [of EXPR] [reps=R]", "reps? level? side? df? interval? lonely? missing?",
        "`evaluate` for several designs, with the efficiency of each relative to the first."),
    entry("inspect probabilities|allocation|balance", "",
        "The exact inclusion probabilities and a bound on the bias; the expected and drawn count of each cell; or the \
         estimated against the true totals of the design's variables."),
    entry("save sample|strata|estimates|frame|replicates|scales|report \"PATH\" [guard=false]", "guard?",
        "Writes .csv, .tsv, .xlsx, .parquet or .dta, or an .html report, once the whole plan has succeeded. \
         `frame` is the kept rows with their derived columns. `replicates` \
         is the sample with the replicate weights of the latest jackknife or bootstrap estimate, and `scales` their factors."),
    entry("assert COND", "", "Fails the run unless it holds. It sees `N`, `n` and the latest `estimate`, `se` and `cv`."),
];

#[rustfmt::skip]
pub const FUNCTIONS: &[Entry] = &[
    entry("if(COND, A, B)", "condition then else", "A where the condition holds, and B where it does not."),
    entry("min(A, B)", "values*", "The smallest of its arguments, row by row."),
    entry("max(A, B)", "values*", "The largest of its arguments, row by row."),
    entry("abs(X)", "x", "The absolute value."),
    entry("sqrt(X)", "x", "The square root."),
    entry("log(X)", "x", "The natural logarithm."),
    entry("exp(X)", "x", "The exponential."),
    entry("floor(X)", "x", "Rounds down."),
    entry("ceil(X)", "x", "Rounds up."),
    entry("round(X, digits=0)", "x digits?", "Rounds to the nearest; a half goes away from zero."),
    entry("missing(X)", "x", "Whether the value is missing."),
    entry("sum(X)", "x", "The total within each cluster, in the design statements after `cluster`."),
    entry("mean(X)", "x", "The mean within each cluster, likewise."),
    entry("count()", "", "The number of rows of each cluster, likewise."),
    entry("prn(ID, salt=\"\")", "id salt?", "A permanent random number that depends only on the id and the salt."),
    entry("factor(X)", "x", "Treats numbers as categories."),
    entry("code(X)", "x", "The codes of a labelled column, or the counts behind times and periods."),
    entry("label(X)", "x", "The labels of a labelled column, as text: codes with the same label are one value."),
    entry("normal(mean, sd)", "mean sd", "Seeded normal values, in `derive`."),
    entry("gamma(shape, scale)", "shape scale", "Seeded gamma values, in `derive`."),
    entry("lognormal(mu, sigma)", "mu sigma", "Seeded lognormal values, in `derive`."),
    entry("uniform(a, b)", "a b", "Seeded uniform values between a and b, in `derive`."),
];
