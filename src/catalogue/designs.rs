//! Selection methods.

use super::{Entry, Properties, entry};

const LISTED: Properties = Properties { follows_order: true, ..Properties::PLAIN };

#[rustfmt::skip]
pub const SELECTIONS: &[Entry] = &[
    entry("srs", "", "Simple random sampling without replacement.")
        .with(Properties { variances: &["taylor", "syg"], ..Properties::PLAIN }),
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
];
