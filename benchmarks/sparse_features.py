"""The time and peak memory of clustering TF-IDF vectors, which stay sparse throughout.

    python benchmarks/sparse_features.py                # 50,000 × 100,000, with 0.1% stored
    python benchmarks/sparse_features.py --rows 10000

Half of each made-up document's words are common to all topics, and half are its own topic's.
"""

import argparse
import os
import pickle
import tempfile
from pathlib import Path

import numpy as np
from isolation import Isolated
from scipy import sparse
from sklearn.feature_extraction.text import TfidfTransformer

COLUMNS, TOPICS, WORDS = 100_000, 50, 116  # About 100 of a document's words are distinct.


def documents(rows: int) -> sparse.csr_array:
    """The frequencies of words follow Zipf's law, without the commonest 20."""
    rng = np.random.default_rng(0)
    frequency = 1 / np.arange(21, COLUMNS + 21)
    words = rng.choice(COLUMNS, (rows, WORDS), p=frequency / frequency.sum())
    offset = rng.integers(1, TOPICS + 1, size=(rows, 1)) * (COLUMNS // (TOPICS + 1))
    words[:, ::2] = offset + words[:, ::2] % 200
    entries = np.ones(words.size), (np.arange(rows).repeat(WORDS), words.ravel())
    return TfidfTransformer().fit_transform(sparse.csr_array(entries, (rows, COLUMNS)))


def cluster(rows: int, metric: str, threads: int) -> str:
    """Fit, pickle, predict 1,000 rows, save, load, and label for every mpts."""
    import rnggraph

    X = documents(rows)
    model = rnggraph.MultiHDBSCAN(15, metric=metric, n_jobs=threads).fit(X)
    assert (pickle.loads(pickle.dumps(model)).predict(X[:1000]) == model.labels_[:1000]).all()
    with tempfile.TemporaryDirectory() as folder:
        model.graph_.save(Path(folder) / "graph")
        rnggraph.load(Path(folder) / "graph").labels(15)
    return f"{X.nnz / rows / COLUMNS:.2%} stored, {model.labels_.max() + 1} clusters"


def main() -> None:
    """Print the figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=50_000)
    parser.add_argument("--metric", default="cosine")
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    own = Isolated(cluster, [(100, arguments.metric, arguments.threads)], arguments.threads)
    found = own(arguments.rows, arguments.metric, arguments.threads)
    own.close()
    size = f"{arguments.rows:,} × {COLUMNS:,}"
    print(f"{size}, {found.result}: {found.seconds:.0f} s, {found.gigabytes:.2f} GB")


if __name__ == "__main__":
    main()
