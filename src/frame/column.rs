//! A column of values, and reading it as another type.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use indexmap::IndexSet;

use super::cells;
use super::codebook::Codebook;
use super::levels::Levels;
use super::numeral::{Form, Mark, Numeral, open_mark};
use super::texts::{Dictionary, Texts};
use super::wholes::WholeRanks;
use crate::parallel;
use crate::sampling::groups::SHARED_WORK;

/// The code of a missing label, and the row number that stands for no row.
pub const NONE: u32 = u32::MAX;

/// Takes the values at these places, with `missing` for a place past the end, such as [`NONE`].
pub fn pick<T: Copy>(values: &[T], places: &[u32], missing: T) -> Vec<T> {
    places.iter().map(|&place| values.get(place as usize).copied().unwrap_or(missing)).collect()
}

/// The rows that a list names, each once and in ascending order.
pub fn distinct_rows(named: &[u32]) -> Vec<u32> {
    let mut rows: Vec<u32> = named.iter().copied().filter(|&row| row != NONE).collect();
    rows.sort_unstable();
    rows.dedup();
    rows
}

/// The index of each of the `rows` in the ascending `list`, or [`NONE`] if the list lacks it.
pub fn places_in(list: &[u32], rows: &[u32]) -> Vec<u32> {
    rows.iter().map(|row| list.binary_search(row).map_or(NONE, |place| place as u32)).collect()
}

/// How a plan uses a column. The use decides the type, so no guess from the first rows is needed. Locks depend on the
/// order of the variants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reading {
    Number,
    Flag,
    Label,
    /// The column is numeric if every cell is a number that loses no digits, and labels otherwise.
    Any,
    /// The column only tells rows apart, so a reader may give hashes of the cells.
    Key,
    /// A labelled column gives its codes. Any other column is read as `Any`.
    Code,
    /// A labelled column gives its labels alone. Any other column is read as `Label`.
    Caption,
}

/// A missing number or flag is NaN.
#[derive(Clone, Debug)]
pub enum Column {
    Numbers(Vec<f64>),
    /// 0 for false and 1 for true.
    Flags(Vec<f64>),
    Labels(Labels),
}

#[derive(Clone, Debug)]
pub struct Labels {
    pub codes: Vec<u32>,
    /// The distinct values as written. They are in ascending order, unless a function has ordered them otherwise.
    pub levels: Levels,
    /// The value of each level, if all are numbers.
    pub numbers: Option<Arc<Vec<f64>>>,
    /// The codes and labels of the levels, if the column is labelled.
    pub coding: Option<Arc<Coding>>,
    /// Whether the source table orders the levels differently, and the plan has not said which order it wants.
    pub hides_order: bool,
    /// The decimal mark of any numbers among the words. It is `None` if the file does not settle what 1,234 means.
    pub decimal: Option<Mark>,
}

#[derive(Debug)]
pub struct Coding {
    pub book: Arc<Codebook>,
    /// The code and the label of each level. Two levels may share a label, and a code without a label stands for itself.
    pub codes: Arc<Vec<String>>,
    pub labels: Arc<Vec<String>>,
    /// Whether random streams and locks identify the levels by their codes rather than by their labels.
    pub is_keyed_by_code: bool,
    /// Whether the order of the levels is not that of their codes, and the plan has not said which it wants.
    pub has_other_order: bool,
}

impl Coding {
    /// Whether the plan has asked for the order of the codes.
    pub fn goes_by_code(&self) -> bool {
        self.is_keyed_by_code && self.book.is_complete()
    }
}

/// A cell that cannot be read as asked, or that a message points at.
#[derive(Clone, Debug)]
pub struct Misread {
    pub row: usize,
    pub text: String,
}

