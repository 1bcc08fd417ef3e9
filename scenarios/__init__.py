"""Describes what to simulate: scenarios and studies, from files, tables or Python."""

from .scenario import Scenario
from .study import Study
from .tables.reader import TableWarning
from .valuations.population import Population

__all__ = ["Population", "Scenario", "Study", "TableWarning"]
