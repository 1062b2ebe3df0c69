//! Finding a method in the catalogue, and matching arguments and options to its parameters.

use super::{Checker, Role};
use crate::catalogue::{Entry, Family, Keyword, Parameter, Word};
use crate::diagnostic::{Code, Span, join, nearest, suggest};
use crate::syntax::ast::{Argument, Call, Expr, ExprKind};

pub const SWITCH: &[(&str, bool)] = &[("true", true), ("false", false)];
const NOT_COMPUTED: [&str; 2] = ["mode", "rank"];

/// The arguments of a method, or the options of a statement, by parameter.
pub struct Bound<'a, W = Keyword> {
    pub word: W,
    pub span: Span,
    values: Vec<(&'static str, &'a Argument)>,
}

impl<'a, W> Bound<'a, W> {
    pub fn all(&self, parameter: &str) -> impl Iterator<Item = &'a Expr> {
        self.values.iter().filter(move |value| value.0 == parameter).map(|value| &value.1.value)
    }

    /// The `COL` of `parameter=value on COL`.
    pub fn variable_of(&self, parameter: &str) -> Option<&'a Expr> {
        self.values.iter().find(|value| value.0 == parameter)?.1.on.as_ref()
    }

    pub fn get(&self, parameter: &str) -> Option<&'a Expr> {
        self.all(parameter).next()
    }

    pub fn has(&self, parameter: &str) -> bool {
        self.get(parameter).is_some()
    }

    /// The value of the first of these parameters that is given.
    pub fn any_of(&self, parameters: &[&str]) -> Option<&'a Expr> {
        parameters.iter().find_map(|parameter| self.get(parameter))
    }

    /// The items of a parameter that takes a list. There are none if it is not given.
    pub fn list(&self, parameter: &str) -> &'a [Expr] {
        self.get(parameter).map_or(&[], Expr::items)
    }
}

impl Checker<'_> {
    pub(super) fn method<'a, W: Word>(&self, call: &'a Call) -> Option<Bound<'a, W>> {
        let name = &call.name.text;
        let Some(word) = W::find(name) else {
            let message = format!("unknown {} `{name}`", W::FAMILY.noun());
            let is_own = |other: &&String| W::FAMILY == Family::Function && self.names[*other].role == Role::Function;
            let help: String = match nearest(name, self.names.keys().filter(is_own).map(String::as_str)) {
                Some(same) if same == name => "define the function above this statement".to_owned(),
                Some(other) => format!("did you mean `{other}`?"),
                None => help_for_unknown_word(name, W::FAMILY),
            };
            // A statement that could not be read may have defined the function.
            if W::FAMILY == Family::Function && (self.broken.contains(&None) || self.is_broken(Keyword::Let)) {
                return None;
            }
            return self.fail(Code::UnknownWord, message, help, call.name.span);
        };
        Some(self.bind(word, &call.arguments, call.span))
    }

    pub(super) fn bind<'a, W: Word>(&self, word: W, arguments: &'a [Argument], span: Span) -> Bound<'a, W> {
        let entry = word.entry();
        let noun = if W::FAMILY == Family::Statement { "option" } else { "argument" };
        let parameters: Vec<Parameter> = entry.parameters().collect();
        let mut bound = Bound { word, span, values: Vec::new() };
        let usage = format!("the form is: {}", entry.usage);
        let faults: usize = self.faults();
        let is_named = |parameter: &Parameter| arguments.iter().any(|argument| argument.is_named(parameter.name));
        let mut open = parameters.iter().filter(|parameter| !is_named(parameter)).peekable();
        for argument in arguments {
            let place: Span = argument.name.as_ref().map_or(argument.value.span, |name| name.span);
            let found: Option<&Parameter> = match &argument.name {
                Some(name) => parameters.iter().find(|parameter| parameter.name == name.text),
                None => open.next_if(|parameter| !parameter.repeats).or_else(|| open.peek().copied()),
            };
            match (found, &argument.name) {
                (Some(parameter), _) if !parameter.repeats && bound.has(parameter.name) => {
                    self.error(Code::Argument, format!("`{}` is given twice", parameter.name), "give it once", place);
                }
                (Some(parameter), _) => bound.values.push((parameter.name, argument)),
                (None, None) => {
                    self.error(Code::Argument, format!("`{}` has too many arguments", entry.name()), &usage, place)
                }
                (None, Some(name)) => {
                    let message = format!("`{}` has no {noun} `{}`", entry.name(), name.text);
                    let help = help_for_unknown_parameter(&name.text, entry, W::FAMILY);
                    self.error(Code::UnknownWord, message, help, place);
                }
            }
            let takes_on =
                found.is_none_or(|parameter| ["cv", "since", "standardize", "with"].contains(&parameter.name));
            if let Some(variable) = argument.on.as_ref().filter(|_| !takes_on) {
                self.error(Code::Argument, "this option takes no `on`", &usage, variable.span);
            }
        }
        for missing in parameters.iter().filter(|parameter| parameter.required && !bound.has(parameter.name)) {
            if self.faults() == faults {
                let message = format!("`{}` needs the {noun} `{}`", entry.name(), missing.name);
                self.error(Code::Argument, message, &usage, span);
            }
        }
        bound
    }

    /// An option that is `true` or `false`, if it is given.
    pub(super) fn switch(&self, options: &Bound<'_>, name: &str) -> Option<bool> {
        self.choice(options.get(name), SWITCH)
    }

    /// One of a fixed set of words, bare or in quotes. An option that is not given has no result.
    pub(super) fn choice<'a, T: Copy>(&self, value: impl Into<Option<&'a Expr>>, choices: &[(&str, T)]) -> Option<T> {
        let value: &Expr = value.into()?;
        let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        let word = match &value.kind {
            ExprKind::Name(word) if names.contains(&word.as_str()) || !self.constants.contains_key(word) => {
                word.clone()
            }
            ExprKind::Name(_) | ExprKind::Text(_) => self.text(value)?,
            _ => value.to_string(),
        };
        let Some(&(_, found)) = choices.iter().find(|choice| choice.0 == word) else {
            let message = format!("`{word}` is not one of {}", join(&names));
            return self.fail(Code::UnknownWord, message, suggest(&word, &names), value.span);
        };
        Some(found)
    }
}

