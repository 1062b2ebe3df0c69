//! Tables, models and the statistics that rank the sample.

use std::io::Result;

use crate::MILLION;
use crate::frames::{Kind, QUESTIONS, RISKS, frame, series};
use crate::timing::{Contender, plain, python, r, race, weigh};

fn on_clusters(file: &str, plan: &str) -> Contender {
    plain(format!("sample \"{file}\" weight=weight strata=stratum cluster=psu; {plan}"))
}

/// The other programs only compute the percentages, their standard errors and a test for each breakdown.
pub fn book() -> Result<()> {
    let file: &str = &frame(Kind::Questions, MILLION / 10)?;
    let table: String = format!("table \"Question\" proportion of q columns=[{}] test=true", series("b", 6));
    let plan: String = format!("for q in [{}] {{ {table} }}; save tables \"book.xlsx\"", series("q", QUESTIONS));
    let contenders =
        [("samplan", on_clusters(file, &plan)), ("svy", python("book", file)), ("survey", r("book", file))];
    race("40 questions by six breakdowns of 100,000 rows", 3, &contenders)?;
    weigh(&contenders[..1])
}

pub fn logistic() -> Result<()> {
    let file: &str = &frame(Kind::Risks, MILLION)?;
    let ours: Contender = on_clusters(file, &format!("fit logistic of ill on {}", series("x", RISKS)));
    let contenders = [("samplan", ours), ("svy", python("logistic", file)), ("survey", r("logistic", file))];
    race("a logistic regression with 20 terms on 1M rows", 3, &contenders)?;
    weigh(&contenders[..1])
}

pub fn ranks() -> Result<()> {
    for statistic in ["gini of y + weight/1000", "auc of y + weight/1000 to region > 25"] {
        let on =
            |rows: usize| frame(Kind::Sample, rows).map(|file| on_clusters(&file, &format!("estimate {statistic}")));
        race(statistic, 5, &[("100,000 rows", on(MILLION / 10)?), ("1M rows", on(MILLION)?)])?;
    }
    Ok(())
}
