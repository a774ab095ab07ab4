"""The explicit step, and what fills the structs of its kernels."""
