"""How soon the playground answers a change, for five agents, beside the same work in-process."""

import json
from statistics import median
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np
from common import line, timed
from support import playground

from cakesim.protocols.core.registry import known
from cakesim.sim.views.playground.request import answer

TURNS = 7


def main() -> None:
    rng, opener = np.random.default_rng(0), build_opener(ProxyHandler({}))
    with playground() as server:
        for name in known("protocol"):
            served, bare = [], []
            for steps in rng.integers(0, 41, (TURNS, 5, 24)).tolist():
                scenario = {"agents": [{"steps": own} for own in steps]}
                body = json.dumps(
                    {"scenario": scenario, "settings": {"protocol.name": name}}
                ).encode()
                asked = Request(f"{server.address}run", body, {"Content-Type": "application/json"})
                seconds, reply = timed(lambda: json.load(opener.open(asked)))  # noqa: B023
                served.append(seconds)
                bare.append(timed(lambda: answer(body))[0])  # noqa: B023
            if "error" not in reply:  # else it is not for five agents
                figure = f"{median(served):.2f} s, {median(served) / median(bare):.1f} × in-process"
                line(name, figure, "< 0.5 s", median(served) < 0.5)
