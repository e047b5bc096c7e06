"""Writing the results of `evaluate` as the table or figure that a file's suffix asks for."""

from pathlib import Path

from flexride.core.errors import InputError
from flexride.core.files import StrPath, require_writable, write_atomically
from flexride.experiments.evaluation.results import Results
from flexride.problems.spec import AnyProblem
from flexride.reports.result_tables import as_csv, as_latex, as_markdown
from flexride.reports.standings import Standings

_TABLES = {".csv": as_csv, ".md": as_markdown, ".tex": as_latex}
_PICTURES = (".pdf", ".png", ".svg")
_FIGURES = ("cost", "profiles")


def require_exportable(path: StrPath, figure: str | None = None) -> None:
    """Fail before a long evaluation if `export_results` could not write this file."""
    if (suffix := Path(path).suffix.lower()) not in (*_TABLES, *_PICTURES):
        raise InputError(
            f"{path}: the suffix chooses the export: .csv, .md or .tex for tables, "
            "and .pdf, .png or .svg for figures"
        )
    if figure is not None and figure not in _FIGURES:
        raise InputError(f"there is no figure {figure!r}; choose {' or '.join(_FIGURES)}")
    if figure is not None and suffix in _TABLES:
        raise InputError(f"{path}: a figure is written as .pdf, .png or .svg")
    require_writable(path)


def export_results(
    results: Results, problem: AnyProblem | None, path: StrPath, figure: str | None = None
) -> None:
    """Write the tables, or else one `figure` or both. `problem` may be None if it is unknown."""
    require_exportable(path, figure)
    standings, suffix = Standings(results, problem), Path(path).suffix.lower()
    if suffix in _TABLES:
        write_atomically(path, _TABLES[suffix](standings))
    else:
        from flexride.reports.result_figures import as_picture

        write_atomically(path, as_picture(standings, [figure] if figure else _FIGURES, suffix[1:]))
