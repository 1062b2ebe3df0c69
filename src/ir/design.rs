//! A sampling design, stage by stage.

use super::InputId;
use super::target::Target;
use crate::catalogue::{CutName, Entry, Feature, RuleName, SelectionName, Word};
use crate::diagnostic::Span;
use crate::formula::{Formula, Variable};
use crate::frame::{Reading, Use};
use crate::sampling::allocation::two_way;
use crate::sampling::boundaries::Cut;
use crate::sampling::estimation::audit::Assurance;

#[derive(Clone, Debug)]
pub struct Stage {
    pub strata: Stratification,
    pub allocation: Allocation,
    pub order: Order,
    pub selection: Selection,
}

impl Stage {
    /// The stage that takes every cluster, as `select srs n=N` does.
    pub fn census(cluster: Vec<Variable>, span: Span) -> Self {
        let all =
            Variable { formula: Formula::Column(Use::new("N", Reading::Number, span)), name: "N".to_owned(), span };
        Self {
            strata: Stratification { cluster, ..Stratification::default() },
            allocation: Allocation { size: Size::Given(all), ..Allocation::new(Rule::Proportional, span) },
            order: Order::default(),
            selection: Selection { method: Method::Srs, size: None, permanent: None, span },
        }
    }

    pub fn is_marked(&self) -> bool {
        matches!(self.allocation.size, Size::Marked(_))
    }

    /// What the table of conflicts needs to know of the stage.
    pub fn features(&self) -> impl Iterator<Item = Feature> + use<> {
        let Self { allocation, selection, .. } = self;
        let features = [
            self.is_marked().then_some(Feature::MARKED_PHASE),
            selection.replaces().then_some(Feature::REPLACEMENT),
            allocation.fractional.then_some(Feature::RANDOM_SIZE),
            allocation.rule.is_two_way().then_some(Feature::TWO_WAY),
            selection.permanent.as_ref().and_then(|permanent| permanent.rotation).map(|_| Feature::ROTATION),
            (!selection.method.name().properties().grows).then_some(Feature::NOT_NESTED),
        ];
        features.into_iter().flatten()
    }

    /// The entry that decides the stage's variance methods: a random allocation, or else the selection method.
    pub fn variance_entry(&self) -> &'static Entry {
        let rule = self.allocation.rule.name().entry();
        if rule.properties.variances.is_empty() { self.selection.method.name().entry() } else { rule }
    }

    /// Every variable that the draw reads from the table.
    pub fn variables(&self) -> Vec<&Variable> {
        let Self { strata, allocation, order, selection } = self;
        let mut variables: Vec<&Variable> = strata.cluster.iter().chain(&strata.take_all).collect();
        variables.extend(strata.terms.iter().flat_map(Term::axes));
        match &allocation.rule {
            Rule::Neyman(variable) | Rule::Power { variable, .. } => variables.push(variable),
            Rule::Optimal { variable, cost } => variables.extend([variable, cost]),
            Rule::Proportional | Rule::Equal | Rule::Cheapest | Rule::TwoWay(_) => {}
            Rule::Each(_) | Rule::Sizes(_) | Rule::SizesFile(_) => {}
        }
        if let Size::Precision { variable, .. } | Size::Marked(variable) = &allocation.size {
            variables.push(variable);
        }
        variables.extend(allocation.targets.iter().flat_map(Target::variables));
        variables.extend(allocation.cost.iter().chain(&allocation.rates));
        variables.extend(order.keys.iter().map(|key| &key.variable));
        variables.extend(&selection.size);
        variables.extend(selection.permanent.iter().map(|permanent| &permanent.numbers));
        variables.extend(selection.method.variables());
        variables
    }
}

#[derive(Clone, Debug, Default)]
pub struct Stratification {
    /// The columns that name a cluster. The list is empty if the units are rows.
    pub cluster: Vec<Variable>,
    pub take_all: Option<Variable>,
    pub terms: Vec<Term>,
    pub span: Span,
}

impl Stratification {
    pub fn has_strata(&self) -> bool {
        !self.terms.is_empty() || self.take_all.is_some()
    }

