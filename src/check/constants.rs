//! Values that are known before any row is read: `let`, `seed`, and the numbers in arguments.

use super::{Checker, Names, Role};
use crate::diagnostic::{Code, Span, figure, join, suggest};
use crate::formula::{Formula, Locals};
use crate::frame::{Column, Reading, number_text};
use crate::limits;
use crate::seed::Seed;
use crate::syntax::Part;
use crate::syntax::ast::{Argument, Expr, ExprKind, Kind, Name, Statement};

#[derive(Clone, Debug)]
pub enum Constant {
    Single(Formula),
    List(std::rc::Rc<[Constant]>),
    /// The constant's definition has an error.
    Faulty,
}

impl Constant {
    /// The items of a list. A single value counts as a list of one.
    pub fn items(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { std::slice::from_ref(self) }
    }

    /// The constant as an expression. A constant that has an error has none.
    pub fn literal(&self, span: Span) -> Option<Expr> {
        let kind: ExprKind = match self {
            Self::List(items) => ExprKind::List(items.iter().map(|item| item.literal(span)).collect::<Option<_>>()?),
            Self::Single(Formula::Number(number)) => {
                // Written out in full, so large a number would be refused as an id that has lost digits.
                let digits =
                    if number.abs() < 1e15 { number_text(number.abs()) } else { format!("{:e}", number.abs()) };
                let digits = ExprKind::Number(digits);
                if *number < 0.0 { ExprKind::Negate(Box::new(Expr { kind: digits, span })) } else { digits }
            }
            Self::Single(Formula::Text(text)) => ExprKind::Text(text.clone()),
            Self::Single(flag) => ExprKind::Name(flag.to_string()),
            Self::Faulty => return None,
        };
        Some(Expr { kind, span })
    }

    pub fn written(&self) -> String {
        match self {
            Self::Single(formula) => formula.to_string(),
            Self::List(items) => format!("[{}]", join(items.iter().map(Self::written))),
            Self::Faulty => "unknown".to_owned(),
        }
    }
}

