"""What the pages of the reference name."""

import re

from command import ROOT

REFERENCE = ROOT / "docs/reference"


def sections_of(name, level="##"):
    """By heading; what comes before the first has the heading ""."""
    parts = re.split(rf"(?m)^{level} (.*)\n", (REFERENCE / name).read_text())
    return dict(zip(["", *parts[1::2]], parts[::2], strict=True))


def words_in_code(text):
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`]+)`", text.replace("```", "")))))


# Under these keys, the keys are data: names of methods, flags, tables and so on.
_FREE = {"method_share", "stream_share", "benchmarks", "vary", "options"}


def _keys_of(value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield key
            if key == "curves":  # by label
                yield from _keys_of(list(item.values()))
            elif key not in _FREE and not (key == "settings" and "check" in value):
                yield from _keys_of(item)
    elif isinstance(value, list):
        for item in value:
            yield from _keys_of(item)


def assert_keys_are_described(report, command):
    """In that command's section of json.md, in one that it links to, or ahead of all."""
    sections = sections_of("json.md")
    own = sections[f"twrelay {command}"]
    linked = (sections[f"twrelay {name}"] for name in re.findall(r"\(#twrelay-(\w+)\)", own))
    varied = report["settings"]["vary"] if "settings" in report else ()  # each is a key of the rows
    missing = {*_keys_of(report)} - {*varied} - words_in_code("".join([sections[""], own, *linked]))
    assert not missing, f"docs/reference/json.md lacks {sorted(missing)} of twrelay {command}"
