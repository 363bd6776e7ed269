"""Time `MultiHDBSCAN.predict` beside hdbscan's `approximate_predict`, in CPU seconds.

Run as `python -m benchmarks.prediction`.
"""

import argparse
import time

import hdbscan
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score

from rnggraph import MultiHDBSCAN

MIN_CLUSTER_SIZE, MPTS = 100, 8


def timed(call, *arguments):
    """The result of a call, and its CPU seconds."""
    start = time.process_time()
    return call(*arguments), time.process_time() - start


def main():
    """Fit n points of ten blobs, and place up to n more."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=100_000)
    parser.add_argument("--dimensions", type=int, default=2)
    arguments = parser.parse_args()
    n = arguments.n
    points = make_blobs(2 * n, arguments.dimensions, centers=10, random_state=0)[0]
    old, new = points[:n], points[n:]

    ours = MultiHDBSCAN(MIN_CLUSTER_SIZE, MPTS).fit(old)
    ours.predict(new[:1])  # Loads the kernels and builds the tree.
    theirs = hdbscan.HDBSCAN(
        MIN_CLUSTER_SIZE, MPTS - 1, approx_min_span_tree=False, prediction_data=True
    ).fit(old)
    print("new points  rnggraph  hdbscan  adjusted Rand index")
    for count in 1, 1000, n:
        labels, seconds = timed(ours.predict, new[:count])
        (other, _), other_seconds = timed(hdbscan.approximate_predict, theirs, new[:count])
        agreement = adjusted_rand_score(labels, other)
        print(f"{count:>10,}  {seconds:8.3f}  {other_seconds:7.3f}  {agreement:.4f}")


if __name__ == "__main__":
    main()
