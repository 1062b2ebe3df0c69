//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use samplan::{Error, Options, Plan};

/// A small language for survey sampling plans.
#[derive(Parser)]
#[command(name = "samplan", version, disable_help_subcommand = true)]
pub struct Arguments {
    /// Without a command, the interactive prompt starts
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
        /// Stop unless the sample is the one in PLAN.lock
        #[arg(long, requires = "path", conflicts_with = "text")]
        locked: bool,
        /// The output format of the results
        #[arg(long, value_enum, default_value = "text")]
        format: Format,
    },
    /// Report a plan's errors and warnings, without drawing a sample or writing files
    Check {
        #[command(flatten)]
        plan: PlanSource,
        #[command(flatten)]
        settings: Settings,
        /// The output format of errors and warnings
        #[arg(long, value_enum, default_value = "text")]
        format: Format,
    },
    /// Show a plan's execution graph, or explain a code such as E401
    Explain {
        #[command(flatten)]
        plan: PlanSource,
        #[command(flatten)]
        settings: Settings,
        /// The output format of the graph
        #[arg(long, value_enum, default_value = "text")]
        format: GraphFormat,
    },
    /// Build a plan interactively
    Repl {
        #[command(flatten)]
        settings: Settings,
    },
    /// Format plans in the standard layout; `-` formats standard input
    Fmt {
        /// Plans, or folders of them
        #[arg(value_name = "PLAN", required = true)]
        paths: Vec<PathBuf>,
        /// Change nothing, and fail if anything would change
        #[arg(long)]
        check: bool,
    },
    /// Fix the design and the frame in PLAN.commit before the seed is known, and print a fingerprint to publish
    Commit {
        /// The plan file
        #[arg(value_name = "PLAN")]
        path: PathBuf,
        /// Where the seed will come from, such as "20 dice, rolled in public on 3 May at noon"
        #[arg(long, value_name = "TEXT")]
        source: String,
        /// Replace an existing commitment that does not match
        #[arg(long)]
        force: bool,
        #[command(flatten)]
        settings: Settings,
    },
    /// Draw the sample, and record it in PLAN.lock
    Lock {
        /// The plan file
        #[arg(value_name = "PLAN")]
        path: PathBuf,
        /// Replace an existing lock that does not match
        #[arg(long)]
        force: bool,
        #[command(flatten)]
        settings: Settings,
    },
    /// Draw again, and prove that the sample is the one in PLAN.lock
    Verify {
        /// The plan file
        #[arg(value_name = "PLAN")]
        path: PathBuf,
        /// Also check that this file contains exactly the drawn units
        #[arg(long, value_name = "FILE")]
        sample: Option<PathBuf>,
        #[command(flatten)]
        settings: Settings,
        /// The output format of errors and warnings
        #[arg(long, value_enum, default_value = "text")]
        format: Format,
    },
    /// Compare plans' results with their stored snapshots; the plans save no files
    Test {
        /// Plans, or folders of them
        #[arg(value_name = "PATH", default_value = ".")]
        paths: Vec<PathBuf>,
        /// Write the snapshots that are missing or differ
        #[arg(long)]
        update: bool,
        #[command(flatten)]
        settings: Settings,
    },
    /// Run two versions of a plan, and say what differs in the design, the sample and the figures; no files are saved
    Diff {
        /// The earlier plan; with --rev, the plan as it is now
        #[arg(value_name = "PLAN")]
        first: PathBuf,
        /// The later plan
        #[arg(value_name = "NEW", required_unless_present = "rev", conflicts_with = "rev")]
        second: Option<PathBuf>,
        /// Compare with the plan, its includes and its tracked data as they were at this git revision
        #[arg(long, value_name = "REV")]
        rev: Option<String>,
        /// Exit with status 3 if anything but comments and layout differs
        #[arg(long)]
        exit_code: bool,
        #[command(flatten)]
        settings: Settings,
        /// The output format; Markdown suits a pull request
        #[arg(long, value_enum, default_value = "text")]
        format: DiffFormat,
    },
    /// Write a starter plan and a small frame
    Init {
        /// Where to write them
        #[arg(default_value = ".")]
        folder: PathBuf,
    },
    /// Start the language server, on standard input and output
    Lsp {
        /// Accepted because editors pass it
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Print a tab-completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Explain a command, a word of the language, or an error or warning code
    Help {
        topic: Option<String>,
        /// Print the whole reference, as Markdown
        #[arg(long, conflicts_with = "topic")]
        markdown: bool,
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

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum DiffFormat {
    Text,
    Markdown,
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
    pub frame: Option<PathBuf>,
    /// Use this seed, a whole number or any text, in place of the plan's
    #[arg(long, value_name = "SEED")]
    pub seed: Option<String>,
    /// Override a `let` constant; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    pub set: Vec<(String, String)>,
    /// Run the plan up to the first returns or listing file that does not exist yet
    #[arg(long)]
    partial: bool,
    /// Use at most this many threads; the results do not depend on it
    #[arg(long, value_name = "N")]
    pub threads: Option<std::num::NonZeroUsize>,
}

fn setting(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

impl Settings {
    pub fn options(&self) -> Options {
        let options: Options = self.set.iter().fold(Options::new(), |options, (name, value)| options.set(name, value));
        let options: Options = self.frame.iter().fold(options, Options::frame_file);
        let options: Options = self.seed.as_deref().into_iter().fold(options, Options::seed_text);
        if self.partial { options.partial() } else { options }
    }
}
