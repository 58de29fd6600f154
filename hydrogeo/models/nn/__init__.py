"""Neural networks on plain arrays, and their trainers."""

from importlib.util import find_spec

from hydrogeo.core.errors import InputError


def has_tensorflow() -> bool:
    """Whether TensorFlow and Keras are installed. Neither is loaded to find that out."""
    try:
        return all(find_spec(name) is not None for name in ("tensorflow", "keras"))
    except ImportError:
        return False


def require_tensorflow(needed_for: str) -> None:
    """Refuse a task, named by `needed_for`, where TensorFlow or Keras is missing."""
    if not has_tensorflow():
        raise InputError(
            "{needed_for} needs TensorFlow and Keras, which are not both installed. Run `pip "
            "install tensorflow keras`, under a Python for which TensorFlow is built. Models "
            "other than huites and lstm train without them, and every saved model runs.",
            needed_for=needed_for,
        )
