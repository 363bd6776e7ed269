"""Points with known clusters, for choosing.py. Labels count from 0, and noise is -1.

The sets of `unseen_generated` and `without_clusters` played no part in choosing the rules of
`choose`, `suggest` and `consensus`. Tune nothing on them.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn import datasets
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

Random = np.random.Generator
Drawn = tuple[np.ndarray, np.ndarray]


class Labelled(NamedTuple):
    """(n, d) points and their (n,) true labels."""

    name: str
    points: np.ndarray
    truth: np.ndarray


def in_folder(folder: Path) -> Iterator[Labelled]:
    """Sets in the format of Gagolewski's benchmark suite, where 0 is noise."""
    for path in sorted(folder.glob("*.data.gz")):
        name = path.name.removesuffix(".data.gz")
        truth = np.loadtxt(folder / f"{name}.labels0.gz", dtype=int) - 1
        yield Labelled(name, np.loadtxt(path), truth)


def for_tuning() -> Iterator[Labelled]:
    """Twelve draws of each of five families."""
    return _draws([_round_blobs, _stretched_blobs, _rings, _boxes, _waves], range(100, 112))


def unseen_generated() -> Iterator[Labelled]:
    """Ten draws of each of six other families."""
    families = [_moons, _spirals, _heavy_tails, _subspaces, _uneven_sizes, _rounded]
    return _draws(families, range(10))


def real_tables() -> Iterator[Labelled]:
    """The labelled data that comes with scikit-learn, whole and in few dimensions, but for iris."""
    for name, load, prepare, few in (
        ("wine", datasets.load_wine, scale, 2),
        ("cancer", datasets.load_breast_cancer, scale, 2),
        ("digits", datasets.load_digits, np.asarray, 10),
    ):
        points, truth = load(return_X_y=True)
        yield Labelled(name, prepare(points), truth)
        reduced = PCA(few, svd_solver="full").fit_transform(prepare(points))
        yield Labelled(f"{name}-pca{few}", reduced, truth)


def embeddings(folder: Path) -> Iterator[Labelled]:
    """The texts with topics that embed_text.py writes."""
    for path in sorted(folder.glob("*.npz")):
        with np.load(path) as arrays:
            yield Labelled(path.stem, arrays["X"], np.unique(arrays["y"], return_inverse=True)[1])


def without_clusters() -> Iterator[np.ndarray]:
    """Uniform points and single Gaussians: five draws of each size in each number of dimensions."""
    random = np.random.default_rng(2)
    for n, d, _ in product((50, 200, 1000, 5000), (2, 10, 100), range(5)):
        yield random.random((n, d))
        yield random.normal(size=(n, d))


def _draws(families: Sequence[Callable[[Random], Drawn]], seeds: range) -> Iterator[Labelled]:
    for family in families:
        for seed in seeds:
            name = f"{family.__name__.lstrip('_')}-{seed}"
            yield Labelled(name, *family(np.random.default_rng(seed)))


def _scene(random: Random, clusters: Sequence[np.ndarray]) -> Drawn:
    """The clusters, with none, 5% or 15% more points of uniform noise."""
    points = np.concatenate(clusters)
    truth = np.repeat(np.arange(len(clusters)), [len(cluster) for cluster in clusters])
    count = int(len(points) * random.choice([0, 0.05, 0.15]))
    noise = random.uniform(points.min(axis=0), points.max(axis=0), (count, points.shape[1]))
    return np.concatenate([points, noise]), np.append(truth, np.full(count, -1))


def _centres(random: Random, dimensions: int, gap: float) -> np.ndarray:
    """Three to nine, each `gap` to 1.5 `gap` from an earlier one and no nearer to any."""
    centres, count = np.zeros((1, dimensions)), random.integers(3, 10)
    while len(centres) < count:
        step = random.normal(size=dimensions)
        new = random.choice(centres) + step / np.linalg.norm(step) * gap * random.uniform(1, 1.5)
        if np.linalg.norm(centres - new, axis=1).min() >= gap:
            centres = np.vstack([centres, new])
    return centres


