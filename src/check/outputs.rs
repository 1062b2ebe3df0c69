//! `inspect` and `save`.

use std::path::Path;

use super::Checker;
use super::arguments::Bound;
use super::counted::unlisted;
use crate::catalogue::{Function, spelled};
use crate::diagnostic::{Code, Span, join};
use crate::frame::Reading;
use crate::frame::write::Format;
use crate::ir::{Action, Book, BookFormat, Content, Form, Inspection, Output, Places, Query, Space, Stage, Subject};
use crate::syntax::ast::{Expr, ExprKind, Name};

fn word(name: &Name) -> Expr {
    Expr { kind: ExprKind::Text(name.text.clone()), span: name.span }
}

fn book_format(title: &str) -> Option<BookFormat> {
    let extension: &str = Path::new(title).extension()?.to_str()?;
    BookFormat::ALL.into_iter().find(|format| format.extension().eq_ignore_ascii_case(extension))
}

spelled! { Inspected by name:
    Probabilities => "probabilities",
    Allocation => "allocation",
    Balance => "balance",
    Weighting => "weighting",
    Overlap => "overlap",
}

spelled! { Saved by name:
    Frame => "frame",
    Sample => "sample",
    Reserve => "reserve",
    Strata => "strata",
    Estimates => "estimates",
    Tables => "tables",
    Replicates => "replicates",
    Scales => "scales",
    Report => "report",
}

