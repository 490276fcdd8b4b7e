"""The options' names."""


def letter_of(position: int) -> str:
    """A to Z, then AA, as a spreadsheet names its columns."""
    before, last = divmod(position, 26)
    return (letter_of(before - 1) if before else "") + chr(ord("A") + last)
