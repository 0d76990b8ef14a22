"""Damaging a good file at random, to see that an import fails only with an ``InputError``."""

import random

import optmesh
from tests.importing.files import save


def count_refusals(tokens, junk, trials, **options):
    """Import copies of a file with one token replaced by junk, and count those that are refused.

    Any exception other than an ``InputError`` is passed on, and so fails the test.
    """
    rng = random.Random(0)
    refused = 0
    for _ in range(trials):
        damaged = list(tokens)
        damaged[rng.randrange(len(damaged))] = rng.choice(junk)
        try:
            optmesh.import_file(save("".join(damaged)), **options)
        except optmesh.InputError:
            refused += 1
    return refused
