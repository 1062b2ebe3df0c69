"""Converts the caller's tables and settings to the form that the native library takes."""

from __future__ import annotations

import decimal
import numbers
import operator
import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from . import _native

if TYPE_CHECKING:
    from ._pandas import Source


class ArrowStream(Protocol):
    """A table from pandas, polars, pyarrow, DuckDB or any other library with the Arrow C stream interface."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


PathLike: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True)
class Held:
    """An input table. For pandas, `source` is the data frame that supplies the columns."""

    table: _native.Table
    source: Source | None = None


def _is_frame_of(library: str, table: object) -> bool:
    """Tests for a data frame without importing `library`: no such data frame can exist before that import."""
    return isinstance(table, getattr(sys.modules.get(library), "DataFrame", ()))


def _held(name: str | None, table: Any) -> Held:
    if _is_frame_of("pandas", table):
        from ._pandas import Source

        source = Source(table)
        return Held(source.deferred(name), source)
    if _is_frame_of("polars", table):
        from ._polars import exportable

        table = exportable(table)
    if not hasattr(table, "__arrow_c_stream__") or type(table).__name__ in ("Series", "ChunkedArray"):
        what = "the frame" if name is None else f"the table {name!r}"
        advice = "call its collect()" if hasattr(table, "collect") else "pass one of pandas, polars, pyarrow or DuckDB"
        raise TypeError(f"{what} is a {type(table).__name__}, and not a data frame; {advice}")
    return Held(_native.Table.of_stream(table.__arrow_c_stream__()))


def _literal(name: str, value: object) -> str:
    """Formats a Python value as it would be written in a plan."""
    if isinstance(value, bool) or type(value).__name__ in ("bool", "bool_"):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, decimal.Decimal):
        return str(value)
    if isinstance(value, str | os.PathLike) or (hasattr(value, "isoformat") and str(value) != "NaT"):
        return '"' + str(value).replace('"', '""') + '"'
    if isinstance(value, Iterable) and not isinstance(value, Mapping | bytes):
        return "[" + ", ".join(_literal(name, item) for item in value) + "]"
    raise TypeError(f"`{name}` is set to a {type(value).__name__}; give a number, a text, a date or a list of them")


def _whole(name: str, value: int | None, least: int) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= value < 2**64:
        raise ValueError(f"`{name}` must be a whole number of at least {least} and below 2**64, and is {value!r}")
    return operator.index(value)


def _seed_text(seed: int | str) -> str:
    """A whole number of any size is the same seed as its digits."""
    if isinstance(seed, str):
        return seed
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or seed < 0:
        raise ValueError(f"`seed` must be a whole number of at least 0 or a text, and is {seed!r}")
    return str(operator.index(seed))


@dataclass(frozen=True)
class Given:
    """The caller's tables and settings. `tables` is keyed by name, and the frame has the key None."""

    tables: dict[str | None, Held] = field(default_factory=dict)
    frame_file: PathLike | None = None
    seed: str | None = None
    constants: dict[str, str] = field(default_factory=dict)
    threads: int | None = None

    def adding(
        self,
        frame: ArrowStream | PathLike | None,
        tables: Mapping[str, ArrowStream] | None,
        seed: int | str | None,
        constants: Mapping[str, object] | None,
        threads: int | None = None,
    ) -> Given:
        """Returns a copy of these settings, overridden by any arguments that are given."""
        held, frame_file = dict(self.tables), self.frame_file
        if isinstance(frame, str | os.PathLike):
            held.pop(None, None)
            frame_file = frame
        elif frame is not None:
            held[None], frame_file = _held(None, frame), None
        for argument, mapping in (("tables", tables), ("set", constants)):
            if mapping is not None and not isinstance(mapping, Mapping):
                raise TypeError(f"`{argument}` must be a dict with names as keys, not a {type(mapping).__name__}")
        for name, table in (tables or {}).items():
            held[os.fspath(name)] = _held(os.fspath(name), table)
        literals = {name: _literal(name, value) for name, value in (constants or {}).items()}
        text = self.seed if seed is None else _seed_text(seed)
        return Given(held, frame_file, text, self.constants | literals, _whole("threads", threads, 1) or self.threads)

    def settings(self, partial: bool = False) -> _native.Settings:
        frame = self.tables[None].table if None in self.tables else self.frame_file
        tables = [(name, held.table) for name, held in self.tables.items() if name is not None]
        return _native.Settings(frame, tables, self.seed, list(self.constants.items()), self.threads, partial)

    def source(self, table: str | None) -> Source | None:
        return self.tables[table].source

    def supply(self, table: str | None, column: int, rows: list[int] | None) -> _native.Table:
        source = self.source(table)
        assert source is not None, "only the tables of pandas are deferred"
        return source.converted(column, rows)
