"""Whole public experiments, from the files as their authors saved them to the published answer."""

import json

import pytest

JOBS = [
    "biorad-workbook",
    "bioscreen-warm-up",
    "cefotaxime-mic",
    "cq-table-two-references",
    "lung-cancer-screen",
    "micro-bca-protein",
    "mosquito-resistance",
    "mouse-serum-titres",
    "nanodsf-denaturant",
    "quantstudio-relative",
    "resistant-leukaemia-cells",
    "von-willebrand-elisa",
]


def rows_matching(output, check):
    table = output[check["table"]]
    rows = table["groups"] if check["table"] == "comparison" else table
    for key, wanted in check.get("match", {}).items():
        rows = [r for r in rows if r[key] == wanted or str(r[key]).lower() == str(wanted).lower()]
    return rows


def holds(check, value):
    if "equals" in check:
        return value == check["equals"]
    if "within" in check:
        return abs(value - check["value"]) <= check["within"]
    return 1 / check["ratio"] <= value / check["value"] <= check["ratio"]


@pytest.mark.slow
@pytest.mark.parametrize("name", JOBS)
def test_a_job_gives_its_published_answer(reference, cli, monkeypatch, name):
    monkeypatch.chdir(reference / "jobs" / name)
    job = json.loads((reference / "jobs" / name / "job.json").read_text("utf-8"))
    run = cli(job["command"], *job["args"], "--json")
    assert run.status == 0, run.err
    output = run.json
    for check in job["checks"]:
        rows = rows_matching(output, check)
        if "count" in check:
            assert len(rows) == check["count"], check
        else:
            assert {holds(check, row[check["key"]]) for row in rows} == {True}, check
