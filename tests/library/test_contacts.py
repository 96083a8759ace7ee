import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hivrepro as hr
from hivrepro.models import contacts


def r0(r, zeta, eta):
    return r * (1 - (1 - zeta) ** (104 * r**-eta + 1))


def test_by_hand():
    assert hr.contacts_per_partner([0.5, 5]).tolist() == pytest.approx([209, 21.8])
    assert hr.per_partner([0, 0.5, 1], 2).tolist() == [0, 0.75, 1]


@given(st.floats(1.1, 2), st.floats(0.05, 0.9))
def test_turning_points_are_those_of_a_grid_search(eta, share):
    zeta, r = share * contacts.critical_zeta(eta), np.geomspace(1e-3, 100, 20001)
    turns = r[1:-1][np.diff(np.sign(np.diff(r0(r, zeta, eta)))) != 0]
    np.testing.assert_allclose(contacts.turning_points(zeta, eta), turns, rtol=1e-3)
    assert turns[0] < contacts.inflection(zeta, eta) < turns[1]


@pytest.mark.parametrize(("zeta", "eta"), [(0.003, 1), (0.003, 0.8), (0.016, 1.2)])
def test_no_turning_points_where_r0_only_rises(zeta, eta):
    assert contacts.turning_points(zeta, eta) == ()
    assert (np.diff(r0(np.geomspace(0.01, 100, 2000), zeta, eta)) > 0).all()


def test_errors():
    with pytest.raises(ValueError, match="r must be positive"):
        hr.contacts_per_partner(0)
    with pytest.raises(ValueError, match="r = 1e-200 is too small"):
        hr.contacts_per_partner(1e-200, 2)
    with pytest.raises(ValueError, match="shapes of zeta"):
        hr.per_partner([0.1, 0.2], [1, 2, 3])
    with pytest.raises(ValueError, match="eta must be above 1"):
        contacts.critical_zeta(1)
