//! What decides a plan's sample, and nothing else: no layout, no path, and no column that the draw does not read.
//!
//! Locks hold fingerprints of this text, so its spelling must never change.

use std::collections::{BTreeMap, BTreeSet};

use super::typed::{Action, Checked, Input, Rule, Stage};
use crate::catalogue::{self, Family};
use crate::diagnostic::wording::join;
use crate::formula::{Formula, Variable, is_random_function};
use crate::frame::{Reading, Use, folded};
use crate::syntax::quote_name;

/// The revision of the generator and of the way its streams are keyed.
const STREAMS: u32 = 1;

#[derive(Default)]
pub struct Meaning {
    /// The canonical text of each part of the design, by a name for the part.
    pub parts: Vec<(String, String)>,
    /// The inputs that the draw reads, in order, each with the columns that it reads of them.
    pub inputs: Vec<(usize, Vec<Use>)>,
    pub algorithms: BTreeMap<String, u32>,
    /// The column that names the units of the last frame.
    pub id: Option<Use>,
}

/// Ids are compared in full, where checking them for repeats needs only a hash.
fn in_full(used: &Use) -> Use {
    Use { reading: if used.reading == Reading::Key { Reading::Any } else { used.reading }, ..used.clone() }
}

impl Meaning {
    pub fn of(plan: &Checked) -> Self {
        let last: usize =
            plan.steps.iter().rposition(|step| matches!(step.0, Action::Select(_))).map_or(0, |last| last + 1);
        let mut meaning: Self =
            Self { algorithms: BTreeMap::from([("random streams".to_owned(), STREAMS)]), ..Self::default() };
        let (mut uses, mut derived, mut conditions): (Vec<&Use>, BTreeSet<String>, Vec<String>) = Default::default();
        let mut number: usize = plan.steps.iter().filter(|step| matches!(step.0, Action::Select(_))).count();
        let mut files: Vec<(usize, bool)> = Vec::new();
        // From the draw backwards, so that a derived column is known to be needed before its definition is met.
        for (action, _) in plan.steps[..last].iter().rev() {
            let variables: Vec<&Variable> = match action {
                Action::Select(stage) => {
                    meaning.stage(number, stage);
                    files.extend(if let Rule::SizesFile(input) = stage.allocation.rule {
                        Some((input, true))
                    } else {
                        None
                    });
                    number -= 1;
                    stage.variables()
                }
                Action::Keep(condition) => {
                    conditions.push(format!("after {number} stages keep {condition}"));
                    vec![condition]
                }
                Action::Derive(name, variable) if uses.iter().any(|used| used.name == *name) => {
                    derived.insert(format!("{} = {variable}", quote_name(name)));
                    vec![variable]
                }
                Action::Frame { input, id } | Action::Listing { input, id, .. } => {
                    if let Action::Listing { link, .. } = action {
                        conditions.push(format!(
                            "after {number} stages list on {}",
                            join(link.keys.iter().map(|key| quote_name(&key.1.written)))
                        ));
                        uses.extend(link.keys.iter().flat_map(|key| [&key.0, &key.1]));
                    }
                    if let Some(Formula::Column(used)) =
                        id.as_ref().map(|id| &id.formula).filter(|_| files.iter().all(|file| file.1))
                    {
                        meaning.id = Some(in_full(used));
                    }
                    conditions.extend(id.iter().map(|id| format!("after {number} stages id {id}")));
                    files.push((*input, false));
                    id.iter().collect()
                }
                _ => Vec::new(),
            };
            for variable in variables {
                uses.extend(variable.formula.columns());
                variable.formula.visit(&mut |part| {
                    if let Formula::Call(function, _) = part
                        && (is_random_function(function) || *function == "prn")
                    {
                        meaning.record(Family::Function, function);
                    }
                });
            }
        }
        conditions.sort();
        meaning.parts.extend([
            ("derived columns".to_owned(), Vec::from_iter(derived).join("\n")),
            ("population".to_owned(), conditions.join("\n")),
        ]);
        meaning.parts.retain(|part| !part.1.is_empty());
        meaning.inputs = files
            .into_iter()
            .rev()
            .map(|(input, is_sizes)| (input, columns(&plan.inputs[input], &uses, is_sizes)))
            .collect();
        meaning
    }

    fn record(&mut self, family: Family, name: &str) {
        self.algorithms
            .extend(catalogue::find(family, name).map(|entry| (format!("{} {name}", family.noun()), entry.revision)));
    }

    fn stage(&mut self, number: usize, Stage { strata, allocation, order, selection }: &Stage) {
        strata.terms.iter().filter_map(|term| term.cut.as_ref()).for_each(|cut| self.record(Family::Cut, cut.name()));
        self.record(Family::Allocation, allocation.rule.name());
        self.record(Family::Selection, selection.name);
        let parts: [(&str, String); 5] = [
            ("selection", selection.to_string()),
            ("order", order.to_string()),
            ("allocation", allocation.to_string()),
            ("strata", strata.to_string()),
            ("clusters", join(&strata.cluster)),
        ];
        self.parts.extend(parts.map(|(part, text)| (format!("{part} of stage {number}"), text)));
    }
}

/// The columns of an input that are among `uses`, or all of them, by name.
fn columns(input: &Input, uses: &[&Use], is_whole: bool) -> Vec<Use> {
    let is_read = |own: &&Use| uses.iter().any(|used| used.span == own.span && used.name == own.name);
    let all = input.source.iter().filter(|_| is_whole).flat_map(|source| source.names());
    let whole = all.map(|name| Use { written: folded(name), ..Use::new(name, Reading::Any, input.span) });
    let mut columns: Vec<Use> = input.uses.iter().filter(is_read).map(in_full).chain(whole).collect();
    columns.sort_by(|a, b| (&a.written, a.reading as u8).cmp(&(&b.written, b.reading as u8)));
    columns.dedup_by(|a, b| a.written == b.written && a.reading == b.reading);
    columns
}
