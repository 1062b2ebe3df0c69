//! The remedy for rows whose skewness leaves their intervals in doubt.

use super::analyse::QueryInputs;
use super::giants;
use super::proxy::Proxy;
use super::row::Row;
use crate::ir::Query;
use crate::sampling::estimation::IntervalWarning;
use crate::steps::weighting::survey::Survey;

/// Calibration is advised if the second estimate has at most this share of the standard error.
const WORTHWHILE: f64 = 0.8;

/// Calibration on the proxy, if it would make all these rows more precise.
fn calibration(rows: &[&Row], query: &Query, proxy: &Proxy) -> Option<String> {
    let name: String = proxy.variable.as_ref()?.formula.to_string();
    let gains = |row: &&Row| {
        row.found.as_ref().and_then(|found| found.precision?.error_with_proxy).is_some_and(|ratio| ratio <= WORTHWHILE)
    };
    (!query.proxies.calibrated.contains(&name) && rows.iter().all(gains))
        .then(|| format!("add `calibrate linear({name})` before this estimate"))
}

pub fn help(warning: IntervalWarning, rows: &[&Row], query: &Query, inputs: &QueryInputs) -> String {
    let survey: &Survey = &inputs.survey;
    let is_from_file: bool = survey.is_from_file();
    if rows.iter().any(|row| !row.causes.suspect_codes.is_empty()) {
        return "first deal with the values that look like missing-value codes, since they may be the cause".to_owned();
    } else if warning == IntervalWarning::SkewedForForm {
        return "leave out `interval=`, as the default interval is widened for skewness".to_owned();
    }
    if let Some(proxy) = inputs.proxy() {
        let first = giants::first_stage(survey.drawn.stages()).filter(|_| survey.is_from_table());
        let take_all: Option<String> = first.and_then(|first| giants::take_all(proxy, first));
        match (calibration(rows, query, proxy), take_all) {
            (Some(now), Some(next_time)) => {
                return format!("{now}; or, if the sample can still be changed, {next_time}");
            }
            (None, Some(next_time)) => return format!("if the sample can still be changed, {next_time}"),
            (Some(now), None) => return now,
            (None, None) => {}
        }
    }
    let has_frame: bool =
        survey.frame.as_ref().is_some_and(|frame| !frame.is_partial || survey.phase_as_frame().is_some());
    let words: &str = match rows.iter().flat_map(|row| &row.found).all(|found| found.counts_cases) {
        true if is_from_file => "merge small domains or categories, or treat the interval's width as a minimum",
        true => "merge small domains or categories, or raise n",
        false if !has_frame => {
            "check the largest values and their weights; if they are right, treat the interval's width as a minimum, or \
             estimate a median"
        }
        false if query.proxies.is_named => "the proxy does not account for these values; name another, or raise n",
        false => {
            "name a column of the frame that grows with the variable, as in `proxy=COL`, so that the interval allows for \
             the largest units; if there is none, raise n"
        }
    };
    words.to_owned()
}
