"""Leaves out the work of numba's that kernels of plain arithmetic have no use for, which is most of it.

This reaches into numba, so `twin.compiling` uses it only with the release that it was tested with.
"""

import gc
import operator
from functools import cache
from types import SimpleNamespace
from typing import Any

from numba.core import caching, codegen, compiler, compiler_machinery, lowering, typed_passes, types, untyped_passes

_ARITHMETIC = {operator.add: "fadd", operator.sub: "fsub", operator.mul: "fmul", operator.truediv: "fdiv"}


class KernelCache(caching.FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Loads the compiler only if the kernel is not in the cache."""
        with self._guard_against_spurious_io_errors():
            if found := self._load_overload(sig, target_context):
                return found
        _load_compiler(target_context)
        return None


def _load_compiler(context: Any) -> None:
    """Numba imports SciPy's algebra only to learn that it is there."""
    from numba.np import linalg

    check, linalg.ensure_blas = linalg.ensure_blas, lambda: None
    try:
        _with_room(type(context).refresh, context)
    finally:
        linalg.ensure_blas = check


class _KernelLibrary(codegen.JITCodeLibrary):
    """Is optimised once, with all its parts."""

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager(opt=2, loop_vectorize=False)
        passes.run(self._final_module, builder)


class _PartLibrary(_KernelLibrary):
    """Never becomes machine code on its own."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


@cache
class _Typing:
    """Works out what an operation gives only once for the same types."""

    def __init__(self, context: Any) -> None:
        self._context, self._resolve = context, cache(lambda call, args: context.resolve_function_type(call, args, {}))
        self.resolve_setitem = cache(context.resolve_setitem)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, call: Any, args: Any, keywords: Any) -> Any:
        if keywords:
            return self._context.resolve_function_type(call, args, keywords)
        return self._resolve(call, tuple(args))


class _Lower(lowering.Lower):
    """Writes arithmetic and an array's elements directly. Numba searches for the one, and copies much for the other."""

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        if op not in _ARITHMETIC or resty != types.float64 or self.fndesc.calltypes[expr].args != (resty, resty):
            return super().lower_binop(resty, expr, op)
        return getattr(self.builder, _ARITHMETIC[op])(self._cast_var(expr.lhs, resty), self._cast_var(expr.rhs, resty))

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if (element := self._element(value, index)) is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        return self.context.cast(self.builder, self.builder.load(element), types.float64, resty)

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        if (element := self._element(target_var, index_var)) is None:
            return super().lower_setitem(target_var, index_var, value_var, signature)
        return self.builder.store(self._cast_var(value_var, types.float64), element)

    def _element(self, array_var: Any, index_var: Any) -> Any:
        """Its address. None unless the array is of floats in C's order, and there is an integer for each axis."""
        kind, index_kind, build = self.typeof(array_var.name), self.typeof(index_var.name), self.builder
        axes = getattr(index_kind, "types", [index_kind])  # of a tuple
        if kind != types.Array(types.float64, len(axes), "C") or any(types.unliteral(a) != types.intp for a in axes):
            return None
        array, index, model = (
            self.loadvar(array_var.name),
            self.loadvar(index_var.name),
            self.context.data_model_manager[kind],
        )
        offset = None
        for axis, axis_kind in enumerate(axes):
            at = index if axis_kind is index_kind else build.extract_value(index, axis)
            size = build.extract_value(array, [model.get_field_position("shape"), axis])
            if getattr(axis_kind, "literal_value", -1) < 0:
                at = build.select(build.icmp_signed("<", at, at.type(0)), build.add(at, size), at)
            offset = at if offset is None else build.add(build.mul(offset, size), at)
        return build.gep(build.extract_value(array, model.get_field_position("data")), [offset])


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name, lowering_class = "presstwin_lowering", _Lower


class KernelCompiler(compiler.CompilerBase):
    library_class = _KernelLibrary

    def define_pipelines(self) -> list[Any]:
        """No closure, exception or expression of whole arrays is rewritten, and no variable has to be released."""
        state, passes = self.state, compiler_machinery.PassManager("kernel")
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        state.typingctx = _Typing(state.typingctx)
        for step in (
            *(untyped_passes.TranslateByteCode, untyped_passes.FixupArgs, untyped_passes.IRProcessing),
            *(typed_passes.NopythonTypeInference, typed_passes.AnnotateTypes, _Lowering, typed_passes.NoPythonBackend),
        ):
            passes.add_pass(step)
        passes.finalize()
        return [passes]

    def compile_extra(self, func: Any) -> Any:
        collecting = gc.isenabled()
        gc.disable()
        try:
            return _with_room(super().compile_extra, func)
        finally:
            if collecting:
                gc.enable()


class PartCompiler(KernelCompiler):
    library_class = _PartLibrary


def _with_room(work: Any, argument: Any) -> Any:
    """Python takes its stack from the system in small pieces and hands each back at once, unless a frame is large."""
    return work(argument)


_with_room.__code__ = _with_room.__code__.replace(co_stacksize=1 << 16)
