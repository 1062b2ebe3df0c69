//! The syntax tree: a plan as it was written.

use crate::catalogue::{Keyword, Phase, spelled};
use crate::diagnostic::Span;

#[derive(Clone, Debug)]
pub struct Statement {
    /// If the text did not parse, this is the keyword that it seems to have meant, if any.
    pub keyword: Option<Keyword>,
    pub kind: Kind,
    pub options: Vec<Argument>,
    pub span: Span,
    /// The names that expansion has replaced in the statement, each with the place where it stood.
    pub replaced: Vec<Name>,
}

impl Statement {
    /// A statement without options.
    pub fn new(keyword: Option<Keyword>, kind: Kind, span: Span) -> Self {
        Self { keyword, kind, options: Vec::new(), span, replaced: Vec::new() }
    }

    pub fn is(&self, keyword: Keyword) -> bool {
        self.keyword == Some(keyword)
    }

    /// Whether the statement acts on the whole plan, wherever it stands.
    pub fn is_setting(&self) -> bool {
        self.keyword.is_some_and(|keyword| keyword.phase() == Phase::Setting)
    }

    /// Whether the sample or its weights may depend on the statement. A saved reserve decides which returns belong to
    /// the sample.
    pub fn shapes_sample(&self) -> bool {
        let only_shows =
            self.keyword.is_some_and(|keyword| matches!(keyword.phase(), Phase::Evaluation | Phase::Output));
        !only_shows || matches!(&self.kind, Kind::Save(what, _) if what.text == "reserve")
    }
}

/// `Allocate` without a rule only bounds the default allocation. `Broken` is text that did not parse, or
/// could not be expanded. Expansion leaves no `Function`, `Include` or `For`.
#[derive(Clone, Debug)]
pub enum Kind {
    Frame {
        source: Expr,
        on: Vec<KeyNames>,
    },
    Seed(Expr),
    Let(Name, Expr),
    Function {
        name: Name,
        parameters: Vec<Name>,
        body: Expr,
    },
    Include(Expr),
    For {
        name: Name,
        list: Expr,
        body: Vec<Statement>,
    },
    Derive(Name, Expr),
    Join {
        path: Expr,
        on: Vec<KeyNames>,
    },
    Keep(Expr),
    Exclude {
        path: Expr,
        on: Vec<KeyNames>,
    },
    TakeAll(Expr),
    Stratify(Vec<Term>),
    Allocate(Option<Call>),
    Target(Query),
    Order {
        keys: Vec<Key>,
        serpentine: bool,
    },
    Cluster(Vec<Expr>),
    Select(Call),
    Extend,
    /// With a condition, the units that meet it are a second phase that was drawn elsewhere.
    Subsample(Option<Expr>),
    Sample(Expr),
    Observe {
        path: Expr,
        on: Vec<KeyNames>,
    },
    Adjust {
        by: Vec<Expr>,
        using: Option<Call>,
    },
    Trim(Vec<Expr>),
    Calibrate(Call),
    Suppress(Expr),
    Flag(Expr),
    Estimate(Query),
    /// The query names the family and the response, and the terms follow.
    Fit(Query, Vec<Expr>),
    Test(Query),
    Table(Expr, Query),
    Evaluate(Query),
    Compare(Vec<Name>, Query),
    Recommend(Query, Vec<Expr>),
    Design(Name, Vec<Statement>),
    Use(Name),
    Inspect(Name),
    Save(Name, Expr),
    Assert(Expr),
    Broken,
}

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// A column that two tables are matched on: `id`, or `id = record_id` where the file has another name for it.
#[derive(Clone, Debug)]
pub struct KeyNames {
    pub in_table: Name,
    pub in_file: Option<Name>,
}

/// A method or a function with its arguments.
#[derive(Clone, Debug)]
pub struct Call {
    pub name: Name,
    pub arguments: Vec<Argument>,
    pub span: Span,
}

/// An argument in brackets or an option of a statement.
#[derive(Clone, Debug)]
pub struct Argument {
    pub name: Option<Name>,
    pub value: Expr,
    /// The variable of `cv=0.02 on COL`.
    pub on: Option<Expr>,
}

impl Argument {
    pub fn is_named(&self, name: &str) -> bool {
        self.name.as_ref().is_some_and(|given| given.text == name)
    }
}

#[derive(Clone, Debug)]
pub struct Term {
    pub variable: Expr,
    pub cut: Option<Call>,
}

#[derive(Clone, Debug)]
pub struct Key {
    pub variable: Expr,
    pub descending: bool,
}

/// A statistic, as `estimate`, `evaluate` and their like name it.
#[derive(Clone, Debug)]
pub struct Query {
    pub statistic: Call,
    pub of: Vec<Expr>,
    pub to: Option<Expr>,
    pub by: Vec<Expr>,
    pub filter: Option<Expr>,
    pub using: Option<Call>,
    pub with: Option<Call>,
}

impl Query {
    /// The names that decide what is estimated.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let calls = [&self.statistic].into_iter().chain(&self.using);
        let arguments = calls.flat_map(|call| &call.arguments).map(|argument| &argument.value);
        arguments.chain(&self.of).chain(&self.to).chain(&self.by).chain(&self.filter).flat_map(Expr::names)
    }
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

impl Expr {
    pub fn name(name: impl Into<String>, span: Span) -> Self {
        Self { kind: ExprKind::Name(name.into()), span }
    }

    /// The items of a list. A single value counts as a list of one.
    pub fn items(&self) -> &[Expr] {
        if let ExprKind::List(items) = &self.kind { items } else { std::slice::from_ref(self) }
    }

    /// The expressions that this one is directly made of.
    pub fn operands(&self) -> Vec<&Expr> {
        match &self.kind {
            ExprKind::Name(_) | ExprKind::Number(_) | ExprKind::Text(_) => Vec::new(),
            ExprKind::List(items) => items.iter().collect(),
            ExprKind::Call(call) => call.arguments.iter().map(|argument| &argument.value).collect(),
            ExprKind::Group(inner) | ExprKind::Negate(inner) | ExprKind::Not(inner) | ExprKind::Scale(_, inner) => {
                vec![inner]
            }
            ExprKind::Binary(_, left, right) => vec![left, right],
        }
    }

    /// The names of the columns and constants that the expression uses.
    pub fn names(&self) -> Vec<&str> {
        match &self.kind {
            ExprKind::Name(name) => vec![name],
            _ => self.operands().into_iter().flat_map(Expr::names).collect(),
        }
    }

    /// The call, if the expression is a call of the function with this name.
    pub fn call_of(&self, name: &str) -> Option<&Call> {
        if let ExprKind::Call(call) = &self.kind { (call.name.text == name).then_some(call) } else { None }
    }
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// The digits as written, since a seed has more of them than a float holds.
    Number(String),
    Text(String),
    Name(String),
    List(Vec<Expr>),
    Call(Call),
    Group(Box<Expr>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    /// `3N`: the digits, and what they multiply.
    Scale(String, Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
}

spelled! { Operator by symbol:
    Add => "+",
    Subtract => "-",
    Multiply => "*",
    Divide => "/",
    Remainder => "%",
    Power => "^",
    Equal => "==",
    Unequal => "!=",
    Less => "<",
    AtMost => "<=",
    Greater => ">",
    AtLeast => ">=",
    And => "and",
    Or => "or",
    In => "in",
    NotIn => "not in",
}

impl Operator {
    pub fn is_equality(self) -> bool {
        matches!(self, Operator::Equal | Operator::Unequal)
    }
}
