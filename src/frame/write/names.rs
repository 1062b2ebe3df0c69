//! The names of columns in the file of a statistical package, which allows only some.

use indexmap::IndexSet;

use super::Field;
use crate::diagnostic::{Code, Diagnostic, list};
use crate::frame::cells;

pub struct Naming {
    /// The package, as a message calls it.
    pub package: &'static str,
    /// The nearest name that it allows. A name that it allows stays as it is.
    pub legal: fn(&str) -> String,
    /// So many characters leave room for a number after them.
    pub stem_length: usize,
    pub ignores_case: bool,
}

impl Naming {
    /// Names that are allowed keep their spelling before any other is given one.
    pub fn names(&self, fields: &[Field<'_>]) -> Vec<String> {
        let key = |name: &str| if self.ignores_case { name.to_lowercase() } else { name.to_owned() };
        let mut taken: IndexSet<String> = IndexSet::new();
        let is_kept: Vec<bool> =
            fields.iter().map(|it| (self.legal)(&it.name) == it.name && taken.insert(key(&it.name))).collect();
        let mut names: Vec<String> = Vec::new();
        for (field, is_kept) in fields.iter().zip(is_kept) {
            let stem: String = (self.legal)(&field.name);
            let mut name: String = stem.clone();
            let mut number: usize = 1;
            while !is_kept && !taken.insert(key(&name)) {
                number += 1;
                name = format!("{}_{number}", stem.chars().take(self.stem_length).collect::<String>());
            }
            names.push(name);
        }
        names
    }

    /// A warning if the file called `title` has other `names` than the fields.
    pub fn notices(&self, fields: &[Field<'_>], names: &[String], title: &str) -> Vec<Diagnostic> {
        let renamed = fields.iter().zip(names).filter(|(field, name)| field.name != **name);
        let renamed: Vec<String> =
            renamed.map(|(field, name)| format!("`{}` as `{name}`", cells::excerpt(&field.name))).collect();
        let message =
            format!("some column names are not valid in {}, so {title} saves {}", self.package, list(&renamed));
        let help = "each renamed variable keeps its old name as its label, unless it has a label already";
        Vec::from_iter((!renamed.is_empty()).then(|| Diagnostic::new(Code::Renamed, message, help)))
    }
}

/// The start of a text that fits in so many bytes.
pub fn within(text: &str, bytes: usize) -> &str {
    &text[..text.floor_char_boundary(bytes)]
}
