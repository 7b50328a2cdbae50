"""Named columns of numbers, as read from a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from distinv.common.arrays import Booleans, Floats, Integers
from distinv.common.errors import InputError, suggestion
from distinv.files.units import degrees_per, metres_per, plain_unit, unit_in_name

Texts = NDArray[np.object_]
# Labels that no column holds: the notes that last stood between the rows, and how a row is shown.
CAPTION, APPEARANCE = "(caption)", "(appearance)"


class NoDataYet(InputError):
    """A file that is still being written has no usable row so far."""


def name_key(name: str) -> str:
    """What is left of a column's name without case and spaces."""
    return "".join(name.casefold().split())


def limit_name(column: str, sign: str) -> str:
    """The name of the column that holds another's off-scale limits, such as 2000 for `>2000`.

    As a column, the limits stay with their rows when a table is sorted or cut.
    """
    return f"{column} {sign}"


@dataclass(frozen=True, eq=False)
class Table:
    """Columns in file order, as float64 with NaN for nulls, and their units ('' for none).

    A column that holds text, or whose name is repeated, is all NaN in `columns` and has its
    explanation in `faults`. It is an error only when asked for, so remarks and dates do no harm.
    """

    path: Path
    columns: dict[str, Floats]
    units: dict[str, str]
    faults: dict[str, str] = field(default_factory=dict)
    aliases: dict[str, tuple[str, ...]] = field(default_factory=dict)  # descriptions, full titles
    format: str = ""
    name: str = ""  # of the sheet, frame or section
    index: str | None = None  # the column that the format itself orders the rows by
    notes: tuple[str, ...] = ()  # the text around and inside the table
    titles: tuple[str, ...] = ()  # the part of it that stands above a text table or a sheet
    remarks: tuple[str, ...] = ()  # what was assumed or skipped, to tell the user
    # Text for each row: a column's, or what the format says of it, such as its well or status.
    labels: dict[str, Texts] = field(default_factory=dict)
    broken: tuple[str, ...] = ()  # a sentence for each damaged line of a growing file
    is_unfinished: bool = False  # a growing file's last line has no end yet, and is left out

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def find(self, *names: str) -> str | None:
        """The first column with any of these names, or else aliases, ignoring case and spaces."""
        keys = {name_key(name) for name in names}
        return next((column for key, column in self._labels if key in keys), None)

    @cached_property
    def _labels(self) -> list[tuple[str, str]]:
        labels = [(column, column) for column in self.columns]
        labels += [(alias, column) for column, given in self.aliases.items() for alias in given]
        labels += [(column.replace(" ", "_"), column) for column in self.columns]
        return [(name_key(label), column) for label, column in labels]

    def column(self, name: str) -> Floats:
        """A column's values, in the file's unit."""
        found = self.require(name)
        if found in self.faults:
            raise InputError(self.faults[found])
        return self.columns[found]

    def limits(self, name: str, sign: str) -> Floats:
        """The numbers in a column's cells such as `>2000`, which are otherwise missing."""
        found = self.columns.get(limit_name(self.require(name), sign))
        return np.full(len(self), np.nan) if found is None else found

    def rows(self, chosen: Integers | Booleans) -> "Table":
        return replace(
            self,
            columns={name: values[chosen] for name, values in self.columns.items()},
            labels={name: texts[chosen] for name, texts in self.labels.items()},
        )

    def labelled(self, texts: Mapping[str, str]) -> "Table":
        """A copy with these labels on every row."""
        same = {k: np.broadcast_to(np.array(v, object), len(self)) for k, v in texts.items() if v}
        return replace(self, labels=same | self.labels)

    def unit(self, name: str) -> str:
        """A column's unit as the file spells it, beside its name or in it, or ''."""
        found = self.require(name)
        unit = self.units.get(found, "")
        return unit if plain_unit(unit) else unit_in_name(found)

    def metres(self, name: str, unit: str | None = None) -> Floats:
        """A column of lengths. `unit` overrides the file's; with neither, it is in metres."""
        unit = unit or self.unit(name) or "m"
        return self._converted(name, unit, metres_per(unit), "length. Use m, ft, in, .1in or cm")

    def degrees(self, name: str) -> Floats:
        """A column of angles. With no unit, it is in degrees."""
        unit = self.unit(name) or "deg"
        return self._converted(name, unit, degrees_per(unit), "angle. Use deg or rad")

    def _converted(self, name: str, unit: str, factor: float | None, kind: str) -> Floats:
        if factor is None:
            raise InputError(f"{self.path}, column '{name}': '{unit}' is no known unit of {kind}.")
        return self.column(name) * factor

    def require(self, name: str) -> str:
        """The column that `name` stands for."""
        found = name if name in self.columns else self.find(name)
        if found is None:
            raise InputError(
                f"{self.path} has no column '{name}'. {suggestion(name, self.columns)}"
            )
        return found
