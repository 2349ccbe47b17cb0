"""The CPU back end: `CpuKernels`, compiled by Numba."""

from walras.clearing.cpu.backend import CpuKernels

__all__ = ["CpuKernels"]
