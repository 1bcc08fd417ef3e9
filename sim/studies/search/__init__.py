"""Searches for the valuations that are hardest for a protocol, or for a profitable lie.

`aim.py` says what a search optimises. `climber.py` chooses the *candidates*, the valuations to try,
and `trial.py` runs one candidate. `hunt.py` joins those two and keeps the best candidate.
`driver.py` has the function `search`, and `found.py` its result.
"""
