cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from knapfold.kernels.scattered cimport Heap

cdef long long FAR, NONE, FORGOTTEN, MIXER, LOW_BITS

@cython.final
cdef class Route:
    cdef int32_t[::1] exit_start, exits, head, step_start, step_slot, visit_start, slot, fans
    cdef int64_t[::1] step, multiplier
    cdef int64_t[:, ::1] ranges
    cdef uint8_t[::1] closes
    cdef Py_ssize_t slots

@cython.final
cdef class Weaver:
    cdef Route route
    cdef Heap ranking
    cdef int32_t[::1] tier_start, number, table
    cdef int64_t[::1] widths
    cdef int64_t[:, ::1] states, rows
    cdef public int64_t[:, ::1] made
    cdef double[::1] prices, outside, priced, best
    cdef uint8_t[::1] is_alive
    cdef double target
    cdef readonly Py_ssize_t count, layer, edges
    cdef Py_ssize_t found, mask
    cdef readonly int64_t work

    @cython.locals(needed=int64_t)
    cpdef int64_t needed(self) noexcept nogil
    cpdef void advance(self, int64_t quota) noexcept nogil
    cdef void _start_layer(self) noexcept nogil
    cdef void _follow(self, Py_ssize_t state, Py_ssize_t edge) noexcept nogil
    @cython.locals(charge=int64_t)
    cdef int64_t _settle(self, Py_ssize_t row) noexcept nogil
    @cython.locals(place=int64_t, row=Py_ssize_t)
    cdef Py_ssize_t _merge(self, double priced) noexcept nogil
    @cython.locals(slot=Py_ssize_t)
    cdef bint _are_equal(self, Py_ssize_t one, Py_ssize_t other) noexcept nogil
    @cython.locals(row=Py_ssize_t)
    cdef void _narrow(self) noexcept nogil
    @cython.locals(row=Py_ssize_t)
    cdef void _finish_layer(self, Py_ssize_t first) noexcept nogil
