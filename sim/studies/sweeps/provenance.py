"""Records what made the rows (one for each run) of a sweep: the user's code, and other software.

A *fingerprint* is a hash of the code that a user's class uses (see `code.py`). An *environment* is
the software that a run was made with. A *format* is a version of the layout of a sweep's folder.

A user's class may take the name of a built-in one, and then *hides* it. So the provenance also
notices when a name has passed from a built-in class to the user's, or back.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ....protocols.core.registry import Plugin, built_in_classes, family_of
from ....protocols.core.remarks import remark
from ....scenarios.own_classes import OwnClasses, is_taken_by_a_built_in, own_classes_of
from ...record.environment import MadeWith, in_contrast
from .code import Code

Classes = Sequence[type[Plugin]]


@dataclass
class Provenance:
    """The fingerprints of the user's classes, and the environments in which the rows were made.

    Attributes:
        code: For each class, the fingerprints that are accepted as unchanged code. The keys are
            titles such as "the protocol 'mine'".
        environments: The environments, in the order in which they made their first row.
        is_of_format_2: Whether the fingerprints are those of format 2, which cover less.
        lists_classes: Whether `code` has all the user's classes. Format 1 did not list them.
    """

    code: dict[str, list[str]] = field(default_factory=dict)
    environments: list[MadeWith] = field(default_factory=list)
    is_of_format_2: bool = False
    lists_classes: bool = True

    def note_code(self, classes: Classes) -> None:
        """Record these classes, in their present state, as the code that makes the rows.

        Call this after the runs too. A run may fill a cache in the user's module, which changes the
        fingerprint although the code is the same.
        """
        for cls in classes:
            digests = self.code.setdefault(_title(cls), [])
            digest = Code(cls).digest
            if digest not in digests:
                digests.append(digest)

    def changed_code(self, classes: Classes) -> list[str]:
        """Return the titles of those classes whose code differs from what was recorded for them."""
        changed = []
        for cls in classes:
            title = _title(cls)
            if title not in self.code:
                continue
            code = Code(cls)
            digest = code.digest_of_format_2 if self.is_of_format_2 else code.digest
            if digest not in self.code[title]:
                changed.append(title)
        return changed

    def hidden_built_ins(self) -> OwnClasses:
        """Name the built-in classes that were hidden by the user's when the rows were made."""
        return own_classes_of(cls for cls in built_in_classes() if _title(cls) in self.code)

    def changed_owner(self, classes: Classes) -> str:
        """Say in a clause which name has passed between a built-in class and the user's.

        `classes` are the user's classes that would make the rows at present. If no name has
        passed, the clause is empty.
        """
        hidden = self.hidden_built_ins()
        for cls in built_in_classes():
            if is_taken_by_a_built_in(hidden, family_of(cls), cls.name):
                return f"{_title(cls)} was your own, and that class is not loaded"
        return self.newly_hidden(classes)

    def newly_hidden(self, classes: Classes) -> str:
        """Say in a clause which of these classes, if any, hides a built-in one that made rows."""
        if not self.lists_classes:
            return ""
        present_titles = {_title(cls) for cls in classes}
        for cls in built_in_classes():
            title = _title(cls)
            if title in present_titles and title not in self.code:
                return f"{title} was the built-in one, and is now your own"
        return ""

    def note_environment(self, environment: MadeWith) -> bool:
        """Record a row's environment, and tell whether it is new. Warn if that makes several."""
        if environment in self.environments:
            return False
        self.environments.append(environment)
        self.remark_if_mixed()
        return True

    def remark_if_mixed(self) -> None:
        """Warn the user if the rows were made in more than one environment."""
        if len(self.environments) < 2:
            return
        first, *others = [in_contrast(each, self.environments) for each in self.environments]
        remark(
            f"Some rows of this sweep are made with {first}, and others with "
            f"{', or with '.join(others)}. A solver that works in floats may give other pieces "
            "under each. To make all rows alike, run the sweep afresh."
        )


def _title(cls: type[Plugin]) -> str:
    """Name a class as "the protocol 'mine'". Do not change the wording: saved sweeps store it."""
    return f"the {family_of(cls)} {cls.name!r}"
