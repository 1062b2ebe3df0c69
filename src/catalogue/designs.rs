//! Selection methods.

use super::VarianceName::{
    self, Brewer, DevilleTille, LocalMean, Neighbourhood, SuccessiveDifference, Syg, Taylor, VarApp,
};
use super::{Properties, entry};

const LISTED: Properties = Properties { follows_order: true, ..Properties::PLAIN };
const SIZED: Properties =
    Properties { takes_size: true, variances: &[Brewer, DevilleTille, Taylor], ..Properties::PLAIN };
const SPACED: Properties =
    Properties { follows_order: true, variances: &[SuccessiveDifference, Brewer, Taylor], ..SIZED };
const SPREAD: Properties = Properties { variances: &[LocalMean, Neighbourhood, Brewer, Taylor], ..SIZED };
const HAJEK: &[VarianceName] = &[DevilleTille, Brewer, Taylor];
const INDEPENDENT: Properties = Properties {
    takes_prn: true,
    fixed_size: false,
    grows: true,
    unbiased_variance: true,
    variances: &[Taylor],
    ..Properties::PLAIN
};

words! { SelectionName of Selection:
    Srs => entry("srs", "", "Simple random sampling without replacement.").told("simple random sampling without replacement")
        .with(Properties { variances: &[Taylor, Syg], takes_prn: true, grows: true, unbiased_variance: true, ..Properties::PLAIN }),
    Moving => entry("moving(M=3N/n)", "M? H?",
        "Moving stratification: the gain of stratifying along the list, without boundaries. M is the length of the moving \
         stratum. `moving(H=8)` picks the M that acts like 8 strata.")
        .from("Tillé 1996").told("moving stratification with M = {M}|moving stratification with the effect of {H} strata")
        .with(Properties { variances: &[VarApp, Syg, Taylor], ..LISTED }),
    Sequential => entry("sequential(b=N - i)", "b",
        "The general list-sequential algorithm. b is the horizon after i units, as a formula in i, N and n or as a list.")
        .from("Tillé 1996").told("a list-sequential algorithm")
        .with(Properties { variances: &[Syg, Taylor], ..LISTED }),
    Cube => entry("cube(COLS, landing=pooled)", "variables* landing?",
        "A balanced sample: its estimates of the totals of COLS are as near to the true ones as whole units allow. Under \
         strata, `landing=pooled` balances the whole sample and `landing=separate` draws the strata independently.")
        .from("Deville and Tillé 2004; Chauvet 2009").told("the cube method, balanced on {variables}")
        .with(Properties { takes_size: true, variances: &[DevilleTille, Taylor], ..Properties::PLAIN }),
    Systematic => entry("systematic", "", "Equally spaced along the list, with a fractional interval and a random start.")
        .from("Madow 1949").told("systematic sampling").with(SPACED),
    Chromy => entry("chromy", "", "One unit from each stretch of the list, in one pass from a random start.").from("Chromy 1979").with(SPACED),
    Bernoulli => entry("bernoulli", "", "Takes each unit on its own with the same probability, so the size is random.").with(INDEPENDENT),
    Poisson => entry("poisson", "", "Takes each unit on its own, in proportion to `size`, so the size is random.")
        .with(Properties { takes_size: true, ..INDEPENDENT }),
    Pareto => entry("pareto", "", "A fixed size from one random number for each unit. The probabilities are close to those asked for.")
        .from("Rosén 1997").with(Properties { takes_prn: true, variances: HAJEK, ..SIZED }),
    Sampford => entry("sampford", "", "Exact probabilities in proportion to `size`, with high entropy.").from("Sampford 1967").with(SIZED),
    Maxent => entry("maxent", "", "The design of greatest entropy with exact probabilities: conditional Poisson sampling.")
        .from("Hájek 1964").told("maximum-entropy sampling").with(Properties { variances: HAJEK, ..SIZED }),
    Brewer => entry("brewer", "", "Exact probabilities in proportion to `size`, one unit at a time.").from("Brewer 1975").with(SIZED),
    WithReplacement => entry("with_replacement", "", "Independent draws. A unit is in the sample once for each time that it is drawn.")
        .from("Hansen and Hurwitz 1943").told("independent draws with replacement")
        .with(Properties { variances: &[Taylor], replaces: true, grows: true, unbiased_variance: true, ..SIZED }),
    LocalPivotal => entry("local_pivotal(COLS)", "variables* lonlat?",
        "Spreads the sample over the coordinates COLS, which should share one scale. `lonlat=true` says that they are \
         longitude and latitude.")
        .from("Grafström, Lundström and Schelin 2012").told("the local pivotal method, spread over {variables}")
        .with(SPREAD),
    Grts => entry("grts(EAST, NORTH)", "variables* lonlat?",
        "Spreads the sample over a map, in an order of which every start is spread too, so it has reserves and can be \
         extended. `lonlat=true` says that the coordinates are longitude and latitude.")
        .from("Stevens and Olsen 2004").told("generalised random-tessellation stratified sampling, spread over {variables}")
        .with(Properties { grows: true, variances: &[Neighbourhood, LocalMean, Brewer, Taylor], ..SIZED }),
}
