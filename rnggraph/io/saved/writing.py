"""Saving a graph: its arrays become Parquet tables, which a manifest then lists."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from rnggraph._runtime.arrow import from_numpy, from_texts
from rnggraph.errors import SavedGraphError
from rnggraph.hierarchy.contents import Contents
from rnggraph.io.saved import manifest
from rnggraph.io.saved.damage import file_checksums
from rnggraph.io.saved.folder import replacing
from rnggraph.version import __version__

_ROW_GROUP = 2**24
# Sorted integer columns, which take almost no space when they are stored as differences.
_DELTA_ENCODED = ("row", "mpts", "location", "row_a")


def save(contents: Contents, path: str | os.PathLike[str], replaces: str | None = None) -> None:
    """Save a graph atomically, to a new folder, to an empty one, or over a saved graph.

    `replaces` is the checksum of a graph that must still be there, so that of two updates at once
    neither silently undoes the other.
    """
    try:
        with replacing(path) as folder:
            if replaces is not None and replaces != _checksum(folder.parent):
                raise SavedGraphError(
                    f"another program changed {os.fspath(path)} during this update, so nothing "
                    "was saved; run the update again"
                )
            _write_points(contents, folder)
            _write_attributes(contents, folder)
            _write_graph(contents, folder)
            manifest.write_manifest(_manifest(contents, folder), folder)
    except OSError as error:
        if not error.errno:
            raise
        # Name the user's path: the error names either a hidden file or, for a full disk, none.
        raise OSError(error.errno, os.strerror(error.errno), os.fspath(path)) from error


def _checksum(folder: Path) -> str | None:
    file = folder / manifest.NAME
    return manifest.digest(manifest.read_manifest(file)) if file.exists() else None


def _manifest(contents: Contents, folder: Path) -> manifest.Manifest:
    return manifest.Manifest(
        written_by=f"rnggraph {__version__}",
        requires=contents.additions(),
        metric=contents.metric,
        metric_params=contents.stored_params(),
        kind=contents.kind,
        kmax=len(contents.trees),
        id_column=contents.id_column,
        columns=list(contents.columns),
        scaling=None if contents.scaling is None else manifest.scaling_fields(contents.scaling),
        n_points=len(contents.ids),
        n_locations=len(contents.locations.first_row),
        n_edges=len(contents.edge_list),
        files={file.name: file_checksums(file) for file in sorted(folder.iterdir())},
    )


def _write_points(contents: Contents, folder: Path) -> None:
    of_row, first_row, multiplicity = contents.locations
    rows = _range32(len(of_row))
    weights = {} if contents.sample_weight is None else {"sample_weight": contents.sample_weight}
    points = _table(row=rows, id=contents.ids, location=of_row, **weights)
    _write_arrays(folder / manifest.POINTS, [points])
    locations = _table(
        location=_range32(len(first_row)), first_row=first_row, multiplicity=multiplicity
    )
    _write_arrays(folder / manifest.LOCATIONS, [locations])
    coordinates = {"row": rows} if contents.sparse is None else contents.sparse.entries()
    if contents.coordinates is not None:
        coordinates.update(zip(_sql_names(contents.columns), contents.coordinates.T, strict=True))
    _write_arrays(folder / manifest.COORDINATES, [_table(**coordinates)])


def _write_graph(contents: Contents, folder: Path) -> None:
    locations = _range32(len(contents.locations.first_row))
    cores = (
        _table(mpts=np.full(len(core), mpts, np.int32), location=locations, core_distance=core)
        for mpts, core in enumerate(contents.core, 1)
    )
    _write_arrays(folder / manifest.CORE_DISTANCES, cores)
    trees = (
        _table(mpts=np.full(len(a), mpts, np.int32), location_a=a, location_b=b, weight=weight)
        for mpts, (a, b, weight) in enumerate(contents.trees, 1)
    )
    _write_arrays(folder / manifest.TREES, trees)
    ends, distance = contents.edge_list()
    edges = _table(row_a=ends[:, 0], row_b=ends[:, 1], distance=distance)
    _write_arrays(folder / manifest.EDGES, [edges])


def _write_attributes(contents: Contents, folder: Path) -> None:
    """Write the attributes twice: as Arrow for `load`, and as Parquet for other programs.

    Parquet changes or refuses some Arrow types, and DuckDB needs an extension to read Arrow.
    """
    attributes = contents.attributes
    with (
        _create(folder / manifest.EXACT_ATTRIBUTES) as sink,
        pa.ipc.new_stream(sink, attributes.schema) as writer,
    ):
        writer.write_table(attributes)
    columns = {"row": from_numpy(_range32(len(contents.ids)))}
    for label, column in zip(_sql_names(attributes.column_names), attributes.columns, strict=True):
        # A trial write finds the columns that Parquet cannot hold, which are left out.
        with suppress(pa.ArrowNotImplementedError, pa.ArrowInvalid, OSError):
            pq.write_table(pa.table({label: column}), pa.MockOutputStream(), compression="none")
            columns[label] = column
    with _create(folder / manifest.ATTRIBUTES) as sink:
        pq.write_table(pa.table(columns), sink, compression="zstd")


def _write_arrays(file: Path, parts: Iterable[pa.Table]) -> None:
    """Write a Parquet file in which each part starts a row group. Uncompressed, it reads fast."""
    rest = iter(parts)
    first = next(rest)
    encoded = [name for name in first.column_names if name in _DELTA_ENCODED]
    encoded = [name for name in encoded if first[name].type == pa.int32()]
    with (
        _create(file) as sink,
        pq.ParquetWriter(
            sink,
            first.schema,
            compression="none",
            use_dictionary=False,
            column_encoding=dict.fromkeys(encoded, "DELTA_BINARY_PACKED"),
            write_statistics=encoded,
        ) as writer,
    ):
        for part in chain([first], rest):
            if len(part):
                writer.write_table(part, _ROW_GROUP)


def _create(file: Path) -> pa.NativeFile:
    return pa.OSFile(os.fsencode(file), "w")


def _table(**arrays: NDArray[Any]) -> pa.Table:
    columns = [
        from_texts(array.tolist()) if array.dtype == object else from_numpy(array)
        for array in arrays.values()
    ]
    fields = [
        pa.field(name, column.type, nullable=False)
        for name, column in zip(arrays, columns, strict=True)
    ]
    return pa.Table.from_arrays(columns, schema=pa.schema(fields))


def _range32(count: int) -> NDArray[Any]:
    return np.arange(count, dtype=np.int32)


def _sql_names(names: Sequence[str]) -> Iterator[str]:
    """Append underscores to a name that is empty, `row` or a repeat. SQL ignores case."""
    taken = {"", "row"}
    for name in names:
        label = name
        while label.lower() in taken:
            label += "_"
        taken.add(label.lower())
        yield label
