cimport cython
from libc.stdint cimport int64_t, uint8_t

from knapfold.kernels.semirings cimport PRECISION, Inside, exponent, mantissa
from knapfold.kernels.view cimport Arcs, ChartView, CircuitView

ctypedef (int64_t, int64_t) pair

cdef long long FAR, NONE, SOMETHING, _FEW_ARCS, _ONE, _WORD_BITS
cdef size_t _WALK, _AT, _NEXT, _ARC, _LOSS, _REST, _LENGTH, _NODE, _LEAST

@cython.final
cdef class Lottery:
    cdef int64_t[::1] words
    cdef readonly Py_ssize_t used

    @cython.locals(
        half=int64_t, spare=int64_t, word=int64_t, lower=int64_t, upper=int64_t, bottom=int64_t
    )
    cpdef int64_t lot(self, int64_t digits) noexcept nogil

    @cython.locals(bits=int64_t, fraction=int64_t)
    cpdef bint wins(self, int64_t number, int64_t shift) noexcept nogil

    cdef inline int64_t _word(self) noexcept nogil

@cython.final
cdef class Terms:
    cdef CircuitView circuit
    cdef Inside tables
    cdef ChartView chart
    cdef Arcs arcs
    cdef size_t arc, next_arc, stop_arc
    cdef int64_t at, source_at, source_stop, total, source, factor

    @cython.locals(first=int64_t, stop=int64_t)
    cdef inline void open(self, size_t node, int64_t at) noexcept nogil

    @cython.locals(table=size_t)
    cdef inline bint advance(self) noexcept nogil

    @cython.locals(value=int64_t)
    cdef inline int64_t loss(self) noexcept nogil

    cdef inline bint find_best(self) noexcept nogil

    @cython.locals(lot=int64_t, product=int64_t, shift=int64_t, lots=int64_t)
    cdef inline bint draw(self, Lottery lottery) noexcept nogil

    @cython.locals(middle=size_t)
    cdef inline size_t _first_past(self, size_t low, size_t high, int64_t at) noexcept nogil

    @cython.locals(k=int64_t, length=int64_t)
    cdef inline void _enter(self, size_t arc) noexcept nogil

@cython.final
cdef class Traceback:
    cdef Terms terms
    cdef CircuitView circuit
    cdef Arcs arcs
    cdef int64_t[:, ::1] marks, visits
    cdef int64_t[::1] values, waiting
    cdef uint8_t[::1] failed
    cdef size_t free

    cpdef void start(self, int64_t[::1] cells) noexcept nogil

    @cython.locals(node=Py_ssize_t)
    cpdef void follow_best(self, Py_ssize_t first, Py_ssize_t stop) noexcept

    cpdef Py_ssize_t follow_lots(self, Py_ssize_t first, Py_ssize_t stop, Lottery lottery) noexcept

    @cython.locals(used=Py_ssize_t, is_found=bint)
    cdef inline bint _draw_all(self, size_t node, Lottery lottery) noexcept nogil

    @cython.locals(visit=size_t, arc=size_t, walk=size_t, edge=size_t)
    cdef inline void _leave(self, size_t node, bint is_found) noexcept nogil

    cdef inline void _wait(self, size_t visit, size_t walk, size_t node, int64_t at) noexcept nogil

@cython.final
cdef class Sidetracks:
    cdef Terms terms
    cdef CircuitView circuit
    cdef Arcs arcs
    cdef int64_t[:, ::1] pending
    cdef size_t depth
    cdef int64_t seen, after_loss, after_place, loss, place

    @cython.locals(done=Py_ssize_t, due=int64_t, arc=int64_t, source_at=int64_t, edge=size_t)
    cpdef pair walk(
        self, int64_t[::1] taken, int64_t loss, int64_t place, int64_t[::1] marks
    ) noexcept nogil

    @cython.locals(arc=int64_t, source_at=int64_t, loss=int64_t)
    cdef inline pair _choose(self, int64_t due) noexcept nogil

    cdef inline bint _is_next(self, int64_t loss) noexcept nogil

    cdef inline void _push(self, int64_t node, int64_t at) noexcept nogil

@cython.final
cdef class Shortcuts:
    cdef Terms terms
    cdef CircuitView circuit
    cdef Arcs arcs
    cdef Inside tables
    cdef int64_t[:, ::1] rows

    @cython.locals(node=size_t, at=int64_t)
    cpdef void fill(self, size_t first, size_t stop) noexcept

    @cython.locals(
        source=int64_t, source_at=int64_t, least=int64_t, has_best=bint, loss=int64_t,
        arc=size_t, cell=size_t,
    )
    cdef inline void _fill(self, size_t node, int64_t at) noexcept nogil

@cython.final
cdef class Overlaps:
    cdef int64_t[::1] holder_start, holders, sizes, spare, shared, marks, chosen
    cdef int64_t differ_by, size, excesses

    @cython.locals(place=size_t, pick=size_t)
    cdef inline void add(self, size_t item, int64_t mark) noexcept nogil

    @cython.locals(place=size_t, pick=size_t)
    cdef inline void remove(self, size_t item, int64_t mark) noexcept nogil

    @cython.locals(pick=size_t)
    cdef inline bint differs(self) noexcept nogil

@cython.final
cdef class DepthFirst:
    cdef Terms terms
    cdef Overlaps overlaps
    cdef CircuitView circuit
    cdef Arcs arcs
    cdef Inside tables
    cdef int64_t[::1] trail, losses
    cdef int64_t[:, ::1] shortcuts, open_terms, later, items, marks
    cdef readonly size_t height
    cdef readonly int64_t steps, missed
    cdef public int64_t found, most_loss
    cdef int64_t length, least_loss

    cpdef void start(self, int64_t least_loss, int64_t most_loss) noexcept nogil

    @cython.locals(stop=int64_t)
    cpdef void advance(self, int64_t steps) noexcept

    @cython.locals(arc=size_t, edge=size_t, loss=int64_t, node=int64_t, factor=int64_t, rest=int64_t)
    cdef inline void _take(self, size_t row) noexcept nogil

    @cython.locals(cell=size_t, loss=int64_t, row=size_t)
    cdef inline void _offer(self, size_t node, int64_t at, int64_t lost, int64_t rest) noexcept nogil

    @cython.locals(place=int64_t, item=int64_t)
    cdef inline void _record(self, int64_t loss) noexcept nogil
