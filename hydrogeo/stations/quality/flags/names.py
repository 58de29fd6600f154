"""What the flags are called. A translation shows, in brackets, the key that is typed."""

from hydrogeo.core.messages import message

_NAMES = {
    str(name): name
    for name in (
        message("false-zeros"),
        message("impossible"),
        message("misplaced"),
        message("monthly-total"),
        message("out-of-step"),
        message("repeated-coordinates"),
        message("running-total"),
        message("stuck"),
        message("tmin-above-tmax"),
        message("unit-change"),
        message("unusual-total"),
    )
}


def flag_name(flag: str) -> str:
    """A flag, such as "stuck", as a message."""
    return _NAMES.get(flag, flag)
