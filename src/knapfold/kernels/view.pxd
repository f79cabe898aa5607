cimport cython
from libc.stdint cimport int32_t, int64_t

@cython.final
cdef class CircuitView:
    cdef int32_t[::1] tier_start, edge_start, left, right, item, guard
    cdef int64_t[::1] mark, value
    cdef int64_t[:, ::1] steps, floors, ceilings
    cdef Py_ssize_t nodes, edges, counters

@cython.final
cdef class Arcs:
    cdef int32_t[:] edge, length, stride, head_at, source, source_at, factor, factor_at

@cython.final
cdef class Runs:
    cdef int64_t[:] at, length
    cdef int64_t[:, :] totals
    cdef int64_t[::1] start, stop

@cython.final
cdef class ChartView:
    cdef Arcs arcs
    cdef Runs runs
    cdef int64_t[::1] value, arc_start, longest, size
