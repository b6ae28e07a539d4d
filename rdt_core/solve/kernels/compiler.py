"""How kernels are compiled. Machine code is cached on disk, so each install compiles once.

Numba notices a change to a kernel's own file only. After editing one that others call, touch its callers too.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """A short call. It keeps the interpreter lock, since winning that back would take longer than the call."""
    return cast(Function, njit(cache=True, error_model="numpy", no_cfunc_wrapper=True)(function))


def long_kernel(function: Function) -> Function:
    """A call that lets other threads run. It may not allocate: counting references would double its time."""
    options = {"nogil": True, "_nrt": False, "no_cfunc_wrapper": True, "fastmath": {"reassoc", "nsz", "contract"}}
    return cast(Function, njit(cache=True, error_model="numpy", **options)(function))


def inner(function: Function) -> Function:
    """Called by other kernels only, and cached as a part of them. It may not allocate."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(Function, njit(error_model="numpy", **options)(function))
