"""A guessed code page is right for short names, and is reported for every kind of file."""

# ruff: noqa: RUF001
import json
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optmesh
from optmesh.readers.text import decode_text, decode_with_remark
from tests.support import chain_instance


def table(names):
    return "name,x,y\n" + "".join(f"{name},{100 * row},0\n" for row, name in enumerate(names))


@pytest.mark.parametrize(
    ("code_page", "names"),
    [
        ("gbk", "北京 上海"),
        ("gbk", "学校 医院 水塔 村委会"),
        ("gbk", "东门 西门"),
        ("gbk", "1号楼 2号楼 图书馆AP"),
        ("cp932", "東京 大阪"),
        ("cp932", "学校 駅 役場"),
        ("cp932", "ビル"),
        ("cp949", "서울 부산"),
        ("cp950", "台北 高雄"),
        ("cp1251", "Дом Школа Мост Клуб"),
        ("cp1251", "Узел1 Узел2 Узел3 Узел4"),
        ("cp1251", "ШКОЛА ПОЧТА"),
        ("cp1253", "Αθήνα Πάτρα"),
        ("cp1250", "Přerov Třebíč"),
        ("cp1254", "Şişli Beşiktaş Kadıköy"),
        ("cp1252", "Ö"),
        ("cp1252", "Größe Süßen ÄÖÜ"),
        ("cp1252", "Tromsø Besançon Logroño Malmö Città"),
        ("cp1252", "52°N 3m² Nº7 €"),
    ],
)
def test_short_names_are_decoded(code_page, names):
    text = table(names.split())
    assert decode_text(text.encode(code_page)).text == text


def test_a_long_word_may_be_cut_within_a_character():
    text = table(["a" * 201 + "北京市海淀区中关村" * 20])
    assert decode_text(text.encode("gbk")).text == text


def test_a_weak_guess_shows_both_readings():
    _, remark = decode_with_remark(table(["Peć"]).encode("cp1250"), None)
    assert remark == (
        "The text is not UTF-8, and was read as cp1252, which gives 'Peæ'. "
        "It could also be cp1250, which gives 'Peć'. If names look wrong, set --encoding."
    )


def test_a_clear_guess_shows_one_reading():
    _, remark = decode_with_remark(table(["Водонапорная", "Мельница"]).encode("cp1251"), None)
    assert "cp1251, which gives 'Водонапорная'. If names" in remark


def test_an_import_that_cannot_be_decoded_points_to_the_flag():
    with pytest.raises(optmesh.InputError, match=r"line 1: .* or name its encoding with --encod"):
        decode_with_remark("Größe".encode() + b"\xff", None)


@settings(max_examples=40)
@given(st.binary(min_size=1, max_size=12))
def test_any_bytes_are_refused_or_decoded_as_reported(name):
    raw = b"id\n" + name
    try:
        text, guess = decode_text(raw)
    except optmesh.InputError:
        return
    assert text == raw.decode(guess.best.code_page if guess else "utf-8")
    assert guess is None or guess.best.example in text


def save_instance(encoding):
    document = chain_instance() | {"name": "Мельница"}
    Path("a.json").write_text(json.dumps(document, ensure_ascii=False), encoding=encoding)


@pytest.mark.usefixtures("cli")
def test_python_warns_at_the_line_that_loads_an_instance():
    save_instance("cp1251")
    with pytest.warns(UnicodeWarning, match="a.json: .* cp1251, which gives 'Мельница'") as caught:
        assert optmesh.load("a.json").name == "Мельница"
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.usefixtures("cli")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_unicode_gives_no_warning(encoding):
    save_instance(encoding)
    with warnings.catch_warnings(action="error"):
        assert optmesh.load("a.json").name == "Мельница"


@pytest.mark.parametrize(
    ("command_line", "content"),
    [
        ("export legacy.yaml --out a.lp", "# Мельница\n" + json.dumps(chain_instance())),
        ("evaluate a.json legacy.yaml", "radios: {Мельница: [36]}"),
        ("study legacy.yaml --out runs", "name: Мельница"),
        ("solve a.json --current legacy.csv", "router,channel\nМельница,36"),
        (
            "replan reconfiguration-grid-3x3 --traffic legacy.csv",
            "interval,router,mbps\n1,Мельница,1",
        ),
        ("report legacy.json --out a.html", '{"Мельница": 1}'),
    ],
)
def test_the_command_warns_once_of_any_file(cli, command_line, content):
    save_instance("utf-8")
    name = next(word for word in command_line.split() if word.startswith("legacy"))
    Path(name).write_text(content, encoding="cp1251")
    lines = cli(*command_line.split()).err.splitlines()
    [line] = [line for line in lines if line.startswith("optmesh: warning:")]
    assert line.startswith(f"optmesh: warning: {name}: The text is not UTF-8, and was read as cp")
    assert "gives 'Мельница'" in line
    assert line.endswith("If names look wrong, save the file as UTF-8.")
