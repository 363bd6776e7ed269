"""Point sets for the benchmarks. A workload is twenty tilted Gaussians in 2% uniform noise."""

from typing import NamedTuple

import numpy as np

CLUSTERS = 20


class Workload(NamedTuple):
    """A size of job."""

    n: int
    dimensions: int
    kmax: int

    def points(self, seed: int = 0) -> np.ndarray:
        """(n, dimensions), in random order."""
        random = np.random.default_rng(seed)
        scattered = self.n // 50
        shares = random.dirichlet([4.0] * CLUSTERS)
        sizes = random.multinomial(self.n - scattered, shares)
        noise = random.uniform(-12, 12, (scattered, self.dimensions))
        clusters = [_tilted_gaussian(random, size, self.dimensions) for size in sizes]
        return random.permutation(np.concatenate([noise, *clusters]))


WORKLOADS = {
    "paper": Workload(128_000, 16, 16),
    "sweep": Workload(128_000, 16, 128),
    "plane": Workload(1_000_000, 2, 16),
    "umap": Workload(200_000, 5, 64),
    "wide": Workload(64_000, 128, 16),
}


def _tilted_gaussian(random: np.random.Generator, size: int, dimensions: int) -> np.ndarray:
    """Each axis is 0.85 of the one before, so a cluster has few dimensions that matter."""
    axes = np.linalg.qr(random.normal(size=(dimensions, dimensions))).Q
    width = random.uniform(0.4, 1.2)
    deviations = width * random.permutation(0.02 + 0.85 ** np.arange(dimensions))
    cloud = random.normal(size=(size, dimensions)) * deviations
    return cloud @ axes + random.uniform(-10, 10, dimensions)


def warm_ups() -> list[np.ndarray]:
    """One set for the k-d tree and one for brute force, as each compiles its own kernels."""
    return [Workload(3000, 4, 4).points(), np.random.default_rng(0).random((3000, 40))]


def uniform() -> np.ndarray:
    """No clusters at all, and eight dimensions that matter."""
    return np.random.default_rng(0).random((100_000, 8))


def pixels() -> np.ndarray:
    """The 273,280 colours of scikit-learn's photograph of a temple: piles and ties everywhere."""
    from sklearn.datasets import load_sample_image

    return load_sample_image("china.jpg").reshape(-1, 3).astype(np.float64)
