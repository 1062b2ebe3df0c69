//! Rows at the edges of a hand-made table that are not units: totals, notes and units of measurement.

use super::cells;
use super::numeral::Numeral;
use super::write::Cells;

const TOTALS: [&str; 16] = [
    "total",
    "totals",
    "grandtotal",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "insgesamt",
    "totaal",
    "totale",
    "totalt",
    "summa",
    "итого",
    "всего",
    "合计",
    "合計",
];

fn row(columns: &[Cells], row: usize) -> Vec<String> {
    columns.iter().map(|cells| cells::trimmed(&cells.text(row)).to_owned()).collect()
}

/// What the last of these rows looks like, if not like a unit. `is_sum` says that it holds the sum of a column.
pub fn last(columns: &[Cells], is_sum: bool) -> Option<&'static str> {
    let cells: Vec<String> = row(columns, columns.first()?.len().checked_sub(1)?);
    let filled: usize = cells.iter().filter(|cell| !cell.is_empty()).count();
    let is_total = |text: &str| TOTALS.contains(&cells::folded(text).trim_end_matches(':'));
    let names_total =
        |cell: &String| is_total(cell) || (filled < cells.len() && cell.split(' ').next().is_some_and(is_total));
    if cells.iter().any(names_total) || (is_sum && filled < cells.len()) {
        return Some("a total");
    }
    (filled == 1 && cells.len() > 1 && cells[0].contains(' ')).then_some("a note")
}

/// Whether the first of these rows has no number, and text above a column of numbers.
pub fn starts_with_units(columns: &[Cells]) -> bool {
    let (first, is_number) = (row(columns, 0), |text: &str| Numeral::parse(text).is_some());
    let heads_numbers = |(cell, column): (&String, &Cells)| {
        !cells::is_missing_mark(cell) && column.len() > 2 && (1..column.len()).all(|row| is_number(&column.text(row)))
    };
    columns.len() > 1 && !first.iter().any(|cell| is_number(cell)) && first.iter().zip(columns).any(heads_numbers)
}

/// Whether the last value is the sum of the others, as nearly as a printed total is.
pub fn ends_in_sum(values: &[f64]) -> bool {
    let [others @ .., last] = values else { return false };
    let is_sum = || (others.iter().filter(|value| !value.is_nan()).sum::<f64>() / last - 1.0).abs() < 1e-4;
    others.len() > 3 && others.iter().take(100).all(|value| value.is_nan() || value < last) && is_sum()
}
