cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

cdef long long NONE, LOW_BITS, MIX_LABEL, MIX_FIRST, MIX_SECOND

@cython.final
cdef class Repeats:
    cdef int64_t[::1] labels, first, second, carries, results
    cdef int32_t[::1] slots

    @cython.locals(layer=size_t, original=size_t)
    cpdef size_t fill(self, size_t start, size_t stop) noexcept nogil

    @cython.locals(
        label=int64_t, one=int64_t, other=int64_t, mixed=int64_t, slot=size_t, known=size_t,
        is_alike=bint,
    )
    cdef inline size_t _original(self, size_t layer) noexcept nogil

cpdef void flag_targets(
    int32_t[:, :] rows, const uint8_t[::1] sources, uint8_t[::1] reached
) noexcept nogil

@cython.locals(count=size_t, target=int64_t, previous=int64_t, number=int64_t)
cpdef size_t keep_rows(
    int32_t[:, :] rows, const uint8_t[::1] sources, const uint8_t[::1] live, uint8_t[::1] used,
    int32_t[:, ::1] kept,
) noexcept nogil

@cython.locals(edge=size_t, layer=size_t, table=size_t, row=size_t, heads=size_t, head=size_t)
cpdef void write_edges(
    int32_t[:, ::1] rows, int32_t[::1] table_start, int64_t[::1] table_of, int32_t[:, ::1] reads,
    int32_t[::1] layer_start, int32_t[::1] edge_start, int32_t[:, ::1] by_edge,
) noexcept nogil

@cython.locals(edge=size_t, slot=size_t, last=size_t)
cpdef void read_by_level(
    int64_t[::1] units, int64_t levels, int32_t[::1] item, int32_t[::1] level, int64_t[::1] by_edge
) noexcept nogil
