//! Statements: what each says, where it stands in a plan, and whether it may come again.

use super::entry;

/// A statement's entry in the reference is a Markdown file, whose first paragraph says what the statement does.
macro_rules! help {
    ($word:literal) => {
        include_str!(concat!("../../help/", $word, ".md"))
    };
}

words! { Keyword of Statement:
    Frame => entry("frame \"PATH\" [on COL] [id=COL]", "id? count? unlisted? READING", help!("frame")),
    Listing => entry("frame \"PATH\" on COL [id=COL]", "id? unlisted? READING", help!("listing")),
    Seed => entry("seed INT|\"TEXT\"", "", help!("seed")),
    Let => entry("let NAME[(PARAMETERS)] = EXPR", "", help!("let")),
    Include => entry("include \"PATH\"", "", help!("include")),
    For => entry("for NAME in LIST { STATEMENTS }", "", help!("for")),
    Derive => entry("derive COL = EXPR", "", help!("derive")),
    Join => entry("join \"PATH\" on COLS [unmatched=missing]", "unmatched? rows? READING", help!("join")),
    Exclude => entry("exclude \"PATH\" on COLS", "rows? READING", help!("exclude")),
    Keep => entry("keep where COND", "", help!("keep")),
    Cluster => entry("cluster COL", "", help!("cluster")),
    TakeAll => entry("take all where COND", "", help!("take")),
    Stratify => entry("stratify COL, COL by CUT", "ties?", help!("stratify")),
    Allocate => entry("allocate RULE [min=2] [max=INT]", "min? max? READING", help!("allocate")),
    Target => entry("target STAT [of EXPRS] [by COLS] [where COND] cv=0.05|margin=2",
        "cv? margin? level? correlation? assume? sd? deff? icc? missing? tolerable? expected? model?", help!("target")),
    Order => entry("order by COL, COL desc [serpentine]", "", help!("order")),
    Select => entry("select METHOD n=EXPR [size=COL] [prn=COL]",
        "n? rate? cv? budget? cost? response? size? prn? start? rotate? wave?", help!("select")),
    Extend => entry("extend n=EXPR [planned=true]", "n planned?", help!("extend")),
    Subsample => entry("subsample [where COND [strata=COLS]]", "strata?", help!("subsample")),
    Sample => entry("sample \"PATH\" [weight=COL] [strata=COL] [cluster=COL] [fpc=COL] [replicates=\"PATTERN\" type=TYPE] [name=NAME]",
        "weight? strata? cluster? fpc? method? replicates? type? rho? scale? scales? factors? name? rows? READING", help!("sample")),
    Observe => entry("observe \"PATH\" on COLS", "rows? READING", help!("observe")),
    Adjust => entry("adjust nonresponse [by COLS | using propensity(COLS)] [respondents=COND] [ineligible=COND] [unknown=COND]",
        "respondents? ineligible? unknown? classes?", help!("adjust")),
    Trim => entry("trim max=EXPR min=EXPR [by COLS]", "max? min?", help!("trim")),
    Calibrate => entry("calibrate METHOD(COLS) [bounds=[0.5, 2]] [totals=\"PATH\"] [same=COLS]",
        "bounds? totals? same? READING", help!("calibrate")),
    Suppress => entry("suppress where COND", "", help!("suppress")),
    Flag => entry("flag where COND", "", help!("flag")),
    Estimate => entry("estimate STAT [of EXPR] [by COLS] [where COND] [using ESTIMATOR] [with VARIANCE]",
        "versus? since? as? standardize? label? level? side? df? interval? proxy? lonely? missing?", help!("estimate")),
    Fit => entry("fit MODEL of EXPR on TERMS [by COLS] [where COND] [with VARIANCE]", "level? df? lonely? missing?", help!("fit")),
    Test => entry("test STAT of EXPR by COLS [where COND] [with VARIANCE]", "standardize? df? lonely? missing?", help!("test")),
    Table => entry("table \"TITLE\" STAT of EXPRS [where COND] [rows=[COLS]] [columns=[COLS]] [test=true]",
        "rows? columns? totals? percent? digits? show? test? note? versus? since? as? standardize? level? side? df? interval? \
         proxy? lonely? missing?", help!("table")),
    Evaluate => entry("evaluate STAT [of EXPR] [by COLS] [where COND] [using ESTIMATOR] [with VARIANCE] [reps=R]",
        "reps? standardize? level? side? df? interval? proxy? lonely? missing?", help!("evaluate")),
    Design => entry("design NAME { STATEMENTS }", "", help!("design")),
    Use => entry("use NAME", "", help!("use")),
    Compare => entry("compare NAME, NAME on STAT [of EXPR] [reps=R]",
        "reps? standardize? level? side? df? interval? proxy? lonely? missing?", help!("compare")),
    Recommend => entry("recommend STAT of EXPR [where COND] from COLS n=INT|cv=0.05 [reps=R]",
        "n? cv? reps? level? missing?", help!("recommend")),
    Inspect => entry("inspect probabilities|allocation|balance|weighting|overlap", "with?", help!("inspect")),
    Save => entry("save sample|reserve|strata|estimates|tables|frame|replicates|scales|report \"PATH\" [guard=false]",
        "guard? n? at?", help!("save")),
    Assert => entry("assert COND", "", help!("assert")),
}

