cimport cython
from libc.stdint cimport int32_t, int64_t

cdef long long NONE, OPEN, OPEN_LEAF, JOIN, JOIN_LAST

@cython.locals(item=int64_t, index=int64_t)
cpdef void fill_preorder(
    const int64_t[::1] roots, const int64_t[::1] child_start, const int64_t[::1] children,
    int64_t[::1] order,
) noexcept nogil

@cython.locals(node=int64_t, index=int64_t)
cpdef void spread(
    const int64_t[::1] start, const int64_t[::1] neighbours, int64_t[::1] queue,
    Py_ssize_t queued, int64_t[::1] parents, int64_t unknown,
) noexcept nogil

@cython.locals(layer=size_t, current=int64_t, node=int64_t, parent=int64_t)
cpdef void walk_round(
    const int64_t[::1] parents, const int64_t[::1] preorder, int64_t[::1] opened,
    int64_t[:, ::1] layers,
) noexcept nogil

cpdef void add_upward(double[:, ::1] table, int32_t[::1] parent) noexcept nogil

cpdef void add_downward(double[:, ::1] table, int32_t[::1] parent) noexcept nogil
