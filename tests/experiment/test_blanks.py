"""Which wells are the blank, and from when a culture's hours count."""

import numpy as np
import pandas as pd
import pytest

import sshape
from cultures import HOURS, LAG, RATE, baranyi, one, read

approx = pytest.approx
WELLS = {"A1": 1, "A2": 1, "H11": 0, "H12": 0}


def long_plate(medium=0.0, gain=1, **labels):
    return pd.concat(
        pd.DataFrame(labels | {"Well": well, "hours": HOURS, "value": gain * values})
        for seed, (well, cells) in enumerate(WELLS.items())
        for values in [read(cells * baranyi(), seed) + medium]
    )


@pytest.mark.parametrize("blank", [[], ["--blank", "H11,H12"], ["--blank", "H11:H12"]])
@pytest.mark.parametrize(
    ("column", "other"), [("Channel", {"gain": 3}), ("Plate", {"medium": 0.2})]
)
def test_each_plate_and_channel_has_its_own(cli, blank, column, other):
    parts = long_plate(**{column: "one"}), long_plate(**other, **{column: "two"})
    pd.concat(parts).to_csv("a.csv", index=False)
    flags = "growth", "a.csv", "--json", *blank
    chosen, every = cli(*flags, "--where", f"{column}=one").curves, cli(*flags).curves
    frame = sshape.analyse(
        "growth", pd.concat(parts), x="hours", y="value", by=[column, "Well"]
    ).to_dict()["curves"]
    assert chosen[0]["blank"] == approx(0.09, abs=0.001)
    for curves in chosen, every, frame:
        rates = [curve["max_growth_rate"] for curve in curves if curve["Well"][0] == "A"]
        assert rates == approx([RATE] * (len(curves) // 2), rel=0.07)


def test_a_condition_that_picks_wells_keeps_the_blanks(cli):
    plate = long_plate()
    plate.assign(strain=plate["Well"].str[0]).to_csv("a.csv", index=False)
    curves = cli("growth", "a.csv", "--json", "--where", "strain=A", "--blank", "strain=H").curves
    assert [curve["blank"] for curve in curves] == approx([0.09] * 2, abs=0.001)


@pytest.mark.parametrize("flags", [[], ["--y", "OD 1"]])
@pytest.mark.parametrize("background", [0, 300])
def test_density_beside_fluorescence_is_no_blank(cli, flags, background):
    columns = {f"OD {i}": read(baranyi(), i) for i in (1, 2, 3)}
    columns |= {f"GFP {i}": background + 40_000 * (baranyi() - 0.02) for i in (1, 2, 3)}
    pd.DataFrame({"hours": HOURS} | columns).to_csv("a.csv", index=False)
    found = cli("growth", "a.csv", "--json", *flags).curves[0]
    assert (found["flags"], found["blank"]) == ([], approx(0.1, abs=0.015))


def test_a_small_clean_rise_on_a_dark_medium():
    y = 1.5 + 0.15 * baranyi() + np.random.default_rng(0).normal(0, 1e-4, len(HOURS))
    assert one(y, blank=1.5)["max_growth_rate"] == approx(RATE, rel=0.05)


def test_a_text_cell_spoils_its_own_culture_only():
    plate = pd.DataFrame({"x": HOURS, "a": read(baranyi()), "b": [*read(baranyi())[1:], "oops"]})
    table = sshape.analyse("growth", plate)
    assert ("'oops'" in str(table.errors["b"]), table["a"]["max_growth_rate"] > 0) == (True, True)


def test_weights_are_never_ignored_in_silence(tmp_path):
    plate = pd.DataFrame({"x": HOURS, "y": read(baranyi()), "weights": 1.0})
    with pytest.warns(UserWarning, match="'weights' weighs nothing"):
        sshape.analyse("growth", plate)
    plate.to_csv(path := tmp_path / "a.csv", index=False)
    with pytest.raises(sshape.InputError, match="growth takes no weights"):
        sshape.analyse(
            "growth", pd.concat([sshape.read(path, weights="weights"), plate.assign(curve="b")])
        )


def test_each_culture_counts_from_its_own_date():
    start = pd.Timestamp("2024-05-01 09:00")
    frames = (
        pd.DataFrame({"curve": day, "x": start + pd.to_timedelta(24 * day + HOURS, "h")})
        for day in (0, 3)
    )
    table = sshape.analyse(
        "growth", pd.concat(f.assign(y=read(baranyi())) for f in frames), blank=0.09
    )
    assert table.to_frame()["lag"].tolist() == approx([LAG] * 2, abs=0.3)


@pytest.mark.parametrize("form", ["%H:%M:%S", "%I:%M %p"])
def test_times_of_day_count_from_the_first_reading(cli, form):
    times = pd.Timestamp("2024-05-01 08:00") + pd.to_timedelta(HOURS[:60], "h")
    pd.DataFrame({"Time": times.strftime(form), "od": read(baranyi())[:60]}).to_csv(
        "a.csv", index=False
    )
    (found,) = cli("growth", "a.csv", "--blank", 0.09, "--json").curves
    assert found["lag"] == approx(LAG, abs=0.3)
    assert one(read(baranyi())[:60], times.time)["lag"] == approx(found["lag"])


def test_elapsed_times_count_from_zero_when_their_range_is_cut(cli):
    times = [f"{int(t)}:{int(t % 1 * 60):02}:00" for t in HOURS]
    pd.DataFrame({"Time": times, "od": read(baranyi(np.maximum(HOURS - 4, 0)))}).to_csv(
        "a.csv", index=False
    )
    (found,) = cli("growth", "a.csv", "--blank", 0.09, "--x-range", "2h", "20h", "--json").curves
    assert found["lag"] == approx(4 + LAG, abs=0.3)
