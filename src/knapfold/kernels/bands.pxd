cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t

from knapfold.kernels.view cimport CircuitView

ctypedef fused cell:
    int32_t
    int64_t

ctypedef (int64_t, int64_t) pair

cdef long long FAR, NONE, EDGE_CELLS, AT_ONCE

# Unsigned indices, and a sum of the cells' own type, are what lets the loop vectorise.
@cython.locals(k=size_t, candidate=cell)
cdef void relax(cell[::1] cells, size_t into, size_t source, size_t count, cell value) noexcept nogil

@cython.locals(value=cell)
cpdef void relax_runs(cell[::1] cells, size_t count, int64_t[:, ::1] runs) noexcept nogil

@cython.locals(k=size_t)
cdef void _clear(cell[::1] cells, size_t into, size_t count, cell dead) noexcept nogil

@cython.final
cdef class Layout:
    cdef CircuitView circuit
    cdef int64_t[::1] low, high, base
    cdef int64_t dead

    cdef inline pair window(self, size_t node, size_t edge) noexcept nogil

    @cython.locals(low=int64_t, high=int64_t)
    cdef inline (int64_t, int64_t, int64_t) shift(self, size_t node, size_t edge) noexcept nogil

    @cython.locals(node=size_t, free=int64_t)
    cpdef pair place(self, size_t start, size_t stop, int64_t used, int64_t room) noexcept nogil

@cython.locals(node=size_t)
cpdef size_t end_of_slice(double[::1] work, size_t start, size_t stop, double most) noexcept nogil

@cython.locals(
    node=size_t, edge=uint32_t, dead=cell, value=cell, cleared=int64_t, first=int64_t,
    into=int64_t, source=int64_t, count=int64_t,
)
cpdef void fill_bands(
    Layout layout, cell[::1] cells, size_t start, size_t stop, int64_t turn, int64_t turns
) noexcept

@cython.locals(low=int64_t, high=int64_t, value=cell)
cdef void _join(
    Layout layout, cell[::1] cells, size_t node, size_t edge, int64_t turn, int64_t turns
) noexcept nogil

@cython.locals(edge=int64_t, part=int64_t)
cpdef bint trace_bands(
    Layout layout, cell[::1] cells, Py_ssize_t start, Py_ssize_t stop, int64_t[::1] goals,
    int64_t[::1] marks,
) noexcept nogil

@cython.locals(low=int64_t, high=int64_t, part=int64_t, first=int64_t, second=int64_t)
cdef pair _find_edge(Layout layout, cell[::1] cells, size_t node, int64_t total) noexcept nogil

@cython.locals(node=Py_ssize_t, total=int64_t, at=int64_t, edge=Py_ssize_t)
cpdef int64_t list_arcs(
    Layout layout, cell[::1] cells, cell[::1] needs, Py_ssize_t start, Py_ssize_t stop,
    int64_t[:, ::1] arcs, int64_t count,
) noexcept

@cython.locals(
    low=int64_t, high=int64_t, need=int64_t, least=int64_t, most=int64_t, part=int64_t,
    one=size_t, other=size_t, first=int64_t, second=int64_t,
)
cdef int64_t _add_arcs(
    Layout layout, cell[::1] cells, cell[::1] needs, size_t node, size_t edge, int64_t total,
    int64_t[:, ::1] arcs, int64_t count,
) noexcept nogil

@cython.locals(node=int64_t, low=int64_t, high=int64_t, from_below=int64_t, from_above=int64_t)
cpdef void fill_lines(
    Layout layout, cell[::1] cells, int64_t[::1] nodes, double[::1] rays, double[:, ::1] lines
) noexcept

@cython.locals(value=int64_t, ray=size_t)
cdef int64_t _note_cell(
    Layout layout, cell[::1] cells, size_t node, int64_t total, int64_t best, double[::1] rays,
    double[:, ::1] lines,
) noexcept nogil

@cython.locals(edge=uint32_t, largest=double)
cpdef double fill_costs(
    CircuitView circuit, int64_t[::1] widths, double[::1] sums, double[::1] work
) noexcept nogil
