//! A checked plan in the paragraphs of a methods section.

use indexmap::{IndexMap, IndexSet};

use super::numbers::whole;
use super::phrases::{
    StageContext, capitalised, change_of_weights, elsewhere, estimation, keys, listed, names, stage, subject, weighting,
};
use crate::ir::{Action, Checked, Request, Weighting};
use crate::outcome::Outcome;

/// The paragraphs so far. No sentence is repeated.
#[derive(Default)]
struct Text {
    paragraphs: Vec<Vec<String>>,
    said: IndexSet<String>,
}

impl Text {
    fn start(&mut self) {
        self.paragraphs.push(Vec::new());
    }

    /// Adds a sentence, unless it has been said already.
    fn say(&mut self, sentence: String) {
        if let Some(paragraph) = self.paragraphs.last_mut().filter(|_| self.said.insert(sentence.clone())) {
            paragraph.push(sentence);
        }
    }

    /// Adds a sentence about a stage, in the first wording that has not been used. `text` starts in lower case.
    fn say_of(&mut self, text: &str, setting: &StageContext) {
        let unused =
            [capitalised(text), setting.sentence(text)].into_iter().find(|wording| !self.said.contains(wording));
        self.say(unused.unwrap_or_else(|| format!("Once more, {text}")));
    }
}

/// `actions` are those of one survey. The `outcome` has no sample unless that survey is the last.
fn design(plan: &Checked, actions: &[&Action], outcome: &Outcome, text: &mut Text) {
    let is_subsample = |action: &&&Action| matches!(action, Action::Subsample { .. });
    let has_subsample: bool = actions.iter().any(|action| is_subsample(&action));
    let first_phase = actions.iter().take_while(|action| !is_subsample(action));
    let mut stages: usize = first_phase.filter_map(|action| action.stage()).count() + plan.planned().len();
    let last = actions.iter().copied().rfind(|action| matches!(action, Action::Select { .. } | Action::Extend { .. }));
    let mut setting = StageContext::default();
    let mut drawn: usize = 0;
    let mut is_weighting = false;
    let mut is_second_phase = false;
    let mut continues_file = false;
    let kept: Option<usize> = outcome.frame.rows.filter(|&rows| Some(rows) != outcome.frame.rows_read);
    text.start();
    for &action in actions {
        match action {
            Action::Frame { input, id, .. } => {
                let title: &str = plan.inputs[*input].short_title();
                if let Some(rows) = outcome.frame.rows_read.map(whole) {
                    let named: String = if title == "the frame" { String::new() } else { format!(", {title},") };
                    text.say(format!("The sampling frame{named} lists {rows} units."));
                }
                setting.id = id.as_ref().map(|id| id.name.clone()).filter(|_| stages > 1);
            }
            Action::Listing { input, id, link, .. } => {
                setting.above = link.keys.last().map(|key| key.later.written.clone()).unwrap_or_default();
                setting.id = id.as_ref().map(|id| id.name.clone());
                setting.listing = Some(plan.inputs[*input].short_title().to_owned());
            }
            Action::Keep { condition, .. } => {
                let what = if drawn == 0 { "population" } else { "listing" };
                text.say(format!("The {what} is restricted to units with {}.", condition.name));
            }
            Action::Exclude { input, link, .. } => {
                let title: &str = plan.inputs[*input].short_title();
                text.say(format!("The units that {title} lists by {} are left out.", keys(link)));
            }
            Action::SetAside { amounts, .. } => {
                let unless = if amounts.take_all.is_some() { ", unless they are taken with certainty" } else { "" };
                text.say(format!("Items whose {} is zero or negative are set aside{unless}.", amounts.book.name));
            }
            // The units of a file are all taken again, so that a further stage can draw within them.
            Action::Select { .. } if std::mem::take(&mut continues_file) => text.start(),
            Action::Select { stage: selected, .. } => {
                if let Some(rows) = kept.filter(|_| drawn == 0) {
                    text.say(format!("That leaves {}.", whole(rows)));
                }
                drawn += 1;
                setting.number = if stages > 1 { drawn } else { 0 };
                text.start();
                for (place, sentence) in stage(selected, &setting).iter().enumerate() {
                    if place == 0 { text.say(setting.sentence(sentence)) } else { text.say_of(sentence, &setting) }
                }
                let above: String = names(&selected.strata.cluster);
                setting = StageContext { number: setting.number, above, ..StageContext::default() };
                is_weighting = false;
            }
            Action::Extend { batch, used_in, .. } => {
                text.start();
                let added = format!("batch {} then added {} units by the same method", batch.number, batch.size);
                let used =
                    format!("each stratum's part of {} reserves joined the sample as far as it was used", batch.size);
                text.say_of(&format!("{}.", if used_in.is_some() { used } else { added }), &setting);
                is_weighting = false;
            }
            Action::Subsample { is_stage: true, .. } => {
                (continues_file, stages, drawn) = (true, 2, 1);
            }
            Action::Subsample { .. } => {
                text.start();
                let size =
                    outcome.sample.first_phase.map(|size| format!("That first phase has {} units. ", whole(size)));
                text.say(size.unwrap_or_default() + "A second phase was drawn from its eligible respondents.");
                is_second_phase = true;
                (setting, stages, drawn) = (StageContext::default(), 1, 1);
            }
            Action::Plan { stages: planned, .. } => {
                for (planned_stage, number) in planned.iter().zip(1..) {
                    setting.number = if stages > 1 { number } else { 0 };
                    text.start();
                    for sentence in stage(planned_stage, &setting) {
                        let future = sentence.replace(" were ", " are to be ").replace(" was ", " is ");
                        text.say(setting.sentence(&future));
                    }
                    setting.above = names(&planned_stage.strata.cluster);
                }
                text.say(size_of_sample(outcome));
            }
            Action::Sample { input, design, .. } => {
                text.start();
                text.say(elsewhere(&plan.inputs[*input], design));
                if let Some(rows) = &plan.inputs[*input].rows {
                    text.say(format!("Only the rows of that file with {} were read.", rows.condition.name));
                }
                if !has_subsample && outcome.sample.size.is_some() {
                    text.say(size_of_sample(outcome));
                }
            }
            Action::Weigh { weighting: step, .. } => {
                if !std::mem::replace(&mut is_weighting, true) {
                    text.start();
                }
                let mut sentence: String = weighting(step, &plan.inputs);
                if is_second_phase && matches!(step, Weighting::Calibration(step) if step.totals.is_empty()) {
                    sentence.insert_str(sentence.len() - 1, ", as the first phase estimates them");
                }
                text.say_of(&sentence, &setting);
            }
            _ => {}
        }
        if outcome.sample.size.is_some() && last.is_some_and(|last| std::ptr::eq(last, action)) {
            text.say(size_of_sample(outcome));
        }
    }
    if let Some(rows) =
        kept.filter(|_| drawn == 0 && !actions.iter().any(|action| matches!(action, Action::Read { .. })))
    {
        text.say(format!("That leaves {}.", whole(rows)));
    }
}

