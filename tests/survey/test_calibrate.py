"""Calibration, checked by running the layer that it writes."""

import re
import shlex

import geopandas as gpd
import numpy as np
import pytest

import noisemap
from noisemap.catalogues.names import CNOSSOS_TRAINS
from tests.support import CARS, LONG, ORIGIN, ROOT, TRAIN, add_db, beside, levels, lines, write_project
from tests.survey.support import column, read_rows, synthetic_levels, write_log
from tools import make_survey

RAIL = lines(LONG, **TRAIN, name="Main")
PER_DAY_DB = 10 * np.log10(240 / 86_400)


def law(distance_m, lae_db=88.0, decay_db=4.5):
    return lae_db - decay_db * np.log2(np.asarray(distance_m) / 25)


def sheet(distances_m, levels_db, name="lae_db", x=0):
    rows = [
        f"p{d},{ORIGIN[0] + x},{ORIGIN[1] + d},{level:.3f}\n" for d, level in zip(distances_m, levels_db, strict=True)
    ]
    return f"point,x,y,{name}\n" + "".join(rows)


@pytest.fixture
def calibrate(cli, tmp_path):
    def call(text, *options, status=0, toml="", **layers):
        project = write_project(tmp_path, toml, **layers) if layers else tmp_path / "project.toml"
        (tmp_path / "m.csv").write_text(text, encoding="utf-8")
        files = ["--out", tmp_path / "new.gpkg", "--residuals", tmp_path / "r.csv"]
        result = cli("survey", "calibrate", project, tmp_path / "m.csv", *files, *options)
        assert result.status == status, result.err
        if status == 0:
            result.layer, result.rows = gpd.read_file(tmp_path / "new.gpkg"), read_rows(tmp_path / "r.csv")
        return result

    return call


def test_level_and_decay_are_recovered_and_run_gives_them(calibrate, tmp_path):
    distances = [12.5, 25, 50, 100]
    rail = RAIL.assign(correction_db=2.0, owner="市")
    result = calibrate(sheet(distances, law(distances)), "--plot", tmp_path / "fit.png", rail=rail)
    assert (result.layer.lae_db[0], result.layer.decay_db[0]) == pytest.approx((88, 4.5), abs=0.02)
    assert result.layer.owner[0] == "市"
    np.testing.assert_allclose(column(result.rows, "left_out_db"), 0, atol=0.03)
    mapped = levels(rail=tmp_path / "new.gpkg", receivers=beside([18, 70]))
    np.testing.assert_allclose(mapped.rail_leq24h, law([18, 70]) + PER_DAY_DB, atol=0.03)
    assert "lae_db" not in gpd.read_file(tmp_path / "rail.gpkg")


def test_the_fit_and_its_leave_one_out_error_are_those_of_a_straight_line(calibrate):
    distances = np.array([12.5, 20, 25, 40, 50])
    measured = law(distances) + np.array([1.0, -1.2, 0.4, 0.9, -0.6])
    result = calibrate(sheet(distances, measured), rail=RAIL)
    x = np.log2(distances / 25)
    (slope, level), covariance = np.polyfit(x, measured, 1, cov=True)
    assert (result.layer.lae_db[0], result.layer.decay_db[0]) == pytest.approx((level, -slope), abs=0.02)
    assert f"± {np.sqrt(covariance[0, 0]):.1f}." in result.out
    others = [np.polyval(np.polyfit(np.delete(x, i), np.delete(measured, i), 1), x[i]) for i in range(5)]
    np.testing.assert_allclose(column(result.rows, "left_out_db"), others - measured, atol=0.03)
    assert f"Leave-one-out error: {np.sqrt(np.mean((others - measured) ** 2)):.1f} dB" in result.out


def test_from_logs_with_known_trains_to_the_source_level(cli, tmp_path):
    project = write_project(tmp_path, rail=RAIL, receivers=beside([12.5, 25, 50], id=["a", "b", "c"]))
    scatter = np.random.default_rng(5).normal(0, 2, 10)
    scatter -= add_db(*scatter) - 10
    for seed, (name, distance_m) in enumerate({"a": 12.5, "b": 25, "c": 50}.items()):
        trains = list(zip(range(100, 2000, 200), law(distance_m) + scatter, strict=True))
        record = synthetic_levels(trains, seconds=2000, distance_m=distance_m, background_db=52, sigma_db=3, seed=seed)
        assert (
            cli(
                "survey", "record", write_log(tmp_path / f"{name}.csv", *record), "--out", tmp_path / f"{name}e.csv"
            ).status
            == 0
        )
    done = cli(
        "survey", "calibrate", project, *(tmp_path / f"{name}e.csv" for name in "abc"), "--out", tmp_path / "n.gpkg"
    )
    assert done.status == 0, done.err
    fitted = gpd.read_file(tmp_path / "n.gpkg")
    assert (fitted.lae_db[0], fitted.decay_db[0]) == pytest.approx((88, 4.5), abs=0.3)


