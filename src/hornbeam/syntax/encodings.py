"""What the first bytes of a text say about its encoding. Programs and fact files share this."""

import codecs

# UTF-32's mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_SAMPLE_BYTES = 4096


def marked_encoding(start: bytes) -> str | None:
    """Decoding leaves the mark itself at the start of the text."""
    return next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)


def wide_encoding(start: bytes) -> str | None:
    """Recognise UTF-16 and UTF-32 without a mark, by the zero bytes in their ASCII characters."""
    sample = start[:_SAMPLE_BYTES]
    if b"\0" not in sample:
        return None

    def ascii_characters(name: str) -> int:
        try:
            text = codecs.getincrementaldecoder(name)().decode(sample)
        except UnicodeError:
            return 0
        return 0 if "\0" in text else len(text.encode("ascii", "ignore"))

    best = max(("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"), key=ascii_characters)
    width = 4 if "32" in best else 2
    ends_lines = sample.count(b"\n") <= sample.count("\n".encode(best)) * 2
    return best if ends_lines and ascii_characters(best) * width * 16 > len(sample) else None


def is_encoding(name: str) -> bool:
    """Python also has codecs that are no character sets, such as `zip` and `unicode_escape`."""
    try:
        "a".encode(name)
        return not any(w in codecs.lookup(name).name for w in ("escape", "idna", "punycode"))
    except (LookupError, ValueError):
        return False
