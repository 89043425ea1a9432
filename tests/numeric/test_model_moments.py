import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.transform import Rotation

import geoprob as gp

DISKS = gp.BooleanModel(gp.Disk(diameter=1), germ_intensity=0.8)
CORNER = np.array([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2.0)])


def test_reference_values():
    lines, segments = gp.PoissonLines(intensity=3), gp.PoissonGrains(grain=gp.Segment(length=0.5), intensity=3)
    assert gp.moments(lines, gp.Square(side=1)).variance == pytest.approx(2.8392060264560315, rel=1e-12)
    assert gp.moments(segments, gp.Disk(diameter=2)).variance == pytest.approx(4.213958548510424, rel=1e-12)
    assert gp.moments(DISKS, gp.Square(side=5)).estimator.variance == pytest.approx(0.005831204821555355, rel=1e-12)


def test_digits_give_ohsers_constant():
    result = gp.moments(gp.PoissonLines(intensity=0.3), gp.Disk(diameter=2), digits=40)
    with mpmath.workdps(50):
        assert abs(result.estimator.variance * 2 / mpmath.mpf("0.3") - 32 / (3 * mpmath.pi**2)) < 1e-40


@pytest.mark.parametrize("scale", [None, (0.5, 1.5)])
def test_the_error_covers_the_distance_to_a_result_with_more_digits(scale):
    design = gp.BooleanModel(gp.Ball(diameter=1), germ_intensity=0.8, scale=scale), gp.Segment(length=5)
    rough, fine = gp.moments(*design), gp.moments(*design, digits=20)
    assert abs(rough.variance - fine.variance) <= rough.error < 1e-11 * rough.variance


def test_a_distribution_in_doubles_has_no_more_digits():
    with pytest.raises(gp.UnsupportedError, match="uniform"):
        gp.moments(gp.BooleanModel(DISKS.grain, germ_intensity=1, scale=stats.gamma(2)), gp.Point(), digits=20)


@pytest.mark.parametrize(
    ("model", "measure"),
    [
        (lambda x: gp.PoissonPoints(intensity=x), "count"),
        (lambda x: gp.PoissonGrains(gp.Segment(length=x), germ_intensity=x), "content"),
        (lambda x: gp.PoissonGrains(gp.Circle(diameter=x), intensity=2), "count"),
        (lambda x: gp.BooleanModel(gp.Disk(diameter=1), germ_intensity=x, scale=(0, x)), "content"),
    ],
)
def test_arrays_broadcast(model, measure):
    table = gp.moments(model(np.array([[0.5], [2.0]])), gp.Disk(diameter=np.array([1.0, 2, 3])), measure=measure)
    one = gp.moments(model(2.0), gp.Disk(diameter=3), measure=measure)
    assert table.estimator.mean.shape == table.error.shape == (2, 3)
    assert table.estimator.variance[1, 2] == pytest.approx(one.estimator.variance, rel=1e-11)


@given(st.floats(-8, 8))
def test_the_ce_does_not_depend_on_the_unit(power):
    def ces(u):
        spheres = gp.BooleanModel(gp.Ball(diameter=u), germ_intensity=u**-3, scale=(0, 2))
        return [gp.moments(x, gp.Cube(side=3 * u)).ce for x in (spheres, gp.PoissonFlats(dim=2, intensity=1 / u))]

    assert ces(10**power) == pytest.approx(ces(1.0), rel=1e-10)


def test_a_moved_window_sees_the_same():
    moved = gp.Polygon(CORNER @ np.array([[0.6, 0.8], [-0.8, 0.6]]) + 1e3)
    for model in (DISKS, gp.PoissonLines(intensity=2)):
        assert gp.moments(model, moved).variance == pytest.approx(gp.moments(model, gp.Polygon(CORNER)).variance, 1e-8)


def test_a_sparse_boolean_model_is_its_poisson_grains():
    grain, window = gp.Rectangle(width=1, height=2), gp.Disk(diameter=3)
    union, total = (kind(grain, germ_intensity=1e-9) for kind in (gp.BooleanModel, gp.PoissonGrains))
    assert gp.moments(union, window).variance == pytest.approx(gp.moments(total, window).variance, rel=1e-7)


