"""Loading a saved graph.

The arrays with one entry for each row or location are read at once. The edges, and the core
distances and tree of each mpts, are read when they are first used. Every array is checked against
its checksums and by structure.py before it is returned.
"""

import os
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Floats
from rnggraph._runtime.arrow import is_text, to_numpy
from rnggraph._runtime.sparse import SparseRows
from rnggraph.errors import MissingFileError, SavedGraphError
from rnggraph.graphs.edges import EdgeList
from rnggraph.graphs.forest import SpanningTree
from rnggraph.hierarchy.contents import Contents, LazyEdges, LazyParts
from rnggraph.io.saved import manifest, structure
from rnggraph.io.saved.damage import CheckedFile, CheckedStream, DamageError, reporting_damage
from rnggraph.io.saved.folder import current_path, locked
from rnggraph.neighbors.locations import Locations
from rnggraph.neighbors.metrics import METRICS
from rnggraph.neighbors.scaling import Scaling
from rnggraph.neighbors.sparse import SPARSE_METRICS

# The names in a manifest's `requires` that this release knows.
_ADDITIONS = frozenset(
    {"approximate", "infinite_weights", "metric_params", "sample_weight", "scaling", "sparse"}
)


def read_contents(path: str | os.PathLike[str]) -> Contents:
    """Open the saved graph at `path`. Its files stay open for the parts that are read later."""
    folder = Path(path)
    if not os.fspath(path) or not folder.exists():
        raise MissingFileError(f"there is no saved graph at {os.fspath(path)!r}; check the path")
    if not folder.is_dir():
        raise SavedGraphError(
            f"{folder} is not a saved graph: it is a file; "
            "give the folder that `save` or --out wrote"
        )
    saved = _OpenGraph(folder)
    ids, locations, weights = _points(saved)
    trees = _trees(saved)
    return Contents(
        metric=saved.manifest.metric,
        metric_params=saved.manifest.metric_params,
        kind=saved.manifest.kind,
        ids=ids,
        id_column=saved.manifest.id_column,
        columns=tuple(saved.manifest.columns),
        coordinates=_coordinates(saved, locations),
        attributes=_attributes(saved),
        locations=locations,
        core=_core_distances(saved, trees),
        trees=trees,
        edge_list=_edges(saved, locations),
        scaling=_scaling(saved.manifest, folder),
        sample_weight=weights,
        approximate="approximate" in saved.manifest.requires,
        sparse=_sparse(saved, locations),
        saved_checksum=manifest.digest(saved.manifest),
    )


def check_files(path: str | os.PathLike[str]) -> None:
    """Check every file of a saved graph against its checksums, from start to end."""
    saved = _OpenGraph(Path(path))
    for name in manifest.FILES:
        with saved.file(name) as file:
            file.check()


