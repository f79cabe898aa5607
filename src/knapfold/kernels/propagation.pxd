cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t

from knapfold.kernels.view cimport CircuitView

ctypedef (int64_t, int64_t) interval

cdef long long FAR, NONE

@cython.final
cdef class Propagation:
    cdef CircuitView circuit
    cdef int64_t[:, ::1] low, high

    cpdef void rise(self, uint8_t[::1] guarded) noexcept nogil

    cpdef void descend(
        self, int64_t[:, ::1] least, int64_t[:, ::1] most, uint8_t[::1] usable,
        Py_ssize_t start, Py_ssize_t stop,
    ) noexcept nogil

    @cython.locals(edge=uint32_t, low=int64_t, high=int64_t)
    cpdef void protect(
        self, int64_t[:, ::1] floor, int64_t[:, ::1] ceiling, uint8_t[::1] usable
    ) noexcept nogil

    @cython.locals(edge=uint32_t, low=int64_t, high=int64_t)
    cdef inline void _rise(self, uint8_t[::1] guarded, Py_ssize_t counters) noexcept nogil

    @cython.locals(node=size_t, edge=uint32_t, first=int64_t, second=int64_t, least=int64_t, most=int64_t)
    cdef void _rise_freely(self) noexcept nogil

    @cython.locals(low=int64_t, high=int64_t, least=int64_t, most=int64_t)
    cdef inline bint _passes_guard(
        self, uint32_t edge, uint8_t[::1] guarded, Py_ssize_t counters
    ) noexcept nogil

    @cython.locals(edge=uint32_t, low=int64_t, high=int64_t, is_open=bint, fits=bint)
    cdef inline void _descend(
        self, int64_t[:, ::1] least, int64_t[:, ::1] most, uint8_t[::1] usable,
        Py_ssize_t start, Py_ssize_t stop, Py_ssize_t counters,
    ) noexcept nogil

    @cython.locals(low=int64_t, high=int64_t)
    cdef inline bint _fits(self, Py_ssize_t node, uint32_t edge, Py_ssize_t counters) noexcept nogil

    cdef inline bint _has_tails(self, uint32_t edge) noexcept nogil

    cdef inline interval _span(self, uint32_t edge, size_t k) noexcept nogil

    cdef inline interval _guarded(
        self, uint32_t edge, size_t k, int64_t low, int64_t high
    ) noexcept nogil

    cdef inline interval _for_tails(
        self, uint32_t edge, size_t k, int64_t low, int64_t high
    ) noexcept nogil

@cython.locals(divisor=int64_t, rest=int64_t)
cpdef int64_t common_factor(int64_t[:] numbers) noexcept nogil
