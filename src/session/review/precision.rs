//! The precision that each version's design can be expected to give, from the frame's values.

use indexmap::IndexMap;

use super::Version;
use crate::catalogue::Keyword;
use crate::diagnostic::{Code, Error, Span};
use crate::outcome::{Change, Evaluation, PrecisionChange};
use crate::session::Session;
use crate::session::states::up_to_draw;
use crate::syntax::ast::{Call, Expr, Kind, Name, Query, Statement};

/// Each question takes a pass over the frame in both versions.
const MOST_QUESTIONS: usize = 5;

/// A precision by the quantity and the measure.
type Precisions = IndexMap<(String, String), f64>;

fn total_of(variable: &Expr) -> Query {
    let span = Span::default();
    let statistic = Call { name: Name { text: "total".to_owned(), span }, arguments: Vec::new(), span };
    Query { statistic, of: vec![variable.clone()], to: None, by: Vec::new(), filter: None, using: None, with: None }
}

/// `evaluate` statements for the totals of the sizes that the designs use, and for the plans' own estimates in the whole
/// population. Those that the frame cannot answer are dropped later.
pub fn questions(versions: [&Version; 2]) -> Vec<Statement> {
    let mut queries: IndexMap<String, Query> = IndexMap::new();
    let own = versions.iter().flat_map(|version| &version.statements);
    let in_designs = own.clone().flat_map(|it| if let Kind::Design(_, inner) = &it.kind { &inner[..] } else { &[] });
    for statement in own.chain(in_designs) {
        let found: Vec<Query> = match &statement.kind {
            Kind::Stratify(terms) => {
                terms.iter().filter(|term| term.cut.is_some()).map(|term| total_of(&term.variable)).collect()
            }
            Kind::Select(_) => {
                statement.options.iter().filter(|it| it.is_named("size")).map(|it| total_of(&it.value)).collect()
            }
            Kind::Estimate(query) => vec![Query { by: Vec::new(), using: None, with: None, ..query.clone() }],
            _ => Vec::new(),
        };
        queries.extend(found.into_iter().map(|query| (query.to_string(), query)));
    }
    queries
        .into_values()
        .map(|query| Statement::new(Some(Keyword::Evaluate), Kind::Evaluate(query), Span::default()))
        .collect()
}

fn add(precisions: &mut Precisions, evaluations: &[Evaluation]) {
    for row in evaluations {
        let variance: Option<f64> = row.variance.or(row.simulation.as_ref().map(|simulation| simulation.variance));
        let cv = variance.map(|variance| variance.sqrt() / row.truth.abs()).filter(|cv| cv.is_finite());
        precisions.extend(cv.map(|cv| ((row.title(), "cv".to_owned()), cv)));
    }
}

impl Session {
    /// What the version's own targets and evaluations give, and its answers to the `questions`.
    pub(super) fn precisions(&mut self, version: &Version, questions: &[Statement]) -> Result<Precisions, Error> {
        let mut precisions = Precisions::new();
        let mut answered: usize = 0;
        if let Some(design) = up_to_draw(&version.run.plan) {
            for question in questions {
                let mut asked = design.clone();
                asked.expansion.statements.push(question.clone());
                match self.compute_expanded(&asked) {
                    Ok(run) => {
                        let unnamed = |row: &Evaluation| Evaluation { design: None, ..row.clone() };
                        add(&mut precisions, &Vec::from_iter(run.outcome().evaluations.iter().map(unnamed)));
                        answered += 1;
                    }
                    Err(error) if error.diagnostics().iter().any(|it| it.code == Code::Interrupted) => {
                        return Err(error);
                    }
                    Err(_) => {}
                }
                if answered == MOST_QUESTIONS {
                    break;
                }
            }
        }
        let outcome = version.run.outcome();
        add(&mut precisions, &outcome.evaluations);
        for target in &outcome.targets {
            precisions.extend(target.achieved.map(|achieved| ((target.title(), target.measure.clone()), achieved)));
        }
        Ok(precisions)
    }
}

pub fn changes(old: Precisions, new: Precisions) -> Vec<PrecisionChange> {
    let mut changes: Vec<PrecisionChange> = Vec::new();
    for (key, now) in new {
        let change = old.get(&key).map(|&before| Change::new(Some(before), Some(now), None)).filter(Change::is_real);
        changes.extend(change.map(|change| PrecisionChange { quantity: key.0, measure: key.1, change }));
    }
    changes
}
