"""What a sweep's rows were made by: the user's code, and the software around it."""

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
    """The fingerprints of the user's classes, and every environment that made rows.

    Attributes:
        code: For each class, the fingerprints that mean the same code.
        environments: In the order in which they made their first row.
        is_of_format_2: Whether the fingerprints are of the kind that covers less.
        lists_classes: Whether `code` has all the user's classes. Format 1 did not list them.
    """

    code: dict[str, list[str]] = field(default_factory=dict)
    environments: list[MadeWith] = field(default_factory=list)
    is_of_format_2: bool = False
    lists_classes: bool = True

    def note_code(self, classes: Classes) -> None:
        """Take these classes, as they stand now, for the code of the rows.

        Call it after the runs too. They may have filled the user's caches, which is no change.
        """
        for kind in classes:
            digests = self.code.setdefault(_title(kind), [])
            if (digest := Code(kind).digest) not in digests:
                digests.append(digest)

    def changed_code(self, classes: Classes) -> list[str]:
        """Those of these classes that are not the code of the rows, as "the protocol 'mine'"."""
        changed = []
        for kind in classes:
            if _title(kind) in self.code:
                now = Code(kind)
                digest = now.digest_of_format_2 if self.is_of_format_2 else now.digest
                if digest not in self.code[_title(kind)]:
                    changed.append(_title(kind))
        return changed

    def hidden_built_ins(self) -> OwnClasses:
        """The names of built-in classes that meant the user's own when the rows were made."""
        return own_classes_of(kind for kind in built_in_classes() if _title(kind) in self.code)

    def changed_owner(self, classes: Classes) -> str:
        """A clause if a name has passed between a built-in class and the user's, else nothing.

        `classes` are the user's classes that would make the rows now.
        """
        hidden = self.hidden_built_ins()
        for kind in built_in_classes():
            if is_taken_by_a_built_in(hidden, family_of(kind), kind.name):
                return f"{_title(kind)} was your own, and that class is not loaded"
        return self.newly_hidden(classes)

    def newly_hidden(self, classes: Classes) -> str:
        """A clause if one of these classes hides a built-in one that made the rows."""
        if not self.lists_classes:
            return ""
        new_titles = {_title(kind) for kind in classes} - self.code.keys()
        for title in map(_title, built_in_classes()):
            if title in new_titles:
                return f"{title} was the built-in one, and is now your own"
        return ""

    def note_environment(self, environment: MadeWith) -> bool:
        """Note where a row was made, and tell whether that is new. A mixture is remarked on."""
        if environment in self.environments:
            return False
        self.environments.append(environment)
        if mixture := self.remark_on_mixture():
            remark(mixture)
        return True

    def remark_on_mixture(self) -> str:
        """A sentence if the rows were made under different environments, and else nothing."""
        if len(self.environments) < 2:
            return ""
        first, *others = [in_contrast(each, self.environments) for each in self.environments]
        return (
            f"Some rows of this sweep are made with {first}, and others with "
            f"{', or with '.join(others)}. A solver that works in floats may give other pieces "
            "under each. To make all rows alike, run the sweep afresh."
        )


def _title(kind: type[Plugin]) -> str:
    return f"the {family_of(kind)} {kind.name!r}"
