import os
from collections.abc import Callable
from typing import Any, TypeAlias, TypedDict, final, type_check_only

__all__ = ["TABLES", "VERSION", "Engine", "Results", "Settings", "Table", "command_line", "tidy_up"]

VERSION: str
TABLES: list[str]

_Path: TypeAlias = str | os.PathLike[str]
_Supply: TypeAlias = Callable[[str | None, int, list[int] | None], Table]

@type_check_only
class Fields(TypedDict):
    code: str
    message: str
    help: str
    line: int | None
    column: int | None
    file: str | None

@type_check_only
class Warned(TypedDict):
    fields: Fields
    text: str

@type_check_only
class Answered(TypedDict):
    answer: Any
    warnings: list[Warned]

@type_check_only
class Origin(TypedDict):
    table: str | None
    column: int
    rows: list[int]

@final
class Table:
    @staticmethod
    def of_stream(capsule: object) -> Table: ...
    @staticmethod
    def deferred(table: str | None, names: list[str], rows: int) -> Table: ...
    def names(self) -> list[str]: ...
    def rows(self) -> int: ...
    def origin(self, name: str) -> Origin | None: ...
    def stream(self) -> object: ...

@final
class Settings:
    def __new__(
        cls,
        frame: Table | _Path | None,
        tables: list[tuple[str, Table]],
        seed: str | None,
        constants: list[tuple[str, str]],
        threads: int | None,
        partial: bool,
    ) -> Settings: ...

@final
class Results:
    def seed(self) -> int | None: ...
    def ask(self, question: str, supply: _Supply) -> Answered: ...
    def covariances(self, statement: int, supply: _Supply) -> Answered: ...

@final
class Engine:
    def run(self, plan: _Path, settings: Settings, supply: _Supply, locked: bool, lock: str | None) -> Answered: ...
    def check(self, plan: _Path, settings: Settings, supply: _Supply) -> Answered: ...
    def lock(self, plan: _Path, settings: Settings, supply: _Supply, path: _Path | None, force: bool) -> Answered: ...
    def verify(
        self, plan: _Path, settings: Settings, supply: _Supply, lock: str | None, sample: _Path | None
    ) -> Answered: ...

def command_line(arguments: list[str]) -> int: ...
def tidy_up() -> None: ...
