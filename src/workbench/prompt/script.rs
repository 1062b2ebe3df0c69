//! The plan behind the prompt. It knows where each kind of statement belongs, for one that cannot go to the end.

use std::ops::{Range, RangeBounds};

use crate::catalogue::{Keyword, Phase, Repeat};
use crate::diagnostic::Span;
use crate::seed::Seed;
use crate::syntax;
use crate::syntax::ast::Kind;

#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    pub keyword: Keyword,
    /// The name that the statement defines, if any.
    pub name: Option<String>,
    /// How many columns a later stage's frame is matched on.
    keys: usize,
    /// The comments and blank lines above the statement.
    lead: String,
    pub text: String,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Script {
    pub lines: Vec<Line>,
    /// The comments after the last statement.
    tail: String,
    /// The stage that design statements go to, from 0.
    pub stage: usize,
    /// The stage that `:stage` has gone back to. Its statements are then meant to change it, and not to start another.
    pub revised: Option<usize>,
    /// Whether the script's seed is the one that the prompt started with.
    pub has_provisional_seed: bool,
    /// Whether the script is exactly what was entered, in that order. Its files should then equal those that `run`
    /// writes.
    pub is_as_entered: bool,
}

impl Line {
    /// Whether this line, when it is entered, takes the place of the `old` one.
    pub fn replaces(&self, old: &Line) -> bool {
        let is_same = old.keyword == self.keyword
            && match self.keyword.repeat() {
                Repeat::Once | Repeat::OncePerStage | Repeat::LatestAtPrompt => true,
                Repeat::OncePerName => old.name == self.name,
                Repeat::Freely => old.text == self.text,
                Repeat::Cumulative => false,
            };
        let phases: [Phase; 2] = [self.keyword.phase(), old.keyword.phase()];
        is_same || (phases.contains(&Phase::ChosenDesign) && phases.contains(&Phase::Stage))
    }
}

/// A new statement goes after every statement whose rank is not higher.
fn rank(keyword: Keyword) -> (Phase, Option<Keyword>) {
    // `derive` and `keep` stay in the order in which they come, and so do `trim` and `calibrate`.
    let place = if keyword == Keyword::Trim { Keyword::Calibrate } else { keyword };
    (keyword.phase(), Some(place).filter(|_| keyword.phase() != Phase::Population))
}

impl Script {
    pub fn seeded(seed: &Seed) -> Self {
        Self { has_provisional_seed: true, is_as_entered: true, ..Self::parse(&format!("seed {seed}\n")) }
    }

    /// `text` is formatted, so each statement starts a line.
    pub fn parse(text: &str) -> Self {
        let mut lines: Vec<Line> = Vec::new();
        let mut done: usize = 0;
        for statement in syntax::parse(text).0 {
            let Some(keyword) = statement.keyword else { continue };
            let Span { start, end, .. } = statement.span;
            let end = text[end..].find('\n').map_or(text.len(), |at| end + at + 1);
            let name: Option<String> = match &statement.kind {
                Kind::Let(name, _) | Kind::Derive(name, _) | Kind::Design(name, _) => Some(name.text.clone()),
                Kind::Function { name, .. } => Some(name.text.clone()),
                Kind::Save(_, path) | Kind::Sample(path) => Some(path.to_string()),
                Kind::Target(query) => Some(query.to_string()),
                _ => None,
            };
            let keys = if let Kind::Frame { on, .. } = &statement.kind { on.len() } else { 0 };
            let (lead, text) = (text[done..start].to_owned(), text[start..end].to_owned());
            lines.push(Line { keyword, name, keys, lead, text });
            done = end;
        }
        let script = Self { lines, tail: text[done..].to_owned(), ..Self::default() };
        Self { stage: script.stages().saturating_sub(1), ..script }
    }

    pub fn text(&self) -> String {
        self.lines.iter().flat_map(|line| [&line.lead, &line.text]).chain([&self.tail]).map(String::as_str).collect()
    }

    /// Where a statement is in the text.
    pub fn range(&self, line: usize) -> Range<usize> {
        let start = self.lines[..line].iter().map(|line| line.lead.len() + line.text.len()).sum::<usize>()
            + self.lines[line].lead.len();
        start..start + self.lines[line].text.len()
    }

