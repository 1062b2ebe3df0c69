//! Tests of whether the estimates of some domains differ, and the letters that say which do.

use indexmap::IndexMap;

use super::plausible;
use super::row::Row;
use super::study::{Key, Study};
use super::tabulation::{Counts, Tabulation};
use crate::catalogue::StatisticName;
use crate::diagnostic::{Code, Result, count, join, list};
use crate::graph::Context;
use crate::outcome::{self, Caution};
use crate::sampling::estimation::{Estimate, FTest, TestFailure, holm};

/// Cochran's (1954) rule lets at most a fifth of the cells expect fewer units than this.
const LEAST_EXPECTED: f64 = 5.0;
/// A group with fewer degrees of freedom has too uncertain a variance for the F distribution.
const FEW_DEGREES: usize = 10;

/// Why a test is missing, in words that go after "as".
pub fn reason(failure: TestFailure) -> String {
    match failure {
        TestFailure::NothingToCompare => "the sample has only one of the groups or categories".to_owned(),
        TestFailure::NoVariance => "some of the estimates, or of their differences, have no standard error".to_owned(),
        TestFailure::TooFewDegrees { contrasts, degrees } => {
            format!(
                "it has {}, and the design has only {} of freedom",
                count(contrasts, "contrast"),
                count(degrees, "degree")
            )
        }
    }
}

/// The tests of one variable, and those that could not be made.
#[derive(Default)]
pub struct Tested {
    pub tests: Vec<outcome::Test>,
    pub failures: Vec<(String, TestFailure)>,
}

/// The comparison of the levels of the last `by` variables, within each level of the others.
pub struct Comparison<'a> {
    pub tabulation: &'a Tabulation<'a>,
    /// There is one for each plausible value.
    pub studies: &'a [Study<'a>],
    /// The number of the `by` variables that are not compared.
    pub outer: usize,
}

/// A test, and whether its sample is too small for it.
struct Finding {
    test: FTest,
    is_doubtful: bool,
}

