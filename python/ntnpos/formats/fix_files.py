"""Files of fixes, in the format that each name's extension picks."""

from pathlib import Path

from ..errors import InputError
from ..scenarios.tables import Site
from .fix_formats import FIX_FORMATS, Fix, FixFormat
from .output import OutputFile, check_writable


class FixFile:
    def __init__(self, path: Path, form: FixFormat) -> None:
        self._form, self._separator = form, ""
        self._file = OutputFile(path, header=form.header, footer=form.footer)

    def write(self, fixes: list[Fix], estimators: int) -> None:
        """`fixes` go frame by frame, each with that many estimators."""
        wanted = fixes[estimators - 1 :: estimators] if self._form.is_one_track else fixes
        self._file.append(
            self._separator + self._form.separator.join(map(self._form.render, wanted))
        )
        self._separator = self._form.separator

    def close(self) -> None:
        self._file.close()


def _format_of(path: Path, site: Site | None) -> FixFormat:
    form = FIX_FORMATS.get(path.suffix.lower())
    if form is None:
        raise InputError(f"the output {path} must end in one of {', '.join(FIX_FORMATS)}")
    if form.needs_site and site is None:
        raise InputError(
            f"{path} needs a [site] with latitude_deg and longitude_deg in the scenario"
        )
    check_writable(path)
    return form


def open_fix_files(paths: list[Path], site: Site | None) -> list[FixFile]:
    """Touches no file until all the names are good."""
    forms = {path: _format_of(path, site) for path in paths}
    return [FixFile(path, form) for path, form in forms.items()]
