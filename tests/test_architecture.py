"""What import-linter's contracts, in pyproject.toml, cannot say."""

import ast

from helpers import ROOT


def test_each_folders_job_fits_one_line():
    for folder in {path.parent for path in (ROOT / "distinv").rglob("*.py")}:
        job = ast.get_docstring(ast.parse((folder / "__init__.py").read_text())) or ""
        assert len(job.partition("\n\n")[0].splitlines()) == 1, folder
