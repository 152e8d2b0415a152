"""What the frame network takes and gives: 8 s of signal in, 30 judgements a second out."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

INPUT_HZ = 120
FRAME_HZ = 30
WINDOW_S = 8


class Output(IntEnum):
    """The network's columns. Each is a probability; the four beat classes sum to one."""

    BEAT = 0
    VENTRICULAR = 1
    """Ventricular tachycardia, flutter or fibrillation."""
    VF = 2
    NOISY = 3
    """Beats can be found, but their shapes are not to be trusted."""
    SWAMPED = 4
    """Noise hides whatever the heart is doing."""
    AF = 5
    """Atrial fibrillation or flutter."""
    N = 6
    S = 7
    V = 8
    PACED = 9
    FLUTTER = 10
    """That it is flutter, given that it is one of the two."""
    P_WAVE = 11
    """The peak of a P wave, whether or not a beat follows."""


CLASSES = slice(Output.N, Output.PACED + 1)


def network_input(window_mv: NDArray[np.float32]) -> NDArray[np.float32]:
    """Two views of each window: in millivolts, and against its own size.

    Shape decides what a beat is, whatever the gain; only size tells a quiet baseline from
    fibrillation.
    """
    rms_mv = np.sqrt(np.square(window_mv).sum(axis=-1, keepdims=True) / window_mv.shape[-1])
    views = np.empty((*window_mv.shape, 2), np.float32)
    views[..., 0] = 3 * window_mv
    views[..., 1] = window_mv / (rms_mv + 0.01)
    return _arcsinh(views)


def _arcsinh(x: NDArray[np.float32]) -> NDArray[np.float32]:
    """Unlike NumPy's own, its steps are vectorised on most processors."""
    y = x * x
    y += 1
    np.sqrt(y, out=y)
    y += np.abs(x)
    np.log(y, out=y)
    np.copysign(y, x, out=y)
    return y