impl Labels {
    /// Sorts the levels, numerically if all are numbers. A mark such as NA is missing among numbers, but not among words.
    pub fn new(mut codes: Vec<u32>, texts: &Texts, decimal: Mark) -> Self {
        let levels: Vec<&str> = texts.iter().collect();
        let value = |level: &&str| match cells::number(level) {
            Some(value) if decimal == Mark::Point || !level.contains('.') => Some(value),
            _ if level.starts_with(char::is_alphabetic) => None,
            _ => Numeral::parse(level).map(|numeral| numeral.under(decimal)),
        };
        let values: Vec<Option<f64>> = levels.iter().map(value).collect();
        let is_mark = |code: usize| cells::is_missing_mark(levels[code]);
        let numeric =
            values.iter().any(Option::is_some) && (0..levels.len()).all(|code| values[code].is_some() || is_mark(code));
        let logical = !numeric
            && levels.iter().any(|level| cells::flag(level).is_some())
            && (0..levels.len()).all(|code| cells::flag(levels[code]).is_some() || is_mark(code));
        let is_value = |&code: &usize| if numeric || logical { !is_mark(code) } else { !levels[code].is_empty() };
        let mut order: Vec<usize> = (0..levels.len()).filter(is_value).collect();
        let value = |code: usize| values[code].filter(|_| numeric).unwrap_or(0.0) + 0.0;
        order.sort_unstable_by(|&a, &b| value(a).total_cmp(&value(b)).then_with(|| levels[a].cmp(levels[b])));
        let mut recoded: Vec<u32> = vec![NONE; levels.len()];
        order.iter().zip(0..).for_each(|(&old, new)| recoded[old] = new);
        let recode = |code: &mut u32| *code = recoded.get(*code as usize).copied().unwrap_or(NONE);
        parallel::for_each_chunk(&mut codes, SHARED_WORK, &|_, chunk| chunk.iter_mut().for_each(recode));
        let numbers = numeric.then(|| Arc::new(order.iter().map(|&code| value(code)).collect()));
        let levels: Levels = order.iter().map(|&code| levels[code].to_owned()).collect();
        Self { numbers, decimal: Some(decimal), ..Self::bare(codes, levels) }
    }

    pub fn from_texts<T: AsRef<str>>(texts: impl IntoIterator<Item = T>) -> Self {
        let written = Dictionary::of(texts);
        let cleaned: Texts = written.levels.iter().map(cells::clean).collect();
        let Dictionary { codes, levels, .. } = written.respelled(cleaned.iter());
        Self::new(codes, &levels, Mark::Point)
    }

    /// Makes labels whose levels keep the order of the `texts`, which the `codes` index. An empty text is missing.
    pub fn ordered<T: AsRef<str>>(codes: &[u32], texts: impl IntoIterator<Item = T>) -> Self {
        let mut levels: IndexSet<String> = IndexSet::new();
        let mut places: Vec<u32> = Vec::new();
        for text in texts {
            let text = cells::clean(text.as_ref());
            places.push(if text.is_empty() { NONE } else { levels.insert_full(text.into_owned()).0 as u32 });
        }
        Self::bare(pick(&places, codes, NONE), Levels::from_iter(levels))
    }

    /// Makes labels with the levels as given, and no numbers or codebook.
    pub fn bare(codes: Vec<u32>, levels: impl Into<Levels>) -> Self {
        let levels: Levels = levels.into();
        Self { codes, levels, numbers: None, coding: None, hides_order: false, decimal: Some(Mark::Point) }
    }

    /// Gives the same levels to other rows.
    pub fn with_codes(&self, codes: Vec<u32>) -> Self {
        Self { codes, levels: self.levels.clone(), numbers: self.numbers.clone(), coding: self.coding.clone(), ..*self }
    }

    /// Whether the levels have an order that follows neither from their texts nor from any codes.
    pub fn has_custom_order(&self) -> bool {
        self.numbers.is_none() && self.coding.is_none() && !self.levels.is_sorted()
    }

    fn from_numbers(values: &[f64], spell: impl Fn(f64) -> String) -> Self {
        let mut distinct: IndexSet<u64, foldhash::fast::RandomState> = IndexSet::default();
        let code =
            |value: &f64| if value.is_nan() { NONE } else { distinct.insert_full((value + 0.0).to_bits()).0 as u32 };
        let codes: Vec<u32> = values.iter().map(code).collect();
        Self::new(codes, &distinct.into_iter().map(|bits| spell(f64::from_bits(bits))).collect(), Mark::Point)
    }

