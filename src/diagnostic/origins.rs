//! Where each part of an expanded plan is written, and how it was reached.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;
use serde::Serialize;

use super::span::{SourceId, Span};

/// The text of a plan or of an included file.
#[derive(Default, PartialEq, Eq)]
pub(crate) struct PlanText {
    pub path: Option<PathBuf>,
    pub text: String,
}

impl PlanText {
    /// What a message calls it.
    pub fn name(&self) -> String {
        self.path.as_ref().map_or("plan".to_owned(), |path| path.display().to_string())
    }

    /// The folder that its paths are relative to.
    pub fn folder(&self) -> &Path {
        self.path.as_deref().and_then(Path::parent).unwrap_or(Path::new(""))
    }
}

// The text is left out, so that editing a comment changes no fingerprint.
impl fmt::Debug for PlanText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name())
    }
}

/// How expansion got from one place to another.
#[derive(Clone, Debug)]
pub(crate) enum Route {
    Include,
    Turn {
        name: String,
        value: String,
    },
    /// A call of the function with this name, or a use of a name that stands for columns.
    Use(String),
}

#[derive(Clone, Debug)]
struct Origin {
    file: Arc<PlanText>,
    /// The `include`, the loop, the call or the name.
    from: Span,
    route: Route,
}

/// One step on the way to a diagnostic's place.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Passage {
    pub through: String,
    pub file: String,
    pub line: usize,
}

/// A plan's own text, and the origins that the spans of its expansion refer to.
#[derive(Clone, Debug, Default)]
pub(crate) struct Origins {
    pub own: Arc<PlanText>,
    origins: Vec<Origin>,
}

impl Origins {
    pub fn new(own: Arc<PlanText>) -> Self {
        Self { own, origins: Vec::new() }
    }

    /// Returns the number for the spans in `file` that are reached by this route.
    pub fn add(&mut self, file: Arc<PlanText>, from: Span, route: Route) -> u32 {
        self.origins.push(Origin { file, from, route });
        self.origins.len() as u32
    }

    fn of(&self, span: Span) -> Option<&Origin> {
        self.origins.get((span.origin as usize).checked_sub(1)?)
    }

    /// The span, and then each place that it was reached from.
    pub fn trail(&self, span: Span) -> impl Iterator<Item = Span> {
        std::iter::successors(Some(span), |&span| Some(self.of(span)?.from))
    }

    pub fn file(&self, span: Span) -> &Arc<PlanText> {
        self.of(span).map_or(&self.own, |origin| &origin.file)
    }

    pub fn is_in_own_text(&self, span: Span) -> bool {
        Arc::ptr_eq(self.file(span), &self.own)
    }

    /// The nearest place on the trail that is in the plan's own text.
    pub fn in_own_text(&self, span: Span) -> Span {
        Span { origin: 0, ..self.trail(span).find(|&span| self.is_in_own_text(span)).unwrap_or_default() }
    }

    /// The file of the statement that the span has become a part of.
    pub fn file_of_statement(&self, span: Span) -> &PlanText {
        let is_of_statement = |&span: &Span| self.of(span).is_none_or(|origin| !matches!(origin.route, Route::Use(_)));
        self.file(self.trail(span).find(is_of_statement).unwrap_or_default())
    }

    /// The file that the statement at this byte of the plan's own text includes.
    pub fn included_at(&self, at: usize) -> Option<&PlanText> {
        let is_here = |from: Span| self.is_in_own_text(from) && (from.start..from.end).contains(&at);
        let origin =
            self.origins.iter().find(|origin| matches!(origin.route, Route::Include) && is_here(origin.from))?;
        Some(&origin.file)
    }

    /// Whether `inner` is written within `outer`, or was reached from there.
    pub fn is_within(&self, inner: Span, outer: Span) -> bool {
        self.trail(inner).any(|span| outer.contains(span))
    }

    /// The value of each loop's variable at this place, starting with the outermost loop.
    pub fn turns(&self, span: Span) -> IndexMap<String, String> {
        let mut turns: IndexMap<String, String> = IndexMap::new();
        for origin in self.trail(span).filter_map(|span| self.of(span)) {
            if let Route::Turn { name, value } = &origin.route {
                turns.insert(name.clone(), value.clone());
            }
        }
        turns.reverse();
        turns
    }

    pub fn passages(&self, span: Span) -> Vec<Passage> {
        let passage = |Origin { from, route, .. }: &Origin| {
            let through: String = match route {
                Route::Include => "the include".to_owned(),
                Route::Turn { name, value } => format!("the turn with {name} = {value} of the loop"),
                Route::Use(name) => format!("the use of `{name}`"),
            };
            let file: &PlanText = self.file(*from);
            Passage { through, file: file.name(), line: from.place(&file.text).map_or(1, |(line, _)| line) }
        };
        self.trail(span).filter_map(|span| self.of(span)).map(passage).collect()
    }
}

/// A plan that the main plan is compared with.
pub(crate) struct SourceFile {
    pub id: SourceId,
    /// What the main plan calls it.
    pub title: String,
    pub origins: Arc<Origins>,
    /// Where the main plan first names it.
    pub reference: Span,
}

impl fmt::Debug for SourceFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SourceFile").field(&self.title).finish()
    }
}

/// All the plans that the main plan is compared with.
#[derive(Debug, Default)]
pub(crate) struct SourceFiles(Vec<Arc<SourceFile>>);

impl SourceFiles {
    fn known(&self, title: &str, path: Option<&Path>) -> Option<&Arc<SourceFile>> {
        self.0.iter().find(|file| file.title == title && file.origins.own.path.as_deref() == path)
    }

    /// The id that this plan has or will get. There are fewer such plans than statements.
    pub fn id_for(&self, title: &str, path: &Path) -> SourceId {
        self.known(title, Some(path)).map_or(SourceId::Other(self.0.len() as u16), |file| file.id)
    }

    /// Adds a plan, unless the main plan has already named it by this title.
    pub fn add(&mut self, title: &str, origins: Arc<Origins>, reference: Span) -> Arc<SourceFile> {
        if let Some(known) = self.known(title, origins.own.path.as_deref()) {
            return known.clone();
        }
        let id = SourceId::Other(self.0.len() as u16);
        let file = Arc::new(SourceFile { id, title: title.to_owned(), origins, reference });
        self.0.push(file.clone());
        file
    }

    pub fn get(&self, id: SourceId) -> Option<&Arc<SourceFile>> {
        self.0.iter().find(|file| file.id == id)
    }
}
