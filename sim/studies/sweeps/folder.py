"""Sweep folders: the study, what its rows were made by, and the rows."""

import hashlib
import inspect
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from ....protocols.core.errors import InputError, listed
from ....protocols.core.registry import described
from ....protocols.core.remarks import holding_remarks, remark
from ....scenarios import toml
from ....scenarios.files import writing
from ....scenarios.saving import as_data
from ....scenarios.scenario import Scenario
from ....scenarios.study import Study, classes_of, grid_of
from ...record.environment import UNKNOWN, MadeWith, this_environment
from ...record.manifest import (
    SWEEP_MANIFEST,
    Manifest,
    check_whole,
    checksums,
    is_unused,
    parsed,
    read_manifest,
    read_saved,
    saved_data,
    write_manifest,
)
from .journal import Journal, remove_journal
from .mislabelled import mislabelling
from .plan import Plan
from .provenance import Provenance
from .workers import WORKER_DIED

KIND = "sweep"
MANIFEST = SWEEP_MANIFEST
STUDY, RESULTS, JOURNAL = "study.toml", "results.parquet", "journal.sqlite"
_VIEW = "sweep.png"  # what `plot` writes by default
_WORDS = ("title", "story", "notes")
# By format: the release that wrote it, and what its fingerprints of the user's code left out.
_UNNOTED = {
    1: ("1.0.0", "helpers or constants"),
    2: ("1.1.0", "validators, exact constants or helpers that they find by name"),
}


class StoredSweep(Manifest):
    runs: int
    code: dict[str, list[str]] | None = None  # format 1 has `fingerprint` instead
    fingerprint: str | None = None
    measures: list[str] = []  # noqa: RUF012  # the columns besides those of every sweep
    also_made_with: list[MadeWith] = []  # noqa: RUF012  # if some rows were made elsewhere

    def provenance(self) -> Provenance:
        """What the folder says that its rows were made by."""
        environments = [self.made_with or UNKNOWN, *self.also_made_with]
        return Provenance(
            dict(self.code or {}),
            environments,
            is_of_format_2=self.format_version == 2,
            lists_classes=self.code is not None,
        )


def read_sweep(path: Path) -> tuple[StoredSweep, Study, list[Scenario]]:
    content = read_manifest(path / MANIFEST, KIND)
    check_whole(path / MANIFEST, content)
    stored = parsed(StoredSweep, path / MANIFEST, content)
    if STUDY not in stored.files:
        raise InputError(f"{path} has no runs yet; run the sweep again")
    tables = [read_saved(Scenario, path / name) for name in _table_files(stored)]
    own_classes = stored.provenance().hidden_built_ins()  # a study of format 2 does not list them
    return stored, read_saved(Study, path / STUDY, own_classes), tables


def check_ours(path: Path) -> None:
    if not (is_unused(path) or (path / MANIFEST).exists()):
        raise InputError(f"{path} exists and is no sweep folder; choose a new or empty one")


