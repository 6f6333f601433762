"""Prism and RDML files."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pytest

import sshape

CURVE = (1 + 5 / (1 + np.exp((20 - np.arange(1, 41)) / 1.5))).round(4).tolist()


def pzfx(cells="<d>1</d><d/><d Excluded='1'>99</d><d>7,5</d>", kind="XY", start=""):
    x = "<Subcolumn><d>1</d><d>2</d><d>4</d><d>8</d></Subcolumn>"
    y = f"<Subcolumn>{cells}</Subcolumn><Subcolumn><d>2</d><d>3</d><d>6</d></Subcolumn>"
    tables = "".join(
        f"<Table TableType='{kind}' YFormat='replicates'><Title>{title}</Title>"
        f"<XColumn><Title>Dose</Title>{x}</XColumn><YColumn><Title>{title} a</Title>{y}</YColumn>"
        "</Table>"
        for title in ("First", "Second")
    )
    return f"{start}<GraphPadPrismFile xmlns='http://graphpad.com/prism/Prism.htm'>{tables}</GraphPadPrismFile>"


def rdml(version, excluded=""):
    points = "".join(f"<adp><cyc>{i}</cyc><fluor>{y}</fluor></adp>" for i, y in enumerate(CURVE, 1))
    points += "".join(
        f"<mdp><tmp>{60 + i}</tmp><fluor>{9 - y}</fluor></mdp>" for i, y in enumerate(CURVE)
    )
    plate = "<pcrFormat><rows>8</rows><columns>12</columns><rowLabel>ABC</rowLabel></pcrFormat>"
    reactions = "".join(
        f"<react id='{well}'><sample id='s'/><data><tar id='t'/>{more}{points}</data></react>"
        for well, more in zip(
            ["A1", "B2"] if version == "1.0" else [1, 14], ["", excluded], strict=True
        )
    )
    return (
        f"<rdml version='{version}' xmlns='http://www.rdml.org'><sample id='s'><type>std</type>"
        "<quantity><value>500</value><unit>cop</unit></quantity></sample><experiment id='e'>"
        f"<run id='r'>{'' if version == '1.0' else plate}{reactions}</run></experiment></rdml>"
    )


def zipped(text, *others):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, member in ("rdml_data.xml", text), *others:
            archive.writestr(name, member)
    return content.getvalue()


def test_prism_has_replicates_gaps_excluded_values_and_tables(read):
    frame = read(pzfx())
    assert sorted(zip(frame["x"], frame["y"], strict=True)) == [
        (1, 1),
        (1, 2),
        (2, 3),
        (4, 6),
        (8, 7.5),
    ]
    assert "excluded in Prism" in str(frame.attrs["notes"])
    assert set(read(pzfx(), table="Second")["curve"]) == {"Second a"}


@pytest.mark.parametrize("version", ["1.0", "1.1", "1.3"])
@pytest.mark.parametrize("pack", [str.encode, zipped, lambda text: zipped(text, ("a.txt", "a"))])
def test_rdml_gives_each_assay_its_part(cli, version, pack):
    Path("run.rdml").write_bytes(pack(rdml(version)))
    first, second = cli("qpcr", "run.rdml", "--json").curves
    assert [first[key] for key in ("name", "sample", "target", "quantity")] == ["A1", "s", "t", 500]
    assert (second["name"], second["cq"]) == ("B2", pytest.approx(16.7, abs=0.1))
    assert cli("melt", "run.rdml", "--json").curves[0]["tm"] == pytest.approx(79, abs=0.2)


def test_an_excluded_reaction_is_left_out(read):
    assert set(read(rdml("1.2", "<excl>a bubble</excl>"))["curve"]) == {"A1"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (pzfx()[:-40], "damaged"),
        (rdml("1.2")[:900], "damaged"),
        (pzfx(kind="OneWay"), "no XY table"),
        (pzfx("<d>&a;</d>", start="<!DOCTYPE GraphPadPrismFile [<!ENTITY a '5'>]>"), "damaged"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(read, text, cause):
    with pytest.raises(sshape.InputError, match=cause):
        read(text)


def test_both_forms_of_a_real_prism_project_agree(reference):
    xml, archive = (
        sshape.read(reference / f"instruments/prism.{end}") for end in ("pzfx", "prism")
    )
    assert xml[["curve", "x", "y"]].equals(archive[["curve", "x", "y"]])
    assert list(xml["curve"].unique()) == ["Control", "Treated"]
    assert (xml["x"].min(), xml["x"].max(), xml["y"][0]) == (0, 72, 45)
