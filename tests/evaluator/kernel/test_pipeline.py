"""Bundles, parts and entries, against the same functions run by Python and by numba's own ways."""

from typing import NamedTuple

import numba
import numpy as np
import pytest

from evaluator.kernel.bundles import bundle
from evaluator.kernel.compiled import compiled, copy_record, inlined, internal

POINT = np.dtype([("count", "i4"), ("weights", "f8", (3,)), ("flag", "i1")])


@bundle
class Inner(NamedTuple):
    factors: np.ndarray
    is_negated: bool


@bundle
class Outer(NamedTuple):
    values: np.ndarray
    offset: float
    inner: Inner | None


@inlined
def factor_of(inner, index):
    if inner is None:
        return 1.0
    return -inner.factors[index] if inner.is_negated else inner.factors[index]


@internal
def scale(outer, index):
    outer.values[index] = outer.values[index] * factor_of(outer.inner, index) + outer.offset


@compiled
def scale_all_and_the_ends_again(outer):
    for index in range(len(outer.values)):
        scale(outer, index)
    scale(outer, 0)
    scale(outer, -1)
    return outer.values[0]


@compiled
def least_and_most(one, two):
    return min(one, two), max(one, two)


@compiled
def copy_first_over_last(points):
    copy_record(points[-1], points[0])


@pytest.mark.parametrize("has_inner", [False, True])
def test_compiled_code_reads_each_new_bundle_and_writes_to_its_arrays(has_inner):
    rng = np.random.default_rng(0)
    for size in rng.integers(1, 9, 20):
        values, factors, offset = rng.random(size), rng.random(size), rng.random()
        inner = Inner(factors, bool(rng.integers(2))) if has_inner else None
        expected = values.tolist()
        for index in [*range(size), 0, -1]:
            expected[index] = expected[index] * factor_of.py_func(inner, index) + offset
        assert scale_all_and_the_ends_again(Outer(values, offset, inner)) == expected[0]
        assert values.tolist() == expected


def test_numbas_own_pipeline_can_call_a_part_that_an_entry_has_altered(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))  # so that the entry is compiled
    outer = Outer(np.array([2.0, 3.0]), 0.5, Inner(np.array([10.0, 100.0]), True))
    compiled(lambda given: scale(given, 1))(outer)  # LLVM builds the 1 into its copy of the part
    numba.njit(lambda given, index: scale(given, index))(outer, 0)
    assert outer.values.tolist() == [-19.5, -299.5]


@pytest.mark.parametrize(
    "pair",
    [(2, 3), (-1, np.uint32(7)), (2.5, 2), (True, 0), (np.uint8(200), np.uint8(3)), (np.inf, 1.0)],
)
def test_max_and_min_agree_with_pythons(pair):
    for one, two in (pair, pair[::-1]):
        assert least_and_most(one, two) == (min(one, two), max(one, two))


def test_an_unknown_field_is_refused():
    with pytest.raises(numba.TypingError, match="Unknown attribute 'value'"):
        numba.njit(lambda outer: outer.value)(Outer(np.zeros(1), 0.0, None))


@pytest.mark.parametrize("count", [1, 3])
def test_a_record_is_copied_whole_and_its_neighbours_are_spared(count):
    points = np.array([(n, (n + 0.1, n + 0.2, n + 0.3), -n) for n in range(1, count + 1)], POINT)
    expected = points.copy()
    expected[-1] = expected[0]
    copy_first_over_last(points)
    assert points.tobytes() == expected.tobytes()
