"""Makes the R package's tarball in a folder. It has the Rust source and the crates, so it installs with no network."""

import json
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import notices

TARGETS: list[str] = [
    "x86_64-unknown-linux-gnu",
    "aarch64-unknown-linux-gnu",
    "x86_64-apple-darwin",
    "aarch64-apple-darwin",
]
# Cargo wants the manifests of the whole workspace, and the first file of each of their targets.
SOURCES: list[str] = ["src", "grammar", "help", "Cargo.lock", "*Cargo.toml", "*.rs", "README.md", "LICENSE-*", ":!.ci"]
NOT_COMPILED: list[str] = ["tests", "test", "test_data", "testdata", "benches", "examples/data", "fuzz"]


def copy_tracked(paths: list[str], base: str, folder: Path) -> None:
    for name in notices.output("git", "ls-files", "--", *paths).splitlines():
        copy = folder / Path(name).relative_to(base)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(notices.ROOT / name, copy)


def vendor(folder: Path) -> None:
    """Cargo must find every crate of the lock file. Of those that R's build does not compile, the manifest is enough."""
    notices.output("cargo", "vendor", "--quiet", "--locked", "--versioned-dirs", str(folder))
    targets = [f"--target={target}" for target in TARGETS]
    tree = notices.output(
        "cargo", "tree", "--locked", "-p", "samplan-r", *targets, "-e", "normal,build", "--prefix", "none"
    )
    compiled = {"-".join(line.replace(" v", " ", 1).split()[:2]) for line in tree.splitlines()}
    for crate in folder.iterdir():
        checksums = json.loads((crate / ".cargo-checksum.json").read_text())
        if crate.name in compiled:
            for name in NOT_COMPILED:
                shutil.rmtree(crate / name, ignore_errors=True)
        else:
            manifest = (crate / "Cargo.toml").read_bytes()
            shutil.rmtree(crate)
            (crate / "src").mkdir(parents=True)
            (crate / "src/lib.rs").touch()
            (crate / "Cargo.toml").write_bytes(manifest)
        (crate / ".cargo-checksum.json").write_text(json.dumps({"files": {}, "package": checksums["package"]}))


def main(destination: Path) -> None:
    with tempfile.TemporaryDirectory() as temporary:
        package, workspace = Path(temporary, "samplan"), Path(temporary, "workspace")
        copy_tracked(["bindings/r"], "bindings/r", package)
        copy_tracked(SOURCES, ".", workspace)
        vendor(workspace / "vendor")
        with tarfile.open(package / "src/workspace.tar.xz", "w:xz", preset=9) as archive:
            archive.add(workspace, "workspace")
        (package / "inst").mkdir(exist_ok=True)
        (package / "inst/COPYRIGHTS").write_text(notices.notices(notices.crates("samplan-r", "all")), "utf-8")
        destination.mkdir(parents=True, exist_ok=True)
        subprocess.run(["R", "CMD", "build", package], cwd=destination, check=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
