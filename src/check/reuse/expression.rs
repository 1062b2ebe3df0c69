//! Replacing the names and the calls of functions in one statement.

use std::rc::Rc;
use std::sync::Arc;

use super::Expander;
use super::budget::words_in_text;
use super::lists::{empty_list, spread_lists};
use super::names::{Body, Meaning};
use crate::catalogue::{Family, Function, Word};
use crate::diagnostic::{Code, PlanText, Route, Span, count, join, suggest};
use crate::syntax::Part;
use crate::syntax::ast::{Argument, Call, Expr, ExprKind, KeyNames, Name, Statement};

/// Where an expression is written, and what it can refer to.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub origin: u32,
    /// How many of the names in scope are defined above it.
    pub visible: usize,
    /// The arguments of the function that it is the body of.
    pub parameters: &'a [(String, Expr)],
    /// The number of expressions and calls around it.
    pub depth: usize,
}

fn is_word_of_language(name: &str) -> bool {
    Family::ALL.into_iter().any(|family| family.find(name).is_some())
}

/// Whether the method or function takes any number of columns, so that a list can stand for them.
fn takes_several(name: &str) -> bool {
    let mut entries = Family::ALL.into_iter().filter_map(|family| family.find(name));
    entries.any(|entry| entry.parameters().any(|parameter| parameter.repeats))
}

