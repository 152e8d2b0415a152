import re
from pathlib import Path

import numpy as np
import pytest

from latido import api
from latido.simulator.patient import SyntheticPatient
from latido.simulator.script import Stretch
from tests.support.bedside import worn

PAGE = (Path(__file__).parents[1] / "docs/api.md").read_text()


def test_the_examples_in_the_docs_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    patient = SyntheticPatient([Stretch(30, rate_bpm=80)], seed=0)
    np.savetxt("recording.csv", patient.read(0, patient.length).values, "%.4f")
    with worn(tmp_path / "data", Stretch(10, rate_bpm=60)) as unit:
        unit.wait(10)
    for example in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL):
        exec(example, {})
    printed = [float(word) for word in capsys.readouterr().out.split()]
    assert printed == pytest.approx([80, 10, 3600, 40], abs=2)


def test_every_name_and_attribute_in_the_docs_exists():
    assert all(f"`{name}" in PAGE or f"api.{name}" in PAGE for name in api.__all__)
    rows = re.findall(r"^\| `([A-Z]\w+)` \| (.*) \|$", PAGE, re.MULTILINE)
    assert len(rows) == 7
    for name, text in rows:
        own = re.sub(r"\(.*?\)|(, which|;).*", "", text)
        assert all(hasattr(getattr(api, name), word) for word in re.findall(r"`(\w+)`", own))


def test_a_lead_or_a_block_of_the_wrong_type_is_refused_with_the_fix():
    with pytest.raises(api.RefusedError, match='its number as "0"'):
        api.analyse_file("recording.edf", lead=0)
    with pytest.raises(api.RefusedError, match="give one lead"):
        api.Analyser(api.SignalInfo(360)).feed(api.Block.of(0, np.zeros((720, 2))))
