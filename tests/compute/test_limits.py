"""Jobs past a limit are refused by name, and `check` gives the size of the others."""

import sys

import pytest
import shapely

import noisemap
from tests.support import TRAIN, layer, lines, write_project
from tests.town import start

STRAIGHT, DIAGONAL = lines([(0, 0), (100_000, 0)], **TRAIN), lines([(0, 0), (80_000, 60_000)], **TRAIN)


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_a_millimetre_grid_is_refused_under_a_memory_cap(tmp_path):
    project = write_project(tmp_path, "[grid]\nspacing_m = 0.001", rail=DIAGONAL)
    capped = (
        "import resource as r; r.setrlimit(r.RLIMIT_AS, (6 * 10**9,) * 2); from noisemap.cli.main import main; main()"
    )
    process = start("-c", capped, "run", project)
    _, said = process.communicate()
    assert (process.returncode, "spacing_m = 0.001" in said, "Traceback" in said) == (2, True, False)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("rail", [STRAIGHT, DIAGONAL])
@pytest.mark.parametrize("spacing_m", [1e-300, 1e-9, 0.05, 0.25])
def test_too_many_cells(rail, spacing_m):
    with pytest.raises(noisemap.InputError, match=rf"grid\.spacing_m = {spacing_m:g} .* cells.* Raise spacing_m"):
        noisemap.run(rail=rail, settings={"grid": {"spacing_m": spacing_m}})


@pytest.mark.parametrize("value", ["nan", "inf", "-inf", "1e300", "-1e300"])
@pytest.mark.parametrize(
    "key",
    [
        *(f"grid.{key}" for key in ("spacing_m", "height_m", "margin_m")),
        *(f"propagation.{key}" for key in ("max_distance_m", "ground_factor", "temperature_c", "reflections")),
        *(f"assessment.{key}" for key in ("point_spacing_m", "facade_spacing_m")),
        "map.single_file_mb",
    ],
)
def test_an_absurd_setting_is_named(tmp_path, cli, key, value):
    (tmp_path / "project.toml").write_text(f'layers.rail = "rail.gpkg"\n{key} = {value}')
    done = cli("run", tmp_path / "project.toml")
    assert (done.status, key in done.err) == (2, True)


@pytest.mark.parametrize("value", [float("inf"), 1e300, -1e300])
@pytest.mark.parametrize("field", ["speed_kmh", "trains_day", "height_m", "width_m"])
def test_an_absurd_field_is_named(field, value):
    with pytest.raises(noisemap.InputError, match=field):
        noisemap.run(rail=STRAIGHT.assign(**{field: value}))


def test_too_many_facade_points():
    towers = layer([shapely.box(x, 100, x + 900, 1000) for x in range(0, 100_000, 1000)], floors=200)
    with pytest.raises(noisemap.InputError, match=r"facade_spacing_m = 1 gives about 72,0.*Raise facade_spacing_m"):
        noisemap.run(
            rail=STRAIGHT, buildings=towers, settings={"assessment": {"exposure": True, "facade_spacing_m": 1}}
        )


def test_too_long_a_line():
    with pytest.raises(noisemap.InputError, match=r"rail layer has 299,900 km of lines, and the limit is 200,000"):
        noisemap.run(rail=lines([(100_000 * (step % 2), step) for step in range(3000)], **TRAIN))


def test_a_diagonal_line_pays_for_its_strip_and_not_for_its_box():
    found = noisemap.check(rail=DIAGONAL, settings={"grid": {"spacing_m": 2}})
    strip_cells = 100_000 * 1000 / 2**2
    # Tiles of 128 m stick out of the strip by 128 × (0.8 + 0.6) m in all.
    assert found.cells["base"] == pytest.approx(strip_cells * (1 + 0.128 * 1.4), rel=0.02)
    assert found.scratch_mb == pytest.approx(found.cells["base"] * 2 * 4 / 1e6, rel=0.01)  # two periods of float32


def test_check_prints_its_estimates(tmp_path, cli):
    said = cli("check", write_project(tmp_path, rail=DIAGONAL)).out
    assert all(words in said for words in ("A first run needs about", "of memory", "of results", "of cache"))
