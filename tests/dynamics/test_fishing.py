import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from mse_core.dynamics.fishing import take_catch


def magnitudes(shape, low, high):
    return arrays(float, shape, elements=st.floats(low, high)).map(lambda exponents: 10.0**exponents)


def baranov(f, biomass, selectivity, other):
    z = selectivity * f + other[:, None]
    return (biomass * selectivity * f / z * -np.expm1(-z)).sum(axis=0)


@settings(max_examples=400)
@given(
    biomass=magnitudes((6, 5), -12, 9),
    selectivity=magnitudes((6, 1), -4, 0.7),
    other=magnitudes(6, -3, 0.7),
    share=arrays(float, 5, elements=st.one_of(st.just(0.0), st.floats(1e-9, 3), st.floats(0.99, 1.01))),
    max_f=st.floats(0.1, 20),
)
def test_the_catch_is_met_or_else_capped(biomass, selectivity, other, share, max_f):
    most = baranov(np.full(5, max_f), biomass, selectivity, other)
    demand = share * most
    harvest = take_catch(demand, biomass, selectivity, other, max_f)
    assert ((harvest.f >= 0) & (harvest.f <= max_f)).all()
    np.testing.assert_allclose(
        baranov(harvest.f, biomass, selectivity, other), np.minimum(demand, most), rtol=1e-8
    )
    np.testing.assert_allclose(harvest.catch, np.minimum(demand, most), rtol=1e-8)
    clear = np.abs(share - 1) > 1e-7
    np.testing.assert_array_equal(harvest.capped[clear], share[clear] > 1)


@example(biomass=np.ones((4, 3)), share=np.full(3, 5e-324))
@given(biomass=magnitudes((4, 3), 0, 5), share=arrays(float, 3, elements=st.floats(0, 1.2)))
def test_one_replicates_f_does_not_depend_on_the_others(biomass, share):
    selectivity, other = np.array([[0.0], [0.3], [1], [0.6]]), np.full(4, 0.2)
    demand = share * biomass.sum(axis=0)
    together = take_catch(demand, biomass, selectivity, other, 3).f
    alone = [take_catch(demand[[r]], biomass[:, [r]], selectivity, other, 3).f[0] for r in range(3)]
    np.testing.assert_allclose(together, alone, rtol=1e-9)