    /// The fast path for whole numbers below 1e15. Returns `None` for other values, or if all are missing.
    fn of_wholes(values: &[f64]) -> Option<Self> {
        let WholeRanks { codes, distinct } = WholeRanks::of(values, NONE)?;
        let numbers = Arc::new(distinct);
        Some(Self { numbers: Some(numbers.clone()), ..Self::bare(codes, Levels::of_numbers(numbers)) })
    }

    pub fn text(&self, row: usize) -> Option<&str> {
        self.levels.get(self.codes[row] as usize).map(String::as_str)
    }

    pub fn is_mostly_numbers(&self) -> bool {
        2 * (0..self.levels.len()).filter(|&level| self.number(level).is_some()).count() > self.levels.len()
    }

    /// Whether hardly any row holds a number.
    pub fn is_mostly_words(&self) -> bool {
        let is_number: Vec<bool> = self.levels.iter().map(|level| Numeral::parse(level).is_some()).collect();
        let numbers = is_number.iter().filter(|&&is_number| is_number).count();
        let rows = self.codes.iter().filter(|&&code| is_number.get(code as usize) == Some(&true)).count();
        2 * numbers < self.levels.len() && 10 * rows < self.codes.len()
    }

    /// Whether the levels are numbers that their values tell apart.
    pub fn has_distinct_values(&self) -> bool {
        self.numbers.as_ref().is_some_and(|numbers| {
            numbers.is_sorted_by(|a, b| a < b) && numbers.iter().all(|number| number.abs() < 1e15)
        })
    }

    /// Identifies each level in any file: 7, 7.0 and 007 get the same key, unless this column has more than one of them.
    pub fn keys(&self) -> Levels {
        match (&self.numbers, &self.coding) {
            _ if self.levels.are_numbers() => self.levels.clone(),
            (Some(numbers), _) if self.has_distinct_values() => Levels::of_numbers(numbers.clone()),
            (_, Some(coding)) if coding.is_keyed_by_code => coding.codes.clone().into(),
            _ => self.levels.clone(),
        }
    }

    /// Expands a value for each level to a value for each row. The error is the first row whose level has no value.
    fn spread(&self, value: impl Fn(usize) -> Option<f64>) -> Result<Vec<f64>, Misread> {
        let missing = |level: usize| cells::is_missing_mark(&self.levels[level]).then_some(f64::NAN);
        let values: Vec<Option<f64>> =
            (0..self.levels.len()).map(|level| value(level).or_else(|| missing(level))).collect();
        let read = |(row, &code): (usize, &u32)| match values.get(code as usize) {
            None => Ok(f64::NAN),
            Some(value) => value.ok_or_else(|| Misread { row, text: self.levels[code as usize].clone() }),
        };
        self.codes.iter().enumerate().map(read).collect()
    }

    /// Replaces the text of each level. Levels that get the same text are merged.
    pub fn respelled(&self, texts: &[String]) -> Self {
        let spelled = Self::from_texts(texts);
        Self { codes: pick(&spelled.codes, &self.codes, NONE), ..spelled }
    }

    /// Returns the numeric value of a level, which in a labelled column is its code.
    pub fn number(&self, level: usize) -> Option<f64> {
        if let Some(coding) = &self.coding {
            return cells::number(&coding.codes[level]);
        }
        if let Some(numbers) = &self.numbers {
            return Some(numbers[level]);
        }
        let text: &str = &self.levels[level];
        match (Numeral::parse(text), self.decimal) {
            (Some(numeral), Some(decimal)) => Some(numeral.under(decimal)),
            (Some(numeral), None) => (!matches!(numeral.form, Form::Open(_))).then_some(numeral.value),
            (None, _) => cells::flag(text),
        }
    }

    /// Makes the levels that `is_dropped` marks missing. The remaining levels may then all be numbers.
    pub fn without(&self, is_dropped: &[bool]) -> Self {
        let kept = |&code: &u32| if is_dropped.get(code as usize) == Some(&false) { code } else { NONE };
        let codes: Vec<u32> = self.codes.iter().map(kept).collect();
        let is_open = |level: &String| open_mark(level).is_some();
        if self.coding.is_some()
            || self.has_custom_order()
            || (self.decimal.is_none() && self.levels.iter().any(is_open))
        {
            return self.with_codes(codes);
        }
        let texts: Texts =
            self.levels.iter().zip(is_dropped).map(|(text, &is_gone)| if is_gone { "" } else { text }).collect();
        Self { hides_order: self.hides_order, ..Self::new(codes, &texts, self.decimal.unwrap_or(Mark::Point)) }
    }
}

