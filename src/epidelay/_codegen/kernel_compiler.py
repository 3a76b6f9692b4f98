"""Compile a kernel package to object code: `python -m epidelay._codegen.kernel_compiler PACKAGE FILE`.

This runs in a process of its own, so that Numba's settings and memory never touch the user's. Numba only
translates; left to itself it would optimise each kernel again inside every caller.
"""

import importlib
import os
import re
import sys
from pathlib import Path

from epidelay._codegen.jit import object_code, optimised

ENTRY = "epidelay_entry"
_NUMBA_RUNTIME = r"^declare (.*@(?:numba_(?:gil|unpickle|do_raise|runtime_build)|NRT_)\w*\([^\n]*\))[^\n()]*$"


def _with_type_tags(ir: str) -> str:
    """Tell LLVM that no memory is used as both doubles and integers.

    Otherwise it must read a record's sizes and addresses again after every store to an array.
    """
    root = 1 + max(map(int, re.findall(r"^!(\d+) =", ir, flags=re.MULTILINE)), default=0)
    nodes = [f'!{root} = !{{!"types"}}']
    for kind, node in (("double", root + 1), ("i64", root + 3)):
        nodes += [f'!{node} = !{{!"{kind}", !{root}, i64 0}}', f"!{node + 1} = !{{!{node}, !{node}, i64 0}}"]
        access = rf"^(.*(?:= load {kind},| store {kind} ).*, align \d+)$"
        ir = re.sub(access, rf"\1, !tbaa !{node + 1}", ir, flags=re.MULTILINE)
    return "\n".join([ir, *nodes])


def _with_inlining(ir: str, names: set[str]) -> str:
    """In the text, since older llvmlite puts a function's attribute on its return value."""
    head = r"^define [^@]*@(\w+)\(.*\)(?: \w*unnamed_addr)?"
    return re.sub(head, lambda line: line[0] + " alwaysinline" * (line[1] in names), ir, flags=re.MULTILINE)


def _compile(package: str) -> bytes:
    os.environ.update(NUMBA_OPT="0", NUMBA_DISABLE_JIT="0", NUMBA_BOUNDSCHECK="0")
    import numba

    from epidelay._codegen.pointers import INLINED

    entry = importlib.import_module(f"{package}.entry")
    callback = numba.cfunc("int64(int64)", error_model="numpy", _nrt=False)(entry.run)
    ir = callback.inspect_llvm().replace(callback.native_name, ENTRY)
    # Numba's wrapper can report exceptions, which kernels never raise.
    ir = re.sub(_NUMBA_RUNTIME, r"define internal \1 { unreachable }", ir, flags=re.MULTILINE)
    if getattr(entry, "KEEPS_TYPES_APART", False):
        ir = _with_type_tags(ir)
    inlined = {version.fndesc.mangled_name for kernel in INLINED for version in kernel.overloads.values()}
    vectorise = getattr(entry, "VECTORISE_LOOPS", True)
    return object_code(optimised(_with_inlining(ir, inlined), ENTRY, vectorise_loops=vectorise), effort=3)


if __name__ == "__main__":
    Path(sys.argv[2]).write_bytes(_compile(sys.argv[1]))
