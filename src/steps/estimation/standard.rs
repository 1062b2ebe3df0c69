//! Matching the sizes of a standard population with the levels of its variable.

use crate::diagnostic::{Code, Diagnostic, Result, count, list};
use crate::frame::Labels;
use crate::ir::Standard;
use crate::syntax::quote_text;

pub struct Classes {
    /// The number of each row's class. It is 0 for a row that does not count.
    pub of_row: Vec<f64>,
    /// The share of each class in the standard population.
    pub shares: Vec<f64>,
}

impl Classes {
    /// `rows` are those that the estimate is about. A list of sizes is for all the levels, or for those that they have.
    pub fn new(
        Standard { variable, sizes, levels }: &Standard,
        labels: &Labels,
        rows: impl Iterator<Item = u32>,
    ) -> Result<Self> {
        let fault = |message: String, help: String| Err(Diagnostic::new(Code::Totals, message, help).at(variable.span));
        let named = |levels: &[usize]| list(levels.iter().map(|&level| quote_text(&labels.levels[level])));
        let mut occurs: Vec<bool> = vec![false; labels.levels.len()];
        rows.for_each(|row| occurs[labels.codes[row as usize] as usize] = true);
        let occurring: Vec<usize> = (0..occurs.len()).filter(|&level| occurs[level]).collect();
        let mut classes: Vec<Option<usize>> = vec![None; occurs.len()];
        match levels {
            None if sizes.len() == occurs.len() => classes = (0..sizes.len()).map(Some).collect(),
            None if sizes.len() == occurring.len() => {
                occurring.iter().enumerate().for_each(|(class, &level)| classes[level] = Some(class));
            }
            None => {
                let (given, found) = (count(sizes.len(), "size"), count(occurring.len(), "level"));
                let message = format!("the standard population has {given}, but `{}` has {found}", variable.name);
                return fault(message, format!("give a size for each of {}, in that order", named(&occurring)));
            }
            Some(names) => {
                for (class, name) in names.iter().enumerate() {
                    let levels: Vec<bool> = labels.named_by(name);
                    let is_unknown: bool = sizes[class] > 0.0 && !levels.contains(&true);
                    let mut own = classes.iter_mut().zip(levels).filter(|level| level.1);
                    if is_unknown || own.any(|(place, _)| place.replace(class).is_some()) {
                        let problem: &str = if is_unknown { ", which the data do not have" } else { " twice" };
                        let message = format!("the standard population has the class {}{problem}", quote_text(name));
                        return fault(message, format!("give one row for each of {}", named(&occurring)));
                    }
                }
            }
        }
        let lacking: Vec<usize> = occurring.into_iter().filter(|&level| classes[level].is_none()).collect();
        if !lacking.is_empty() {
            let help = "add them to the file, or leave their units out with `where`".to_owned();
            return fault(format!("the standard population lacks these classes: {}", named(&lacking)), help);
        }
        let class = |&code: &u32| classes.get(code as usize).copied().flatten().unwrap_or(0) as f64;
        let total: f64 = sizes.iter().sum();
        Ok(Self {
            of_row: labels.codes.iter().map(class).collect(),
            shares: sizes.iter().map(|size| size / total).collect(),
        })
    }
}
