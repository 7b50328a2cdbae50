from pathlib import Path

import pytest
from rig import GIVEN, LOG, write


@pytest.mark.parametrize(
    ("command", "name", "is_linked"),
    [
        (["section"], "section.csv", False),
        (["follow"], "history.csv", False),
        (["follow"], "section.las", True),
        (["forward=simulator"], "predicted.las", False),
        (["forward=simulator"], "failed.csv", False),
        (["section", "-m", "seed=1,2"], "001/section.csv", False),
    ],
)
def test_no_command_writes_over_a_file_that_it_reads(distinv, command, name, is_linked):
    (log := Path("rig", name)).parent.mkdir(parents=True)
    write(LOG[:5], name=log)
    before = log.read_bytes()
    Path("link.csv").symlink_to(log)
    given = [*GIVEN[1:], f"observations.path={'link.csv' if is_linked else log}", "output.dir=rig"]
    assert "could overwrite" in distinv(*command, *given, status=2)
    assert log.read_bytes() == before
