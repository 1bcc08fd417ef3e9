import asyncio
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from playwright.sync_api import expect
from support import PLUGIN, THREE, playground, wait_for

from cakesim.protocols import InputError
from cakesim.scenarios import Scenario
from cakesim.scenarios.bundled import bundled
from cakesim.sim import run
from cakesim.sim.views.playground import forms, request, runner

NASTY = "</script><img src=x onerror=alert(1)>"
STUCK = """
import pathlib, os
from cakesim.sim.views.playground import request
request.MOST_SECONDS = 6

class Stuck(Protocol):
    name = "stuck"

    def divide(self, n, rng):
        pathlib.Path(__file__).with_name(f"{os.getpid()}.pid").touch()
        while True:
            pass
        yield []
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("playground")
    (folder / "mine.py").write_text(PLUGIN + STUCK)
    with playground("--plugin", folder / "mine.py") as own:
        own.folder = folder
        yield own


def asking(settings=(), **keys):
    scenario = {"agents": [{"steps": own} for own in THREE], **keys}
    return json.dumps({"scenario": scenario, "settings": dict(settings)}).encode()


def sent(server, body, method="POST", path="/run", **headers):
    connection = HTTPConnection("127.0.0.1", server.port, timeout=60)
    connection.request(method, path, body, {"Content-Type": "application/json", **headers})
    return connection


def status_and_text(connection):
    response = connection.getresponse()
    try:
        return response.status, response.read().decode()
    finally:
        connection.close()


@pytest.fixture
def page(chromium, server):
    context = chromium.new_context(viewport={"width": 1400, "height": 900}, has_touch=True)
    page, faults, address = context.new_page(), [], server.address
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("request", lambda own: own.url.startswith(address) or faults.append(own.url))
    page.goto(address)
    yield settled(page)
    context.close()
    assert faults == []


def settled(page):
    expect(page.locator('.panel[aria-busy="true"]')).to_have_count(0, timeout=60_000)
    return page


def downloaded(page, panel=0):
    with page.expect_download() as download:
        settled(page).locator(".download").nth(panel).click()
    download.value.save_as("downloaded.toml")
    return Scenario.load("downloaded.toml")


def assert_it_shows(page, result, panel=0):
    part = page.locator(".panel").nth(panel)
    assert part.locator("dd.queries").inner_text() == f"{result.costs.queries:,}"
    shown = part.frame_locator("iframe").locator(".piece")
    ends = shown.evaluate_all("all => all.flatMap(p => [+p.dataset.left, +p.dataset.right])")
    exact = [float(end) for own in result.pieces.values() for piece in own for end in piece]
    assert ends == pytest.approx(exact, abs=2e-6)


def test_drawing_by_mouse_touch_and_keys_gives_a_file_that_reruns(page, telescope):
    assert_it_shows(page, telescope)
    rows = page.locator(".agent svg")
    box = rows.first.bounding_box()
    page.mouse.move(box["x"] + 1, box["y"] + box["height"] - 1)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] + 30, box["y"] - 30, steps=5)
    page.mouse.up()
    rows.nth(1).tap(position={"x": 2, "y": 1})
    page.click("#add")
    for key in ("0", "ArrowRight", "ArrowUp", "End", "9"):
        page.keyboard.press(key)
    page.click("[aria-label='Remove agent 3']")
    page.locator(".agent input").first.fill(NASTY)
    for name, text in (
        ("protocol.delta", "1/20"),
        ("precision.bits", "12"),
        ("network.loss", ".1"),
    ):
        page.fill(f"[name='{name}']", text)
    scenario = downloaded(page)
    ramp, tapped, kept, added = scenario.agents
    assert (ramp.name, ramp.steps[0], ramp.steps[-1]) == (NASTY, 0, 40)
    assert list(ramp.steps) == sorted(ramp.steps) and tapped.steps[0] >= 39
    assert kept == telescope.scenario.agents[3] and added.steps == (0, 22, *[20] * 21, 36)
    assert (float(scenario.protocol.delta), scenario.precision.bits) == (0.05, 12)
    assert_it_shows(page, result := run(scenario))
    assert result.costs.lost
    assert page.frame_locator("iframe").locator(".name").first.inner_text() == NASTY


def test_two_protocols_stand_side_by_side_and_a_plug_in_has_its_form(page):
    page.select_option("#example", "bluff")
    page.click("text=Compare with another")
    second = page.locator(".panel").nth(1)
    second.locator(".protocol").select_option("prefix")
    second.locator("[name='protocol.share']").fill("1/3")
    bluff = Scenario.load("bluff")
    assert_it_shows(settled(page), run(bluff))
    exec(PLUGIN, {"__name__": "mine"})
    assert_it_shows(page, run(bluff.changed({"protocol": {"name": "prefix", "share": "1/3"}})), 1)
    first, other = (panel.bounding_box() for panel in page.locator(".panel").all())
    assert first["y"] == other["y"] and first["x"] + first["width"] < other["x"]
    page.click("[aria-label='Drop Jazz lies']")
    assert not downloaded(page).agents[1].declared


def test_bad_input_shows_beside_its_field(page):
    for name, text, message in [
        ("protocol.delta", "2", "2 is out of range"),
        ("network.loss", "lots", "'lots' is not a finite number"),
        ("network.timeout", "-1", "out of range"),
        ("agents[2].name", "mediator", "the mediator's name"),
    ]:
        page.evaluate("byId('more').open = true")
        field = page.locator(f"[name='{name}']")
        before = field.input_value()
        field.fill(text)
        beside = page.locator(".field, .agent").filter(has=field).locator(".error")
        expect(beside).to_contain_text(message, timeout=30_000)
        assert page.is_disabled(".download")
        field.fill(before)
    assert not "".join(settled(page).locator(".error").all_inner_texts())


def test_no_work_is_lost_to_a_failed_run_a_switch_a_new_name_or_a_reload(page):
    page.select_option("#example", "festival")
    page.locator(".agent input").nth(1).fill("Duo")
    page.fill("[name='protocol.delta']", "1e-9")
    for name in ("even-paz", "two-phase"):
        page.select_option(".protocol", name)
    settled(page).reload()
    scenario = downloaded(page)
    assert "200,000 queries" in page.inner_text(".panel > .error")
    assert float(scenario.protocol.delta) == 1e-9 and scenario.script[1].agents == ("Duo",)


def test_it_fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 700})
    page.locator(".agent input").first.fill("N" * 150)
    page.click("text=Compare with another")
    for frame in settled(page).frames:
        assert frame.evaluate("document.documentElement.scrollWidth <= innerWidth")


def started(server):
    wait_for(lambda: any(server.folder.glob("*.pid")))
    [mark] = server.folder.glob("*.pid")
    mark.unlink()
    return int(mark.stem)


def test_a_run_that_is_given_up_is_killed_and_the_next_goes_ahead(page, server, telescope):
    page.select_option(".protocol", "stuck")
    pid = started(server)
    page.select_option(".protocol", "two-phase")
    assert_it_shows(settled(page), telescope)
    assert not page.locator(".error").first.inner_text()
    wait_for(lambda: not psutil.pid_exists(pid))


def test_a_run_that_never_ends_is_stopped_and_holds_up_no_other(server):
    stuck = sent(server, asking({"protocol.name": "stuck"}))
    pid = started(server)
    assert "replay" in json.loads(status_and_text(sent(server, asking()))[1])
    assert psutil.pid_exists(pid)
    assert "more than the playground's 6 s" in status_and_text(stuck)[1]
    wait_for(lambda: not psutil.pid_exists(pid))


def test_it_listens_on_loopback_and_answers_only_its_own_page(server):
    listening = psutil.Process(server.pid).net_connections()
    assert {own.laddr.ip for own in listening} == {"127.0.0.1"}
    port = server.port
    for headers in (
        {"Host": f"elsewhere.test:{port}"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://elsewhere.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ):
        assert status_and_text(sent(server, asking(), **headers))[0] == 403
        assert status_and_text(sent(server, None, "GET", "/", **headers))[0] == 403
    ours = {"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"}
    assert status_and_text(sent(server, asking(), **ours))[0] == 200
    assert status_and_text(sent(server, asking(), **{"Content-Type": "text/plain"}))[0] == 415
    assert status_and_text(sent(server, b" " * (request.MOST_BYTES + 1)))[0] == 413


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (asking(table="secret.csv"), "does not take 'table'"),
        (asking({"table.file": "secret.csv"}), "does not take 'table.file'"),
        (asking(population={"n": 2, "kind": "copies", "base": "secret.csv"}), "'population'"),
        (asking(agents=[{"scipy": {"name": "norm"}}]), "does not take 'scipy'"),
        (asking(script=[{"at": 1, "declared": {"mixture": []}}]), "does not take 'mixture'"),
        (asking({"protocol.name": "os.system"}), "unknown protocol"),
        (asking(agents=[{"steps": [1]}] * 21), "up to 20 valuations"),
        (asking(agents=[{"steps": [1], "count": 101}]), "up to 100 agents"),
        (asking({"protocol.delta": "1e-9"}), "the playground's 200,000 queries"),
        (asking({"protocol.delta": "1e-9"}, max_queries=10**30), "playground's 200,000 queries"),
        *(
            (body, "no request of the")
            for body in (b"", b"[]", b"\xff", b"[" * 10**5, asking(agents=1))
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_request_is_data_within_limits(body, message):
    Path("secret.csv").write_text("a,b\n1,2\n3,4\n")
    assert message in request.answer(body)["error"]


@pytest.mark.parametrize("name", bundled("examples"))
def test_each_example_comes_back_from_the_page_unchanged(name):
    start = json.loads(json.dumps(forms.for_the_page(Scenario.load(name))))
    scenario = start["rest"] | {"agents": [agent["keys"] for agent in start["agents"]]}
    answer = request.answer(json.dumps({"scenario": scenario, "settings": start["settings"]}))
    Path("back.toml").write_text(answer["file"], "utf-8")
    assert run("back.toml").transcript.equals(run(name).transcript)


def test_a_source_too_large_to_draw_is_refused():
    with pytest.raises(InputError, match="up to 20 valuations"):
        forms.for_the_page(Scenario(population={"n": 21}))


def test_it_starts_beside_a_random_py_and_with_a_long_temporary_folder(monkeypatch, tmp_path):
    Path("random.py").write_text("raise SystemExit(3)")
    (folder := tmp_path / ("x" * 100)).mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    with playground() as own, closing(sent(own, asking())) as connection:
        assert "replay" in json.load(connection.getresponse())


async def never():
    return False


def test_off_linux_each_run_starts_afresh_and_is_not_forked(monkeypatch):
    monkeypatch.setattr(runner, "sys", SimpleNamespace(platform="darwin"))
    own = runner.Runner()
    assert own._context.get_start_method() == "spawn"
    with ThreadPoolExecutor(1) as thread:  # the browser's driver has this thread's event loop
        assert "replay" in thread.submit(asyncio.run, own.answer(asking(), never)).result()


def test_a_broken_pipe_is_a_process_that_died():
    def poll():
        raise BrokenPipeError

    with ThreadPoolExecutor(1) as thread:
        answer = thread.submit(asyncio.run, runner._collect(SimpleNamespace(poll=poll), never))
    assert answer.result()["error"].startswith("its process died")