    /// The number of the line of `:plan` on which a statement starts.
    pub fn line_number(&self, line: usize) -> usize {
        self.text()[..self.range(line).start].lines().count() + 1
    }

    /// Whether this byte of the text is in a design statement whose `select` has not been entered yet.
    pub fn awaits_select(&self, at: usize) -> bool {
        let start = self.after_last(.., Keyword::draws).unwrap_or(0);
        let mut open = self.places(|keyword| keyword.is_of_stage() || keyword == Keyword::Subsample);
        open.any(|line| line >= start && self.range(line).start == at)
    }

    /// Whether `:stage` has asked for such a statement to go to a stage that is complete.
    pub fn goes_to_revised_stage(&self, keyword: Keyword) -> bool {
        let is_earlier = self.stage + 1 < self.stages();
        self.revised == Some(self.stage) && (keyword.is_of_stage() || (is_earlier && keyword.phase() != Phase::Output))
    }

    /// Adds a statement at the end.
    pub fn push(&mut self, line: Line) {
        if line.keyword.is_of_stage() || line.keyword == Keyword::Subsample {
            self.stage = self.stages();
            self.revised = None;
        }
        self.lines.push(line);
    }

    /// The stages that have their `select`.
    pub fn stages(&self) -> usize {
        self.places(Keyword::draws).count()
    }

