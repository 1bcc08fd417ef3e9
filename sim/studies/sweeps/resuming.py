"""Decides whether a stopped sweep may resume: whether its saved rows belong to the present plan.

A *sweep* runs a *study*: a scenario with a *grid*, which lists the values to try for some settings.
The *plan* lists the study's runs, and each run makes one row. A *table* here is a user's data file
of valuations. `stored.py` describes the folder and its manifest.
"""

import hashlib
import inspect
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ....protocols.core.errors import listed
from ....protocols.core.registry import name_and_parameters
from ....protocols.core.remarks import holding_remarks
from ....scenarios import toml
from ....scenarios.saving import as_data
from ....scenarios.scenario import Scenario
from ....scenarios.study import Study, classes_of, grid_of
from ...record.manifest import saved_data
from .mislabelled import mislabelling
from .plan import Plan
from .stored import STUDY, StoredSweep, SweepManifest

_PROSE_KEYS = ("title", "story", "notes")  # a scenario's words for readers, which change no row


def reason_not_to_resume(path: Path, stored: StoredSweep, plan: Plan, *, is_finished: bool) -> str:
    """Say in a clause why a folder's rows are not those of this plan. It is empty if they are."""
    manifest = stored.manifest
    changed_owner = manifest.provenance().changed_owner(plan.classes)
    if changed_owner:
        return changed_owner
    stored_settings = _deciding_settings(stored.study, stored.tables)
    if stored_settings != _deciding_settings(plan.study, plan.tables):
        return "its settings or data have changed"
    wrong_labels = mislabelling(stored.study, manifest.format_version)
    if wrong_labels:
        return wrong_labels
    if _protocols_of_grid(stored.study) != _protocols_of_grid(plan.study):
        return "its protocols took other parameters from the scenario"

    lacking = [name for name in plan.extra_measures if name not in manifest.measures]
    if lacking:
        return f"its runs were made without the measure {listed(sorted(lacking))}"
    # A finished sweep may have more measures than are wanted, but new rows must match the old.
    if not is_finished and manifest.measures != plan.extra_measures:
        return f"it was begun with the measure {listed(manifest.measures)}"

    if manifest.code is None and not _fits_fingerprint_of_format_1(path, plan.study, manifest):
        names = [repr(cls.name) for cls in classes_of(plan.study)]
        return f"the code of {listed(names)} has changed"
    changed_classes = manifest.provenance().changed_code(plan.classes)
    if changed_classes:
        return f"the code of {listed(changed_classes)}, or Python, has changed"
    return ""


def _deciding_settings(study: Study, tables: Sequence[Scenario]) -> list[str]:
    """Write as text all the settings that decide a study's rows.

    Moving a table's file must not count as a change. So where the grid lists tables, only their
    number is written, and not their paths. Their values are written as part of the scenarios.
    """
    grid: dict[str, Any] = {}
    for key, values in study.grid.items():
        lists_tables = key == "table" or grid_of(study).names_a_file(key, values[0])
        grid[key] = len(values) if lists_tables else values
    settings: list[Any] = [study.replications, grid, study.exclude]
    scenarios = tables if tables else [study.scenario]
    for scenario in scenarios:
        settings.append(_without(as_data(scenario, Path()), (*_PROSE_KEYS, "axis")))
    return [toml.literal(setting) for setting in settings]


def _protocols_of_grid(study: Study) -> list[dict[str, Any]]:
    """Describe each protocol that the grid names, with the parameters of its first point."""
    if "protocol.name" not in study.grid:
        return []
    protocols: dict[str, dict[str, Any]] = {}
    for point in grid_of(study).points():
        name = point["protocol.name"]
        if name not in protocols:
            changes = {key: value for key, value in point.items() if key.startswith("protocol")}
            with holding_remarks():  # hide remarks to the user, which the runs will make anyway
                protocols[name] = name_and_parameters(study.scenario.changed(changes).protocol, "")
    return list(protocols.values())


def _fits_fingerprint_of_format_1(path: Path, study: Study, manifest: SweepManifest) -> bool:
    """Tell whether the user's classes have the text that they had in a folder of format 1.

    That format has one hash, of the settings as text and of the text of each class that they name.
    """
    if not classes_of(study):
        return True
    grid_text = toml.literal(study.grid)
    digest = hashlib.sha256(f"{study.replications} {grid_text}".encode())
    scenarios = [saved_data(path / name) for name in manifest.table_files()]
    if not scenarios:
        scenarios = [saved_data(path / STUDY)["scenario"]]
    for data in scenarios:
        scenario_text = toml.dumps(_without(data, _PROSE_KEYS))
        digest.update(scenario_text.encode())
        for cls in classes_of(study):
            with suppress(OSError, TypeError):  # a class typed at a prompt has no text
                if toml.literal(cls.name) in scenario_text + grid_text:
                    digest.update(inspect.getsource(cls).encode())
    return digest.hexdigest() == manifest.fingerprint


def _without(data: dict[str, Any], keys: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in data.items() if key not in keys}
