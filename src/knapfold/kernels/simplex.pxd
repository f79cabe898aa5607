cimport cython
from libc cimport math
from libc.stdint cimport int32_t, int64_t

from knapfold.kernels.factors cimport Factors
from knapfold.kernels.scattered cimport Heap, Lines, Vector

cdef long long NONE
cdef double OUT_OF_BOUNDS, WRONG_SIGN, LEAST_ENTRY, STABLE, LEAST_WEIGHT

@cython.final
cdef class Simplex:
    cdef Lines columns, rows
    cdef readonly Factors factors
    cdef readonly Vector mix, row
    cdef Vector column, spare
    cdef Heap strays, breaks
    cdef double[::1] cost, lower, upper, weight
    cdef readonly double[::1] x, reduced
    cdef int32_t[::1] passed
    cdef readonly double objective, ray
    cdef public bint is_factorised, is_priced, is_placed, is_short_of_room
    cdef readonly int64_t iterations
    cdef int64_t overhead, debt

    cpdef int64_t work(self) noexcept nogil
    @cython.locals(rank=Py_ssize_t)
    cpdef bint run(self, double cutoff, int64_t quota) noexcept nogil
    cpdef void mix_rows(self, Py_ssize_t rank) noexcept nogil
    cdef bint _refresh(self) noexcept nogil
    @cython.locals(entries=int64_t)
    cdef int64_t _refreshing_work(self) noexcept nogil
    cdef void _price(self) noexcept nogil
    @cython.locals(rises=bint)
    cdef void _place(self) noexcept nogil
    cdef void _move(self, Py_ssize_t variable, double to) noexcept nogil
    cdef void _compensate(self, Vector solved, double amount) noexcept nogil
    @cython.locals(x=double, nearest=double)
    cdef double _excess(self, Py_ssize_t variable) noexcept nogil
    @cython.locals(weight=double)
    cdef double _urgency(self, Py_ssize_t rank) noexcept nogil
    cdef void _note(self, Py_ssize_t rank) noexcept nogil
    cdef void _list_strays(self) noexcept nogil
    cdef Py_ssize_t _leaving(self) noexcept nogil
    cdef void _add_up_rows(self) noexcept nogil
    cdef bint _iterate(self, Py_ssize_t rank, double cutoff) noexcept nogil
    @cython.locals(ratio=double)
    cdef double _ratio(self, Py_ssize_t variable, double sign) noexcept nogil
    @cython.locals(can_move=bint)
    cdef void _list_breaks(self, double sign) noexcept nogil
    @cython.locals(count=Py_ssize_t)
    cdef Py_ssize_t _ratio_test(self, double sign, double slope, double to_fall) noexcept nogil
    cdef Py_ssize_t _last_stable(self, Py_ssize_t count) noexcept nogil
    cdef double _size(self, Py_ssize_t variable) noexcept nogil
    cdef void _reprice(self, Py_ssize_t leaving, double step) noexcept nogil
    cdef void _reweigh(self, Py_ssize_t rank, Py_ssize_t entering) noexcept nogil
    @cython.locals(is_low=bint)
    cdef void _flip(self, Py_ssize_t flips) noexcept nogil
    cdef void _exchange(self, Py_ssize_t rank, Py_ssize_t entering, double bound) noexcept nogil
