"""A folder with copies of a command's input files, and the command rewritten to use them."""

import hashlib
import re
import shutil
from pathlib import Path
from typing import Any

import yaml

from distinv.app.config.arguments import key_of, quoted, with_files
from distinv.app.config.composition import CONFIG_DIR
from distinv.app.config.schema import GROUPS, INPUT_FILES
from distinv.app.config.user_files import file_and_name, is_yaml, located, text_entries
from distinv.common.errors import InputError
from distinv.files.yaml_settings import read_yaml


class Bundle:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def add_override(self, argument: str) -> str:
        if key_of(argument) != CONFIG_DIR:
            return with_files(argument, self._add_file)
        source = Path(re.sub(r".*file://(.*)'\]", r"\1", argument))
        for path in source.rglob("*.yaml"):
            self._copy_config(path, self.folder / "conf" / path.relative_to(source), Path.cwd())
        return f"{CONFIG_DIR}=[{quoted('file://conf')}]"

    def _add_file(self, key: str, value: str) -> str:
        name, suffix = file_and_name(key, value)
        if suffix and not name.endswith(".py"):
            return value  # a module that the cluster has installed
        source = Path(name)
        if not source.is_file():
            raise InputError(f"Cannot send {key}: there is no file {source}.")
        # Files keep their names, and those from one folder stay together.
        relative = Path("inputs", hashlib.sha256(bytes(source.parent)).hexdigest()[:8], source.name)
        target = self.folder / relative
        target.parent.mkdir(parents=True, exist_ok=True)
        if key in GROUPS:
            self._copy_config(source, target, source.parent, key)
        else:
            for path in source.parent.glob("*.py") if suffix else [source]:
                shutil.copyfile(path, target.with_name(path.name))
        return f"{relative}{suffix}"

    def _copy_config(self, source: Path, target: Path, base: Path, group: str = "") -> None:
        """Copy a YAML file, and the files that it names."""
        content: dict[str, Any] = read_yaml(source)
        group = group or source.parent.name
        whole = {group: content} if group == "forward" else content
        for key, holder, leaf in text_entries(whole, (*GROUPS, *INPUT_FILES)):
            if key not in GROUPS or is_yaml(holder[leaf]):
                holder[leaf] = self._add_file(key, located(key, holder[leaf], base))
        header = re.search(rb"^# *@package.*\n", source.read_bytes(), re.MULTILINE)
        target.parent.mkdir(parents=True, exist_ok=True)
        text = yaml.safe_dump(content, sort_keys=False)
        target.write_bytes((header[0] if header else b"") + text.encode())
