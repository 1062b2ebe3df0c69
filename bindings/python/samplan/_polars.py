"""Data frames of polars, some of whose types do not cross as Arrow has them."""

import polars


def exportable(frame: polars.DataFrame) -> polars.DataFrame:
    """Such columns become text. Lists and records, which a plan cannot use, become empty ones."""
    changed: list[polars.Series] = []
    for name, kind in frame.schema.items():
        if kind.is_nested():
            changed.append(polars.Series(name, dtype=polars.List(polars.Int8)).clear(frame.height))
        elif kind == polars.Object:
            texts = [None if value is None else str(value) for value in frame[name]]
            changed.append(polars.Series(name, texts, polars.String))
        elif kind == polars.Null or str(kind) in ("Int128", "UInt128"):
            changed.append(frame[name].cast(polars.String))
    return frame.with_columns(changed)
