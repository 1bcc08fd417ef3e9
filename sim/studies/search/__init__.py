"""A search looks for the valuations that are hardest for a protocol, or for a lie that pays.

`aim.py` says what a search is after. `climber.py` chooses the candidates, and `trial.py` runs one
of them. `hunt.py` joins those two and keeps the best candidate. `driver.py` has the function
`search`, and `found.py` its result.
"""
