//! Parse pairs to statements.

use pest::iterators::Pair;

use super::ast::{Argument, Call, Expr, Key, KeyNames, Kind, Name, Query, Statement, Term};
use super::expression::{argument, call, expression, is_operator, name};
use super::{Rule, incomplete, span_of};
use crate::catalogue::{Keyword, Word};
use crate::diagnostic::{Code, Diagnostic, Result, SourceId};
use crate::limits;

/// The direct children of a pair, looked up by rule.
struct Parts<'a> {
    pair: Pair<'a, Rule>,
    source: SourceId,
}

impl<'a> Parts<'a> {
    fn of(&self, pair: Pair<'a, Rule>) -> Self {
        Self { pair, source: self.source }
    }

    fn all(&self, rule: Rule) -> impl Iterator<Item = Pair<'a, Rule>> + use<'a> {
        self.pair.clone().into_inner().filter(move |part| part.as_rule() == rule)
    }

    fn has(&self, rule: Rule) -> bool {
        self.all(rule).next().is_some()
    }

    fn one(&self, rule: Rule) -> Result<Pair<'a, Rule>> {
        self.all(rule).next().ok_or_else(incomplete)
    }

    fn each<T>(&self, rule: Rule, build: impl Fn(Parts<'a>) -> Result<T>) -> Result<Vec<T>> {
        self.all(rule).map(|pair| build(self.of(pair))).collect()
    }

    fn expr(&self) -> Result<Expr> {
        expression(self.one(Rule::expr)?, self.source)
    }

    fn exprs(&self) -> Result<Vec<Expr>> {
        self.all(Rule::expr).map(|pair| expression(pair, self.source)).collect()
    }

    fn name(&self) -> Result<Name> {
        Ok(name(&self.one(Rule::name)?, self.source))
    }

    fn names(&self) -> Vec<Name> {
        self.all(Rule::name).map(|pair| name(&pair, self.source)).collect()
    }

    fn keys(&self) -> Result<Vec<KeyNames>> {
        self.each(Rule::link, |link| Ok(KeyNames { in_table: link.name()?, in_file: link.names().into_iter().nth(1) }))
    }

    fn method(&self) -> Result<Call> {
        self.optional_method()?.ok_or_else(incomplete)
    }

    fn optional_method(&self) -> Result<Option<Call>> {
        self.all(Rule::method).next().map(|pair| call(pair, self.source)).transpose()
    }

    fn block(&self) -> Result<Vec<Statement>> {
        self.of(self.one(Rule::block)?).each(Rule::statement, |inner| statement(inner.pair, inner.source))
    }

    fn by(&self) -> Result<Vec<Expr>> {
        Ok(self.clause(Rule::by_clause, Parts::exprs)?.unwrap_or_default())
    }

    /// A clause that may be given at most once.
    fn clause<T>(&self, rule: Rule, build: impl Fn(&Parts<'a>) -> Result<T>) -> Result<Option<T>> {
        if let Some(second) = self.all(rule).nth(1) {
            let help = "give it once; separate several columns with commas and join conditions with `and`";
            let span = span_of(&second, self.source);
            return Err(Diagnostic::new(Code::Syntax, "this clause is given twice", help).at(span));
        }
        self.all(rule).next().map(|pair| build(&self.of(pair))).transpose()
    }
}

pub fn statement(pair: Pair<'_, Rule>, source: SourceId) -> Result<Statement> {
    let span = span_of(&pair, source);
    let parts = Parts { pair: pair.clone().into_inner().next().ok_or_else(incomplete)?, source };
    let operators = pair.clone().into_inner().flatten().filter(|part| is_operator(part.as_rule())).count();
    if operators > limits::OPERATORS_IN_STATEMENT && !parts.has(Rule::block) {
        let help = "split the expression with `derive`, or use `x in [..]` for a long list of values";
        return Err(limits::exceeded("the number of operators", limits::OPERATORS_IN_STATEMENT, help).at(span));
    }
    let within_query = parts.all(Rule::query).flat_map(|query| parts.of(query).all(Rule::option));
    let options = within_query.chain(parts.all(Rule::option)).chain(parts.of(pair).all(Rule::option));
    let options: Vec<Argument> = options.map(|option| argument(option, source)).collect::<Result<_>>()?;
    let kind: Kind = kind(&parts)?;
    // The first word of a statement is the name of its keyword, which a listing shares with a frame.
    let keyword: Option<Keyword> = match &kind {
        Kind::Frame { on, .. } if !on.is_empty() => Some(Keyword::Listing),
        _ => Keyword::find(parts.pair.into_inner().next().ok_or_else(incomplete)?.as_str()),
    };
    Ok(Statement { options, ..Statement::new(keyword, kind, span) })
}

fn kind(parts: &Parts<'_>) -> Result<Kind> {
    Ok(match parts.pair.as_rule() {
        Rule::frame => Kind::Frame { source: parts.expr()?, on: parts.keys()? },
        Rule::seed => Kind::Seed(parts.expr()?),
        Rule::constant => Kind::Let(parts.name()?, parts.expr()?),
        Rule::function => {
            Kind::Function { name: parts.name()?, parameters: parts.names().split_off(1), body: parts.expr()? }
        }
        Rule::include => Kind::Include(parts.expr()?),
        Rule::for_each => Kind::For { name: parts.name()?, list: parts.expr()?, body: parts.block()? },
        Rule::derive => Kind::Derive(parts.name()?, parts.expr()?),
        Rule::keep => Kind::Keep(parts.expr()?),
        Rule::take_all => Kind::TakeAll(parts.expr()?),
        Rule::stratify => Kind::Stratify(
            parts.each(Rule::term, |term| Ok(Term { variable: term.expr()?, cut: term.optional_method()? }))?,
        ),
        Rule::allocate => Kind::Allocate(parts.optional_method()?),
        Rule::target => Kind::Target(query(parts)?),
        Rule::recommend => Kind::Recommend(query(parts)?, parts.of(parts.one(Rule::from_clause)?).exprs()?),
        Rule::order => Kind::Order {
            keys: parts.each(Rule::key, |key| Ok(Key { variable: key.expr()?, descending: key.has(Rule::k_desc) }))?,
            serpentine: parts.has(Rule::k_serpentine),
        },
        Rule::cluster => Kind::Cluster(parts.exprs()?),
        Rule::select => Kind::Select(parts.method()?),
        Rule::extend => Kind::Extend,
        Rule::subsample => Kind::Subsample(parts.clause(Rule::where_clause, Parts::expr)?),
        Rule::sample => Kind::Sample(parts.expr()?),
        Rule::observe => Kind::Observe { path: parts.expr()?, on: parts.keys()? },
        Rule::join => Kind::Join { path: parts.expr()?, on: parts.keys()? },
        Rule::exclude => Kind::Exclude { path: parts.expr()?, on: parts.keys()? },
        Rule::adjust => Kind::Adjust { by: parts.by()?, using: parts.clause(Rule::using_clause, Parts::method)? },
        Rule::trim => Kind::Trim(parts.by()?),
        Rule::suppress => Kind::Suppress(parts.expr()?),
        Rule::flag => Kind::Flag(parts.expr()?),
        Rule::calibrate => Kind::Calibrate(parts.method()?),
        Rule::estimate => Kind::Estimate(query(parts)?),
        Rule::fit => Kind::Fit(clauses(parts)?, parts.clause(Rule::on_clause, Parts::exprs)?.unwrap_or_default()),
        Rule::test => Kind::Test(query(parts)?),
        Rule::table => Kind::Table(parts.expr()?, query(parts)?),
        Rule::evaluate => Kind::Evaluate(query(parts)?),
        Rule::compare => Kind::Compare(parts.names(), query(parts)?),
        Rule::design => Kind::Design(parts.name()?, parts.block()?),
        Rule::use_design => Kind::Use(parts.name()?),
        Rule::inspect => Kind::Inspect(parts.name()?),
        Rule::save => Kind::Save(parts.name()?, parts.expr()?),
        Rule::assert => Kind::Assert(parts.expr()?),
        _ => return Err(incomplete()),
    })
}

fn query(statement: &Parts<'_>) -> Result<Query> {
    clauses(&statement.of(statement.one(Rule::query)?))
}

fn clauses(parts: &Parts<'_>) -> Result<Query> {
    Ok(Query {
        statistic: parts.method()?,
        of: parts.clause(Rule::of_clause, Parts::exprs)?.unwrap_or_default(),
        to: parts.clause(Rule::to_clause, Parts::expr)?,
        by: parts.by()?,
        filter: parts.clause(Rule::where_clause, Parts::expr)?,
        using: parts.clause(Rule::using_clause, Parts::method)?,
        with: parts.clause(Rule::with_clause, Parts::method)?,
    })
}
