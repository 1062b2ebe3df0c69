//! The files of a git repository as they were at a revision.

use std::collections::HashMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::{Mutex, PoisonError};

use tempfile::TempDir;

use super::terminal::Failure;

pub struct Revision {
    /// The top folder of the repository.
    root: PathBuf,
    commit: String,
    folder: TempDir,
    /// The copy of each file that has been asked for. A file that the revision lacks has none.
    copies: Mutex<HashMap<PathBuf, Result<Option<PathBuf>, String>>>,
}

/// Runs git in a folder, and returns what it prints, or its complaint.
fn git(folder: &Path, arguments: &[&str], output: Stdio) -> Result<String, String> {
    let run = Command::new("git").arg("-C").arg(folder).args(arguments).stdout(output).stderr(Stdio::piped()).output();
    match run {
        Ok(done) if done.status.success() => Ok(String::from_utf8_lossy(&done.stdout).into_owned()),
        Ok(done) => Err(samplan::printable(String::from_utf8_lossy(&done.stderr).trim())),
        Err(error) => Err(format!("git cannot be started: {error}")),
    }
}

impl Revision {
    /// `plan` is a file in the repository.
    pub fn open(plan: &Path, rev: &str) -> Result<Self, Failure> {
        let near: PathBuf = absolute(plan)?.parent().map(Path::to_owned).unwrap_or_default();
        let root: String = git(&near, &["rev-parse", "--show-toplevel"], Stdio::piped()).map_err(|reason| {
            Failure::Other(format!("--rev needs a plan in a git repository; name two plans instead ({reason})"))
        })?;
        let root: PathBuf = absolute(Path::new(root.trim_end_matches(['\n', '\r'])))?;
        let wanted = format!("{rev}^{{commit}}");
        let commit = git(&root, &["rev-parse", "--verify", "--end-of-options", &wanted], Stdio::piped());
        let commit: String = commit.map_err(|_| {
            let help = "name a branch, a tag or a commit, and fetch it first if the clone is shallow";
            Failure::Other(format!("git has no revision {}; {help}", samplan::printable(rev)))
        })?;
        let folder =
            TempDir::new().map_err(|error| Failure::Other(format!("cannot make a temporary folder: {error}")))?;
        Ok(Self { root, commit: commit.trim().to_owned(), folder, copies: Mutex::default() })
    }

    /// The tracked files that differ between the revision and the working folder.
    pub fn changed_files(&self) -> Result<Vec<PathBuf>, Failure> {
        let arguments = ["diff", "--name-only", "-z", "--no-renames", &self.commit, "--"];
        let names: String = git(&self.root, &arguments, Stdio::piped()).map_err(Failure::Other)?;
        Ok(names.split_terminator('\0').map(|name| self.root.join(name)).collect())
    }

    /// The plan's text at the revision, if it was there.
    pub fn plan_text(&self, plan: &Path) -> Result<Option<String>, Failure> {
        let copy: Option<PathBuf> = self.earlier_file(&absolute(plan)?);
        self.require_no_failure()?;
        Ok(copy.map(|copy| samplan::files::read(&copy)).transpose()?)
    }

    /// A copy of a file as it was at the revision. If git fails, [`Self::require_no_failure`] says so.
    pub fn earlier_file(&self, path: &Path) -> Option<PathBuf> {
        let mut copies = self.copies.lock().unwrap_or_else(PoisonError::into_inner);
        let target: PathBuf = self.folder.path().join(copies.len().to_string());
        copies.entry(path.to_owned()).or_insert_with(|| self.copy(path, target)).clone().ok()?
    }

    fn copy(&self, path: &Path, target: PathBuf) -> Result<Option<PathBuf>, String> {
        let within: &Path = path.strip_prefix(&self.root).map_err(|_| "it is outside the repository".to_owned())?;
        let object = format!("{}:{}", self.commit, within.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/"));
        if git(&self.root, &["cat-file", "-e", &object], Stdio::null()).is_err() {
            return Ok(None);
        }
        let file = File::create(&target).map_err(|error| error.to_string())?;
        // The filters give the file as a checkout would, with its line ends and with the content of a large file.
        git(&self.root, &["cat-file", "--filters", &object], file.into()).map(|_| Some(target))
    }

    pub fn require_no_failure(&self) -> Result<(), Failure> {
        for (path, copy) in self.copies.lock().unwrap_or_else(PoisonError::into_inner).iter() {
            if let Err(reason) = copy {
                return Err(Failure::Other(format!("cannot get the earlier {}: {reason}", path.display())));
            }
        }
        Ok(())
    }
}

fn absolute(path: &Path) -> Result<PathBuf, Failure> {
    path.canonicalize().map_err(|error| Failure::Other(format!("cannot read {}: {error}", path.display())))
}
