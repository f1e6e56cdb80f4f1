import numpy as np
import pytest

from macr import InputError
from tests.formats import samples as s


def test_acrp_on_its_circle(read):
    scenario = read(s.ACRP)
    assert (scenario.ids, scenario.horizon, scenario.defaults) == (("1", "2"), 36, {"standard": 9.26})
    np.testing.assert_allclose(scenario.start, [[277.8, 0], [-277.8, 0]], atol=1e-9)
    np.testing.assert_allclose(scenario.velocity, [[-13.89, 0], [550 * 1.852 / 60, 0]], atol=1e-4)


def test_acrp_positions_and_levels_in_any_order(read):
    scenario = read("param l0 :=\r\n2\t3\r\n1\t2;\r\nparam y0 := 1 1 2 -0.00; param x0:=2 .5 1 0;\n" + s.ACRP)
    np.testing.assert_allclose(scenario.start, [[0, 185.2], [92.6, 0]])
    assert scenario.altitude[:, 0, 1].tolist() == [31_000, 32_000]


def test_pelegrin_uses_the_cartesian_velocity_and_covers_the_closest_approach(read):
    scenario = read(s.PELEGRIN)
    assert scenario.horizon == 60
    np.testing.assert_allclose(scenario.start, [[277.8, 0], [0, -555.6]])
    np.testing.assert_allclose(scenario.end, -scenario.start, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (s.ACRP.replace("n := 2", "n := 3"), "line 5, param v0: expected 3 pairs"),
        (s.ACRP.replace("n := 2", "n := 1e9"), "line 3, param n"),
        (s.ACRP.replace("2 5.5", "1 5.5"), "aircraft 1: it is given twice"),
        (s.ACRP.replace("5.5", "550"), "aircraft 2.*wrong unit"),
        (s.ACRP.replace("5.5", "nan"), "aircraft 2.*not a finite"),
        (s.ACRP.replace("3.14159", "180"), "angles in radians"),
        (s.ACRP.replace("param d := 0.05;", ""), "param d is missing"),
        (s.ACRP + "param x0 := 1 0 2 0;", "param y0 is missing"),
        (s.ACRP[:-2], "line 9.*cut short"),
        (s.PELEGRIN[:-2], "cut short"),
        (s.PELEGRIN.replace("0 \t 600\n", ""), "p0 has 2 rows"),
        (s.PELEGRIN.replace("150", "150 10"), "line 2.*only planar"),
    ],
    ids=range(12),
)
def test_faults_are_named(read, text, cause):
    with pytest.raises(InputError, match=f"^input.*{cause}"):
        read(text)