impl Column {
    pub fn len(&self) -> usize {
        match self {
            Column::Numbers(values) | Column::Flags(values) => values.len(),
            Column::Labels(labels) => labels.codes.len(),
        }
    }

    /// Returns the values of a numeric or logical column, and an empty slice for labels.
    pub fn numbers(&self) -> &[f64] {
        match self {
            Column::Numbers(values) | Column::Flags(values) => values,
            Column::Labels(_) => &[],
        }
    }

    /// Whether no value is missing. This is much quicker than asking for each row.
    pub fn is_complete(&self) -> bool {
        match self {
            Column::Labels(labels) => !has_any(&labels.codes, |code| code == NONE),
            Column::Numbers(values) | Column::Flags(values) => !has_any(values, f64::is_nan),
        }
    }

    pub fn is_missing(&self, row: usize) -> bool {
        match self {
            Column::Numbers(values) | Column::Flags(values) => values[row].is_nan(),
            Column::Labels(labels) => labels.codes[row] == NONE,
        }
    }

    pub fn text(&self, row: usize) -> String {
        match self {
            Column::Numbers(values) => cells::number_text(values[row]),
            Column::Flags(values) => flag_text(values[row]),
            Column::Labels(labels) => labels.text(row).unwrap_or("").to_owned(),
        }
    }

    /// Takes this column's values in the rows that `is_first` marks, and the `other` column's values in the rest.
    pub fn or(&self, other: &Column, is_first: impl Fn(usize) -> bool) -> Column {
        let source = |row: usize| if is_first(row) { self } else { other };
        let numbers = || (0..self.len()).map(|row| source(row).numbers()[row]).collect();
        match (self, other) {
            (Column::Flags(_), Column::Flags(_)) => Column::Flags(numbers()),
            (Column::Numbers(_) | Column::Flags(_), Column::Numbers(_) | Column::Flags(_)) => {
                Column::Numbers(numbers())
            }
            (Column::Labels(ours), Column::Labels(theirs)) if ours.levels[..] == theirs.levels[..] => {
                let codes = (0..self.len()).map(|row| if is_first(row) { ours.codes[row] } else { theirs.codes[row] });
                Column::Labels(ours.with_codes(codes.collect()))
            }
            _ => Column::Labels(Labels::from_texts((0..self.len()).map(|row| source(row).text(row)))),
        }
    }

    /// Takes the given rows, with missing values for [`NONE`].
    pub fn take(&self, rows: &[u32]) -> Column {
        match self {
            Column::Numbers(values) => Column::Numbers(pick(values, rows, f64::NAN)),
            Column::Flags(values) => Column::Flags(pick(values, rows, f64::NAN)),
            Column::Labels(labels) => Column::Labels(labels.with_codes(pick(&labels.codes, rows, NONE))),
        }
    }

