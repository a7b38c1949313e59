"""Write small arrays out entry by entry, so that their arithmetic fuses and known zeros drop out.

An array's parts are a NumPy array of the slots of its entries. Moving entries about then costs
nothing at run time, and an array is built only if something needs it whole.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial, reduce
from typing import Any

import jax
import numpy as np
from jax import lax
from jax.extend.core import JaxprEqn, Primitive

from slipsweep.compiler.fusion import FUSIBLE
from slipsweep.compiler.program import ENTRY, PACK, Block, Loop, Program, Slots, Step, TripArray

_ELEMENTWISE = FUSIBLE | {"sin", "cos", "log"}
_PICKS = ("slice", "squeeze", "unstack")
_REDUCTIONS = {"reduce_sum": lax.add_p, "reduce_max": lax.max_p, "reduce_min": lax.min_p}
# Enough to settle indices and masks. The compiler folds the rest.
_ON_CONSTANTS: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in "add sub mul neg abs lt le gt ge eq ne".split()},
    "add_any": operator.add,
    "max": np.maximum,
    "min": np.minimum,
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.invert,
    "convert_element_type": np.asarray,
}


@cache
def _scalar(dtype: np.dtype) -> jax.ShapeDtypeStruct:
    return jax.ShapeDtypeStruct((), dtype)


def _gathered(parts: np.ndarray, indices: np.ndarray, params: dict[str, Any]) -> np.ndarray:
    with jax.ensure_compile_time_eval():
        rules = params["dimension_numbers"], params["slice_sizes"]
        return np.asarray(lax.gather(parts, indices, *rules, mode="clip"))


class Splitter:
    """An array with an axis of more than `longest` stays whole."""

    def __init__(self, program: Program, longest: int) -> None:
        self.program, self._longest = program, longest
        self._parts: dict[int, np.ndarray] = {}
        # For what a loop wrote: the slots of each entry's column, or of its constant value.
        self._columns: dict[int, np.ndarray] = {}
        self._cut_in: dict[int, Block] = {}  # Columns that were cut within a loop end with it.

    def fits(self, kinds: Iterable[Any]) -> bool:
        return all(size <= self._longest for kind in kinds for size in kind.shape)

    def operations(self, equation: JaxprEqn) -> int:
        """Those that one equation becomes when it is written out."""
        kinds: list[Any] = [x.aval for x in (*equation.invars, *equation.outvars)]
        computes = equation.primitive.name in _ELEMENTWISE or equation.primitive.name in _REDUCTIONS
        return max(x.size for x in kinds) if computes and self.fits(kinds) else 1

    def split(self, slot: int) -> np.ndarray:
        program, kind = self.program, self.program.types[slot]
        if slot in self._parts or not kind.shape:
            return self._parts.get(slot, np.array(slot))
        if slot in program.constants:
            entries = [program.constant(x, kind.dtype) for x in program.constants[slot].flat]
        else:
            entries = [
                program.add(ENTRY, {"index": index, "lead": 0}, (slot,), [_scalar(kind.dtype)])[0]
                for index in np.ndindex(kind.shape)
            ]
        return np.array(entries, int).reshape(kind.shape)

    def packed(self, parts: np.ndarray, dtype: np.dtype | None = None) -> int:
        """The slot of the array with these parts."""
        if not parts.ndim:
            return int(parts)
        slot = self._pack(parts, (), dtype)
        self._parts[slot] = parts
        return slot

    def _pack(self, parts: np.ndarray, lead: tuple[int, ...], dtype: np.dtype | None = None) -> int:
        if not parts.size:
            return self.program.constant(np.zeros(lead + parts.shape), dtype or np.dtype(float))
        kind = jax.ShapeDtypeStruct(lead + parts.shape, self.program.types[parts.flat[0]].dtype)
        params = {"shape": parts.shape, "lead": lead}
        return self.program.add(PACK, params, tuple(parts.ravel().tolist()), [kind])[0]

    def like(self, parts: np.ndarray) -> np.ndarray:
        return np.array(self.program.like(parts.flat), int).reshape(parts.shape)

    def is_entry(self, step: Step | Loop) -> bool:
        return isinstance(step, Step) and step.primitive is ENTRY

    def columns_for(self, parts: np.ndarray, length: int, written: list[TripArray]) -> np.ndarray:
        """For each of `parts`, its constant or its column of all trips, which joins `written`."""
        program, columns = self.program, {}
        for slot in sorted(set(parts.ravel().tolist()) - program.constants.keys()):
            kind = jax.ShapeDtypeStruct((length,), program.types[slot].dtype)
            (columns[slot],) = program.new([kind])
            written.append(TripArray(columns[slot], slot))
        return np.array([columns.get(x, x) for x in parts.flat], int).reshape(parts.shape)

    def collected(self, columns: np.ndarray, length: int) -> int:
        """The array that has these columns."""
        alone = not columns.ndim and int(columns) not in self.program.constants
        slot = int(columns) if alone else self._pack(columns, (length,))
        self._columns[slot] = columns
        return slot

    def into_columns(self, slot: int) -> None:
        """Give each entry a column of its own. A slice of them all keeps LLVM from vectorising."""
        program, kind = self.program, self.program.types[slot]
        gone = not program.is_open(self._cut_in.get(slot, program.steps))
        if (gone or slot not in self._columns) and len(kind.shape) > 1:
            self._cut_in[slot] = program.steps
            column = [jax.ShapeDtypeStruct(kind.shape[:1], kind.dtype)]
            slots = [
                program.add(ENTRY, {"index": index, "lead": 1}, (slot,), column)[0]
                for index in np.ndindex(kind.shape[1:])
            ]
            self._columns[slot] = np.array(slots, int).reshape(kind.shape[1:])

    def trip_of(self, slot: int, read: list[TripArray]) -> int:
        """What one trip of a loop reads of an array. Adds the columns for it to `read`."""
        program = self.program

        def entry(column: int) -> int:
            kind = program.types[column]
            if not kind.shape:
                return column
            (own,) = program.new([jax.ShapeDtypeStruct(kind.shape[1:], kind.dtype)])
            read.append(TripArray(column, own))
            return own

        whole = self._columns.get(slot, np.array(slot))
        entries = {column: entry(column) for column in dict.fromkeys(whole.ravel().tolist())}
        return self.packed(np.array([entries[x] for x in whole.flat], int).reshape(whole.shape))

    def apply(
        self,
        primitive: Primitive,
        params: dict[str, Any],
        reads: Slots,
        types: Sequence[Any],
        small: bool,
    ) -> Slots | None:
        """The results of an operation done entry by entry, or None if it cannot be.

        Unless `small`, entries are only moved, and only if they are at hand.
        """
        name, kind, kinds = primitive.name, types[0], [self.program.types[x] for x in reads]
        if small and not self.fits((*types, *kinds)):
            return None
        if not small and not (name in _PICKS and reads[0] in self._parts):
            return None
        if name in _ELEMENTWISE:
            step = partial(self._step, primitive, params, kind.dtype)
            if not kind.shape:
                return (step(*reads),)
            found = [np.frompyfunc(step, len(reads), 1)(*map(self.split, reads)).astype(int)]
        elif name in _REDUCTIONS and (parts := self.split(reads[0])).size:
            axes = params["axes"]
            rows = np.moveaxis(parts, axes, range(-len(axes), 0)).reshape(kind.size, -1)
            step = partial(self._step, _REDUCTIONS[name], {}, kind.dtype)
            found = [np.array([reduce(step, row) for row in rows.tolist()]).reshape(kind.shape)]
        elif name == "iota":
            counts = np.indices(kind.shape)[params["dimension"]]
            found = [self.split(self.program.constant(counts, kind.dtype))]
        else:
            found = self._moved(name, params, reads, kind.shape)
        return tuple(self.packed(parts, kind.dtype) for parts in found) or None

    def _moved(
        self, name: str, params: dict[str, Any], reads: Slots, shape: tuple[int, ...]
    ) -> list[np.ndarray]:
        known = self.program.constants
        if name in ("concatenate", "stack"):
            axis = params["dimension" if name == "concatenate" else "axis"]
            return [getattr(np, name)(list(map(self.split, reads)), axis)]
        if name == "broadcast_in_dim":
            new = tuple(set(range(len(shape))) - set(params["broadcast_dimensions"]))
            return [np.broadcast_to(np.expand_dims(self.split(reads[0]), new), shape)]
        if name == "squeeze" or (name == "reshape" and params["dimensions"] is None):
            return [self.split(reads[0]).reshape(shape)]
        if name == "transpose":
            return [self.split(reads[0]).transpose(params["permutation"])]
        if name == "unstack":
            return [np.asarray(x) for x in np.moveaxis(self.split(reads[0]), params["axis"], 0)]
        if name == "split":
            return np.split(self.split(reads[0]), np.cumsum(params["sizes"])[:-1], params["axis"])
        if name == "slice":
            limits = params["start_indices"], params["limit_indices"]
            window = map(slice, *limits, params["strides"] or [1] * len(shape))
            return [self.split(reads[0])[tuple(window)]]
        if name == "pad" and not any(
            inner or min(a, b) < 0 for a, b, inner in params["padding_config"]
        ):
            widths = [(a, b) for a, b, _ in params["padding_config"]]
            return [np.pad(self.split(reads[0]), widths, constant_values=reads[1])]
        if name == "gather":
            indices = [known.get(slot) for slot in self.split(reads[1]).flat]
            if all(index is not None for index in indices):
                places = np.array(indices).reshape(self.program.types[reads[1]].shape)
                return [_gathered(self.split(reads[0]), places, params)]
        if name == "dynamic_slice" and all(slot in known for slot in reads[1:]):
            parts = self.split(reads[0])
            starts = np.clip(
                [known[slot] for slot in reads[1:]], 0, np.subtract(parts.shape, shape)
            )
            return [parts[tuple(map(slice, starts, starts + shape))]]
        return []

    def _step(
        self, primitive: Primitive, params: dict[str, Any], dtype: np.dtype, *reads: int
    ) -> int:
        """One scalar operation, or what it plainly comes to."""
        program, name = self.program, primitive.name
        known = [program.constants.get(slot) for slot in reads]
        if name in _ON_CONSTANTS and all(x is not None for x in known):
            with np.errstate(all="ignore"):
                return program.constant(_ON_CONSTANTS[name](*known), dtype)
        if (
            name == "integer_pow"
            and known[0] is not None
            and known[0] in (0, 1)
            and params["y"] > 0
        ):
            return reads[0]
        if name == "select_n" and (known[0] is not None or len(set(reads[1:])) == 1):
            return reads[1 + int(known[0] or 0)]
        if name in ("add", "add_any", "mul"):
            for own, other, value in zip(reads, reads[::-1], known, strict=True):
                if value is not None and value == (name == "mul"):
                    return other
                if value is not None and value == 0:
                    return own
            reads = tuple(sorted(reads))
        elif (
            name == "sub"
            and known[1] is not None
            and known[1] == 0
            or name == "div"
            and (known[0] == 0 or known[1] == 1)
        ):
            return reads[0]
        return program.add(primitive, params, reads, [_scalar(dtype)])[0]
