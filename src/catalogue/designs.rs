//! Selection methods.

use super::{Entry, Properties, entry};

const LISTED: Properties = Properties { follows_order: true, ..Properties::PLAIN };
const SIZED: Properties =
    Properties { takes_size: true, variances: &["brewer", "deville_tille", "taylor"], ..Properties::PLAIN };
const SPACED: Properties =
    Properties { follows_order: true, variances: &["successive_difference", "brewer", "taylor"], ..SIZED };
const HAJEK: &[&str] = &["deville_tille", "brewer", "taylor"];
const INDEPENDENT: Properties = Properties {
    takes_prn: true,
    fixed_size: false,
    unbiased_variance: true,
    variances: &["taylor"],
    ..Properties::PLAIN
};

#[rustfmt::skip]
pub const SELECTIONS: &[Entry] = &[
    entry("srs", "", "Simple random sampling without replacement.")
        .with(Properties { variances: &["taylor", "syg"], takes_prn: true, unbiased_variance: true, ..Properties::PLAIN }),
    entry("moving(M=3N/n)", "M? H?",
        "Moving stratification: the gain of stratifying along the list, without boundaries. M is the length of the moving \
         stratum. `moving(H=8)` picks the M that acts like 8 strata.")
        .from("Tillé 1996")
        .with(Properties { variances: &["var_app", "syg", "taylor"], ..LISTED }),
    entry("sequential(b=N - i)", "b",
        "The general list-sequential algorithm. b is the horizon after i units, as a formula in i, N and n or as a list.")
        .from("Tillé 1996")
        .with(Properties { variances: &["syg", "taylor"], ..LISTED }),
    entry("cube(COLS, landing=pooled)", "variables* landing?",
        "A balanced sample: its estimates of the totals of COLS are as near to the true ones as whole units allow. Under \
         strata, `landing=pooled` balances the whole sample and `landing=separate` draws the strata independently.")
        .from("Deville and Tillé 2004; Chauvet 2009")
        .with(Properties { takes_size: true, variances: &["deville_tille", "taylor"], ..Properties::PLAIN }),
    entry("systematic", "", "Equally spaced along the list, with a fractional interval and a random start.").from("Madow 1949").with(SPACED),
    entry("chromy", "", "One unit from each stretch of the list, in one pass from a random start.").from("Chromy 1979").with(SPACED),
    entry("bernoulli", "", "Takes each unit on its own with the same probability, so the size is random.").with(INDEPENDENT),
    entry("poisson", "", "Takes each unit on its own, in proportion to `size`, so the size is random.")
        .with(Properties { takes_size: true, ..INDEPENDENT }),
    entry("pareto", "", "A fixed size from one random number for each unit. The probabilities are close to those asked for.")
        .from("Rosén 1997").with(Properties { takes_prn: true, variances: HAJEK, ..SIZED }),
    entry("sampford", "", "Exact probabilities in proportion to `size`, with high entropy.").from("Sampford 1967").with(SIZED),
    entry("maxent", "", "The design of greatest entropy with exact probabilities: conditional Poisson sampling.")
        .from("Hájek 1964").with(Properties { variances: HAJEK, ..SIZED }),
    entry("brewer", "", "Exact probabilities in proportion to `size`, one unit at a time.").from("Brewer 1975").with(SIZED),
    entry("with_replacement", "", "Independent draws. A unit is in the sample once for each time that it is drawn.")
        .from("Hansen and Hurwitz 1943").with(Properties { variances: &["taylor"], unbiased_variance: true, ..SIZED }),
    entry("local_pivotal(COLS)", "variables*", "Spreads the sample over the coordinates COLS, which should share one scale.")
        .from("Grafström, Lundström and Schelin 2012").with(Properties { variances: &["local_mean", "brewer", "taylor"], ..SIZED }),
];
