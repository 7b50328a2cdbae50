"""A user's Python file and the files beside it that it imports, as text that can be sent.

Each model gets modules of its own, so two models in one sweep can both have a `helper.py`.
"""

import ast
import builtins
import hashlib
import sys
import types
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distinv.common.errors import InputError


@dataclass(frozen=True)
class UserCode:
    path: Path
    sources: dict[str, bytes]  # by module name

    @classmethod
    def read(cls, path: Path) -> "UserCode":
        sources, waiting = {}, [path]
        while waiting:
            file = waiting.pop()
            try:
                sources[file.stem] = file.read_bytes()
                names = set(_imports(ast.parse(sources[file.stem], file)))
            except (OSError, SyntaxError, ValueError) as error:
                cause = getattr(error, "strerror", None) or error
                raise InputError(f"Cannot read the model's file {file}: {cause}.") from None
            beside = (path.with_name(f"{name}.py") for name in sorted(names - sources.keys()))
            waiting += filter(Path.is_file, beside)
        return cls(path, sources)

    @property
    def sha256(self) -> str:
        return hashlib.sha256(repr(sorted(self.sources.items())).encode()).hexdigest()[:16]

    def run(self) -> types.ModuleType:
        modules: dict[str, types.ModuleType] = {}

        def module(name: str) -> types.ModuleType:
            if name not in modules:
                made = modules[name] = types.ModuleType(f"distinv_user_{self.sha256}_{name}")
                made.__file__ = str(self.path.with_stem(name))
                vars(made)["__builtins__"] = {**vars(builtins), "__import__": importing}
                sys.modules[made.__name__] = made
                exec(compile(self.sources[name], made.__file__, "exec"), vars(made))
            return modules[name]

        def importing(name: str, *rest: Any, **options: Any) -> types.ModuleType:
            is_beside = name in self.sources and name != self.path.stem
            return module(name) if is_beside else builtins.__import__(name, *rest, **options)

        if (folder := str(self.path.parent)) not in sys.path:
            sys.path.append(folder)  # for packages beside it, where the disk is shared
        return module(self.path.stem)


def _imports(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module
