"""LLVM through llvmlite: IR text to object code, and object code to a function's address."""

import ctypes
import functools
import sys
import threading

import llvmlite.binding as llvm

MATH_FUNCTIONS = ("exp", "log", "pow", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh")

# LLVM's global context is not safe to use from two threads at once.
_lock = threading.RLock()


@functools.cache
def host() -> tuple[str, str, str]:
    """The triple, processor and features that code is compiled for."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    if sys.platform == "win32":
        runtime = ctypes.CDLL("ucrtbase")
        for name in (*MATH_FUNCTIONS, "memcpy", "memmove", "memset"):
            llvm.add_symbol(name, ctypes.cast(getattr(runtime, name), ctypes.c_void_p).value)
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _machine(effort: int) -> llvm.TargetMachine:
    triple, processor, features = host()
    target = llvm.Target.from_triple(triple)
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(
        cpu=processor, features=features, opt=effort, reloc=relocation, codemodel="jitdefault", jit=True
    )


def object_code(ir: str, effort: int = 2) -> bytes:
    """Machine code for `ir` as it stands; `effort` (0 to 3) is spent on choosing instructions."""
    with _lock:
        machine = _machine(effort)
        module = llvm.parse_assembly(ir)
        module.triple, module.data_layout = host()[0], str(machine.target_data)
        module.verify()
        return bytes(machine.emit_object(module))


def optimised(ir: str, entry: str, *, vectorise_loops: bool) -> str:
    """`ir` optimised as a whole program, of which only the function `entry` is visible."""
    with _lock:
        machine, module = _machine(3), llvm.parse_assembly(ir)
        for symbol in (*module.functions, *module.global_variables):
            if not symbol.is_declaration and symbol.name != entry:
                symbol.linkage = "internal"
        llvm.set_option("", "-unroll-runtime=false")  # the loops over states are short
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        options.slp_vectorization = True
        options.loop_vectorization = vectorise_loops
        builder = llvm.create_pass_builder(machine, options)
        builder.getModulePassManager().run(module, builder)
        return str(module)


class Library:
    """Object code loaded into this process. Its addresses are valid for as long as this object lives."""

    def __init__(self, code: bytes) -> None:
        with _lock:
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(0))
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            self._engine.finalize_object()

    def address(self, name: str) -> int:
        with _lock:
            return int(self._engine.get_function_address(name))
