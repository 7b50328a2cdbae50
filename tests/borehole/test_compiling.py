import importlib
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import TOOL

from distinv.borehole.scenes import Columns
from distinv.borehole.simulator import compiling
from distinv.borehole.simulator.sensitivities import Sensitivities

ENTRY = """
from distinv.borehole.simulator.compiling import entry_point
from physics.middle import GAIN

@entry_point()
def field(x):
    return GAIN * x
"""
COLUMN = [[[-1.5, 2.5]], [[2.0, 30, 3]], [[4.0, 40, 6]], [86.0]]
WITHOUT_VECTORS = f"""
import json, numpy as np
from helpers import TOOL
from distinv.borehole.scenes import Columns
from distinv.borehole.simulator.sensitivities import Sensitivities
found = Sensitivities(TOOL).linearised(Columns(*map(np.array, {COLUMN})))
print(json.dumps([part.tolist() for part in found]))
"""


def test_an_edit_to_an_imported_file_changes_the_next_result(tmp_path, monkeypatch):
    (package := tmp_path / "physics").mkdir()
    (package / "entry.py").write_text(ENTRY)
    (package / "middle.py").write_text("from physics import constants\nGAIN = constants.GAIN")
    monkeypatch.syspath_prepend(tmp_path)

    def field_with(gain):
        (package / "constants.py").write_text(f"GAIN = {gain}")
        try:
            return importlib.import_module("physics.entry").field(1.0)
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "physics"]:
                del sys.modules[name]

    assert [field_with(2), field_with(30)] == [2, 30]


@pytest.mark.parametrize("entry", ["kernel", "columns.solver"])
@pytest.mark.parametrize("edited", ["whole_space", "hankel"])
def test_both_solvers_are_cached_by_what_they_import(entry, edited, tmp_path, monkeypatch):
    entry, edited = (
        importlib.import_module(f"distinv.borehole.simulator.{name}") for name in (entry, edited)
    )
    before = compiling._digest_of_sources(entry.__name__)
    (tmp_path / "edited.py").write_text(Path(edited.__file__).read_text() + "TWICE = 2\n")
    monkeypatch.setattr(edited, "__file__", str(tmp_path / "edited.py"))
    assert compiling._digest_of_sources(entry.__name__) != before


def test_plain_numbers_take_over_where_the_vector_type_fails():
    """It fails without a compiler. `benchmarks lanes` compares the two when both are compiled."""
    from distinv.borehole.simulator.columns import lanes

    assert lanes.WIDTH == 8
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    ran = subprocess.run(
        [sys.executable, "-c", WITHOUT_VECTORS], env=environment, capture_output=True, text=True
    )
    assert (ran.returncode, "sections are slower" in ran.stderr) == (0, True), ran.stderr
    expected = Sensitivities(TOOL).linearised(Columns(*map(np.array, COLUMN)))
    for found, wanted in zip(json.loads(ran.stdout), expected, strict=True):
        gap = np.moveaxis(np.array(found) - wanted, 1, -1) / TOOL.noise
        assert np.abs(gap).max() < 0.2  # their grids of wavenumbers differ a little
