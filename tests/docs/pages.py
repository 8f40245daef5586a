"""Reads the manual: its pages, their fenced blocks and their headings.

CONTRIBUTING.md explains the `<!-- test: … -->` comments that may stand above a block.
"""

import re
import textwrap
from collections import Counter
from dataclasses import dataclass, field

from command import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
RUN = {"sh", "python", "toml"}
SHOWN = {"text", "json", "yaml", "matlab", "cpp", "math", "bibtex", "pyi"}

_NOTE = r"[ ]*<!-- test: (.*?) -->\n"
_BLOCK = re.compile(
    rf"^(?P<notes>(?:{_NOTE})*)[ ]*```(?P<language>.*)\n(?P<code>(?s:.*?))^[ ]*```$", re.MULTILINE
)
_KINDS = "together|before|with|file|status|prints|covered by|not run:"


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@dataclass
class Block:
    language: str
    code: str
    line: int = 1
    notes: list[tuple[str, str]] = field(default_factory=list)  # a kind, and the rest

    def noted(self, kind):
        return [text for each, text in self.notes if each == kind]

    @property
    def excuses(self):
        """Why it does not run, if it does not."""
        return self.noted("covered by") + self.noted("not run:")

    @property
    def source(self):
        """The code as it runs."""
        code = self.code
        for change in self.noted("with"):
            old, new = (part.strip() for part in change.split("=>"))
            assert old in code, f"line {self.line}: there is no {old!r} to replace"
            code = code.replace(old, new)
        return code

    @property
    def commands(self):
        lines = re.sub(r"\s*\\\n\s*", " ", self.source).splitlines()
        return [line.strip() for line in lines if line.strip()[:1] not in ("", "#")]


def blocks_of(text):
    blocks = []
    for match in _BLOCK.finditer(text):
        line, notes = text.count("\n", 0, match.start("code")), []
        for note in re.findall(_NOTE, match["notes"]):
            known = re.fullmatch(rf"({_KINDS})(?: (.+))?", note)
            assert known, f"line {line}: {note!r} is no note that the tests know"
            notes.append(known.groups())
        blocks.append(Block(match["language"], textwrap.dedent(match["code"]), line, notes))
    return blocks


def prose_of(text):
    return _BLOCK.sub("", text)


def anchors_of(text):
    """As GitHub makes them of the headings."""
    anchors, seen = set(), Counter()
    for heading in re.findall(r"(?m)^#+ +(.*)", prose_of(text)):
        words = re.sub(r"\[(.*?)\]\(.*?\)", r"\1", heading).strip().lower()
        anchor = re.sub(r"[^\w -]", "", words).replace(" ", "-")
        anchors.add(f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor)
        seen[anchor] += 1
    return anchors | set(re.findall(r'<a (?:id|name)="(.*?)"', text))


def fenced(language, code, *notes):
    return "".join(f"<!-- test: {note} -->\n" for note in notes) + f"```{language}\n{code}\n```\n"
