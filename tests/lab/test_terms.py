from hypothesis import given
from hypothesis import strategies as st

from walras.clients.seat.terms import on_grid
from walras.protocol import Grid, number


@given(
    st.integers(-(10**13), 10**13) | st.integers(-1000, 1000),
    st.sampled_from([0, 1e-12, -1e-12, 1e-4, -1e-4, 0.002, 0.5, 0.998]),
    st.sampled_from(["0.01", "0.125", "5", "0.000001"]),
    st.sampled_from(["down", "up", "nearest"]),
)
def test_the_quick_way_to_round_a_float_agrees_with_the_grid(steps, part, step, toward):
    value = (steps + part) * float(step)
    assert on_grid(value, number(step), toward) == Grid(number(step)).snap(value, toward)
