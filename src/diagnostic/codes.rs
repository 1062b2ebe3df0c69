//! The stable code and the long explanation of every diagnostic.

use std::fmt;

use serde::{Serialize, Serializer};

macro_rules! codes {
    ($($variant:ident $id:literal $title:literal $explanation:literal)*) => {
        /// The kind of a diagnostic. Its text form, such as `E102`, never changes meaning.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Code {
            $(#[doc = $title] $variant,)*
        }

        impl Code {
            /// Every code, in order.
            pub const ALL: &[Code] = &[$(Code::$variant,)*];

            /// The code as it is printed. Errors start with `E` and warnings with `W`.
            pub fn as_str(self) -> &'static str {
                match self { $(Code::$variant => $id,)* }
            }

            /// What the code means, in a few words.
            pub fn title(self) -> &'static str {
                match self { $(Code::$variant => $title,)* }
            }

            /// Why it matters and what to do.
            pub fn explanation(self) -> &'static str {
                match self { $(Code::$variant => $explanation,)* }
            }
        }
    };
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

impl Serialize for Code {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

codes! {
    Syntax "E101" "The text is not a statement"
    "A statement ends at `;` or at the end of its line, unless the line ends in a comma or an operator or a bracket is \
     still open. Text goes in straight quotes, and a column name with spaces or dots goes in backticks."

    UnknownWord "E102" "Unknown word"
    "No statement, method, function or option has this name. Names are case-sensitive."

    Argument "E103" "Wrong or missing argument"
    "A method's arguments go in its brackets, in order or as name=value. The options of the statement follow the \
     brackets as name=value. Each may be given once."

    Type "E104" "Wrong kind of value"
    "Numbers, text and conditions do not mix: arithmetic needs numbers, `where` needs a condition, and both sides of a \
     comparison must have the same type. Equality is written `==`."

    Order "E105" "Statement out of order"
    "A plan first describes the population (`frame`, `keep`), then the design (`stratify`, `allocate`, `order by`), \
     ends the design with `select`, and only then uses the sample (`estimate`, `save`)."

    Repeated "E106" "Defined twice"
    "A plan has one frame and one seed, a stage has one of each design statement, and a name has one meaning. A second \
     definition would silently undo the first, so it is an error."

    Misfit "E107" "The method does not fit the design"
    "Each estimator, variance formula and option is derived for certain designs. On another design it would give a \
     number that looks right but is wrong."

    UnknownColumn "E108" "Unknown column"
    "The name is not in the file's header and is not made by `derive` or `let`. Put a name with spaces or dots in \
     backticks."

    Limit "E109" "A limit is exceeded"
    "Limits, set well above real use, keep a mistyped number or a damaged file from exhausting the machine. The manual's \
     page on files and limits lists them. This error also occurs when a plan needs more memory than is available."

    NoFrame "E110" "No frame"
    "A plan needs a population to draw from: a `frame` statement, or `--frame PATH` on the command line."

    Interrupted "E111" "Stopped"
    "The run was stopped, by Ctrl-C or by the program that embeds the library. No file was written."

    Unreadable "E201" "A file cannot be read"
    "The file does not exist, may not be read, or changed while it was being read. Paths in a plan are relative to the \
     plan file; a path after `--frame` is relative to the current folder."

    Malformed "E202" "A file is not a table"
    "A table has a header with one name for each column, and every row has one field for each column. A field that \
     holds the delimiter, a quote or a line break must be in double quotes."

    NotANumber "E203" "Text in a numeric column"
    "The plan calculates with this column, but a cell is not a number. Correct the cell. If its text stands for a \
     missing value, list that text in the reading option `missing=`."

    MissingDesignValue "E204" "Missing design value"
    "Every unit needs a value of each variable that the design reads; otherwise its chance of selection is undefined. \
     Fill the gaps with `derive`, or leave those units out with `keep where not missing(x)`. A calculation with no finite \
     result, such as a division by zero, counts as missing."

    MissingValue "E205" "Missing value in an estimate"
    "Dropping missing values changes the population that an estimate describes, so it is never done silently. \
     `missing=drop` treats those units as outside the domain."

    DuplicateId "E206" "An id occurs twice"
    "A unit that is listed twice has twice the chance of selection, and its field results cannot be told apart."

    Unwritable "E207" "A file cannot be written"
    "Outputs are written only after the whole plan has succeeded, each through a temporary file, so an existing file is \
     either replaced whole or left as it was. A plan may not overwrite itself, or any file that it names as an \
     input, even if this run does not read that file."

    Ambiguous "E208" "A value can be read in two ways"
    "In 1.234 the point can be a decimal mark or a thousands separator, and 01/02/2024 can be in January or in \
     February. If no other cell shows which is meant, a guess could give a plausible wrong number. State the format \
     with the reading options `decimal=`, `dates=` or `encoding=`, after the path."

    EmptyPopulation "E301" "No units"
    "The frame has no rows, or a condition excludes them all."

    SampleSize "E302" "Impossible sample size"
    "The sample size must be a whole number from 1 to the number of units, and must leave at least one draw for the units \
     that are not taken with certainty."

    Cut "E303" "The strata cannot be formed"
    "A cut must put at least one unit in every stratum. Units with equal values stay together, so a variable with many \
     ties may allow fewer strata than were asked for; `ties=split` lets equal values fall in different strata."

    Allocation "E304" "The sample cannot be allocated"
    "The stratum sample sizes are whole numbers that sum to n, lie between `min` and `max`, and do not exceed the \
     stratum sizes. Either no sizes meet all these constraints, or the allocation rule cannot be computed from its \
     variable."

    Horizon "E305" "Impossible horizon"
    "Moving stratification needs a moving stratum of at least N/n units, the stretch of the list that yields one sampled \
     unit. `sequential` needs one positive b for each unit."

    NoChance "E306" "Units with no chance of selection"
    "A unit that can never be drawn is not represented by any sample, so every estimate would be biased by an unknown \
     amount. Give it a chance, or leave it out of the population with `keep where`."

    Crossing "E307" "A design variable varies within a cluster"
    "A cluster is drawn whole, so it has one stratum, one size and one place in the order. Where its rows differ, \
     either add the column to the columns that identify a cluster, as in `cluster region, district`, or summarise it \
     with `sum`, `mean` or `count`."

    Unmatched "E308" "The files do not match"
    "Rows are joined on their ids. A row without a match has a mistyped id or belongs to a missing unit, and ignoring \
     it would bias the estimates."

    Correction "E309" "Impossible finite-population correction"
    "`fpc` gives either population sizes or sampling fractions, and is read as sizes if any value is above 1. A \
     population size must be the same in all rows of a stratum, and at least the number of units sampled there."

    Unreachable "E310" "The targets cannot be met"
    "Even the largest sample that the plan allows is not precise enough. `max` limits the sample size in each stratum, \
     and where some units do not respond, even a census has a variance."

    Lonely "E401" "A stratum has one sampled unit"
    "One unit says nothing about the variance within its stratum. Sample at least two, or choose an assumption with \
     the option `lonely=`. `collapse` merges the stratum with a neighbour, and `center` measures the unit's deviation \
     from the overall mean; both tend to overstate the variance. `certainty` gives the stratum no variance, which \
     understates the total variance."

    NoVariance "E402" "The variance cannot be estimated"
    "This sample does not hold the information that the variance estimator needs. `with none` gives the point estimate \
     alone, and `evaluate` gives the design's precision from the frame's values."

    Undefined "E403" "The estimate is undefined"
    "No sampled unit lies in the domain, a ratio's denominator is zero, or the values are too large to calculate with."

    Assertion "E404" "An assertion failed"
    "`assert` fails the run unless its condition holds. The condition can use N, n, and the figures of the latest \
     estimate or evaluation, and must hold for every row of that result. `samplan help assert` lists the figures."

    Nonresponse "E405" "Nonresponse is not adjusted for"
    "Some sampled units have no row in the returns. Ignoring them understates every total, and biases a mean unless they \
     are like the respondents. `adjust nonresponse by COLS` assumes only that they are like the respondents of their class."

    EmptyClass "E406" "A class has no respondent"
    "Weighting cannot make up for a class that has no respondents. Merge the class with a similar class."

    Calibration "E407" "The totals cannot be reached"
    "No weights of the chosen form reproduce all the totals. The bounds may be too tight, a total may be in other \
     units of measurement or for another population, or two variables may be collinear in the sample. The bounds of \
     `trim` must allow the mean weight."

    Totals "E408" "Missing or inconsistent totals"
    "Calibration needs the population size, a total for each numeric variable and a count for each category. A file of \
     totals has the columns `variable`, `level` and `total`, or a column for each variable and `total`. The counts of \
     every categorical variable must sum to the same population size, unless they are shares or percentages."

    NoFit "E409" "The model cannot be fitted"
    "A term may follow from the other terms, so that its coefficient has no meaning of its own. In a logistic or Poisson \
     model, a term may also predict some responses perfectly, so that its coefficient is infinite. That is called \
     separation, and it is common where a category has few units."

    PlanChanged "E501" "The design differs from the locked one"
    "A lock holds a fingerprint of each part of the design. The fingerprints cover the constants, conditions and \
     derived columns that the draw reads, but not comments, layout or statements after the draw. If the change is \
     intended, `samplan lock --force` records the new sample."

    FrameChanged "E502" "The frame differs from the locked one"
    "A lock holds the number of rows, and a fingerprint of the values of each column that the design reads, in their \
     order. The file's format and its other columns do not count. Restore the frame as it was when the sample was \
     drawn."

    SeedChanged "E503" "The seed differs from the locked one"
    "A different seed draws a different sample. The lock holds the seed that was used."

    AlgorithmChanged "E504" "The same inputs draw a different sample"
    "Either the lock names a revision of an algorithm that this version of samplan does not use, or this version draws \
     differently from the version that made the lock. The second case is a bug in samplan; please report it."

    SampleDiffers "E505" "A delivered sample is not the locked one"
    "The file differs from the locked sample in its units, or in the values of its design columns. The order of its \
     rows, and columns that were added to it, do not count."

    BadLock "E506" "A lock cannot be used"
    "A lock carries a checksum of its content, so an edited or damaged lock is refused: restore it from version \
     control. A lock in a newer format needs a newer samplan. Only `samplan lock --force` replaces a lock that records \
     a different sample."

    Misread "E507" "The lock is from a file that an earlier version misread"
    "The version of samplan that made the lock misread a column of the design, and that bug has since been fixed. The \
     lock still records what was drawn then. To verify it, use the version that the error names. docs/upgrading.md \
     says how to go on with that sample."

    Uncommitted "E508" "The draw does not honour its commitment"
    "`samplan commit` fixes the design and the frame before the seed is known. Anyone who could change either of them \
     afterwards could try versions until the seed gave a sample that they liked. So `lock` and `verify` fail after any \
     such change, and a changed design needs a new commitment and a new seed."

    FreshSeed "W101" "No seed"
    "Without a seed every run draws a different sample. Put the reported seed in the plan to get this sample again."

    NoEffect "W102" "A statement has no effect"
    "The statement or option is legal, but nothing in the plan depends on it."

    Partial "W103" "The run stopped before a file that does not exist yet"
    "`--partial` runs a plan while its fieldwork is unfinished. The run stops at the first file of returns, or \
     listing, that does not exist yet."

    LongNumber "W104" "A whole number has more digits than are kept"
    "Numbers past 2^53, about 9e15, are rounded, so neighbouring ids would compare as equal. Text keeps every digit."

    DifferingConstant "W108" "A constant differs between two plans"
    "`since=` runs the same `estimate` statement on the samples of two plans, and uses this plan's constants for both. \
     That suits a poverty line that is held fixed. If each year has its own line, `derive` the variable in each plan, \
     since a derived column uses the constants of its own plan."

    Renamed "W201" "A column is saved under another name"
    "samplan adds columns such as `design_weight` to a saved file. If the frame has a column of the same name, that \
     column keeps its values and its position, and gets the prefix `frame_`."

    Hidden "W202" "A column of the returns hides a column of the frame"
    "Estimates use the returned values. Weighting classes, and calibration to the frame's totals, use the frame's values, \
     which are known for every unit."

    Assumed "W203" "A file was read on an assumption"
    "The file does not state its encoding, sheet, header row, decimal mark or missing values, so samplan made the \
     likeliest guess. Check the guess, and confirm it with the reading option that the message names. That also \
     silences the warning."

    LookAlike "W204" "Two categories look alike"
    "Values that differ only in case, spacing or the spelling of a number are kept apart, since they may be distinct \
     codes. If they are really one category, that category is split into two strata, clusters or domains. A level in a \
     file of totals is matched to the one level of the sample that it looks like."

    NotAUnit "W205" "A row may not be a unit"
    "A total, a note or a second header is counted in the population like any row, and can be drawn. A row of totals \
     doubles every sum. Remove the row, or leave it out with `keep where`. For rows just below the header, \
     `data_from=` says where the data begin."

    Guarded "W206" "Cells were guarded with an apostrophe"
    "A spreadsheet runs a CSV cell that starts with =, +, - or @ as a formula. Such text is saved with an apostrophe \
     before it, which samplan drops when it reads the file. `guard=false` turns this off; xlsx and Parquet need no \
     guard."

    Anonymous "W207" "The locked units have no ids"
    "Without `id=` on the frame, a lock knows units by their row numbers and design values alone. It cannot detect \
     that two rows with the same design values have been swapped."

    NotLocked "W208" "This is not the locked sample"
    "The plan has a lock beside it, and this run drew a different sample; any sample that it saved has been replaced. \
     `samplan run --locked` draws the locked sample or stops, and `samplan verify` says what has changed."

    NoSuchValue "W209" "A text matches no row"
    "A condition compares a column with a text that occurs in none of its rows, so the condition has the same result \
     for every unit. Text must match in case and spelling. If no unit has that value, the results are right as they \
     stand."

    Codes "W210" "A number may be a code"
    "Many files write a number such as -999 or 99999998 for a missing answer. An estimate counts it as an amount \
     unless the reading option `missing=` names it. Calibration, too, takes a numeric column as an amount, with one \
     total. If the column's few whole values stand for categories, write `factor(COL)`. `1*COL` tells calibration that \
     it is an amount."

    LabelOrder "W211" "Labels and their codes sort differently"
    "Strata and sort keys follow the alphabetical order of a labelled column's labels, so Large comes before Small. \
     The reading option `order=code` follows the codes, and `order=label` confirms the alphabetical order. The two \
     orders draw different samples."

    Replaced "W212" "A replaced file has lost a link, its owner or its group"
    "A file is replaced by renaming a new one over it, so that it is never half written. Hard links to it keep the old \
     content. If the file's group cannot be kept, its permissions are narrowed, so that nobody gains access."

    ShortHorizon "W301" "The horizon is short"
    "With M below 3N/n, or a b that lets a selection probability leave [0, 1], the inclusion probabilities depart from \
     n/N and the estimate has some bias. `inspect probabilities` gives the exact probabilities and a bound on the bias."

    RandomSize "W302" "The sample size is not fixed"
    "This b does not force the sample to n units, so the size varies from draw to draw and the Sen-Yates-Grundy variance \
     estimator does not apply. To fix the size, keep b at most N - i, and equal to N - i for the last n units."

    Rounded "W303" "The sample size was rounded"
    "A sample size is a whole number, so a fractional one is rounded to the nearest."

    FlatStratum "W304" "The allocation variable is constant in a stratum"
    "The allocation variable is constant in this stratum, so the rule gives it the smallest sample allowed. That is only \
     wise if the study variable is nearly constant there too."

    MadeCertain "W305" "Large units are taken with certainty"
    "In proportion to its size, a unit would have a probability above 1. It is taken for certain, and the rest of the \
     sample is shared among the other units, until no probability exceeds 1. The certainty units form a separate stratum."

    TakenWhole "W306" "There are fewer units than were asked for"
    "All the units are taken, each with probability 1 at this stage. The weights allow for it, but the sample is smaller \
     than planned."

    Provisional "W307" "The design rests on an assumption"
    "`optimal` minimises the variance of the cut variable under Neyman allocation, for a given n. Without an n, or \
     under another allocation, its boundaries are good but not optimal. The design may be less precise than its \
     targets say if the targets leave out a later stage, or if a stratum may have no respondent."

    TiedNumbers "W308" "Permanent random numbers are tied"
    "Units with the same number are drawn together, and a tie at the end of the sample goes to the earlier rows. The \
     variance formulas assume a different number for every unit. So does `evaluate`, which draws new random numbers."

    Missed "W309" "Some targets are not met"
    "The sample size or budget that the plan fixes is too small for the targets. Leave it out, and `select` chooses \
     the size that the targets need."

    Optimistic "W310" "The strata fit the frame better than they will fit the survey"
    "Boundaries that are fitted to a variable also fit its random noise, especially with many strata and few units \
     drawn from each. The survey's values will have different noise. The held-out precision is measured on units that \
     were not used to fit the boundaries."

    Rotation "W311" "A stratum is too small to rotate"
    "So much of the stratum is in the sample that too few units are left outside to replace the stated share. Units \
     then come back in the wave in which they should have left."

    SetAside "W312" "Items without a positive amount are set aside"
    "A sample in proportion to book value gives no chance to an item whose amount is zero or negative. Such items are left \
     out of the population, so the bound says nothing about them. Test them separately."

    Giants "W313" "The design leaves its largest units to chance"
    "A few units are so large that an estimate depends much on whether they are drawn. Most samples miss them and come \
     out too low, and the rest come out far too high. Taking them for certain costs a few draws, and gains much more. The \
     gain that the message states is for the size variable itself, and ignores any gain from the order of the list."

    Biased "W401" "The estimate may be biased"
    "The estimator ignores the unequal weights of the design, or sampled units are left out without a weighting \
     adjustment. In the first case, `evaluate` gives the bias on the frame's values."

    DoubtfulVariance "W402" "The variance estimate is doubtful"
    "The standard error rests on an assumption that this sample may not meet, or on too few units. The message says in \
     which direction it is likely to err. The manual's page \"How far to trust an interval\" has the rules."

    NegativeWeights "W403" "Some weights are negative"
    "Linear calibration can make weights negative. The totals are still met, but estimates for small domains can be absurd."

    Skewed "W404" "The sample is too skewed for the interval"
    "If a few large units dominate an estimate, the samples that miss them have both a low estimate and a low standard \
     error. samplan widens the interval for that, and warns only if even the wider interval is in doubt, or if the plan \
     asks for one that is never widened. A `proxy=` from the frame tells how large the units outside the sample are. The \
     best remedy is a design that takes the large units with certainty."

    EmptyDomain "W405" "A domain has no estimate"
    "The domain has no sampled unit with a value, or its ratio has a denominator of zero. The domain keeps its row, \
     without figures, and the other domains are not affected."

    Extended "W406" "Extending a sample can change its error rates"
    "Weights and intervals assume that the sample size was fixed in advance. If a batch is added only when the results \
     disappoint, the test gets a second chance, and its limits fail more often than their level says. If you look at \
     the results twice, halve the risk each time: use `level=0.975` for an overall level of 95%."

    HarmfulAuxiliary "W407" "An auxiliary variable raises the variance"
    "`using ratio(x)` and `using difference(x)` rely fully on x. If x predicts the study variable poorly, they are \
     less precise than the plain estimator. `calibrate linear(x)` estimates the slope from the sample, so in a large \
     sample it does no harm. Choose the estimator before you see the figures, or from `evaluate`."

    DoubtfulTest "W408" "A test is missing or doubtful"
    "A test of q contrasts needs at least q degrees of freedom, and a variance for each contrast. Its p-value rests on an \
     approximation that needs enough sampled units and clusters in every group."
}
