cimport cython
from libc.stdint cimport int64_t

from knapfold.kernels.semirings cimport Inside
from knapfold.kernels.view cimport Arcs, ChartView, CircuitView, Runs

ctypedef (int64_t, int64_t) pair

cdef long long NONE, SOMETHING, UNBOUNDED, ARC_STEPS, MOST_CELLS
cdef long long _IN_USE, _ARCS, _RUNS, _PIECES, _CELLS

@cython.final
cdef class Pieces:
    cdef CircuitView circuit
    cdef ChartView chart
    cdef Runs runs
    cdef Arcs arcs
    cdef int64_t[:, ::1] low, high, floor, ceiling
    cdef int64_t[:, :] totals
    cdef size_t last, node, count

    @cython.locals(source=int64_t, factor=int64_t, runs=int64_t, most=double, count=int64_t)
    cdef int64_t most(self, size_t node) noexcept nogil

    @cython.locals(source=int64_t, factor=int64_t, other=int64_t, k=int64_t)
    cdef void gather(self, size_t node) noexcept nogil

    @cython.locals(k=size_t)
    cdef inline bint precedes(self, size_t first, size_t second) noexcept nogil

    cdef inline pair _tails(self, size_t edge) noexcept nogil

    @cython.locals(
        low=int64_t, high=int64_t, shift=int64_t, origin=int64_t, start=int64_t, end=int64_t,
        run=size_t, piece=size_t,
    )
    cdef inline void _add_runs(
        self, size_t edge, int64_t source, int64_t factor, size_t other, int64_t k
    ) noexcept nogil

    @cython.locals(k=size_t, total=int64_t, low=int64_t, high=int64_t)
    cdef inline bint _add_totals(self, size_t edge, size_t run, size_t other) noexcept nogil

    @cython.locals(floor=int64_t, ceiling=int64_t, is_safe=bint)
    cdef inline int64_t _add_stretch(self, int64_t start, int64_t end) noexcept nogil

    @cython.locals(low=int64_t, high=int64_t)
    cdef inline pair _window(self, size_t edge, size_t k) noexcept nogil

@cython.final
cdef class Merger:
    cdef Pieces pieces
    cdef ChartView chart
    cdef Runs runs
    cdef int64_t[:, ::1] orders
    cdef size_t row
    cdef int64_t bridged_gap

    @cython.locals(piece=size_t)
    cdef void sort(self) noexcept nogil

    @cython.locals(
        run=size_t, first_arc=size_t, place=size_t, piece=size_t, size=int64_t, longest=int64_t,
        at=int64_t, cells=int64_t,
    )
    cdef void lay_out(self, size_t node) noexcept nogil

    @cython.locals(start=size_t, middle=size_t, stop=size_t, merges=size_t)
    cdef size_t _merge_rises(self) noexcept nogil

    @cython.locals(stop=size_t)
    cdef inline size_t _end_of_rise(self, size_t start) noexcept nogil

    @cython.locals(i=size_t, j=size_t, place=size_t)
    cdef inline void _merge(self, size_t start, size_t middle, size_t stop) noexcept nogil

    cdef inline bint _precedes(self, size_t place, size_t other) noexcept nogil

    @cython.locals(k=size_t)
    cdef inline bint _extends(self, size_t run, size_t piece) noexcept nogil

    cdef inline int64_t _offset(self, size_t run, size_t piece) noexcept nogil

    @cython.locals(k=size_t)
    cdef inline void _start_run(self, size_t run, size_t piece, int64_t at) noexcept nogil

cdef void _copy_arc(
    Arcs pieces, size_t piece, Arcs arcs, size_t arc, int64_t head_at
) noexcept nogil

@cython.final
cdef class Sifter:
    cdef Inside tables
    cdef Runs runs
    cdef int64_t[:, ::1] floor
    cdef double[::1] prices, completion
    cdef double target
    cdef readonly double missed
    cdef int64_t lag, record
    cdef size_t last

    @cython.locals(
        run=int64_t, kept=int64_t, origin=int64_t, start=int64_t, stop=int64_t, allowance=double
    )
    cdef void sift(self, size_t node) noexcept nogil

    @cython.locals(start=int64_t, stop=int64_t, free=int64_t, peak=int64_t, least=int64_t)
    cdef inline pair _undominated(self, size_t node, size_t run, int64_t origin) noexcept nogil

    @cython.locals(k=size_t)
    cdef inline bint _share_row(self, size_t run, size_t other) noexcept nogil

    @cython.locals(k=size_t, allowance=double)
    cdef inline double _allowance(self, size_t node, size_t run) noexcept nogil

    @cython.locals(value=int64_t, bound=double)
    cdef inline bint _falls_short(self, int64_t origin, int64_t k, double allowance) noexcept nogil

    @cython.locals(k=size_t)
    cdef inline void _keep(self, size_t run, int64_t start, int64_t stop, size_t kept) noexcept nogil

@cython.final
cdef class Slots:
    cdef int64_t[::1] size, last_use, slot, vacant, next_vacant
    cdef int64_t top

    cdef int64_t top_with(self, size_t node) noexcept nogil

    @cython.locals(donor=int64_t)
    cdef void take(self, size_t node) noexcept nogil

    cdef void release(self, int64_t node, int64_t now) noexcept nogil

cdef int _power(int64_t size) noexcept nogil

@cython.final
cdef class Unfolding:
    cdef Merger merger
    cdef Slots slots
    cdef Sifter sifter
    cdef Pieces pieces
    cdef CircuitView circuit
    cdef ChartView chart
    cdef int64_t[::1] room, wanted

    @cython.locals(spent=int64_t, work=int64_t, start=int64_t, end=int64_t, is_huge=bint)
    cpdef (int64_t, bint) advance(self, Py_ssize_t node, int64_t steps) noexcept

    cpdef void finish(self, Py_ssize_t node) noexcept nogil

    @cython.locals(arcs_fit=bint)
    cdef bint _lay_out(self, Py_ssize_t node) noexcept nogil

    cdef inline bint _fits(self, size_t kind, int64_t amount) noexcept nogil

    @cython.locals(work=int64_t, length=int64_t, arc=size_t)
    cdef inline int64_t _work(self, size_t node) noexcept nogil