impl Comparison<'_> {
    fn study(&self) -> &Study<'_> {
        &self.studies[0]
    }

    /// The rows within each level of the outer variables, by their place. They are split by category unless `is_whole`.
    fn groups(&self, rows: &[Row], is_whole: bool) -> IndexMap<(Key, Option<u32>), Vec<usize>> {
        let mut groups: IndexMap<(Key, Option<u32>), Vec<usize>> = IndexMap::new();
        for (place, row) in rows.iter().enumerate().filter(|(_, row)| row.found.is_some()) {
            groups.entry((row.key[..self.outer].to_vec(), row.category.filter(|_| !is_whole))).or_default().push(place);
        }
        groups
    }

    /// Shares are tested for independence, and any other estimates for equality.
    pub fn test(&self, rows: &[Row]) -> Result<Tested> {
        let query = self.study().query;
        let is_of_counts: bool =
            query.name == StatisticName::Proportion && query.standard.is_none() && query.auxiliary.is_none();
        let is_whole: bool = is_of_counts && self.study().has_categories();
        let degrees: IndexMap<Key, usize> = self.tabulation.degrees(self.study(), self.outer)?;
        let mut counts: IndexMap<Option<u32>, Vec<Counts>> = IndexMap::new();
        let mut tested = Tested::default();
        for ((key, category), places) in self.groups(rows, is_whole) {
            let rows: Vec<&Row> = places.into_iter().map(|place| &rows[place]).collect();
            let degrees: usize = degrees.get(&key).copied().unwrap_or(0);
            if is_of_counts && !counts.contains_key(&category) {
                counts.insert(category, self.counts(category)?);
            }
            let found = match counts.get(&category) {
                Some(all) => {
                    self.independence(&Vec::from_iter(all.iter().filter(|it| it.key.starts_with(&key))), degrees)
                }
                None => self.equality(&rows, degrees),
            };
            let mut test: outcome::Test = self.heading(&rows, is_of_counts, is_whole);
            match found {
                Ok(Finding { test: FTest { statistic, degrees, p_value }, is_doubtful }) => {
                    let has_few_degrees: bool =
                        rows.iter().any(|row| row.shown.df.is_some_and(|df| (1..FEW_DEGREES).contains(&df)));
                    test.caution = (is_doubtful || has_few_degrees).then_some(Caution::FewUnits);
                    tested.tests.push(outcome::Test { statistic, df: degrees, p_value, ..test });
                }
                Err(failure) => tested.failures.push((test.subject, failure)),
            }
        }
        Ok(tested)
    }

    fn heading(&self, rows: &[&Row], is_of_counts: bool, is_whole: bool) -> outcome::Test {
        let mut first: outcome::Estimate = rows[0].shown.clone();
        let by: Vec<String> = first.domain.split_off(self.outer.min(first.domain.len())).into_keys().collect();
        first.category = first.category.filter(|_| !is_whole);
        let of_one_category = rows.iter().filter(|row| row.category == rows[0].category);
        outcome::Test {
            method: if is_of_counts { "rao_scott" } else { "wald" }.to_owned(),
            subject: first.title_with(&format!(" by {}", join(&by))),
            n: of_one_category.map(|row| row.shown.n).sum(),
            variable: first.variable,
            category: first.category,
            by,
            domain: first.domain,
            position: first.position,
            ..outcome::Test::default()
        }
    }

    fn counts(&self, choice: Option<u32>) -> Result<Vec<Counts>> {
        let versions = self.studies.iter().map(|study| self.tabulation.counts(study, choice)).collect::<Result<_>>()?;
        let mut all: Vec<Counts> = Vec::new();
        for versions in plausible::side_by_side(versions, |a: &Counts, b| a.sampled.len() == b.sampled.len())? {
            let (key, sampled) = (versions[0].key.clone(), versions[0].sampled.clone());
            let sizes = plausible::side_by_side(versions.into_iter().map(|it| it.sizes).collect(), |_, _| true)?;
            let sizes = sizes.into_iter().map(|all| plausible::combined(all, self.tabulation.analysis)).collect();
            all.push(Counts { key, sampled, sizes });
        }
        Ok(all)
    }

    fn independence(&self, table: &[&Counts], degrees: usize) -> std::result::Result<Finding, TestFailure> {
        let has_weight = |size: &Estimate| size.value > 0.0;
        let table: Vec<&Counts> = table.iter().copied().filter(|row| row.sizes.iter().any(has_weight)).collect();
        let classes = 0..table.first().map_or(0, |row| row.sizes.len());
        let columns: Vec<usize> =
            classes.filter(|&class| table.iter().any(|row| has_weight(&row.sizes[class]))).collect();
        let cells: Vec<&Estimate> =
            table.iter().flat_map(|row| columns.iter().map(|&class| &row.sizes[class])).collect();
        let test: FTest = self.tabulation.analysis.joint(&cells, degrees)?.independence(columns.len())?;
        let across = |row: &&Counts| row.sampled.iter().sum::<usize>() as f64;
        let size: f64 = table.iter().map(across).sum();
        let mut sparse: usize = 0;
        for &class in &columns {
            let down = table.iter().map(|row| row.sampled[class]).sum::<usize>() as f64;
            sparse += table.iter().filter(|row| across(row) * down / size < LEAST_EXPECTED).count();
        }
        Ok(Finding { test, is_doubtful: 5 * sparse > cells.len() })
    }

    fn equality(&self, rows: &[&Row], degrees: usize) -> std::result::Result<Finding, TestFailure> {
        if rows.len() > 1 && rows.iter().any(|row| row.shown.se.is_none()) {
            return Err(TestFailure::NoVariance);
        }
        let estimates: Vec<&Estimate> = rows.iter().filter_map(|row| row.found.as_ref()).collect();
        let test: FTest = self.tabulation.analysis.joint(&estimates, degrees)?.all_equal()?;
        Ok(Finding { test, is_doubtful: rows.iter().any(|row| row.warning().is_some()) })
    }

    /// Notes on each row which of the others it exceeds. A suppressed row is compared with none, as that would hint at it.
    pub fn mark_differences(&self, rows: &mut [Row]) {
        for mut places in self.groups(rows, false).into_values() {
            places.retain(|&place| !rows[place].shown.suppressed);
            let estimates: Vec<&Estimate> = places.iter().filter_map(|&place| rows[place].found.as_ref()).collect();
            let (mut pairs, mut p_values): (Vec<[usize; 2]>, Vec<f64>) = (Vec::new(), Vec::new());
            for (i, of_row) in self.tabulation.analysis.p_values_of_pairs(&estimates).into_iter().enumerate() {
                for (j, p_value) in of_row.into_iter().enumerate() {
                    let is_higher: bool = estimates[i].value > estimates[j].value;
                    pairs.extend(
                        p_value.map(|_| if is_higher { [places[i], places[j]] } else { [places[j], places[i]] }),
                    );
                    p_values.extend(p_value);
                }
            }
            let rejected: Vec<bool> = holm(&p_values, 1.0 - self.study().query.interval.level);
            for ([higher, lower], _) in pairs.into_iter().zip(rejected).filter(|pair| pair.1) {
                let levels: Vec<String> = rows[lower].shown.domain.values().skip(self.outer).cloned().collect();
                rows[higher].shown.exceeds.push(levels);
            }
        }
    }
}

impl Tested {
    /// Warns of the tests that are missing or doubtful.
    pub fn warn(&self, context: &Context) {
        let mut missing: IndexMap<TestFailure, Vec<String>> = IndexMap::new();
        for (subject, failure) in &self.failures {
            missing.entry(*failure).or_default().push(format!("the {subject}"));
        }
        for (failure, subjects) in missing {
            let message = format!("there is no test, as {}: {}", reason(failure), list(subjects));
            context.warn(Code::DoubtfulTest, message, "merge small groups, or compare fewer of them");
        }
        let doubtful: String =
            list(self.tests.iter().filter(|test| test.caution.is_some()).map(|test| format!("the {}", test.subject)));
        if !doubtful.is_empty() {
            let message =
                format!("the p-value may be too small, as some groups have few units or skewed values: {doubtful}");
            context.warn(
                Code::DoubtfulTest,
                message,
                "merge small groups or categories, and do not rely on a p-value near your limit",
            );
        }
    }
}
