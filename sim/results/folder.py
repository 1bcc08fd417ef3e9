"""Writes and reads run folders.

A run folder has four files: the *resolved* scenario (with every valuation written out), the
*transcript* (all messages), the *events* (all changes of pieces), and the *manifest*. The
transcript and the events together are the *record*. The manifest, `result.json`, holds the outcome
and a checksum of each of the other three files.

The process may be killed at any moment, and two rules keep the folder usable if it is:

- The manifest is written first, and says that the run is unfinished. While the run goes on, its
  record is appended to `.partial` files. At the end these become Parquet files, and the manifest is
  written again. If the process was killed before that, the `.partial` files are read instead.
- A run that replaces another is written into a hidden folder inside the old run's folder. When the
  new run has ended, one rename marks the hidden folder as ready. Only then do its files replace the
  old ones. If that is interrupted, the next process to read or write the folder moves the rest.
"""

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
    check_unedited,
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

RUN_FORMAT = "run"  # the manifest's `format`, which tells a run folder from a sweep folder
MANIFEST = "result.json"
SCENARIO = "scenario.toml"
_TRANSCRIPT_FILE = "transcript.parquet"
_EVENTS_FILE = "events.parquet"
_TABLE_FILES = (_TRANSCRIPT_FILE, _EVENTS_FILE)
_RUN_FILES = (SCENARIO, *_TABLE_FILES, MANIFEST)

# The default files of `cakesim plot` and `cakesim report`. They are deleted with a replaced run.
VIEWS = (*(f"{name}.png" for name in FIGURES_OF_A_RUN), "animation.gif", "replay.html")

# The hidden folder of a run that replaces another: while it is written, and once complete.
_STAGING = ".replacing"
_READY = ".replacement"


def check_free(path: Path, *, overwrite: bool) -> None:
    """Raise `InputError` if a run at this path would destroy what the user may want to keep.

    A new or empty folder is free. With `overwrite` a run folder is too, but nothing else is.
    """
    if is_unused(path):
        return
    try:
        read_manifest(path / MANIFEST, RUN_FORMAT)
    except InputError:
        raise InputError(f"{path} exists and is no run folder; choose a new or empty one") from None
    if not overwrite:
        raise InputError(f"{path} already holds a run; choose another folder, or pass --overwrite")


class RunFolder:
    """A run folder that is being written. `writing_run` makes one, and calls `begin`.

    If the folder holds an older run, that run stays intact until `finish` is called.
    """

    def __init__(self, path: Path, scenario: Scenario) -> None:
        self._path = path
        self._scenario = scenario
        self._replaces_a_run = (path / MANIFEST).exists()
        self._write_to = path / _STAGING if self._replaces_a_run else path
        self._checksums: dict[str, str] = {}

    def spools(self) -> tuple[Spool, Spool]:
        """Return the two writers that stream the transcript and the events to disk."""
        transcript_file, events_file = PARTIAL
        transcript = Spool(TRANSCRIPT, self._write_to / transcript_file)
        events = Spool(EVENTS, self._write_to / events_file)
        return transcript, events

    def begin(self) -> None:
        """Write the scenario, and a manifest that says that the run is unfinished."""
        stopped = Outcome("the process was stopped, or is still running", Guarantee())
        self._write_manifest(stopped, {})  # first of all, to mark the folder as a run folder
        _with_defaults_spelled_out(self._scenario).save(self._write_to / SCENARIO)
        self._checksums = checksums(self._write_to, [SCENARIO])
        self._write_manifest(stopped, {})

    def finish(self, run: Run, *, adopt: bool = False) -> None:
        """Write the record and the outcome of a run that has ended, finished or not.

        With `adopt`, the run reads its record from this folder afterwards. A run that used this
        folder's `spools` needs that, because their files are removed here.
        """
        write_parquet(run.message_rows, self._write_to / _TRANSCRIPT_FILE)
        write_parquet(run.event_rows, self._write_to / _EVENTS_FILE)
        self._checksums |= checksums(self._write_to, _TABLE_FILES)
        self._write_manifest(run.outcome, headline(run))
        for name in PARTIAL:
            (self._write_to / name).unlink(missing_ok=True)
        if self._replaces_a_run:
            self._write_to.rename(self._path / _READY)
            _move_replacement_in(self._path)
        if adopt or _has_lost_its_files(run):
            run.message_rows, run.event_rows = _open_tables(self._path)

    def discard(self) -> None:
        """Remove the files of the new run. An older run in the folder stays as it was."""
        for name in (*PARTIAL, *_RUN_FILES):
            (self._write_to / name).unlink(missing_ok=True)

    def _write_manifest(self, outcome: Outcome, results: dict[str, Any]) -> None:
        """Write `result.json`. `results` is the run's `headline`, or `{}` until the run ends."""
        content = as_stored(outcome, results)
        write_manifest(self._write_to / MANIFEST, RUN_FORMAT, content, self._checksums)