class SweepFolder:
    """A sweep being written, by the process that holds its lock."""

    def __init__(self, path: Path, plan: Plan, *, overwrite: bool) -> None:
        """Refuses a folder whose rows are of another study or other code."""
        check_ours(path)
        self._path, self._plan, self.journal_path = path, plan, path / JOURNAL
        self.provenance = Provenance()
        self._inputs: dict[str, Study | Scenario] = {STUDY: plan.study}
        self._inputs |= {f"table-{k}.toml": table for k, table in enumerate(plan.tables, 1)}
        self._files: dict[str, str] = {}
        self._rows_to_keep: list[dict[str, Any]] | None = None  # of a finished sweep that goes on
        self.is_finished = False
        self._earlier = {} if is_unused(path) else read_manifest(path / MANIFEST, KIND)
        if not overwrite and self._earlier.get("files", bool(self._earlier)):
            self._resume()
        self.provenance.note_code(plan.classes)

    def begin(self) -> None:
        if self._rows_to_keep is not None:
            self._reopen(self._rows_to_keep)
        if self._files:
            return
        self._record("unfinished")  # first of all, to mark the folder as ours
        remove_journal(self.journal_path)
        for path in (self._path / RESULTS, self._path / _VIEW, *self._path.glob("table-*.toml")):
            if path.name in (RESULTS, _VIEW) or path.name in str(self._earlier.get("files")):
                path.unlink(missing_ok=True)
        for name, subject in self._inputs.items():
            subject.save(self._path / name, overwrite=True)
        self._files = checksums(self._path, self._inputs)
        self._record("unfinished")

    def save_provenance(self) -> None:
        """Write it down before a row of a new environment is, so that a kill cannot lose it."""
        self._record("unfinished")

    def pause(self) -> None:
        self.provenance.note_code(self._plan.classes)
        self._record("unfinished")

    def finish(self, runs: pd.DataFrame) -> None:
        with writing(self._path / RESULTS, overwrite=True) as draft:
            runs.to_parquet(draft, index=False)
        self._files |= checksums(self._path, [RESULTS])
        self.provenance.note_code(self._plan.classes)
        self._record("finished")
        remove_journal(self.journal_path)

    def _reopen(self, rows: list[dict[str, Any]]) -> None:
        """Make a finished sweep an unfinished one that has these rows."""
        remove_journal(self.journal_path)
        with closing(Journal(self.journal_path)) as journal:
            for row in rows:
                journal.add(row["run"], row | self._plan.identity(row["run"]))
        del self._files[RESULTS]
        self._record("unfinished")
        for name in (RESULTS, _VIEW):
            (self._path / name).unlink(missing_ok=True)

    def _resume(self) -> None:
        path = self._path
        for name in parsed(StoredSweep, path / MANIFEST, self._earlier).files:
            if name in self._inputs and not (path / name).exists():
                self._inputs[name].save(path / name)
        try:
            stored, saved, tables = read_sweep(path)
        except InputError as error:
            remedy = f" (if it is only deleted, this command writes {STUDY} anew)"
            raise InputError(f"{error}{remedy * (f'{STUDY} was edited' in str(error))}") from None
        self._rows_to_keep = (
            _rows_beside_dead_workers(path) if stored.status == "finished" else None
        )
        self.is_finished = stored.status == "finished" and self._rows_to_keep is None
        if change := self._change_since(stored, saved, tables):
            raise InputError(
                f"{path} holds a different study: {change}; choose another folder, or pass "
                "--overwrite"
            )
        self._files, self.provenance = stored.files, stored.provenance()
        if stored.format_version in _UNNOTED and self._plan.classes:
            release, unnoted = _UNNOTED[stored.format_version]
            remark(
                f"{path} was begun by cakesim {release}, which did not note all of your classes' "
                f"code. If their {unnoted} have changed since, pass --overwrite."
            )
            self.provenance = Provenance(environments=self.provenance.environments)

    def _change_since(self, stored: StoredSweep, saved: Study, tables: list[Scenario]) -> str:
        """Why the rows in the folder are not those of this plan, or nothing if they are."""
        plan = self._plan
        if change := stored.provenance().changed_owner(plan.classes):
            return change
        if _settings(saved, tables) != _settings(plan.study, plan.tables):
            return "its settings or data have changed"
        if fault := mislabelling(saved, stored.format_version):
            return fault
        if _protocols(saved) != _protocols(plan.study):
            return "its protocols took other parameters from the scenario"
        if lacking := sorted(set(plan.extra).difference(stored.measures)):
            return f"its runs were made without the measure {listed(lacking)}"
        if not self.is_finished and stored.measures != plan.extra:
            return f"it was begun with the measure {listed(stored.measures)}"
        if stored.code is None and not _has_same_source(self._path, plan.study, stored):
            names = [repr(kind.name) for kind in classes_of(plan.study)]
            return f"the code of {listed(names)} has changed"
        if names := stored.provenance().changed_code(plan.classes):
            return f"the code of {listed(names)}, or Python, has changed"
        return ""

    def _record(self, status: str) -> None:
        first, *others = self.provenance.environments or [this_environment()]
        content = {
            "status": status,
            "made_with": first.model_dump(),
            "also_made_with": [environment.model_dump() for environment in others],
            "runs": len(self._plan),
            "code": self.provenance.code,
            "measures": self._plan.extra,
        }
        write_manifest(self._path / MANIFEST, KIND, content, self._files)


def _rows_beside_dead_workers(path: Path) -> list[dict[str, Any]] | None:
    """The other rows of a finished sweep in which a worker died; `None` if none did."""
    runs = pd.read_parquet(path / RESULTS)
    has_died = runs["error"].isin([WORKER_DIED])
    if not has_died.any():
        return None
    rows = []
    for record in runs[~has_died].to_dict("records"):
        rows.append({str(key): value for key, value in record.items() if not pd.isna(value)})
    return rows


def _table_files(stored: StoredSweep) -> list[str]:
    count = len(stored.files.keys() - {STUDY, RESULTS})
    return [f"table-{number}.toml" for number in range(1, count + 1)]


def _settings(study: Study, tables: Sequence[Scenario]) -> list[str]:
    """All that decides the rows. A table counts by its values, wherever its file has moved."""
    grid = {
        key: len(own) if key == "table" or grid_of(study).names_a_file(key, own[0]) else own
        for key, own in study.grid.items()
    }
    bases = [
        _without(as_data(base, Path()), *_WORDS, "axis") for base in tables or [study.scenario]
    ]
    return [toml.literal(own) for own in (study.replications, grid, study.exclude, *bases)]


def _protocols(study: Study) -> list[dict[str, Any]]:
    """Each protocol that the grid names, with the parameters that it takes from the scenario."""
    found: dict[str, dict[str, Any]] = {}
    if "protocol.name" in study.grid:
        for point in grid_of(study).points():
            name = point["protocol.name"]
            if name not in found:
                changes = {key: point[key] for key in point if key.startswith("protocol")}
                with holding_remarks():  # the runs make these remarks
                    found[name] = described(study.scenario.changed(changes).protocol, "")
    return list(found.values())


def _without(data: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in data.items() if key not in keys}


def _has_same_source(path: Path, study: Study, stored: StoredSweep) -> bool:
    """By the fingerprint of format 1: the settings as text, and the text of each class."""
    if not classes_of(study):
        return True
    grid = toml.literal(study.grid)
    digest = hashlib.sha256(f"{study.replications} {grid}".encode())
    tables = [saved_data(path / name) for name in _table_files(stored)]
    for data in tables or [saved_data(path / STUDY)["scenario"]]:
        digest.update((text := toml.dumps(_without(data, *_WORDS))).encode())
        for kind in classes_of(study):
            with suppress(OSError, TypeError):  # a class typed at a prompt has no text
                if toml.literal(kind.name) in text + grid:
                    digest.update(inspect.getsource(kind).encode())
    return digest.hexdigest() == stored.fingerprint
