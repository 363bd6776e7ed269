"""Make real text embeddings for peers.py, from the one-line comments in Python source files.

pip install sentence-transformers
python benchmarks/embed_text.py text.npy

The standard library has enough comments for the default count. For more, name other folders.
"""

import argparse
import re
import sysconfig
from pathlib import Path

import numpy as np
from sentence_transformers import SentenceTransformer

COMMENT = re.compile(r"# ([A-Za-z][A-Za-z ,'-]{24,70})\.?$", re.MULTILINE)


def sentences(folders: list[Path], count: int) -> list[str]:
    """A random sample of distinct comments."""
    found = set()
    for path in (path for folder in folders for path in folder.rglob("*.py") if path.is_file()):
        found.update(COMMENT.findall(path.read_text(encoding="utf-8", errors="replace")))
    return np.random.default_rng(0).permutation(sorted(found))[:count].tolist()


def main() -> None:
    """Write float32 unit vectors, so that Euclidean distance orders pairs as cosine does."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument(
        "folders", type=Path, nargs="*", default=[Path(sysconfig.get_path("stdlib"))]
    )
    parser.add_argument("--count", type=int, default=20_000)
    parser.add_argument("--model", default="sentence-transformers/all-MiniLM-L6-v2")
    arguments = parser.parse_args()
    texts = sentences(arguments.folders, arguments.count)
    model = SentenceTransformer(arguments.model)
    np.save(arguments.out, model.encode(texts, batch_size=128, normalize_embeddings=True))


if __name__ == "__main__":
    main()
