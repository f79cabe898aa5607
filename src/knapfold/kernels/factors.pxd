cimport cython
from libc cimport math
from libc.stdint cimport int32_t, uint8_t

from knapfold.kernels.scattered cimport Heap, Lines, Vector

cdef long long NONE, MOST_UPDATES
cdef double SINGULAR, STABLE, NEGLIGIBLE

@cython.final
cdef class Factors:
    cdef Lines columns, rows, lower, upper, lower_rows, upper_rows, updates
    cdef Heap pending
    cdef uint8_t[::1] is_basic, is_touched
    cdef readonly int32_t[::1] basic, row_at
    cdef int32_t[::1] rank, row_count, touched, column_count, waiting, update_rank
    cdef double[::1] diagonal, scratch, update_pivot
    cdef Py_ssize_t size, ranked, touches

    cdef bint factorise(self) noexcept nogil
    cdef void load(self, Vector vector, Py_ssize_t variable, double factor) noexcept nogil
    cdef void solve(self, Vector vector) noexcept nogil
    cdef void solve_transposed(self, Vector vector) noexcept nogil
    cdef void exchange(self, Py_ssize_t rank, Py_ssize_t variable, Vector solved) noexcept nogil
    @cython.locals(rank=Py_ssize_t)
    cdef void _ascend(self, Vector vector, Lines triangle, bint divides) noexcept nogil
    @cython.locals(rank=Py_ssize_t)
    cdef void _descend(self, Vector vector, Lines triangle, bint divides) noexcept nogil
    cdef void _start(self) noexcept nogil
    cdef void _count(self) noexcept nogil
    @cython.locals(done=Py_ssize_t, found=Py_ssize_t, variable=Py_ssize_t)
    cdef bint _peel_columns(self) noexcept nogil
    @cython.locals(done=Py_ssize_t, found=Py_ssize_t, row=Py_ssize_t)
    cdef bint _peel_rows(self) noexcept nogil
    @cython.locals(place=Py_ssize_t, variable=Py_ssize_t)
    cdef Py_ssize_t _unplaced_in(self, Py_ssize_t row) noexcept nogil
    cdef void _place_slack(self, Py_ssize_t row) noexcept nogil
    @cython.locals(fits=bint)
    cdef bint _place(self, Py_ssize_t variable, Py_ssize_t row) noexcept nogil
    cdef void _reduce(self, Py_ssize_t variable) noexcept nogil
    cdef void _touch(self, Py_ssize_t row, double amount) noexcept nogil
    @cython.locals(best=Py_ssize_t, is_stable=bint)
    cdef Py_ssize_t _pivot_row(self) noexcept nogil
    cdef void _write(self, Py_ssize_t pivot_row) noexcept nogil
    cdef void _give_rank(self, Py_ssize_t variable, Py_ssize_t row, double pivot) noexcept nogil
