cimport cython
from libc.stdint cimport int64_t, uint8_t

from knapfold.kernels.semirings cimport PRECISION, Inside, exponent, mantissa
from knapfold.kernels.view cimport Arcs, ChartView, CircuitView

ctypedef (int64_t, int64_t) pair

cdef long long NONE, SOMETHING, _FEW_ARCS, _ONE, _WORD_BITS
cdef size_t _WALK, _AT, _NEXT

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
