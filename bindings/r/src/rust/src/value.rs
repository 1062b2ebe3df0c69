//! Values on their way to R. They are made in one place, so that none is left open to the garbage collector.

use savvy::{
    NotAvailableValue, NullSexp, OwnedIntegerSexp, OwnedListSexp, OwnedLogicalSexp, OwnedRealSexp, OwnedStringSexp,
    Sexp,
};

use crate::Results;

pub enum Value {
    Null,
    Flags(Vec<Option<bool>>),
    Integers(Vec<Option<i32>>),
    /// NaN becomes NA.
    Reals(Vec<f64>),
    Texts(Vec<Option<String>>),
    List(Vec<Value>),
    Record(Vec<(String, Value)>),
    Results(samplan_host::Results),
}

impl Value {
    pub fn record<const N: usize>(fields: [(&str, Value); N]) -> Self {
        Self::Record(fields.into_iter().map(|(name, value)| (name.to_owned(), value)).collect())
    }

    pub fn texts(texts: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self::Texts(texts.into_iter().map(|text| Some(text.into())).collect())
    }

    /// NULL for none.
    pub fn text(text: Option<impl Into<String>>) -> Self {
        text.map_or(Self::Null, |text| Self::texts([text]))
    }

    /// Positions from 0 as R counts them, from 1.
    pub fn positions(positions: impl IntoIterator<Item = Option<usize>>) -> Self {
        Self::Integers(positions.into_iter().map(|position| i32::try_from(position? + 1).ok()).collect())
    }

    /// The result is not protected: it must be stored or returned before R allocates again.
    pub fn into_r(self) -> savvy::Result<Sexp> {
        match self {
            Self::Null => Ok(NullSexp.into()),
            Self::Flags(flags) => {
                let mut vector = OwnedLogicalSexp::new(flags.len())?;
                for (place, flag) in flags.into_iter().enumerate() {
                    match flag {
                        Some(flag) => vector.set_elt(place, flag)?,
                        None => vector.set_na(place)?,
                    }
                }
                vector.into()
            }
            // savvy's `try_from_iter` would make a vector of one arbitrary value from an empty iterator.
            Self::Integers(values) => {
                let mut vector = OwnedIntegerSexp::new(values.len())?;
                for (place, value) in values.into_iter().enumerate() {
                    vector.set_elt(place, value.unwrap_or_else(i32::na))?;
                }
                vector.into()
            }
            Self::Reals(values) => {
                let mut vector = OwnedRealSexp::new(values.len())?;
                for (place, value) in values.into_iter().enumerate() {
                    vector.set_elt(place, if value.is_nan() { f64::na() } else { value })?;
                }
                vector.into()
            }
            Self::Texts(texts) => {
                let mut vector = OwnedStringSexp::new(texts.len())?;
                for (place, text) in texts.into_iter().enumerate() {
                    match text {
                        Some(text) => vector.set_elt(place, &text)?,
                        None => vector.set_na(place)?,
                    }
                }
                vector.into()
            }
            Self::List(values) => {
                let mut list = OwnedListSexp::new(values.len(), false)?;
                for (place, value) in values.into_iter().enumerate() {
                    list.set_value(place, value.into_r()?)?;
                }
                list.into()
            }
            Self::Record(fields) => {
                let mut list = OwnedListSexp::new(fields.len(), true)?;
                for (place, (name, value)) in fields.into_iter().enumerate() {
                    list.set_name(place, &name)?;
                    list.set_value(place, value.into_r()?)?;
                }
                list.into()
            }
            Self::Results(results) => Results(results).try_into(),
        }
    }
}
