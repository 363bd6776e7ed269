"""The summaries of a text column, from their definitions, on rows repeated by their weights."""

import math
import unicodedata
from collections import Counter
from itertools import groupby, pairwise


def words(text):
    def kind(letter):
        if unicodedata.name(letter, "").startswith(("CJK", "HIRAGANA", "KATAKANA")):
            return "unspaced"
        return "spaced" if unicodedata.category(letter)[0] in "LMN" else None

    found = set()
    for script, run in groupby((text or "").lower(), kind):
        if script == "unspaced":
            found |= set(map("".join, pairwise(run)))
        elif script == "spaced":
            found.add("".join(run))
    return {word for word in found if len(word) >= 2}


def ranked(terms, labels, cluster, telling):
    """(term, share of the cluster, share of all) from the best down. `terms` has a set a row."""
    own = [row for row, label in zip(terms, labels, strict=True) if label == cluster]
    inside, overall = (Counter(term for row in rows for term in row) for rows in (own, terms))
    scored = []
    for term, count in inside.items():
        p, q = count / len(own), overall[term] / len(terms)
        twice = count * (len(terms) - len(own)) >= 2 * (overall[term] - count) * len(own)
        if not telling or (count >= 2 and twice and p > q):
            scored.append((-p * math.log(p / q) if telling else -p, term, p, q))
    return [entry[1:] for entry in sorted(scored)]
