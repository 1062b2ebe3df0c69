//! Where an entry goes. It goes to the end of the plan, as in a file, unless the plan would then be invalid.

use indexmap::IndexSet;

use super::script::{Line, Script};
use crate::catalogue::{Keyword, Phase, Repeat};
use crate::diagnostic::{Code, printable};
use crate::session::{Plan, Session};
use crate::syntax::quote_name;
use crate::workbench::tokens::{Token, tokens};

/// A plan with an entry in it.
#[derive(Clone)]
pub struct Placed {
    pub script: Script,
    /// What the user must be told of where the entry has gone.
    pub notes: Vec<String>,
}

/// The first line of a statement, for a note.
fn shown(text: &str) -> String {
    let mut lines = text.lines();
    let first = printable(lines.next().unwrap_or_default());
    if lines.next().is_some() { first + " .." } else { first }
}

/// The codes of the errors that checking finds. No row is read.
fn errors(session: &mut Session, script: &Script) -> Vec<Code> {
    let checked = Plan::parse(&script.text()).and_then(|plan| session.check(&plan));
    let faults = checked.err().map(|error| error.diagnostics().to_vec()).unwrap_or_default();
    faults.iter().filter(|fault| fault.is_error()).map(|fault| fault.code).collect()
}

/// Whether the line reads a sample from the same file as the plan does. It is then a correction, and not another survey.
fn reads_again(script: &Script, line: &Line) -> bool {
    line.keyword == Keyword::Sample && script.lines.iter().any(|old| line.replaces(old))
}

fn words(text: &str) -> impl Iterator<Item = String> {
    let names = tokens(text).into_iter().filter(|(token, _)| matches!(token, Token::Word | Token::Quoted));
    names.map(|(_, range)| text[range].to_owned())
}

impl Placed {
    /// Adds a statement at the end. The seed that the prompt chose gives way to one that is entered.
    fn append(&mut self, line: &Line) {
        if line.keyword == Keyword::Seed && self.script.has_provisional_seed {
            self.script.lines.retain(|old| old.keyword != Keyword::Seed);
            self.script.has_provisional_seed = false;
        }
        self.script.push(line.clone());
    }

    /// Puts a statement where its kind belongs, or in the place of the one that it repeats. Gives its index.
    fn insert(&mut self, line: &Line) -> usize {
        let is_silent = line.keyword == Keyword::Seed && std::mem::take(&mut self.script.has_provisional_seed);
        let is_revised = self.script.goes_to_revised_stage(line.keyword);
        let (place, replaced) = self.script.enter(line.clone());
        self.script.is_as_entered = false;
        if is_silent {
            return place;
        }
        self.notes.extend(replaced.iter().map(|old| format!("replaces {}", shown(old))));
        if let Some(next) = self.script.lines.get(place + 1).filter(|_| replaced.is_empty()) {
            let reason = if is_revised { "as `:stage` asked" } else { "since it is not valid at the end of the plan" };
            self.notes.push(format!("moved above {}, {reason}", shown(&next.text)));
        }
        place
    }

    /// Moves the later definitions that the statement at `place` needs above it, and if `with_joins` the later joins too.
    fn bring_up(&mut self, place: usize, with_joins: bool) {
        let lines = &mut self.script.lines;
        let mut needed: IndexSet<String> = words(&lines[place].text).collect();
        let mut moved: Vec<Line> = Vec::new();
        let fieldwork = (place..lines.len()).find(|&later| lines[later].keyword.is_fieldwork()).unwrap_or(lines.len());
        for later in (place + 1..lines.len()).rev() {
            let is_used = |name: &String| needed.contains(&quote_name(name)) || needed.contains(&format!("`{name}`"));
            let is_needed = match lines[later].keyword {
                Keyword::Let | Keyword::Derive | Keyword::Design => lines[later].name.as_ref().is_some_and(is_used),
                Keyword::Join => with_joins && (later < fieldwork || fieldwork == place),
                _ => false,
            };
            if is_needed {
                needed.extend(words(&lines[later].text));
                moved.insert(0, lines.remove(later));
            }
        }
        // They go above the whole stage, and not between its statements.
        let is_within_stage = |line: &&Line| line.keyword.phase() == Phase::Stage && !line.keyword.draws();
        let start = place - lines[..place].iter().rev().take_while(is_within_stage).count();
        self.notes
            .extend(moved.iter().map(|line| format!("moved {} up too, since it is needed there", shown(&line.text))));
        lines.splice(start..start, moved);
    }

