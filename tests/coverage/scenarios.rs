//! The population and the scenarios of the study.

/// 150 areas of 40 units. `y` is normal and follows `x` and the area; `z` is normal and follows nothing.
pub const POPULATION: &str = "
frame units(N=6000)
seed 20
derive area = floor((unit - 1) / 40)
derive region = area % 6
derive pair = area % 25
derive class = floor(uniform(0, 20))
derive sex = if(uniform(0, 1) < 0.5, \"f\", \"m\")
derive age = floor(uniform(0, 4))
derive east = uniform(0, 1)
derive north = uniform(0, 1)
derive x = 10 + gamma(16, 1.25)
derive effect = prn(area, 1) + prn(area, 2) + prn(area, 3) - 1.5
derive y = 20 + x + 2 * region + 10 * effect + normal(0, 6)
derive z = normal(50, 10)
derive surface = 20 * east + 10 * north + normal(0, 4)
derive turnover = lognormal(3, 1.5)
derive sales = turnover * lognormal(0, 0.2)
derive income = lognormal(10, 0.9)
derive wait = gamma(1, 10)
derive loss = if(uniform(0, 1) < 0.02, lognormal(5, 1), 0)
derive common = 1 * (uniform(0, 1) < 0.35)
derive scarce = 1 * (uniform(0, 1) < 0.04)
derive rare = 1 * (uniform(0, 1) < 0.01)
derive local = 1 * (uniform(0, 1) < if(prn(area, 4) < 0.1, 0.4, 0.005))
derive rating = 1 + (unit % 200 > 19) + (unit % 200 > 49) + (unit % 200 > 100) + (unit % 200 > 159)
derive years = round(z / 2)
derive children = floor(gamma(1.5, 1))
derive costs = turnover ^ 1.1 * lognormal(0, 0.1)
derive district = floor(400 * ((unit - 1) / 6000) ^ 6)
derive line = 100 + unit / 60
derive ramp = line + normal(0, 8)
derive slope = line + normal(0, 25)
derive plane = 20 * east + 10 * north
";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// Nothing is amiss: the interval must hold without being wide, and seldom warn.
    Sound,
    /// The usual formula fails, and a right method exists: the interval must hold.
    Mended,
    /// No interval from the sample can hold: it must warn.
    Hard,
}

/// In a design, the constant `draw` differs from run to run, and "; save and read OPTIONS" goes through a saved sample.
/// "; replicate by METHOD and read OPTIONS" goes through saved replicates, and "shares.csv" has the percentages of
/// `sex` by `age`.
pub struct Scenario {
    pub kind: Kind,
    pub design: &'static str,
    pub query: &'static str,
    pub is_quick: bool,
}

const fn sound(design: &'static str, query: &'static str) -> Scenario {
    Scenario { kind: Kind::Sound, design, query, is_quick: false }
}

const fn mended(design: &'static str, query: &'static str) -> Scenario {
    Scenario { kind: Kind::Mended, ..sound(design, query) }
}

const fn hard(design: &'static str, query: &'static str) -> Scenario {
    Scenario { kind: Kind::Hard, ..sound(design, query) }
}

impl Scenario {
    const fn quick(self) -> Self {
        Self { is_quick: true, ..self }
    }
}

#[rustfmt::skip]
pub const SWISS: &[Scenario] = &[
    hard("select srs n=100", "mean of POPTOT"),
    mended("stratify POPTOT by emas(L=4); select moving(M=3N/n) n=64", "median of Pop65P lonely=collapse"),
    mended("stratify REG; select srs n=300", "total of Airind"),
    mended("select sampford n=100 size=H00PTOT", "total of POPTOT"),
    mended("select srs n=100; calibrate linear(POPTOT)", "total of H00PTOT"),
    mended("select srs n=300; calibrate linear(POPTOT)", "total of H00PTOT"),
    mended("select srs n=100", "ratio of Pop65P to POPTOT"),
];

#[rustfmt::skip]
pub const SCHOOLS: &[Scenario] = &[
    hard("stratify cnum; allocate each(2); select srs", "mean of api00"),
    hard("cluster dnum; select srs n=40; select srs n=5", "proportion of meals > 80"),
    hard("cluster dnum; select srs n=15", "quantile(p=0.9) of meals"),
    hard("cluster dnum; select srs n=15", "mean of api00"),
    sound("stratify stype; select srs n=200; calibrate linear(api99)", "mean of api00"),
];