@pytest.mark.parametrize("x", [0, 0.5, 300])
def test_two_tracks_drawn_in_pieces_give_the_mean_passby(calibrate, x):
    pieces = [[(a, y), (b, y)] for y in (0, -4) for a, b in ((-20_000, 0), (20_000, 0))]
    far = [(-20_000, -400), (20_000, -400)]
    rail = lines(*pieces, far, **TRAIN | {"trains_day": [200, 200, 80, 80, 200]})
    mean_db = add_db(law(25, 88, 6) + 10 * np.log10(2 / 3), law(29, 88, 6) + 10 * np.log10(1 / 3))
    result = calibrate(sheet([25], [mean_db], x=x), rail=rail)
    np.testing.assert_allclose(result.layer.lae_db, [88, 88, 88, 88, np.nan], atol=0.02)
    assert "the fit is unchecked" in result.out


def test_other_structures_keep_their_level_and_speeds_their_difference(calibrate):
    spans = [(-20_000, 2000), (2000, 4000), (4000, 20_000)]
    rail = lines(*([(a, 0), (b, 0)] for a, b in spans), **TRAIN | {"speed_kmh": [70, 70, 35]})
    result = calibrate(sheet([25], [88]), rail=rail.assign(structure=["at_grade", "viaduct", "at_grade"]))
    np.testing.assert_allclose(result.layer.lae_db, [88, np.nan, 88 - 6.02], atol=0.02)
    assert "not being at_grade" in result.err


def test_a_road_correction_from_total_levels(calibrate):
    layers = {"rail": lines([(-20_000, 90), (20_000, 90)], **TRAIN), "road": lines(LONG, **CARS, correction_db=1.0)}
    now = levels(**layers, receivers=beside([10, 30]))
    measured = add_db(now.road_leq_day - 4, now.rail_leq_day)
    result = calibrate(sheet([10, 30], measured, "leq_day_db"), "--layer", "road", "--total", **layers)
    assert result.layer.correction_db[0] == pytest.approx(-3, abs=0.02)


@pytest.mark.parametrize(("structure", "fit"), [("at_grade", "lae"), ("viaduct", "lae"), ("at_grade", "correction")])
def test_the_detailed_method_recovers_a_level_from_behind_a_wall(calibrate, structure, fit):
    rail = lines([(-600, 0), (600, 0)], **TRAIN, structure=structure)
    wall = lines([(-40, 32), (40, 32)], height_m=3.0)
    field, value = ("lae_db", 88.0) if fit == "lae" else ("correction_db", 4.0)
    truth = levels(rail=rail.assign(**{field: value}), barriers=wall, receivers=beside([15, 40, 60]))
    measured = sheet([15, 40, 60], truth.rail_leq24h - PER_DAY_DB)
    result = calibrate(measured, "--fit", fit, rail=rail, barriers=wall)
    assert result.layer[field][0] == pytest.approx(value, abs=0.05)
    assert "Only the decay method" in calibrate(measured, "--fit", "lae+decay", status=2).err


def test_a_cnossos_train_takes_a_measured_level(calibrate):
    result = calibrate(
        sheet([25], [88]), rail=RAIL.assign(train=next(iter(CNOSSOS_TRAINS)), cars=4), toml='method = "detailed"'
    )
    assert result.layer.lae_db[0] == pytest.approx(88, abs=0.1)


def test_a_heading_applies_to_the_sheets_that_have_it(calibrate, tmp_path):
    (tmp_path / "levels.csv").write_text("point,Main\nA,88\n", encoding="utf-8")
    places = f"point,x,y\na,{ORIGIN[0]},{ORIGIN[1] + 25}\n"
    result = calibrate(places, tmp_path / "levels.csv", "--column", "lae_db=Main", rail=RAIL)
    assert result.layer.lae_db[0] == pytest.approx(88, abs=0.02)


def test_services_get_a_correction(calibrate, tmp_path):
    RAIL.to_file(tmp_path / "rail.gpkg")
    (tmp_path / "project.toml").write_text('layers = { rail = "rail.gpkg", services = "s.csv" }', encoding="utf-8")
    services = "line,trains_day,trains_night,lae_db,correction_db\nMain,100,20,80,\nMain,100,20,90,{}\n"
    (tmp_path / "s.csv").write_text(services.format(""), encoding="utf-8")
    measured = sheet([25], [add_db(82, 92) - 3.01])
    assert calibrate(measured).layer.correction_db[0] == pytest.approx(2, abs=0.02)
    assert "use --fit correction" in calibrate(measured, "--fit", "lae", status=2).err
    (tmp_path / "s.csv").write_text(services.format("-1"), encoding="utf-8")
    assert "would not give the fitted levels" in calibrate(measured, status=2).err


