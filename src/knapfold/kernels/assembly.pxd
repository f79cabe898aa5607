cimport cython
from libc.stdint cimport int64_t

from knapfold.kernels.nodes cimport Nodes

cdef long long NONE, ANYWHERE, MORE, LESS, FREE, LEVEL, REGISTERS, _WIDEST_SPAN
cdef long long CALL, CLAMP, LEFT, LINEAR, MARK, REQUIRE, RIGHT, STORE
cdef long long OF_A_NODE, OF_A_TEST, OF_AN_AMOUNT, _MOST_REGISTERS
cdef size_t OPERATION, TARGET, X, Y, Z, A, B, C, FIRST, LOADED, STORES, AMOUNTS, STOP

@cython.final
cdef class Liveness:
    cdef Nodes nodes
    cdef int64_t[::1] wishes, places, computed, start, left, right, pool, consumer, seen
    cdef int64_t[:, ::1] reads, holds
    cdef int64_t allowance
    cdef readonly int64_t used

    @cython.locals(layer=Py_ssize_t)
    cpdef bint find(self, int64_t final) noexcept

    @cython.locals(consumer=int64_t, first=int64_t, at=int64_t, is_below=bint)
    cdef void _hold(self, int64_t layer) noexcept

    @cython.locals(first=int64_t, most=int64_t, at=int64_t, each=int64_t)
    cdef bint _read(self, int64_t layer) noexcept

    cdef bint _read_one(self, size_t node, int64_t layer, int64_t first, int64_t most) noexcept

    @cython.locals(at=int64_t)
    cdef void _add(self, size_t node, int64_t first) noexcept

    cdef int64_t _rank(self, size_t node) noexcept

@cython.final
cdef class Assembler:
    cdef Liveness live
    cdef Nodes nodes
    cdef int64_t[:, ::1] cuts, checks, amounts, parts, code, layers, calls
    cdef int64_t[::1] arguments, slot_of, made_at, tested_by, stored
    cdef readonly int64_t length, call_count, argument_count
    cdef int64_t layer, next_check, next_amount

    @cython.locals(live=Liveness, layer=int64_t, at=int64_t)
    cpdef void assemble(self) noexcept

    @cython.locals(at=size_t, slot=int64_t)
    cdef int64_t _emit(
        self, int64_t operation, int64_t x, int64_t y, int64_t z, int64_t a, int64_t b, int64_t c
    ) noexcept

    cdef void _define(self, size_t node, int64_t slot) noexcept

    @cython.locals(live=Liveness, before=int64_t, at=int64_t, column=int64_t, source=int64_t, slot=int64_t)
    cdef void _load(self, int64_t layer) noexcept

    @cython.locals(first=int64_t, at=int64_t)
    cdef void _load_state(self, int64_t side, int64_t layer) noexcept

    cdef int64_t _slot(self, size_t node) noexcept

    @cython.locals(nodes=Nodes, count=int64_t, at=int64_t)
    cdef void _compute(self, size_t node) noexcept

    cdef int64_t _operand(self, size_t node, int64_t at) noexcept

    cdef void _hand(self, size_t node) noexcept

    @cython.locals(row=size_t)
    cdef int64_t _call(self, int64_t purpose, int64_t which, int64_t count) noexcept

    @cython.locals(operation=int64_t, node=size_t, slot=int64_t, low=int64_t, high=int64_t)
    cdef void _check(self, size_t row) noexcept

    @cython.locals(live=Liveness, first_amount=int64_t, first=int64_t, registers=int64_t, at=int64_t)
    cdef void _store(self, int64_t layer) noexcept

    @cython.locals(is_boxed=bint, wish=int64_t, low=int64_t, high=int64_t, row=int64_t, span=int64_t, sign=int64_t)
    cdef void _store_register(self, size_t node, int64_t slot) noexcept

    @cython.locals(slot=int64_t, low=int64_t, high=int64_t, is_whole=bint)
    cdef int64_t _carried(self, size_t node) noexcept

    @cython.locals(first=int64_t, stop=int64_t, part=int64_t, total=int64_t, times=int64_t, slot=int64_t)
    cdef int64_t _sum(self, size_t amount) noexcept
