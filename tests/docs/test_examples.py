"""Every example in the manual runs."""

import json
import re

import pytest
from command import ROOT

from docs.pages import PAGES, RUN, SHOWN, blocks_of, fenced, name_of, prose_of

WITH_BLOCKS = [page for page in PAGES if "```" in page.read_text()]


@pytest.mark.parametrize("page", WITH_BLOCKS, ids=name_of)
def test_a_reader_can_follow_the_page(page, follow):
    text = page.read_text()
    assert not re.search(r"(?m)^ *(```|<!-- test)", prose_of(text)), "a stray fence or note"
    for block in blocks_of(text):
        assert block.language in RUN | SHOWN, f"the block at line {block.line} names no language"
        for excuse in block.noted("covered by"):
            path, _, reason = excuse.partition(": ")
            assert (ROOT / path).exists(), path
            assert reason, f"line {block.line}: say why the block does not run"
        if block.language in RUN and not block.excuses:
            assert not re.search(r"/tmp/|~/|\bsudo\b", block.source), "it leaves its folder"
    follow(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (fenced("sh", "twrelay design --antenas 2,2"), "status 2"),
        (fenced("sh", "false | cat"), "status 1"),
        (fenced("sh", "twrelay study lost"), "unknown study"),
        (fenced("sh", "sudo twrelay node relay --tunnel a", "not run: needs root"), "status 2"),
        (fenced("sh", "scripts/chekc"), "no scripts/chekc"),
        (fenced("sh", "echo one", "prints two"), "does not print 'two'"),
        (fenced("python", "a = 0") + fenced("python", "1 / a"), "line 4: (?s:.*)ZeroDivision"),
        (fenced("toml", "[link]\nrate = 1"), "no key 'rate'"),
    ],
    ids=["flag", "pipe", "study", "excused", "script", "output", "python", "toml"],
)
def test_a_wrong_example_fails(text, cause, follow):
    with pytest.raises(pytest.fail.Exception, match=cause):
        follow(text)


def test_the_manuals_estimator_carries_data_on_typical_radios(follow):
    blocks = blocks_of((ROOT / "docs/guides/own-parts.md").read_text())
    (code,) = (block.code for block in blocks if "def least_squares" in block.code)
    command = "twrelay loopback --snr 25 --mcs qpsk-1/2 --json"
    _, *printed = follow(
        fenced("python", code, "file own.py")
        + fenced("sh", command)
        + fenced("sh", f"{command} --estimator own.py:least_squares")
    )
    ours, own = (json.loads(text.splitlines()[-1])["goodput"] for text in printed)
    assert own > 0.9 * ours > 0


def test_the_notebook_takes_a_new_design_into_the_link(follow):
    (printed,) = follow(fenced("sh", "python examples/new_design.py"))
    assert "8 rows" in printed  # four methods at both ends of the axis
    assert float(re.search(r"of equalising.*goodput ([\d.]+)", printed)[1]) > 1
