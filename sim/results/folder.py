"""Run folders: the resolved scenario, the result, and the transcript and events as Parquet."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from ...protocols.core.errors import InputError
from ...protocols.core.protocol import Guarantee
from ...protocols.core.remarks import remark
from ...scenarios.keys import is_eventful, replacing
from ...scenarios.resolving import is_resolved
from ...scenarios.roster import Roster
from ...scenarios.scenario import Scenario
from ..record.columns import EVENTS, TRANSCRIPT
from ..record.lock import sole_writer
from ..record.manifest import (
    check_whole,
    checksums,
    damaged,
    is_unused,
    parsed,
    read_manifest,
    read_saved,
    write_manifest,
)
from ..record.salvage import PARTIAL, salvage
from ..record.spool import ParquetRows, Rows, Spool, write_parquet
from ..record.tally import Tally
from .figure_names import FIGURES_OF_A_RUN
from .run import Outcome, Run
from .stored import StoredRun, as_stored, headline

KIND = "run"
MANIFEST, SCENARIO = "result.json", "scenario.toml"
_TABLES = {"transcript.parquet": TRANSCRIPT, "events.parquet": EVENTS}
_OWN = (SCENARIO, *_TABLES, MANIFEST)
# What `plot` and `report` write by default. They show the run, so they go when it does.
VIEWS = (*(f"{name}.png" for name in FIGURES_OF_A_RUN), "animation.gif", "replay.html")
# A run that replaces another is written to the first, which is renamed to the second when whole.
_STAGING, _READY = ".replacing", ".replacement"


def check_free(path: Path, *, overwrite: bool) -> None:
    """Refuse a place where writing a run would destroy something unasked."""
    if is_unused(path):
        return
    try:
        read_manifest(path / MANIFEST, KIND)
    except InputError:
        raise InputError(f"{path} exists and is no run folder; choose a new or empty one") from None
    if not overwrite:
        raise InputError(f"{path} already holds a run; choose another folder, or pass --overwrite")


class RunFolder:
    """A run being written. One that it replaces stays whole until the new one has ended."""

    def __init__(self, path: Path, scenario: Scenario) -> None:
        self._path, self._scenario = path, scenario
        self._replaces_a_run = (path / MANIFEST).exists()
        self._workplace = path / _STAGING if self._replaces_a_run else path
        self._files: dict[str, str] = {}

    def spools(self) -> tuple[Spool, Spool]:
        transcript, events = (self._workplace / name for name in PARTIAL)
        return Spool(TRANSCRIPT, transcript), Spool(EVENTS, events)

    def begin(self) -> None:
        """After this the folder opens as an unfinished run, whatever becomes of the process."""
        scenario = self._scenario
        stopped = Outcome("the process was stopped, or is still running", Guarantee())
        self._write(stopped, {})  # first of all, to mark the folder as ours
        # Defaults are spelled out, so that the run means the same if they ever change.
        # The model stays an object, since its name alone may mean another class by now.
        network = scenario.network.model_dump() | {"model": scenario.network.model}
        if is_eventful(scenario):
            scenario = replacing(scenario, mediator=scenario.mediator.model_dump())
        replacing(scenario, network=network, max_queries=scenario.max_queries).save(
            self._workplace / SCENARIO
        )
        self._files = checksums(self._workplace, [SCENARIO])
        self._write(stopped, {})

    def finish(self, run: Run, *, adopt: bool = False) -> None:
        """With `adopt` the result reads its record from this folder from now on."""
        for rows, name in zip((run.message_rows, run.event_rows), _TABLES, strict=True):
            write_parquet(rows, self._workplace / name)
        self._files |= checksums(self._workplace, _TABLES)
        self._write(run.outcome, headline(run))
        for name in PARTIAL:
            (self._workplace / name).unlink(missing_ok=True)
        if self._replaces_a_run:
            self._workplace.rename(self._path / _READY)
            _move_in(self._path)
        if adopt or (isinstance(run.event_rows, ParquetRows) and run.event_rows.is_stale):
            run.message_rows, run.event_rows = _tables(self._path)

    def discard(self) -> None:
        """Leave the folder as it was found."""
        for name in (*PARTIAL, *_OWN):
            (self._workplace / name).unlink(missing_ok=True)

    def _write(self, outcome: Outcome, figures: dict[str, Any]) -> None:
        write_manifest(self._workplace / MANIFEST, KIND, as_stored(outcome, figures), self._files)


@contextmanager
def writing_run(path: Path, scenario: Scenario, *, overwrite: bool) -> Iterator[RunFolder]:
    check_free(path, overwrite=overwrite)
    with sole_writer(path):
        _move_in(path)
        check_free(path, overwrite=overwrite)  # another writer may have come and gone
        shutil.rmtree(path / _STAGING, ignore_errors=True)
        folder = RunFolder(path, scenario)
        try:
            try:
                folder.begin()
            except BaseException:
                folder.discard()
                raise
            yield folder
        finally:
            shutil.rmtree(path / _STAGING, ignore_errors=True)


def save_run(run: Run, path: Path, *, overwrite: bool) -> None:
    with writing_run(path, run.scenario, overwrite=overwrite) as folder:
        try:
            folder.finish(run)
        except BaseException:
            folder.discard()
            raise


def _move_in(path: Path) -> None:
    """Put a whole replacement in the old run's place. After a kill, the next to come goes on."""
    if (ready := path / _READY).is_dir():
        for name in (*VIEWS, *PARTIAL):
            if (path / name).is_file():
                (path / name).unlink()
        for name in _OWN:
            if (ready / name).exists():
                (ready / name).replace(path / name)
        shutil.rmtree(ready)


def read_folder(path: Path, *, trusting: bool = False) -> Run:
    """`trusting` skips the checksums, for `verify` to find what exactly is wrong."""
    if (path / _READY).is_dir():
        with sole_writer(path):
            _move_in(path)
    content = read_manifest(path / MANIFEST, KIND)
    if not trusting:
        check_whole(path / MANIFEST, content)
    stored = parsed(StoredRun, path / MANIFEST, content)
    scenario = read_saved(Scenario, path / SCENARIO)
    scenario = scenario if is_resolved(scenario) else scenario.resolved()
    try:
        absent = stored.absent[-1] if stored.absent else ()
        roster = Roster(scenario, [index for index, _ in stored.fired], absent)
        outcome = stored.outcome(len(roster.names))
        transcript: Rows
        events: Rows
        if _TABLES.keys() <= stored.files.keys():
            transcript, events = _tables(path)
        else:
            transcript, events, lost = salvage(path, roster.names, stored.format_version)
            if lost:
                remark(f"In {path}, {lost}.")
                outcome = replace(outcome, error=f"{outcome.error}; {lost}", lost=lost)
        tally = Tally(roster.names)
        for batch in events.batches():
            tally.add_events(batch)
        for batch in () if trusting else transcript.batches():
            tally.add_messages(batch)
        return Run(scenario, roster, outcome, tally, transcript, events)
    except InputError:
        raise
    except (OSError, LookupError, TypeError, ValueError, pa.ArrowException) as error:
        raise damaged(path, f"is damaged ({error})") from None


def _tables(path: Path) -> tuple[Rows, Rows]:
    transcript, events = (ParquetRows(path / name, schema) for name, schema in _TABLES.items())
    return transcript, events
