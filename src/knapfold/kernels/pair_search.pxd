cimport cython
from libc.stdint cimport int32_t, int64_t

cdef long long FAR, BOX_WORK, PAIR_WORK, SAMPLE, LEHMER_FACTOR, LEHMER_MODULUS
cdef double INFINITE

@cython.final
cdef class Boxes:
    cdef int64_t[:, ::1] totals, least, most
    cdef int64_t[::1] keys
    cdef int32_t[::1] rows
    cdef double[::1] priced, units, best_priced
    cdef int64_t levels

    @cython.locals(place=int64_t, first=int64_t, stop=int64_t, at=int64_t, counter=Py_ssize_t)
    cpdef void split(self, int64_t level) noexcept
    @cython.locals(place=int64_t, box=int64_t, one=int64_t, other=int64_t)
    cpdef void measure(self) noexcept
    cdef inline int64_t start(self, int64_t level, int64_t place) noexcept nogil
    @cython.locals(box=int64_t, at=int64_t)
    cdef void _measure_leaf(self, int64_t place) noexcept nogil
    @cython.locals(counter=Py_ssize_t, count=int64_t, least=int64_t, most=int64_t, total=int64_t)
    cdef Py_ssize_t _widest(self, int64_t first, int64_t stop) noexcept nogil
    @cython.locals(seed=int64_t, low=int64_t, high=int64_t, pivot=int64_t)
    cdef void _select(self, int64_t first, int64_t last, int64_t middle) noexcept nogil

@cython.final
cdef class PairSearch:
    cdef readonly int64_t best, work
    cdef readonly Py_ssize_t entry, partner
    cdef Py_ssize_t counters
    cdef int64_t[:, ::1] totals, partner_totals
    cdef int64_t[::1] value, partner_value, low, high
    cdef double[::1] priced, prices
    cdef double margin

    @cython.locals(room=int64_t, value=int64_t)
    cpdef void slide(
        self, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t partner, Py_ssize_t end,
        int32_t[::1] queue,
    ) noexcept nogil
    cpdef Py_ssize_t search(
        self, Boxes boxes, Py_ssize_t entry, Py_ssize_t stop, int64_t quota
    ) noexcept
    @cython.locals(box=Py_ssize_t, first_leaf=Py_ssize_t, first=int64_t, at=int64_t)
    cdef void _search_boxes(self, Boxes boxes, Py_ssize_t entry) noexcept nogil
    @cython.locals(bound=double, lowest=int64_t, highest=int64_t)
    cdef inline double _bound(self, Boxes boxes, Py_ssize_t entry, Py_ssize_t box) noexcept nogil
    @cython.locals(value=int64_t)
    cdef inline void _offer(self, Py_ssize_t entry, Py_ssize_t partner) noexcept nogil
    @cython.locals(total=int64_t)
    cdef inline bint _fits(self, Py_ssize_t entry, Py_ssize_t partner) noexcept nogil
