"""The catch equation, and its solution for F."""

import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from mse_core.dynamics.fishing import age_survivors, baranov_catch, take_catch


def magnitudes(shape, low, high):
    return arrays(float, shape, elements=st.floats(low, high)).map(lambda exponents: 10.0**exponents)


def baranov(f, biomass, selectivity, other):
    z = selectivity * f + other
    return (biomass * selectivity * f / z * -np.expm1(-z)).sum(axis=0)


@pytest.mark.slow
@settings(max_examples=120)
@given(
    biomass=magnitudes((6, 5), -12, 9),
    selectivity=magnitudes((6, 1), -4, 0.7),
    other=magnitudes((6, 1), -3, 0.7) | magnitudes((6, 5), -3, 0.7),
    share=arrays(float, 5, elements=st.one_of(st.just(0.0), st.floats(1e-9, 3), st.floats(0.99, 1.01))),
    max_f=st.floats(0.1, 20),
)
def test_the_catch_is_met_or_else_capped(biomass, selectivity, other, share, max_f):
    most = baranov(np.full(5, max_f), biomass, selectivity, other)
    target = share * most
    harvest = take_catch(target, biomass, selectivity, other, max_f)
    assert ((harvest.f >= 0) & (harvest.f <= max_f)).all()
    np.testing.assert_allclose(
        baranov(harvest.f, biomass, selectivity, other), np.minimum(target, most), rtol=1e-8
    )
    np.testing.assert_allclose(harvest.catch, np.minimum(target, most), rtol=1e-8)
    clear = np.abs(share - 1) > 1e-7
    np.testing.assert_array_equal(harvest.capped[clear], share[clear] > 1)


@settings(max_examples=40)
@example(biomass=np.ones((4, 3)), share=np.full(3, 5e-324))
@given(biomass=magnitudes((4, 3), 0, 5), share=arrays(float, 3, elements=st.floats(0, 1.2)))
def test_one_replicates_f_does_not_depend_on_the_others(biomass, share):
    selectivity = np.array([[0.0], [0.3], [1], [0.6]])
    other = np.full((4, 1), 0.2)
    target = share * biomass.sum(axis=0)
    together = take_catch(target, biomass, selectivity, other, 3).f
    alone = [take_catch(target[[r]], biomass[:, [r]], selectivity, other, 3).f[0] for r in range(3)]
    np.testing.assert_allclose(together, alone, rtol=1e-9)


def test_each_replicate_may_have_a_selectivity_of_its_own():
    biomass = np.array([[100.0, 300], [200, 50]])
    selectivity = np.array([[0.2, 1], [1, 0.5]])
    m = np.array([[0.3], [0.1]])
    f = np.array([0.25, 0.7])
    z = selectivity * f + m
    mean_survival = (1 - np.exp(-z)) / z
    harvest = take_catch((biomass * selectivity * f * mean_survival).sum(axis=0), biomass, selectivity, m, 3)
    np.testing.assert_allclose(harvest.f, f)
    np.testing.assert_allclose(
        [harvest.log_survival, harvest.survival, harvest.mean_survival], [-z, np.exp(-z), mean_survival]
    )


def test_the_catch_is_the_fishing_share_of_the_deaths():
    assert baranov_catch(1000, 0.3, 0.5) == pytest.approx(0.6 * (1000 - 1000 * math.exp(-0.5)))


@pytest.mark.parametrize(("plus_group", "oldest"), [(True, 5), (False, 2)])
def test_survivors_move_up_one_age(plus_group, oldest):
    assert age_survivors(np.array([1.0, 2, 3]), 9, plus_group).tolist() == [9, 1, oldest]