def test_a_mapped_shapefile_and_points_in_degrees(calibrate, tmp_path):
    rail = RAIL.rename(columns={"speed_kmh": "速度", "trains_night": "trains_nig"}).drop(columns="trains_day")
    rail.segmentize(100).pipe(rail.set_geometry).to_crs(4326).to_file(tmp_path / "線.shp", encoding="cp932")
    entry = '{ path = "線.shp", fields = { speed_kmh = "速度" }, defaults = { trains_day = 200 } }'
    (tmp_path / "project.toml").write_text(f"# Mine\n[layers]\nrail = {entry}\n", encoding="utf-8")
    place = beside([25]).to_crs(4326).geometry[0]
    said = calibrate(f"lon,lat,lae_db\n{place.x},{place.y},88\n", "--out-project", tmp_path / "new.toml")
    assert f'--out "{tmp_path / "out_new"}"' in said.out
    mapped = noisemap.run(tmp_path / "new.toml", grid=False, receivers=beside([25])).receivers()
    assert mapped.rail_leq24h[0] == pytest.approx(88 + PER_DAY_DB, abs=0.03)
    assert "# Mine" in (tmp_path / "new.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("point,lae_db\nA,85\n", [], 'row 2: the point "A" has no place'),
        (f"x,y,lae_db\n{ORIGIN[1]},{ORIGIN[0]},85\n", [], "x is the easting"),
        (sheet([25], [85]) + f"p25,0,{ORIGIN[1]},85\n", [], "row 3: p25 is also elsewhere"),
        (sheet([25, -25], [85, 86]), ["--fit", "lae+decay"], "points at different distances"),
        (sheet([25], [85]), ["--line", "Mian"], 'no line with traffic has the name or line_id "Mian"'),
        (sheet([25], [85]).replace("point", "track"), [], "--pool-tracks"),
        (sheet([25], [85]), ["--layer", "road"], "no road traffic"),
        (sheet([25], [40]), [], "No plausible level"),
        ("point,method,lae_db\nA,4.1,85\nA,kaku,86\n", [], "several methods"),
    ],
)
def test_bad_input(calibrate, tmp_path, text, options, words):
    assert words in calibrate(text, *options, status=2, rail=RAIL).err
    assert not (tmp_path / "new.gpkg").exists()


def test_only_an_earlier_calibration_is_overwritten(calibrate, tmp_path):
    calibrate(sheet([25], [85]), rail=RAIL)
    assert calibrate(sheet([25], [86])).layer.lae_db.tolist() == pytest.approx([86], abs=0.02)
    RAIL.to_file(tmp_path / "mine.gpkg")
    for name, words in (("rail.gpkg", "is never overwritten"), ("mine.gpkg", "not from an earlier calibration")):
        before = (tmp_path / name).read_bytes()
        assert words in calibrate(sheet([25], [85]), "--out", tmp_path / name, status=2).err
        assert (tmp_path / name).read_bytes() == before


def test_the_sample_survey_is_what_its_script_makes(tmp_path):
    make_survey.make(tmp_path)
    for path in tmp_path.iterdir():
        assert path.read_text("ascii") == (ROOT / "sample_gis" / "survey" / path.name).read_text("ascii")


def test_the_manual_leads_to_the_samples_true_level(cli, tmp_path, monkeypatch):
    noisemap.init(tmp_path, sample=True)
    monkeypatch.chdir(tmp_path)
    manual = (ROOT / "docs" / "survey.md").read_text(encoding="utf-8").replace("\\\n", " ")
    commands = re.findall(r"^noisemap ((?:survey|run) .*)", manual, re.MULTILINE)
    assert len(commands) >= 8
    for command in commands:
        done = cli(*shlex.split(command), *["--no-grid"] * command.startswith("run"))
        assert done.status == 0, (command, done.err)
    fitted = gpd.read_file("rail_calibrated.gpkg")
    # The sample's five sites scatter by 0.4 dB, so the fit is held to about two standard errors.
    np.testing.assert_allclose(fitted.lae_db, make_survey.LAE_DB, atol=0.5)
    np.testing.assert_allclose(fitted.decay_db, make_survey.DECAY_DB, atol=0.6)


def test_a_level_that_is_stored_with_its_site_follows_a_change_of_speed(calibrate):
    layer = calibrate(sheet([25], [88.0]), "--with-site", rail=RAIL).layer
    assert (layer.lae_speed_kmh[0], layer.lae_cars[0], layer.lae_structure[0]) == (70, 8, "at_grade")
    faster = levels(rail=layer.assign(speed_kmh=105), receivers=beside([25]))
    assert faster.rail_leq24h[0] == pytest.approx(88 + 20 * np.log10(1.5) + PER_DAY_DB, abs=0.02)
