"""The C preprocessor. A program that it would not change never loads the rest of it."""

import re
from collections.abc import Callable, Sequence

from hornbeam.errors import Source, Span

_SIGNS = {  # a part that is quick to find, and a pattern that tells whether it matters
    "#": r"(?m)(?:^|\*/)[^\S\n]*+#",
    "\\": r"\\[ \t\r]*+\n",
    "__": r"__(?:FILE|LINE|DATE|TIME|COUNTER|STDC\w*|SOUFFLE|HORNBEAM)__",
    "RAM_DOMAIN_SIZE": "",
    "_Pragma": "",
}


def preprocess(
    source: Source,
    include_dirs: Sequence[str],
    macros: Sequence[str],
    on_include: Callable[[str, Span], None] | None = None,
) -> Source:
    """`on_include` sees each name in its quotes before the file is sought, and may refuse it."""
    text = source.text
    if not macros and not any(
        part in text and re.search(pattern, text) for part, pattern in _SIGNS.items()
    ):
        return source
    from hornbeam.syntax.native.preprocessor.directives import Preprocessor

    return Preprocessor(source, include_dirs, macros, on_include).run()
