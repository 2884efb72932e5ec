"""Vectors of fields, against numpy's arithmetic on the same fields one by one."""

import numpy as np
import pytest

from evaluator.kernel import vectors
from evaluator.kernel.compiled import compiled

NAMES = ["first", "second", "third"]
RECORD = np.dtype([("flag", "i1"), *((name, "f8") for name in (*NAMES, "next")), ("count", "i8")])
read, write = vectors.reader(NAMES), vectors.writer(NAMES)


@compiled
def mix_into_first(records, factor):
    mixed = read(records[0]) + factor * read(records[1]) - read(records[2])
    write(records[0], mixed)
    return mixed[0], mixed[1], mixed[2]


def test_each_field_is_exact_and_its_neighbours_are_spared():
    rng = np.random.default_rng(0)
    for _ in range(50):
        records, factor = np.ones(3, RECORD), rng.normal()
        for name in NAMES:
            records[name] = rng.normal(size=3) * 10 ** rng.uniform(-9, 9, 3)
        expected = records.copy()
        for name in NAMES:
            expected[name][0] = records[name][0] + factor * records[name][1] - records[name][2]
        assert mix_into_first(records, factor) == tuple(expected[name][0] for name in NAMES)
        assert records.tobytes() == expected.tobytes()


@pytest.mark.parametrize("names", [["first", "third"], ["second", "first"], ["next", "count"]])
def test_fields_that_are_no_vector_are_refused(names):
    misread = vectors.reader(names)
    with pytest.raises(TypeError, match="not neighbouring fields"):
        compiled(lambda records: misread(records[0])[0])(np.ones(1, RECORD))
