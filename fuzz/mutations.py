"""Changes that keep more of an input's structure than libFuzzer's own do."""

import re
from random import Random

WORD = re.compile(rb'"[^"\n]{0,20}"|[.#$@]?\w+|:-|[<>!]=|\s+|.', re.DOTALL)
_EXTREMES = [b"%d" % (2**bits + step) for bits in (0, 8, 16, 31, 32, 63, 64) for step in (-1, 0)]


def change_words(data: bytes, words: list[bytes], chance: Random) -> bytes:
    """Changed bytes seldom get past a parser, but changed, moved and repeated words do."""
    parts = WORD.findall(data) or [b""]
    here, there = chance.randrange(len(parts)), chance.randrange(len(parts))
    stretch = parts[there : there + chance.choice((1, 2, 4, 8, 16))]
    match chance.randrange(8):
        case 0:
            parts[here] = chance.choice(words)
        case 1:
            parts[here:here] = stretch
        case 2:
            parts[there:there] = stretch * chance.choice((1, 3, 30, 600))
        case 3:
            del parts[there : there + len(stretch)]
        case _:
            names = [index for index, part in enumerate(parts) if part[-1:].isalnum()] or [0]
            others = chance.choice(([parts[index] for index in names], words, _EXTREMES, [b"_"]))
            parts[chance.choice(names)] = chance.choice(others)
    return b"".join(parts)


def change_in_place(data: bytes, chance: Random) -> bytes:
    """A binary file holds the lengths of its parts, so nothing may move."""
    if not data:
        return data
    changed, at = bytearray(data), chance.randrange(len(data))
    options = (0, 255, data[at] + 1, data[at] - 1, chance.randrange(32), chance.randrange(256))
    changed[at] = chance.choice(options) % 256
    return bytes(changed)
