"""Shows runs, sweeps and comparisons as pictures and as web pages.

The modules at this level prepare the data for both the figures and the replay (a web page). Floats
are enough here, because the data is only drawn: no claim about a run depends on it.
"""
