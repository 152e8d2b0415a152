"""Fits the frame network to batches."""

from collections.abc import Iterator

import keras
import tensorflow as tf

from latido.analysis.waves.frames import CLASSES, Output
from training.frame.batches import Batch, Batches
from training.loop import descend

BATCH_SIZE = 48
_COLUMN_WEIGHTS = {
    Output.BEAT: 6.0,
    Output.VENTRICULAR: 1.3,
    Output.VF: 0.7,
    Output.NOISY: 0.25,
    Output.SWAMPED: 0.7,
    Output.AF: 0.5,
    Output.FLUTTER: 0.6,
    Output.P_WAVE: 5.0,
}
_CLASS_WEIGHTS = (1.0, 1.4, 1.5, 1.5)


def losses(logits: tf.Tensor, batch: Batch) -> tf.Tensor:
    """One loss for each rhythm column, then the beat class, then the weak VT label."""
    known = tf.math.is_finite(batch.truth)
    entropy = tf.nn.sigmoid_cross_entropy_with_logits(tf.where(known, batch.truth, 0.0), logits)
    means = tf.reduce_mean(tf.where(known, entropy, 0.0), axis=(0, 1))
    columns = tf.gather(means, list(map(int, _COLUMN_WEIGHTS))) * list(_COLUMN_WEIGHTS.values())
    # Five beats of VT last over a second, so some 1.2 s of the window must look like it.
    stretches = tf.nn.avg_pool1d(logits[..., Output.VENTRICULAR, None], 36, 4, "VALID")
    missed = tf.nn.softplus(-tf.reduce_max(stretches, axis=(1, 2))) * batch.holds_vt
    return tf.concat([columns, [_class_loss(logits, batch), 0.3 * tf.reduce_mean(missed)]], 0)


def _class_loss(logits: tf.Tensor, batch: Batch) -> tf.Tensor:
    """Where no beats were marked, the network's own sure beats take the rhythm's class."""
    found = 0.5 * tf.cast(logits[..., Output.BEAT] > 0.5, tf.float32)
    weight = tf.where(tf.math.is_nan(batch.marked), found, batch.marked)
    weight *= tf.reduce_max(batch.classes * _CLASS_WEIGHTS, axis=-1)
    allowed = tf.reduce_sum(tf.nn.softmax(logits[..., CLASSES]) * batch.classes, axis=-1)
    return -12 * tf.reduce_mean(weight * tf.math.log(allowed + 1e-5))


def fit(network: keras.Model, batches: Batches, steps: int, peak_rate: float) -> Iterator[str]:
    """Train, yielding a line of progress now and then."""
    return descend(
        network,
        lambda batch: losses(network(batch.inputs, training=True), batch),
        lambda: batches.draw(BATCH_SIZE),
        steps,
        peak_rate,
    )