/// The numbers that an argument allows, and what a message calls them.
pub struct Allowed(pub &'static str, pub fn(f64) -> bool);

pub const NUMBER: Allowed = Allowed("a number", |_| true);
pub const POSITIVE: Allowed = Allowed("a positive number", |number| number > 0.0);
pub const FRACTION: Allowed = Allowed("a fraction above 0 and up to 1", |number| number > 0.0 && number <= 1.0);
pub const PROPER_FRACTION: Allowed = Allowed("a fraction between 0 and 1", |number| number > 0.0 && number < 1.0);
pub const ZERO_TO_ONE: Allowed = Allowed("a number from 0 to 1", |number| (0.0..=1.0).contains(&number));
pub const BELOW_ONE: Allowed = Allowed("a number from 0 to below 1", |number| (0.0..1.0).contains(&number));

/// The text of a setting, read as the value of a `let`.
pub fn setting_as_expression(text: &str) -> Option<Expr> {
    match &crate::syntax::parse(&format!("let x = {text}")).0[..] {
        [Statement { kind: Kind::Let(_, value), options, .. }] if options.is_empty() => Some(value.clone()),
        _ => None,
    }
}

/// Replaces the names at the places where constants were `used`.
pub fn fill(statements: &mut [Statement], used: &foldhash::HashMap<Span, Constant>) {
    fn fill_expr(expr: &mut Expr, used: &foldhash::HashMap<Span, Constant>) {
        let is_name = matches!(expr.kind, ExprKind::Name(_));
        if let Some(value) = used.get(&expr.span).filter(|_| is_name).and_then(|value| value.literal(expr.span)) {
            *expr = value;
            return;
        }
        let sound: Vec<usize> = expr.sound_operands();
        expr.operands_mut().into_iter().for_each(|operand| fill_expr(operand, used));
        sound.into_iter().for_each(|place| expr.bracket_operand(place));
    }
    for statement in statements {
        if let Kind::Design(_, inner) = &mut statement.kind {
            fill(inner, used);
        }
        for part in statement.parts() {
            match part {
                Part::Value(value) | Part::Option(Argument { value, .. }) => fill_expr(value, used),
                Part::Method(call) => call.arguments.iter_mut().for_each(|it| fill_expr(&mut it.value, used)),
                Part::Name(_) | Part::Word(_) | Part::Keys(_) => {}
            }
        }
    }
}

impl Checker<'_> {
    pub(super) fn constant(&mut self, name: &Name, value: &Expr) {
        self.check_new_name(name);
        self.constants.insert(name.text.clone(), self.constant_value(name, value));
    }

    /// The value that the plan gives a constant, unless a setting overrides it.
    pub(super) fn constant_value(&self, name: &Name, value: &Expr) -> Constant {
        let default: Constant = self.value(value);
        let setting: Option<&String> = self.environment.settings.get(&name.text);
        setting.map_or(default.clone(), |text| self.setting(name, text, &default))
    }

    /// The value of the constant with this name, which the plan uses at `span`.
    pub(super) fn use_constant(&self, name: &str, span: Span) -> Option<&Constant> {
        let constant: &Constant = self.constants.get(name)?;
        self.used_constants.borrow_mut().insert(span, constant.clone());
        Some(constant)
    }

    /// The value of `--set NAME=text`. Where the plan's own value is text, the quotes may be left out. Where it is a
    /// list, a single value is a list of one, since R does not tell the two apart.
    fn setting(&self, name: &Name, text: &str, default: &Constant) -> Constant {
        let Constant::List(items) = default else { return self.set_value(name, text, default) };
        let is_bare = !text.trim_start().starts_with('[') && !self.constants.contains_key(text.trim());
        match self.set_value(name, text, items.first().filter(|_| is_bare).unwrap_or(default)) {
            single @ Constant::Single(_) => Constant::List([single].into()),
            other => other,
        }
    }

    fn set_value(&self, name: &Name, text: &str, default: &Constant) -> Constant {
        if matches!(default, Constant::Single(Formula::Text(_))) && !text.starts_with(['"', '\'']) {
            return Constant::Single(Formula::Text(text.to_owned()));
        }
        let earlier = self.diagnostics.take();
        let used = self.used_constants.take();
        let constant: Constant = setting_as_expression(text).map_or(Constant::Faulty, |value| self.value(&value));
        self.used_constants.replace(used);
        if !self.diagnostics.replace(earlier).is_empty() || matches!(constant, Constant::Faulty) {
            let help = "give a number, a list in square brackets, or text in quotes";
            self.error(Code::Argument, format!("`{text}` is not a valid value for `{}`", name.text), help, name.span);
            return Constant::Faulty;
        }
        constant
    }

    pub(super) fn check_settings(&self) {
        let is_settable = |name: &&String| matches!(self.names[*name].role, Role::Constant | Role::StandIn);
        let names: Vec<&str> = self.names.keys().filter(is_settable).map(String::as_str).collect();
        for name in self.environment.settings.keys() {
            if !names.contains(&name.as_str()) && !self.constants.contains_key(name) && self.broken.is_empty() {
                let help =
                    if names.is_empty() { format!("declare it with `let {name} = ..`") } else { suggest(name, &names) };
                let message = format!("`{name}` is set, but the plan has no such constant");
                self.error(Code::UnknownWord, message, help, Span::default());
            }
        }
    }

    pub(super) fn seed(&mut self, value: &Expr) {
        let digits: Option<String> = match &value.kind {
            ExprKind::Number(digits) if !digits.contains(['.', 'e', 'E']) => Some(digits.replace('_', "")),
            _ => None,
        };
        let is_seed = |seed: f64| seed.fract() == 0.0 && (0.0..9e15).contains(&seed);
        let seed: Option<Seed> =
            match digits.map_or_else(|| self.value(value), |it| Constant::Single(Formula::Text(it))) {
                Constant::Single(Formula::Text(text)) => Some(Seed::of_text(&text)),
                other => {
                    let what = "a whole number of 0 or more, or text in quotes";
                    self.allowed_number(&other, value, what, is_seed).map(|number| Seed::from(number as u64))
                }
            };
        seed.iter().filter_map(Seed::fault).for_each(|fault| self.report(fault.at(value.span)));
        self.plan.seed = seed;
    }

    pub(super) fn value(&self, expr: &Expr) -> Constant {
        let is_list = |item: &Constant| matches!(item, Constant::List(_));
        match &expr.kind {
            ExprKind::List(items) => {
                let items: Vec<Constant> = items.iter().map(|item| self.value(item)).collect();
                if items.iter().any(|item| matches!(item, Constant::List(inner) if inner.iter().any(is_list))) {
                    let error = limits::exceeded("the depth of lists", 2, "write a list, or a list of lists");
                    self.report(error.at(expr.span));
                    return Constant::Faulty;
                }
                Constant::List(items.into())
            }
            ExprKind::Name(name) if let Some(constant) = self.use_constant(name, expr.span) => constant.clone(),
            ExprKind::Text(text) => Constant::Single(Formula::Text(text.clone())),
            _ => self.calculated(expr).map_or(Constant::Faulty, Constant::Single),
        }
    }

    fn calculated(&self, expr: &Expr) -> Option<Formula> {
        let faults: usize = self.faults();
        let formula = self.formula(expr, Reading::Any, Names::Locals(&[]));
        if self.faults() > faults || !formula.columns().is_empty() {
            return None;
        }
        match &*formula.value(&Locals(&[])).map_err(|error| self.report(error.at(expr.span))).ok()? {
            column if column.is_missing(0) => {
                let help = "check it for a division by zero";
                self.fail(Code::Argument, format!("`{expr}` has no finite value"), help, expr.span)
            }
            Column::Numbers(values) => Some(Formula::Number(values[0])),
            Column::Flags(values) => Some(Formula::Flag(values[0] == 1.0)),
            labels => {
                let (text, help) = (labels.text(0), "look for constants that each use the one before twice");
                let fits = limits::require(text.len(), limits::PLAN_BYTES, "the length of this text", help);
                fits.map_err(|error| self.report(error.at(expr.span))).ok().map(|()| Formula::Text(text))
            }
        }
    }

    /// A bare word that is not a constant stands for itself.
    pub(super) fn word_or_value(&self, expr: &Expr) -> Constant {
        match &expr.kind {
            ExprKind::Name(word) if !self.constants.contains_key(word) => Constant::Single(Formula::Text(word.clone())),
            _ => self.value(expr),
        }
    }

    /// A word or a single value as text, such as a domain's level or a survey's name.
    pub(super) fn label(&self, expr: &Expr, what: &str) -> Option<String> {
        match self.word_or_value(expr) {
            Constant::Single(Formula::Text(text)) => Some(text),
            Constant::Single(Formula::Number(number)) => Some(number_text(number)),
            Constant::Single(Formula::Flag(flag)) => Some(flag.to_string()),
            other => self.expected(&other, expr, what),
        }
    }

    pub(super) fn expected<T>(&self, found: &Constant, expr: &Expr, what: &str) -> Option<T> {
        if !matches!(found, Constant::Faulty) {
            self.error(Code::Type, format!("`{expr}` is not {what}"), format!("write {what} here"), expr.span);
        }
        None
    }

    pub(super) fn text(&self, expr: &Expr) -> Option<String> {
        if matches!(&expr.kind, ExprKind::Name(name) if !self.constants.contains_key(name) && self.broken.is_empty()) {
            let help = format!("put it in quotes: \"{expr}\"");
            return self.fail(Code::Type, format!("`{expr}` is not text"), help, expr.span);
        }
        match self.value(expr) {
            Constant::Single(Formula::Text(text)) => Some(text),
            other => self.expected(&other, expr, "text in quotes"),
        }
    }

    fn allowed_number(&self, found: &Constant, expr: &Expr, what: &str, fits: impl Fn(f64) -> bool) -> Option<f64> {
        match found {
            Constant::Single(Formula::Number(number)) if fits(*number) => Some(*number),
            Constant::Single(Formula::Number(number)) => {
                let help = format!("write {what} here");
                self.fail(Code::Argument, format!("{} is not {what}", figure(*number)), help, expr.span)
            }
            other => self.expected(other, expr, what),
        }
    }

    /// An option that is not given has no result.
    pub(super) fn number<'a>(&self, expr: impl Into<Option<&'a Expr>>, Allowed(what, fits): Allowed) -> Option<f64> {
        let expr: &Expr = expr.into()?;
        self.allowed_number(&self.value(expr), expr, what, fits)
    }

    /// A whole number from `least` up to a stated limit.
    pub(super) fn whole<'a>(&self, expr: impl Into<Option<&'a Expr>>, least: usize, limit: usize) -> Option<usize> {
        let expr: &Expr = expr.into()?;
        let what = format!("a whole number of {least} or more");
        let is_whole = |number: f64| number.fract() == 0.0 && number >= least as f64;
        let number = self.allowed_number(&self.value(expr), expr, &what, is_whole)?;
        if number > limit as f64 {
            self.report(limits::exceeded(&figure(number), limit, "write a smaller number").at(expr.span));
            return None;
        }
        Some(number as usize)
    }

    pub(super) fn numbers(&self, list: &Constant, expr: &Expr, Allowed(what, fits): Allowed) -> Option<Vec<f64>> {
        match list {
            Constant::List(items) if !items.is_empty() => {
                items.iter().map(|item| self.allowed_number(item, expr, what, fits)).collect()
            }
            other => self.expected(other, expr, "a list of numbers in square brackets"),
        }
    }

    pub(super) fn is_list(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Name(name) => matches!(self.constants.get(name), Some(Constant::List(_))),
            other => matches!(other, ExprKind::List(_)),
        }
    }
}
