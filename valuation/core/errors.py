"""What the product raises and warns of."""


class InputError(ValueError):
    """The input cannot be valued as it stands. The message says what, where and how to mend it."""


class ValuationWarning(UserWarning):
    """The input was valued, but something about it looks implausible."""
