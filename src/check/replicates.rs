//! The options of `sample` that give replicate weights.

use std::sync::Arc;

use indexmap::IndexMap;

use super::Checker;
use super::arguments::{Bound, SWITCH};
use super::constants::{BELOW_ONE, POSITIVE};
use crate::catalogue::spelled;
use crate::diagnostic::{Code, Span, count, join, list};
use crate::formula::{Formula, Variable};
use crate::frame::{ReadOptions, Reading, Source};
use crate::ir::{GivenReplicates, Input, Scale};
use crate::syntax::ast::{Expr, ExprKind};
use crate::syntax::quote_text;

spelled! { Kind by name:
    Brr => "brr",
    Fay => "fay",
    Sdr => "sdr",
    Jk1 => "jk1",
    Jk2 => "jk2",
    Bootstrap => "bootstrap",
}

/// The names that match a pattern, in any case.
pub(super) fn matching<'a>(pattern: &str, names: impl Iterator<Item = &'a String>) -> Vec<String> {
    let any_case = glob::MatchOptions { case_sensitive: false, ..Default::default() };
    let Ok(pattern) = glob::Pattern::new(pattern) else { return Vec::new() };
    names.filter(|name| pattern.matches_with(name, any_case)).cloned().collect()
}

/// What stands before and after the last number in a name.
fn around_number(name: &str) -> Option<(&str, &str)> {
    let end: usize = name.rfind(|c: char| c.is_ascii_digit())? + 1;
    Some((name[..end].trim_end_matches(|c: char| c.is_ascii_digit()), &name[end..]))
}