    /// Tells what a statement that has been added at `place` does, where one might expect it to change an earlier one.
    fn explain(&mut self, place: usize, stage_before: usize) {
        let Script { lines, stage, .. } = &self.script;
        let keyword = lines[place].keyword;
        let is_divide = |line: &Line| line.keyword.draws() || line.keyword.phase() == Phase::Growth;
        let start = lines[..place].iter().rposition(is_divide).map_or(0, |divide| divide + 1);
        if keyword.phase() == Phase::Weighting || keyword.repeat() == Repeat::LatestAtPrompt {
            for earlier in (start..place).filter(|&earlier| lines[earlier].keyword == keyword) {
                let number = self.script.line_number(earlier);
                self.notes.push(format!(
                    "adds to {}; `:drop {number}` removes the earlier statement",
                    shown(&lines[earlier].text)
                ));
            }
        }
        if keyword.phase() == Phase::Stage && *stage > stage_before {
            let last = stage_before + 1;
            let advice = format!("to change stage {last} instead, enter `:undo` and `:stage {last}`");
            self.notes.push(format!("starts stage {}; {advice}", stage + 1));
        }
        if keyword == Keyword::Sample
            && lines[..place].iter().any(|line| line.keyword.draws() || line.keyword == keyword)
        {
            self.notes.push("starts another survey; the statements so far stay with the earlier one".to_owned());
        }
        let has_estimates = lines[start..place].iter().any(|line| line.keyword.is_analysis());
        if has_estimates && (keyword.is_fieldwork() || keyword == Keyword::Keep) {
            self.notes.push("acts on later estimates only; enter an estimate again to see its effect".to_owned());
        }
    }

    /// The first way of adding a statement that gives a valid plan, or else the way whose errors say most.
    fn with(&self, line: &Line, session: &mut Session) -> Self {
        let mut appended = self.clone();
        appended.append(line);
        appended.explain(appended.script.lines.len() - 1, self.script.stage);
        // Once the plan has been rearranged, a seed looks best where the earlier one was.
        let has_its_place = self.script.goes_to_revised_stage(line.keyword)
            || reads_again(&self.script, line)
            || (line.keyword == Keyword::Seed && !self.script.is_as_entered);
        let at_end = if has_its_place { vec![Code::Order] } else { errors(session, &appended.script) };
        if at_end.is_empty() {
            return appended;
        }
        let mut inserted = self.clone();
        let place = inserted.insert(line);
        let mut candidates = [inserted.clone(), inserted.clone(), inserted];
        candidates[0].explain(place, usize::MAX);
        candidates[1].bring_up(place, false);
        candidates[2].bring_up(place, true);
        if let Some(valid) = candidates.iter().find(|candidate| errors(session, &candidate.script).is_empty()) {
            return valid.clone();
        }
        let [_, with_definitions, _] = candidates;
        let is_misplaced = at_end.iter().any(|code| matches!(code, Code::Order | Code::Repeated));
        if is_misplaced { with_definitions } else { appended }
    }
}

/// A whole plan that is pasted over another takes its place. The constants and the seed that it lacks stay.
fn in_place_of(script: &Script, lines: &[Line]) -> Option<Placed> {
    let has = |is_wanted: fn(Keyword) -> bool| lines.iter().any(|line| is_wanted(line.keyword));
    let is_whole =
        has(|keyword| keyword == Keyword::Sample) || (has(|keyword| keyword == Keyword::Frame) && has(Keyword::draws));
    let has_source = script.lines.iter().any(|line| line.keyword.phase() == Phase::Source);
    if !is_whole || !has_source || lines.len() < 2 {
        return None;
    }
    let mut settings = Script::default();
    let stays = |old: &&Line| old.keyword.phase() == Phase::Setting && !lines.iter().any(|line| line.replaces(old));
    settings.lines = script.lines.iter().filter(stays).cloned().collect();
    settings.has_provisional_seed = script.has_provisional_seed && !has(|keyword| keyword == Keyword::Seed);
    settings.is_as_entered = true;
    let mut placed =
        Placed { script: settings, notes: vec!["replaces the plan so far; `:undo` brings that back".to_owned()] };
    lines.iter().for_each(|line| placed.append(line));
    Some(placed)
}

/// The plan with the statements of one entry. It may have errors, if no place for them avoids that.
pub fn place(script: &Script, lines: &[Line], session: &mut Session) -> Placed {
    let mut placed = Placed { script: script.clone(), notes: Vec::new() };
    if lines.len() > 1 && !lines.iter().any(|line| script.goes_to_revised_stage(line.keyword)) {
        let mut appended = placed.clone();
        lines.iter().for_each(|line| appended.append(line));
        if !lines.iter().any(|line| reads_again(script, line)) && errors(session, &appended.script).is_empty() {
            return appended;
        }
        if let Some(whole) = in_place_of(script, lines).filter(|whole| errors(session, &whole.script).is_empty()) {
            return whole;
        }
    }
    let mut has_drawn = false;
    for line in lines {
        // Within one entry, what follows a `select` is the next stage, as in a file.
        if has_drawn && line.keyword.is_of_stage() {
            placed.script.stage += 1;
        }
        has_drawn = line.keyword == Keyword::Select
            || (has_drawn && !line.keyword.is_of_stage() && line.keyword != Keyword::Subsample);
        placed = placed.with(line, session);
    }
    placed
}
