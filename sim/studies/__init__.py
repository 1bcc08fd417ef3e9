"""Tools that make many runs: sweeps, comparisons, searches, and the checks of a protocol."""
