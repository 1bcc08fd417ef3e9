"""The certificate of a run, which says what the answers alone prove about its fairness.

The package `worst` works out the figures. Here `public.py` gives them to users, `summary.py` puts
them into words, and `witness.py` writes a scenario that reaches them. `extremes.py` chooses the
valuations for that scenario, and `grain.py` answers one more question for runs on slots.
"""
