"""`assert_prox` fails each wrong map that was written without sight of it, and passes the right."""

import pytest

from blind.proximal_maps import RIGHT, WRONG
from vicheck import assert_prox


@pytest.mark.sampled(40)
@pytest.mark.parametrize("name", RIGHT)
def test_a_right_map_passes_with_its_value(name):
    prox, dim, value, accuracy = RIGHT[name]
    assert_prox(prox, dim, value, accuracy=accuracy)


@pytest.mark.sampled(22)
@pytest.mark.parametrize("name", RIGHT)
def test_a_right_map_passes_without_its_value(name):
    prox, dim, _, accuracy = RIGHT[name]
    assert_prox(prox, dim, accuracy=accuracy)


@pytest.mark.sampled(20)
@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_map_fails_with_its_value(name):
    prox, dim, value, accuracy = WRONG[name]
    with pytest.raises(AssertionError):
        assert_prox(prox, dim, value, accuracy=accuracy)
