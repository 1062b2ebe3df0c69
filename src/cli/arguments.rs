//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use samplan::{Error, Options, Plan};

/// A small language for survey sampling plans.
#[derive(Parser)]
#[command(name = "samplan", version)]
pub struct Arguments {
    /// Without one, the interactive prompt starts
    #[command(subcommand)]
    pub command: Option<Command>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a plan
    Run {
        #[command(flatten)]
        plan: PlanSource,
        #[command(flatten)]
        settings: Settings,
        /// The form of the results
        #[arg(long, value_enum, default_value = "text")]
        format: Format,
    },
    /// Report a plan's faults; nothing is drawn or written
    Check {
        #[command(flatten)]
        plan: PlanSource,
        #[command(flatten)]
        settings: Settings,
        /// The form of the diagnostics
        #[arg(long, value_enum, default_value = "text")]
        format: Format,
    },
    /// Show a plan's execution graph, or explain a code such as E401
    Explain {
        #[command(flatten)]
        plan: PlanSource,
        #[command(flatten)]
        settings: Settings,
        /// The form of the graph
        #[arg(long, value_enum, default_value = "text")]
        format: GraphFormat,
    },
    /// Build a plan interactively
    Repl {
        #[command(flatten)]
        settings: Settings,
    },
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Text,
    Json,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum GraphFormat {
    Text,
    Dot,
    Json,
}

#[derive(Args)]
#[group(required = true, multiple = false)]
pub struct PlanSource {
    /// The plan file
    #[arg(value_name = "PLAN")]
    pub path: Option<PathBuf>,
    /// The plan's text, in place of a file
    #[arg(short = 'e', long = "eval", value_name = "TEXT")]
    text: Option<String>,
}

impl PlanSource {
    pub fn load(&self) -> Result<Plan, Error> {
        self.path.as_ref().map_or_else(|| Plan::parse(self.text.as_deref().unwrap_or_default()), Plan::read)
    }
}

#[derive(Args, Default)]
pub struct Settings {
    /// Use this frame in place of the plan's
    #[arg(long, value_name = "PATH")]
    frame: Option<PathBuf>,
    /// Use this seed in place of the plan's
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Override a `let` constant; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    set: Vec<(String, String)>,
    /// Stop before the first file of returns, or listing, that does not exist yet
    #[arg(long)]
    partial: bool,
    /// Use at most this many threads; the results do not depend on it
    #[arg(long, value_name = "N")]
    threads: Option<std::num::NonZeroUsize>,
}

fn setting(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(name, value)| (name.trim().to_owned(), value.trim().to_owned()))
        .ok_or("write it as NAME=VALUE")
}

impl Settings {
    pub fn options(&self) -> Options {
        let options: Options = self.set.iter().fold(Options::new(), |options, (name, value)| options.set(name, value));
        let options: Options = self.frame.iter().fold(options, Options::frame_file);
        let options: Options = self.seed.into_iter().fold(options, Options::seed);
        let options: Options = if self.partial { options.partial() } else { options };
        self.threads.into_iter().fold(options, |options, threads| options.threads(threads.get()))
    }
}
