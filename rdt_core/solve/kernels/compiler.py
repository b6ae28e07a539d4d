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
    return _compiled(function, cache=True)


def long_kernel(function: Function) -> Function:
    """A call that lets other threads run. It may not allocate: counting references would slow its inner loops."""
    return _compiled(function, cache=True, nogil=True, _nrt=False, fastmath={"reassoc", "nsz", "contract"})


def inner(function: Function) -> Function:
    """Meant to be called by other kernels, and cached as a part of them. It may not allocate."""
    return _compiled(function, _nrt=False, forceinline=True)


def _compiled(function: Function, **options: Any) -> Function:
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True}
    return cast(Function, njit(**options)(function))
