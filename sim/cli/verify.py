"""`cakesim verify` checks that a saved run is what its scenario leads to.

A run folder holds the scenario and the *transcript*, which is the list of all the messages between
the mediator and the agents. `engine/verification.py` does the checking, and raises `RunError` at
the first mismatch. This file only prints the verdict of a check that passed.

Imports inside functions keep `cakesim --help` quick.
"""

import sys

from ...scenarios.text import tidy
from . import options
from .output import wrapped_to_terminal
from .plugins import load_plugins


def verify(folder: options.RunFolderArgument, plugins: options.PluginFlag = None) -> None:
    """Repeat a run from its transcript, and check the agents' answers.

    The transcript is the list of the run's messages. The protocol runs again on the saved answers,
    and must ask the saved queries and reach the saved pieces. Each saved answer must be the one
    that the scenario's agent gives. The first mismatch is reported, and the exit status is 1.

    A protocol that computes in floats may not repeat a run made with other libraries. Such a run is
    "verified in part": only the answers, the partition and the guarantee are checked.

    \b
    Example:
      cakesim verify runs/telescope
    """
    load_plugins(plugins)

    from ..engine import verification
    from ..record.manifest import read_manifest
    from ..results.folder import MANIFEST, RUN_FORMAT

    message_count, caveat = verification.check(folder)
    if caveat:  # the run was verified only in part, and `caveat` says what was checked and why
        print(wrapped_to_terminal(tidy(caveat), sys.stdout, indent=0))
        return
    status = read_manifest(folder / MANIFEST, RUN_FORMAT)["status"]
    print(f"Verified: all {message_count:,} messages of this {status} run agree with its scenario.")
