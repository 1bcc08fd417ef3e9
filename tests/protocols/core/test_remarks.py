from pathlib import Path

import pytest

from cakesim import Scenario, run
from cakesim.protocols.core.remarks import RemarksOfManyRuns, holding_remarks, remark
from cakesim.scenarios import TableWarning


def test_a_remark_that_is_held_is_not_shown(caplog):
    with holding_remarks() as held:
        remark("One.")
    remark("Two.")
    assert (held, caplog.messages) == (["One."], ["Two."])


def test_many_runs_make_each_remark_once_and_only_so_many(caplog):
    remarks = RemarksOfManyRuns(most=2)
    remarks.pass_on(["One.", "One."])
    remarks.pass_on(["One.", "Two.", "Three."])
    assert caplog.messages == ["One.", "Two."]


@pytest.mark.parametrize("read", [run, lambda path: Scenario.load(path).resolved()])
def test_a_doubt_about_a_table_points_at_the_users_line(read):
    Path("old.csv").write_bytes("Zürich,Bern\n1,2\n3,4\n".encode("cp1252"))
    with pytest.warns(TableWarning, match="Windows-1252") as caught:
        read("old.csv")
    assert [warning.filename for warning in caught] == [__file__]
