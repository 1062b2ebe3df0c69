//! Models and tests as tables.

use super::estimates::remark;
use super::grid::Grid;
use super::numbers::{ABSENT, decimals, fixed, general, optional, p_value, whole};
use super::phrases::{capitalised, listed};
use crate::catalogue::{ModelName, VarianceName, Word};
use crate::diagnostic::{count, figure};
use crate::frame::write::printed::{Entry, Line, LineKind, Printed, PrintedColumn, Shown};
use crate::outcome::{Caution, Coefficient, Model, Test};

/// The mark of a row that has a caution.
const CAUTION: &str = "a";

/// What the exponential of a coefficient is called, if the model has a use for it.
fn ratio_name(model: &Model) -> Option<&'static str> {
    match ModelName::find(&model.family)? {
        ModelName::Linear => None,
        ModelName::Logistic => Some("odds ratio"),
        ModelName::Poisson => Some("rate ratio"),
    }
}

/// The estimate and its limits, as ratios if the model has any.
pub fn effect(model: &Model, coefficient: &Coefficient) -> [Option<f64>; 3] {
    let figures = [Some(coefficient.estimate), coefficient.ci.map(|ci| ci[0]), coefficient.ci.map(|ci| ci[1])];
    figures.map(|value| {
        value.map(|value| if ratio_name(model).is_some() { value.exp() } else { value }).filter(|it| it.is_finite())
    })
}

/// The effect of a term that has none.
pub fn no_effect(model: &Model) -> f64 {
    f64::from(ratio_name(model).is_some())
}

/// Each row has its own decimals, since terms have their own units.
fn places([value, low, high]: [Option<f64>; 3]) -> usize {
    let error: Option<f64> = low.zip(high).map(|(low, high)| (high - low) / 4.0);
    decimals(error.into_iter(), value.into_iter()).saturating_sub(1).max(2)
}

fn legend(cautions: impl Iterator<Item = Option<Caution>>) -> Option<String> {
    let remarks: indexmap::IndexSet<&str> = cautions.flatten().map(remark).collect();
    (!remarks.is_empty()).then(|| format!("{CAUTION}: {}", Vec::from_iter(remarks).join(", or ")))
}

fn method(model: &Model) -> String {
    let mut text = format!("Weighted fit to {} sampled units.", whole(model.n));
    let name: Option<&str> = VarianceName::find(&model.variance_method).map(|name| name.entry().phrase);
    if let Some((name, degrees)) = name.zip(model.df) {
        let bound: &str = if model.plausible_values.is_some() { "at most " } else { "" };
        text += &format!(" Standard errors by {name}, with {bound}{} of freedom.", count(degrees, "degree"));
    }
    text.extend(
        model
            .plausible_values
            .map(|count| format!(" The results of {count} plausible values are combined by Rubin's rules.")),
    );
    text.extend(
        (model.dropped > 0)
            .then(|| format!(" It leaves out {} with missing values.", count(model.dropped, "sampled unit"))),
    );
    text
}

/// Adds the column of marks, if any row has a caution.
fn marked(mut grid: Grid, cautions: &[Option<Caution>]) -> Grid {
    if let Some(legend) = legend(cautions.iter().copied()) {
        grid.header.push(String::new());
        grid.rows
            .iter_mut()
            .zip(cautions)
            .for_each(|(row, caution)| row.push(caution.map_or("", |_| CAUTION).to_owned()));
        grid.note += &format!("\n{legend}");
    }
    grid.pruned()
}

pub fn coefficients(model: &Model) -> Grid {
    let low = format!("{}% from", figure(100.0 * model.level));
    let header = ["term", "estimate", "se"].into_iter().chain(ratio_name(model)).chain([low.as_str(), "to", "p"]);
    let mut grid = Grid::new(model.title(), 1, header.chain(model.plausible_values.map(|_| "df")));
    for coefficient in &model.coefficients {
        let Coefficient { estimate, se, p_value: p, .. } = *coefficient;
        let own: usize = decimals(se.into_iter(), [estimate].into_iter());
        let mut cells = vec![coefficient.name(), fixed(estimate, own), optional(se, |se| fixed(se, own))];
        let effect: [Option<f64>; 3] = effect(model, coefficient);
        match ratio_name(model) {
            // The exponential of the intercept is no ratio.
            Some(_) if grid.rows.is_empty() => cells.extend([ABSENT; 3].map(str::to_owned)),
            Some(_) => cells.extend(effect.map(|value| optional(value, |value| fixed(value, places(effect))))),
            None => cells.extend(effect[1..].iter().map(|&value| optional(value, |value| fixed(value, own)))),
        }
        cells.push(optional(p, p_value));
        cells.extend(model.plausible_values.map(|_| coefficient.df.map_or(ABSENT.to_owned(), whole)));
        grid.rows.push(cells);
    }
    grid.note = method(model);
    let references: String = listed(model.references.iter().map(|(term, level)| format!("{term} = {level}")));
    grid.note.extend((!references.is_empty()).then(|| format!(" The other levels are compared with {references}.")));
    grid.note.extend(ratio_name(model).map(|name| format!(" The limits are those of the {name}.")));
    marked(grid, &Vec::from_iter(model.coefficients.iter().map(|coefficient| coefficient.caution)))
}

