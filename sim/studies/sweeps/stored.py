"""Reads a sweep folder, and names its files.

A *sweep* runs a *study*: a scenario with a *grid*, which lists the values to try for some settings.
A *table* here is a user's data file of valuations. A sweep folder holds:

- `sweep.json`, the *manifest*, with the status, the checksums of the files, the version of the
  folder's *format*, and the *provenance* (which code and software made the rows);
- `study.toml`, the study, and `table-1.toml` and so on if the grid varies the table;
- a row for each run, in `journal.sqlite` until the sweep is finished, then in `results.parquet`.

Folders of the older formats 1 and 2 still open. They say less about the user's *classes*, such as
the user's own protocol. Format 1 does not list those classes at all. Format 2 lists them in the
manifest alone, with hashes that cover less of their code.
"""

from pathlib import Path
from typing import NamedTuple

from ....protocols.core.errors import InputError
from ....scenarios.scenario import Scenario
from ....scenarios.study import Study
from ...record.environment import UNKNOWN, MadeWith
from ...record.manifest import (
    SWEEP_MANIFEST,
    Manifest,
    check_unedited,
    parsed,
    read_manifest,
    read_saved,
)
from .provenance import Provenance

FOLDER_KIND = "sweep"  # the manifest says this, to tell the folder from that of a run
STUDY = "study.toml"
RESULTS = "results.parquet"
JOURNAL = "journal.sqlite"


class SweepManifest(Manifest):
    """The keys of a sweep's manifest, in addition to the keys of every manifest.

    Attributes:
        runs: The number of runs that the study plans.
        code: For each of the user's classes, the hashes of its code. A run may fill a cache in that
            code, so they are taken before and after the runs. Format 1 has `fingerprint` instead.
        fingerprint: In format 1, one hash of the settings and the text of the user's classes.
        measures: The extra quantities that were recorded for each run, with one column each.
        also_made_with: The software, other than `made_with`, that made some of the rows.
    """

    runs: int
    code: dict[str, list[str]] | None = None
    fingerprint: str | None = None
    measures: list[str] = []  # noqa: RUF012
    also_made_with: list[MadeWith] = []  # noqa: RUF012

    def provenance(self) -> Provenance:
        """Return the manifest's record of the code and software that made the rows."""
        first_environment = UNKNOWN if self.made_with is None else self.made_with
        return Provenance(
            code=dict(self.code or {}),
            environments=[first_environment, *self.also_made_with],
            is_of_format_2=self.format_version == 2,
            lists_classes=self.code is not None,
        )

    def table_files(self) -> list[str]:
        """Return table-1.toml, table-2.toml and so on, one for each table in the grid."""
        count = len([name for name in self.files if name not in (STUDY, RESULTS)])
        return [table_file(number) for number in range(1, count + 1)]


class StoredSweep(NamedTuple):
    """All that a sweep folder holds, apart from its rows.

    Attributes:
        manifest: The checked manifest.
        study: The study that made the rows.
        tables: If the grid varies the table, the scenario with each table's values.
    """

    manifest: SweepManifest
    study: Study
    tables: list[Scenario]


def table_file(number: int) -> str:
    """Name the file that holds the scenario with one of the grid's tables, counting from 1."""
    return f"table-{number}.toml"


def read_sweep(path: Path) -> StoredSweep:
    """Read a sweep folder, except its rows. Raise `InputError` if a file is missing or edited."""
    manifest_path = path / SWEEP_MANIFEST
    content = read_manifest(manifest_path, FOLDER_KIND)
    check_unedited(manifest_path, content)
    manifest = parsed(SweepManifest, manifest_path, content)
    if STUDY not in manifest.files:
        raise InputError(f"{path} has no runs yet; run the sweep again")
    tables = [read_saved(Scenario, path / name) for name in manifest.table_files()]
    # A user's class may have the name of a built-in one, which must not be loaded in its place.
    # Format 2 does not list such names in study.toml, so they are taken from the manifest.
    hidden = manifest.provenance().hidden_built_ins()
    return StoredSweep(manifest, read_saved(Study, path / STUDY, hidden), tables)