/// A word that exists elsewhere in the language is explained, and not treated as a misspelling.
fn help_for_unknown_word(name: &str, family: Family) -> String {
    let choices: String = suggest("", &family.names());
    let is_statistic = Family::Statistic.find(name).is_some();
    match (family, name) {
        (Family::Statistic, "count") => "write `value of count()`".to_owned(),
        (Family::Statistic, "summary") => {
            "a summary is for a table, as in `table \"TITLE\" summary of age, sex`".to_owned()
        }
        (Family::Calibration, "poststratify" | "poststratification") => {
            "to post-stratify, calibrate on one categorical variable, as in `linear(region)`".to_owned()
        }
        (Family::Function, _) if is_statistic => format!(
            "`{name}` is a statistic, and is not available within an expression; compute it in a separate \
             `estimate` statement, and write the result here"
        ),
        (Family::Function | Family::Statistic, _) if NOT_COMPUTED.contains(&name) => {
            format!("samplan does not compute `{name}`; {choices}")
        }
        _ => match Family::ALL.into_iter().find(|other| other.find(name).is_some()) {
            Some(other) => {
                let article = if other.noun().starts_with(['a', 'e']) { "an" } else { "a" };
                format!("`{name}` is the name of {article} {}; here, {choices}", other.noun())
            }
            None => suggest(name, &family.names()),
        },
    }
}

/// An unknown argument or option of the `word` is often a known one on the wrong side of the brackets.
fn help_for_unknown_parameter(name: &str, word: &Entry, family: Family) -> String {
    let is_option = family == Family::Statement;
    let owners: &[Family] = match family {
        Family::Statement => &[Family::Cut, Family::Allocation, Family::Selection],
        Family::Function => &[],
        _ => &[Family::Statement],
    };
    let mut entries = owners.iter().flat_map(|family| family.entries());
    // The parameter that takes every argument without a name has no name that a plan would write.
    let names: Vec<&str> =
        word.parameters().filter(|parameter| !parameter.repeats).map(|parameter| parameter.name).collect();
    match entries.find(|entry| entry.parameters().any(|parameter| parameter.name == name)) {
        Some(owner) if is_option => format!("a method's arguments go in its brackets, as in `{}`", owner.usage),
        Some(owner) => format!("`{name}=` is an option of `{}`, and follows the brackets", owner.name()),
        None if family == Family::Function && name == "by" => {
            format!("`{}` works row by row; only `sum`, `mean` and `count` summarise the rows of a group", word.name())
        }
        None if name == "rows" && word.name() == "frame" => {
            "to choose the rows of a frame, use a `keep` statement".to_owned()
        }
        None if names.is_empty() && !is_option => format!("the form is: {}", word.usage),
        None => suggest(name, &names),
    }
}