def test_a_dense_boolean_model_keeps_its_digits():
    result = gp.moments(gp.BooleanModel(gp.Square(side=1), germ_intensity=200), gp.Point())
    assert result.variance == pytest.approx(np.exp(-200), rel=1e-12, abs=0)


def test_uniform_directions_are_isotropy():
    spread, window = gp.PoissonLines(intensity=3, directions=stats.uniform(1, np.pi)), gp.Rectangle(width=1, height=2)
    for measure in ("content", "count"):
        isotropic = gp.moments(gp.PoissonLines(intensity=3), window, measure=measure).variance
        assert gp.moments(spread, window, orientation=0.3, measure=measure).variance == pytest.approx(isotropic, 1e-9)


def test_flats_along_the_axes_of_a_box_all_cut_it_alike():
    lines = gp.PoissonLines(intensity=3, directions=[0, np.pi / 2], weights=[1, 2])
    assert gp.moments(lines, gp.Rectangle(width=5, height=2), orientation=0).variance == pytest.approx(50 + 40)
    planes, box = gp.PoissonFlats(dim=2, intensity=3, directions=[(0, 0, 1)]), gp.Box(sides=(1, 2, 5))
    on_its_side = Rotation.from_euler("y", np.pi / 2)
    assert gp.moments(planes, box, orientation=0).variance == pytest.approx(3 * 5 * 2**2)
    assert gp.moments(planes, box, orientation=on_its_side).variance == pytest.approx(3 * 1 * 10**2)


def test_parallel_lines_are_a_polyline_of_many_parts():
    polyline = gp.Polyline([[(0, 0.3 * i), (4, 0.3 * i)] for i in range(15)])
    expected = gp.moments(DISKS, gp.ParallelLines(count=15, length=4, spacing=0.3)).variance
    assert gp.moments(DISKS, polyline).variance == pytest.approx(expected, rel=1e-10)


def test_many_points_in_far_pairs_add_their_variances():
    points = np.array([(3.0 * i, y) for i in range(2600) for y in (0, 0.4)])
    pair = 2 * (DISKS.covariance([0, 0.4]) - DISKS.volume_fraction**2).sum()
    assert gp.moments(DISKS, gp.Points(points)).variance == pytest.approx(2600 * pair, rel=1e-10)


def test_a_surface_without_a_pair_measure_is_sampled_and_says_so():
    spheres = gp.BooleanModel(gp.Ball(diameter=2), germ_intensity=0.2)
    with pytest.warns(gp.AccuracyWarning):
        found = gp.moments(spheres, gp.Ellipsoid(semi_axes=(1, 1, 1 + 1e-9)).boundary)
    assert abs(found.variance - gp.moments(spheres, gp.Ball(diameter=2).boundary).variance) < found.error


@pytest.mark.parametrize(
    "model", [gp.PoissonLines(intensity=2), gp.BooleanModel(gp.Ball(diameter=1), germ_intensity=1)]
)
@pytest.mark.filterwarnings("ignore::geoprob.errors.AccuracyWarning")
def test_a_mesh_of_a_box_sees_what_the_box_does(model):
    corners = np.array([(x, y, z) for x in (0, 1) for y in (0, 2) for z in (0, 3)])
    sides = np.array([(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)])
    found = gp.moments(model, gp.Mesh(corners, np.vstack([sides[:, :3], sides[:, [0, 2, 3]]])))
    assert abs(found.variance - gp.moments(model, gp.Box(sides=(1, 2, 3))).variance) < found.error < found.variance / 50


def test_a_density_with_a_pole_keeps_its_fraction_and_owns_to_its_error():
    model = gp.BooleanModel(gp.Square(side=1), germ_intensity=1, scale=stats.beta(2, 0.3))
    empty = np.exp(-2 * 3 / (2.3 * 3.3))
    assert model.volume_fraction == pytest.approx(1 - empty, rel=1e-12)
    assert model.scale.neglected > abs(model.covariance(0) / (1 - empty) - 1) > 0
