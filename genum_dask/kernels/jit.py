"""How kernels are compiled: on first use, without the GIL, and cached on disk where possible."""

import contextlib
import functools
import importlib
import logging
import pickle
import pkgutil
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, ParamSpec, TypeVar, cast, get_type_hints

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic, overload, register_jitable, typeof_impl
from numpy.typing import NDArray

from ..garbage import rare_collections
from .cache import cache_folder, own_locator

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bytes = NDArray[np.uint8]
Mask = NDArray[np.bool_]
Table = Annotated[Ints, "two dimensions"]
Sums = Annotated[Floats, "two dimensions"]

# No C code calls the kernels, so they need no wrapper for that.
_LEAN: Any = {"error_model": "numpy", "no_cfunc_wrapper": True}

_KERNELS: list["_Kernel"] = []  # the kernels that have been imported
_COMPILING = threading.RLock()

P = ParamSpec("P")
R = TypeVar("R")


class _CompileNotice(event.Listener):
    """Explains the pause of a cold cache, once. numba sends the event only when its cache missed.

    Once any kernel has run, only one or two can be left to compile, which is not worth a notice.
    """

    reported = False

    def on_start(self, compilation: event.Event) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not self.reported and module.startswith(__package__):
            self.reported = True
            logging.getLogger("genum_dask").warning(
                "genum_dask is compiling its kernels for this machine, which takes some seconds"
            )

    def on_end(self, compilation: event.Event) -> None:
        """Nothing to say: the work goes on."""


_NOTICE = _CompileNotice()
event.register("numba:compile", _NOTICE)


def helper(function: Callable[P, R]) -> Callable[P, R]:
    """Make a function callable from kernels."""
    decorated: Callable[P, R] = register_jitable(**_LEAN)(function)
    return decorated


class _Kernel:
    """A function that is compiled on first use, and pickles by its name."""

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self.hints = get_type_hints(function, include_extras=True)
        del self.hints["return"]
        self.members = [
            (index, member)
            for index, (name, hint) in enumerate(self.hints.items())
            if name != "out" and hasattr(hint, "_fields")
            for member, kind in enumerate(get_type_hints(hint).values())
            if kind in (Ints, Floats, Bytes)
        ]
        self.dispatcher: Any = None

    def __call__(self, *args: Any) -> Any:
        for index, member in self.members:  # numba makes a bare array read-only, but not a member.
            args[index][member].setflags(False)
        return self.compiled()(*args)

    def __reduce__(self) -> str:
        return self.function.__qualname__

    def compiled(self) -> Any:
        if self.dispatcher is None:
            signature = tuple(_numba_type(hint, name) for name, hint in self.hints.items())
            try:
                with _jit_enabled(), rare_collections():
                    self.dispatcher = _compile(self.function, signature)
            finally:
                _NOTICE.reported = True
        return self.dispatcher


@typeof_impl.register(_Kernel)
def _typeof_kernel(called: _Kernel, _: Any) -> Any:
    """A kernel that another one calls is compiled only once."""
    return numba.typeof(called.compiled())


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function on first use. The annotations give its one signature.

    Arrays are contiguous, and read-only unless named ``out``: numba would otherwise compile again
    for each mix of writable and read-only arrays. Kernels may call each other. An array that one
    of them puts in a named tuple passes through `frozen`.
    """
    _KERNELS.append(_Kernel(function))
    return cast(Callable[P, R], _KERNELS[-1])


def compile_all() -> int:
    """Fills the cache with every kernel, and returns their number."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        importlib.import_module(f"{__package__}.{module.name}")
    for each in _KERNELS:
        each.compiled()
    stored = len(list(cache_folder().glob("*.nbi")))
    if stored < len(_KERNELS):
        raise OSError(
            f"Cannot write the compiled kernels to {cache_folder()}. Set NUMBA_CACHE_DIR to a "
            "folder that can be written."
        )
    return len(_KERNELS)


@contextlib.contextmanager
def _jit_enabled() -> Iterator[None]:
    """Kernels need the machine's integers, so NUMBA_DISABLE_JIT holds only for other code."""
    settings: Any = numba.config
    with _COMPILING:
        disabled, settings.DISABLE_JIT = settings.DISABLE_JIT, 0
        try:
            yield
        finally:
            settings.DISABLE_JIT = disabled


def _compile(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    dispatcher = numba.njit(nogil=True, **_LEAN)(function)
    try:
        with own_locator():
            dispatcher.enable_caching()
        try:
            dispatcher.compile(signature)
        except (EOFError, pickle.UnpicklingError):
            # A full disk or a crash cut a file of the cache.
            dispatcher.recompile()  # This empties its index.
            dispatcher.compile(signature)
    except (RuntimeError, OSError):  # The cache cannot be written.
        if not dispatcher.signatures:
            dispatcher = numba.njit([signature], nogil=True, **_LEAN)(function)
    dispatcher.disable_compile()
    return dispatcher


def _numba_type(hint: Any, name: str) -> Any:
    arrays: dict[Any, Any] = {
        Ints: (numba.int64, 1),
        Floats: (numba.float64, 1),
        Table: (numba.int64, 2),
        Sums: (numba.float64, 2),
        Bytes: (numba.uint8, 1),
    }
    if hint in arrays:
        dtype, dimensions = arrays[hint]
        return numba.types.Array(dtype, dimensions, "C", readonly=name != "out")
    if issubclass(hint, tuple):
        members = [_numba_type(member, name) for member in get_type_hints(hint).values()]
        return numba.types.BaseTuple.from_types(members, hint)
    return {int: numba.int64, float: numba.float64, bool: numba.boolean}[hint]


@intrinsic
def _frozen(_: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        context.nrt.incref(builder, array, args[0])
        return args[0]

    return array.copy(readonly=True)(array), emit


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """The same array, which numba takes for read-only."""
    return array


@overload(frozen, jit_options=_LEAN)
def _frozen_in_kernels(array):  # type: ignore[no-untyped-def]  # numba compares the signatures
    return lambda array: _frozen(array)  # type: ignore[call-arg]
