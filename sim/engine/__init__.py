"""The engine runs a scenario: it builds the parties and the network, and drives the clock.

The *parties* are the mediator and the agents. There are three main ways in: `run.py` runs a
scenario to its end, `model.py` offers it as a Mesa model, and `verification.py` checks a recorded
run. All three use the `Simulation` in `simulation.py`.
"""
