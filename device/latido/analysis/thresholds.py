"""The weights that join the networks' opinions. `python -m training.thresholds` chooses them."""

import math
import tomllib
from dataclasses import dataclass
from functools import cache

from latido.analysis.runtime import read_model_file


@dataclass(frozen=True, slots=True)
class Thresholds:
    """Each is a weight on a log odds, or a bias, in the function named."""

    frame_share: float
    s_bias: float
    v_bias: float
    """For `beats.labels.label_of`."""
    af_by_frame: float
    af_by_beat: float
    af_by_timing: float
    af_bias: float
    flutter_bias: float
    flutter_name_bias: float
    """For `rhythm.atrial.weigh`."""
    vf_by_rate: float
    vf_bias: float
    """For `rhythm.lethal.vf_log_odds`."""


@cache
def chosen() -> Thresholds:
    """Those that ship with the models."""
    return Thresholds(**tomllib.loads(read_model_file("thresholds.toml")[1].decode()))


def log_odds(for_it: float, against: float) -> float:
    """Kept within about 7 of zero, since no network deserves more trust."""
    return math.log((for_it + 1e-3) / (against + 1e-3))
