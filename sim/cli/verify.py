"""`cakesim verify` checks that the record of a saved run follows from its scenario."""

import sys

from ...scenarios.text import tidy
from . import options
from .output import fitted
from .plugins import load_plugins


def verify(folder: options.RunFolderArgument, plugins: options.PluginFlag = None) -> None:
    """Repeat a run from its transcript, and check its answers.

    \b
    Example:
      cakesim verify runs/telescope
    """
    load_plugins(plugins)

    from ..engine import verification
    from ..record.manifest import read_manifest
    from ..results.folder import MANIFEST, RUN_FORMAT

    message_count, caveat = verification.check(folder)
    if caveat:  # The run could be verified only in part, and this says how far and why.
        print(fitted(tidy(caveat), sys.stdout, indent=0))
        return
    status = read_manifest(folder / MANIFEST, RUN_FORMAT)["status"]
    print(f"Verified: all {message_count:,} messages of this {status} run agree with its scenario.")
