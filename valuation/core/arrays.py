"""Finding distinct rows and summing by them: the two operations that everything else is built on."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = Array
Ints = Array
Bools = Array

ODD = 0x9E3779B97F4A7C15
"""2⁶⁴ over the golden ratio: a multiple of it has well-mixed high bits."""
_LANES, _COMPARED, _FEW, _MANY = 64, 16, 256, 1 << 14
_COUNTING = np.arange(1 << 19)
_COUNTING.flags.writeable = False


def constant(value: float, size: int, dtype: Any = None) -> Array:
    """A read-only column of one value that takes no memory."""
    return np.ndarray((size,), (one := np.array(value, dtype)).dtype, one.tobytes(), 0, (0,))


def counting(size: int) -> Ints:
    """`np.arange(size)`, read-only, and free for the size of a batch."""
    return _COUNTING[:size] if size <= len(_COUNTING) else np.arange(size)


def is_constant(column: Array) -> bool:
    return column.strides == (0,) and len(column) > 0


def any_of(column: Array) -> bool:
    """`column.any()`, without walking a constant."""
    return bool(column[0] if is_constant(column) else column.any())


def take(column: Array, rows: Ints | slice) -> Array:
    """`column[rows]`, keeping a constant constant."""
    if isinstance(rows, slice):
        return column[rows]
    if not is_constant(column):
        return column.take(rows)
    return column[: len(rows)] if len(rows) <= len(column) else constant(column[0], len(rows), column.dtype)


def as_slice(rows: Ints) -> Ints | slice:
    """Rising rows as a slice where they have no gaps, which saves copying."""
    return slice(rows[0], rows[-1] + 1) if len(rows) and rows[-1] - rows[0] + 1 == len(rows) else rows


def rows_where(chosen: Bools) -> Ints | slice:
    return as_slice(np.flatnonzero(chosen))


def join(columns: Sequence[Array]) -> Array:
    """`np.concatenate`, keeping a constant constant."""
    filled = [column for column in columns if len(column)]
    if filled and all(is_constant(c) and c[:1].tobytes() == filled[0][:1].tobytes() for c in filled):
        return constant(filled[0][0], sum(map(len, filled)), filled[0].dtype)
    return columns[0] if len(columns) == 1 else np.concatenate(columns)


def slices(size: int, step: int) -> Iterator[slice]:
    return (slice(start, min(start + step, size)) for start in range(0, size, step))


class Columns:
    """Base of the dataclasses whose fields are arrays of one length."""

    __dataclass_fields__: Any

    def columns(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __len__(self) -> int:
        return len(getattr(self, next(iter(self.__dataclass_fields__))))

    def take(self, rows: Ints | slice) -> Self:
        return type(self)(*[take(getattr(self, name), rows) for name in self.__dataclass_fields__])

    def among(self, rows: Ints | slice) -> Self:
        """`take` for a look at a few columns: each is taken only when it is asked for, straight from its source."""
        whole, mine = vars(self).get("_source", (self, None))
        if mine is not None:
            rows = take(counting(len(whole))[mine] if isinstance(mine, slice) else mine, rows)
        some = object.__new__(type(self))
        vars(some)["_source"] = whole, rows
        return some

    def satisfy(self, of: Callable[[Self], Bools]) -> Bools:
        """`of(self)`, for a test that goes row by row. After `among` it runs on the source, so no column is taken."""
        whole, rows = vars(self).get("_source", (self, slice(None)))
        return take(of(whole), rows)

    if not TYPE_CHECKING:  # since mypy would then accept any attribute

        def __getattr__(self, name: str) -> Array:
            if name not in self.__dataclass_fields__:
                raise AttributeError(f"{type(self).__name__} has no {name}")
            whole, rows = self._source
            vars(self)[name] = column = take(getattr(whole, name), rows)
            return column

    def gather(self, rows: Ints, **ready: Array) -> Self:
        """`take` for many rows in no order, of all but the `ready` columns.

        Reading from front to back and then shuffling spares the cache.
        """
        wanted = np.zeros(len(self), bool)
        wanted[rows] = True
        rising, order = np.flatnonzero(wanted), np.cumsum(wanted).take(rows) - 1
        rest = {name: take(take(each, rising), order) for name, each in self.columns().items() if name not in ready}
        return type(self)(**rest, **ready)

    def compact(self) -> Self:
        """With each column of one value as a constant, so that the work on it is skipped."""
        columns = {name: each for name, each in self.columns().items() if len(each) and not is_constant(each)}
        same = [name for name, each in columns.items() if each[0] == each[-1] and (each == each[0]).all()]
        return self.replace(**{name: constant(columns[name][0], len(self), columns[name].dtype) for name in same})

    def replace(self, **changes: Array) -> Self:
        return type(self)(**self.columns() | changes)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(**{name: join([getattr(part, name) for part in parts]) for name in parts[0].columns()})


def distinct(columns: Iterable[Array], size: int) -> tuple[Ints, Ints]:
    """One row of each distinct combination, in sorted order, and every row's number among them.

    The columns are packed into one integer a row. Float columns must hold no NaN.
    """
    if size == 0:
        return np.empty(0, np.intp), np.empty(0, np.intp)
    room = _room(size)
    key, span = np.zeros(size, np.uint16), 1  # widened only as needed: narrow integers are quicker
    for column in columns:
        if is_constant(column):
            continue
        low, high = column.min(), column.max()
        if low == high:
            continue
        if column.dtype.kind == "f":
            values = np.unique(column)
            column, low, high = _ranks(column, values), 0, len(values) - 1
        low, high = int(low), int(high)
        if span * (high - low + 1) > room:
            rows, key = _number(key, span)
            span = len(rows)
        span *= high - low + 1
        key = key.astype(np.min_scalar_type(max(span, 1 << 8)), copy=False)
        key *= high - low + 1
        np.add(key, column, out=key, dtype=key.dtype, casting="unsafe")  # any wrapping is undone in the next line
        key -= low % (1 << 8 * key.itemsize)
    return _number(key, span) if span > 1 else (np.zeros(1, np.intp), np.zeros(size, np.intp))


def _ranks(column: Floats, values: Floats) -> Ints:
    """Each entry's place among the rising `values`. Comparing with a few of them is quicker than searching."""
    if len(values) > _COMPARED:
        return values.searchsorted(column)
    return (column > values[:-1, None]).sum(axis=0, dtype=np.uint8)


