"""How people and programs spell one entry of a matrix."""

import re

_REAL = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][+-]?\d+)?"
_UNIT = r"(?:(?<=\d)im|[ij])"  # Julia writes 2im
_IMAGINARY = rf"(?:(?P<imag>{_REAL}) ?(?:\* ?)?)?{_UNIT}"
_FLAGS = re.IGNORECASE | re.ASCII
_FORMS = [
    re.compile(form, _FLAGS)
    for form in (
        rf"(?P<real>[+-]?{_REAL})",
        rf"(?P<signs>[+-]?){_IMAGINARY}",
        # NumPy before 1.17 wrote 1+-2j.
        rf"(?P<real>[+-]?{_REAL}) ?(?P<signs>-|\+(?: ?-)?) ?{_IMAGINARY}",
    )
]
_PAIR = re.compile(rf"\( ?([+-]?{_REAL}) ?, ?([+-]?{_REAL}) ?\)", _FLAGS)
_NOT_FINITE = re.compile(
    r"(?<![a-z])(nan|inf|infinity)[ij]?(?![a-z])|∞|^(na|n/a|null|none)$"
    r"|^(#[a-z/0]+[!?]|#n/[adv]|#nv|err:\d+)$",  # a spreadsheet's errors
    re.IGNORECASE,
)
_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}([ T].*)?|\d{1,2}:\d\d.*|\d+[x×]\d+")


def parse_entry(cell: str, decimal_comma: bool = False) -> complex | None:
    """None if the cell is not a number."""
    cell = " ".join(cell.split())
    if pair := _PAIR.fullmatch(cell):  # as C++ and Fortran print them
        return complex(*map(_float, pair.groups()))
    if decimal_comma:
        cell = re.sub(r"(?<=\d),(?=\d)", ".", cell)
    forms = _FORMS
    if cell.startswith("(") and cell.endswith(")"):
        cell, forms = cell[1:-1].strip(), _FORMS[1:]  # a spreadsheet's (1.5) may mean -1.5
    for form in forms:
        if found := form.fullmatch(cell):
            parts = found.groupdict()
            imaginary = _float(parts["imag"] or "1") if "imag" in parts else 0.0
            sign = -1 if "-" in parts.get("signs", "") else 1
            return complex(_float(parts.get("real", "0")), sign * imaginary)
    return None


def is_not_finite(cell: str) -> bool:
    """NaN, infinity, or a mark that stands for a missing number."""
    return bool(_NOT_FINITE.search(cell))


def is_entry(cell: str) -> bool:
    """The cell belongs to the data, whether or not its value is usable."""
    return parse_entry(cell, decimal_comma=True) is not None or is_not_finite(cell)


def is_label(cell: str) -> bool:
    """The cell is text, and not a mistyped number such as 1+2k or O.5."""
    if not cell or is_entry(cell) or re.fullmatch(r"\w?[.,]\d+.*|\w[+-][\d.,]+[ij]", cell):
        return False
    return bool(
        cell[0].isalpha() or re.search(r"[^\W\d]{3}", cell) or _DATE_OR_TIME.fullmatch(cell)
    )


def _float(text: str) -> float:
    return float(text.lower().replace("d", "e"))
