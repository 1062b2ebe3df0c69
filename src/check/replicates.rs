//! The options of `sample` that give replicate weights.

use super::Checker;
use super::arguments::Bound;
use super::functions::items;
use crate::diagnostic::{Code, count, list};
use crate::formula::{Formula, Variable};
use crate::frame::{ReadOptions, Reading};
use crate::ir::{GivenReplicates, Input, InputId, Scale};
use crate::syntax::ast::{Expr, ExprKind};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Brr,
    Fay,
    Sdr,
    Jk1,
    Jk2,
    Bootstrap,
}

const KINDS: &[(&str, Kind)] = &[
    ("brr", Kind::Brr),
    ("fay", Kind::Fay),
    ("sdr", Kind::Sdr),
    ("jk1", Kind::Jk1),
    ("jk2", Kind::Jk2),
    ("bootstrap", Kind::Bootstrap),
];

impl Checker<'_> {
    pub(super) fn given_replicates(
        &mut self,
        input: InputId,
        weight: &Variable,
        options: &Bound<'_>,
    ) -> Option<GivenReplicates> {
        let Some(names) = options.get("replicates") else {
            for value in ["type", "rho", "scale", "scales", "factors"].iter().filter_map(|option| options.get(option)) {
                let help = "name their columns, as in `replicates=\"PATTERN\"`";
                self.error(
                    Code::Misfit,
                    "this option describes replicate weights, and there are none",
                    help,
                    value.span,
                );
            }
            return None;
        };
        let columns: Vec<Variable> = self.replicate_columns(input, names, weight);
        let kind: Option<Kind> = options.get("type").and_then(|kind| self.replicate_kind(kind));
        let scale: Scale = self.replicate_scale(kind, columns.len() as f64, options).unwrap_or(Scale::Common(1.0));
        let are_factors =
            options.get("factors").and_then(|flag| self.choice(flag, &[("true", true), ("false", false)]));
        let is_jackknife = !matches!(kind, Some(Kind::Brr | Kind::Fay | Kind::Sdr | Kind::Bootstrap));
        Some(GivenReplicates { columns, scale, are_factors: are_factors == Some(true), is_jackknife })
    }

    /// The name nearest to `jkn` would give it a wrong factor.
    fn replicate_kind(&self, kind: &Expr) -> Option<Kind> {
        if !kind.to_string().trim_matches('"').eq_ignore_ascii_case("jkn") {
            return self.choice(kind, KINDS);
        }
        let help = "give a file with a column scale, (n − 1)/n of each replicate's stratum, as `scales=\"PATH\"`";
        self.error(Code::UnknownWord, "a stratified jackknife has a factor for each replicate", help, kind.span);
        None
    }

    /// From a list of columns, or a pattern in any case that leaves out the weight itself.
    fn replicate_columns(&self, input: InputId, names: &Expr, weight: &Variable) -> Vec<Variable> {
        let mut columns: Vec<Expr> = items(names).to_vec();
        if !matches!(names.kind, ExprKind::List(_)) {
            let Some((text, source)) = self.text(names).zip(self.source(input)) else { return Vec::new() };
            let any_case = glob::MatchOptions { case_sensitive: false, ..Default::default() };
            let pattern = glob::Pattern::new(&text).ok();
            let is_weight = |name: &str| matches!(&weight.formula, Formula::Column(used) if used.name == name);
            let fits = |name: &&String| {
                pattern.as_ref().is_some_and(|own| own.matches_with(name, any_case)) && !is_weight(name)
            };
            let column = |name: &String| Expr { kind: ExprKind::Name(name.clone()), span: names.span };
            columns = source.names().iter().filter(fits).map(column).collect();
        }
        if columns.len() < 2 {
            let message = format!("{names} names {}, and replicates need at least two", count(columns.len(), "column"));
            let help = format!("a * stands for any characters; the columns are {}", list(self.column_names()));
            self.error(Code::UnknownColumn, message, help, names.span);
        }
        columns.iter().map(|column| self.variable(column, Reading::Number)).collect()
    }

    fn replicate_scale(&mut self, kind: Option<Kind>, count: f64, options: &Bound<'_>) -> Option<Scale> {
        let rho = options.get("rho").map(|rho| self.fay_factor(rho));
        let common =
            options.get("scale").map(|scale| self.number_where(scale, "a positive number", |scale| scale > 0.0));
        let fault = |message: &str, help: &str| {
            if !self.has_error_in(options.span) {
                self.error(Code::Argument, message, help, options.span);
            }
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
                return fault("`fay` needs its factor", "add it from the file's documentation, as in `rho=0.5`");
            }
            (Some(_), Some(_), ..) => {
                return fault("`rho=` is the factor of Fay's method", "remove it, or write `type=fay`");
            }
            (Some(Kind::Brr | Kind::Bootstrap), ..) => 1.0 / count,
            (Some(Kind::Sdr), ..) => 4.0 / count,
            (Some(Kind::Jk1), ..) => (count - 1.0) / count,
            (Some(Kind::Jk2), ..) => 1.0,
            (None, ..) => {
                let help = "add their kind from the file's documentation, as in `type=sdr`, or their `scale=`";
                return fault("nothing says how the replicates were made", help);
            }
        }))
    }

    pub(super) fn fay_factor(&self, rho: &Expr) -> Option<f64> {
        self.number_where(rho, "a number from 0 up to 1", |rho| (0.0..1.0).contains(&rho))
    }
}
