"""Names the option that would make sense of a row that does not fit."""

import re

from hornbeam.facts.decode import TextFile
from hornbeam.syntax.ast import INTEGER_RANGES, Primitive
from hornbeam.syntax.checked import Channel, Kind


def delimiter_advice(file: TextFile, channel: Channel, line: str, fields: int) -> str:
    unquoted = re.sub(r'"[^"]*"', "", line)
    for other in ",;|\t " if channel.delimiter not in line else "":
        if unquoted.count(other) == fields - 1 > 0:
            spelled = other.replace("\t", "\\t")
            advice = f"if `{spelled}` parts the fields, {file.advice('delimiter', spelled)}"
            return advice + ", with `rfc4180=true` for the quotes" * (unquoted != line)
    if unquoted != line or line.count('"') == 1:
        return _quote_advice(file, channel)
    return ""


def number_advice(file: TextFile, channel: Channel, text: str, kind: Kind, line: int) -> str:
    text = text.strip(" ")
    if '"' in text and (advice := _quote_advice(file, channel)):
        return advice
    if line == 1 and re.fullmatch(r"[^\W\d][\w ]*", text):
        return f"if this is a header row, {file.advice('headers', 'true')}"
    if kind == Primitive.FLOAT and re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", text):
        return f"if the comma is a decimal mark, {file.advice('decimal', ',')}"
    if isinstance(kind, Primitive) and kind in INTEGER_RANGES and text.lstrip("+-").isdecimal():
        return f"use {INTEGER_RANGES[kind][0]} to {INTEGER_RANGES[kind][-1]}"
    if re.fullmatch(r"[-+]?\d{1,3}([,.\s']\d{3})+([.,]\d+)?", text):
        return "write the number without marks between its thousands"
    return ""


def _quote_advice(file: TextFile, channel: Channel) -> str:
    if channel.format == "rfc4180":
        return ""
    return f"if quotes enclose fields, {file.advice('rfc4180', 'true')}"
