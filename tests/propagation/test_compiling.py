"""Kernels also compile without numba's internals, and without a folder to keep them in."""

import numpy as np
import pytest

from tests.town import start

PROGRAM = """
import numba
{before}
import noisemap
from noisemap.propagation.jit import compiler
from tests.support import LONG, beside, lines
rail = lines(LONG, trains_day=864, trains_night=0, speed_kmh=72, lae_db=80)
result = noisemap.run(rail=rail, receivers=beside([25]), grid=False, cache=False, settings={{"method": "{method}"}})
linked = "pipeline_class" in compiler.ENTRY_OPTIONS
print(result.receivers().rail_leq24h[0], linked, *(note.code for note in result.notes))
"""
EXPECTED_DB = 80 + 10 * np.log10(864 / 86_400)


def run(before, method, tmp_path):
    process = start("-c", PROGRAM.format(before=before, method=method), env={"NUMBA_CACHE_DIR": str(tmp_path)})
    printed, said = process.communicate()
    assert process.returncode == 0, said
    level_db, linked, *codes = printed.split()
    return float(level_db), linked == "True", codes


def test_an_untested_numba_compiles_plainly(tmp_path):
    level_db, linked, codes = run(
        "numba.version_info = numba.version_info._replace(short=(9, 9))", "detailed", tmp_path
    )
    assert (level_db, linked) == (pytest.approx(EXPECTED_DB, abs=0.1), False)
    assert "compiled_in_memory" not in codes


def test_without_a_cache_folder_it_compiles_in_memory_and_says_so(tmp_path):
    # Root can write anywhere, so the refusal is staged where numba makes and tries a folder.
    refuse = "def refuse(self): raise PermissionError\nnumba.core.caching._CacheLocator.ensure_cache_path = refuse"
    level_db, _, codes = run(refuse, "decay", tmp_path)
    assert level_db == pytest.approx(EXPECTED_DB, abs=0.02)
    assert "compiled_in_memory" in codes and not list(tmp_path.iterdir())
