//! Waiting for a job without the interpreter lock, and turning its reply into Python's values.

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use samplan::Diagnostic;
use samplan_host::{Answer, Fault, Job, Question, Reply, Step};

use crate::table::Table;

/// What `samplan.Diagnostic` is made from.
#[derive(IntoPyObject)]
struct Fields {
    code: &'static str,
    message: String,
    help: String,
    line: Option<usize>,
    column: Option<usize>,
    file: Option<String>,
}

impl From<Diagnostic> for Fields {
    fn from(diagnostic: Diagnostic) -> Self {
        let file: Option<String> = diagnostic.file().map(str::to_owned);
        let Diagnostic { code, message, help, line, column, .. } = diagnostic;
        Self { code: code.as_str(), message, help, line, column, file }
    }
}

#[derive(IntoPyObject)]
struct Warning {
    fields: Fields,
    text: String,
}

#[derive(IntoPyObject)]
pub struct Answered {
    answer: Py<PyAny>,
    warnings: Vec<Warning>,
}

/// A `samplan.PlanError`.
pub fn raised(py: Python<'_>, fault: Fault) -> PyErr {
    let diagnostics: Vec<Fields> = fault.diagnostics.into_iter().map(Fields::from).collect();
    let error =
        py.import("samplan._diagnostics").and_then(|module| module.call_method1("fault", (fault.text, diagnostics)));
    error.map_or_else(|other| other, PyErr::from_value)
}

/// `supply` gives a column of a deferred table. Any exception, Ctrl-C among them, drops the job and so stops it.
pub fn finish(mut job: Job<Reply>, supply: &Bound<'_, PyAny>) -> PyResult<Answered> {
    let py: Python<'_> = supply.py();
    loop {
        match py.detach(|| job.step()) {
            Step::Working => py.check_signals()?,
            Step::Wants(mut wanted) => {
                let column = supply.call1((wanted.table.take(), wanted.column, wanted.rows.take()))?;
                wanted.supply(column.cast::<Table>()?.get().0.clone());
            }
            Step::Done(reply) => return answered(py, reply.map_err(|fault| raised(py, fault))?),
        }
    }
}

fn answered(py: Python<'_>, reply: Reply) -> PyResult<Answered> {
    let answer: Py<PyAny> = match reply.answer {
        Answer::Nothing | Answer::Handover(_) => py.None(),
        Answer::Text(text) => text.into_py_any(py)?,
        Answer::Results(results) => Results(results).into_py_any(py)?,
        Answer::Table(frame) => Table(frame).into_py_any(py)?,
        Answer::Covariances(covariances) => covariances.matrix.into_py_any(py)?,
    };
    let warnings =
        reply.warnings.into_iter().map(|notice| Warning { fields: notice.diagnostic.into(), text: notice.text });
    Ok(Answered { answer, warnings: warnings.collect() })
}

#[pyclass(frozen, module = "samplan._native")]
pub struct Results(samplan_host::Results);

#[pymethods]
impl Results {
    fn seed(&self) -> Option<u64> {
        self.0.outcome().seed
    }

    fn ask(&self, question: &str, supply: &Bound<'_, PyAny>) -> PyResult<Answered> {
        let unknown = || PyValueError::new_err(format!("a run has no `{question}`"));
        finish(self.0.ask(Question::named(question).ok_or_else(unknown)?), supply)
    }

    fn covariances(&self, statement: usize, supply: &Bound<'_, PyAny>) -> PyResult<Answered> {
        finish(self.0.ask(Question::Covariances(statement)), supply)
    }
}
