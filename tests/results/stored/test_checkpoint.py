from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pytest

from distinv.common.errors import InputError, RecordWarning
from distinv.results.stored import checkpoint


@dataclass
class First:
    feet: float
    arrays: dict = field(default_factory=dict)


@dataclass
class Renamed:
    depth: float = field(metadata={"stored_as": "feet"})
    arrays: dict = field(default_factory=dict)
    added: int = 7


@dataclass
class Third:
    centimetres: float

    migrations: ClassVar = (
        lambda old: {"metres": old["feet"] * 0.3048},
        lambda old: {"centimetres": old["metres"] * 100},
    )


def test_fields_can_be_renamed_and_added_within_a_version(tmp_path):
    checkpoint.save(tmp_path, First(10, {"a.b": np.arange(3)}))
    found = checkpoint.load(tmp_path, Renamed)
    assert (found.depth, found.added, list(found.arrays["a.b"])) == (10, 7, [0, 1, 2])
    checkpoint.save(tmp_path, found)
    assert checkpoint.load(tmp_path, Renamed).depth == 10


def test_migrations_run_in_turn_and_only_once(tmp_path):
    checkpoint.save(tmp_path, First(10))
    checkpoint.save(tmp_path, checkpoint.load(tmp_path, Third))
    assert checkpoint.load(tmp_path, Third).centimetres == pytest.approx(304.8)


def test_a_migration_can_have_the_work_done_again(tmp_path):
    @dataclass
    class Second:
        migrations: ClassVar = (lambda old: None,)

    checkpoint.save(tmp_path, First(10))
    with pytest.warns(RecordWarning, match="done again"):
        assert checkpoint.load(tmp_path, Second) is None


@pytest.mark.parametrize(
    ("work", "words"), [(Third(1), "Upgrade distinv"), (Renamed(1), "another version")]
)
def test_what_cannot_be_read_is_refused_and_kept(tmp_path, work, words):
    checkpoint.save(tmp_path, work)
    with pytest.raises(InputError, match=words):
        checkpoint.load(tmp_path, First)
    assert checkpoint.load(tmp_path, type(work)) == work