impl Expander<'_> {
    /// Expands a statement that has no others between braces.
    pub(super) fn plain(&mut self, written: &Statement, span: Span) -> Option<Statement> {
        let place: Place<'_> = self.place(span);
        let mut statement = Statement { span, ..written.clone() };
        for part in statement.parts() {
            match part {
                Part::Value(value) => self.rewrite(value, &place)?,
                Part::Name(name) => {
                    let [only] = <[Name; 1]>::try_from(self.names_for(name, &place, false)?).ok()?;
                    *name = only;
                }
                Part::Word(word) => self.word(word, &place),
                Part::Method(call) => self.method(call, &place)?,
                Part::Keys(keys) => *keys = self.keys(keys, &place)?,
                Part::Option(option) => self.option(option, &place)?,
            }
        }
        if let Some(empty) = empty_list(&statement.kind) {
            return self.checker.fail(Code::Argument, "this list is empty", "name at least one column", empty);
        }
        spread_lists(&mut statement.kind);
        statement.replaced = std::mem::take(&mut self.replaced);
        Some(statement)
    }

    pub(super) fn expression(&mut self, written: &Expr, place: &Place<'_>) -> Option<Expr> {
        let mut expr: Expr = written.clone();
        self.rewrite(&mut expr, place).map(|()| expr)
    }

    fn meaning(&self, name: &str, place: &Place<'_>) -> Option<&Meaning> {
        self.scope.get_full(name).filter(|found| found.0 < place.visible).map(|found| &found.2.meaning)
    }

    fn value_of(&self, name: &str, place: &Place<'_>) -> Option<Rc<Expr>> {
        if let Meaning::Value(value) = self.meaning(name, place)? { Some(value.clone()) } else { None }
    }

    /// The names that stand where the plan has the name of a column or a design.
    fn names_for(&mut self, name: &Name, place: &Place<'_>, may_be_several: bool) -> Option<Vec<Name>> {
        let mut expr = Expr::name(&name.text, name.span);
        self.rewrite(&mut expr, place)?;
        let items: &[Expr] = if may_be_several { expr.items() } else { std::slice::from_ref(&expr) };
        let as_name = |item: &Expr| match &item.kind {
            ExprKind::Name(text) => Some(Name { text: text.clone(), span: item.span }),
            _ => None,
        };
        let names: Option<Vec<Name>> = items.iter().map(as_name).collect();
        names.filter(|names| !names.is_empty()).or_else(|| {
            let message = format!("`{name}` stands for `{expr}`, but a name is needed here");
            let help = "choose another name, or turn a text into a name with `column`";
            self.checker.fail(Code::Type, message, help, Span { origin: place.origin, ..name.span })
        })
    }

    fn keys(&mut self, written: &[KeyNames], place: &Place<'_>) -> Option<Vec<KeyNames>> {
        let mut keys: Vec<KeyNames> = Vec::new();
        for KeyNames { in_table, in_file } in written {
            let in_file: Option<Name> = match in_file {
                Some(name) => self.names_for(name, place, false)?.pop(),
                None => None,
            };
            for in_table in self.names_for(in_table, place, in_file.is_none())? {
                keys.push(KeyNames { in_table, in_file: in_file.clone() });
            }
        }
        Some(keys)
    }

    /// A name may stand for a word of the language, but never hides one.
    fn word(&mut self, word: &mut Name, place: &Place<'_>) {
        word.span.origin = place.origin;
        if let Some(value) = self.value_of(&word.text, place).filter(|_| !is_word_of_language(&word.text))
            && let ExprKind::Name(text) = &value.kind
        {
            word.text.clone_from(text);
        }
    }

    fn method(&mut self, call: &mut Call, place: &Place<'_>) -> Option<()> {
        call.span.origin = place.origin;
        let value = self.value_of(&call.name.text, place).filter(|_| !is_word_of_language(&call.name.text));
        if call.arguments.is_empty() && value.is_some_and(|value| matches!(value.kind, ExprKind::Call(_))) {
            if let ExprKind::Call(method) = self.expression(&Expr::name(&call.name.text, call.span), place)?.kind {
                *call = method;
            }
            return Some(());
        }
        self.word(&mut call.name, place);
        self.arguments(call, place)
    }

    fn option(&mut self, option: &mut Argument, place: &Place<'_>) -> Option<()> {
        option.name.iter_mut().for_each(|name| name.span.origin = place.origin);
        // `t` is a common name for a threshold or a period, and `interval=t` does not mean that one.
        if option.is_named("interval")
            && matches!(&option.value.kind, ExprKind::Name(name) if name == "t" || name == "log")
        {
            option.value.span.origin = place.origin;
        } else {
            self.rewrite(&mut option.value, place)?;
        }
        option.on.iter_mut().try_for_each(|variable| self.rewrite(variable, place))
    }

    fn arguments(&mut self, call: &mut Call, place: &Place<'_>) -> Option<()> {
        for mut argument in std::mem::take(&mut call.arguments) {
            argument.name.iter_mut().for_each(|name| name.span.origin = place.origin);
            let is_list: bool = self.rewrite_item(&mut argument.value, place)?;
            match argument.value.kind {
                ExprKind::List(items) if is_list && argument.name.is_none() && takes_several(&call.name.text) => {
                    call.arguments.extend(items.into_iter().map(|value| Argument { name: None, value, on: None }));
                }
                _ => call.arguments.push(argument),
            }
        }
        Some(())
    }

    /// Expands one of several items, and returns whether it has become a list whose items take its place. A constant list
    /// stays whole, as it does where its `let` is kept.
    fn rewrite_item(&mut self, item: &mut Expr, place: &Place<'_>) -> Option<bool> {
        let (is_written_out, is_range) = (matches!(item.kind, ExprKind::List(_)), item.call_of("range").is_some());
        self.rewrite(item, place)?;
        let ExprKind::List(items) = &item.kind else { return Some(false) };
        Some(!is_written_out && (is_range || items.is_empty() || !self.is_constant(item)))
    }

    /// Expands an expression that is as it was written.
    fn rewrite(&mut self, expr: &mut Expr, place: &Place<'_>) -> Option<()> {
        expr.for_own_spans(|span| span.origin = place.origin);
        let span: Span = expr.span;
        self.budget.depth(place.depth, span)?;
        // What the plan's own text says once is limited by the size of its file.
        if place.origin != 0 {
            self.budget.spend(words(expr), span)?;
        }
        let inner = Place { depth: place.depth + 1, ..*place };
        match &mut expr.kind {
            ExprKind::Name(_) => self.name(expr, place),
            ExprKind::Call(_) => self.call(expr, &inner),
            ExprKind::List(items) => {
                for mut item in std::mem::take(items) {
                    match (self.rewrite_item(&mut item, &inner)?, item.kind) {
                        (true, ExprKind::List(several)) => items.extend(several),
                        (_, kind) => items.push(Expr { kind, span: item.span }),
                    }
                }
                Some(())
            }
            _ => {
                let sound: Vec<usize> = expr.sound_operands();
                expr.operands_mut().into_iter().try_for_each(|operand| self.rewrite(operand, &inner))?;
                sound.into_iter().for_each(|place| expr.bracket_operand(place));
                Some(())
            }
        }
    }

    fn name(&mut self, expr: &mut Expr, place: &Place<'_>) -> Option<()> {
        let ExprKind::Name(text) = &expr.kind else { return Some(()) };
        let name = Name { text: text.clone(), span: expr.span };
        if let Some((_, argument)) = place.parameters.iter().find(|parameter| parameter.0 == name.text) {
            *expr = argument.clone();
            return self.copied(expr, place.depth, &mut |_, _| {});
        }
        match self.meaning(&name.text, place).cloned() {
            None | Some(Meaning::Function(_)) => Some(()),
            Some(Meaning::Unknown) => None,
            Some(Meaning::Constant { words }) => self.budget.spend(words, name.span),
            Some(Meaning::Value(value)) => {
                *expr = Expr::clone(&value);
                self.replaced.push(name.clone());
                // What is wrong with a constant is wrong with its use. A column is pointed at where it is named.
                if self.is_constant(&value) {
                    return self.copied(expr, place.depth, &mut |_, span| *span = name.span);
                }
                let mut origins: Vec<(Arc<PlanText>, u32)> = Vec::new();
                self.copied(expr, place.depth, &mut |expander, span| {
                    let file: Arc<PlanText> = expander.checker.origins.file(*span).clone();
                    let known: Option<u32> = origins.iter().find(|it| Arc::ptr_eq(&it.0, &file)).map(|it| it.1);
                    span.origin = known.unwrap_or_else(|| {
                        let origin: u32 = expander.add_origin(file.clone(), name.span, Route::Use(name.text.clone()));
                        origins.push((file, origin));
                        origin
                    });
                })
            }
        }
    }

    /// Accounts for a copy of an expanded expression, and lets `move_span` say where each of its parts now is.
    fn copied(&mut self, expr: &mut Expr, depth: usize, move_span: &mut dyn FnMut(&mut Self, &mut Span)) -> Option<()> {
        expr.for_own_spans(|span| move_span(self, span));
        self.budget.depth(depth, expr.span)?;
        let of_constant: usize = match &expr.kind {
            ExprKind::Name(name) => match self.scope.get(name).map(|known| &known.meaning) {
                Some(Meaning::Constant { words }) => *words,
                _ => 0,
            },
            _ => 0,
        };
        self.budget.spend(words(expr) + of_constant, expr.span)?;
        expr.operands_mut().into_iter().try_for_each(|operand| self.copied(operand, depth + 1, move_span))
    }

    fn call(&mut self, expr: &mut Expr, place: &Place<'_>) -> Option<()> {
        let ExprKind::Call(call) = &mut expr.kind else { return Some(()) };
        let name: Name = call.name.clone();
        let defined = self.scope.get_full(&name.text).and_then(|(number, _, definition)| match &definition.meaning {
            Meaning::Function(body) => Some((number, definition.span, body.clone())),
            _ => None,
        });
        match defined {
            Some((visible, definition, body)) if visible < place.visible => {
                let parameters: Vec<(String, Expr)> = self.bind(call, &body, place)?;
                let file: Arc<PlanText> = self.checker.origins.file(definition).clone();
                let origin: u32 = self.add_origin(file, call.span, Route::Use(name.text));
                *expr = body.expr.clone();
                self.rewrite(expr, &Place { origin, visible, parameters: &parameters, depth: place.depth })
            }
            Some(_) if !is_word_of_language(&name.text) => {
                let message = format!("`{name}` cannot be called here, because functions do not recurse");
                self.checker.fail(
                    Code::Order,
                    message,
                    "let a function call only those that are defined above it",
                    name.span,
                )
            }
            _ => {
                self.arguments(call, place)?;
                if let Some(function @ (Function::Range | Function::Columns | Function::Column)) =
                    Function::find(&name.text)
                {
                    *expr = self.listed(function, call)?;
                }
                Some(())
            }
        }
    }

    /// Pairs each parameter of a function with its expanded argument.
    fn bind(&mut self, call: &mut Call, body: &Body, place: &Place<'_>) -> Option<Vec<(String, Expr)>> {
        let usage = format!("the form is: {}({})", call.name, join(&body.parameters));
        if call.arguments.len() != body.parameters.len() {
            let (wanted, given) = (count(body.parameters.len(), "argument"), call.arguments.len());
            let message = format!("`{}` takes {wanted}, but is given {given}", call.name);
            return self.checker.fail(Code::Argument, message, usage, call.span);
        }
        let is_named = |parameter: &&String| call.arguments.iter().any(|argument| argument.is_named(parameter));
        let mut open = Vec::from_iter(body.parameters.iter().filter(|parameter| !is_named(parameter))).into_iter();
        let mut bound: Vec<(String, Expr)> = Vec::new();
        for Argument { name, mut value, .. } in std::mem::take(&mut call.arguments) {
            let parameter: String = match name {
                None => open.next()?.clone(),
                Some(name) if bound.iter().any(|earlier| earlier.0 == name.text) => {
                    return self.checker.fail(Code::Argument, format!("`{name}` is given twice"), usage, name.span);
                }
                Some(name) if body.parameters.contains(&name.text) => name.text,
                Some(name) => {
                    let help = suggest(&name.text, &Vec::from_iter(body.parameters.iter().map(String::as_str)));
                    let message = format!("`{}` has no argument `{name}`", call.name);
                    return self.checker.fail(Code::UnknownWord, message, help, name.span);
                }
            };
            self.rewrite(&mut value, place)?;
            bound.push((parameter, value));
        }
        Some(bound)
    }
}

/// What one part of an expression costs, without its operands.
fn words(expr: &Expr) -> usize {
    match &expr.kind {
        ExprKind::Text(text) | ExprKind::Name(text) | ExprKind::Number(text) => words_in_text(text),
        _ => 1,
    }
}
