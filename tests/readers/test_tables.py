import logging
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from misrecall import circular
from misrecall.errors import InputError
from misrecall.readers.tables import read_table
from misrecall.trials import response_errors, set_sizes

CLEAN = (
    "id,response,target,non_target_1,non_target_2\nZoë,10.5,20,100,\nb,350,5,,\nb,90,80,270,180\n"
)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(content, unit="degrees", **options):
        path = tmp_path_factory.mktemp("table") / "trials.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, unit=unit, **options)

    return read


def assert_is_clean(trials):
    to_target, to_others = response_errors(trials)
    assert np.degrees(to_target) == pytest.approx([-9.5, -15, 10])
    expected = np.array([[-89.5, np.nan], [np.nan, np.nan], [-180, -90]])
    assert np.cos(to_others) == pytest.approx(np.cos(np.radians(expected)), nan_ok=True)
    assert list(trials["subject"].values) == ["Zoë", "b", "b"]


@given(
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Colour experiment, 2024\n", "response\n\n"]),
    missing=st.sampled_from(["", "NA", "NaN"]),
    cell=st.sampled_from(["{}", '"{}"', " {} "]),
    case=st.sampled_from([str.lower, str.upper, lambda s: s.replace("_", " ").title()]),
    decimal_comma=st.booleans(),
)
def test_the_way_a_table_was_saved_changes_nothing(
    read, delimiter, encoding, newline, title, missing, cell, case, decimal_comma
):
    header, body = CLEAN.split("\n", 1)
    mark = "," if decimal_comma and delimiter != "," else "."
    lines = [
        delimiter.join(cell.format(c.replace(".", mark) or missing) for c in line.split(","))
        for line in [case(header), *body.splitlines()]
    ]
    assert_is_clean(read((title + newline.join(lines)).encode(encoding), subject="id"))


@given(
    unit=st.sampled_from(["degrees", "radians"]),
    period=st.sampled_from([180, 360]),
    relative=st.booleans(),
    from_zero=st.booleans(),
    seed=st.integers(0, 100),
)
def test_every_convention_gives_the_same_errors(read, unit, period, relative, from_zero, seed):
    rng = np.random.default_rng(seed)
    target, other = rng.uniform(-np.pi, np.pi, (2, 40))
    response = target + rng.vonmises(0, 5, 40)
    columns = {"response": response, "non_target_1": other}
    columns = (
        {k: v - target for k, v in columns.items()} if relative else columns | {"target": target}
    )
    values = np.column_stack(list(columns.values()))
    values = values % (2 * np.pi) if from_zero else circular.wrap(values)
    values *= period / 360 * (180 / np.pi if unit == "degrees" else 1)
    text = "\n".join(",".join(map(str, row)) for row in [columns, *values.tolist()])

    to_target, to_others = response_errors(read(text, unit, period=period, relative=relative))
    assert circular.wrap(to_target - (response - target)) == pytest.approx(0, abs=1e-9)
    assert circular.wrap(to_others[:, 0] - (response - other)) == pytest.approx(0, abs=1e-9)


@given(st.integers(0, len(CLEAN)), st.binary(max_size=4), st.integers(0, 12))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, place, insert, cut):
    content = CLEAN.encode()
    try:
        trials = read(content[:place] + insert + content[place + cut :], subject="id")
    except InputError as error:
        assert "trials.csv" in str(error)  # noqa: PT017
    else:
        assert np.isfinite(response_errors(trials)[0]).all()


def test_location_columns_are_not_taken_for_colours(read):
    text = "response,target,non_target_1,non_target_10,non_target_1_slot\n10,20,30,40,3\n"
    assert np.degrees(read(text)["report"].values) == pytest.approx(np.array([[20, 30, 40]]))


def test_filler_beyond_the_set_size_is_ignored(read, caplog):
    text = "set_size,response,target,non_target_1\n1,10,20,999\n2,10,20,30\n"
    assert list(set_sizes(read(text))) == [1, 2]
    assert "filler" in caplog.text