def _normal(random: Random, dimensions: int) -> np.ndarray:
    return random.normal(size=(random.integers(60, 300), dimensions))


def _round_blobs(random: Random) -> Drawn:
    d = random.choice([2, 3, 8])
    centres = _centres(random, d, 4.5)
    return _scene(random, [at + _normal(random, d) * random.uniform(0.4, 1.3) for at in centres])


def _stretched_blobs(random: Random) -> Drawn:
    d = random.choice([2, 4, 12])
    centres = _centres(random, d, 5)
    shapes = random.normal(size=(len(centres), d, d)) / np.sqrt(d)
    return _scene(random, [at + _normal(random, d) @ shapes[i] for i, at in enumerate(centres)])


def _rings(random: Random) -> Drawn:
    blur, rings = random.uniform(0.06, 0.16), []
    for radius in range(1, random.integers(3, 6)):
        angle = random.uniform(0, 2 * np.pi, random.integers(200, 500))
        rings.append(random.normal(radius * np.c_[np.cos(angle), np.sin(angle)], blur))
    return _scene(random, rings)


def _boxes(random: Random) -> Drawn:
    boxes = []
    for at in _centres(random, 2, 2.6):
        half = random.uniform(0.4, 1.1, 2)
        boxes.append(random.uniform(at - half, at + half, (random.integers(60, 300), 2)))
    return _scene(random, boxes)


def _waves(random: Random) -> Drawn:
    blur, waves = random.uniform(0.08, 0.2), []
    for height in range(random.integers(2, 6)):
        x = random.uniform(0, 10, random.integers(150, 450))
        waves.append(random.normal(np.c_[x, np.sin(x) + 1.5 * height], blur))
    return _scene(random, waves)


def _moons(random: Random) -> Drawn:
    n, blur, seed = random.integers(300, 1500), random.uniform(0.05, 0.13), random.integers(1000)
    points, truth = datasets.make_moons(int(n), noise=blur, random_state=seed)
    return _scene(random, [points[truth == moon] for moon in (0, 1)])


def _spirals(random: Random) -> Drawn:
    count, blur, arms = random.integers(2, 5), random.uniform(0.08, 0.2), []
    for arm in range(count):
        radius = np.sqrt(random.uniform(2, 50, random.integers(200, 500)))
        angle = radius + 2 * np.pi * arm / count
        arms.append(random.normal(radius[:, None] * np.c_[np.cos(angle), np.sin(angle)], blur))
    return _scene(random, arms)


def _heavy_tails(random: Random) -> Drawn:
    d = random.choice([2, 5, 10])
    centres = _centres(random, d, 6)
    sizes = random.integers(60, 300, len(centres))
    clouds = [random.standard_t(3, (size, d)) for size in sizes]
    return _scene(random, [at + clouds[i] for i, at in enumerate(centres)])


def _subspaces(random: Random) -> Drawn:
    """Clusters of three dimensions each, within thirty."""
    clusters = []
    for at in _centres(random, 30, 3):
        axes = np.linalg.qr(random.normal(size=(30, 3))).Q
        clusters.append(random.normal(at + _normal(random, 3) @ axes.T, 0.2))
    return _scene(random, clusters)


def _uneven_sizes(random: Random) -> Drawn:
    centres = _centres(random, 2, 5)
    sizes = np.geomspace(800, 60, len(centres)).astype(int)
    clouds = [random.normal(size=(size, 2)) * (size / 500) ** 0.3 for size in sizes]
    return _scene(random, [at + clouds[i] for i, at in enumerate(centres)])


def _rounded(random: Random) -> Drawn:
    """Whole numbers, and so duplicates and ties."""
    d = random.choice([2, 3])
    points, truth = _scene(random, [at + _normal(random, d) for at in _centres(random, d, 4.5)])
    return np.round(points * random.uniform(2, 5)), truth