    pub fn cut_variable(&self) -> Option<&Variable> {
        self.terms.iter().rfind(|term| term.cut.is_some() && term.others.is_empty()).map(|term| &term.variable)
    }
}

#[derive(Clone, Debug)]
pub struct Term {
    pub variable: Variable,
    /// The further axes of boxes.
    pub others: Vec<Variable>,
    pub cut: Option<Cut>,
    pub span: Span,
}

impl Term {
    pub fn axes(&self) -> impl Iterator<Item = &Variable> {
        [&self.variable].into_iter().chain(&self.others)
    }

    pub fn cut_name(&self) -> Option<CutName> {
        self.cut.as_ref().map(|cut| cut.name)
    }

    pub fn is_optimal(&self) -> bool {
        self.cut_name() == Some(CutName::Optimal)
    }
}

#[derive(Clone, Debug)]
pub struct Allocation {
    pub rule: Rule,
    pub least: Option<usize>,
    pub most: Option<usize>,
    pub size: Size,
    /// The expected response rate, unless it differs by unit as the `rates` say.
    pub response: f64,
    pub rates: Option<Variable>,
    /// Only a first stage has targets.
    pub targets: Vec<Target>,
    /// Whether it is a second stage, and the first stage's targets allow for its variance and cost.
    pub is_counted: bool,
    /// The cost of one unit.
    pub cost: Option<Variable>,
    /// Whether the method can draw a number of units that is whole only on average.
    pub fractional: bool,
    /// Whether the method draws with replacement, and so can make more draws than there are units.
    pub replaces: bool,
    pub span: Span,
}

impl Allocation {
    pub fn new(rule: Rule, span: Span) -> Self {
        Self {
            rule,
            least: None,
            most: None,
            size: Size::Implied,
            response: 1.0,
            rates: None,
            targets: Vec::new(),
            is_counted: false,
            cost: None,
            fractional: false,
            replaces: false,
            span,
        }
    }
}

#[derive(Clone, Debug)]
pub enum Rule {
    Proportional,
    Equal,
    Neyman(Variable),
    Optimal { variable: Variable, cost: Variable },
    Power { variable: Variable, exponent: f64 },
    Cheapest,
    Each(usize),
    Sizes(Vec<usize>),
    SizesFile(InputId),
    TwoWay(two_way::Rule),
}

impl Rule {
    pub fn name(&self) -> RuleName {
        match self {
            Rule::Proportional => RuleName::Proportional,
            Rule::Equal => RuleName::Equal,
            Rule::Neyman(_) => RuleName::Neyman,
            Rule::Optimal { .. } => RuleName::Optimal,
            Rule::Power { .. } => RuleName::Power,
            Rule::Cheapest => RuleName::Cheapest,
            Rule::Each(_) => RuleName::Each,
            Rule::Sizes(_) | Rule::SizesFile(_) => RuleName::Sizes,
            Rule::TwoWay(two_way::Rule::Bhj(_)) => RuleName::Bhj,
            Rule::TwoWay(two_way::Rule::Ghazali) => RuleName::Ghazali,
            Rule::TwoWay(two_way::Rule::Controlled) => RuleName::Controlled,
        }
    }

    /// Whether it gives each stratum's size, and so needs no n.
    pub fn implies_size(&self) -> bool {
        matches!(self, Rule::Each(_) | Rule::Sizes(_) | Rule::SizesFile(_))
    }

    pub fn is_two_way(&self) -> bool {
        matches!(self, Rule::TwoWay(_))
    }
}

