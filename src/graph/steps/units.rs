//! The sampling units of a stage.

use std::sync::Arc;

use super::population::require_values;
use crate::diagnostic::Result;
use crate::formula::{Scope, Variable};
use crate::frame::{Column, Table};
use crate::graph::Context;
use crate::sampling::groups::Groups;
use crate::sampling::random::StreamKey;

pub struct Units {
    pub table: Arc<Table>,
    /// What the stage samples within: at the first stage, the whole population.
    pub parents: Vec<Parent>,
}

#[derive(Clone)]
pub struct Parent {
    pub label: String,
    pub key: StreamKey,
}

pub fn units((): &(), table: Arc<Table>, _: &Context) -> Result<Units> {
    Ok(Units { table, parents: vec![Parent { label: String::new(), key: StreamKey::named("select") }] })
}

impl Units {
    /// The units of each parent, in file order.
    pub fn by_parent(&self) -> Groups {
        Groups::single(self.table.kept().collect())
    }

    /// A variable by unit number. Each of the `needed` units must have a value.
    pub fn values(&self, variable: &Variable, needed: impl Iterator<Item = u32>) -> Result<Arc<Column>> {
        let column: Arc<Column> = self.table.evaluate(variable)?;
        require_values(variable, &column, needed, |unit| self.place(unit))?;
        Ok(column)
    }

    /// A unit in a list of them.
    pub fn name(&self, unit: u32) -> String {
        format!("row {}", unit + 1)
    }

    pub fn place(&self, unit: u32) -> String {
        self.table.place(unit)
    }
}
