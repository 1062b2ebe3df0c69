use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use assert_cmd::Command;
use samplan::{Code, Error, Frame, Options, Outcome, Plan, Session};
use serde_json::Value;

pub fn attempt(options: Options, text: &str) -> Result<Outcome, Error> {
    Session::new(options).run(&Plan::parse(text)?)
}

#[track_caller]
pub fn succeed(result: Result<Outcome, Error>) -> Outcome {
    result.unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
pub fn run(text: &str) -> Outcome {
    succeed(attempt(Options::new().seed(1), text))
}

#[track_caller]
pub fn run_on(frame: &Frame, text: &str) -> Outcome {
    succeed(attempt(Options::new().seed(1).frame(frame.clone()), text))
}

/// The code and message of the first error.
#[track_caller]
pub fn fault(result: Result<Outcome, Error>) -> (Code, String) {
    let error = result.expect_err("the plan should fail");
    let first = error.diagnostics().iter().find(|diagnostic| diagnostic.is_error()).unwrap();
    (first.code, format!("{} -- {}", first.message, first.help))
}

#[track_caller]
pub fn assert_fault(result: Result<Outcome, Error>, code: Code, words: &str) {
    let (found, message) = fault(result);
    assert!(found == code && message.contains(words), "{found}: {message}");
}

#[track_caller]
pub fn refuses(text: &str, code: Code, words: &str) {
    assert_fault(attempt(Options::new().seed(1), text), code, words);
}

#[track_caller]
pub fn refuses_on(frame: &Frame, text: &str, code: Code, words: &str) {
    assert_fault(attempt(Options::new().seed(1).frame(frame.clone()), text), code, words);
}

pub fn warns(outcome: &Outcome, code: Code) -> bool {
    outcome.warnings.iter().any(|warning| warning.code == code)
}

pub fn codes(outcome: &Outcome) -> Vec<Code> {
    outcome.warnings.iter().map(|warning| warning.code).collect()
}

/// N and n of each stratum.
pub fn sizes(outcome: &Outcome) -> Vec<(usize, usize)> {
    outcome.strata.iter().map(|stratum| (stratum.population_size.unwrap(), stratum.sample_size.unwrap_or(0))).collect()
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, relative: f64) {
    assert!((actual - expected).abs() <= relative * expected.abs(), "{actual} is not {expected}");
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub fn variance(values: &[f64]) -> f64 {
    let mean = mean(values);
    values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (values.len() - 1) as f64
}

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

// Whether a test is ignored is settled when it is compiled, and this has Cargo compile it again if the answer changes.
const _: Option<&str> = option_env!("SAMPLAN_SHARED");

/// A file of real data or reference values, for a test marked `#[test_with::env(SAMPLAN_SHARED)]`.
pub fn shared(path: &str) -> PathBuf {
    Path::new(&std::env::var_os("SAMPLAN_SHARED").unwrap()).join(path)
}

/// Each line of a file of references, and its plan with the paths made whole.
pub fn references(name: &str) -> Vec<(Value, String)> {
    let path = shared(&format!("reference/{name}"));
    let folder = format!("\"{}/../", path.parent().unwrap().display());
    let read = |line: &str| {
        let case: Value = serde_json::from_str(line).unwrap();
        let plan = case["plan"].as_str().unwrap().replace("\"../", &folder);
        (case, plan)
    };
    std::fs::read_to_string(&path).unwrap().lines().map(read).collect()
}

/// A temporary folder to run plans in.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With a copy of the shipped plans and frames.
    pub fn gallery() -> Self {
        Self::copy_of(&root().join("plans"))
    }

    /// With a copy of the files whose meaning is easily lost.
    pub fn meaning() -> Self {
        Self::copy_of(&root().join("tests/meaning"))
    }

    pub fn copy_of(original: &Path) -> Self {
        let folder = Self::new();
        for path in files(original) {
            folder.write(path.strip_prefix(original).unwrap(), fs::read(&path).unwrap());
        }
        folder
    }

    /// The kept rows of a plan's frame, as they are saved in CSV.
    #[track_caller]
    pub fn saved(&self, plan: &str) -> String {
        self.run(&format!("{plan}; save frame \"saved.csv\""));
        self.read("saved.csv")
    }

    /// The units that a plan's `keep` leaves.
    #[track_caller]
    pub fn population(&self, plan: &str) -> usize {
        self.run(plan).frame.rows.unwrap()
    }

    /// One column of a CSV file.
    #[track_caller]
    pub fn column(&self, file: &str, name: &str) -> Vec<String> {
        let mut reader = csv::Reader::from_path(self.path(file)).unwrap();
        let place = reader.headers().unwrap().iter().position(|own| own == name).unwrap();
        reader.records().map(|row| row.unwrap()[place].to_owned()).collect()
    }

    #[track_caller]
    pub fn numbers(&self, file: &str, name: &str) -> Vec<f64> {
        self.column(file, name).iter().map(|cell| cell.parse().unwrap()).collect()
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, content: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn attempt(&self, text: &str) -> Result<Outcome, Error> {
        self.write("test.plan", text);
        Session::new(Options::new().seed(1)).run(&Plan::read(self.path("test.plan"))?)
    }

    #[track_caller]
    pub fn run(&self, text: &str) -> Outcome {
        succeed(self.attempt(text))
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        // .ci/platforms names an emulator for a program that this machine cannot start by itself.
        let (program, emulator) = (env!("CARGO_BIN_EXE_samplan"), std::env::var("SAMPLAN_EMULATOR").ok());
        let mut command = Command::new(emulator.as_deref().unwrap_or(program));
        command.args(emulator.map(|_| program));
        command.current_dir(self.0.path()).env("SAMPLAN_HISTORY", self.path("history")).args(arguments);
        command
    }

    /// The exit status, standard output and standard error.
    pub fn samplan(&self, arguments: &[&str]) -> (i32, String, String) {
        let output = self.command(arguments).output().unwrap();
        (
            output.status.code().unwrap_or(128),
            String::from_utf8(output.stdout).unwrap(),
            String::from_utf8(output.stderr).unwrap(),
        )
    }
}

/// Every file below a folder, sorted, without what plans have saved there.
pub fn files(folder: &Path) -> Vec<PathBuf> {
    let mut entries: Vec<PathBuf> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    entries.sort();
    entries
        .into_iter()
        .filter(|path| !path.ends_with("out"))
        .flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] })
        .collect()
}

