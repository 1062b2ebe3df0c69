"""Prints the licence notices of the crates that are compiled into a package, and of any npm packages that are named."""

import argparse
import json
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT: Path = Path(__file__).resolve().parent.parent
NOTICE: re.Pattern[str] = re.compile(r"(?i)(licen[cs]e|copying|copyright|notice|unlicense)(?!.*\.(rs|js|py|c|h)$)")


@dataclass
class Component:
    name: str
    licence: str
    authors: list[str]
    folder: Path


def output(*command: str) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def crates(package: str, target: str) -> list[Component]:
    tree = output(
        "cargo", "tree", "--locked", "-p", package, "--target", target, "-e", "normal,no-proc-macro", "--prefix", "none"
    )
    linked = {" ".join(line.split()[:2]) for line in tree.splitlines()}
    found: list[Component] = []
    for crate in json.loads(output("cargo", "metadata", "--locked", "--format-version", "1"))["packages"]:
        name = f"{crate['name']} v{crate['version']}"
        if crate["source"] and name in linked:
            licence = crate["license"] or "its own licence"
            found.append(Component(name, licence, crate["authors"], Path(crate["manifest_path"]).parent))
    return found


def npm_package(folder: Path) -> Component:
    about = json.loads((folder / "package.json").read_text("utf-8"))
    return Component(f"{about['name']} v{about['version']}", about["license"], [], folder)


def notices(components: list[Component]) -> str:
    """A text that several components share is given once. Folders are searched too, for the C code that crates bundle."""
    lines = [
        "",
        "This program includes the following software, and the standard library of Rust (MIT OR Apache-2.0).",
        "",
    ]
    holders: dict[str, list[str]] = {}
    for component in components:
        authors = ", ".join(author.split(" <")[0] for author in component.authors)
        lines.append(f"{component.name}: {component.licence}" + (f", by {authors}" if authors else ""))
        for path in sorted(component.folder.rglob("*")):
            if path.is_file() and NOTICE.match(path.name):
                holders.setdefault(path.read_text("utf-8", "replace").strip(), []).append(component.name)
    for text, names in holders.items():
        lines += ["", "=" * 80, ", ".join(dict.fromkeys(names)), "=" * 80, text]
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--package", required=True)
    parser.add_argument("--target", default="host-tuple")
    parser.add_argument("npm_folders", nargs="*", type=Path)
    arguments = parser.parse_args()
    components = crates(arguments.package, arguments.target) + [npm_package(folder) for folder in arguments.npm_folders]
    sys.stdout.buffer.write(notices(components).encode())


if __name__ == "__main__":
    main()