    fn places(&self, is_wanted: impl Fn(Keyword) -> bool) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.lines.len()).filter(move |&line| is_wanted(self.lines[line].keyword))
    }

    /// The first such line from `start` on, or else the end.
    fn first(&self, start: usize, is_wanted: impl Fn(Keyword) -> bool) -> usize {
        self.places(is_wanted).find(|&line| line >= start).unwrap_or(self.lines.len())
    }

    /// The line after the last such line in a range.
    fn after_last(&self, range: impl RangeBounds<usize>, is_wanted: impl Fn(Keyword) -> bool) -> Option<usize> {
        self.places(is_wanted).rfind(|line| range.contains(line)).map(|line| line + 1)
    }

    /// The line after the `select` of a stage.
    fn end_of(&self, stage: usize) -> Option<usize> {
        self.places(Keyword::draws).nth(stage).map(|line| line + 1)
    }

    /// The lines of the current stage, up to its `select`. A stage that has none yet comes after the fieldwork so far if it
    /// has a frame of its own, which lists the respondents, and otherwise before it.
    fn stage_range(&self, keyword: Keyword) -> Range<usize> {
        let start: usize = self.stage.checked_sub(1).and_then(|stage| self.end_of(stage)).unwrap_or(0);
        let stage_end: usize = self.end_of(self.stage).unwrap_or(self.lines.len());
        let grown: Option<usize> = self.after_last(start..stage_end, |other| other.phase() == Phase::Growth);
        let start: usize = grown.unwrap_or(start);
        let is_listed = grown.is_some()
            || keyword == Keyword::Listing
            || self.first(start, |other| other == Keyword::Listing) < self.lines.len();
        let open_end: usize = if is_listed { self.lines.len() } else { self.first(start, Keyword::is_fieldwork) };
        let end: usize = self.end_of(self.stage).unwrap_or(open_end);
        self.after_last(start..end, Keyword::is_fieldwork).unwrap_or(start)..end
    }

    /// The lines from the `select` of the current stage to the next stage that follows fieldwork, or else to the end.
    fn fieldwork_range(&self) -> Range<usize> {
        let last: usize = self.after_last(.., |other| other.draws() || other == Keyword::Sample).unwrap_or(0);
        let start: usize = self.end_of(self.stage).unwrap_or(last);
        let end: usize = self.first(self.first(start, Keyword::is_fieldwork), Keyword::is_of_stage);
        let start: usize = self.after_last(start..end, Keyword::draws).unwrap_or(start);
        let end: usize = self.first(start, |other| other == Keyword::Subsample).min(end);
        self.after_last(start..end, |other| other.phase() == Phase::Growth).unwrap_or(start)..end
    }

    /// The position after the last line of `range` that does not rank above the `keyword`.
    fn slot(&self, keyword: Keyword, range: Range<usize>) -> usize {
        self.after_last(range.clone(), |other| rank(other) <= rank(keyword)).unwrap_or(range.start)
    }

    /// Where a statement goes. `replaced` is the last line that it replaces.
    fn place(&self, keyword: Keyword, replaced: Option<usize>) -> usize {
        let end = self.lines.len();
        let is_stage = |other: Keyword| other.phase() == Phase::Stage;
        let fieldwork: usize = self.first(0, Keyword::is_fieldwork);
        match (keyword.phase(), replaced) {
            (Phase::Output, _) => end,
            (Phase::Evaluation, _) => self.first(0, |other| other.is_fieldwork() && !keyword.may_follow(other)),
            (_, Some(line)) => line,
            (Phase::Growth, None) => end,
            // What has been saved or estimated so far is of the stage before.
            _ if keyword == Keyword::Listing => self.first(self.stage_range(keyword).start, is_stage),
            _ if keyword.is_of_stage() => self.slot(keyword, self.stage_range(keyword)),
            (Phase::Population, _) if matches!(keyword, Keyword::Derive | Keyword::Join) && fieldwork < end => end,
            (Phase::Population, _) => {
                let source: usize = self.places(|other| other.phase() == Phase::Source).next_back().unwrap_or(0);
                self.slot(keyword, source..self.first(source, is_stage))
            }
            (Phase::Setting | Phase::Source | Phase::NamedDesign, _) if keyword != Keyword::Sample => {
                self.slot(keyword, 0..self.first(0, is_stage))
            }
            (Phase::Stage | Phase::ChosenDesign, _) => self.slot(keyword, 0..end),
            // The returns and the weighting come before the estimates, so that those follow them.
            _ if self.places(|other| other.draws() || other == Keyword::Sample).next().is_none() => end,
            _ => {
                let is_earlier = |other: Keyword| {
                    matches!(other, Keyword::Derive | Keyword::Join)
                        || (other.is_fieldwork() && rank(other) <= rank(keyword))
                };
                let range: Range<usize> = self.fieldwork_range();
                self.after_last(range.clone(), is_earlier).unwrap_or(range.start)
            }
        }
    }

    /// Puts a statement where its kind belongs. Gives its index, and the statements that it has replaced.
    pub fn enter(&mut self, line: Line) -> (usize, Vec<String>) {
        let keyword = line.keyword;
        if keyword == Keyword::Listing && self.stage == 0 {
            self.stage = self.stages().min(1);
        }
        // A frame that is matched on more columns lists the units within those of the current stage.
        let is_finer = |old: &Line| old.keyword == Keyword::Listing && old.keys < line.keys;
        if self.stage + 1 == self.stages() && self.lines[self.stage_range(keyword)].iter().any(is_finer) {
            self.stage += 1;
        }
        let scope: Range<usize> = match keyword {
            _ if keyword.is_of_stage() => self.stage_range(keyword),
            _ if keyword.is_fieldwork() => self.fieldwork_range(),
            _ => 0..self.lines.len(),
        };
        let mut old: Vec<usize> = scope.filter(|&place| line.replaces(&self.lines[place])).collect();
        // A plan that was loaded may have several of these, and loses only the last.
        if keyword.is_fieldwork() {
            old.drain(..old.len().saturating_sub(1));
        }
        let place: usize = self.place(keyword, old.last().copied());
        let lead: String =
            old.iter().map(|&place| self.lines[place].lead.as_str()).chain([line.lead.as_str()]).collect();
        let replaced: Vec<String> = old.iter().map(|&place| self.lines[place].text.clone()).collect();
        self.lines.insert(place, Line { lead, ..line });
        for &gone in old.iter().rev() {
            self.lines.remove(gone + usize::from(gone >= place));
        }
        if keyword == Keyword::Use {
            self.stage = 0;
        } else if keyword == Keyword::Subsample {
            self.stage = self.places(Keyword::draws).filter(|&line| line < place).count();
        }
        (place - old.iter().filter(|&&gone| gone < place).count(), replaced)
    }
}