/// Checks an evaluation against its own simulation, to 4.5 Monte Carlo errors.
#[track_caller]
pub fn assert_simulation_agrees(row: &samplan::outcome::Evaluation) {
    let found = row.simulation.as_ref().unwrap();
    let near =
        |simulated: f64, error: f64, formula: f64| (simulated - formula).abs() <= 4.5 * error + 1e-9 * formula.abs();
    assert!(row.bias.is_none_or(|bias| near(found.bias, found.bias_se, bias)), "{row:#?}");
    assert!(!row.exact || near(found.variance, found.variance_se, row.variance.unwrap()), "{row:#?}");
}

/// The mean variance estimate over the simulated variance.
pub fn variance_ratio(row: &samplan::outcome::Evaluation) -> f64 {
    row.simulation.as_ref().map(|found| found.mean_variance_estimate.unwrap() / found.variance).unwrap()
}

pub fn run_on_file(path: &Path, text: &str) -> Outcome {
    succeed(attempt(Options::new().seed(1).frame_file(path), text))
}

pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}

pub fn labels(outcome: &Outcome) -> Vec<&str> {
    outcome.strata.iter().map(|stratum| stratum.label.as_str()).collect()
}

pub fn estimates(outcome: &Outcome) -> Vec<f64> {
    outcome.estimates.iter().map(|row| row.estimate).collect()
}

/// Whether a warning has these words.
pub fn says(outcome: &Outcome, words: &str) -> bool {
    outcome.warnings.iter().any(|warning| warning.message.contains(words))
}

pub fn gzip(content: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

pub fn zstd(content: &[u8]) -> Vec<u8> {
    zstd::encode_all(content, 1).unwrap()
}

pub fn zip(parts: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, content) in parts {
        archive.start_file(name, zip::write::SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// An archive with each part's name and content rewritten.
pub fn rezipped(archive: &[u8], change: impl Fn(String, Vec<u8>) -> (String, Vec<u8>)) -> Vec<u8> {
    let mut archive = zip::ZipArchive::new(std::io::Cursor::new(archive)).unwrap();
    let mut parts = Vec::new();
    for index in 0..archive.len() {
        let name = archive.name_for_index(index).unwrap().unwrap().into_owned();
        let mut content = Vec::new();
        std::io::Read::read_to_end(&mut archive.by_index(index).unwrap(), &mut content).unwrap();
        parts.push(change(name, content));
    }
    zip(&parts.iter().map(|part| (part.0.as_str(), &part.1[..])).collect::<Vec<_>>())
}

/// The bytes with the first `old` replaced.
pub fn replaced(bytes: &[u8], old: &[u8], new: &[u8]) -> Vec<u8> {
    let at = bytes.windows(old.len()).position(|window| window == old).unwrap();
    [&bytes[..at], new, &bytes[at + old.len()..]].concat()
}