impl Checker<'_> {
    pub(super) fn given_replicates(&mut self, weight: &Variable, options: &Bound<'_>) -> Option<GivenReplicates> {
        let Some(names) = options.get("replicates") else {
            for value in ["type", "rho", "scale", "scales", "factors"].iter().filter_map(|option| options.get(option)) {
                let help = "name their columns, as in `replicates=\"PATTERN\"`";
                let message = "this option describes replicate weights, but `replicates=` is not given";
                self.error(Code::Misfit, message, help, value.span);
            }
            return None;
        };
        let columns: Vec<Variable> = self.replicate_columns(names, weight);
        let kind: Option<Kind> = options.get("type").and_then(|kind| self.replicate_kind(kind));
        let scale: Scale = self.replicate_scale(kind, columns.len() as f64, options).unwrap_or(Scale::Common(1.0));
        let are_factors = self.choice(options.get("factors"), SWITCH) == Some(true);
        let is_jackknife = !matches!(kind, Some(Kind::Brr | Kind::Fay | Kind::Sdr | Kind::Bootstrap));
        Some(GivenReplicates { columns, scale, are_factors, is_jackknife })
    }

    /// `jkn` has an error of its own, because the nearest known name would give it a wrong factor.
    fn replicate_kind(&self, kind: &Expr) -> Option<Kind> {
        if !kind.to_string().trim_matches('"').eq_ignore_ascii_case("jkn") {
            return self.choice(kind, Kind::BY_SPELLING);
        }
        let help = "replace `type=` with `scales=\"PATH\"`, a file with a column `scale` that holds (n − 1)/n \
                    for each replicate's stratum";
        self.fail(
            Code::UnknownWord,
            "a stratified jackknife (JKn) needs a scale factor for each replicate",
            help,
            kind.span,
        )
    }

    /// Whether `replicates=` is a pattern that no column of the sample's own `file` matches, apart from the weight.
    pub(super) fn lacks_replicates(&self, file: &Source, options: &Bound<'_>) -> bool {
        let Some(names) = options.get("replicates").filter(|names| !matches!(names.kind, ExprKind::List(_))) else {
            return false;
        };
        let pattern: Option<String> = self.quietly(|| self.text(names));
        let weight: Option<usize> = options.get("weight").and_then(|weight| match &weight.kind {
            ExprKind::Name(name) => file.position(name),
            _ => None,
        });
        let others = file.names().iter().enumerate().filter(|(position, _)| Some(*position) != weight);
        pattern.is_some_and(|pattern| matching(&pattern, others.map(|(_, name)| name)).is_empty())
    }

    /// The replicate weights that a list or a pattern names. A pattern matches in any case, but never the weight.
    fn replicate_columns(&self, names: &Expr, weight: &Variable) -> Vec<Variable> {
        let mut columns: Vec<Expr> = names.items().to_vec();
        if !matches!(names.kind, ExprKind::List(_)) {
            let Some(pattern) = self.text(names).filter(|_| self.knows_all_columns()) else { return Vec::new() };
            let found: Vec<String> = self.matching_columns(&pattern, weight, names.span);
            self.warn_of_several_series(&found, names.span);
            columns = found.into_iter().map(|name| Expr::name(name, names.span)).collect();
        }
        if columns.len() < 2 {
            let message = format!("{names} names {}, and replicates need at least two", count(columns.len(), "column"));
            let help = format!(
                "a * stands for any characters, and [0-9] for a digit; replicates in another file need a `join` directly \
                 below `sample`; the columns are {}",
                list(self.column_names())
            );
            self.error(Code::UnknownColumn, message, help, names.span);
        }
        columns.iter().map(|column| self.variable(column, Reading::Number)).collect()
    }

    /// The columns of the sample's own file that match, or if it has none, those that were joined to it or derived.
    fn matching_columns(&self, pattern: &str, weight: &Variable, span: Span) -> Vec<String> {
        let is_weight = |name: &String| matches!(&weight.formula, Formula::Column(used) if used.name == *name);
        let sources: Vec<Arc<Source>> = self.visible_sources().collect();
        let Some((sample_file, joined)) = sources.split_last() else { return Vec::new() };
        let mut found: Vec<String> = matching(pattern, sample_file.names().iter().filter(|name| !is_weight(name)));
        let mut files: &[Arc<Source>] = std::slice::from_ref(sample_file);
        if found.is_empty() {
            files = joined;
            let keys = self.columns.keys.iter().chain(&self.columns.hidden);
            let is_key = |name: &String| keys.clone().any(|(_, key)| key == name);
            let names = joined.iter().flat_map(|file| file.names()).chain(self.columns.derived.keys());
            found = matching(pattern, names.filter(|name| !is_weight(name) && !is_key(name)));
        }
        for file in files {
            let repeated: Vec<String> = file.names_given_twice().map(str::to_owned).collect();
            if let Some(fault) = matching(pattern, repeated.iter()).first().and_then(|name| file.ambiguity(name)) {
                self.report(fault.advising("rename or remove one of them").at(span));
            }
        }
        let mut seen: foldhash::HashSet<&String> = foldhash::HashSet::default();
        if let Some(name) = found.iter().find(|name| !seen.insert(name)) {
            let message = format!("the replicate `{name}` is in more than one of the joined files");
            self.error(Code::Repeated, message, "give each replicate a different name", span);
        }
        found
    }

    /// A file may have replicates for households and for persons, such as REPWT1 and REPWTP1, and one pattern may match both.
    fn warn_of_several_series(&self, names: &[String], span: Span) {
        let mut series: IndexMap<(String, String), Vec<&String>> = IndexMap::new();
        for name in names {
            if let Some((before, after)) = around_number(name) {
                series.entry((before.to_lowercase(), after.to_lowercase())).or_default().push(name);
            }
        }
        // Names that all end in the same number, such as a year, are no series by that number.
        if series.len() < 2 || series.values().all(|members| members.len() == 1) {
            return;
        }
        let range = |members: &Vec<&String>| match &members[..] {
            [first, .., last] => format!("`{first}` to `{last}`"),
            _ => format!("`{}`", join(members)),
        };
        let message = format!(
            "this pattern matches {} numbered series of columns, and all are used as replicates of one weight: {}",
            series.len(),
            list(series.values().map(range))
        );
        let first: &[&String] = &series[0];
        let (before, after) = around_number(first[0]).unwrap_or_default();
        let [before, after] = [before, after].map(glob::Pattern::escape);
        let narrower = [format!("{before}[0-9]*{after}"), format!("{before}*[0-9]{after}")];
        let help = match narrower.iter().find(|pattern| matching(pattern, names.iter()).len() == first.len()) {
            Some(pattern) => format!(
                "name only the series that belongs to the weight, as `replicates={}` does for the first",
                quote_text(pattern)
            ),
            None => "list the replicates that belong to the weight in square brackets".to_owned(),
        };
        self.error(Code::DoubtfulVariance, message, help, span);
    }

    fn replicate_scale(&mut self, kind: Option<Kind>, count: f64, options: &Bound<'_>) -> Option<Scale> {
        let rho = options.get("rho").map(|rho| self.number(rho, BELOW_ONE));
        let common = options.get("scale").map(|scale| self.number(scale, POSITIVE));
        let fault = |message: &str, help: &str| {
            self.first_error(Code::Argument, message, help, options.span);
            None
        };
        Some(Scale::Common(match (kind, rho, common, options.get("scales")) {
            (_, _, Some(_), Some(_)) | (_, Some(_), Some(_), _) | (_, Some(_), _, Some(_)) => {
                return fault("the replicates' scale is given twice", "keep one of `rho=`, `scale=` and `scales=`");
            }
            (.., Some(path)) => {
                let file: Input = self.file(path, &ReadOptions::default());
                return Some(Scale::Listed(self.add_input(file)));
            }
            (_, _, Some(scale), _) => scale?,
            (Some(Kind::Fay | Kind::Brr), Some(rho), ..) => 1.0 / (count * (1.0 - rho?).powi(2)),
            (Some(Kind::Fay), None, ..) => {
                return fault(
                    "`fay` needs Fay's coefficient, `rho=`",
                    "add it from the file's documentation, as in `rho=0.5`",
                );
            }
            (Some(_), Some(_), ..) => {
                return fault("`rho=` applies only to Fay's method", "remove it, or write `type=fay`");
            }
            (Some(Kind::Brr | Kind::Bootstrap), ..) => 1.0 / count,
            (Some(Kind::Sdr), ..) => 4.0 / count,
            (Some(Kind::Jk1), ..) => (count - 1.0) / count,
            (Some(Kind::Jk2), ..) => 1.0,
            (None, ..) => {
                let help = "add the method from the file's documentation, as in `type=sdr`, or give the \
                            variance multiplier with `scale=`";
                return fault("the plan does not say how the replicates were made", help);
            }
        }))
    }
}
