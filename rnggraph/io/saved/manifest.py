"""The manifest of a saved graph: the JSON file that holds its settings and lists its tables."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xxhash

from rnggraph.errors import SavedGraphError
from rnggraph.io.saved.damage import DamageError, FileChecksums, checksum, reporting_damage
from rnggraph.neighbors.scaling import METHODS, Scaling

NAME = "rnggraph.json"
FORMAT = "rnggraph"
VERSION = 1

POINTS = "points.parquet"
COORDINATES = "coordinates.parquet"
ATTRIBUTES = "attributes.parquet"
EXACT_ATTRIBUTES = "attributes.arrows"
LOCATIONS = "locations.parquet"
CORE_DISTANCES = "core_distances.parquet"
TREES = "trees.parquet"
EDGES = "edges.parquet"

FILES = (POINTS, COORDINATES, ATTRIBUTES, EXACT_ATTRIBUTES, LOCATIONS, CORE_DISTANCES, TREES, EDGES)

# A save deletes the files that the old manifest lists, so no name may point outside the folder.
_FILE_NAME = re.compile(r"[a-z0-9_]+\.(?!json)[a-z]+")


@dataclass(frozen=True)
class Manifest:
    """The manifest's fields. docs/saved-graphs.md says what each one means."""

    written_by: str
    requires: list[str]
    metric: str
    metric_params: dict[str, Any] | None
    kind: str
    kmax: int
    id_column: str | None
    columns: list[str]
    scaling: dict[str, Any] | None
    n_points: int
    n_locations: int
    n_edges: int
    files: dict[str, FileChecksums]


def write_manifest(manifest: Manifest, folder: Path) -> None:
    """Write the manifest, with a checksum of its own."""
    fields = {"format": FORMAT, "version": VERSION, **asdict(manifest)}
    fields["checksum"] = _checksum_of(fields)
    (folder / NAME).write_bytes(json.dumps(fields, indent=2).encode() + b"\n")


def digest(manifest: Manifest) -> str:
    """A checksum of the manifest, and so of every file of the graph."""
    return xxhash.xxh3_128_hexdigest(repr(manifest).encode())


def read_manifest(file: Path) -> Manifest:
    """Read and check a manifest. Unknown fields are ignored; a newer format version is refused."""
    with reporting_damage(file):
        try:
            fields = json.loads(file.read_bytes())
        except (ValueError, RecursionError) as error:
            raise DamageError(f"it is not JSON ({error})") from error
        if _field(fields, "format", str) != FORMAT:
            raise DamageError(f"its format is {fields['format']!r}, not {FORMAT!r}")
        # The version is checked first, because a later one may compute the checksum differently.
        if (version := _number(fields, "version", 1)) > VERSION:
            raise needs_newer(file.parent, f"format version {version} (this reads {VERSION})")
        if fields.pop("checksum", None) != _checksum_of(fields):
            raise DamageError("it does not match its checksum")
        files = _field(fields, "files", dict)
        return Manifest(
            written_by=_field(fields, "written_by", str),
            requires=_strings(fields, "requires"),
            metric=_field(fields, "metric", str),
            metric_params=_optional(fields, "metric_params"),
            kind=_field(fields, "kind", str),
            kmax=_number(fields, "kmax", 1),
            id_column=_field(fields, "id_column", str, type(None)),
            columns=_strings(fields, "columns"),
            scaling=_optional(fields, "scaling"),
            n_points=_number(fields, "n_points", 1),
            n_locations=_number(fields, "n_locations", 1),
            n_edges=_number(fields, "n_edges", 0),
            files={name: _file_entry(name, entry) for name, entry in files.items()},
        )


def needs_newer(folder: Path, what: str) -> SavedGraphError:
    """The error for a graph that uses a feature which this release does not know."""
    return SavedGraphError(
        f"the saved graph {folder} needs a newer rnggraph, for {what}; upgrade rnggraph"
    )


def _checksum_of(fields: dict[str, Any]) -> str:
    """The checksum of the values, not of the file's text, so that line endings may change."""
    return checksum(json.dumps(fields, sort_keys=True, separators=(",", ":")).encode())


def _file_entry(name: str, entry: Any) -> FileChecksums:
    if not _FILE_NAME.fullmatch(name):
        raise DamageError(f"{name!r} is not the name of a table")
    return FileChecksums(_number(entry, "size", 0), _strings(entry, "checksums"))


def _field(fields: Any, key: str, *kinds: type) -> Any:
    if not isinstance(fields, dict) or type(fields.get(key, ...)) not in kinds:
        raise DamageError(f"{key!r} is missing or of the wrong type")
    return fields[key]


def _optional(fields: dict[str, Any], key: str) -> Any:
    return None if fields.get(key) is None else _field(fields, key, dict)


def _number(fields: Any, key: str, least: int) -> int:
    number: int = _field(fields, key, int)
    if not least <= number < 2**63:
        raise DamageError(f"{key!r} is {number}")
    return number


def _strings(fields: Any, key: str) -> list[str]:
    strings: list[str] = _field(fields, key, list)
    if not all(isinstance(text, str) for text in strings):
        raise DamageError(f"{key!r} is not a list of strings")
    return strings


def scaling_fields(scaling: Scaling) -> dict[str, Any]:
    """A scaling as strings and lists of floats, which is how a folder or Neo4j stores it."""
    return {
        "method": scaling.method,
        "centre": scaling.centre.tolist(),
        "spread": scaling.spread.tolist(),
    }


def checked_scaling(fields: Mapping[str, Any], width: int) -> Scaling:
    """The inverse of `scaling_fields`, for `width` columns. Invalid fields raise `DamageError`."""
    method, centre, spread = (fields.get(key) for key in ("method", "centre", "spread"))
    if method not in METHODS or not (_are_finite(centre, width) and _are_finite(spread, width)):
        raise DamageError(f"the scaling is not a method with {width:,} centres and spreads")
    scaling = Scaling(method, np.array(centre), np.array(spread))
    if not (scaling.spread > 0).all():
        raise DamageError("a spread of the scaling is not above 0")
    return scaling


def _are_finite(values: object, count: int) -> bool:
    return (
        isinstance(values, list)
        and len(values) == count
        and all(isinstance(value, float) and math.isfinite(value) for value in values)
    )
