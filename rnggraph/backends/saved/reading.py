"""Opening a saved graph. Every array passes its checksums and its structural check on the way."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph.arrays import Counts, Floats
from rnggraph.backends.saved import manifest, structure, tables
from rnggraph.backends.saved.checksums import CheckedFile
from rnggraph.backends.saved.errors import DamageError, SavedGraphError, reporting_damage
from rnggraph.backends.saved.folder import current, locked
from rnggraph.backends.saved.lazy import LazyEdges, LazyParts
from rnggraph.backends.saved.parquet import StoredTable
from rnggraph.backends.saved.scaling import checked_scaling
from rnggraph.builders.edge_list import EdgeList
from rnggraph.contents import Contents
from rnggraph.errors import MissingFileError
from rnggraph.hierarchy.spanning_trees import SpanningTree
from rnggraph.space.locations import Locations
from rnggraph.space.metrics import METRIC_CODES
from rnggraph.space.scaling import Scaling

# The names in a manifest's `requires` that this release knows.
_ADDITIONS = frozenset({"sample_weight", "scaling"})


class _OpenGraph:
    """A folder's manifest and its open files, all from one save."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files: dict[str, CheckedFile] = {}
        with locked(folder, shared=True):
            if not (file := current(folder, manifest.NAME)).is_file():
                raise SavedGraphError(
                    f"{folder} is not a saved graph: it has no {manifest.NAME}; "
                    "give the folder that `save` or --out wrote"
                )
            self.manifest = manifest.read_manifest(file)
            if unknown := set(self.manifest.requires) - _ADDITIONS:
                raise manifest.needs_newer(folder, ", ".join(map(repr, sorted(unknown))))
            if self.manifest.metric not in (*METRIC_CODES, "precomputed"):
                raise manifest.needs_newer(folder, f"the metric {self.manifest.metric!r}")
            for name in tables.FILES:
                with reporting_damage(folder / name):
                    if name not in self.manifest.files:
                        raise DamageError("the manifest does not list it")
                    expected = self.manifest.files[name]
                    self._files[name] = CheckedFile(current(folder, name), expected)

    @contextmanager
    def file(self, name: str) -> Iterator[CheckedFile]:
        """One file, which is blamed for any damage that is found within the block."""
        with reporting_damage(self._folder / name):
            yield self._files[name]


def read_contents(path: str | os.PathLike[str]) -> Contents:
    """Read what is kept for each row and location; leave the rest until it is used."""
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
    )


def check_files(path: str | os.PathLike[str]) -> None:
    """Compare every byte of a saved graph with its checksums, used or not."""
    saved = _OpenGraph(Path(path))
    for name in tables.FILES:
        with saved.file(name) as file:
            file.check()


def _points(saved: _OpenGraph) -> tuple[NDArray[Any], Locations, Counts | None]:
    with saved.file(tables.POINTS) as file:
        table = StoredTable(file, saved.manifest.n_points)
        ids, of_row = table.read_ids("id"), table.read("location", np.int32)
        structure.check_ids(ids, len(of_row))
        is_weighted = "sample_weight" in saved.manifest.requires
        weights = table.read("sample_weight", np.int64) if is_weighted else None
    with saved.file(tables.LOCATIONS) as file:
        table = StoredTable(file, saved.manifest.n_locations)
        locations = Locations(
            of_row, table.read("first_row", np.int32), table.read("multiplicity", np.int64)
        )
        structure.check_locations(locations, saved.manifest.kmax, weights)
    return ids, locations, weights


def _scaling(settings: manifest.Manifest, folder: Path) -> Scaling | None:
    if "scaling" not in settings.requires:
        return None
    with reporting_damage(folder / manifest.NAME):
        return checked_scaling(settings.scaling or {}, len(settings.columns))


def _coordinates(saved: _OpenGraph, locations: Locations) -> Floats | None:
    metric, width = saved.manifest.metric, len(saved.manifest.columns)
    if metric == "precomputed":
        return None
    with saved.file(tables.COORDINATES) as file:
        table = StoredTable(file, saved.manifest.n_points)
        labels = table.schema.names[1:]
        if len(labels) != width or not width or (metric == "haversine" and width != 2):
            raise DamageError(f"its {len(labels)} coordinates do not fit the manifest")
        coordinates = np.stack([table.read(label, np.float64) for label in labels], axis=1)
        structure.check_coordinates(coordinates, locations)
    return coordinates


def _attributes(saved: _OpenGraph) -> pa.Table:
    with saved.file(tables.ATTRIBUTES) as file:
        file.check()  # Only other programs use it, and they would not notice damage.
    with saved.file(tables.EXACT_ATTRIBUTES) as file:
        options = pa.ipc.IpcReadOptions(use_threads=False)
        attributes = pa.ipc.open_stream(file.read(0, file.size), options=options).read_all()
        attributes.validate(full=True)
        if attributes.num_columns and len(attributes) != saved.manifest.n_points:
            raise DamageError(f"it has {len(attributes):,} rows, not {saved.manifest.n_points:,}")
    return attributes


def _trees(saved: _OpenGraph) -> Sequence[SpanningTree]:
    count, kmax = saved.manifest.n_locations, saved.manifest.kmax
    with saved.file(tables.TREES) as file:
        table = StoredTable(file, count - 1, kmax)

    def read(part: int) -> SpanningTree:
        with saved.file(tables.TREES):
            tree = SpanningTree(
                table.read("location_a", np.int32, part),
                table.read("location_b", np.int32, part),
                table.read("weight", np.float64, part),
            )
            structure.check_tree(tree, count)
        return tree

    return LazyParts(read, kmax)


def _core_distances(saved: _OpenGraph, trees: Sequence[SpanningTree]) -> Sequence[Floats]:
    """These are checked against the trees, not the reverse, as most questions need only a tree."""
    with saved.file(tables.CORE_DISTANCES) as file:
        table = StoredTable(file, saved.manifest.n_locations, len(trees))

    def read(part: int) -> Floats:
        with saved.file(tables.CORE_DISTANCES):
            core = table.read("core_distance", np.float64, part)
            structure.check_core(core, trees[part])
        return core

    return LazyParts(read, len(trees))


def _edges(saved: _OpenGraph, locations: Locations) -> LazyEdges:
    with saved.file(tables.EDGES) as file:
        table = StoredTable(file, saved.manifest.n_edges)

    def read() -> EdgeList:
        with saved.file(tables.EDGES):
            ends = np.stack([table.read(end, np.int32) for end in ("row_a", "row_b")], axis=1)
            edges = EdgeList(ends, table.read("distance", np.float64))
            structure.check_edges(edges, locations)
        return edges

    return LazyEdges(read, saved.manifest.n_edges)
