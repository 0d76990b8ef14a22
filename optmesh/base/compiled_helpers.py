"""Compiling the functions that kernels call, each only once and only as far as necessary.

numba's own ``register_jitable`` optimises each helper and turns it into machine code, although only
the copy inside a kernel ever runs. It also compiles a helper again for each width of integer, each
constant argument and each kind of caller. Here a helper is translated once into LLVM's intermediate
code, and optimised only as a part of each kernel that uses it.
"""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
from llvmlite.binding import Linkage
from numba.core import compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

_SCALARS = (types.Number, types.Boolean, types.NoneType)


class _IntermediateCode(JITCodeLibrary):
    """A library of code that is only ever linked into others, and so needs no machine code."""

    def _optimize_functions(self, module: Any) -> None:
        """Simplify the helper's own code, without which some kernels run a tenth slower.

        numba would also set up its passes for each function that is merely declared or inlined.
        """
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                passes, pass_builder = self._codegen._function_pass_manager()
                passes.run(function, pass_builder)

    def _optimize_final_module(self) -> None:
        """Leave all further optimisation to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _CachingTypingContext:
    """numba's typing context, with a memory for the types of calls.

    numba tries all versions of an operator each time it meets one, and that many times over.
    """

    def __init__(self) -> None:
        self._signatures: dict[Any, Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(cpu_target.typing_context, name)

    def forget(self) -> None:
        """Forget all calls."""
        self._signatures.clear()

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        """Return the signature of a call, or None if the function takes no such arguments."""
        resolve = cpu_target.typing_context.resolve_function_type
        if keywords or not all(isinstance(argument, types.Type) for argument in arguments):
            return resolve(function, arguments, keywords)
        call = (function, *arguments)
        if call in self._signatures:
            return self._signatures[call]
        signature = resolve(function, arguments, keywords)
        # Code that returns an array depends on whether its caller counts references to arrays.
        if signature is not None and isinstance(signature.return_type, _SCALARS):
            self._signatures[call] = signature
        return signature


_typing_context = _CachingTypingContext()


@contextmanager
def isolated_compilation() -> Iterator[None]:
    """Compile a kernel in this block, so that the options of other code cannot get into it.

    For a function such as ``min``, numba links the version whose types it has resolved last. That
    may be one that a user has compiled with ``fastmath`` since the last kernel. So each kernel
    resolves its calls anew, while no other thread may compile.
    """
    with global_compiler_lock:
        _typing_context.forget()
        yield


class KernelCompiler(compiler.Compiler):
    """numba's compiler for a kernel itself, which shares that memory with the helpers."""

    def __init__(self, _own_typing_context: Any, *arguments: Any) -> None:
        super().__init__(_typing_context, *arguments)


def register_helper(called: Any, function: Callable[..., Any], options: dict[str, Any]) -> None:
    """Let compiled code call a function. It is translated with the first kernel that does.

    Parameters
    ----------
    called
        The object that callers name. It is the function itself, or a wrapper around it.
    function
        The function in plain Python.
    options
        The options of ``numba.njit``.
    """
    parameters = inspect.signature(function)
    translations: dict[tuple[Any, ...], Any] = {}

    class CallTypes(AbstractTemplate):
        key = called

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            """Return the signature of a call with arguments of these types."""
            call = parameters.bind(*arguments, **keywords)
            call.apply_defaults()
            argument_types = tuple(_widest_type(argument) for argument in call.args)
            if argument_types not in translations:
                translations[argument_types] = _translate(function, argument_types, options)
            return translations[argument_types].signature.replace(pysig=parameters)

    def generate_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        translation = translations[signature.args]
        context.add_linking_libs([translation.library])
        return context.call_internal(builder, translation.fndesc, signature, arguments)

    # Used as a decorator, this would refuse a function that its module does not hold, as after an
    # import that was interrupted or a reload.
    infer_global(called, types.Function(CallTypes))
    lower_builtin(called, types.VarArg(types.Any))(generate_call)


def _widest_type(argument: Any) -> Any:
    """Return the type as which a helper receives an argument, given its type or a default value."""
    if not isinstance(argument, types.Type):
        return numba.typeof(argument)
    if types.unliteral(argument) in types.signed_domain:
        return types.int64
    return types.unliteral(argument)


def _translate(
    function: Callable[..., Any], argument_types: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    """Translate a function into intermediate code, and return numba's record of the result."""
    flags: Any = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, {"nopython": True, **options})
    flags.no_compile = True
    flags.no_cpython_wrapper = True
    library = _IntermediateCode(cpu_target.target_context.codegen(), function.__qualname__)
    return compiler.compile_extra(
        _typing_context,
        cpu_target.target_context,
        function,
        args=argument_types,
        return_type=None,
        flags=flags,
        locals={},
        library=library,
    )
