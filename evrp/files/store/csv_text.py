"""Tables as CSV text, as pandas writes them. Ours repeat few values, so each is formatted only once."""

import re

import numpy as np
import pandas as pd

_NEEDS_QUOTES = re.compile('[,"\r\n]')


def csv_text(frame: pd.DataFrame) -> str:
    columns = []
    for name, column in frame.items():
        codes, distinct = pd.factorize(column)  # a missing value has the code -1, and so the last text
        texts = list(map(str, distinct.tolist()))
        if _NEEDS_QUOTES.search("".join(texts)):
            texts = list(map(_quoted, texts))
        columns.append([_quoted(str(name)), *np.array([*texts, ""], object)[codes].tolist()])
    return "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"


def _quoted(text: str) -> str:
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text
