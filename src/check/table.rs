//! `table`: an estimate for each block of rows and block of columns, and how they are laid out.

use super::Checker;
use super::arguments::Bound;
use crate::catalogue::{Function, Word};
use crate::diagnostic::Code;
use crate::frame::Reading;
use crate::ir::{Action, Block, Detail, EstimatesId, Layout, Purpose, TablePart};
use crate::syntax::ast::{Expr, ExprKind, Query};

const MOST_DIGITS: usize = 12;

/// The variables of each block. Those of `cross` are nested.
fn blocks(items: &[Expr]) -> Vec<Vec<Expr>> {
    let parts = |item: &Expr| match item.call_of(Function::Cross.name()).filter(|call| !call.arguments.is_empty()) {
        Some(_) => item.operands().into_iter().cloned().collect(),
        None => vec![item.clone()],
    };
    items.iter().flat_map(Expr::items).map(parts).collect()
}

/// The total first, if the table has one, and then each block.
fn places(blocks: usize, has_totals: bool) -> impl Iterator<Item = Option<usize>> + Clone {
    (has_totals || blocks == 0).then_some(None).into_iter().chain((0..blocks).map(Some))
}

impl Checker<'_> {
    pub(super) fn published_table(&mut self, title: &Expr, query: &Query, options: &Bound<'_>) -> Option<Action> {
        let (rows, columns) = (blocks(options.list("rows")), blocks(options.list("columns")));
        let has_tests: bool = self.switch(options, "test").unwrap_or(false);
        if let Some(test) = options.get("test").filter(|_| has_tests) {
            if options.any_of(&["versus", "since"]).is_some() {
                let help = "leave out `test=`; the table shows the p-value of each comparison";
                self.error(Code::Misfit, "the cells of this table are comparisons already", help, test.span);
            } else if let Some(side) = options.get("side") {
                self.error(Code::Misfit, "the tests of a table are two-sided", "leave out `side=`", side.span);
            } else if rows.is_empty() && columns.is_empty() {
                self.error(Code::Misfit, "the table has no groups to compare", "name them with `columns=`", test.span);
            }
        }
        let layout = Layout {
            title: self.text(title).unwrap_or_default(),
            note: options.get("note").and_then(|note| self.text(note)),
            variables: query.of.iter().map(|variable| self.heading(variable)).collect(),
            by: self.block(&query.by),
            rows: rows.iter().map(|block| self.block(block)).collect(),
            columns: columns.iter().map(|block| self.block(block)).collect(),
            is_percent: self.switch(options, "percent"),
            digits: self.whole(options.get("digits"), 0, MOST_DIGITS),
            details: options.list("show").iter().filter_map(|word| self.choice(word, Detail::BY_SPELLING)).collect(),
            has_tests,
        };
        let has_totals: bool = self.switch(options, "totals").unwrap_or(true);
        let shows_errors: bool = layout.details.iter().any(|&detail| detail != Detail::Size);
        let mut parts: Vec<TablePart> = Vec::new();
        for row in places(rows.len(), has_totals) {
            for column in places(columns.len(), has_totals) {
                let [down, across]: [&[Expr]; 2] =
                    [row.map_or(&[], |block| &rows[block][..]), column.map_or(&[], |block| &columns[block][..])];
                let by: Vec<Expr> = [&query.by, down, across].concat();
                self.refuse_repeated(&by)?;
                let compared: usize = if across.is_empty() { down.len() } else { across.len() };
                let compared: usize = if has_tests { compared } else { 0 };
                let purpose = Purpose::Cells { compared, has_letters: has_tests && column.is_some(), shows_errors };
                let action: Action = self.analysis(&Query { by, ..query.clone() }, options, purpose)?;
                parts.push(TablePart { cells: EstimatesId(self.plan.steps.len()), rows: row, columns: column });
                self.push(action, options.span);
            }
        }
        Some(Action::Table { layout: Box::new(layout), parts })
    }

    fn refuse_repeated(&self, by: &[Expr]) -> Option<()> {
        let is_repeated = |at: &usize| by[..*at].iter().any(|earlier| earlier.to_string() == by[*at].to_string());
        let Some(twice) = (1..by.len()).find(is_repeated).map(|at| &by[at]) else { return Some(()) };
        let message = format!("the table would cross `{twice}` with itself");
        self.fail(Code::Repeated, message, "use it for the rows or for the columns, and not for both", twice.span)
    }

    fn block(&self, variables: &[Expr]) -> Block {
        let names = variables.iter().map(|variable| self.variable(variable, Reading::Label).name);
        Block { names: names.collect(), headings: variables.iter().map(|variable| self.heading(variable)).collect() }
    }

    /// What a reader is told of a variable: the label that its file gives it, or else its name.
    fn heading(&self, variable: &Expr) -> String {
        let recodings = [Function::Factor, Function::Classes, Function::Choices, Function::Label, Function::MissingIf];
        let recoded = recodings.iter().find_map(|function| variable.call_of(function.name())?.arguments.first());
        match (&variable.kind, recoded) {
            (_, Some(argument)) => self.heading(&argument.value),
            (ExprKind::Name(name), _) if self.columns.derived.contains_key(name) => name.clone(),
            (ExprKind::Name(name), _) => {
                let holder = self.visible_sources().filter(|source| source.position(name).is_some()).last();
                holder.and_then(|source| source.description(name)).unwrap_or_else(|| name.clone())
            }
            _ => variable.to_string(),
        }
    }
}
