"""The Commission's emission cases (2015 coefficients), and the shipped tables against the reference copies."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from noisemap.acoustics.bands import BANDS_HZ
from noisemap.acoustics.levels import energy_sum, to_db
from noisemap.emission.cnossos import rail, road
from noisemap.emission.cnossos.rail_tables import THIRD_OCTAVES_HZ, RailTables, WavelengthSpectrum, rail_tables
from tests.support import SHARED, needs_shared

pytestmark = needs_shared
TOLERANCE_DB = 0.05


def rows(name):
    with (SHARED / "reference/cnossos" / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def bands(row, prefix=""):
    return [float(row[f"{prefix}{band}"]) for band in BANDS_HZ]


def with_table_f1(name):
    """Return the shipped categories with the coefficients of a copy of Table F-1."""
    fields = {"AR": "rolling_a", "BR": "rolling_b", "AP": "propulsion_a", "BP": "propulsion_b"}
    categories = dict(road.road_tables().categories)
    for row in rows(name):
        spectrum = bands(row) if any(bands(row)) else ()
        categories[row["category"]] = replace(categories[row["category"]], **{fields[row["coefficient"]]: spectrum})
    return categories


def table_f4(name):
    surfaces = {}
    for row in rows(name):
        speeds = [float(row["v_min_kmh"]), float(row["v_max_kmh"])] if row["v_min_kmh"] else (0, np.inf)
        surface = surfaces.setdefault(row["surface"], road.RoadSurface("", speeds))
        if any(bands(row)) or float(row["beta"]):
            surface.alpha[row["category"]] = bands(row)
            surface.beta[row["category"]] = float(row["beta"])
    return surfaces


def road_case_db(case, tables):
    options = {
        "surface": case["surface"],
        "temperature_c": float(case["temperature_c"]),
        "gradient_pct": float(case["gradient_pct"]),
        "junction": {"1": "traffic_lights", "2": "roundabout"}[case["junction_type"]],
        "junction_distance_m": float(case["junction_distance_m"]),
        "studded_share": float(case["studded_fraction"]) * float(case["studded_months"]) / 12,
    }
    levels_db = [
        road.power_per_metre_db(name, float(case[f"v_{name}"]), tables=tables, **options)
        + to_db(float(case[f"q_{name}"]))
        for name in road.CATEGORIES
    ]
    return energy_sum(levels_db, axis=0)


def test_the_60_road_cases():
    tables = road.RoadTables(with_table_f1("road/test_2015/F-1_2015.csv"), table_f4("road/test_2015/F-4_2015.csv"))
    cases = rows("road/test_2015/cases.csv")
    assert len(cases) == 60
    for case in cases:
        assert road_case_db(case, tables) == pytest.approx(bands(case, "lw_"), abs=TOLERANCE_DB), case["case"]


def rail_tables_2015():
    tables = {"bridge_transfer": {}}
    for row in rows("rail/test_2015/wavelength_tables.csv"):
        wavelengths = list(row)[3:]
        spectrum = WavelengthSpectrum([float(key) for key in wavelengths], [float(row[key]) for key in wavelengths])
        tables.setdefault(row["table"], {})[row["id"]] = spectrum
    paired = {"traction_constant": "traction", "traction_idling": "idling", "aerodynamic": "aerodynamic"}
    for row in rows("rail/test_2015/frequency_tables.csv"):
        spectrum = [float(value) for value in list(row.values())[3:]]
        stem, _, source = row["table"].rpartition("_")
        if stem in paired:
            tables.setdefault(paired[stem], {}).setdefault(row["id"], {})[source.lower()] = spectrum
        else:
            tables.setdefault(row["table"], {})[row["id"]] = spectrum
    return RailTables(**tables)


def rail_case_power(case, tables):
    (entry,) = (row for row in rows("rail/test_2015/vehicles.csv") if row["id"] == case["vehicle"])
    parts = ("wheel_roughness", "contact_filter", "wheel_transfer", "traction", "aerodynamic")
    vehicle = rail.Vehicle(int(entry["axles"]), **{key: entry[key] for key in parts})
    if case["condition"] == "idling":
        share = float(case["idling_time_h"]) / float(case["reference_time_h"])
        length_m = float(case["section_length_m"])
        return rail.idling_power_per_metre_db(vehicle, time_share=share, section_length_m=length_m, tables=tables)
    parts = ("track_transfer", "superstructure_transfer", "rail_roughness", "impact_roughness")
    track = rail.TrackType(
        **{key: case[key] for key in parts},
        joints_per_100m=100 * float(case["joint_density_per_m"]),
        curve_radius_m=float(case["curve_radius_m"]),
        rolling_excess_db=float(case["bridge_constant_db"]),
    )
    power = rail.power_per_metre_db(vehicle, track, float(case["speed_kmh"]), tables=tables, edition=2015)
    return rail.RailPower(*(part + to_db(float(case["flow_veh_per_h"])) for part in power))


def rail_case_db(case, tables):
    power = rail_case_power(case, tables)
    elevation = np.radians(float(case["psi_deg"]))
    if case["source"] == "A":
        level_db = power.a_db + rail.vertical_directivity_a_db(elevation, edition=2015)
    else:
        aerodynamic_db = power.aerodynamic_b_db + rail.vertical_directivity_aerodynamic_b_db(elevation)
        level_db = energy_sum([power.b_db, aerodynamic_db], axis=0)
    return level_db + rail.horizontal_directivity_db(np.radians(float(case["phi_deg"])))


def test_the_47_rail_cases():
    tables, cases = rail_tables_2015(), rows("rail/test_2015/cases.csv")
    assert len(cases) == 47
    for case in cases:
        assert rail_case_db(case, tables) == pytest.approx(bands(case, "lw_"), abs=TOLERANCE_DB), case["case"]


def test_shipped_road_tables_equal_the_reference():
    shipped = road.road_tables()
    assert shipped.categories == with_table_f1("road/F-1.csv")
    assert [replace(entry, description="") for entry in shipped.surfaces.values()] == [
        *table_f4("road/F-4.csv").values()
    ]
    for row in rows("road/F-2.csv"):
        assert getattr(shipped.categories[row["category"]], f"studded_{row['coefficient']}") == bands(row)
    for row in rows("road/F-3.csv"):
        entry = shipped.categories[row["category"]].junction.get(row["junction"].replace(" ", "_"), {})
        assert (entry.get("rolling_db", 0), entry.get("propulsion_db", 0)) == (float(row["CR"]), float(row["CP"]))


@pytest.mark.parametrize(
    "name",
    [
        "G-1a_wheel_roughness",
        "G-1b_rail_roughness",
        "G-2_contact_filter",
        "G-3a_track_transfer",
        "G-3b_wheel_transfer",
        "G-3c_superstructure_transfer",
        "G-4_impact_roughness",
        "G-5_traction",
        "G-6_aerodynamic",
        "G-7_bridge_transfer",
    ],
)
def test_shipped_rail_tables_equal_the_reference(name):
    axis, *expected = np.array([list(row.values()) for row in rows(f"rail/{name}.csv")], dtype=float).T.tolist()
    shipped = []
    for entry in getattr(rail_tables(), name.partition("_")[2]).values():
        if isinstance(entry, WavelengthSpectrum):
            assert entry.wavelength_mm == axis
            shipped.append(entry.level_db)
        else:
            assert THIRD_OCTAVES_HZ.tolist() == axis
            shipped += [entry["a"], entry["b"]] if isinstance(entry, dict) else [entry]
    assert shipped == expected
