from latido.domain.beat import Activity, Beat, Label
from latido.domain.beat_columns import BeatColumns


def test_a_span_of_movement_runs_from_its_first_beat_to_its_last():
    activities = {"m": Activity.MOVING, "r": Activity.REST, "-": None}
    beats = [Beat(t, Label.NORMAL, activity=activities[a]) for t, a in enumerate("mmrrm-mmm")]
    assert BeatColumns.of(beats).moving_spans() == [[0, 1], [4, 4], [6, 8]]
    assert BeatColumns.of(()).moving_spans() == []
