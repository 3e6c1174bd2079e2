"""`.npz` files: a sparse matrix from `scipy.sparse.save_npz`, or one dense array from `numpy.savez`."""

from __future__ import annotations

import io
import lzma
import tokenize
import zipfile
import zlib
from typing import Any

import numpy as np
from scipy import sparse

from riskgrid.errors import InputError
from riskgrid.inputs.text import MAX_FILE_BYTES
from riskgrid_tasks.markov.formats.inline import read_inline
from riskgrid_tasks.markov.formats.written import WrittenMatrix, check_size

# What zipfile, NumPy's header parser and SciPy's constructors raise on damaged content.
_DAMAGE = (
    ArithmeticError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
    lzma.LZMAError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


def read_npz(content: bytes, source: str) -> WrittenMatrix:
    try:
        arrays = _read_arrays(content, source)
        if "format" in arrays:
            return read_inline(_sparse_matrix(arrays, source), source)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{source}: is cut off, damaged or not an .npz file ({error}); write it again with scipy.sparse.save_npz"
        ) from None
    if len(arrays) != 1:
        raise InputError(
            f"{source}: holds {len(arrays)} arrays ({', '.join(list(arrays)[:8])}); save one matrix a file, "
            "with scipy.sparse.save_npz or numpy.savez"
        )
    (dense,) = arrays.values()
    return read_inline(dense, source)


def _read_arrays(content: bytes, source: str) -> dict[str, np.ndarray]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(f"{source}: unpacks to more than {MAX_FILE_BYTES // 1024**3} GiB; save it as sparse")
        return {name.removesuffix(".npy"): _read_array(archive.read(name), source) for name in archive.namelist()}


def _read_array(content: bytes, source: str) -> np.ndarray:
    """A view of the bytes present: nothing is unpickled, and nothing is allocated on the header's word."""
    stream = io.BytesIO(content)
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, fortran_order, dtype = read_header(stream)
    if dtype.hasobject:
        raise InputError(
            f"{source}: holds pickled objects, which are never loaded; write a sparse matrix with "
            "scipy.sparse.save_npz, not numpy.savez"
        )
    return np.frombuffer(content, dtype, offset=stream.tell()).reshape(shape, order="F" if fortran_order else "C")


def _sparse_matrix(arrays: dict[str, np.ndarray], source: str) -> Any:
    layout = arrays["format"].astype(str).item()
    shape, data = tuple(arrays["shape"].tolist()), arrays["data"].copy()
    check_size(max(shape), data.size, source)
    for name in arrays.keys() & {"row", "col", "coords", "indices", "indptr", "offsets"}:
        if arrays[name].dtype.kind not in "iu":
            raise ValueError(f"{name} does not hold whole numbers")
    if layout == "coo":
        places = tuple(arrays["coords"]) if "coords" in arrays else (arrays["row"], arrays["col"])
        return sparse.coo_array((data, places), shape=shape)
    if layout == "dia":
        return sparse.dia_array((data, arrays["offsets"]), shape=shape)
    build = {"csr": sparse.csr_array, "csc": sparse.csc_array, "bsr": sparse.bsr_array}[layout]
    matrix = build((data, arrays["indices"].copy(), arrays["indptr"].copy()), shape=shape)
    # SciPy's compiled code trusts the indices.
    matrix.check_format(full_check=True)
    if (np.diff(matrix.indptr) < 0).any() or matrix.indptr[-1] != len(data):
        raise ValueError("indptr does not match the data")
    return matrix