def _room(size: int) -> int:
    """How many keys fit into 64 bits beside the number of a row."""
    return 1 << (64 - max((size - 1).bit_length(), 2))


def _number(key: Ints, span: int) -> tuple[Ints, Ints]:
    key, size, bits = key.astype(np.intp, copy=False), len(key), len(key).bit_length()
    if span <= 8 * size < 1 << 31:
        row_of = np.full(span, -1, np.int32)
        row_of[key] = np.arange(size, dtype=np.int32)
        used = np.flatnonzero(row_of >= 0)
        rows = row_of[used]
        row_of[used] = np.arange(len(used), dtype=np.int32)
        return rows.astype(np.intp), row_of.take(key).astype(np.intp)
    if span > _room(size):
        return np.unique(key, return_index=True, return_inverse=True)[1:]
    if size < _MANY:
        return _number_by_sorting(key)
    # Sorting is the dear step, so a hash table first sends most rows to another row with the same key.
    bucket = ((key.view(np.uint64) * np.uint64(ODD)) >> np.uint64(64 - bits)).view(np.intp)
    row_of = np.empty(1 << bits, np.int32)
    row_of[bucket] = counting(size)
    like = row_of.take(bucket).astype(np.intp)
    unlike = np.flatnonzero(key.take(like) != key)
    like[unlike] = unlike
    left, number = np.flatnonzero(like == counting(size)), bucket
    rows, number[left] = _number_by_sorting(key.take(left))
    return left.take(rows), number.take(like)


def _number_by_sorting(key: Ints) -> tuple[Ints, Ints]:
    """Sorting the key with the row in its low bits is several times quicker than argsort."""
    size, bits = len(key), (len(key) - 1).bit_length()
    key <<= bits
    key |= counting(size)
    key.view(np.uint64).sort()
    order = key & ((1 << bits) - 1)
    key >>= bits
    starts = np.empty(size, bool)
    starts[0] = False
    np.not_equal(key[1:], key[:-1], out=starts[1:])
    number = np.empty(size, np.intp)
    number[order] = np.cumsum(starts, out=key)
    starts[0] = True
    return order[np.flatnonzero(starts)], number


def sums_by(group: Ints, groups: int, columns: Iterable[Array]) -> list[Floats]:
    """Each column summed by group.

    Where groups are few, each is summed in 64 lanes, so that rounding does not build up along one long sum.
    """
    if groups == 1:
        return [
            np.array([column.sum(dtype=float) if not is_constant(column) or column[0] else 0.0]) for column in columns
        ]
    lanes = _LANES if groups <= _FEW and groups * _LANES <= len(group) else 1
    index = group * lanes + (counting(len(group)) & (lanes - 1)) if lanes > 1 else group
    return [
        np.zeros(groups)
        if is_constant(column) and column[0] == 0
        else np.bincount(index, column, groups * lanes).reshape(groups, lanes).sum(axis=1, dtype=float)
        for column in columns
    ]


def column(values: Array | float, size: int) -> Array:
    """One value as a constant column; a column as it is."""
    return values if isinstance(values, np.ndarray) else constant(values, size)


def differs(values: Array, usual: float) -> Bools:
    """`values != usual`, keeping a constant constant."""
    return constant(values[0] != usual, len(values)) if is_constant(values) else values != usual


def below(values: Array, limit: float) -> Bools:
    """`values < limit`, keeping a constant constant."""
    return constant(values[0] < limit, len(values)) if is_constant(values) else values < limit


def is_given(values: Floats) -> Bools:
    return constant(not np.isnan(values[0]), len(values)) if is_constant(values) else ~np.isnan(values)


def either(masks: Iterable[Bools], size: int) -> Bools:
    """Their logical or, keeping a constant constant."""
    some = [mask for mask in masks if not is_constant(mask) or mask[0]]
    return reduce(np.logical_or, some) if some else constant(False, size)
