"""The playground: a page to draw valuations on, and a local server that runs a protocol on them.

The page holds a scenario as data (`forms.py`), and posts it after every change (`server.py`). Each
request gets a process of its own (`runner.py`), which checks the scenario, runs it, and answers
with the run's fairness, costs and replay (`request.py`).
"""
