"""Running, checking, locking and verifying plans."""

from __future__ import annotations

import os
from collections.abc import Mapping

from . import _native
from ._diagnostics import Diagnostic, warn
from ._given import ArrowStream, Given, PathLike
from ._result import Result


def _plan(plan: PathLike) -> PathLike:
    if not isinstance(plan, str | os.PathLike):
        raise TypeError(f"the first argument must be the plan, as text or a pathlib.Path, not a {type(plan).__name__}")
    if isinstance(plan, str) and plan.endswith(".plan") and not any(mark in plan for mark in "\n;#"):
        raise ValueError(f"a str is the text of a plan; for a file, pass pathlib.Path({plan!r})")
    return plan


class Session:
    """Runs several plans on the same tables. Results are cached, so each plan recomputes only what has changed.

    The arguments are the same as for `samplan.run`. An argument passed to a method overrides the session's value for
    that call only. The session does not see later changes to a data frame, so pass it again after you change it.
    """

    def __init__(
        self,
        *,
        frame: ArrowStream | PathLike | None = None,
        tables: Mapping[str, ArrowStream] | None = None,
        seed: int | str | None = None,
        set: Mapping[str, object] | None = None,
        threads: int | None = None,
    ) -> None:
        self._given: Given = Given().adding(frame, tables, seed, set, threads)
        self._engine: _native.Engine = _native.Engine()

    def run(
        self,
        plan: PathLike,
        *,
        frame: ArrowStream | PathLike | None = None,
        tables: Mapping[str, ArrowStream] | None = None,
        seed: int | str | None = None,
        set: Mapping[str, object] | None = None,
        locked: bool | PathLike = False,
        partial: bool = False,
    ) -> Result:
        """See `samplan.run`."""
        given = self._given.adding(frame, tables, seed, set)
        lock = None if locked is None or isinstance(locked, bool) else os.fspath(locked)
        answered = self._engine.run(_plan(plan), given.settings(partial), given.supply, locked is True, lock)
        return Result(answered["answer"], warn(answered["warnings"]), given)

    def check(
        self,
        plan: PathLike,
        *,
        frame: ArrowStream | PathLike | None = None,
        tables: Mapping[str, ArrowStream] | None = None,
        seed: int | str | None = None,
        set: Mapping[str, object] | None = None,
        partial: bool = False,
    ) -> list[Diagnostic]:
        """See `samplan.check`."""
        given = self._given.adding(frame, tables, seed, set)
        return warn(self._engine.check(_plan(plan), given.settings(partial), given.supply)["warnings"])

    def lock(
        self,
        plan: PathLike,
        path: PathLike | None = None,
        *,
        frame: ArrowStream | PathLike | None = None,
        tables: Mapping[str, ArrowStream] | None = None,
        seed: int | str | None = None,
        set: Mapping[str, object] | None = None,
        force: bool = False,
        partial: bool = False,
    ) -> str:
        """See `samplan.lock`."""
        given = self._given.adding(frame, tables, seed, set)
        answered = self._engine.lock(_plan(plan), given.settings(partial), given.supply, path, force)
        warn(answered["warnings"])
        return str(answered["answer"])

    def verify(
        self,
        plan: PathLike,
        lock: PathLike | None = None,
        *,
        frame: ArrowStream | PathLike | None = None,
        tables: Mapping[str, ArrowStream] | None = None,
        seed: int | str | None = None,
        set: Mapping[str, object] | None = None,
        sample: PathLike | None = None,
        partial: bool = False,
    ) -> str:
        """See `samplan.verify`."""
        given = self._given.adding(frame, tables, seed, set)
        named = None if lock is None else os.fspath(lock)
        unchecked = self._engine.verify(_plan(plan), given.settings(partial), given.supply, named, sample)["answer"]
        return f"verified: the plan draws the sample in the lock\n{unchecked}".rstrip("\n")


def run(
    plan: PathLike,
    *,
    frame: ArrowStream | PathLike | None = None,
    tables: Mapping[str, ArrowStream] | None = None,
    seed: int | str | None = None,
    set: Mapping[str, object] | None = None,
    threads: int | None = None,
    locked: bool | PathLike = False,
    partial: bool = False,
) -> Result:
    """Runs a plan, and writes the files named in its `save` statements.

    Args:
        plan: The text of the plan, or a `pathlib.Path` to a plan file.
        frame: The sampling frame to use instead of the plan's frame: a pandas or polars data frame, any other table
            with the Arrow C stream interface, or a path. The options of the plan's `frame` statement still apply.
        tables: Data frames to use instead of files. Each key is a file's path as written in the plan, as in
            `{"returns.csv": returns}`.
        seed: A whole number or a text to use instead of the plan's seed.
        set: New values for the plan's `let` constants.
        threads: The maximum number of threads to use. The results do not depend on it.
        locked: Raise an error unless the sample matches a lock (see `lock`). Pass True to use the lock file next to the
            plan file, or pass the text or path of a lock.
        partial: Run the plan only as far as the first fieldwork file that does not exist yet: a file of responses, or a
            listing of units for a later stage.

    Raises:
        PlanError: If the plan cannot be run. In that case no file is written.
    """
    return Session(frame=frame, tables=tables, seed=seed, set=set, threads=threads).run(
        plan, locked=locked, partial=partial
    )


def check(
    plan: PathLike,
    *,
    frame: ArrowStream | PathLike | None = None,
    tables: Mapping[str, ArrowStream] | None = None,
    seed: int | str | None = None,
    set: Mapping[str, object] | None = None,
    threads: int | None = None,
    partial: bool = False,
) -> list[Diagnostic]:
    """Checks a plan against the column names of its input tables, without drawing a sample.

    Returns the warnings, and raises `PlanError` if there is an error. The arguments are the same as for `run`.
    """
    return Session(frame=frame, tables=tables, seed=seed, set=set, threads=threads).check(plan, partial=partial)


def lock(
    plan: PathLike,
    path: PathLike | None = None,
    *,
    frame: ArrowStream | PathLike | None = None,
    tables: Mapping[str, ArrowStream] | None = None,
    seed: int | str | None = None,
    set: Mapping[str, object] | None = None,
    threads: int | None = None,
    force: bool = False,
    partial: bool = False,
) -> str:
    """Draws the sample, and returns the text of a lock: a record of the draw that `verify` can check later.

    The lock is also written to `path`. Without `path`, it is written next to the plan if the plan is a file. If an
    existing lock file records a different draw, `PlanError` is raised; pass `force=True` to overwrite the file. The
    other arguments are the same as for `run`.
    """
    session = Session(frame=frame, tables=tables, seed=seed, set=set, threads=threads)
    return session.lock(plan, path, force=force, partial=partial)


def verify(
    plan: PathLike,
    lock: PathLike | None = None,
    *,
    frame: ArrowStream | PathLike | None = None,
    tables: Mapping[str, ArrowStream] | None = None,
    seed: int | str | None = None,
    set: Mapping[str, object] | None = None,
    threads: int | None = None,
    sample: PathLike | None = None,
    partial: bool = False,
) -> str:
    """Draws the sample again and compares it with a lock. If anything has changed, `PlanError` lists each change.

    `lock` is the text or path of a lock. The default is the lock file next to the plan file. `sample` is the path of a
    saved sample, which must contain exactly the units that were drawn.

    Returns a message that says what the lock does not cover.
    """
    session = Session(frame=frame, tables=tables, seed=seed, set=set, threads=threads)
    return session.verify(plan, lock, sample=sample, partial=partial)
