cimport cython
from libc cimport math
from libc.stdint cimport int32_t, int64_t, uint32_t

from knapfold.kernels.view cimport CircuitView

cdef long long NONE
cdef double INFINITE, BEYOND

@cython.final
cdef class Fan:
    cdef CircuitView circuit
    cdef double[::1] rays
    cdef double[:, ::1] inside, outside
    cdef size_t count

    cpdef void fill_inside(
        self, int64_t[::1] low, int64_t[::1] high, Py_ssize_t start, Py_ssize_t stop
    ) noexcept

    cpdef void fill_outside(
        self, int64_t[::1] low, int64_t[::1] high, Py_ssize_t start, Py_ssize_t stop
    ) noexcept

    @cython.locals(least=double, most=double, first=int64_t, last=int64_t)
    cpdef void trim(
        self, double needed, int64_t pad, int64_t[::1] low, int64_t[::1] high,
        Py_ssize_t start, Py_ssize_t stop
    ) noexcept

    @cython.locals(edge=uint32_t, ray=size_t, value=double, step=double)
    cdef inline void _gather(self, size_t node) noexcept nogil

    @cython.locals(edge=uint32_t)
    cdef inline void _scatter(self, size_t node) noexcept nogil

    @cython.locals(ray=size_t, value=double, step=double)
    cdef inline void _complete(self, size_t node, size_t edge, size_t tail, size_t other) noexcept nogil

    cdef inline size_t _row(self, int32_t node) noexcept nogil

    @cython.locals(ray=size_t)
    cdef inline void _clip(
        self, double[:, ::1] lines, size_t node, double rise, double fall
    ) noexcept nogil

    @cython.locals(first=size_t, second=size_t, last=size_t, low=double, high=double)
    cdef inline (double, double) _reaching(self, size_t node, double needed) noexcept nogil

    cdef inline bint _inside_turns_first(self, size_t node, size_t first, size_t second) noexcept nogil
