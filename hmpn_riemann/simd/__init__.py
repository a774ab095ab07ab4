"""Packs, structs, code generation and the cache: all that touches Numba or LLVM. No physics."""
