cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from knapfold.kernels.view cimport CircuitView

cdef long long NONE

@cython.locals(done=size_t, found=size_t)
cpdef Py_ssize_t follow(CircuitView circuit, int32_t[::1] choice, int32_t[::1] edges) noexcept nogil

cpdef void flag_passed(CircuitView circuit, int32_t[::1] edges, uint8_t[::1] passed) noexcept nogil

@cython.locals(count=size_t, first=size_t, stop=size_t, node=size_t, edge=size_t)
cpdef size_t list_departures(
    int32_t[::1] choice, double[::1] costs, double most, double[::1] listed
) noexcept nogil

@cython.locals(value=int64_t, edge=uint32_t)
cpdef int64_t add_marks(CircuitView circuit, int32_t[::1] edges, int64_t[::1] marks) noexcept nogil

@cython.locals(value=int64_t, count=size_t, node=int64_t, edge=uint32_t)
cpdef int64_t add_chosen_marks(
    CircuitView circuit, int32_t[::1] choice, int32_t[::1] waiting, int64_t[::1] marks
) noexcept nogil

@cython.locals(edge=uint32_t)
cpdef bint keeps_guards(
    CircuitView circuit, int32_t[::1] edges, size_t counter, int64_t[::1] totals
) noexcept nogil

@cython.locals(edge=uint32_t)
cpdef void trim(CircuitView circuit, uint8_t[::1] keep, uint8_t[::1] used) noexcept nogil

@cython.locals(total=int64_t, distance=int64_t, nearest=int64_t)
cpdef void steer(
    CircuitView circuit, int64_t[::1] aims, int64_t[::1] totals, int32_t[::1] choice
) noexcept nogil

cpdef void measure_lumps(
    CircuitView circuit, int32_t[::1] choice, uint8_t[::1] members, int32_t[::1] sizes
) noexcept nogil

cpdef void ban_detours(
    CircuitView circuit, Py_ssize_t pivot, uint8_t[::1] leads, uint8_t[::1] allowed
) noexcept nogil

@cython.final
cdef class Collapse:
    cdef CircuitView circuit
    cdef int32_t[::1] choice, image
    cdef uint8_t[::1] keep
    cdef int64_t[:, ::1] defaults

    cpdef (int64_t, int64_t) survey(self, int32_t[::1] staying) noexcept nogil

    @cython.locals(
        nodes=size_t, edges=size_t, root=size_t, node=size_t, edge=uint32_t, k=size_t, settled=bint
    )
    cdef inline (int64_t, int64_t) _survey(self, int32_t[::1] staying, size_t counters) noexcept nogil

    @cython.locals(copy=size_t, count=size_t, image=size_t, node=size_t, edge=uint32_t)
    cpdef void write(
        self, int32_t[::1] staying, CircuitView core, int32_t[::1] departures
    ) noexcept nogil

    @cython.locals(tier=size_t, tiers=size_t, stop=int64_t)
    cpdef size_t write_tiers(self, int32_t[::1] staying, int32_t[::1] tier_start) noexcept nogil

    cdef inline void _copy(self, size_t node, size_t edge, CircuitView core, size_t copy) noexcept nogil

    cdef inline int64_t _below(self, int32_t left, int32_t right, size_t column) noexcept nogil

    @cython.locals(edge=uint32_t)
    cdef inline int32_t _kept_edges(self, size_t node) noexcept nogil
