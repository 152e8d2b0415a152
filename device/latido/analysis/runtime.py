"""Loads and runs the TFLite models. This is the one place that imports the runtime."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from latido.domain.errors import RefusedError

try:
    from ai_edge_litert.interpreter import Interpreter
except ImportError:
    from tflite_runtime.interpreter import Interpreter

_PACKAGE = Path(__file__).resolve().parent.parent
_FOLDERS = (_PACKAGE / "models", _PACKAGE.parent.parent / "models")
"""Where a wheel keeps the models, and where a checkout does."""


@cache
def read_model_file(name: str) -> tuple[Path, bytes]:
    """Read once, so that a card that stalls or fails later cannot stop the next segment.

    A file in the folder that LATIDO_MODELS names comes first, for trying a retrained model.
    """
    trial = os.environ.get("LATIDO_MODELS")
    for folder in (Path(trial), *_FOLDERS) if trial else _FOLDERS:
        if (path := folder / name).is_file():
            return path, path.read_bytes()
    raise RefusedError(f"the model {name} is missing; install Latido again")


@contextmanager
def _without_banner() -> Iterator[None]:
    """The runtime announces its delegate on standard error, and has no switch to stop it."""
    standard_error, nowhere = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 2)
    try:
        yield
    finally:
        os.dup2(standard_error, 2)
        os.close(standard_error)
        os.close(nowhere)


class Model:
    """A network with one input and one output, run on one thread."""

    def __init__(self, name: str) -> None:
        path, content = read_model_file(f"{name}.tflite")
        try:
            with _without_banner():
                self._interpreter = Interpreter(model_content=content, num_threads=1)
                self._interpreter.allocate_tensors()
        except (ValueError, RuntimeError) as error:
            raise RefusedError(f"the model {path} is damaged; install Latido again") from error
        self._input = self._interpreter.get_input_details()[0]["index"]
        self._output = self._interpreter.get_output_details()[0]["index"]

    def __call__(self, example: NDArray[np.float32]) -> NDArray[np.float32]:
        """The output for one example; neither has a batch axis."""
        self._interpreter.set_tensor(self._input, example[None])
        self._interpreter.invoke()
        output: NDArray[np.float32] = self._interpreter.get_tensor(self._output)[0]
        return output

    def each(self, examples: NDArray[np.float32]) -> NDArray[np.float32]:
        """The outputs for several. With no other work between them, the weights stay in cache."""
        return np.array([self(example) for example in examples])