/// The parts of a plan, in the order in which they come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    Setting,
    Source,
    Population,
    NamedDesign,
    /// The statements of one stage, up to its `select`.
    Stage,
    ChosenDesign,
    /// What draws again once there is a sample.
    Growth,
    Evaluation,
    Returns,
    Weighting,
    Output,
}

/// How often a statement may come. The checker refuses one too many, and the prompt puts it in the other's place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repeat {
    Once,
    OncePerStage,
    /// Once for each name that it defines, file that it reads or writes, or estimate that it is about.
    OncePerName,
    /// A stage in a file may have several. Where the prompt has to move one up, it takes the place of the earlier one.
    LatestAtPrompt,
    Freely,
    /// Even the same text adds to what came before.
    Cumulative,
}

impl Keyword {
    pub fn phase(self) -> Phase {
        match self {
            Self::Seed | Self::Let => Phase::Setting,
            Self::Frame | Self::Listing | Self::Sample => Phase::Source,
            Self::Derive | Self::Join | Self::Keep | Self::Exclude => Phase::Population,
            Self::Design => Phase::NamedDesign,
            Self::Cluster | Self::TakeAll | Self::Stratify | Self::Allocate | Self::Target => Phase::Stage,
            Self::Order | Self::Select => Phase::Stage,
            Self::Use => Phase::ChosenDesign,
            Self::Extend | Self::Subsample => Phase::Growth,
            Self::Evaluate | Self::Compare | Self::Recommend => Phase::Evaluation,
            Self::Observe => Phase::Returns,
            Self::Adjust | Self::Trim | Self::Calibrate => Phase::Weighting,
            Self::Suppress | Self::Flag => Phase::Output,
            // Only the prompt asks, since these are expanded before a plan is checked.
            Self::Include | Self::For => Phase::Output,
            Self::Fit | Self::Test | Self::Table => Phase::Output,
            Self::Estimate | Self::Inspect | Self::Save | Self::Assert => Phase::Output,
        }
    }

    pub fn repeat(self) -> Repeat {
        match self {
            Self::Seed | Self::Frame | Self::Use | Self::Subsample => Repeat::Once,
            Self::Sample => Repeat::OncePerName,
            Self::Include | Self::For => Repeat::Freely,
            Self::Extend => Repeat::Cumulative,
            Self::Listing | Self::Cluster | Self::Stratify | Self::Allocate => Repeat::OncePerStage,
            Self::Order | Self::Select => Repeat::OncePerStage,
            Self::Let | Self::Derive | Self::Design | Self::Target | Self::Save => Repeat::OncePerName,
            Self::TakeAll | Self::Observe | Self::Adjust => Repeat::LatestAtPrompt,
            Self::Join | Self::Keep | Self::Exclude | Self::Trim | Self::Calibrate => Repeat::Freely,
            Self::Evaluate | Self::Compare | Self::Recommend | Self::Fit | Self::Test | Self::Table => Repeat::Freely,
            Self::Suppress | Self::Flag | Self::Estimate | Self::Inspect | Self::Assert => Repeat::Freely,
        }
    }

    /// Whether it belongs to one stage of a design.
    pub fn is_of_stage(self) -> bool {
        self.phase() == Phase::Stage || self == Self::Listing
    }

    /// Whether it makes estimates from the sample.
    pub fn is_analysis(self) -> bool {
        matches!(self, Self::Estimate | Self::Fit | Self::Test | Self::Table)
    }

    pub fn is_fieldwork(self) -> bool {
        matches!(self.phase(), Phase::Returns | Phase::Weighting)
    }

    /// Whether a statement about the design may come after this step of the fieldwork. Any sample can be weighted, but
    /// only the real one has returns.
    pub fn may_follow(self, fieldwork: Self) -> bool {
        self.is_of_stage()
            || self.phase() == Phase::Growth
            || (self == Self::Evaluate && fieldwork.phase() == Phase::Weighting)
    }

    pub fn draws(self) -> bool {
        matches!(self, Self::Select | Self::Use)
    }
}
