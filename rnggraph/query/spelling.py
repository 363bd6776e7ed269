"""What a mistyped id may have been meant to be."""

import string
from collections.abc import Iterable
from difflib import SequenceMatcher

_KEYS = string.ascii_letters + string.digits + " -_."
_LONGEST = 80  # The slips of a text take memory by the square of its length.


def one_slip_away(text: str) -> list[str]:
    """The texts that differ by case, padding or one key. Looking these up needs no scan."""
    bare = text.strip()
    slips = {bare, bare.lower(), bare.upper(), bare.title(), bare.lstrip("0")}
    slips.update(bare.zfill(len(bare) + zeros) for zeros in range(1, 9))
    if len(bare) <= _LONGEST:
        for cut in range(len(bare) + 1):
            head, tail = bare[:cut], bare[cut:]
            slips.update((head + tail[1:], head + tail[1:2] + tail[:1] + tail[2:]))
            slips.update(head + key + rest for key in _KEYS for rest in (tail, tail[1:]))
    return sorted(slips)


def best_matches(text: str, candidates: Iterable[str]) -> list[str]:
    """Up to three candidates that are much like the text, the best first."""
    wanted = text.strip().casefold()
    matcher = SequenceMatcher(b=wanted[: 4 * _LONGEST], autojunk=False)
    ranked = []
    for candidate in candidates:
        folded = candidate.casefold()
        matcher.set_seq1(folded[: 4 * _LONGEST])
        only_padded = folded.lstrip("0") == wanted.lstrip("0")
        if only_padded or (matcher.quick_ratio() >= 0.5 and matcher.ratio() >= 0.5):
            same_keys = sorted(folded) == sorted(wanted)
            ranked.append((not only_padded, not same_keys, -matcher.ratio(), candidate))
    return [candidate for *_, candidate in sorted(ranked)[:3]]
