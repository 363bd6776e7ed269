"""The error margins are as wide as Lemma 5 in docs/algorithm.md says, in rational arithmetic."""

from fractions import Fraction

import numpy as np
import pytest

from rnggraph._runtime.jit import kernel
from rnggraph._runtime.simd import WIDTH, broadcast, load, store, vector_table
from rnggraph._runtime.workers import Workers
from rnggraph.graphs.witnesses import new_witnesses, prune_box
from rnggraph.neighbors.blocks import add_margin, is_quantised, load_block, new_block
from rnggraph.neighbors.distances import Space
from rnggraph.neighbors.metrics import IDENTITY, L1, L2, L_MAX
from rnggraph.neighbors.quantised import quantise

TWO = Fraction(2)
UNDERFLOW = TWO**-100
# The margin is itself computed in float32. This allows for four roundings, and the lemma's factor
# exceeds 1 by over a hundred times as much.
ROUNDING = 1 - TWO**-22


@kernel
def apply_margin(space, block, table):
    load_block(space, block, 0, WIDTH)
    for row in range(len(table)):
        store(table, row, add_margin(block, load(table, row)))
    return is_quantised(block)


def margins(space):
    """Pairs of a reduced distance and its least `add_margin`, for a block of the first points."""
    rdists = [0.0, *(2.0**exponent for exponent in range(-140, 12))]
    table = vector_table(len(rdists))
    table[:] = np.array(rdists)[:, None]
    assert apply_margin(space, new_block(space), table) == bool(space.quantised.step)
    return zip(map(Fraction, rdists), map(Fraction, table.min(axis=1).tolist()), strict=True)


@pytest.mark.parametrize("norm", [L2, L1, L_MAX])
@pytest.mark.parametrize("d", [1, 16, 384])
@pytest.mark.parametrize("r", [0, TWO**-80, TWO**-37, 1])
def test_the_float32_margin_has_every_term_of_the_lemma(norm, d, r):
    points = np.zeros((WIDTH, d))
    points[3, -1] = r  # One query is r from the origin, and the others are at it.
    factor = 1 + TWO**-15 + (d + 8) * TWO**-22
    middle = TWO**-26 * r**2 if norm == L2 else TWO**-20 * r
    for s, raised in margins(Space(points, norm, IDENTITY, 1.0)):
        assert raised >= (s * factor + middle + UNDERFLOW) * ROUNDING


@pytest.mark.parametrize("d", [8, 384])
def test_the_margin_for_integers_is_four_times_their_error(d):
    points = np.random.default_rng(d).normal(size=(WIDTH, d))
    quantised = quantise(points, Workers())
    gap = 4 * Fraction(quantised.error)
    for s, raised in margins(Space(points, L2, IDENTITY, 1.0, quantised)):
        # raised >= (sqrt(s) + gap)^2, with no root.
        assert raised - s - gap**2 >= 0
        assert (raised - s - gap**2) ** 2 >= 4 * gap**2 * s


@kernel
def apply_witness(witnesses, max_rdist, table):
    store(table, 0, prune_box(L2, witnesses, 0, 1, broadcast(1), broadcast(max_rdist)))


@pytest.mark.parametrize("d", [1, 16, 384])
@pytest.mark.parametrize("max_rdist", [0, TWO**-120, 1])
def test_a_witness_prunes_a_box_only_if_it_is_nearer_by_the_margin(d, max_rdist):
    witnesses = new_witnesses(Space(np.zeros((1, d)), L2, IDENTITY, 1.0))
    margin, table = 2 * (d + 8) * TWO**-22 * max_rdist + UNDERFLOW, vector_table(1)
    for array in witnesses:
        array[:] = 0
    # The test is of 2 c.x - |c|^2, so with c.x at zero, a negative square sets its value.
    witnesses.rdist[0, :2] = -float(margin * ROUNDING), -float(2 * margin)
    apply_witness(witnesses, float(max_rdist), table)
    assert table[0, :2].tolist() == [1, np.inf]
