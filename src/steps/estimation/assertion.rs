//! `assert`.

use indexmap::IndexSet;

use crate::diagnostic::{Code, Diagnostic, Result, figure, join};
use crate::formula::{Locals, Scope, Variable};
use crate::frame::Table;
use crate::graph::{Context, Id, named_inputs};
use crate::outcome::Estimate;
use crate::steps::design::drawn::Drawn;

named_inputs! {
    Seen from SeenNodes {
        table: Id<Table>,
        drawn: Option<Id<Drawn>>,
        estimates: Option<Id<Vec<Estimate>>>,
    }
}

/// The condition must hold for every row of the latest estimate statement that has sampled units.
pub fn assert(condition: &Variable, Seen { table, drawn, estimates }: Seen, _: &Context) -> Result<()> {
    let rows: Vec<&Estimate> = estimates.iter().flat_map(|rows| rows.iter()).filter(|row| row.n > 0).collect();
    let each = |figure: fn(&Estimate) -> Option<f64>| {
        rows.iter().map(|row| figure(row).unwrap_or(f64::NAN)).collect::<Vec<f64>>()
    };
    let locals: [(&str, &[f64]); 5] = [
        ("N", &[table.population() as f64]),
        ("n", &[drawn.map_or(f64::NAN, |drawn| drawn.sample.rows.len() as f64)]),
        ("estimate", &each(|row| Some(row.estimate))),
        ("se", &each(|row| row.se)),
        ("cv", &each(|row| row.cv)),
    ];
    let Some(failed) = Locals(&locals).evaluate(condition)?.numbers().iter().position(|&flag| flag != 1.0) else {
        return Ok(());
    };
    let named: IndexSet<&str> = condition.formula.columns().into_iter().map(|used| used.name.as_str()).collect();
    let found = locals.iter().filter(|local| named.contains(local.0)).map(|(name, values)| {
        match values.get(failed).or(values.first()) {
            Some(value) if !value.is_nan() => format!("{name} = {}", figure(*value)),
            _ => format!("{name} has no value"),
        }
    });
    let row = rows.get(failed).filter(|_| named.iter().any(|name| name.len() > 1));
    let about = row.map(|row| format!(" for the {}", row.title())).unwrap_or_default();
    let message = format!("`{}` does not hold{about}: {}", condition.name, join(found));
    let help = "change the design, or the assertion";
    Err(Diagnostic::new(Code::Assertion, message.trim_end_matches([':', ' ']), help).at(condition.span))
}
