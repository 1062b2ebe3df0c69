//! Expanding includes, loops, functions and the names of columns, so that the checker sees only plain statements.
//!
//! A constant that is defined outside all braces stays a `let` statement, because output shows such a constant by its
//! name. Every other name is replaced by what it stands for.

mod budget;
mod expression;
mod includes;
mod lists;
mod names;

use std::rc::Rc;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

use super::{Checker, Environment};
use crate::catalogue::Keyword;
use crate::diagnostic::{Code, Diagnostic, Origins, PlanText, Route, Span};
use crate::limits;
use crate::syntax::ast::{Expr, ExprKind, Kind, Name, Statement};
use budget::Budget;
use expression::Place;
use includes::Included;
use names::{Definition, Meaning};

/// A plan as a plain list of statements.
#[derive(Clone, Debug, Default)]
pub struct Expansion {
    pub statements: Vec<Statement>,
    pub origins: Arc<Origins>,
    /// A statement that has such a fault stays as [`Kind::Broken`].
    pub faults: Vec<Diagnostic>,
    /// The first definition of each name that `let` or `for` makes.
    pub names: IndexMap<String, Defined>,
    /// The files that the plan includes.
    pub included: Vec<Arc<PlanText>>,
    /// Their paths, with those of the files that could not be read.
    pub include_paths: IndexSet<std::path::PathBuf>,
}

#[derive(Clone, Copy, Debug)]
pub struct Defined {
    pub span: Span,
    pub role: Role,
}

/// What a name is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// A constant whose `let` statement is kept.
    Constant,
    /// A name from `let` that is replaced by its value.
    StandIn,
    LoopVariable,
    Function,
}

struct Expander<'a> {
    /// It works out the constants, finds the columns, and holds the origins and the faults.
    checker: Checker<'a>,
    /// How many of the statements so far the checker has read in search of columns.
    followed: usize,
    expanded: Expansion,
    /// The names that the statement at hand can use, in the order in which they were defined.
    scope: IndexMap<String, Definition>,
    /// The names that have been replaced in the statement at hand.
    replaced: Vec<Name>,
    files: IndexMap<std::path::PathBuf, Rc<Included>>,
    /// The files that are being included, starting with the outermost.
    open_files: Vec<Rc<Included>>,
    /// The number of loops and designs, and of those and includes, around the statement at hand.
    braces: usize,
    nesting: usize,
    budget: Budget,
}

/// Expands the `statements` of the plan whose text is `own`.
pub fn expand(own: &Arc<PlanText>, statements: &[Statement], environment: Environment<'_>) -> Expansion {
    let origins = Arc::new(Origins::new(own.clone()));
    let mut expander = Expander {
        checker: Checker { environment, origins, ..Checker::default() },
        followed: 0,
        expanded: Expansion::default(),
        scope: IndexMap::new(),
        replaced: Vec::new(),
        files: IndexMap::new(),
        open_files: Vec::new(),
        braces: 0,
        nesting: 0,
        budget: Budget::default(),
    };
    expander.statements(statements, 0);
    let Expander { checker, mut expanded, budget, .. } = expander;
    expanded.faults = checker.diagnostics.take();
    if let Some(fault) = budget.into_fault() {
        // What has been expanded so far is too long to check quickly, and its errors may only follow from this one.
        expanded.statements = vec![Statement::new(None, Kind::Broken, Span::default())];
        expanded.faults = vec![fault];
    }
    Expansion { origins: checker.origins, ..expanded }
}

