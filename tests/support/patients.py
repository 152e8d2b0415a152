"""Runs scripted patients through the whole analysis."""

from latido.analysis.analyser import Analyser
from latido.domain.alarm import Priority
from latido.domain.holter import Holter
from latido.domain.signal import ArraySignal, Block, SignalInfo
from latido.evaluation.distortions import Distortion, distort
from latido.pipeline import analyse_recording
from latido.simulator.patient import SyntheticPatient


def skin_mv(*script, seed=0):
    patient = SyntheticPatient(script, seed)
    return patient.read(0, patient.length).values


def on_the_unit(*script, seed=0):
    """The analysis of a patient who is wired to the AD8232."""
    signal = distort(SyntheticPatient(script, seed), Distortion.AD8232)
    return analyse_recording(Holter("test", signal))


def through_the_board(mv):
    signal = distort(ArraySignal(SignalInfo(360), Block.of(0, mv)), Distortion.AD8232)
    return analyse_recording(Holter("test", signal))


def from_values(values, rate_hz=360, **info):
    signal = ArraySignal(SignalInfo(rate_hz, **info), Block.of(0, values))
    return analyse_recording(Holter("test", signal))


def updates_of(blocks, rate_hz=360, settings=None):
    analyser = Analyser(SignalInfo(rate_hz), settings)
    return [update for block in blocks for update in analyser.feed(block)] + analyser.finish()


def episodes(holter, *kinds):
    return [episode for episode in holter.episodes if episode.kind in kinds]


def high_alarms(holter):
    return [alarm for alarm in holter.alarms if alarm.priority is Priority.HIGH]
