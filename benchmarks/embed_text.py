"""Make real text embeddings for the benchmarks.

pip install sentence-transformers umap-learn
python benchmarks/embed_text.py text.npy
python benchmarks/embed_text.py topics --corpora ~/nltk_data/corpora

The first embeds one-line comments from Python source files, for peers.py. The standard library has
enough comments for the default count. For more, name other folders.

The second embeds about 3,000 short texts with known topics from each of three corpora, which must
be unzipped. It writes NAME.npz and NAME-umap.npz (5 dimensions), with the arrays X and y.

- reuters: headlines of Reuters-21578, Distribution 1.0 (David D. Lewis; for research only).
- wordnet: definitions from WordNet 3.0 (Princeton University), by what they define a kind of.
- qc: questions by the type of their answer (Li and Roth, Learning Question Classifiers, 2002).
"""

import argparse
import re
import sysconfig
from collections import defaultdict
from pathlib import Path

import numpy as np
from sentence_transformers import SentenceTransformer

COMMENT = re.compile(r"# ([A-Za-z][A-Za-z ,'-]{24,70})\.?$", re.MULTILINE)
HYPERNYMS = """
    bird dog snake lizard rodent shark butterfly beetle primate horse mollusk amphibian fungus
    bacteria fern orchid conifer palm:3 gramineous_plant edible_fruit sauce alcohol bread cheese
    musical_instrument ship aircraft motor_vehicle weapon furniture fabric footwear headdress
    antibiotic enzyme mineral metallic_element bone muscle artery tumor infectious_disease
    monetary_unit linear_unit natural_language card_game dancing religion:2 music_genre
    calendar_month emotion crime tax painter physicist composer poet river city deity
""".split()  # noqa: SIM905
"""Nouns whose kinds have little in common. Each is in its first sense, unless another is given."""
SMALLEST_TOPIC = 20

Topics = dict[str, list[str]]


def sentences(folders: list[Path], count: int) -> list[str]:
    """A random sample of distinct comments."""
    found = set()
    for path in (path for folder in folders for path in folder.rglob("*.py") if path.is_file()):
        found.update(COMMENT.findall(path.read_text(encoding="utf-8", errors="replace")))
    return np.random.default_rng(0).permutation(sorted(found))[:count].tolist()


def lines(path: Path) -> list[str]:
    """A corpus file's lines, without the indented ones: WordNet's licence, or an article's body."""
    return [line for line in path.read_text("latin-1").splitlines() if line[:1].strip()]


def reuters(folder: Path) -> Topics:
    """The headlines of the articles that have one topic."""
    topics = defaultdict(list)
    for article, topic, *others in map(str.split, lines(folder / "cats.txt")):
        if not others:
            topics[topic] += [line.replace("&lt;", "<") for line in lines(folder / article)[:1]]
    return topics


def wordnet(folder: Path) -> Topics:
    """The definitions of all the kinds and instances of each of the hypernyms."""
    senses = {
        fields[0]: fields[-int(fields[2]) :]
        for fields in map(str.split, lines(folder / "index.noun"))
    }
    entries = {line[:8]: line.split(" | ", 1) for line in lines(folder / "data.noun")}

    def definitions(synset: str) -> list[str]:
        pointers, gloss = entries[synset]
        below = re.findall(r" ~i? (\d{8}) n", pointers)
        return [gloss.split('; "')[0].strip(), *(text for b in below for text in definitions(b))]

    words = (hypernym.partition(":") for hypernym in HYPERNYMS)
    return {word: definitions(senses[word][int(sense or 1) - 1]) for word, _, sense in words}


def qc(folder: Path) -> Topics:
    """The training questions, by their fine class."""
    topics = defaultdict(list)
    for line in lines(folder / "train.txt"):
        topic, question = line.split(" ", 1)
        topics[topic].append(question)
    return topics


def sample(topics: Topics, count: int = 3000) -> tuple[list[str], np.ndarray]:
    """Shuffled distinct texts and their labels. The largest topics are cut to one size."""
    rng = np.random.default_rng(0)
    groups = [rng.permutation(sorted(set(texts))) for texts in topics.values()]
    groups = [group for group in groups if len(group) >= SMALLEST_TOPIC]
    cap = min(range(count), key=lambda cap: abs(sum(min(len(g), cap) for g in groups) - count))
    texts = np.concatenate([group[:cap] for group in groups])
    labels = np.repeat(np.arange(len(groups)), [len(group[:cap]) for group in groups])
    order = rng.permutation(len(texts))
    return texts[order].tolist(), labels[order]


def main() -> None:
    """Write float32 unit vectors, so that Euclidean distance orders pairs as cosine does."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("out", type=Path)
    parser.add_argument(
        "folders", type=Path, nargs="*", default=[Path(sysconfig.get_path("stdlib"))]
    )
    parser.add_argument("--corpora", type=Path, help="NLTK's folder of corpora")
    parser.add_argument("--count", type=int, default=20_000, help="how many comments")
    parser.add_argument("--model", default="sentence-transformers/all-MiniLM-L6-v2")
    arguments = parser.parse_args()
    model = SentenceTransformer(arguments.model)

    def embed(texts: list[str]) -> np.ndarray:
        return model.encode(texts, batch_size=128, normalize_embeddings=True)

    if arguments.corpora is None:
        np.save(arguments.out, embed(sentences(arguments.folders, arguments.count)))
        return
    arguments.out.mkdir(parents=True, exist_ok=True)
    embedded = {}
    for corpus in (wordnet, reuters, qc):
        name = corpus.__name__
        texts, y = sample(corpus(arguments.corpora / name))
        embedded[name] = embed(texts), y
        np.savez(arguments.out / f"{name}.npz", X=embedded[name][0], y=y)
        print(f"{name}: {len(y):,} texts in {y.max() + 1} topics", flush=True)

    from umap import UMAP

    for name, (vectors, y) in embedded.items():
        reducer = UMAP(n_components=5, min_dist=0, metric="cosine", random_state=0, n_jobs=1)
        np.savez(arguments.out / f"{name}-umap.npz", X=reducer.fit_transform(vectors), y=y)


if __name__ == "__main__":
    main()
