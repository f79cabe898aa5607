cimport cython
from libc cimport math
from libc.stdint cimport int32_t, int64_t, uint32_t

from knapfold.kernels.view cimport CircuitView

ctypedef fused number:
    double
    int64_t

cdef long long NONE
cdef double NEGLIGIBLE, INFINITE

cpdef void price_edges(
    CircuitView circuit, double weight, double multiplier, double[::1] prices
) noexcept nogil

cdef double _price(CircuitView circuit, size_t edge, double weight, double multiplier) noexcept nogil

@cython.locals(refund=double, size=double, are_whole=bint)
cpdef (double, double, bint) weigh_limits(
    const double[:, :] multipliers, double[:, :] low, double[:, :] high, double[::1] steps,
    double[:, ::1] refunds,
) noexcept nogil

cpdef double add_magnitudes(CircuitView circuit, double[::1] steps) noexcept nogil

@cython.locals(tier=size_t, first=size_t, stop=size_t, edge=size_t, counter=size_t, largest=int64_t)
cdef double _add_magnitudes(
    CircuitView circuit, double[::1] steps, size_t counters
) noexcept nogil

cdef int64_t _size(int64_t number) noexcept nogil

@cython.locals(edge=Py_ssize_t, copies=double)
cpdef (double, double, double) fit_premium(CircuitView circuit, Py_ssize_t sample) noexcept nogil

@cython.locals(edge=uint32_t, chosen=uint32_t)
cpdef void fill_inside(
    CircuitView circuit, number[::1] prices, number[::1] inside, int32_t[::1] choice
) noexcept nogil

cdef size_t _slot(int64_t node) noexcept nogil

@cython.locals(node=size_t, edge=size_t, chosen=size_t, stop=size_t, best=double)
cpdef void fill_priced_inside(
    CircuitView circuit, bint has_joins, double weight, double multiplier, double[::1] inside,
    int32_t[::1] choice,
) noexcept nogil

@cython.locals(
    value=int64_t, total=int64_t, moved=int64_t, moves=int64_t, count=size_t, node=int64_t,
    edge=uint32_t,
)
cpdef (int64_t, int64_t, double) add_up(
    CircuitView circuit, int32_t[::1] choice, int32_t[::1] waiting
) noexcept nogil

@cython.locals(edge=uint32_t)
cpdef void fill_reduced_costs(
    CircuitView circuit, double[::1] prices, double[::1] inside, double[::1] by_node,
    double[::1] by_edge,
) noexcept nogil

@cython.locals(edge=uint32_t)
cpdef void fill_soft_inside(
    CircuitView circuit, double[::1] prices, double heat, double[::1] soft, double[::1] odds
) noexcept nogil

cdef double _exp(double exponent) noexcept nogil

cpdef void spread_flow(
    CircuitView circuit, double[::1] odds, double[::1] visits, double[::1] flow
) noexcept nogil

cpdef void centre_steps(
    int32_t[::1] head, int32_t[::1] left, int32_t[::1] right, double[::1] odds,
    double[:, ::1] steps, double[:, ::1] means,
) noexcept nogil