def _with_defaults_spelled_out(scenario: Scenario) -> Scenario:
    """Make the defaults explicit, so that a saved scenario keeps its meaning if they change."""
    # Keep the network model as an object: another class may have taken its name since the run.
    network = scenario.network.model_dump() | {"model": scenario.network.model}
    if is_eventful(scenario):
        scenario = replacing(scenario, mediator=scenario.mediator.model_dump())
    return replacing(scenario, network=network, max_queries=scenario.max_queries)


def _has_lost_its_files(run: Run) -> bool:
    """Tell whether a loaded run's files were replaced, as when it is saved over its own folder."""
    return isinstance(run.event_rows, ParquetRows) and run.event_rows.is_stale


@contextmanager
def writing_run(path: Path, scenario: Scenario, *, overwrite: bool) -> Iterator[RunFolder]:
    """Lock a folder and begin a run in it. The block should call `finish` or `discard`.

    Raises:
        InputError: The folder is not free, or another process is writing it.
    """
    check_free(path, overwrite=overwrite)
    with sole_writer(path):
        _move_replacement_in(path)
        check_free(path, overwrite=overwrite)  # another process may have written it just now
        shutil.rmtree(path / _STAGING, ignore_errors=True)
        folder = RunFolder(path, scenario)
        try:
            with _discarded_on_failure(folder):
                folder.begin()
            yield folder
        finally:
            shutil.rmtree(path / _STAGING, ignore_errors=True)


def save_run(run: Run, path: Path, *, overwrite: bool) -> None:
    """Write the folder of a run that has already ended."""
    with (
        writing_run(path, run.scenario, overwrite=overwrite) as folder,
        _discarded_on_failure(folder),
    ):
        folder.finish(run)


@contextmanager
def _discarded_on_failure(folder: RunFolder) -> Iterator[None]:
    try:
        yield
    except BaseException:  # Ctrl-C too
        folder.discard()
        raise


def _move_replacement_in(path: Path) -> None:
    """If a complete new run is waiting in `_READY`, move its files over the old run's.

    An earlier call may have been killed half-way, so some files may have been moved already.
    """
    ready = path / _READY
    if not ready.is_dir():
        return
    for name in (*VIEWS, *PARTIAL):
        if (path / name).is_file():
            (path / name).unlink()
    for name in _RUN_FILES:
        if (ready / name).exists():
            (ready / name).replace(path / name)
    shutil.rmtree(ready)


def read_folder(path: Path, *, trusting: bool = False) -> Run:
    """Open a run folder. The record is read once to add up the costs, but is not kept in memory.

    With `trusting`, the checksums are skipped and the messages are not counted, so the run's costs
    cannot be used. `verify` needs this to open an edited folder and name the message that is wrong.

    Raises:
        InputError: The folder is no run folder, or it was edited or damaged.
    """
    if (path / _READY).is_dir():
        with sole_writer(path):
            _move_replacement_in(path)
    content = read_manifest(path / MANIFEST, RUN_FORMAT)
    if not trusting:
        check_unedited(path / MANIFEST, content)
    stored = parsed(StoredRun, path / MANIFEST, content)
    scenario = read_saved(Scenario, path / SCENARIO)
    if not is_resolved(scenario):
        scenario = scenario.resolved()
    try:
        return _rebuilt_run(path, stored, scenario, counts_messages=not trusting)
    except InputError:
        raise
    except (OSError, LookupError, TypeError, ValueError, pa.ArrowException) as error:
        raise damaged(path, f"is damaged ({error})") from None


def _rebuilt_run(
    path: Path, stored: StoredRun, scenario: Scenario, *, counts_messages: bool
) -> Run:
    """Put a run together from its manifest, its scenario and the record in its folder."""
    fired_entries = [entry for entry, _epoch in stored.fired]
    absent_at_the_end = stored.absent[-1] if stored.absent else ()
    roster = Roster(scenario, fired_entries, absent_at_the_end)
    outcome = stored.outcome(len(roster.names))

    transcript: Rows
    events: Rows
    if all(name in stored.files for name in _TABLE_FILES):
        transcript, events = _open_tables(path)
    else:  # the process has not reached `finish`
        transcript, events, lost = salvage(path, roster.names, stored.format_version)
        if lost:
            remark(f"In {path}, {lost}.")
            outcome = replace(outcome, error=f"{outcome.error}; {lost}", lost=lost)

    tally = Tally(roster.names)
    for batch in events.batches():
        tally.add_events(batch)
    if counts_messages:
        for batch in transcript.batches():
            tally.add_messages(batch)
    return Run(scenario, roster, outcome, tally, transcript, events)


def _open_tables(path: Path) -> tuple[Rows, Rows]:
    """Open the Parquet files of the transcript and of the events."""
    transcript = ParquetRows(path / _TRANSCRIPT_FILE, TRANSCRIPT)
    events = ParquetRows(path / _EVENTS_FILE, EVENTS)
    return transcript, events
