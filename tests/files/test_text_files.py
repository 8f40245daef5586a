import contextlib
import io

import numpy as np
import pytest
from gnuradio.twrelay.files.channels.text import parse_text
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

H = [[1.5 + 2j, -0.03j], [1j, 4 - 2.5j]]


@pytest.mark.parametrize(
    "text",
    [
        "1.5+2i,-3e-2i\ni,4-2.5i",
        "1.5 + 2j, -3E-2J\n+j, 4 - 2.5j\n",
        "  1.5 + 2i   0 - 0.03i\n  0 + 1i   4 - 2.5i\n",
        " (1.5+2j)  (0+-0.03j)\n (0+1j)  (4+-2.5j)\n",
        "1.5 +2i\t−0.03i\t\n0+i\t4 −2.5i\t\n",
        "(1.5,2) (0,-3D-2)\n(0,1) (4,-2.5)\n",
        "(1.5,2),(0,-.03)\n(0,1),(4.,-2.5)\n",
        "1.5 + 2.0im,-0.03*I\r1im,4-2.5*I\r",
        "sep=;\r\nKanal H1, 2024;;\r\n;;\r\n1,5+2i;-0,03i;\r\n\r\ni;4-2,5i;\r\n;;\r\n",
        '"1,5+2i","-0,03i"\n"i","4-2,5i"\n',
        "1,5+2i\t-0,03i\ni\t4-2,5i\n",
        "1,5+2i -0,03i\n0+i 4-2,5i\n".replace(" -", " 0-"),
        "1.5+2i, -0.03i;\ni, 4-2.5i;\n",
        "# made by me\n% really\n1.5+2i,-0.03i # first\ni,4-2.5i\n# end\n",
        "Channel measured in lab 3\ntx1 tx2\n-----\n1.5+2i 0-0.03i\ni 4-2.5i\n",
        "2x2 channel\nExported,2024-01-05\nTX 1,TX 2\n1.5+2i,-0.03i\ni,4-2.5i\n",
        ",tx1,tx2\nrx1,1.5+2i,-0.03i\nrx2,i,4-2.5i\n",
        '"","V1","V2"\n"1",1.5+2i,0-0.03i\n"2",0+1i,4-2.5i\n',
        ",0,1\n0,(1.5+2j),-0.03j\n1,1j,(4-2.5j)\n",
        "0,1\n(1.5+2j),-0.03j\n1j,(4-2.5j)\n",
        "0,(1.5+2j),-0.03j\n1,1j,(4-2.5j)\n",
        ",,\n,1.5+2i,-0.03i\n,i,4-2.5i\n",
    ],
)
def test_spellings(text):
    assert parse_text(text.encode()).tolist() == H


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("0,1\n1,0", [[0, 1], [1, 0]]),
        ("0,1\n1j,2+1j", [[0, 1], [1j, 2 + 1j]]),
        ("i,j\n-i,1", [[1j, 1j], [-1j, 1]]),
        ("1 -2\n3 -4", [[1, -2], [3, -4]]),
        ("1 -2i\n3 4", [[1, -2j], [3, 4]]),
        ("1,5;2,5", [[1.5, 2.5]]),
        ("1,5+2,5i\n3", [[1.5 + 2.5j], [3]]),
        ("tx1\n1+2i\n3", [[1 + 2j], [3]]),
    ],
)
def test_data_that_looks_like_something_else(text, matrix):
    assert parse_text(text.encode()).tolist() == matrix


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no numbers"),
        ("a,b\nc,d", "no numbers"),
        ("1,2\n3", "line 2 has 1 entries.*truncated"),
        ("1+2i,3\n4,5+", "line 2: '5\\+' is not a number"),
        ("1,,2\n3,4,5", "line 1 has an empty cell"),
        (",1,2\n3,4,5", "line 1 has an empty cell"),
        ("NaN,NaN\n1,2", "line 1.*NaN"),
        ("nan+nanj\n1", "line 1.*NaN"),
        ("NA,1\nNA,2", "line 1.*missing value"),
        ("#DIV/0!;#N/A\n1;2", "line 1.*missing value"),
        ("1,2\n#NUM!,3", "line 2.*missing value"),
        ("1,1e999", "infinity"),
        ("l.5,2\n3,4", "line 1: 'l.5'"),
        ("abc,2\n3,4", "line 1: 'abc'"),
        ("1+2k,3+4k\n1,2", "line 1"),
        ("H1 = 1 2\n3 4", "line 1"),
        ("1,2\nh2\n3,4", "line 2: 'h2'"),
        ("(1.5),2", "not a number"),
        ("1\xa0234 5", "not a number"),
        ("[1 2; 3 4]", "brackets"),
        ("re,im\n1,2\n3,4", "split over two columns"),
        ("# I Q\n1 2\n3 4", "split over two columns"),
        ("1 -2i\n3 +4i", "ambiguous"),
        ("0,707\n-0,312", "ambiguous"),
        ("1,5;\n2,5;", "ambiguous"),
        ("1.234;5,6", "ambiguous"),
        ("0,1\n0.5,0.25\n1.5,2.0", "ambiguous"),
        ("n,a,b\n1,0.5,2i\n2,1.5,3i", "ambiguous"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_text(text.encode())


matrices = arrays(
    complex,
    st.tuples(st.integers(1, 4), st.integers(1, 4)),
    elements=st.complex_numbers(allow_nan=False, allow_infinity=False),
)


@given(matrices, st.sampled_from([" ", ",", ";", "\t", ", "]), st.booleans())
def test_savetxt_round_trips(matrix, delimiter, real):
    matrix = matrix.real if real else matrix
    file = io.BytesIO()
    np.savetxt(file, matrix, delimiter=delimiter, header="a note")
    assert parse_text(file.getvalue()).tolist() == matrix.tolist()


@settings(max_examples=150)
@given(
    matrices,
    st.sampled_from(["{}{}{}i", "{} {} {}j", "({}{}{}j)", '"{}{}{}i"']),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " ."]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from(["", "Kanal für H1; gemessen, heute"]),
    st.booleans(),
)
def test_any_dialect_round_trips(matrix, form, marks, newline, encoding, title, trailing):
    separator, decimal = marks

    def cell(z):
        sign = "-" if z.imag < 0 else "+"
        return form.format(f"{z.real:.17e}", sign, f"{abs(z.imag):.17e}").replace(".", decimal)

    rows = [separator.join(map(cell, row)) + separator * trailing for row in matrix]
    assert parse_text(newline.join([title, *rows]).encode(encoding)).tolist() == matrix.tolist()


@settings(max_examples=300)
@given(st.text('0123456789+-.,; \t\n"()eijx#', max_size=30))
def test_any_text_gives_a_finite_matrix_or_a_message(text):
    with contextlib.suppress(ValueError):
        matrix = parse_text(text.encode())
        assert matrix.ndim == 2
        assert matrix.size
        assert np.isfinite(matrix).all()
