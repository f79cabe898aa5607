cimport cython
from libc.stdint cimport int64_t, uint8_t

from knapfold.kernels.interpreter cimport floored
from knapfold.kernels.nodes cimport Nodes

cdef long long FAR, NONE, ANYWHERE, EITHER
cdef long long AT_MOST, DIV, EQUAL, LINEAR, LOOKUP, MAX, MIN, MUL, SELECT

@cython.final
cdef class Cuts:
    cdef Nodes nodes
    cdef readonly int64_t[::1] low, high
    cdef int64_t[::1] places, first, last
    cdef int64_t reader

    @cython.locals(row=size_t)
    cpdef void claim_all(self, int64_t[:, ::1] claims, int64_t reader) noexcept

    @cython.locals(node=Py_ssize_t)
    cpdef void pass_down(self) noexcept

    cdef void _claim(self, size_t node, int64_t low, int64_t high) noexcept

    @cython.locals(nodes=Nodes, operation=int64_t, x=size_t, y=size_t, at=int64_t)
    cdef void _claim_operands(self, size_t node, int64_t low, int64_t high) noexcept

    cdef void _claim_summand(
        self, size_t x, int64_t a, size_t y, int64_t b, int64_t low, int64_t high
    ) noexcept

    @cython.locals(most=int64_t, least=int64_t)
    cdef void _claim_dividend(self, size_t x, int64_t divisor, int64_t low, int64_t high) noexcept

    @cython.locals(low=int64_t)
    cdef void _claim_rows(self, size_t node, size_t key, int64_t one, int64_t other) noexcept

    @cython.locals(first=int64_t, stop=int64_t, middle=int64_t)
    cdef int64_t _rows_under(self, size_t node, int64_t limit) noexcept

@cython.locals(node=Py_ssize_t, wish=int64_t, at=int64_t, operand=size_t, slope=int64_t, passed=int64_t)
cpdef void find_wishes(Nodes nodes, int64_t[::1] places, int64_t[::1] wishes, int64_t[::1] later) noexcept

@cython.locals(operation=int64_t)
cdef int64_t _slope(Nodes nodes, size_t node, int64_t at) noexcept

cdef int64_t _order(Nodes nodes, size_t one, size_t other) noexcept

@cython.final
cdef class Delays:
    cdef Nodes nodes
    cdef int64_t[::1] places, source, first_read
    cdef double[::1] slope
    cdef uint8_t[::1] is_carried

    @cython.locals(node=Py_ssize_t, source=int64_t, is_read_later=bint, at=int64_t, operand=size_t)
    cpdef void delay(self, uint8_t[::1] is_tested, int64_t[::1] delayed) noexcept

    @cython.locals(
        nodes=Nodes, layer=int64_t, source=int64_t, slope=double, operation=int64_t, at=int64_t,
        operand=size_t, own=int64_t,
    )
    cdef void _find_source(self, int64_t node) noexcept

    @cython.locals(nodes=Nodes, source=size_t, reach=double)
    cdef bint _follows(self, size_t node) noexcept