fn size_of_sample(outcome: &Outcome) -> String {
    let respondents = outcome.weights.as_ref().and_then(|weights| weights.respondents);
    let responded = respondents.map(|count| format!(", of which {} responded", whole(count)));
    format!("The sample has {} units{}.", whole(outcome.sample.size.unwrap_or(0)), responded.unwrap_or_default())
}

fn estimates(actions: &[&Action], text: &mut Text) {
    let mut by_method: IndexMap<String, IndexSet<String>> = IndexMap::new();
    let mut last: Option<&Request> = None;
    let mut is_weighted = false;
    text.start();
    for (step, action) in actions.iter().enumerate() {
        match action {
            Action::Subpopulation { condition, .. } => {
                let which = if last.is_some() { "The later estimates" } else { "The estimates" };
                text.say(format!("{which} are for the units with {}.", condition.name));
            }
            Action::Weigh { .. } => is_weighted = true,
            Action::Estimate { request, since, .. } => {
                let next: Option<String> = actions[step..].iter().copied().find_map(change_of_weights);
                let mut method: String = estimation(&request.query, is_weighted, next);
                let mut subject: String = subject(&request.query);
                if let Some(since) = since {
                    subject = format!("the change in {subject} since {}", since.comparison.other.title);
                    method += ", with the covariance from the units that the samples share";
                } else if actions[..step]
                    .iter()
                    .any(|action| matches!(action, Action::Subsample { is_stage: false, .. }))
                {
                    method += ", with the variance of both phases";
                }
                by_method.entry(method).or_default().insert(subject);
                last = Some(request);
            }
            _ => {}
        }
    }
    for (method, subjects) in by_method {
        let verb = if subjects.len() > 1 { "were" } else { "was" };
        text.say(capitalised(&format!("{} {verb} estimated {method}.", listed(subjects))));
    }
    for (word, rules) in last.iter().flat_map(|last| [("suppressed", &last.suppress), ("flagged", &last.flag)]) {
        if !rules.is_empty() {
            let rules: Vec<&str> = rules.iter().map(|rule| rule.name.as_str()).collect();
            text.say(format!("Estimates are {word} where {}.", rules.join(", or where ")));
        }
    }
}

/// One paragraph each for the population, every stage, its weighting and the estimation, survey by survey.
pub fn paragraphs(plan: &Checked, outcome: &Outcome) -> Vec<String> {
    let mut text = Text::default();
    let without_sample = Outcome { frame: outcome.frame.clone(), ..Outcome::default() };
    for steps in plan.surveys() {
        let is_last: bool = steps.end == plan.steps.len();
        let actions: Vec<&Action> = plan.steps[steps].iter().map(|step| &step.action).collect();
        design(plan, &actions, if is_last { outcome } else { &without_sample }, &mut text);
        estimates(&actions, &mut text);
        text.said.clear();
    }
    text.paragraphs.into_iter().filter(|sentences| !sentences.is_empty()).map(|sentences| sentences.join(" ")).collect()
}
