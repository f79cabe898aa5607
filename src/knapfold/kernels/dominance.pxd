cimport cython
from libc.stdint cimport int32_t, int64_t

cdef long long MIXER, LOW_BITS, NOISE_BITS, LEHMER_FACTOR, LEHMER_MODULUS

@cython.final
cdef class Candidates:
    cdef readonly Py_ssize_t rows, row_bytes, count
    cdef Py_ssize_t counters, touched, stairs
    cdef int64_t[:, ::1] totals
    cdef int64_t[::1] value, stair_total, stair_value
    cdef double[::1] bound, scores, ranking
    cdef int32_t[:, ::1] origin
    cdef int32_t[::1] order, spare, run_ends

    cdef void clear(self) noexcept nogil
    cdef void drop_dominated(self, Py_ssize_t one_sided) noexcept nogil
    cdef void swap(self, Py_ssize_t one, Py_ssize_t other) noexcept nogil
    cdef void _sort(self) noexcept nogil
    cdef void _merge(
        self, int64_t[:, ::1] totals, Py_ssize_t first, Py_ssize_t middle, Py_ssize_t stop
    ) noexcept nogil
    @cython.locals(same=bint)
    cdef void _drop_behind_neighbours(self, bint one_sided) noexcept nogil
    cdef void _drop_under_stairs(self) noexcept nogil
    cdef Py_ssize_t _stairs_up_to(self, int64_t total) noexcept nogil
    cdef void _add_stair(self, Py_ssize_t first, Py_ssize_t row) noexcept nogil
    cdef bint _agree_from(self, Py_ssize_t one, Py_ssize_t other, Py_ssize_t k) noexcept nogil

@cython.locals(before=bint)
cdef bint _precedes(int64_t[:, ::1] totals, Py_ssize_t one, Py_ssize_t other) noexcept nogil

@cython.final
cdef class Beam:
    cdef double[:, ::1] low, high, stiffness
    cdef double noise
    cdef bint spread

    cdef double narrow(
        self, Candidates candidates, Py_ssize_t layer, Py_ssize_t width, double threshold
    ) noexcept nogil
    @cython.locals(score=double, shaken=double, noise=int64_t, total=int64_t, off=double)
    cdef double _score(self, Candidates candidates, Py_ssize_t row, Py_ssize_t layer) noexcept nogil

cdef double _keep_best(Candidates candidates, Py_ssize_t width) noexcept nogil

@cython.locals(stretch=int64_t, best=int64_t)
cdef void _keep_spread(Candidates candidates, Py_ssize_t width) noexcept nogil

@cython.locals(
    seed=int64_t, first=Py_ssize_t, last=Py_ssize_t, low=Py_ssize_t, high=Py_ssize_t, found=double
)
cdef double _select(double[::1] scores, Py_ssize_t count, Py_ssize_t rank) noexcept nogil

cdef (Py_ssize_t, Py_ssize_t) _partition(
    double[::1] scores, Py_ssize_t low, Py_ssize_t high, double pivot
) noexcept nogil
