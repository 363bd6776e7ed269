"""A job that cannot fit is refused before the work, and one that fits is not."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import rnggraph
from rnggraph._runtime.memory import control_group_free_memory

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit -v and /proc")
POINTS = np.random.default_rng(0).normal(size=(30_000, 2))


def lines_from(module, root, **environment):
    command = [sys.executable, "-m", f"tests.hard_data.{module}"]
    output = subprocess.check_output(command, cwd=root, env=os.environ | environment)
    return [json.loads(line) for line in output.splitlines()]


@pytest.fixture(scope="module")
def capped(pytestconfig):
    # With one arena and a fixed threshold, the allocator holds no spare addresses to fall back on.
    tight = {"MALLOC_ARENA_MAX": "1", "MALLOC_MMAP_THRESHOLD_": "65536"}
    return {name: rest for name, *rest in lines_from("capped", pytestconfig.rootpath, **tight)}


@pytest.mark.slow
@on_linux
@pytest.mark.parametrize(
    ("job", "remedy"),
    [
        *((kind, "lower kmax (--kmax) to") for kind in ("rng", "rng*", "rng**", "core")),
        ("sparse", "reduce the columns"),
        ("narrow", "reduce the columns"),
        ("matrix", "use fewer rows"),
        ("labels", "mpts=[...]"),
        ("export", "mpts=[...]"),
    ],
)
def test_under_a_cap_the_refusal_comes_first_with_the_estimate_and_a_remedy(capped, job, remedy):
    outcome, growth = capped[job]
    assert re.search(r"needs about [\d,.]+ [GM]iB of memory, but \d+ MiB is free.*ulimit", outcome)
    assert remedy in outcome
    assert growth < 20 << 20


@pytest.mark.slow
@on_linux
def test_under_a_cap_a_graph_that_keeps_growing_is_stopped_in_time(capped):
    assert re.search(r'at least [\d,]+ edges .* needs about.*graph="core"', capped["long edges"][0])


@pytest.mark.slow
@on_linux
@pytest.mark.parametrize("job", ["fits", "advice", "piles"])
def test_under_a_cap_a_job_that_fits_is_done(capped, job):
    assert capped[job][0] == "done"


@pytest.mark.slow
@on_linux
def test_the_command_refuses_in_one_line_under_a_cap(tmp_path, pytestconfig):
    np.save(tmp_path / "points.npy", POINTS)
    script = 'ulimit -v 6000000 && exec "$0" -m rnggraph build "$1" --kmax 20000 --jobs 1'
    run = subprocess.run(
        ["sh", "-c", script, sys.executable, tmp_path / "points.npy"],
        cwd=pytestconfig.rootpath,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (run.returncode, run.stdout) == (1, "")
    assert re.search(r"error: .* needs about 21\.\d GiB .*--kmax", run.stderr.splitlines()[-1])


@pytest.mark.slow
@on_linux
def test_estimates_are_near_the_measured_peaks(pytestconfig):
    measured = lines_from("peaks", pytestconfig.rootpath, MALLOC_MMAP_THRESHOLD_="65536")
    ratios = {str(build): round(estimate / peak, 2) for build, peak, estimate in measured}
    assert min(ratios.values()) >= 0.8, ratios
    assert max(ratios.values()) <= 1.1, ratios  # The allowance that a refusal leaves.


def test_the_free_memory_can_be_stated(cluster, monkeypatch):
    monkeypatch.setenv("RNGGRAPH_FREE_GIB", "0.5")
    with pytest.raises(rnggraph.RnggraphError, match=r"1\.\d GiB .* 512 MiB is free by RNGGRAPH"):
        cluster(POINTS, kmax=1000)


def test_the_list_of_edges_is_refused_but_they_are_still_counted(monkeypatch):
    graph = rnggraph.build(POINTS, 40)
    monkeypatch.setenv("RNGGRAPH_FREE_GIB", "0.01")
    count = graph.n_edges
    with pytest.raises(rnggraph.LimitError, match=f"the list of {count:,} edges"):
        graph.weights(1)
    monkeypatch.setenv("RNGGRAPH_FREE_GIB", "inf")
    assert len(graph.edges) == count


@pytest.mark.parametrize("stated", ["8G", "0", "-1", "nan"])
def test_a_stated_size_must_be_a_positive_number(monkeypatch, stated):
    monkeypatch.setenv("RNGGRAPH_FREE_GIB", stated)
    with pytest.raises(rnggraph.InputError, match=f"RNGGRAPH_FREE_GIB is '{stated}'"):
        rnggraph.build(POINTS, 100)


def group(folder, limit, usage, version=2):
    names, prefix = {
        1: (["memory.limit_in_bytes", "memory.usage_in_bytes"], "total_"),
        2: (["memory.max", "memory.current"], ""),
    }[version]
    files = dict(zip(names, [limit, usage], strict=True))
    files["memory.stat"] = f"anon 5\n{prefix}active_file 10\n{prefix}inactive_file 20"
    return {f"sys/fs/cgroup/{folder}/{name}": text for name, text in files.items()}


@pytest.mark.parametrize(
    ("membership", "files", "free"),
    [
        ("0::/", group("", 1000, 400), [630]),
        ("0::/job/step", group("job/step", "max", 300) | group("job", 900, 500), [430]),
        ("4:cpu:/a\n3:memory:/docker/a:b", group("memory", 1000, 100, version=1), [930]),
        ("0::/user.slice", {}, []),
    ],
    ids=["container", "limit above", "version 1", "none"],
)
def test_a_control_group_leaves_its_limit_less_all_but_cached_files(
    tmp_path, membership, files, free
):
    for name, text in (files | {"proc/self/cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert list(control_group_free_memory(tmp_path)) == free


@pytest.mark.parametrize(
    ("name", "job"),
    [
        ("zeros.parquet", "a table of 3,000,000 rows needs about 23 MiB"),
        ("bytes.npy", r"an array of shape \(3000000,\) needs about 26 MiB"),
        ("blank.csv", "a file of 25,000,000 bytes needs about 24 MiB"),
    ],
)
def test_a_file_is_refused_by_its_metadata(tmp_path, monkeypatch, name, job):
    with (tmp_path / name).open("wb") as file:
        if name == "zeros.parquet":
            pq.write_table(pa.table({"x": np.zeros(3_000_000)}), file)
        elif name == "bytes.npy":
            np.save(file, np.zeros(3_000_000, np.uint8))
        else:
            file.truncate(25_000_000)
    monkeypatch.setenv("RNGGRAPH_FREE_GIB", "0.01")
    with pytest.raises(rnggraph.LimitError, match=f"{name}: reading {job}"):
        rnggraph.build(tmp_path / name)
