"""Core distances, mutual reachability and the RNG, from a full distance matrix D."""

import numpy as np


def core_distances(D, mpts):
    return np.sort(D, axis=1)[:, mpts - 1]


def mutual_reachability(D, mpts):
    """(n, n), with the core distances on the diagonal."""
    core = core_distances(D, mpts)
    return np.maximum(D, np.maximum.outer(core, core))


def first_rows(D):
    """Each usable row, mapped to the first row that equals it."""
    seen = {}
    usable = np.flatnonzero(np.isfinite(D.diagonal())).tolist()
    return {row: seen.setdefault(D[row].tobytes(), row) for row in usable}


def rng_edges(D, kmax):
    """(E, 2), sorted: the RNG of the locations, and an edge from each copy to its first row."""
    first = first_rows(D)
    edges = [(original, row) for row, original in first.items() if original != row]
    locations = sorted(set(first.values()))
    mrd = mutual_reachability(D, kmax)[np.ix_(locations, locations)]
    for a in range(len(locations)):
        ends = np.arange(a + 1, len(locations))
        # Every c is tried. Taking the nearest first only leaves fewer ends for the rest.
        for c in np.split(np.argsort(mrd[a]), [32]):
            in_lune = np.maximum(mrd[a, c, None], mrd[np.ix_(c, ends)]) < mrd[a, ends]
            ends = ends[~in_lune.any(axis=0)]
        edges += [(locations[a], locations[b]) for b in ends]
    return np.array(sorted(edges), dtype=int).reshape(-1, 2)
