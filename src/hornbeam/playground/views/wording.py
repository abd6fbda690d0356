"""Amounts, as the page words them."""

from hornbeam.errors import rough


def number(count: int) -> str:
    return f"{count:,}" if count < 10**21 else rough(count)


def short_number(count: int) -> str:
    return f"{count:,}" if count < 10**9 else rough(count)


def counted(count: int, noun: str) -> str:
    return f"{number(count)} {noun}{'s' * (count != 1)}"


def duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:.1f} s"
    return f"{1000 * seconds:.{0 if seconds >= 0.01 else 1 if seconds >= 0.001 else 2}f} ms"


def memory(size: int) -> str:
    return f"{size / 2**20:.1f} MB" if size >= 2**20 else f"{size / 2**10:.1f} KB"


def sentence(message: str) -> str:
    return message[:1].upper() + message[1:]