    pub fn labels(&self) -> Cow<'_, Labels> {
        Cow::Owned(match self {
            Column::Labels(labels) => return Cow::Borrowed(labels),
            Column::Numbers(values) => {
                Labels::of_wholes(values).unwrap_or_else(|| Labels::from_numbers(values, cells::number_text))
            }
            Column::Flags(values) => Labels::from_numbers(values, flag_text),
        })
    }

    pub fn coding(&self) -> Option<&Coding> {
        if let Column::Labels(labels) = self { labels.coding.as_deref() } else { None }
    }

    /// See [`Labels::plain`].
    pub fn plain(self: &Arc<Self>) -> Arc<Column> {
        match &**self {
            Column::Labels(labels) if labels.coding.is_some() => Arc::new(Column::Labels(labels.plain().into_owned())),
            _ => self.clone(),
        }
    }

    /// Reads a column that may hold amounts or categories as numbers. The codes of labels do not count as amounts.
    pub fn amounts(self: &Arc<Self>) -> Result<Arc<Column>, Misread> {
        let is_time = self.coding().is_some_and(|coding| coding.book.scale().is_some());
        if is_time { self.read_as(Reading::Number) } else { self.plain().read_as(Reading::Number) }
    }

    /// Returns numbers that sort in the same order as the values.
    pub fn ranks(&self) -> Cow<'_, [f64]> {
        match self {
            Column::Labels(labels) => labels.codes.iter().map(|&code| f64::from(code)).collect(),
            _ => self.numbers().into(),
        }
    }

    pub fn read_as(self: &Arc<Self>, reading: Reading) -> Result<Arc<Column>, Misread> {
        let is_flag = |value: &f64| *value == 0.0 || *value == 1.0;
        Ok(Arc::new(match (reading, &**self) {
            (Reading::Label | Reading::Caption, Column::Numbers(_) | Column::Flags(_)) => {
                Column::Labels(self.labels().into_owned())
            }
            (Reading::Code, Column::Labels(labels @ Labels { coding: Some(coding), .. })) => {
                let codes = labels.respelled(&coding.codes);
                if codes.numbers.is_some() { return self.read_as(Reading::Number) } else { Column::Labels(codes) }
            }
            (Reading::Caption, Column::Labels(labels @ Labels { coding: Some(coding), .. })) => {
                Column::Labels(labels.respelled(&coding.labels))
            }
            (Reading::Number, Column::Labels(labels)) => Column::Numbers(labels.spread(|level| labels.number(level))?),
            (Reading::Flag, Column::Labels(labels)) => {
                Column::Flags(labels.spread(|level| labels.number(level).filter(is_flag))?)
            }
            (Reading::Flag, Column::Numbers(values)) => {
                match values.iter().position(|value| !is_flag(value) && !value.is_nan()) {
                    Some(row) => return Err(Misread { row, text: self.text(row) }),
                    None => Column::Flags(values.clone()),
                }
            }
            _ => return Ok(self.clone()),
        }))
    }
}

/// Searches on all threads. The inner loop has no early exit, so that it can test several values at once.
fn has_any<T: Copy + Sync>(values: &[T], is_wanted: impl Fn(T) -> bool + Sync) -> bool {
    let is_found = AtomicBool::new(false);
    parallel::for_each_item(values.chunks(SHARED_WORK), &|part| {
        if !is_found.load(Ordering::Relaxed) && part.iter().fold(false, |found, &value| found | is_wanted(value)) {
            is_found.store(true, Ordering::Relaxed);
        }
    });
    is_found.into_inner()
}

/// Converts the cells to text. The result may have levels that no row uses.
impl From<&Column> for Dictionary {
    fn from(column: &Column) -> Self {
        if let Column::Flags(flags) = column {
            let mut texts = Dictionary::of([0.0, 1.0, f64::NAN].map(flag_text));
            texts.codes = flags.iter().map(|&flag| u32::from(flag != 0.0) + u32::from(flag.is_nan())).collect();
            return texts;
        }
        let labels = column.labels();
        let mut texts = Dictionary::of(labels.levels.iter().map(String::as_str).chain([""]));
        let last: usize = labels.levels.len();
        texts.codes = labels.codes.iter().map(|&code| texts.codes[last.min(code as usize)]).collect();
        texts
    }
}

fn flag_text(value: f64) -> String {
    if value.is_nan() { String::new() } else { (value != 0.0).to_string() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_numbers_are_the_labels_that_their_texts_give() {
        let mut random = crate::sampling::testing::stream(1);
        for step in [1.0, 7.0, 1e12] {
            let mut values: Vec<f64> = (0..2000).map(|_| step * (random.below(900) as f64 - 300.0)).collect();
            (values[5], values[6], values[7]) = (f64::NAN, -0.0, 0.0);
            let quick = Labels::of_wholes(&values).unwrap();
            let plain = Labels::from_texts(values.iter().map(|&value| cells::number_text(value)));
            assert_eq!(quick.levels.one(3).unwrap(), plain.levels[3]);
            assert_eq!((&quick.codes, &quick.numbers), (&plain.codes, &plain.numbers));
            assert_eq!(quick.levels[..], plain.levels[..]);
        }
        for values in [[1.0, 1.5], [1.0, 1e15], [f64::NAN, f64::NAN], [1.0, f64::INFINITY]] {
            assert!(Labels::of_wholes(&values).is_none());
        }
    }
}
