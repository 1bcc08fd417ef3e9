"""Writes a sweep folder, in an order that lets the sweep resume after a kill at any moment.

A *sweep* does the runs that its *plan* lists, and saves a row for each in the *journal*, a
database. The *manifest* holds the sweep's status, the files' checksums and the *provenance* (which
code and software made the rows). `stored.py` lists all the folder's files.

The manifest is written before anything else, and again after each change. The journal is deleted
only once the manifest says that `results.parquet` has the rows.
"""

from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ....protocols.core.errors import InputError
from ....protocols.core.remarks import remark
from ....scenarios.files import writing
from ....scenarios.scenario import Scenario
from ....scenarios.study import Study
from ...record.environment import this_environment
from ...record.manifest import (
    SWEEP_MANIFEST,
    checksums,
    is_unused,
    parsed,
    read_manifest,
    write_manifest,
)
from .journal import Journal, remove_journal
from .plan import Plan
from .provenance import Provenance
from .resuming import reason_not_to_resume
from .stored import (
    FOLDER_KIND,
    JOURNAL,
    RESULTS,
    STUDY,
    StoredSweep,
    SweepManifest,
    read_sweep,
    table_file,
)
from .workers import WORKER_DIED

_DEFAULT_FIGURE = "sweep.png"  # what `plot` writes by default


class _EarlierFormat(NamedTuple):
    """An earlier folder format: the release that wrote it, and what its hashes of code miss."""

    release: str
    missed_code: str


_EARLIER_FORMATS = {
    1: _EarlierFormat("1.0.0", "helpers or constants"),
    2: _EarlierFormat("1.1.0", "validators, exact constants or helpers that they find by name"),
}


def check_usable_for_a_sweep(path: Path) -> None:
    """Raise `InputError` unless a folder is new, empty, or a sweep's."""
    if not is_unused(path) and not (path / SWEEP_MANIFEST).exists():
        raise InputError(f"{path} exists and is no sweep folder; choose a new or empty one")


