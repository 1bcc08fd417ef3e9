"""The playground: a page to draw valuations on, and a server on this machine that runs them.

The page holds a scenario as data (`forms.py`), and posts it after every change (`server.py`). Each
request gets a process of its own (`runner.py`), which checks the scenario, runs it, and answers
with its measures and its replay (`request.py`).
"""
