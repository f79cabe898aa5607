cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t

from knapfold.kernels.semirings cimport Inside
from knapfold.kernels.view cimport CircuitView, Runs

cdef long long NOTHING, _PREFIXES, _SUFFIXES, _MOMENT, _ROOM

@cython.final
cdef class Pairing:
    cdef Inside before, after
    cdef Runs prefixes, suffixes
    cdef int64_t[:, ::1] readings
    cdef int64_t[::1] best
    cdef int64_t filled

    @cython.locals(reading=Py_ssize_t, is_new=bint)
    cpdef void read(self, Py_ssize_t first, Py_ssize_t stop) noexcept

    cdef inline bint _differ(self, size_t reading, size_t other) noexcept nogil

    @cython.locals(
        first_arc=int64_t, stop_arc=int64_t, best=int64_t, run=size_t, start=size_t, at=size_t
    )
    cdef void _fill_rising(self, size_t node) noexcept nogil

    @cython.locals(
        one=int64_t, two=int64_t, best=int64_t, other=int64_t, run=size_t, at=int64_t,
        left=int64_t, room=int64_t, value=int64_t, length=int64_t,
    )
    cdef int64_t _best_pair(self, size_t reading) noexcept nogil

    @cython.locals(start=int64_t, reach=int64_t, last=int64_t, length=int64_t)
    cdef inline (int64_t, int64_t) _best_against(
        self, int64_t at, int64_t left, int64_t node, size_t run, int64_t room
    ) noexcept nogil

@cython.locals(edge=uint32_t)
cpdef void pass_to_copies(
    CircuitView circuit, uint8_t[::1] kept, int64_t[::1] through, int64_t[::1] by_node
) noexcept nogil