#[rustfmt::skip]
pub const MUNICIPALITIES: &[Scenario] = &[
    mended("select srs n=30; calibrate linear(P75)", "total of RMT85"),
    mended("select srs n=50", "ratio of RMT85 to P85"),
];

#[rustfmt::skip]
pub const SCENARIOS: &[Scenario] = &[
    // Selection methods.
    sound("select srs n=100", "mean of y").quick(),
    sound("select srs n=12", "mean of z"),
    sound("select srs n=30", "total of z"),
    sound("select srs n=3000", "mean of income"),
    sound("select srs n=100 prn=prn(unit, draw)", "mean of y"),
    sound("stratify region; select srs n=120", "total of y"),
    sound("stratify x by emas(L=4); select moving(M=3N/n) n=64", "mean of y with var_app").quick(),
    sound("order by x; select moving(M=4N/n) n=100", "mean of y with syg"),
    sound("order by x; select systematic n=100", "mean of y"),
    sound("order by x; select chromy n=100", "total of y"),
    sound("select bernoulli rate=0.03", "total of y"),
    sound("select poisson n=150 size=x", "total of y"),
    sound("select pareto n=100 size=x", "total of y"),
    sound("select sampford n=100 size=x", "mean of y"),
    sound("select maxent n=80 size=x", "total of y"),
    sound("select brewer n=40 size=x", "total of y"),
    sound("select with_replacement n=100 size=x", "total of y"),
    sound("select cube(x) n=100", "mean of y"),
    sound("select local_pivotal(east, north) n=100", "mean of surface"),
    sound("stratify region, age; allocate controlled; select srs n=60", "mean of y"),
    sound("stratify class; allocate each(2); select srs", "mean of z"),
    sound("stratify class; allocate each(1); select srs", "mean of z lonely=collapse"),
    sound("select srs n=120", "mean of y using wywial(x, H=4)"),
    // Trends along the list and across the map.
    mended("order by unit; select systematic n=47", "mean of line").quick(),
    mended("order by unit; select systematic n=47", "mean of ramp"),
    mended("order by unit; select systematic n=47", "mean of slope"),
    mended("order by unit; select chromy n=47", "mean of line"),
    mended("order by unit; select chromy n=47", "mean of ramp").quick(),
    mended("order by unit; select chromy n=47", "mean of slope"),
    mended("stratify age; order by unit; select systematic n=90", "mean of line"),
    mended("stratify age; order by unit; select systematic n=90", "mean of ramp"),
    mended("stratify age; order by unit; select chromy n=90", "mean of line"),
    mended("stratify age; order by unit; select chromy n=90", "mean of ramp"),
    mended("order by unit; select systematic n=47 size=x", "total of x * line"),
    mended("order by unit; select systematic n=47 size=x", "total of x * ramp"),
    mended("order by unit; select chromy n=47 size=x", "total of x * line"),
    mended("order by unit; select chromy n=47 size=x", "total of x * ramp"),
    mended("stratify sex; order by x; select systematic n=90 size=x", "total of z"),
    mended("stratify sex; order by unit; select chromy n=90 size=x", "total of x * ramp"),
    mended("cluster area; order by area; select systematic n=23; select srs n=5", "mean of ramp"),
    mended("select local_pivotal(east, north) n=300", "mean of plane"),
    mended("select local_pivotal(unit) n=47", "mean of ramp"),
    // Stages.
    sound("cluster area; select srs n=30", "mean of y").quick(),
    sound("cluster area; select srs n=30; select srs n=8", "total of y"),
    sound("cluster area; stratify pair; allocate each(2); select srs; select srs n=10", "mean of y"),
    sound("cluster area; order by sum(z); select systematic n=30 size=sum(x); order by x; select systematic n=10", "mean of y"),
    sound("cluster pair; select srs n=12; cluster area; select srs n=3; select srs n=5", "mean of y"),
    mended("cluster region; select srs n=4; cluster area; select srs n=10; select srs n=5", "mean of z"),
    sound("cluster area; select srs n=40; select srs n=10", "proportion of common"),
    mended("cluster region; select srs n=N; select srs n=20", "mean of y"),
    mended("cluster area; take all where area < 20; select srs n=35; select srs n=10", "total of y"),
    hard("cluster area; take all where area < 20; select srs n=24; select srs n=10", "total of y"),
    hard("cluster area; select srs n=N; select cube(x) n=3", "total of x + z / 50"),
    // Statistics.
    sound("select srs n=100", "ratio of y to x"),
    sound("select srs n=200", "median of income"),
    sound("stratify region; select srs n=400", "quantile(p=0.9) of y"),
    sound("select srs n=100", "proportion of common"),
    sound("select srs n=100", "proportion of common interval=exact"),
    sound("select srs n=100", "proportion of common interval=korn_graubard"),
    sound("select srs n=100", "mean of z side=upper"),
    sound("select srs n=80", "ratio of y to x with jackknife"),
    sound("cluster area; select srs n=30; select srs n=4", "mean of y with bootstrap(100)"),
    // Degrees of freedom.
    mended("take all where unit <= 200; select srs n=203", "mean of z").quick(),
    mended("stratify class; allocate each(2); select srs", "mean of z where class == 1").quick(),
    mended("cluster area; stratify pair; allocate each(2); select srs; select srs n=10", "mean of y where pair < 2"),
    mended("stratify region; allocate each(3); select srs", "mean of y by region"),
    mended("select srs n=160", "mean of z by class"),
    sound("select srs n=400", "mean of y by sex, age"),
    sound("select srs n=300", "total of y where sex == \"f\""),
    hard("stratify unit <= 3000; allocate sizes([3, 200]); select srs", "mean of z"),
    hard("stratify region; allocate sizes([2, 2, 30, 30, 30, 30]); select srs", "total of y"),
    hard("select srs n=60", "total of y by class"),
    // Tied values.
    mended("select srs n=400", "median of rating").quick(),
    mended("select srs n=60", "median of rating"),
    mended("select srs n=150", "median of years"),
    mended("select srs n=200", "quantile(p=0.75) of children"),
    mended("cluster area; select srs n=30; select srs n=10", "quantile(p=0.25) of rating"),
    // Rare cases.
    mended("select srs n=100", "proportion of rare").quick(),
    mended("select srs n=50", "proportion of scarce"),
    mended("select srs n=300", "proportion of rare interval=exact side=upper"),
    mended("stratify region; select srs n=200", "proportion of rare interval=korn_graubard"),
    mended("select sampford n=150 size=x", "proportion of scarce"),
    mended("select srs n=400", "proportion of scarce by region"),
    hard("cluster area; select srs n=15", "proportion of local"),
    hard("stratify unit <= 600; allocate equal; select srs n=100", "proportion of scarce"),
    hard("select srs n=100", "total of loss").quick(),
    hard("select srs n=100", "mean of rare"),
    hard("select systematic n=100 size=turnover", "total of turnover * rare side=upper"),
    // Skewed variables.
    mended("select srs n=100", "mean of turnover").quick(),
    mended("select srs n=1000", "total of turnover"),
    mended("select srs n=50", "mean of income"),
    mended("select srs n=300", "mean of income"),
    mended("select srs n=20", "mean of wait"),
    mended("select srs n=200", "mean of income side=upper"),
    mended("select srs n=100", "ratio of sales to turnover"),
    mended("select srs n=300", "mean of income by region"),
    mended("cluster area; select srs n=20; select srs n=10", "total of turnover"),
    hard("stratify pair; allocate each(2); select srs", "mean of turnover"),
    mended("select srs n=100", "mean of turnover with bootstrap(100)"),
    mended("select pareto n=100 size=turnover", "total of z"),
    mended("select srs n=100; calibrate linear(turnover)", "total of sales"),
    mended("take all where turnover > 500; select srs n=200", "mean of turnover by class"),
    mended("select srs n=100; calibrate linear(turnover)", "total of costs"),
    mended("select srs n=100", "ratio of costs to turnover"),
    hard("cluster district; select srs n=40; select srs n=5", "mean of y"),
    hard("stratify floor(district / 10); allocate each(2); select srs", "mean of z"),
    hard("cluster area; select srs n=10", "proportion of area < 6"),
    sound("select sampford n=150 size=turnover", "total of sales"),
    sound("select sampford n=150 size=turnover", "ratio of sales to turnover"),
    sound("take all where turnover > 1000; stratify turnover by cumrootf(L=5); select srs n=300; calibrate linear(turnover)", "total of z + turnover"),
    sound("select srs n=1000; calibrate raking(sex, factor(age))", "mean of wait"),
    sound("take all where turnover > 1000; stratify turnover by cumrootf(L=5); select srs n=250", "total of sales"),
    // Nonresponse.
    sound("select srs n=300; adjust nonresponse by region respondents=prn(unit, draw) < 0.5 + region / 20", "mean of y"),
    sound("select srs n=4000; adjust nonresponse respondents=prn(unit, draw) < 0.4", "total of y"),
    mended("select srs n=200; adjust nonresponse by class respondents=prn(unit, draw) < 0.7", "mean of z"),
    mended("cluster area; select srs n=120; adjust nonresponse respondents=prn(area, draw) < 0.7", "mean of y").quick(),
    mended("cluster area; select srs n=N; adjust nonresponse respondents=prn(area, draw) < 0.7", "mean of y"),
    mended("cluster area; select srs n=100; select srs n=10; adjust nonresponse respondents=prn(area, draw) < 0.75 and prn(unit, draw) < 0.8", "mean of y"),
    mended("cluster area; select srs n=120; adjust nonresponse respondents=prn(unit, draw) < 0.2 + 0.8 * prn(area, draw)", "total of y"),
    mended("select with_replacement n=6000; adjust nonresponse respondents=prn(unit, draw) < 0.6", "mean of z"),
    mended("cluster area; select srs n=90; select srs n=4; adjust nonresponse respondents=prn(area, draw) < 0.7", "mean of y with jackknife"),
    mended("take all where turnover > 500; select pareto n=200 size=turnover; adjust nonresponse by turnover > 500 respondents=prn(unit, draw) < 0.8", "ratio of sales to turnover"),
    // The bootstrap with unequal probabilities.
    mended("select pareto n=1500 size=turnover", "total of sales with bootstrap(60)"),
    mended("cluster area; select sampford n=90 size=1 + area % 5; select srs n=2", "mean of y with bootstrap(100)").quick(),
    // Calibration.
    sound("select srs n=150; calibrate linear(x)", "total of y"),
    sound("select srs n=300; calibrate raking(sex, factor(age), factor(region))", "mean of y"),
    sound("cluster area; select srs n=40; select srs n=8; calibrate logit(x, sex) bounds=[0.3, 3]", "mean of y"),
    sound("select srs n=400; adjust nonresponse respondents=prn(unit, draw) < 0.6; calibrate raking(sex, x)", "proportion of common"),
    mended("select srs n=160; calibrate linear(factor(class))", "mean of z").quick(),
    mended("select srs n=60; calibrate raking(sex, factor(age), factor(region), x)", "mean of y"),
    mended("select srs n=40; calibrate linear(x, east, north, wait, surface, children + 0)", "total of y"),
    mended("cluster area; select srs n=25; select srs n=10; calibrate linear(factor(pair % 3), factor(age), x)", "mean of y"),
    hard("select srs n=100; calibrate linear(factor(class))", "mean of z with taylor"),
    hard("select srs n=80; calibrate linear(factor(unit <= 90))", "total of z where unit <= 90"),
    // Eligibility, response models, trimming, and weighting between stages.
    sound("select srs n=500; adjust nonresponse by sex ineligible=class < 3 and prn(unit, draw) > 0.15 unknown=prn(unit, draw) <= 0.15 respondents=prn(unit, draw) > 0.4", "total of y where class >= 3"),
    sound("select srs n=4000; adjust nonresponse ineligible=class < 3 and prn(unit, draw) > 0.2 unknown=prn(unit, draw) <= 0.2 respondents=prn(unit, draw) > 0.5; calibrate linear(x)", "total of y where class >= 3"),
    sound("select srs n=400; adjust nonresponse using propensity(x, sex) respondents=prn(unit, draw) < 1/(1 + exp(2.5 - x/10))", "mean of y").quick(),
    sound("select srs n=4000; adjust nonresponse using propensity(x) respondents=prn(unit, draw) < 1/(1 + exp(2.5 - x/10))", "total of y"),
    sound("cluster area; select srs n=30; select srs n=10; adjust nonresponse using propensity(x) respondents=prn(unit, draw) < 1/(1 + exp(2.5 - x/10))", "mean of y with jackknife"),
    sound("select srs n=400; adjust nonresponse using propensity(x, classes=5) respondents=prn(unit, draw) < 1/(1 + exp(2.5 - x/10))", "mean of y"),
    sound("stratify region; target total of y by sex cv=0.06; target mean of z cv=0.01; select srs", "total of y by sex"),
    sound("stratify [x, east] by optimal(L=6); target mean of y, surface cv=0.02; select srs", "mean of y"),
    sound("stratify turnover by optimal(L=8); allocate min=5; target total of sales cv=0.02; select srs", "total of sales"),
    sound("cluster area; target mean of y cv=0.02; select srs cost=10; select srs", "mean of y"),
    sound("select pareto n=300 size=income; trim max=2*median", "mean of z").quick(),
    // In a third of the samples the mean weight is above this bound, and the plan is refused.
    hard("select pareto n=300 size=income; trim max=1.5*median", "total of z"),
    sound("select pareto n=300 size=income; trim max=2*mean min=mean/2 by sex", "mean of z with bootstrap(100)"),
    sound("select pareto n=150 size=income; trim max=80; calibrate raking(sex)", "total of z with jackknife"),
    sound("cluster area; select srs n=60; adjust nonresponse respondents=prn(area, draw) < 0.7; select srs n=5; adjust nonresponse by sex respondents=prn(unit, draw) < 0.8", "mean of y").quick(),
    sound("cluster area; select srs n=N; adjust nonresponse respondents=prn(area, draw) < 0.7; select srs n=3", "mean of z"),
    sound("cluster area; select srs n=60; calibrate linear(factor(region)); select srs n=4", "mean of y"),
    sound("cluster area; select srs n=100; select srs n=1", "mean of y"),
    // Crossed totals, households, and a sample without weights.
    sound("select srs n=400; calibrate raking(cross(sex, factor(age)), cross(sex, factor(region)))", "mean of y"),
    sound("select srs n=200; calibrate linear(cross(sex, x))", "total of y"),
    sound("derive home = floor((unit - 1) / 3); cluster home; select srs n=150; calibrate raking(sex, factor(age), x) same=home", "mean of y"),
    sound("select srs n=300; save and read weight=equal; calibrate raking(cross(sex, age)) totals=\"shares.csv\"; trim max=1.2*mean", "proportion of common"),
    mended("select srs n=3000; calibrate linear(factor(unit % 320))", "mean of z"),
    // Half-samples, and replicates that come with a sample.
    sound("cluster area; stratify pair; allocate each(2); select srs", "ratio of y to x with brr"),
    sound("stratify floor((unit - 1) / 150); allocate each(2); select srs; calibrate linear(x)", "mean of y with brr(rho=0.5)").quick(),
    sound("stratify floor((unit - 1) / 150); allocate each(2); select srs; replicate by brr(rho=0.5) and read type=fay rho=0.5", "mean of y"),
    sound("cluster area; select srs n=30; select srs n=4; replicate by bootstrap(60) and read type=bootstrap; trim max=2*mean", "mean of y"),
    // Functions, differences and auxiliary variables.
    sound("select srs n=200", "value of (total(y) - total(x)) / total(x)").quick(),
    sound("cluster area; select srs n=40; select srs n=8", "value of mean(y, where=sex == \"f\") - mean(y, where=sex == \"m\")"),
    sound("select srs n=500; calibrate linear(x)", "value of 2*total(y > 55 and x > 30) / (total(y > 55) + total(x > 30))"),
    sound("select srs n=120", "value of log(mean(y)) - sqrt(mean(z)) by sex with jackknife"),
    mended("select srs n=160", "value of mean(z, where=class == 1) - mean(z, where=class > 1)"),
    hard("select srs n=160", "value of mean(turnover, where=class == 1) - mean(turnover, where=class > 1)"),
    hard("select srs n=200", "value of mean(costs, where=sex == \"f\") / mean(costs, where=sex == \"m\")"),
    mended("select srs n=100", "value of total(costs) / total(turnover)"),
    hard("select srs n=100", "value of proportion(scarce) - proportion(rare)"),
    sound("select srs n=400", "mean of y by region versus=0").quick(),
    sound("cluster area; select srs n=40; select srs n=10; calibrate raking(sex, x)", "mean of y by age versus=1"),
    sound("select srs n=600", "proportion of common by age versus=0"),
    sound("cluster area; select srs n=50; select srs n=10", "median of y by sex versus=\"f\""),
    mended("select srs n=160", "mean of z by class versus=0"),
    hard("select srs n=300", "proportion of scarce by region versus=0"),
    mended("select srs n=200", "mean of turnover by sex versus=\"f\""),
    sound("select srs n=100", "total of y using ratio(x)").quick(),
    sound("cluster area; select srs n=40; select srs n=8", "mean of y by sex using ratio(x)"),
    sound("stratify region; select srs n=120", "mean of y using difference(x)"),
    sound("select srs n=400", "proportion of y > 55 using difference(1/(1 + exp((30 - x)/5)))"),
    mended("select srs n=100", "total of costs using ratio(turnover)"),
    mended("select srs n=100", "total of sales using difference(turnover)"),
    // Samples that grow.
    sound("stratify x by quantile(L=4); select srs n=40; extend n=30 planned=true; extend n=n planned=true", "mean of y").quick(),
    sound("select with_replacement n=40 size=x; extend n=60 planned=true", "total of y"),
    sound("select poisson n=60 size=x; extend n=90 planned=true", "total of y"),
    sound("cluster area; select srs n=20; extend n=20 planned=true; select srs n=3; extend n=2 planned=true", "mean of y"),
    sound("select grts(east, north) n=100", "mean of surface"),
    sound("stratify sex; select grts(east, north) n=70; extend n=50 planned=true", "mean of surface"),
    sound("select grts(east, north) n=60 size=x; extend n=45 planned=true", "total of y"),
    mended("select grts(east, north) n=64", "mean of east + north/2"),
    mended("select grts(east, north) n=20; extend n=13 planned=true", "mean of east + north/2"),
    // Two phases.
    sound("select srs n=600; subsample; stratify x by quantile(L=4); select srs n=120", "mean of y").quick(),
    sound("select srs n=3000; subsample; stratify x by quantile(L=4); select srs n=1500", "total of y"),
    sound("select srs n=400; subsample; select srs n=100; calibrate linear(x, factor(region))", "total of y").quick(),
    sound("cluster area; select srs n=30; subsample; stratify x by quantile(L=3); select srs n=200", "mean of y"),
    sound("cluster area; select srs n=12; subsample; stratify sex; select srs n=240", "mean of y"),
    sound("select pareto n=800 size=x; subsample; stratify y > 55; allocate equal; select srs n=150", "mean of z by sex"),
    sound("select srs n=1500; subsample; stratify x > 35; allocate equal; select srs n=200", "proportion of y > 65"),
    sound("select srs n=800; subsample; select poisson n=200 size=x", "total of y"),
    sound("select srs n=900; subsample; order by x; select systematic n=150", "median of y"),
    sound("select srs n=600; subsample; keep where sex == \"f\"; select srs n=N", "total of y where sex == \"f\""),
    sound(
        "select srs n=1200; adjust nonresponse by sex respondents=prn(unit, draw) < if(sex == \"f\", 0.8, 0.5); calibrate linear(x); \
         subsample; stratify y by quantile(L=3); select srs n=500; \
         adjust nonresponse by age respondents=prn(unit + 6000, draw) < 0.5 + 0.1age; calibrate raking(sex, factor(region))",
        "mean of y",
    ),
    sound("cluster area; select srs n=40; save and read; subsample; stratify x by quantile(L=3); select srs n=200", "mean of y"),
    mended("select srs n=1000; subsample; stratify sex; select srs n=100", "total of turnover"),
    // Samples that are saved and read again.
    sound("select poisson n=150 size=x; save and read", "total of y"),
    sound("cluster area; select srs n=30; select srs n=5; save and read weight=design_weight", "mean of y"),
    mended("select pareto n=300 size=turnover; save and read weight=design_weight fpc=design_prob", "total of sales"),
];
