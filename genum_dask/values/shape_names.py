"""The shape of a text value: `Ann.Lee7@mail.com` has the shape `Aaa.xxxx@aaaa.aaa`."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..kernels.jit import Ints
from ..kernels.shapes import LONGEST_RUN, PUNCTUATION, SPELLINGS, TOKEN_BITS, TOKENS

MORE = "\u2026"  # This ends a shape that has room for no more tokens.
# What the kernel does, as replacements that SQL can make in turn. `FIRST_TOKENS` then cuts it.
REPLACEMENTS = (
    (r"[^\x00-\x7f]|[a-z]", "a"),
    ("[A-Z]", "A"),
    ("[0-9]", "9"),
    (f"[^aA9{PUNCTUATION.replace('-', '')}-]", "*"),
    ("[aA9]*(9[aA]|[aA]9|aA|AAa)[aA9]*", "xxxx"),
    *((f"{run}{{{LONGEST_RUN},}}", run * LONGEST_RUN) for run in "aA9"),
)
FIRST_TOKENS = f"^([aA9x]+|.){{0,{TOKENS}}}"


def spell_shapes(keys: Ints) -> pa.Array:
    """From the keys of `shape_keys`."""
    spellings = pa.array(SPELLINGS, pa.large_string())
    codes = [keys >> (TOKEN_BITS * at) & (2**TOKEN_BITS - 1) for at in reversed(range(TOKENS))]
    ends = pa.array(["", MORE], pa.large_string()).take(np.sign(codes[-1]))
    return pc.binary_join_element_wise(*map(spellings.take, codes), ends, spellings[0])
