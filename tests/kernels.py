"""A Jupyter kernel to type cells into, as a reader of a notebook does."""

import ast
import os
import re
import sys
from contextlib import contextmanager
from pathlib import Path

from jupyter_client.manager import start_new_kernel


class CellError(Exception):
    pass


class Kernel:
    def __init__(self, client):
        self._client = client

    def run(self, source):
        """The cell's output as text."""
        shown = []

        def hear(message):
            content = message["content"]
            if "text" in content:  # a stream, which the kernel may cut anywhere, even before a line's end
                shown.append(content["text"])
            elif text := content.get("data", {}).get("text/plain"):
                shown.append(f"{text}\n")

        reply = self._client.execute_interactive(source, allow_stdin=False, output_hook=hear, timeout=900)
        if (content := reply["content"])["status"] != "ok":
            raise CellError(re.sub(r"\x1b\[[\d;]*m", "", "\n".join([source, *content["traceback"]])))
        return "".join(shown).removesuffix("\n")

    def value(self, expression):
        return ast.literal_eval(self.run(f"print(repr(({expression})))").splitlines()[-1])


@contextmanager
def kernel(folder, **environment):
    os.environ["JUPYTER_PATH"] = str(Path(sys.prefix, "share", "jupyter"))
    manager, client = start_new_kernel(cwd=folder, env=os.environ | environment, startup_timeout=300)
    try:
        yield Kernel(client)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
