cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t

from knapfold.kernels.dominance cimport Beam, Candidates
from knapfold.kernels.view cimport CircuitView

cdef long long NONE, SHIFT_WORK, ENTRY_WORK, COUNTER_WORK, DOMINANCE_WORK, SPARE_CANDIDATES
cdef double INFINITE, MOST_SHORTFALL

@cython.final
cdef class Pool:
    cdef readonly Py_ssize_t rows, row_bytes, used
    cdef readonly int64_t[::1] start, stop, value
    cdef readonly int64_t[:, ::1] totals
    cdef readonly double[::1] priced
    cdef readonly int32_t[::1] record

    @cython.locals(used=size_t, entry=size_t, k=size_t, first=int64_t)
    cpdef void pack(self, int64_t[::1] nodes) noexcept nogil
    @cython.locals(entries=Py_ssize_t)
    cdef inline Py_ssize_t length(self, Py_ssize_t node) noexcept nogil

@cython.final
cdef class Trail:
    cdef readonly Py_ssize_t rows, row_bytes, used
    cdef int32_t[:, ::1] records
    cdef int32_t[::1] number

    @cython.locals(record=size_t)
    cdef inline int32_t add(self, int32_t edge, int32_t one, int32_t other) noexcept nogil
    cpdef Py_ssize_t trace_back(self, int32_t record, int32_t[::1] edges) noexcept nogil
    cpdef void pack(self, Pool pool, Candidates candidates) noexcept nogil
    cdef void _mark(self, Pool pool, Candidates candidates) noexcept nogil

@cython.final
cdef class Sweep:
    cdef readonly Py_ssize_t node, wanted
    cdef readonly int64_t work
    cdef readonly bint exact
    cdef CircuitView circuit
    cdef Candidates candidates
    cdef Pool pool
    cdef Trail trail
    cdef Beam beam
    cdef int32_t[::1] layer_start, layer_left, layer_right, region
    cdef int64_t[:, ::1] low, high, safe_low, safe_high, rest
    cdef int64_t[::1] one_sided, widths, shortfalls
    cdef double[:, ::1] prices
    cdef double[::1] edge_prices, inside, outside
    cdef double margin, target, threshold
    cdef int64_t shortfall
    cdef Py_ssize_t layer, edge, partners, undominated

    @cython.locals(going=bint)
    cpdef bint advance(self, Py_ssize_t stop, int64_t quota) noexcept
    cdef bint _extend(self) noexcept nogil
    @cython.locals(
        edge=uint32_t, entry=size_t, row=uint32_t, count=size_t, tried=int64_t, gain=int64_t,
        value=int64_t, bound=double,
    )
    cdef void _shift(
        self, Candidates candidates, Pool pool, int32_t tail, size_t partner
    ) noexcept nogil
    @cython.locals(node=size_t, edge=size_t, region=uint32_t, k=size_t, total=int64_t)
    cdef inline double _add_totals(
        self, Candidates candidates, size_t row, Pool pool, size_t entry, size_t partner
    ) noexcept nogil
    cdef bint _reduce(self) noexcept nogil
    cdef bint _finish_node(self) noexcept nogil
    @cython.locals(region=uint32_t, edge=uint32_t, k=size_t)
    cdef inline void _enter(
        self, Candidates candidates, size_t row, Pool pool, size_t entry
    ) noexcept nogil
    @cython.locals(least=int64_t)
    cdef void _note_shortfall(self, double best) noexcept nogil
    cdef void _next_layer(self) noexcept nogil