class _OpenGraph:
    """A graph's manifest and open files. They are opened under a lock, so all are of one save."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files: dict[str, CheckedFile] = {}
        with locked(folder, shared=True):
            if not (file := current_path(folder, manifest.NAME)).is_file():
                raise SavedGraphError(
                    f"{folder} is not a saved graph: it has no {manifest.NAME}; "
                    "give the folder that `save` or --out wrote"
                )
            self.manifest = manifest.read_manifest(file)
            if unknown := set(self.manifest.requires) - _ADDITIONS:
                raise manifest.needs_newer(folder, ", ".join(map(repr, sorted(unknown))))
            if self.manifest.metric not in METRICS:
                raise manifest.needs_newer(folder, f"the metric {self.manifest.metric!r}")
            for name in manifest.FILES:
                with reporting_damage(folder / name):
                    if name not in self.manifest.files:
                        raise DamageError("the manifest does not list it")
                    expected = self.manifest.files[name]
                    self._files[name] = CheckedFile(current_path(folder, name), expected)

    @contextmanager
    def file(self, name: str) -> Iterator[CheckedFile]:
        """Yield one file. Damage that is found inside the block is reported under its name."""
        with reporting_damage(self._folder / name):
            yield self._files[name]


class _StoredTable:
    """A Parquet file whose columns and sizes are checked as they are read.

    It holds `parts` consecutive parts of `length` rows each. A table with data for every mpts has
    one part for each. Every part starts a new row group, so it can be read alone.
    """

    def __init__(self, file: CheckedFile, length: int, parts: int = 1) -> None:
        self._file = file
        self._length = length
        opened = pq.ParquetFile(CheckedStream(file), pre_buffer=False)
        self.schema: pa.Schema = opened.schema_arrow
        self._footer = footer = opened.metadata
        sizes = [footer.row_group(group).num_rows for group in range(footer.num_row_groups)]
        self._starts = [0, *accumulate(sizes)]
        if self._starts[-1] != parts * length or min(sizes, default=0) < 0:
            raise DamageError(f"it has {self._starts[-1]:,} rows, not {parts * length:,}")

    def read(self, name: str, dtype: type[np.generic], part: int = 0) -> NDArray[Any]:
        """One part of a column, as a contiguous, aligned and writable array."""
        column = self._column(name, part)
        if column.type != pa.from_numpy_dtype(dtype):
            raise DamageError(f"the column {name!r} holds {column.type}, not {dtype.__name__}")
        # numba would compile every kernel again for an array with other flags.
        return np.require(to_numpy(column, dtype), requirements=["C", "A", "W"])

    def read_ids(self, name: str) -> NDArray[Any]:
        """A column of ids: int64, or objects of type str."""
        if not is_text(self._type(name)):
            return self.read(name, np.int64)
        return np.array(self._column(name, 0).to_pylist(), object)

    def _type(self, name: str) -> pa.DataType:
        if (position := self.schema.get_field_index(name)) < 0:
            raise DamageError(f"it needs one column named {name!r}")
        return self.schema.field(position).type

    def _column(self, name: str, part: int) -> pa.ChunkedArray:
        kind = self._type(name)
        first, last = (bisect_left(self._starts, at * self._length) for at in (part, part + 1))
        if not self._length:
            return pa.chunked_array([], kind)
        # Each call opens its own reader, because threads cannot share one.
        opened = pq.ParquetFile(CheckedStream(self._file), metadata=self._footer, pre_buffer=False)
        column = opened.read_row_groups(range(first, last), [name], use_threads=False)[name]
        if len(column) != self._length or column.null_count:
            raise DamageError(f"the column {name!r} does not have {self._length:,} values")
        return column


def _points(saved: _OpenGraph) -> tuple[NDArray[Any], Locations, Counts | None]:
    with saved.file(manifest.POINTS) as file:
        table = _StoredTable(file, saved.manifest.n_points)
        ids, of_row = table.read_ids("id"), table.read("location", np.int32)
        structure.check_ids(ids, len(of_row))
        is_weighted = "sample_weight" in saved.manifest.requires
        weights = table.read("sample_weight", np.int64) if is_weighted else None
    with saved.file(manifest.LOCATIONS) as file:
        table = _StoredTable(file, saved.manifest.n_locations)
        locations = Locations(
            of_row, table.read("first_row", np.int32), table.read("multiplicity", np.int64)
        )
        structure.check_locations(locations, saved.manifest.kmax, weights)
    return ids, locations, weights


def _scaling(settings: manifest.Manifest, folder: Path) -> Scaling | None:
    if "scaling" not in settings.requires:
        return None
    with reporting_damage(folder / manifest.NAME):
        return manifest.checked_scaling(settings.scaling or {}, len(settings.columns))


def _coordinates(saved: _OpenGraph, locations: Locations) -> Floats | None:
    metric, width = METRICS[saved.manifest.metric], len(saved.manifest.columns)
    if metric.precomputed or "sparse" in saved.manifest.requires:
        return None
    with saved.file(manifest.COORDINATES) as file:
        table = _StoredTable(file, saved.manifest.n_points)
        names = table.schema.names[1:]
        if len(names) != width or not width or metric.n_columns not in (None, width):
            raise DamageError(f"its {len(names)} coordinates do not fit the manifest")
        coordinates = np.stack([table.read(name, np.float64) for name in names], axis=1)
        structure.check_coordinates(coordinates, locations)
    return coordinates


def _sparse(saved: _OpenGraph, locations: Locations) -> SparseRows | None:
    if "sparse" not in saved.manifest.requires:
        return None
    with saved.file(manifest.COORDINATES) as file:
        if saved.manifest.metric not in SPARSE_METRICS:
            raise DamageError(
                f"sparse coordinates cannot have the metric {saved.manifest.metric!r}"
            )
        table = _StoredTable(file, pq.ParquetFile(CheckedStream(file)).metadata.num_rows)
        rows, columns = table.read("row", np.int32), table.read("position", np.int32)
        values, width = table.read("value", np.float64), len(saved.manifest.columns)
        return structure.checked_sparse(rows, columns, values, width, locations)


def _attributes(saved: _OpenGraph) -> pa.Table:
    with saved.file(manifest.ATTRIBUTES) as file:
        file.check()  # Only other programs read this copy, and they would not notice damage.
    with saved.file(manifest.EXACT_ATTRIBUTES) as file:
        options = pa.ipc.IpcReadOptions(use_threads=False)
        attributes = pa.ipc.open_stream(file.read(0, file.size), options=options).read_all()
        attributes.validate(full=True)
        if attributes.num_columns and len(attributes) != saved.manifest.n_points:
            raise DamageError(f"it has {len(attributes):,} rows, not {saved.manifest.n_points:,}")
    return attributes


def _trees(saved: _OpenGraph) -> Sequence[SpanningTree]:
    count, kmax = saved.manifest.n_locations, saved.manifest.kmax
    with saved.file(manifest.TREES) as file:
        table = _StoredTable(file, count - 1, kmax)

    def read(part: int) -> SpanningTree:
        with saved.file(manifest.TREES):
            tree = SpanningTree(
                table.read("location_a", np.int32, part),
                table.read("location_b", np.int32, part),
                table.read("weight", np.float64, part),
            )
            structure.check_tree(tree, count)
        return tree

    return LazyParts(read, kmax)


def _core_distances(saved: _OpenGraph, trees: Sequence[SpanningTree]) -> Sequence[Floats]:
    """Reading these also reads the tree, to compare the two. Most questions need only the tree."""
    with saved.file(manifest.CORE_DISTANCES) as file:
        table = _StoredTable(file, saved.manifest.n_locations, len(trees))

    def read(part: int) -> Floats:
        with saved.file(manifest.CORE_DISTANCES):
            core = table.read("core_distance", np.float64, part)
            structure.check_core(core, trees[part])
        return core

    return LazyParts(read, len(trees))


def _edges(saved: _OpenGraph, locations: Locations) -> LazyEdges:
    with saved.file(manifest.EDGES) as file:
        table = _StoredTable(file, saved.manifest.n_edges)

    def read() -> EdgeList:
        with saved.file(manifest.EDGES):
            ends = np.stack([table.read(end, np.int32) for end in ("row_a", "row_b")], axis=1)
            edges = EdgeList(ends, table.read("distance", np.float64))
            structure.check_edges(edges, locations)
        return edges

    return LazyEdges(read, saved.manifest.n_edges)