def test_dropped_trials_are_counted(read, caplog):
    with caplog.at_level(logging.WARNING):
        trials = read(CLEAN + "c,,20,30,\n", subject="id")
    assert_is_clean(trials)
    assert trials.attrs["dropped_trials"] == 1
    assert "dropped 1 of 4 trials" in caplog.text


SPREAD = "response,target\n" + "".join(f"{x + 3},{x}\n" for x in range(0, 350, 5))
ERRORS = "response,target\n" + "".join(f"{x % 7},{x}\n" for x in range(0, 350, 5))


def test_orientations_read_as_colours_get_a_warning(read, caplog):
    read("response,target\n" + "".join(f"{x + 3},{x}\n" for x in range(0, 175, 5)))
    assert "--period 180" in caplog.text


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("response,target\n", {}, "no trials"),
        ("resp,target\n1,2\n", {}, "no column 'response'. Its columns are 'resp', 'target'"),
        ("response,targ\n10,20\n", {}, "with --target"),
        (CLEAN, {"non_targets": "nt*"}, "with --non-targets"),
        (CLEAN, {"by": ["block"]}, "no column 'block'"),
        (CLEAN, {"by": ["response"]}, "name is taken"),
        (CLEAN, {"unit": "radians"}, "line 2, column 'response': 10.5 is too large for radians"),
        (SPREAD, {"period": 180}, "leave out --period 180"),
        ("response,target\n0.1,3.1\n", {}, "use --unit radians"),
        (CLEAN.replace("270", "999"), {}, "line 4, column 'non_target_1': 999"),
        (CLEAN.replace("350", "red"), {}, "line 3, column 'response': 'red' is not a number"),
        (CLEAN.replace("350", "inf"), {}, "'inf' is not a number"),
        (CLEAN.replace("10.5,20,100,", "10,5,20,100,7"), {}, "line 2: 6 cells"),
        (CLEAN[:-6], {}, "cut off"),
        (CLEAN.replace("Zoë", ""), {"subject": "id"}, "line 2, column 'id': the cell is blank"),
        ("response,target,TARGET\n10,20,30\n", {}, "2 columns named"),
        ("response,target\n,20\n", {}, "no trial with both"),
        ("response,target,col_nt1\n10,20,30\n", {}, "with --non-targets"),
        ("set_size,response,target,other\n2,10,20,30\n", {}, "set size of 2, but 0 non-targets"),
        ("response,target,non_target_c1,non_target_x1\n10,20,30,40\n", {}, "more than one kind"),
        (SPREAD, {"relative": True}, "Leave out --relative"),
        (ERRORS, {}, "Use --relative"),
        (b"PK\x03\x04 a spreadsheet", {}, "save it as CSV"),
        ("1 10 20\n2 30 40\n", {}, "no header. Name each column by its number"),
        (b"\x89HDF\x00\x01", {}, "Save it as CSV"),
    ],
)
def test_bad_tables_get_one_message_with_the_place_and_the_cure(read, content, options, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        read(content, **options)
    assert "trials.csv" in str(caught.value)


def test_both_forms_of_oberauer_and_lin_hold_the_same_trials(data_file):
    absolute = read_table(data_file("oberauer_lin2017/exp1_with_locations.csv"), unit="degrees")
    relative = read_table(
        data_file("oberauer_lin2017/exp1_bmm_oberauer_lin_2017.csv"),
        unit="radians",
        relative=True,
        response="dev_rad",
        non_targets="col_nt*",
    )
    for ours, theirs in zip(response_errors(absolute), response_errors(relative), strict=True):
        # The files list the trials in different orders.
        in_order = [np.sort(np.cos(errors), axis=None) for errors in (ours, theirs)]
        np.testing.assert_allclose(*in_order, atol=1e-6)
