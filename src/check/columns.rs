//! The columns that a statement can name, and the statements that add to a table or restrict it.

use std::sync::Arc;

use indexmap::IndexMap;

use super::{Checker, Names, Role};
use crate::catalogue::{Function, Keyword, Phase};
use crate::diagnostic::{Code, Span, suggest};
use crate::formula::Variable;
use crate::frame::{Reading, Source, Use};
use crate::ir::{Action, DesignColumn, Input, InputId, Plausible, Subject, TableId};
use crate::limits;
use crate::syntax::ast::{Expr, Name, Statement};

#[derive(Clone, Default)]
pub struct Columns {
    /// The inputs whose columns can be named, oldest first.
    pub visible: Vec<InputId>,
    pub derived: IndexMap<String, Reading>,
    /// The derived columns that have plausible values. No table holds them.
    pub plausible: Vec<Plausible>,
    /// The columns that joined files were matched on.
    pub keys: Vec<(InputId, String)>,
    /// The keys of joined files that cannot be named, since the table has a column of its own with their name.
    pub hidden: Vec<(InputId, String)>,
}

impl Checker<'_> {
    pub(super) fn source(&self, input: InputId) -> Option<Arc<Source>> {
        self.inputs.borrow()[input].source.clone()
    }

    pub(super) fn visible_sources(&self) -> impl Iterator<Item = Arc<Source>> {
        self.columns.visible.iter().filter_map(|&input| self.source(input))
    }

    fn title(&self, input: InputId) -> String {
        self.inputs.borrow()[input].title.clone()
    }

    /// Adds an input whose columns the plan can name from here on.
    pub(super) fn add_visible(&mut self, input: Input) -> InputId {
        for name in input.source.iter().flat_map(|source| source.names()) {
            if self.constants.contains_key(name) {
                let message = format!("`{name}` is both a constant and a column of {}", input.title);
                self.error(Code::Repeated, message, "rename the constant", input.span);
            }
            self.refuse_stand_in(name, &format!("a column of {}", input.title));
        }
        let input = self.push_input(input);
        self.columns.visible.push(input);
        input
    }

    /// A name that expansion replaces would hide the column of that name.
    fn refuse_stand_in(&self, name: &str, column: &str) {
        let (what, span): (&str, Span) = match self.names.get(name).map(|defined| (defined.role, defined.span)) {
            Some((Role::StandIn, span)) => ("made by `let`", span),
            Some((Role::LoopVariable, span)) => ("the variable of a loop", span),
            _ => return,
        };
        let help = "choose another name here, so that each name has one meaning";
        self.error(Code::Repeated, format!("`{name}` is both {what} and {column}"), help, span);
    }

    /// The names other than columns that a misspelt one may have been meant for.
    pub(super) fn known_names(&self) -> impl Iterator<Item = &str> + Clone {
        let stand_ins = self.names.iter().filter(|(_, defined)| defined.role == Role::StandIn).map(|(name, _)| name);
        self.constants.keys().chain(stand_ins).map(String::as_str)
    }

    pub(super) fn keep(&self, condition: &Expr) -> Action {
        let condition = self.variable(condition, Reading::Flag);
        if self.state.is_from_file() {
            Action::Subpopulation { survey: self.survey(), condition }
        } else {
            Action::Keep { table: self.table(), condition }
        }
    }

    pub(super) fn derive(&mut self, name: &Name, value: &Expr) -> Option<Action> {
        self.check_new_name(name);
        self.refuse_stand_in(&name.text, "a derived column");
        if let Some(values) = self.plausible_values(value) {
            self.columns.derived.insert(name.text.clone(), self.kind(value, Names::Derivation));
            self.columns.plausible.push(Plausible { name: name.text.clone(), values });
            return None;
        }
        let variable = self.variable_in(value, Reading::Any, Names::Derivation);
        if !self.set_aside.is_empty() {
            let formula = variable.formula.substituted(&|name| self.derivations.get(name));
            // A chain of definitions could double in size at each step, and a summary is of the table at hand.
            let is_portable =
                !formula.is_random() && !formula.calls(Function::is_aggregate) && self.design_columns.is_empty();
            if formula.size() <= limits::OPERATORS_IN_STATEMENT && is_portable {
                self.derivations.insert(name.text.clone(), formula);
            }
        }
        self.definitions.insert(name.text.clone(), variable.formula.clone());
        self.columns.derived.insert(name.text.clone(), self.kind(value, Names::Derivation));
        Some(Action::Derive { table: self.table(), name: name.text.clone(), variable })
    }

    /// Rewrites a variable in the columns of `table`. If that table has been set aside, the columns that were derived
    /// since are replaced by their definitions. The error is the name of a column that the table lacks.
    pub(super) fn read_in(&mut self, variable: &Variable, table: TableId) -> Result<Variable, String> {
        let Some(earlier) = self.set_aside.get(&table).cloned() else { return Ok(variable.clone()) };
        let formula = variable.formula.substituted(&|name| self.derivations.get(name));
        let at_hand: Columns = std::mem::replace(&mut self.columns, earlier);
        // The design's columns have a value in each row that the plan draws from.
        let is_of_design = |name: &str| self.is_design_column(name) && !self.state.is_from_file();
        let is_lacking = |used: &&Use| !self.has_column(&used.name) && !is_of_design(&used.name);
        let lacking = formula.columns().into_iter().find(is_lacking).filter(|_| self.knows_all_columns());
        let lacking: Option<String> = lacking.map(|used| used.name.clone());
        for used in formula.columns().into_iter().filter(|used| lacking.is_none() && self.has_column(&used.name)) {
            self.column(&used.name, used.reading, used.span);
        }
        self.columns = at_hand;
        lacking.map_or(Ok(Variable { formula, ..variable.clone() }), Err)
    }

    /// The variable in the columns of `table`, with an error if that table lacks one of them.
    pub(super) fn known_in(&mut self, variable: Variable, table: TableId, help: &str) -> Variable {
        if variable.formula.calls(Function::is_aggregate) && self.state.is_within_file() {
            let message = "this summary would have different values in the sample and in the frame";
            self.error(Code::Misfit, message, "replace the summary with a number", variable.span);
        }
        self.read_in(&variable, table).unwrap_or_else(|name| {
            self.first_error(Code::UnknownColumn, format!("`{name}` is not in the frame"), help, variable.span);
            variable
        })
    }

    pub(super) fn check_new_name(&self, name: &Name) {
        let is_in_file = self.visible_sources().any(|source| source.has_exactly(&name.text));
        let is_column = is_in_file || self.columns.derived.contains_key(&name.text);
        if is_column || self.constants.contains_key(&name.text) {
            let message = format!("`{}` is already a {}", name.text, if is_column { "column" } else { "constant" });
            self.error(Code::Repeated, message, "choose another name, so that each name has one meaning", name.span);
        }
    }

    /// Whether a column has this name, in any case and spacing.
    pub(super) fn has_column(&self, name: &str) -> bool {
        let has_it = |source: Arc<Source>| source.position(name).is_some() || source.ambiguity(name).is_some();
        self.columns.derived.contains_key(name) || self.visible_sources().any(has_it)
    }

    pub(super) fn column_names(&self) -> Vec<String> {
        let of_files = self.visible_sources().flat_map(|source| source.names().to_vec());
        of_files.chain(self.columns.derived.keys().cloned()).collect()
    }

    /// Whether every column is known, so that another name is certainly a mistake.
    pub(super) fn knows_all_columns(&self) -> bool {
        let may_define = |word: &Option<Keyword>| {
            matches!(word, None | Some(Keyword::Derive | Keyword::Let | Keyword::Frame | Keyword::Join))
        };
        let visible: &[InputId] = &self.columns.visible;
        !visible.is_empty()
            && visible.iter().all(|&input| self.source(input).is_some())
            && !self.broken.iter().any(may_define)
    }

    /// Resolves a column, and notes that its file must supply it.
    pub(super) fn column(&self, name: &str, reading: Reading, span: Span) -> Use {
        self.column_among(&self.columns.visible, name, reading, span)
    }

    /// Resolves a column to match on. The table's column comes before the same key of a file that was joined earlier.
    pub(super) fn key(&self, name: &Name) -> Use {
        let is_key = |input: InputId| self.is_among(&self.columns.keys, input, &name.text);
        let inputs: Vec<InputId> = self.columns.visible.iter().copied().filter(|&input| !is_key(input)).collect();
        let has_it = |&input: &InputId| self.source(input).is_none_or(|source| source.position(&name.text).is_some());
        // A derived column that was the key of an earlier file is hidden by that file, but can be a key again.
        if self.definitions.contains_key(&name.text) && self.has_column(&name.text) && !inputs.iter().any(has_it) {
            return Use::new(&name.text, Reading::Any, name.span);
        }
        self.column_among(&inputs, &name.text, Reading::Any, name.span)
    }

    /// Whether the column `name` of this input is one of the `keys`, however each is spelled.
    fn is_among(&self, keys: &[(InputId, String)], input: InputId, name: &str) -> bool {
        let place = |name: &str| self.source(input)?.position(name);
        keys.iter().any(|(file, key)| *file == input && place(key) == place(name))
    }

    fn column_among(&self, inputs: &[InputId], name: &str, reading: Reading, span: Span) -> Use {
        let mut used = Use::new(name, reading, span);
        self.refuse_plausible(name, span);
        if self.columns.derived.contains_key(name) || self.is_design_column(name) {
            return used;
        }
        let is_hidden = |input: InputId| self.is_among(&self.columns.hidden, input, name);
        let mut latest_first = inputs.iter().copied().rev().filter(|&input| !is_hidden(input));
        for source in latest_first.clone().filter_map(|input| self.source(input)) {
            if let Some(fault) = source.ambiguity(name) {
                self.report(fault.at(span));
                return used;
            }
            if source.has_exactly(name) {
                break;
            }
        }
        let spelling = |input: InputId| {
            self.source(input).and_then(|source| Some((input, source.names()[source.position(name)?].clone())))
        };
        let alike: Option<(InputId, String)> = latest_first.clone().find_map(spelling);
        let exact: Option<InputId> =
            latest_first.find(|&input| self.source(input).is_none_or(|source| source.has_exactly(name)));
        // The files of two batches are one table, however each spells its names.
        let exact: Option<InputId> =
            exact.filter(|&file| !alike.as_ref().is_some_and(|later| self.state.growth.continues(later.0, file)));
        if let Some((later, other)) = alike.as_ref().filter(|alike| exact.is_some_and(|input| input < alike.0)) {
            let message =
                format!("`{name}` refers to the earlier file's column, not to `{other}` of {}", self.title(*later));
            self.error(Code::Hidden, message, format!("write `{other}` if you mean the later file's column"), span);
        }
        if let Some((input, spelled)) = exact.map(|input| (input, name.to_owned())).or(alike) {
            used.name = spelled;
            self.inputs.borrow_mut()[input].uses.push(used.clone());
        } else if let Some(&last) = self.columns.visible.last().filter(|_| self.knows_all_columns()) {
            let columns: Vec<String> = self.column_names();
            let known: Vec<&str> = columns.iter().map(String::as_str).chain(self.known_names()).collect();
            let message = format!("{} has no column `{name}`", self.title(last));
            let help: &str = if let Some(role) = self.names.get(name).map(|defined| defined.role) {
                match role {
                    Role::Function => "this is a function, so give it its arguments in brackets",
                    _ => "define the name above this statement; a name that is made within braces ends with them",
                }
            } else if !DesignColumn::is_name(name) {
                &suggest(name, &known)
            } else if self.state.is_definition && self.state.has_sample() {
                "design columns exist only after `use`, so move this statement below `use`"
            } else {
                "design columns exist only after `select`, and cannot be used to define a stage"
            };
            self.error(Code::UnknownColumn, message, help, span);
        }
        used
    }

    /// Makes the design's columns that a statement after the draw names, unless a file or `derive` has the name. They
    /// are made afresh for each statement, since `final_weight` changes. Text that only looks like one of the names
    /// costs a column that nothing reads.
    pub(super) fn offer_design_columns(&mut self, statement: &Statement) {
        self.design_columns.clear();
        let Subject::Survey(survey) = self.plan.subject else { return };
        let reads_rows = |keyword: Keyword| {
            let asks = keyword.is_analysis() || keyword == Keyword::Evaluate;
            asks || matches!(keyword.phase(), Phase::Population | Phase::Weighting)
        };
        if self.state.is_definition || !statement.keyword.is_some_and(reads_rows) {
            return;
        }
        let text = statement.to_string();
        if !DesignColumn::ALL.iter().any(|column| text.contains(column.name())) {
            return;
        }
        // Returns often repeat the columns of a saved sample. Those lack the nonrespondents, and may be of an earlier phase.
        let observed =
            |action: &Action| if let Action::Observe { returns, .. } = action { Some(returns.input) } else { None };
        let returns: Vec<InputId> = self.plan.actions().filter_map(observed).collect();
        let is_only_returned = |name: &str| {
            let has_it = |&&input: &&InputId| self.source(input).is_some_and(|source| source.position(name).is_some());
            let is_defined: bool = self.columns.derived.contains_key(name) || self.constants.contains_key(name);
            !is_defined && self.columns.visible.iter().filter(has_it).all(|input| returns.contains(input))
        };
        // What changes the population may decide a later draw, so it reads the same columns as in every version.
        let may_pass_over: bool = statement.keyword.is_some_and(|keyword| keyword.phase() != Phase::Population);
        let is_wanted =
            |name: &str| text.contains(name) && (self.is_free(name) || (may_pass_over && is_only_returned(name)));
        self.design_columns = DesignColumn::ALL.into_iter().filter(|column| is_wanted(column.name())).collect();
        if !self.design_columns.is_empty() {
            self.plan.push(Action::DesignColumns { survey, columns: self.design_columns.clone() }, statement.span);
        }
    }

    /// Whether neither a column nor a constant has this name.
    pub(super) fn is_free(&self, name: &str) -> bool {
        !self.has_column(name) && !self.constants.contains_key(name)
    }

    pub(super) fn is_design_column(&self, name: &str) -> bool {
        self.design_columns.iter().any(|column| column.name() == name)
    }
}
