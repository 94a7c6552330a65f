"""The bases of a tree's nodes as text, with the added rows that they rest on."""

import base64
import hashlib
import io
import zlib

import numpy as np
from scipy import sparse

from etn_batch.planning.linear.programme import Programme, Rows
from etn_batch.planning.linear.relaxation import Basis, Relaxation
from etn_batch.planning.open_nodes import WarmStart

# Before compression. Past this, the nodes travel without bases.
MOST_BYTES = 16_000_000


def pack_bases(bases: list[Basis | None], relaxation: Relaxation) -> WarmStart | None:
    rows, labels = relaxation.later_rows()
    width, matrix = (relaxation.basis_length + 7) // 8, rows.matrix
    if len(bases) * width + 12 * matrix.nnz + 32 * len(rows) > MOST_BYTES:
        return None
    bits = b"".join((each.nonbasic if each else b"").ljust(width, b"\0") for each in bases)
    table, file = np.frombuffer(bits, np.uint8).reshape(len(bases), width), io.BytesIO()
    np.savez(
        file, table, labels, rows.lower, rows.upper, matrix.data, matrix.indices, matrix.indptr
    )
    text = base64.b64encode(zlib.compress(file.getvalue(), 1)).decode()
    return WarmStart(seal=_seal(text, len(bases), relaxation.programme), packed=text)


def adopt_bases(warm: WarmStart, count: int, relaxation: Relaxation) -> list[Basis | None] | None:
    """Adds the rows that it lacks. None, with no change, if damaged or for another programme."""
    if warm.seal != _seal(warm.packed, count, relaxation.programme):
        return None
    with np.load(io.BytesIO(zlib.decompress(base64.b64decode(warm.packed)))) as file:
        table, labels, lower, upper, *matrix = file.values()
    shape = len(lower), len(relaxation.programme.cost)
    rows = Rows(sparse.csr_array(tuple(matrix), shape=shape), lower, upper)
    places, first = relaxation.merge(rows, labels), relaxation.first_later_bit
    # In parts, since a byte for every bit of every basis would fill the memory.
    bases: list[Basis | None] = []
    for part in np.array_split(table, 1 + table.size // 100_000):
        theirs = np.unpackbits(part, axis=1)
        ours = np.zeros((len(part), relaxation.basis_length), dtype=bool)
        ours[:, :first] = theirs[:, :first]
        node, row = theirs[:, first:].nonzero()
        ours[node, first + places[row]] = True
        bases += [Basis(e.tobytes()) if e.any() else None for e in np.packbits(ours, axis=1)]
    return bases


def _seal(text: str, count: int, programme: Programme) -> str:
    return hashlib.sha256(f"{programme.digest} {count} {text}".encode()).hexdigest()
