"""The plain equations of CNOSSOS-EU against closed forms, and against the terms that ISO/TR 17534-4 prints."""

import json
import math

import numpy as np
import pytest
import shapely

from noisemap.acoustics.air import air_absorption_db_per_km
from noisemap.acoustics.cnossos import diffraction
from noisemap.acoustics.cnossos.ground import Profile, ground_attenuation_db, mean_plane
from noisemap.acoustics.cnossos.path import VerticalPath, boundary_attenuation_db, path_level_db
from tests.propagation.cnossos.test_conformity import ground_z
from tests.support import SHARED, needs_shared


def test_the_mean_plane_is_the_least_squares_line_of_the_whole_ground():
    profile = Profile(np.array([0, 30, 30, 45, 45, 100.0]), np.array([0, 2, 9, 9, 3, 1.0]), np.zeros(5))
    u_m = np.linspace(10, 80, 700_001)
    assert mean_plane(profile, 10, 80) == pytest.approx(
        np.polyfit(u_m, np.interp(u_m, profile.u_m, profile.z_m), 1), abs=1e-4
    )


def test_hard_ground_gives_3_db_and_more_far_away_in_favourable_weather():
    hard = {"zs_m": 1, "zr_m": 4, "g_path": 0, "g_source": 0}
    assert ground_attenuation_db(dp_m=300, favourable=False, **hard) == pytest.approx(-3)
    assert ground_attenuation_db(dp_m=150, favourable=True, **hard) == pytest.approx(-3)
    assert ground_attenuation_db(dp_m=300, favourable=True, **hard) == pytest.approx(-6)


def test_a_grazing_edge_takes_10_lg_3_and_several_edges_take_more():
    assert diffraction.pure_diffraction_db(0) == pytest.approx(10 * math.log10(3))
    assert diffraction.path_difference_m((0, 0), [(4, 3)], (8, 0), math.inf) == pytest.approx(2)
    assert diffraction.path_difference_m((0, 0), [(4, -3)], (8, 0), math.inf) == pytest.approx(-2)
    one, wide = (diffraction.pure_diffraction_db(50, between_edges_m=e) for e in (0, 1e4))
    assert wide - one == pytest.approx(10 * math.log10(3), abs=0.03)


def path_of(case):
    """Cut a case's ground and walls along its direct path."""
    source, receiver = (np.array(case[key]["xyz"]) for key in ("source", "receiver"))
    ray = shapely.LineString([source[:2], receiver[:2]])
    borders = [shapely.Polygon(zone["polygon"]).boundary for zone in case["ground"]]
    borders += [shapely.Polygon(triangle).boundary for triangle in case["terrain"]["triangles"]]
    crossings = shapely.points(shapely.get_coordinates(shapely.intersection(ray, np.array(borders, object))))
    u_m = np.unique(np.round([0, ray.length, *ray.project(crossings)], 6))
    z_m = np.array([ground_z(case, ray.interpolate(u).coords[0]) for u in u_m])
    middles = ray.interpolate((u_m[1:] + u_m[:-1]) / 2)
    g = [
        next((z["G"] for z in case["ground"] if shapely.Polygon(z["polygon"]).contains(p)), case["default_G"])
        for p in middles
    ]
    convex = np.flatnonzero(np.diff(np.diff(z_m) / np.diff(u_m)) < -1e-4) + 1
    edges = [(u_m[index], z_m[index]) for index in convex]
    for top in (shapely.LineString(wall["top_line"]) for wall in case["walls"]):
        crossing = top.intersection(ray)
        edges.append((ray.project(crossing), top.interpolate(top.project(crossing)).z))
    ends = (0.0, source[2]), (ray.length, receiver[2])
    return VerticalPath(*ends, Profile(u_m, z_m, np.array(g)), edges, case["source"]["Gs"])


@needs_shared
@pytest.mark.parametrize("name", ["TC01", "TC02", "TC03", "TC05", "TC06", "TC07", "TC08", "TC09", "TC20", "TC23"])
@pytest.mark.parametrize("weather", "HF")
def test_the_direct_paths_of_the_conformity_cases(name, weather):
    case = json.loads((SHARED / "reference/cnossos/propagation_cases" / f"{name}.json").read_bytes())
    path, expected, favourable = path_of(case), case["expected"]["paths"]["direct"], weather == "F"
    air = air_absorption_db_per_km(case["atmosphere"]["temperature_c"], case["atmosphere"]["humidity_pct"])
    level_db = path_level_db(np.array(case["source"]["Lw"]), path, air, favourable=favourable)
    assert level_db == pytest.approx(expected[f"L{weather}"], abs=0.1)
    if f"Aboundary_{weather}" in expected:
        assert boundary_attenuation_db(path, favourable=favourable) == pytest.approx(
            expected[f"Aboundary_{weather}"], abs=0.1
        )