#[derive(Clone, Debug)]
pub enum Size {
    /// The allocation rule gives the size.
    Implied,
    /// A formula in N.
    Given(Variable),
    Rate(f64),
    /// The units that meet this condition are the sample, which was drawn elsewhere.
    Marked(Variable),
    /// The size that the targets need.
    Needed,
    Budget(f64),
    /// The size that an audit needs. Its rates are shares of the `book` value, or else of the items.
    Audit {
        assurance: Assurance,
        book: Option<Variable>,
    },
    /// The smallest size that gives the total of `variable` this coefficient of variation.
    Precision {
        cv: f64,
        variable: Variable,
        measure: Option<Variable>,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Order {
    pub keys: Vec<Key>,
    pub serpentine: bool,
}

#[derive(Clone, Debug)]
pub struct Key {
    pub variable: Variable,
    pub descending: bool,
}

#[derive(Clone, Debug)]
pub struct Selection {
    pub method: Method,
    pub size: Option<Variable>,
    pub permanent: Option<Permanent>,
    pub span: Span,
}

impl Selection {
    /// Whether a unit can be drawn more than once.
    pub fn replaces(&self) -> bool {
        self.method.name().properties().replaces
    }
}

/// Permanent random numbers, and the point that they are read from.
#[derive(Clone, Debug)]
pub struct Permanent {
    pub numbers: Variable,
    pub start: f64,
    pub rotation: Option<Rotation>,
}

#[derive(Clone, Copy, Debug)]
pub struct Rotation {
    /// The share of each stratum's sample that is replaced from one wave to the next.
    pub share: f64,
    /// The first wave is 1.
    pub wave: usize,
}

/// The coordinates that a sample is spread over.
#[derive(Clone, Debug)]
pub struct Space {
    pub axes: Vec<Variable>,
    /// Whether they are longitude and latitude, in degrees.
    pub is_lonlat: bool,
}

/// Further units for the stage that was drawn last.
#[derive(Clone, Debug)]
pub struct Batch {
    /// The first draw is batch 1, so this starts at 2.
    pub number: usize,
    /// A formula in N and n.
    pub size: Variable,
    /// The allocation of the stage that grows.
    pub allocation: Allocation,
}

#[derive(Clone, Debug)]
pub enum Method {
    Srs,
    /// M, as a formula in N and n.
    Moving(Variable),
    /// H, as a formula in N and n.
    MovingLike(Variable),
    /// b, as a formula in i, N and n.
    Sequential(Variable),
    SequentialList(Vec<f64>),
    Cube {
        variables: Vec<Variable>,
        pooled: bool,
    },
    Systematic,
    Chromy,
    Bernoulli,
    Poisson,
    Pareto,
    Sampford,
    Maxent,
    Brewer,
    WithReplacement,
    LocalPivotal(Space),
    Grts(Space),
}

/// An argument of a selection method, with its name in the catalogue.
pub enum Argument<'a> {
    /// Variables of the sampling units.
    Variables(&'a [Variable]),
    /// A formula in the sizes of a stratum.
    Formula(&'static str, &'a Variable),
    Numbers(&'static str, &'a [f64]),
    Word(&'static str, &'static str),
}

impl Space {
    fn arguments(&self) -> Vec<Argument<'_>> {
        let mut arguments: Vec<Argument<'_>> = vec![Argument::Variables(&self.axes)];
        arguments.extend(self.is_lonlat.then_some(Argument::Word("lonlat", "true")));
        arguments
    }
}

impl Method {
    /// The method's name and all its arguments. Locks, reports and `explain` know a method by these alone.
    pub fn call(&self) -> (SelectionName, Vec<Argument<'_>>) {
        match self {
            Method::Srs => (SelectionName::Srs, vec![]),
            Method::Moving(length) => (SelectionName::Moving, vec![Argument::Formula("M", length)]),
            Method::MovingLike(strata) => (SelectionName::Moving, vec![Argument::Formula("H", strata)]),
            Method::Sequential(horizon) => (SelectionName::Sequential, vec![Argument::Formula("b", horizon)]),
            Method::SequentialList(horizon) => (SelectionName::Sequential, vec![Argument::Numbers("b", horizon)]),
            Method::Cube { variables, pooled } => {
                let landing = Argument::Word("landing", if *pooled { "pooled" } else { "separate" });
                (SelectionName::Cube, vec![Argument::Variables(variables), landing])
            }
            Method::Systematic => (SelectionName::Systematic, vec![]),
            Method::Chromy => (SelectionName::Chromy, vec![]),
            Method::Bernoulli => (SelectionName::Bernoulli, vec![]),
            Method::Poisson => (SelectionName::Poisson, vec![]),
            Method::Pareto => (SelectionName::Pareto, vec![]),
            Method::Sampford => (SelectionName::Sampford, vec![]),
            Method::Maxent => (SelectionName::Maxent, vec![]),
            Method::Brewer => (SelectionName::Brewer, vec![]),
            Method::WithReplacement => (SelectionName::WithReplacement, vec![]),
            Method::LocalPivotal(space) => (SelectionName::LocalPivotal, space.arguments()),
            Method::Grts(space) => (SelectionName::Grts, space.arguments()),
        }
    }

