import json
import sys

import numpy as np
import pytest

from latido.cli.app import main
from latido.domain.beat import Beat, Label
from latido.simulator.scenarios import scenario_signal
from tests.support.pdfs import pages
from tests.support.studies import HEADER, counts, segment, write_study


@pytest.fixture
def latido(monkeypatch, capsys, tmp_path):
    """Runs `latido report` beside a two-minute study, and gives its status and stderr."""
    block = counts(0, 120)
    beats = [Beat(t + 0.5, Label.NORMAL) for t in range(120)]
    write_study(tmp_path / "data", segment(block), block, *beats)
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["latido", "report", *line.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code or 0, capsys.readouterr().err

    return run


def test_a_recording_is_analysed_and_reported(latido, tmp_path):
    np.savetxt("vf.txt", scenario_signal("vf").read(0, 45 * 360).values, "%.3f")
    assert latido("vf.txt --rate 360 --out vf.pdf") == (0, "")
    assert "fibrillation (high)" in pages(tmp_path / "vf.pdf")[0]


@pytest.mark.parametrize("name", ["out.pdf", "out.html"])
def test_the_output_is_private_even_where_it_replaces_a_public_file(latido, tmp_path, name):
    (tmp_path / name).touch(0o644)
    assert latido(f"--data data --out {name}") == (0, "")
    assert (tmp_path / name).stat().st_mode & 0o777 == 0o600


def test_from_and_to_choose_the_span(latido, tmp_path):
    assert latido("--data data --from 13:00:30 --to -1m --out part.pdf") == (0, "")
    first = pages(tmp_path / "part.pdf")[0]
    assert "13:00:30 CET End Sun 1 Mar 2026, 13:01:00" in first
    assert "30 beats" in first


def test_a_bundle_is_final_only_after_a_signed_review(latido, tmp_path):
    for draft, status in ((True, "preliminary"), (False, "final")):
        review = {"schema": 2, "recording": HEADER.id, "reviewer": "A", "draft": draft}
        (tmp_path / "r.json").write_text(json.dumps(review))
        assert latido("--data data --review r.json --to 20 --out x.fhir.json") == (0, "")
        resources = [
            e["resource"] for e in json.loads((tmp_path / "x.fhir.json").read_text())["entry"]
        ]
        assert [r["status"] for r in resources if r["resourceType"] == "DiagnosticReport"] == [
            status
        ]


def test_the_language_can_be_chosen_and_an_edit_that_misses_is_told(latido, tmp_path):
    review = {"schema": 1, "recording": HEADER.id, "beats": [{"t": 70.1, "label": "V"}]}
    (tmp_path / "r.json").write_text(json.dumps(review))
    status, error = latido("--data data --review r.json --language es --out es.html")
    assert (status, "had no effect" in error) == (0, True)
    assert '<html lang="es">' in (tmp_path / "es.html").read_text()


def test_a_review_changes_the_report_but_not_the_study(latido, tmp_path):
    review = {"schema": 1, "recording": HEADER.id, "beats": [{"t": 70.5, "label": "V"}]}
    (tmp_path / "r.json").write_text(json.dumps(review))
    assert latido("--data data --review r.json --from 1m --out after.pdf") == (0, "")
    assert latido("--data data --out before.pdf") == (0, "")
    assert "Ventricular 1 1.7 %" in pages(tmp_path / "after.pdf")[0]
    assert "Ventricular 0 0 %" in pages(tmp_path / "before.pdf")[0]


@pytest.mark.parametrize(("limit_s", "pauses"), [(1.5, 1), (3.5, 0)])
def test_a_review_is_recounted_by_the_installed_units_own_limits(
    latido, tmp_path, monkeypatch, limit_s, pauses
):
    installed = tmp_path / "latido.toml"
    installed.write_text(f'[unit]\ndata_dir = "data"\n[analysis]\npause_s = {limit_s}\n')
    monkeypatch.setattr("latido.cli.options.SYSTEM_CONFIG", installed)
    rejected = [{"t": t, "label": None} for t in (70.5, 71.5)]
    review = {"schema": 1, "recording": HEADER.id, "beats": rejected}
    (tmp_path / "r.json").write_text(json.dumps(review))
    assert latido("--review r.json --out x.fhir.json") == (0, "")
    resources = [e["resource"] for e in json.loads((tmp_path / "x.fhir.json").read_text())["entry"]]
    assert [r["code"]["text"] for r in resources if "code" in r].count("Pause") == pauses


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--data data --out out.docx", ".pdf for the report"),
        ("a.csv --data data --out out.pdf", "either a recording"),
        ("--data data --lead II --out out.pdf", "leave out --lead"),
        ("--data data --from soon --out out.pdf", "is not a time"),
        ("--data data --from 5m --out out.pdf", "nothing to show"),
        ("--data data --from 60 --to 30 --out out.pdf", "nothing to show"),
        ("--data data --review none.json --out out.pdf", "cannot read the review"),
        ("--data data --review a.json --review b.json --out out.pdf", "give --review once"),
        ("--data data --study 9 --out out.pdf", "no study '9'"),
        ("missing.csv --out out.pdf", "missing.csv"),
    ],
)
def test_what_cannot_be_done_is_refused_in_one_line(latido, tmp_path, line, cause):
    status, error = latido(line)
    assert (status, error.count("\n")) == (2, 1)
    assert cause in error
    assert not list(tmp_path.glob("out.*"))
