"""Chooses the kernels to run on. Neither Numba nor PyTorch is imported until it is needed."""

from functools import cache

from walras.clearing.errors import ClearingError
from walras.clearing.kernels import Kernels

BACKENDS = ("cpu", "torch")
DEVICES = ("auto", "cpu", "cuda")


@cache
def kernels_for(backend: str, device: str) -> Kernels:
    """The kernels of a back end on a device. Raises `ClearingError` if they cannot run here."""
    if backend not in BACKENDS:
        raise ClearingError(f"unknown back end {backend!r}: choose from {', '.join(BACKENDS)}")
    if device not in DEVICES:
        raise ClearingError(f"unknown device {device!r}: choose from {', '.join(DEVICES)}")
    if backend == "cpu":
        if device == "cuda":
            raise ClearingError("the device cuda needs the back end torch")
        from walras.clearing.cpu import CpuKernels

        return CpuKernels()
    try:
        from walras.clearing.torch_backend import TorchKernels
    except ImportError as error:
        raise ClearingError("the back end torch needs PyTorch: install walras[gpu]") from error
    return TorchKernels(device)
