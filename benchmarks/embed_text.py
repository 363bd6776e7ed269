"""Make real text embeddings for peers.py, from the comments in Python's standard library.

pip install huggingface_hub onnxruntime 'tokenizers<1'
python benchmarks/embed_text.py text.npy
"""

import argparse
import re
import sysconfig
from pathlib import Path

import numpy as np
import onnxruntime
from huggingface_hub import hf_hub_download
from tokenizers import Tokenizer

MODEL = "Xenova/all-MiniLM-L6-v2"
COMMENT = re.compile(r"# ([A-Za-z][A-Za-z ,'-]{24,70})\.?$", re.MULTILINE)


def sentences(count: int) -> list[str]:
    """Distinct one-line comments, by rising length so that batches need little padding."""
    found = set()
    for path in Path(sysconfig.get_path("stdlib")).rglob("*.py"):
        found.update(COMMENT.findall(path.read_text(encoding="utf-8", errors="replace")))
    return sorted(np.random.default_rng(0).permutation(sorted(found))[:count].tolist(), key=len)


def main() -> None:
    """Write (n, 384) unit vectors, so that Euclidean distance orders pairs as cosine does."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--count", type=int, default=20_000)
    arguments = parser.parse_args()
    tokenizer = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json"))
    tokenizer.enable_padding()
    model = onnxruntime.InferenceSession(hf_hub_download(MODEL, "onnx/model.onnx"))
    texts, sums = sentences(arguments.count), []
    for start in range(0, len(texts), 64):
        batch = tokenizer.encode_batch(texts[start : start + 64])
        ids, mask = np.array([[text.ids, text.attention_mask] for text in batch]).swapaxes(0, 1)
        inputs = {"input_ids": ids, "attention_mask": mask, "token_type_ids": np.zeros_like(ids)}
        sums.append((model.run(None, inputs)[0] * mask[..., None]).sum(axis=1))
    vectors = np.concatenate(sums)
    np.save(arguments.out, vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


if __name__ == "__main__":
    main()
