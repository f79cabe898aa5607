cimport cython
from libc.stdint cimport int32_t, int64_t

@cython.final
cdef class CircuitView:
    cdef int32_t[::1] tier_start, edge_start, left, right, item, guard
    cdef int64_t[::1] mark, value
    cdef int64_t[:, ::1] steps, floors, ceilings
    cdef Py_ssize_t nodes, edges, counters
