cimport cython
from libc cimport math
from libc.stdint cimport int32_t, int64_t, uint8_t

from knapfold.kernels.max_plus cimport fill_inside, fill_reduced_costs, weigh_limits
from knapfold.kernels.scattered cimport Heap, Lines
from knapfold.kernels.simplex cimport Simplex
from knapfold.kernels.view cimport CircuitView

cdef long long NONE
cdef double BANNED, ABSURD, INFINITE, WHOLE

@cython.final
cdef class Link:
    cdef Simplex simplex
    cdef int64_t[::1] edges, bases, complements
    cdef double[::1] to_multipliers
    cdef readonly double[:, ::1] multipliers
    cdef double scale, offset

    cdef void confine(self, uint8_t[::1] keep) noexcept nogil
    @cython.locals(is_done=bint)
    cpdef bint run(self, double cutoff, int64_t quota) noexcept nogil
    cdef bint is_fractional(self, Py_ssize_t variable) noexcept nogil

@cython.final
cdef class Bound:
    cdef CircuitView circuit
    cdef Lines counters
    cdef double[:, ::1] low, high, refunds
    cdef double[::1] steps, prices, costs, inside, by_node
    cdef int32_t[::1] choice
    cdef double values, rounding, margin
    cdef int64_t work

    @cython.locals(refund=double, size=double, _=bint, ceiling=double)
    cdef double ceiling(self, uint8_t[::1] keep, double[:, ::1] multipliers) noexcept nogil
    cdef void _charge(self, Py_ssize_t counter, double multiplier) noexcept nogil
    cdef void rule_out(self, uint8_t[::1] keep, double room) noexcept nogil

@cython.final
cdef class Waiting:
    cdef uint8_t[:, ::1] bits
    cdef readonly double[::1] ceiling
    cdef double[::1] flow
    cdef int32_t[::1] variable, free
    cdef Heap order
    cdef readonly Py_ssize_t vacant
    cdef Py_ssize_t age, newest
    cdef public bint is_crowded

    cdef bint is_empty(self) noexcept nogil
    cdef void put(
        self, uint8_t[::1] keep, double ceiling, Py_ssize_t variable, double flow
    ) noexcept nogil
    @cython.locals(slot=Py_ssize_t)
    cdef Py_ssize_t take(self) noexcept nogil
    cdef void unpack(self, Py_ssize_t slot, uint8_t[::1] keep) noexcept nogil

@cython.final
cdef class Brancher:
    cdef Link link
    cdef Bound bound
    cdef readonly Waiting waiting
    cdef readonly uint8_t[::1] keep
    cdef uint8_t[::1] others
    cdef int32_t[::1] layer, layer_start
    cdef double[:, ::1] falls, trials
    cdef readonly double ceiling
    cdef double prior, nudge, notable, tilt, moved
    cdef readonly int64_t branches
    cdef int64_t most_iterations, last_iteration
    cdef Py_ssize_t variable, side
    cdef public bint is_open
    cdef bint is_checked

    cpdef int64_t work(self) noexcept nogil
    cpdef bint is_done(self) noexcept nogil
    @cython.locals(margin=double)
    cpdef bint is_blurred(self, double wanted) noexcept nogil
    @cython.locals(has_stopped=bint)
    cpdef bint advance(self, double wanted, int64_t quota) noexcept
    @cython.locals(is_solved=bint)
    cdef bint _advance(self, double wanted, int64_t quota) noexcept nogil
    cdef bint _take(self, double wanted) noexcept nogil
    cdef void _open(
        self, double ceiling, Py_ssize_t variable, Py_ssize_t side, double flow
    ) noexcept nogil
    @cython.locals(edge=Py_ssize_t)
    cdef bint _settle(self, double wanted) noexcept nogil
    cdef void _learn(self, double ceiling) noexcept nogil
    @cython.locals(best=Py_ssize_t)
    cdef Py_ssize_t _most_telling(self) noexcept nogil
    @cython.locals(fall=double, trials=double)
    cdef double _rate(self, Py_ssize_t side, Py_ssize_t variable) noexcept nogil
    cdef bint _is_open(self, Py_ssize_t edge) noexcept nogil
    cdef Py_ssize_t _any_open(self) noexcept nogil
    @cython.locals(side=bint)
    cdef void _divide(self, Py_ssize_t edge, Py_ssize_t variable) noexcept nogil
