"""Arithmetic on sixteen small numbers at once, written out as vector instructions for any processor.

Left to itself, Numba widens every number to 64 bits, and so works on a quarter as many at a time.
A `Lanes` exists only while a kernel is being compiled: each operation on it writes an instruction.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Any

from llvmlite import ir
from numba.core.cgutils import get_or_insert_function

LANES = 16
_NUMBER = ir.IntType(16)
_NUMBERS, _BYTES = ir.VectorType(_NUMBER, LANES), ir.VectorType(ir.IntType(8), 2 * LANES)


@dataclass(frozen=True)
class Lanes:
    """Signed numbers of 16 bits, which wrap round; or the truth of a comparison in each lane."""

    builder: Any
    value: Any

    @classmethod
    def loaded(cls, builder: Any, pointer: Any) -> "Lanes":
        return cls(builder, builder.load(builder.bitcast(pointer, _NUMBERS.as_pointer()), align=2))

    @classmethod
    def repeated(cls, builder: Any, number: Any) -> "Lanes":
        number = number if number.type == _NUMBER else builder.trunc(number, _NUMBER)
        first = builder.insert_element(_NUMBERS(None), number, ir.IntType(32)(0))
        return cls(builder, builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None)))

    def store(self, pointer: Any) -> None:
        self.builder.store(self.value, self.builder.bitcast(pointer, _NUMBERS.as_pointer()), align=2)

    def as_bits(self) -> Any:
        """Truths as one whole number, with a bit for each lane."""
        return self.builder.zext(self.builder.bitcast(self.value, ir.IntType(LANES)), ir.IntType(64))

    def choose(self, then: "Lanes | int", otherwise: "Lanes | int") -> "Lanes":
        return Lanes(self.builder, self.builder.select(self.value, _value(then), _value(otherwise)))

    def at_most(self, other: "Lanes | int") -> "Lanes":
        return (self <= other).choose(self, other)

    def equals(self, other: "Lanes | int") -> "Lanes":
        return self._compared("==", other)

    def __le__(self, other: "Lanes | int") -> "Lanes":
        return self._compared("<=", other)

    def __ge__(self, other: "Lanes | int") -> "Lanes":
        return self._compared(">=", other)

    def __gt__(self, other: "Lanes | int") -> "Lanes":
        return self._compared(">", other)

    def __add__(self, other: "Lanes | int") -> "Lanes":
        return self._with("add", other)

    def __sub__(self, other: "Lanes | int") -> "Lanes":
        return self._with("sub", other)

    def __mul__(self, other: "Lanes | int") -> "Lanes":
        return self._with("mul", other)

    def __and__(self, other: "Lanes | int") -> "Lanes":
        return self._with("and_", other)

    def __or__(self, other: "Lanes | int") -> "Lanes":
        return self._with("or_", other)

    def __xor__(self, other: "Lanes | int") -> "Lanes":
        return self._with("xor", other)

    def __rshift__(self, bits: int) -> "Lanes":
        return self._with("lshr", bits)

    def __abs__(self) -> "Lanes":
        """Of the most negative number, the most positive."""
        negative = (self ^ -1).at_most(2**15 - 2) + 1
        return (self >= 0).choose(self, negative)

    def _with(self, instruction: str, other: "Lanes | int") -> "Lanes":
        return Lanes(self.builder, getattr(self.builder, instruction)(self.value, _value(other)))

    def _compared(self, relation: str, other: "Lanes | int") -> "Lanes":
        return Lanes(self.builder, self.builder.icmp_signed(relation, self.value, _value(other)))


def bit_count(*parts: Lanes) -> Lanes:
    """The bits that are set in them all together. Counted by bytes, which every processor does quickly."""
    builder = parts[0].builder
    count = get_or_insert_function(
        builder.module, ir.FunctionType(_BYTES, [_BYTES]), f"llvm.ctpop.v{2 * LANES}i8"
    )
    by_byte = reduce(
        builder.add, [builder.call(count, [builder.bitcast(part.value, _BYTES)]) for part in parts]
    )
    halves = Lanes(builder, builder.bitcast(by_byte, _NUMBERS))
    return (halves & 255) + (halves >> 8)


def _value(operand: Lanes | int) -> Any:
    return operand.value if isinstance(operand, Lanes) else _NUMBERS([operand] * LANES)
