"""What the manual and the code refer to exists."""

import re
from functools import cache
from urllib.parse import unquote

import pytest
import typer
from command import ROOT, call
from gnuradio import twrelay
from gnuradio.twrelay.cli.commands import app

from docs.pages import PAGES, anchors_of, name_of, prose_of


@cache
def files_of_a_clone():
    done = call("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    files = [ROOT / name for name in done.stdout.split("\0") if name and (ROOT / name).exists()]
    if not files:
        pytest.skip("this is no git checkout")
    return {*files, *(folder for file in files for folder in file.parents)}


@cache
def anchors_in(page):
    return anchors_of(page.read_text())


def targets_of(page):
    """The file and the anchor of each link or picture."""
    prose = re.sub(r"`[^`\n]*`", "", prose_of(page.read_text()))
    for target in re.findall(r'(?:\]\(|src="|srcset=")(?!https?:)([^)"\s]+)', prose):
        path, _, anchor = unquote(target).partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def leads_somewhere(file, anchor):
    return file in files_of_a_clone() and (not anchor or anchor in anchors_in(file))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files_and_headings_that_a_clone_has(page):
    broken = [each for each in targets_of(page) if not leads_somewhere(*each)]
    assert not [f"{file}#{anchor}" for file, anchor in broken]


def test_every_page_and_picture_can_be_reached_from_the_readme():
    reached = [ROOT / "README.md"]
    for page in reached:
        if page in PAGES:
            reached += {file for file, _ in targets_of(page)} - set(reached)
    in_docs = {each for each in files_of_a_clone() if ROOT / "docs" in each.parents}
    assert not sorted(name_of(each) for each in in_docs - set(reached) if each.is_file())


def test_pages_that_the_code_names_exist():
    broken = []
    for file in files_of_a_clone():
        if file.is_file() and not name_of(file).startswith(("docs/images", "tests/released")):
            named = re.findall(r"\b(docs/[\w/-]+\.md)#?([\w-]*)", file.read_text(errors="ignore"))
            broken += [
                f"{name_of(file)}: {path}"
                for path, anchor in named
                if not leads_somewhere(ROOT / path, anchor)
            ]
    assert not broken


def test_commands_flags_and_names_in_the_prose_exist():
    commands, unknown = typer.main.get_command(app).commands, []
    flags = {
        name: {"--help", *(flag for each in command.params for flag in each.opts)}
        | {flag for each in command.params for flag in each.secondary_opts}
        for name, command in commands.items()
    }
    for page in PAGES:
        for code in re.findall(r"`([^`]+)`", prose_of(page.read_text())):
            if found := re.match(r"(?:twrelay|\./run) (?!test)([a-z]+)", code):
                given = set(re.findall(r"(?<!\S)--[a-z][\w-]*", code))
                is_known = found[1] in flags and given <= flags[found[1]]
            elif found := re.match(r"twrelay\.(?!toml|protocol|__)(\w+)", code):
                is_known = found[1] in twrelay.__all__
            else:
                continue
            unknown += [] if is_known else [f"{name_of(page)}: {code}"]
    assert not unknown
