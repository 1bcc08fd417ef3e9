import shutil
from pathlib import Path

import numpy as np
import pytest
from support import TESTS

from cakesim.protocols import RunError
from cakesim.sim import Result, run, verify
from cakesim.sim.record import recorder
from cakesim.sim.results.folder import RunFolder

TIMES = ["sent", "received", "time"]
SAVED = TESTS / "saved" / "v1" / "killed-run"


@pytest.fixture(scope="module")
def whole():
    return run(SAVED / "scenario.toml")


@pytest.fixture(params=[1, 2], ids=["format 1", "format 2"])
def killed(request, monkeypatch):
    """That run, in batches of 60 messages, as a kill leaves it."""
    if request.param == 1:
        shutil.copytree(SAVED, "run")
    else:
        with monkeypatch.context() as patch:
            patch.setattr(recorder, "BATCH_ROWS", 60)
            patch.setattr(RunFolder, "finish", lambda *_, **__: None)
            run(SAVED / "scenario.toml", out="run")
    return request.param


def assert_starts(whole, part):
    assert part.astype(str).equals(whole.head(len(part)).astype(str))


def test_a_last_batch_cut_short_is_no_damage(killed, whole, caplog):
    path = Path("run/transcript.partial")
    before = verify("run")
    path.write_bytes(path.read_bytes()[:-500])
    assert 120 <= verify("run") < before
    assert_starts(whole.transcript, Result.load("run").transcript)
    assert not caplog.text


@pytest.mark.parametrize("name", ["transcript", "events"])
def test_no_zeroed_bytes_alter_a_row_in_silence(killed, whole, name, caplog):
    path = Path(f"run/{name}.partial")
    content, rows = path.read_bytes(), len(getattr(Result.load("run"), name))
    noticed = 0
    for at in np.random.default_rng(0).integers(len(content) - 8, size=25):
        path.write_bytes(content[:at] + bytes(8) + content[at + 8 :])
        caplog.clear()
        loaded = Result.load("run")
        kept = getattr(loaded, name)
        if killed == 1:  # it has no checksums, and nothing else repeats these
            kept = kept.drop(columns=[*TIMES, "why", "detail"], errors="ignore")
        if name == "transcript":  # the step that the last messages led up to may be lost
            steps = kept.pop("step").dropna()
            assert steps.tolist() == whole.transcript["step"].head(len(steps)).tolist()
        assert_starts(getattr(whole, name)[kept.columns], kept)
        assert (len(kept) < rows) == ("damaged" in loaded.error) == ("lost" in caplog.text)
        noticed += len(kept) < rows
    assert noticed >= 10


def test_every_command_says_what_was_lost(killed, cli):
    path = Path("run/transcript.partial")
    content = path.read_bytes()
    path.write_bytes(content[:-1500] + bytes(64) + content[-1436:])
    for words in (("export", "run", "rows.csv"), ("report", "run"), ("plot", "run", "trace")):
        status, _, errors = cli(*words)
        assert status == 0 and "transcript.partial is damaged: its first" in errors
    loaded = Result.load("run")
    assert loaded.events["round"].max() < loaded.transcript["round"].max()
    with pytest.raises(RunError, match=r"that are left agree, but .* lost"):
        verify("run")