impl Checker<'_> {
    pub(super) fn inspect(&mut self, what: &Name, options: &Bound<'_>) -> Option<Action> {
        let span: Span = options.span;
        let inspected: Inspected = self.choice(&word(what), Inspected::BY_SPELLING)?;
        if let Some(other) = options.get("with").filter(|_| inspected != Inspected::Overlap) {
            self.error(Code::Misfit, "`with=` applies only when inspecting an overlap", "remove `with=`", other.span);
        }
        let what: Inspection = match inspected {
            Inspected::Overlap => {
                let other = self.overlap(options)?;
                self.require_matched_units(&other, options.get("with")?.span);
                return Some(Action::InspectOverlap { other, survey: self.survey() });
            }
            Inspected::Weighting => return Some(Action::InspectWeighting { weights: self.survey().weights }),
            _ if self.state.is_from_file() => {
                let message = format!("`inspect {what}` does not apply to a sample that was drawn elsewhere");
                return self.fail(
                    Code::Misfit,
                    message,
                    "remove it, or use it in a plan that draws the sample with `select`",
                    span,
                );
            }
            Inspected::Probabilities => Inspection::Probabilities,
            Inspected::Allocation => Inspection::Allocation,
            Inspected::Balance => {
                let stages: &[Option<Stage>] = &self.state.stages;
                let balance: Option<Inspection> = Inspection::balance(stages.iter().flatten());
                if balance.is_none() && !stages.is_empty() && stages.iter().all(Option::is_some) {
                    let help = "select by `cube(COLS)`, or use `estimate total of COL`";
                    self.error(Code::Misfit, "the design has no balancing variables", help, what.span);
                }
                balance?
            }
        };
        Some(Action::Inspect { sample: self.survey().sample, what })
    }

    pub(super) fn save(&mut self, what: &Name, path: &Expr, options: &Bound<'_>) -> Option<Action> {
        let span = options.span;
        let title: Option<String> = self.text(path);
        let saved: Saved = self.choice(&word(what), Saved::BY_SPELLING)?;
        let switch: [(&str, bool); 4] = [("true", true), ("false", false), ("on", true), ("off", false)];
        let guards: bool = self.choice(options.get("guard"), &switch).unwrap_or(true);
        let format: Option<Format> = match title.as_deref().map(|title| Format::of(Path::new(title))) {
            Some(Some(Format::Delimited { delimiter, .. })) => Some(Format::Delimited { delimiter, guards }),
            other => other.flatten(),
        };
        if let Some(title) = &title {
            self.check_extension(title, saved, path.span);
        }
        if let Some(size) = options.get("n").filter(|_| saved != Saved::Reserve) {
            self.error(Code::Misfit, "`n=` applies only when saving a reserve", "remove `n=`", size.span);
        }
        let places: Option<Places> = self.places(format == Some(Format::GeoJson), saved, options);
        let table = |content: Option<Content>| Some(Form::Table(content?, format?));
        let form: Option<Form> = match saved {
            Saved::Frame => table(Some(Content::Frame(self.table()))),
            Saved::Sample | Saved::Reserve if self.is_counted => {
                self.report(unlisted("a saved sample").at(span));
                None
            }
            Saved::Sample | Saved::Reserve => {
                self.require_sample(&format!("save {what}"), span);
                if self.state.is_listed {
                    let help = "move `save` above the listing's `frame`, or below the `select` that draws from it";
                    self.error(Code::Order, "nothing has been drawn from the listing", help, span);
                }
                table(match saved {
                    Saved::Reserve => self.reserve(options).map(|batch| Content::Reserve(self.survey(), batch.into())),
                    _ => Some(Content::Sample(self.survey())),
                })
            }
            Saved::Strata => {
                self.form_strata(span);
                if !self.state.draft.strata.has_strata() {
                    self.require_sample("save strata", span);
                }
                table(match self.plan.subject {
                    Subject::Frame { strata, .. } => strata.map(Content::Strata),
                    other => other.survey().map(|survey| Content::DrawnStrata(survey.sample)),
                })
            }
            Saved::Estimates => {
                self.require_estimate("save estimates", span);
                table(Some(Content::Estimates(self.plan.estimates().map(|(id, _)| id).collect())))
            }
            Saved::Replicates => table(self.replicated(span).map(|query| Content::Replicates(self.survey(), query))),
            Saved::Scales => table(self.replicated(span).map(|query| Content::Scales(self.survey(), query))),
            Saved::Tables => {
                // A CSV file has a row for each cell, and no place for a model.
                let is_csv: bool = title.as_deref().and_then(book_format) == Some(BookFormat::Csv);
                if !self.outline.has_tables && (is_csv || !self.outline.has_models) {
                    self.require_estimate("save tables", span);
                }
                title
                    .as_deref()
                    .and_then(book_format)
                    .map(|format| Form::Tables(Book { format, steps: self.plan.steps.len() }))
            }
            Saved::Report => Some(Form::Report),
        };
        let title: String = title?;
        let location = self.locate(&title, path.span);
        Some(Action::Save(Output { form: form?, path: location, title, span: path.span, places }))
    }

    /// Where the rows of a file lie, if it `is_map`.
    fn places(&self, is_map: bool, saved: Saved, options: &Bound<'_>) -> Option<Places> {
        let span: Span = options.get("at").map_or(options.span, |at| at.span);
        let refuse = |message: &str, help: &str| self.fail(Code::Argument, message, help, span);
        let stage: Option<&Stage> = self.state.last_stage();
        // A cluster's summary is no coordinate of a row.
        let is_of_rows = |space: &&Space| !space.axes.iter().any(|axis| axis.formula.calls(Function::is_aggregate));
        let space: Option<&Space> = stage.and_then(|stage| stage.selection.method.space()).filter(is_of_rows);
        match (options.get("at").map(Expr::items), space.map(|space| (&space.axes[..], space.is_lonlat))) {
            (None, _) if !is_map => None,
            (Some(_), _) if !is_map => {
                refuse("`at=` applies only to a .geojson file", "remove `at=`, or end the file name in .geojson")
            }
            _ if !matches!(saved, Saved::Frame | Saved::Sample | Saved::Reserve) => {
                refuse("only a frame, a sample or a reserve can be saved as .geojson", "save this table as .csv")
            }
            (Some([east, north]), _) => {
                Some(Places { axes: [east, north].map(|axis| self.variable(axis, Reading::Number)), is_lonlat: true })
            }
            (None, Some(([east, north], is_lonlat))) => Some(Places { axes: [east.clone(), north.clone()], is_lonlat }),
            (None, _) if self.state.stages.iter().any(Option::is_none) => None,
            _ => refuse("a .geojson file needs two coordinates for each row", "name them, as in `at=[lon, lat]`"),
        }
    }

    fn check_extension(&self, title: &str, saved: Saved, span: Span) {
        let known = match saved {
            Saved::Report if [".html", ".htm"].iter().any(|end| title.to_lowercase().ends_with(end)) => return,
            Saved::Report => ".html".to_owned(),
            Saved::Tables if book_format(title).is_some() => return,
            Saved::Tables => {
                format!("one of {}", join(BookFormat::ALL.map(|format| format!(".{}", format.extension()))))
            }
            _ if Format::of(Path::new(title)).is_some() => return,
            _ => format!("one of {}", join(Format::EXTENSIONS.iter().map(|known| format!(".{}", known.0)))),
        };
        let message = format!("cannot tell which format to write from the name \"{title}\"");
        self.error(Code::Argument, message, format!("end the name in {known}"), span);
    }

    fn replicated(&self, span: Span) -> Option<Box<Query>> {
        // An estimate that has a fault may be the one.
        if self.plan.replicated().is_none() && self.plan.estimates().count() == self.outline.estimates {
            let help = "put an `estimate .. with jackknife` or `with bootstrap` before it";
            self.error(Code::Order, "no estimate has replicate weights yet", help, span);
        }
        // The replicates are those of the final weights, whichever estimator the estimate has.
        self.plan.replicated().map(|query| Box::new(Query { calibration: None, ..query.clone() }))
    }

    pub(super) fn require_estimate(&self, what: &str, span: Span) {
        if self.outline.estimates == 0 {
            let help = "put an `estimate` statement before it";
            self.error(Code::Order, format!("`{what}` needs an estimate"), help, span);
        }
    }
}
