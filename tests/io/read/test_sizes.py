"""A small file that would expand beyond the free memory is refused before it has done so."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.feather
import pytest

from rnggraph.errors import LimitError
from rnggraph.io.read.reading import read_points

MEGABYTE = b"1.5,2.5\n" * (1 << 17)


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def feather(rows):
    file = io.BytesIO()
    pyarrow.feather.write_feather(pa.table({"x": np.zeros(rows)}), file, compression="lz4")
    return file.getvalue()


# These formats can be concatenated, so each file holds a gigabyte. Only 20 MiB may be unpacked.
UNPACKED = "a file that unpacks to 20,971,520 bytes or more"
FILES = {
    "gzip": (lambda: gzip.compress(MEGABYTE) * 1024, UNPACKED),
    "bzip2": (lambda: bz2.compress(b"1" * (1 << 20)) * 1024, UNPACKED),
    "xz": (lambda: lzma.compress(MEGABYTE, preset=0) * 1024, UNPACKED),
    "zstd": (lambda: pa.compress(MEGABYTE, "zstd", asbytes=True) * 1024, UNPACKED),
    "zip": (lambda: zipped({"a.csv": MEGABYTE * 24}), UNPACKED),
    "workbook": (
        lambda: zipped({"xl/workbook.xml": b"", "xl/worksheets/sheet1.xml": MEGABYTE * 7}),
        "a sheet that unpacks to 7,340,032 bytes",
    ),
    "feather": (lambda: feather(3_000_000), r"a table of 1\d,\d+,\d+ bytes or more"),
    "numbers": (lambda: MEGABYTE * 6, r"text of about 78\d,\d+ rows and 2 columns"),
    "words": (lambda: b"1.5,%s\n" % (b"word" * 30) * 100_000, r"text of about .* rows"),
    "code page": (lambda: MEGABYTE * 7 + b"\xe9", "7,340,033 bytes of text that is not UTF-8"),
    "json": (lambda: b'{"a": 1, "b": 2}\n' * 100_000, r"JSON of about (199|200),\d+ values"),
}


@pytest.fixture(autouse=True)
def little_memory(monkeypatch):
    monkeypatch.setenv("RNGGRAPH_FREE_GIB", str(16 / 1024))


@pytest.mark.parametrize("kind", FILES)
def test_a_file_that_would_grow_too_large_is_refused(kind):
    make, job = FILES[kind]
    with pytest.raises(LimitError, match=f"reading {job}.* needs about .* but 16 MiB is free"):
        read_points(io.BytesIO(make()))


def test_a_stream_is_left_unread_once_it_cannot_fit():
    stream = io.BufferedReader(io.BytesIO(MEGABYTE * 32))
    with pytest.raises(LimitError, match="reading a stream of 20,971,520 bytes or more"):
        read_points(stream)
    assert stream.read(1)


def test_a_compressed_file_that_fits_is_read():
    assert read_points(io.BytesIO(gzip.compress(MEGABYTE) * 3)).coordinates.shape == (3 << 17, 2)
