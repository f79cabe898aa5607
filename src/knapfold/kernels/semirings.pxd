cimport cython
from libc.stdint cimport int64_t

from knapfold.kernels.bands cimport relax
from knapfold.kernels.view cimport Arcs, ChartView

cdef long long NOTHING, SOMETHING, PRECISION, ONE, _BEST, _RESIDUE, _OVERCOUNT

@cython.final
cdef class Semiring:
    cdef readonly int64_t kind, zero, one, modulus

    @cython.locals(product=int64_t)
    cdef inline int64_t add_product(
        self, int64_t total, int64_t source, int64_t factor
    ) noexcept nogil

cdef int64_t mantissa(int64_t overcount) noexcept nogil

cdef int64_t exponent(int64_t overcount) noexcept nogil

@cython.locals(carry=int64_t)
cdef int64_t _pack(int64_t digits, int64_t power) noexcept nogil

@cython.locals(larger=int64_t, smaller=int64_t, extra=int64_t, total=int64_t)
cdef int64_t _add_up(int64_t first, int64_t second) noexcept nogil

@cython.locals(digits=int64_t)
cdef int64_t _multiply_up(int64_t first, int64_t second) noexcept nogil

@cython.locals(total=int64_t)
cdef int64_t _add_modulo(int64_t first, int64_t second, int64_t modulus) noexcept nogil

@cython.locals(k=size_t)
cdef void _add_residues(
    int64_t[::1] cells, size_t head, size_t source, size_t length, int64_t modulus
) noexcept nogil

@cython.locals(k=size_t, term=int64_t)
cdef void _add_overcounts(
    int64_t[::1] cells, size_t head, size_t source, size_t length, int64_t factor
) noexcept nogil

@cython.locals(k=size_t)
cdef void _clear(int64_t[::1] cells, size_t start, size_t length, int64_t zero) noexcept nogil

@cython.final
cdef class Inside:
    cdef ChartView chart
    cdef Arcs arcs
    cdef Semiring ring
    cdef int64_t[::1] cells, base

    @cython.locals(node=size_t, start=int64_t, end=int64_t)
    cpdef void fill(self, size_t first, size_t stop, int64_t first_arc, int64_t stop_arc) noexcept

    @cython.locals(arc=size_t, head=size_t, factor=int64_t)
    cdef void fill_node(self, size_t node, size_t first_arc, size_t stop_arc) noexcept nogil

    cdef size_t source(self, size_t arc) noexcept nogil

    cdef size_t factor(self, size_t arc) noexcept nogil

    @cython.locals(k=size_t, best=int64_t)
    cdef int64_t peak(self, size_t start, size_t length) noexcept nogil

    @cython.locals(k=size_t, best=int64_t)
    cdef int64_t best_opposite(
        self, size_t start, Inside other, size_t last, size_t length
    ) noexcept nogil

    @cython.locals(
        k=size_t, source=size_t, length=size_t, stride=size_t, is_stretch=bint, total=int64_t,
        term=int64_t,
    )
    cdef inline void _apply(self, size_t arc, size_t head, int64_t factor) noexcept nogil

@cython.final
cdef class Outside:
    cdef Inside inside
    cdef ChartView chart
    cdef Arcs arcs
    cdef int64_t[::1] cells, through

    @cython.locals(node=Py_ssize_t, arc=int64_t, start=int64_t, end=int64_t)
    cpdef void fill(
        self, Py_ssize_t first, Py_ssize_t stop, int64_t first_arc, int64_t stop_arc
    ) noexcept

    @cython.locals(edge=size_t, factor=size_t, gain=int64_t, best=int64_t)
    cdef inline void _apply(self, size_t arc, size_t head) noexcept nogil

    @cython.locals(k=size_t, source=size_t, stride=size_t, best=int64_t, completion=int64_t)
    cdef inline int64_t _complete(
        self, int64_t[::1] inside, int64_t[::1] outside, size_t arc, size_t head, int64_t gain
    ) noexcept nogil
