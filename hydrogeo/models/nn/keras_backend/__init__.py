"""Everything that touches TensorFlow. It takes seconds to load: import it inside functions."""

import os

from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import message
from hydrogeo.models.nn import require_tensorflow

os.environ.setdefault("KERAS_BACKEND", "tensorflow")
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
# oneDNN orders its sums by the processor at hand, and so breaks repeatability.
os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")
require_tensorflow(message("A Keras model"))

import keras  # noqa: E402
import tensorflow as tf  # noqa: E402

__all__ = ["keras", "tf"]  # for a trainer outside this folder, which needs them set up as above

if keras.backend.backend() != "tensorflow":
    raise InputError("Keras is not running on TensorFlow. Set KERAS_BACKEND=tensorflow.")
