cimport cython
from libc.stdint cimport int32_t, int64_t

cdef long long BOX_WORK, PAIR_WORK
cdef double INFINITE

@cython.final
cdef class PairSearch:
    cdef readonly int64_t best, work
    cdef readonly Py_ssize_t entry, partner
    cdef Py_ssize_t counters
    cdef int64_t[:, ::1] totals, leaves, least, most
    cdef int64_t[::1] value, low, high
    cdef double[::1] priced, prices, best_priced
    cdef double margin

    cpdef void slide(
        self, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t partner, Py_ssize_t end,
        int32_t[::1] queue,
    ) noexcept nogil
    cpdef Py_ssize_t search(self, Py_ssize_t entry, Py_ssize_t stop, int64_t quota) noexcept
    @cython.locals(box=Py_ssize_t)
    cdef void _search_boxes(self, Py_ssize_t entry) noexcept nogil
    @cython.locals(bound=double, lowest=int64_t, highest=int64_t)
    cdef inline double _bound(self, Py_ssize_t entry, Py_ssize_t box) noexcept nogil
    @cython.locals(value=int64_t)
    cdef inline void _offer(self, Py_ssize_t entry, Py_ssize_t partner) noexcept nogil
    @cython.locals(total=int64_t)
    cdef inline bint _fits(self, Py_ssize_t entry, Py_ssize_t partner) noexcept nogil
