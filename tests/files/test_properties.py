import csv
import io
import json
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from striation.files import FileError
from tests.files.samples import ROWS, read, rewrite, workbook

READINGS = st.lists(
    st.tuples(
        st.sampled_from(["A", "007", "wing, left", 'Größe "2"', "=1+1", "机翼"]),
        st.integers(0, 10**9) | st.integers(0, 99).map(lambda n: n * 1000),
        st.decimals("0.001", "300", places=3),
    ),
    min_size=1,
    max_size=6,
)
UNITS = {"mm": Decimal(1), "m": Decimal(1000), "µm": Decimal("0.001")}
PIECES = st.sampled_from(
    [
        *',;\t\n\r" |#-.\0é²',
        *["1", "0", "12.5", "1,234", "1e999", "nd", "mm", "Total", "2026-01-31", "1/2/26", "T10:00", "Z"],
        *["cycle", "crack_mm", "panel", "date", "time", "id", "sd_mm", "detected"],
    ]
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "encoding": st.sampled_from(["utf-16", "cp932"]),
        "delimiter": st.sampled_from(["comma", "space"]),
        "cycle_column": st.sampled_from(["0", "1", "9", "none"]),
        "crack_column": st.sampled_from(["2", "none"]),
        "time_zone": st.just("Europe/Paris"),
        "length_unit": st.just("mm"),
    },
)
WORKBOOK = workbook(Data=ROWS)


def assert_records_or_refusal(data, **options):
    try:
        table = read(data, **options)
    except FileError as error:
        message = str(error)
    else:
        assert all(type(row.fields["cycle"]) is int and row.fields["cycle"] >= 0 for row in table.rows)
        message = json.dumps([row.fields for row in table.rows], allow_nan=False)
    assert len(message) > 10


@settings(max_examples=150)
@given(
    readings=READINGS,
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")]),
    unit=st.sampled_from(sorted(UNITS)),
    order=st.permutations(range(4)),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_style_is_read_right_or_asks_for_the_decimal_mark(readings, delimiter, marks, unit, order, encoding):
    def spell(number):
        return format(number, ",f").translate({ord("."): marks[0], ord(","): marks[1]})

    rows = [["Specimen", "Cycles", f"Crack length, {unit}", "Note"]]
    rows += [[panel, spell(Decimal(cycle)), spell(mm / UNITS[unit]), "ok"] for panel, cycle, mm in readings]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([[row[i] for i in order] for row in rows])
    data = text.getvalue().encode(encoding)
    expected = [(panel, {"cycle": cycle, "crack_mm": float(mm)}) for panel, cycle, mm in readings]

    told = read(data, decimal="point" if marks[0] == "." else "comma")
    assert [(row.panel, row.fields) for row in told.rows] == expected
    try:
        outcome = [(row.panel, row.fields) for row in read(data).rows]
    except FileError as error:
        outcome = str(error)
    assert outcome == expected or "Set decimal" in outcome


@settings(max_examples=200)
@given(
    head=st.sampled_from(["", "cycle,crack_mm\n1,", "panel;cycle;a (mm);date\nA;1;2;"]),
    pieces=st.lists(PIECES, max_size=20),
    tail=st.just(b"") | st.binary(max_size=20),
    options=OPTIONS,
)
def test_any_text_gives_records_or_a_refusal(head, pieces, tail, options):
    assert_records_or_refusal((head + "".join(pieces)).encode() + tail, **options)


@settings(max_examples=100)
@given(
    part=st.sampled_from([None, "xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml"]),
    position=st.integers(0, 10_000),
    patch=st.binary(min_size=1, max_size=3) | st.sampled_from([b"9", b"0", b"99999", b"Z", b"-"]),
)
def test_any_damage_to_a_workbook_gives_records_or_a_refusal(part, position, patch):
    def damage(data):
        at = position % len(data)
        return data[:at] + patch + data[at + 1 :]

    assert_records_or_refusal(rewrite(WORKBOOK, part, damage) if part else damage(WORKBOOK))