class SweepFolder:
    """Writes one sweep folder. The process must hold the folder's lock.

    Call `begin` before the runs, and then `finish`, or `pause` if they are stopped.

    Attributes:
        journal_path: Where the rows are kept until the sweep is finished.
        provenance: What has made the rows so far.
        is_finished: Whether the folder had every row when it was opened.
    """

    def __init__(self, path: Path, plan: Plan, *, overwrite: bool) -> None:
        """Open a folder. Unless `overwrite` is set, refuse rows of another study or other code."""
        check_usable_for_a_sweep(path)
        self.journal_path = path / JOURNAL
        self.provenance = Provenance()
        self.is_finished = False
        self._path = path
        self._plan = plan
        self._inputs: dict[str, Study | Scenario] = {STUDY: plan.study}  # by file name
        for number, table in enumerate(plan.tables, 1):
            self._inputs[table_file(number)] = table
        self._checksums: dict[str, str] = {}  # of the files that are written; none at a fresh start
        # If a finished sweep must repeat the runs whose worker died, the rows of its other runs.
        self._rows_to_keep: list[dict[str, Any]] | None = None
        self._earlier_manifest: dict[str, Any] = {}  # unchecked, so it may be damaged
        if not is_unused(path):
            self._earlier_manifest = read_manifest(path / SWEEP_MANIFEST, FOLDER_KIND)
        if not overwrite and self._was_begun():
            self._resume()
        self.provenance.note_code(plan.classes)

    def begin(self) -> None:
        """Make the folder ready for new rows."""
        if self._rows_to_keep is not None:
            self._reopen(self._rows_to_keep)
        if not self._checksums:
            self._start_afresh()

    def save_provenance(self) -> None:
        """Save the provenance. Call this before storing the first row made with other software."""
        self._write_manifest("unfinished")

    def pause(self) -> None:
        """Leave the sweep unfinished, with the user's code recorded as the runs have left it."""
        self.provenance.note_code(self._plan.classes)
        self._write_manifest("unfinished")

    def finish(self, runs: pd.DataFrame) -> None:
        """Write the table of all runs, mark the sweep as finished, and delete the journal."""
        with writing(self._path / RESULTS, overwrite=True) as draft:
            runs.to_parquet(draft, index=False)
        self._checksums.update(checksums(self._path, [RESULTS]))
        self.provenance.note_code(self._plan.classes)
        self._write_manifest("finished")
        remove_journal(self.journal_path)

    def _was_begun(self) -> bool:
        """Tell whether an earlier sweep got as far as to save its study in this folder."""
        if not self._earlier_manifest:
            return False
        if "files" not in self._earlier_manifest:
            return True  # the manifest is damaged, and `_resume` will say so
        return bool(self._earlier_manifest["files"])

    def _start_afresh(self) -> None:
        """Delete what an earlier sweep wrote, and save the study and its tables of valuations."""
        self._write_manifest("unfinished")  # first of all, to mark the folder as ours
        remove_journal(self.journal_path)
        self._remove_results()
        # A `table-*.toml` that the manifest does not list may be the user's, so it stays. The list
        # is searched as text, because in a damaged manifest it can be of any type.
        listed_files = str(self._earlier_manifest.get("files"))
        for path in list(self._path.glob("table-*.toml")):
            if path.name in listed_files:
                path.unlink(missing_ok=True)
        for name, study_or_table in self._inputs.items():
            study_or_table.save(self._path / name, overwrite=True)
        self._checksums = checksums(self._path, self._inputs)
        self._write_manifest("unfinished")

    def _reopen(self, rows: list[dict[str, Any]]) -> None:
        """Turn a finished sweep into an unfinished one that has these rows."""
        remove_journal(self.journal_path)
        with closing(Journal(self.journal_path)) as journal:
            for row in rows:
                journal.add(row["run"], row | self._plan.identity(row["run"]))
        del self._checksums[RESULTS]
        self._write_manifest("unfinished")
        self._remove_results()

    def _remove_results(self) -> None:
        for name in (RESULTS, _DEFAULT_FIGURE):
            (self._path / name).unlink(missing_ok=True)

    def _resume(self) -> None:
        """Take over the earlier sweep's state, or raise `InputError` if it is another study's."""
        path = self._path
        stored = self._restore_and_read()
        manifest = stored.manifest
        if manifest.status == "finished":
            self._rows_to_keep = _rows_to_keep_if_workers_died(path)
            self.is_finished = self._rows_to_keep is None
        reason = reason_not_to_resume(path, stored, self._plan, is_finished=self.is_finished)
        if reason:
            raise InputError(
                f"{path} holds a different study: {reason}; choose another folder, or pass "
                "--overwrite"
            )
        self._checksums = manifest.files
        if _presentation(stored.study) != _presentation(self._plan.study):
            self._save_new_presentation(manifest.format_version)
        self.provenance = manifest.provenance()
        if manifest.format_version in _EARLIER_FORMATS and self._plan.classes:
            earlier = _EARLIER_FORMATS[manifest.format_version]
            remark(
                f"{path} was begun by cakesim {earlier.release}, which did not note all of your "
                f"classes' code. If their {earlier.missed_code} have changed since, pass "
                "--overwrite."
            )
            # The manifest will be written in the present format, with fingerprints to match.
            self.provenance = Provenance(environments=self.provenance.environments)

    def _save_new_presentation(self, format_version: int) -> None:
        """Save the study again, since its title, measures or figure changed, and its runs did not.

        The manifest gets the new checksum before the file is replaced. After a kill between the
        two, the user is told to delete the file, and the same command then writes it anew.
        """
        path = self._path
        if format_version in _EARLIER_FORMATS:  # the release that wrote it must still open it
            remark(
                f"{path} was written by cakesim {_EARLIER_FORMATS[format_version].release}, and "
                "keeps its own title, measures and figure. To change them, pass --overwrite."
            )
            return
        with writing(path / STUDY, overwrite=True) as draft:
            self._plan.study.save(draft, overwrite=True)
            self._checksums[STUDY] = checksums(draft.parent, [draft.name])[draft.name]
            content = dict(self._earlier_manifest)
            del content["seal"], content["files"]
            write_manifest(path / SWEEP_MANIFEST, FOLDER_KIND, content, self._checksums)

    def _restore_and_read(self) -> StoredSweep:
        """Read the folder, after saving again any study or table that was deleted from it.

        The manifest's checksums then show whether the new file is the same as the deleted one.
        """
        path = self._path
        manifest = parsed(SweepManifest, path / SWEEP_MANIFEST, self._earlier_manifest)
        for name in manifest.files:
            if name in self._inputs and not (path / name).exists():
                self._inputs[name].save(path / name)
        try:
            return read_sweep(path)
        except InputError as error:
            message = str(error)
            if f"{STUDY} was edited" in message:
                message += f" (if it is only deleted, this command writes {STUDY} anew)"
            raise InputError(message) from None

    def _write_manifest(self, status: str) -> None:
        environments = self.provenance.environments
        if not environments:  # there is no row yet
            environments = [this_environment()]
        first, *others = environments
        content = {
            "status": status,
            "made_with": first.model_dump(),
            "also_made_with": [environment.model_dump() for environment in others],
            "runs": len(self._plan),
            "code": self.provenance.code,
            "measures": self._plan.extra_measures,
        }
        write_manifest(self._path / SWEEP_MANIFEST, FOLDER_KIND, content, self._checksums)


def _presentation(study: Study) -> tuple[object, ...]:
    """Return the keys of a study that say how its rows are shown, and that change no row."""
    return study.title, study.measures, study.figure


def _rows_to_keep_if_workers_died(path: Path) -> list[dict[str, Any]] | None:
    """Return a finished sweep's rows without those whose worker died, or None if no worker did."""
    runs = pd.read_parquet(path / RESULTS)
    has_died = runs["error"].isin([WORKER_DIED])
    if not has_died.any():
        return None
    rows = []
    for record in runs[~has_died].to_dict("records"):
        rows.append({str(key): value for key, value in record.items() if not pd.isna(value)})
    return rows
