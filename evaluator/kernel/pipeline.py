"""How numba compiles our functions: machine code is made only for those that Python calls.

Left alone, numba optimizes each function with all its callees, twice, and makes machine code of
it. So a function five calls deep is compiled six times. Here one that only compiled code calls is a
*part*, which is simplified by itself and no more. One that Python calls is an *entry*, which is
optimized once with all its parts.
"""

import operator
from functools import cache
from types import SimpleNamespace
from typing import Any

from numba.core import typed_passes, types, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import intrinsic

_NEEDLESS_PASSES = (
    # It releases each variable after its last use, and our code counts no references.
    typed_passes.IRLegalization,
    # For array expressions, inner functions, `with`, and numba's own inlining and unrolling. Our
    # code does without those, and LLVM inlines for it.
    typed_passes.InlineOverloads,
    typed_passes.NopythonRewrites,
    untyped_passes.InlineClosureLikes,
    untyped_passes.InlineInlinables,
    untyped_passes.LiteralUnroll,
    untyped_passes.WithLifting,
)
_OPTIMIZATION = 2  # LLVM's level. At 3 the code compiles slower, and runs no faster
_WRAPPER_PREFIX = "_ZN7cpython"  # of the symbol that unpacks Python's arguments


def _defined_in(module: Any) -> list[Any]:
    return [function for function in module.functions if not function.is_declaration]


class _Part(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        for function in _defined_in(module):
            # Copied into its callers, it would take longer to compile, and run no faster.
            if "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in _defined_in(module):
            passes, builder = self._codegen._function_pass_manager(opt=_OPTIMIZATION)
            passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        """Its entries do that."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        """numba would tell the machine code where its globals are, and there is none to tell."""
        return SimpleNamespace(set_env=lambda *_: None)


class _Entry(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        for function in _defined_in(module):
            if function.name.startswith(_WRAPPER_PREFIX):  # long, and run once a call
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in _defined_in(self._final_module):
            if function.linkage.name == "linkonce_odr":  # a callee
                # LLVM may now change how it is called. Under its old name, the loader would give
                # this copy to later code that expects the original.
                function.linkage, function.name = "internal", f"{function.name}.own"
        passes, builder = self._codegen._module_pass_manager(opt=_OPTIMIZATION)
        passes.run(self._final_module, builder)


class _Operator(types.Function):
    """Such as `+`. numba would try all its overloads again at each use."""

    def __init__(self, templates: Any) -> None:
        super().__init__(templates)
        self._signatures: dict[Any, Any] = {}

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        if (operands := tuple(arguments)) not in self._signatures:
            self._signatures[operands] = super().get_call_type(context, arguments, keywords)
        return self._signatures[operands]


_operator_of = cache(_Operator)


def _chooser(prefers: Any) -> Any:
    """`max` or `min` of two numbers. numba's own is compiled anew for each pair of types."""

    def choose(typing_context: Any, first: Any, second: Any) -> Any:
        kind = types.unliteral(typing_context.unify_types(first, second))

        def generate(context: Any, builder: Any, signature: Any, both: Any) -> Any:
            is_second = context.get_function(prefers, types.boolean(kind, kind))(
                builder, both[::-1]
            )
            return builder.select(is_second, both[1], both[0])

        return kind(kind, kind), generate

    return intrinsic(choose)


_CHOOSERS = {id(max): _chooser(operator.gt), id(min): _chooser(operator.lt)}


class _Typing:
    """numba's typing context, for one function. It works out each kind of call only once."""

    def __init__(self, context: Any) -> None:
        self._context = context
        self._signatures: dict[Any, Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_value_type(self, value: Any) -> Any:
        kind = self._context.resolve_value_type(_CHOOSERS.get(id(value), value))
        is_operator = getattr(value, "__module__", None) == operator.add.__module__
        return _operator_of(kind.templates) if is_operator else kind

    def resolve_function_type(self, callee: Any, arguments: Any, keywords: Any) -> Any:
        if isinstance(callee, types.Dispatcher):  # or each constant would get a copy of the callee
            arguments = map(types.unliteral, arguments)
        call = callee, tuple(arguments), tuple(dict(keywords).items())
        if call not in self._signatures:
            self._signatures[call] = self._context.resolve_function_type(*call[:2], keywords)
        return self._signatures[call]


class Pipeline(Compiler):
    """A `pipeline_class` for `numba.njit`. A function with `no_cpython_wrapper` is a part."""

    def define_pipelines(self) -> list[Any]:
        [pipeline] = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0] not in _NEEDLESS_PASSES]
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        kind = _Part if self.state.flags.no_cpython_wrapper else _Entry
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        # The target context is a copy, made for this function.
        self.state.targetctx.typing_context = self.state.typingctx = _Typing(self.state.typingctx)
        return super().compile_extra(function)
