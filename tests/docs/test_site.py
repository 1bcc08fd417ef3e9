"""Builds the site, and uses it in a browser with no network."""

import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect
from tooling import DOCS


def build(source, target):
    options = ["--fail-on-warning", "--quiet", "--conf-dir", DOCS]
    command = [sys.executable, "-m", "sphinx", *options, source, target]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.parametrize("link", ["[a](nowhere.md)", "[a](other.md#nowhere)", "![a](nowhere.png)"])
def test_a_broken_link_fails_the_build(link):
    Path("index.md").write_text(f"# Index\n\n{link}\n\n## Pages\n\n- [Other](other.md)\n")
    Path("other.md").write_text("# Other\n")
    built = build(".", "_build")
    assert built.returncode == 1
    assert "nowhere" in built.stderr


# This is one test, so that only one worker has to build the site.
def test_the_site_works_offline_and_fits_a_phone(chromium, tmp_path):
    built = build(DOCS, tmp_path)
    assert built.returncode == 0, built.stderr
    context = chromium.new_context(offline=True, viewport={"width": 375, "height": 700})
    page = context.new_page()
    requests = []
    problems = []
    page.on("request", lambda request: requests.append(request.url))
    page.on("requestfailed", lambda request: problems.append(request.url))
    page.on("pageerror", lambda error: problems.append(error.message))

    for source in DOCS.glob("*.md"):
        page.goto((tmp_path / f"{source.stem}.html").as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 375, source.name
    assert [url for url in requests if not url.startswith(("file:", "data:"))] == []
    assert problems == []

    page.goto((tmp_path / "problem.html").as_uri())
    expect(page.locator("math mfrac").first).to_be_visible()
    page.goto((tmp_path / "changelog.html").as_uri())
    expect(page.locator("article")).to_contain_text("The first release.")
    page.goto((tmp_path / "search.html").as_uri() + "?q=bifurcating")
    expect(page.locator("#search-results li a").first).to_contain_text("Glossary")
    context.close()