impl Expander<'_> {
    /// `origin` says where the statements are written, and how they have been reached.
    fn statements(&mut self, statements: &[Statement], origin: u32) {
        for written in statements {
            let span = Span { origin, ..written.span };
            if self.budget.statement(self.expanded.statements.len(), span).is_none() {
                return;
            }
            self.replaced.clear();
            if self.statement(written, span).is_none() {
                // A loop or an include that has failed might have held any statement.
                let keyword = written.keyword.filter(|keyword| !matches!(keyword, Keyword::For | Keyword::Include));
                self.expanded.statements.push(Statement::new(keyword, Kind::Broken, span));
            }
        }
    }

    /// There is no result after an error, or if the statement depends on a file that is not at hand.
    fn statement(&mut self, written: &Statement, span: Span) -> Option<()> {
        let here = |name: &Name| Name { span: Span { origin: span.origin, ..name.span }, text: name.text.clone() };
        match &written.kind {
            Kind::Broken => None,
            Kind::Let(name, value) => {
                let plain: Option<Statement> = self.plain(written, span);
                self.define(here(name), plain, Span { origin: span.origin, ..value.span })
            }
            Kind::Function { name, parameters, body } => {
                self.refuse_options(written, span)?;
                self.define_function(here(name), parameters, body)
            }
            Kind::Include(path) => {
                self.refuse_options(written, span)?;
                let path: Expr = self.expression(path, &self.place(span))?;
                self.nested(span, |expander| expander.include(&path, span))
            }
            Kind::For { name, list, body } => {
                self.refuse_options(written, span)?;
                let list: Expr = self.expression(list, &self.place(span))?;
                self.nested(span, |expander| expander.repeat(&here(name), &list, body))
            }
            Kind::Design(name, inner) => {
                let heading = Statement { kind: Kind::Design(name.clone(), Vec::new()), ..written.clone() };
                let mut design: Statement = self.plain(&heading, span)?;
                let start: usize = self.expanded.statements.len();
                self.nested(span, |expander| expander.block(inner, span.origin, None))?;
                if let Kind::Design(_, statements) = &mut design.kind {
                    *statements = self.expanded.statements.split_off(start);
                }
                self.followed = self.followed.min(start);
                self.expanded.statements.push(design);
                Some(())
            }
            _ => {
                let statement: Statement = self.plain(written, span)?;
                self.expanded.statements.push(statement);
                Some(())
            }
        }
    }

    fn place(&self, statement: Span) -> Place<'static> {
        Place { origin: statement.origin, visible: self.scope.len(), parameters: &[], depth: 0 }
    }

    fn add_origin(&mut self, file: Arc<PlanText>, from: Span, route: Route) -> u32 {
        Arc::make_mut(&mut self.checker.origins).add(file, from, route)
    }

    fn refuse_options(&self, written: &Statement, span: Span) -> Option<()> {
        let Some(option) = written.options.first() else { return Some(()) };
        let message = format!("`{}` takes no options", written.keyword?);
        self.checker.fail(Code::Argument, message, format!("remove `{option}`"), span)
    }

    fn nested(&mut self, span: Span, work: impl FnOnce(&mut Self) -> Option<()>) -> Option<()> {
        if self.nesting == limits::NESTED_BLOCKS {
            let what = "the depth of includes and loops within one another";
            return self.budget.refuse(limits::exceeded(what, limits::NESTED_BLOCKS, "nest fewer of them").at(span));
        }
        self.nesting += 1;
        let result: Option<()> = work(self);
        self.nesting -= 1;
        result
    }

    /// Expands the statements between braces. The `variable` and the names that they define end with them.
    fn block(&mut self, statements: &[Statement], origin: u32, variable: Option<(&Name, Expr)>) -> Option<()> {
        let known: usize = self.scope.len();
        if let Some((name, value)) = variable {
            self.declare(name, Role::LoopVariable, Meaning::Value(Rc::new(value)))?;
        }
        self.braces += 1;
        self.statements(statements, origin);
        self.braces -= 1;
        self.scope.truncate(known);
        Some(())
    }

    fn repeat(&mut self, name: &Name, list: &Expr, body: &[Statement]) -> Option<()> {
        let file: Arc<PlanText> = self.checker.origins.file(name.span).clone();
        for item in self.items_of(list)? {
            self.budget.spend(1, name.span)?;
            let value: String = match &item.kind {
                ExprKind::Name(text) | ExprKind::Text(text) => text.clone(),
                _ => item.to_string(),
            };
            let origin: u32 = self.add_origin(file.clone(), name.span, Route::Turn { name: name.text.clone(), value });
            self.block(body, origin, Some((name, item)))?;
        }
        Some(())
    }
}
