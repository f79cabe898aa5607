cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from knapfold.kernels.view cimport CircuitView

cdef long long NONE, NODE_BITS, NODE_MASK
cdef double JOIN_OVERHEAD

@cython.locals(own=double)
cpdef void orient(
    CircuitView circuit, double guard_weight, double[::1] weight, int32_t[::1] heavy,
    int32_t[::1] light,
) noexcept nogil

@cython.locals(box=double)
cpdef void fill_table_sizes(
    CircuitView circuit, int64_t[:, ::1] widths, double[::1] sizes
) noexcept nogil

cpdef void weigh(
    CircuitView circuit, int32_t[::1] heavy, int32_t[::1] light, double[::1] tables,
    double[::1] sweeps, uint8_t[::1] apart,
) noexcept nogil

@cython.final
cdef class Joins:
    cdef readonly Py_ssize_t nodes, edges
    cdef CircuitView circuit
    cdef int32_t[::1] old_heavy, old_light, image, leader, members, merged
    cdef int32_t[::1] edge_start, heavy, light, origin, tier
    cdef uint8_t[::1] old_apart, apart
    cdef int32_t[:, ::1] seen

    cpdef void arrange(self) noexcept nogil
    cdef void _group(self, int32_t first, int32_t stop) noexcept nogil
    cdef bint _merging_pays(self, int32_t first, int32_t stop) noexcept nogil
    cdef void _add_merging_nodes(self, int32_t first, int32_t stop) noexcept nogil
    cdef void _add_nodes(self, int32_t first, int32_t stop) noexcept nogil
    cdef void _add_edge(self, int32_t heavy, int32_t light, int32_t origin) noexcept nogil
    cdef int32_t _end_node(self, int32_t tier) noexcept nogil

@cython.final
cdef class Draft:
    cdef readonly Py_ssize_t nodes, edges
    cdef Joins joins
    cdef int32_t[::1] edge_start, origin, tails
    cdef int64_t[::1] resume, copy_on
    cdef int64_t[:, ::1] heap
    cdef Py_ssize_t waiting, copies

    cpdef bint write(self) noexcept
    cdef bint _serve(self, int64_t request) noexcept nogil
    @cython.locals(heavy=int64_t, light=int64_t, request=int64_t)
    cdef void _request_tails(self, int64_t copy, Py_ssize_t first_edge) noexcept nogil
    @cython.locals(place=size_t)
    cdef void _push(self, int64_t request, int64_t slot) noexcept nogil
    @cython.locals(last=size_t, place=size_t, child=size_t)
    cdef int64_t _pop(self) noexcept nogil
    cdef void _move(self, size_t source, size_t place) noexcept nogil