fn test_cells(test: &Test) -> [String; 4] {
    let degrees = |value: f64| if value.fract() == 0.0 { general(value) } else { fixed(value, 2) };
    [fixed(test.statistic, 2), degrees(test.df[0]), degrees(test.df[1]), p_value(test.p_value)]
}

/// The tests of the terms, unless each has one coefficient, whose p-value is then that of its test.
pub fn terms(model: &Model) -> Option<Grid> {
    model.tests.iter().find(|test| test.df[0] > 1.0)?;
    let mut grid =
        Grid::new(format!("tests of the terms in the {}", model.title()), 1, ["term", "F", "df 1", "df 2", "p"]);
    grid.rows.extend(model.tests.iter().map(|test| test.term.clone().into_iter().chain(test_cells(test)).collect()));
    grid.note = "Adjusted Wald tests that all the coefficients of a term are zero.".to_owned();
    Some(grid)
}

pub fn test(test: &Test) -> Grid {
    let mut grid = Grid::new(format!("test of the {}", test.subject), 0, ["F", "df 1", "df 2", "p", "n"]);
    grid.rows.push(test_cells(test).into_iter().chain([whole(test.n)]).collect());
    grid.note = match test.method.as_str() {
        "wald" => "Adjusted Wald test that the groups are equal.",
        _ => "Rao and Scott's second-order test of independence.",
    }
    .to_owned();
    grid.note.extend(test.caution.map(|_| " The p-value may be too small."));
    grid
}

/// A model as a paper shows it: each term's effect with its limits, and the reference level among the others.
pub fn printed(model: &Model) -> Printed {
    let entry = |value: Shown| Entry { value, marks: String::new() };
    let line = |label: &str, indent: usize, kind: LineKind, entries: [Shown; 4]| Line {
        label: label.to_owned(),
        indent,
        kind,
        entries: entries.map(entry).into(),
    };
    let mut lines: Vec<Line> = Vec::new();
    for term in model.coefficients[usize::from(ratio_name(model).is_some())..].chunk_by(|a, b| a.term == b.term) {
        let name: &String = &term[0].term;
        if term[0].level.is_some() {
            lines.push(line(name, 0, LineKind::Heading, Default::default()));
        }
        let reference: [Shown; 4] = [Shown::Sign("reference"), Shown::Blank, Shown::Blank, Shown::Blank];
        lines.extend(model.references.get(name).map(|level| line(level, 1, LineKind::Figures, reference)));
        for coefficient in term {
            let effect: [Option<f64>; 3] = effect(model, coefficient);
            let number = |value: f64| Shown::Number { value, decimals: places(effect).min(12), is_percent: false };
            let [value, low, high] = effect.map(|value| value.map_or(Shown::Sign(ABSENT), number));
            let figures: [Shown; 4] =
                [value, low, high, coefficient.p_value.map_or(Shown::Sign(ABSENT), Shown::PValue)];
            let mut row: Line = line(
                coefficient.level.as_ref().unwrap_or(name),
                coefficient.level.is_some().into(),
                LineKind::Figures,
                figures,
            );
            row.entries[0].marks = coefficient.caution.map_or("", |_| CAUTION).to_owned();
            lines.push(row);
        }
        if let Some(test) = model.tests.iter().find(|test| test.term.as_ref() == Some(name) && term.len() > 1) {
            lines.push(line(
                "all levels together",
                1,
                LineKind::Detail,
                [Shown::Blank, Shown::Blank, Shown::Blank, Shown::PValue(test.p_value)],
            ));
        }
    }
    let interval = format!("{}% confidence interval", figure(100.0 * model.level));
    let paths: [Vec<String>; 4] = [
        vec![capitalised(ratio_name(model).unwrap_or("coefficient"))],
        vec![interval.clone(), "Lower".to_owned()],
        vec![interval, "Upper".to_owned()],
        vec!["p-value".to_owned()],
    ];
    Printed {
        title: capitalised(&model.title()),
        corner: String::new(),
        columns: paths.into_iter().zip([0, 1, 1, 2]).map(|(path, block)| PrintedColumn { path, block }).collect(),
        lines,
        notes: [method(model)].into_iter().chain(legend(model.coefficients.iter().map(|it| it.caution))).collect(),
    }
}
