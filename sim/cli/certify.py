"""`cakesim certify` says how fair a saved run's allocation must be, by the agents' answers alone.

`results/certificate/` does the work. Imports inside functions keep `cakesim --help` quick.
"""

import json
from pathlib import Path
from typing import Annotated

import typer

from ...protocols.core.errors import InputError, quote, suggest
from ...protocols.core.remarks import remark
from ...scenarios.files import check_may_write
from . import options
from .options import flag
from .output import show
from .plugins import load_plugins

_ATTAIN_HELP = (
    "The one number that the witness must attain: envy, share, ratio or spread. By default it "
    "attains the first three."
)


def certify(
    folder: options.RunFolderArgument,
    witness: Annotated[
        Path | None,
        flag("Write a .toml scenario that gives the same answers, and is the worst case.", "FILE"),
    ] = None,
    attain: Annotated[str | None, flag(_ATTAIN_HELP, "NAME")] = None,
    overwrite: options.OverwriteFlag = False,
    as_json: options.JsonFlag = False,
    plugins: options.PluginFlag = None,
) -> None:
    """Show what the answers alone prove about a run's fairness.

    The certificate is the worst envy, share, ratio and spread over all valuations that would give
    the same answers. The exit status is 0 if it proves the protocol's guarantee, or if nothing is
    promised. It is 1 if not, and also if the run is unfinished.

    \b
    Examples:
      cakesim certify runs/telescope
      cakesim certify runs/telescope --witness worst.toml --json
    """
    _check_the_flags(folder, witness, attain, overwrite=overwrite)
    load_plugins(plugins)

    from ..engine.progress import watching
    from ..results.certificate.public import as_json_data, summary_of
    from ..results.parts import for_a_terminal
    from ..results.result import Result

    result = Result.load(folder)
    with watching(lambda: "working out the certificate"):
        certificate = result.certificate
        data = as_json_data(certificate)
        summary = [] if as_json else summary_of(certificate)
    if as_json:
        print(json.dumps(data))
    else:
        show(for_a_terminal(summary))

    if witness is not None:
        with watching(lambda: "building the witness"):
            certificate.witness(attain).save(witness, overwrite=overwrite)
        remark(f"Wrote {witness}")
    if certificate.holds is False:
        raise typer.Exit(1)


def _check_the_flags(
    folder: Path, witness: Path | None, attain: str | None, *, overwrite: bool
) -> None:
    """Refuse flags that cannot work, before the long part of the command."""
    from ..results.certificate.public import FIGURES
    from ..results.folder import SCENARIO

    if witness is None:
        if attain is not None or overwrite:
            name = "--overwrite" if attain is None else "--attain"
            raise InputError(f"{name} applies only to a witness; add --witness FILE, or drop it")
        return
    if witness.suffix.lower() != ".toml":
        raise InputError(f"{witness}: a witness is a scenario file; end the name in .toml")
    if witness.resolve() == (folder / SCENARIO).resolve():
        raise InputError(f"{witness} is part of the run; give the witness another name")
    check_may_write(witness, overwrite=overwrite)
    if attain is not None and attain not in FIGURES:
        raise InputError(f"--attain cannot be {quote(attain)}; {suggest(attain, FIGURES)}")