    pub fn space(&self) -> Option<&Space> {
        if let Method::LocalPivotal(space) | Method::Grts(space) = self { Some(space) } else { None }
    }

    pub fn name(&self) -> SelectionName {
        self.call().0
    }

    /// What the sample is balanced on or spread over.
    pub fn variables(&self) -> Vec<&Variable> {
        let mut all: Vec<&Variable> = Vec::new();
        for argument in self.call().1 {
            if let Argument::Variables(variables) = argument {
                all.extend(variables);
            }
        }
        all
    }
}

/// The saved column that marks the rows outside every estimate.
pub const INELIGIBLE: &str = "design_ineligible";

/// The saved columns that mark a second phase, and that have the probabilities of its first stage.
pub const PHASE: &str = "design_phase";
pub const PHASE_PROBABILITY: &str = "design_prob_phase";
/// The saved columns that describe the first phase, in the order of the fields of [`SavedFirstPhase`].
pub const FIRST_PHASE: [&str; 4] =
    ["design_first_stratum", "design_first_unit", "design_first_size", "design_first_prob"];

/// For each row of a second phase: its stratum and its unit at the first stage of the first phase, the number of units
/// that were drawn from that stratum if it was fixed, and the unit's sampling fraction.
#[derive(Clone, Debug)]
pub struct SavedFirstPhase {
    pub stratum: Variable,
    pub unit: Variable,
    pub size: Variable,
    pub probability: Variable,
}

/// The name of a saved design column, for a stage counted from 0.
pub fn saved_name(stem: &str, stage: usize) -> String {
    if stage == 0 { format!("design_{stem}") } else { format!("design_{stem}_{}", stage + 1) }
}

/// The design of a sample that was drawn elsewhere.
#[derive(Clone, Debug)]
pub struct External {
    pub weight: Variable,
    pub stages: Vec<ExternalStage>,
    pub first_phase: Option<Box<SavedFirstPhase>>,
    /// Whether the design weights were taken by default from a file that has final weights too.
    pub skips_final_weights: bool,
    /// Whether the file has no weights, so that the weights of 1 have no scale.
    pub is_unweighted: bool,
    /// Whether the weights are the inverses of the sampling fractions that `fpc` gives.
    pub is_weighted_by_fpc: bool,
    pub replicates: Option<GivenReplicates>,
}

#[derive(Clone, Debug)]
pub struct GivenReplicates {
    pub columns: Vec<Variable>,
    pub scale: Scale,
    /// Whether the columns are still to be multiplied by the weight.
    pub are_factors: bool,
    /// Whether each replicate leaves out one unit.
    pub is_jackknife: bool,
}

/// What a replicate's squared deviation is multiplied by.
#[derive(Clone, Copy, Debug)]
pub enum Scale {
    Common(f64),
    Listed(InputId),
}

impl External {
    /// Whether the plan leaves room for a design that samplan has saved in the file.
    pub fn may_be_saved(&self) -> bool {
        self.is_unweighted || self.weight.name == "design_weight"
    }

    /// The strata and clusters of every stage. A row needs them all to have a place in the design.
    pub fn places(&self) -> impl Iterator<Item = &Variable> {
        self.stages.iter().flat_map(|stage| stage.strata.iter().chain(&stage.cluster))
    }
}

#[derive(Clone, Debug)]
pub struct ExternalStage {
    pub strata: Vec<Variable>,
    /// A stage whose units are rows has no cluster.
    pub cluster: Option<Variable>,
    pub fpc: Option<Variable>,
    /// The name of the selection method, and each unit's probability at this stage, where they are known.
    pub method: Option<Variable>,
    pub probability: Option<Variable>,
}
