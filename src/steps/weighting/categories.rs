//! A categorical variable of a calibration, matched with its known counts.

use std::sync::Arc;

use indexmap::IndexMap;

use crate::diagnostic::{Code, Diagnostic, Result, list};
use crate::formula::Variable;
use crate::frame::{Labels, NONE, value_key};
use crate::graph::Context;
use crate::sampling::weighting::Term;
use crate::steps::tables::labelled_keys::spelled_as;

pub struct Categories<'a> {
    variable: &'a Variable,
    labels: &'a Labels,
    given: &'a IndexMap<String, f64>,
    /// Those of the given counts that are above zero.
    pub counts: IndexMap<&'a str, f64>,
    /// Each level as the counts spell it, and its place among them.
    spelled: Arc<Vec<String>>,
    places: Vec<Option<usize>>,
}

impl<'a> Categories<'a> {
    pub fn new(
        variable: &'a Variable,
        labels: &'a Labels,
        given: &'a IndexMap<String, f64>,
        context: &Context,
    ) -> Self {
        let counts: IndexMap<&str, f64> =
            given.iter().filter(|(_, count)| **count > 0.0).map(|(level, count)| (level.as_str(), *count)).collect();
        let by_value: IndexMap<String, usize> =
            counts.keys().enumerate().map(|(place, level)| (value_key(level).into_owned(), place)).collect();
        let spelled: Arc<Vec<String>> = spelled_as(&variable.name, labels, given.keys().map(String::as_str), context);
        let place =
            |level: &String| counts.get_index_of(level.as_str()).or_else(|| by_value.get(&*value_key(level)).copied());
        Self { variable, labels, given, places: spelled.iter().map(place).collect(), counts, spelled }
    }

    pub fn name(&self, level: &str) -> String {
        format!("{} = {level}", self.variable.name)
    }

    /// One column for each level but the first, which the population size covers.
    pub fn term(&self) -> Term {
        let column = |&code: &u32| Some((*self.places.get(code as usize)?)?.checked_sub(1)? as u32);
        let columns: Vec<u32> = self.labels.codes.iter().map(|code| column(code).unwrap_or(NONE)).collect();
        Term::Categories(columns, self.counts.len().saturating_sub(1))
    }

    /// An error unless these elements have just the levels that have a count.
    pub fn require_sampled(&self, elements: &[u32], context: &Context) -> Result<()> {
        let mut sampled: Vec<usize> = vec![0; self.counts.len()];
        for code in elements.iter().map(|&element| self.labels.codes[element as usize] as usize) {
            sampled[self.places[code].ok_or_else(|| self.uncounted(code))?] += 1;
        }
        let mut lone: Vec<String> = Vec::new();
        let mut empty: Vec<String> = Vec::new();
        for ((level, &count), own) in self.counts.iter().zip(sampled) {
            match own {
                0 => empty.push(self.name(level)),
                1 if count > 1.0 => lone.push(self.name(level)),
                _ => {}
            }
        }
        if !lone.is_empty() {
            let message = format!("one sampled unit stands for all with {}, so variances are too small", list(lone));
            context.warn(Code::DoubtfulVariance, message, "merge small classes");
        }
        if !empty.is_empty() {
            let help = "merge it with a similar class, for example with `derive`";
            return Err(Diagnostic::new(Code::EmptyClass, format!("no responding unit has {}", list(empty)), help));
        }
        Ok(())
    }

    fn uncounted(&self, code: usize) -> Diagnostic {
        let (fault, help) = if self.given.keys().any(|own| value_key(own) == value_key(&self.spelled[code])) {
            ("but its total is 0", "correct the total, or merge this class with a similar one")
        } else {
            ("and has no total", "add its total, or correct its spelling")
        };
        let message = format!("{} is in the sample, {fault}", self.name(&self.labels.levels[code]));
        Diagnostic::new(Code::Totals, message, help)
    }
}
