"""A function of the user's, packed so that a worker can run it and the cache can tell when it has changed."""

import hashlib
import inspect
import io
import linecache
import marshal
import os
import pickle
import site
import sys
import sysconfig
import traceback
from collections.abc import Callable
from functools import cache, cached_property
from threading import Lock
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from evrp.errors import InputError, SolveError
from evrp.run.code import PACKAGE, code_digest

_REGISTRY = Lock()  # cloudpickle's list of modules to pack by value is one for the process
_opened: list[Any] | None = None  # while a packed function runs here, the files that it opens to read


class Foreign:
    """Calls the function, and reports a fault in it as its own.

    A pickle of this holds the function's code and all that it uses of the user's: other functions, global
    values and modules that are not installed libraries. A worker needs none of the user's files.
    """

    read_files = False  # whether a packed function has read a user's file here, which no digest covers

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        named = getattr(function, "func", function)  # a partial has no name
        self.__name__: str = getattr(named, "__name__", type(named).__name__)
        self._received = False

    @cached_property
    def _function(self) -> Callable[..., Any]:
        """In a process that has received the pickle."""
        payload, _, sources = self._packed
        linecache.cache.update({name: (0, None, lines, name) for name, lines in sources.items()})
        try:
            return pickle.loads(payload)
        except (ImportError, AttributeError) as error:
            raise SolveError(f"a worker cannot load your function {self.__name__}: {error}") from None

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.signature(self._function)

    @cached_property
    def _packed(self) -> tuple[bytes, str, dict[str, list[str]]]:
        """The pickle, its digest, and the source lines by file, for a traceback."""
        with _REGISTRY:
            registered = cloudpickle.list_registry_pickle_by_value()
            modules = [module for module in _users_modules() if module.__name__ not in registered]
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            try:
                content, payload = io.BytesIO(), io.BytesIO()
                _ContentPickler(content).dump(self._function)
                (pickler := _Pickler(payload)).dump(self._function)
            except (pickle.PicklingError, TypeError, AttributeError, ValueError, RecursionError) as error:
                raise InputError(
                    f"{self.__name__} cannot be sent to a worker, because of something that it uses "
                    f"({error}): make that inside the function"
                ) from None
            finally:
                for module in modules:
                    cloudpickle.unregister_pickle_by_value(module)
        sources = {name: linecache.getlines(name) for name in pickler.files}
        ours = code_digest(without=()).encode()  # it may call any part of evrp
        return payload.getvalue(), hashlib.sha256(ours + content.getvalue()).hexdigest(), sources

    @property
    def digest(self) -> str:
        """Changes with the function's code, and with any function or value of the user's that it uses."""
        return self._packed[1]

    def __deepcopy__(self, _: object) -> "Foreign":
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {"__name__": self.__name__, "_packed": self._packed, "_received": True}

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        global _opened
        function = self._function
        if self._received:
            _listen()
            _opened = []
        try:
            return function(*arguments, **options)
        except (Exception, SystemExit) as error:
            frames = error.__traceback__.tb_next if error.__traceback__ else None
            trace = "".join(traceback.format_exception(type(error), error, frames)).rstrip()
            raise SolveError(
                f"your function {self.__name__} raised {type(error).__name__}:\n{trace}"
            ) from error
        finally:
            if self._received and _opened is not None:
                opened, _opened = _opened, None
                Foreign.read_files |= any(map(_is_users, opened)) or bool(_users_modules())


class _Pickler(cloudpickle.Pickler):
    """Keeps the name of the file in which code was written, which cloudpickle drops."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.files: set[str] = set()

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, CodeType):
            return super().reducer_override(value)
        self.files.add(value.co_filename)
        return marshal.loads, (marshal.dumps(value),)


class _ContentPickler(cloudpickle.Pickler):
    """Leaves out where code was written, which differs each time that a notebook's cell is run."""

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, CodeType):
            return super().reducer_override(value)
        parts = ("code", "consts", "names", "varnames", "freevars", "cellvars", "exceptiontable", "flags")
        counts = value.co_argcount, value.co_posonlyargcount, value.co_kwonlyargcount
        return tuple, ([*(getattr(value, f"co_{part}") for part in parts), counts],)


def _users_modules() -> list[ModuleType]:
    return [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType) and module.__name__ == name != "__main__"
        if str(path := vars(module).get("__file__")).endswith(".py") and _is_users(path)
    ]


@cache
def _not_users() -> tuple[str, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages(), str(PACKAGE), "/proc", "/sys", "/dev"]
    return tuple(os.path.realpath(folder) + os.sep for folder in folders)


@cache
def _is_users(path: Any) -> bool:
    """Whether this is a file of the user's, and not of Python, an installed library or the system."""
    real = os.path.realpath(os.fsdecode(path))
    return not real.startswith(_not_users()) and "-packages" + os.sep not in real and os.path.isfile(real)  # noqa: PTH113


@cache
def _listen() -> None:
    def hear(event: str, details: tuple[Any, ...]) -> None:
        if event == "open" and _opened is not None and not isinstance(details[0], int):
            _opened.extend(() if details[2] & os.O_WRONLY else details[:1])

    sys.addaudithook(hear)
