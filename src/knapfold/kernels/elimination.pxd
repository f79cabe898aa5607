cimport cython
from libc.stdint cimport int32_t, int64_t

cdef long long NONE, RANKS
cdef unsigned long long TURN, BY_TURN, LAST, TOP, SLOT, BAG, LINKS, SEEN

@cython.final
cdef class Greedy:
    cdef readonly int64_t steps
    cdef readonly bint is_full
    cdef int64_t[:, ::1] pairs
    cdef int64_t[::1] rank, degree, triangles, key, bag, heap, place, first, table
    cdef int32_t[::1] following, end
    cdef int64_t by_fill, by_degree, widest, waiting, edges
    cdef bint is_keyed

    @cython.locals(vertex=int64_t)
    cpdef bint run(self, int64_t[::1] order, int64_t steps) noexcept

    @cython.locals(size=size_t, arc=int64_t, one=size_t, other=size_t)
    cdef void _eliminate(self, size_t vertex) noexcept nogil

    cdef void _link(self, size_t one, size_t other) noexcept nogil

    cdef inline void _attach(self, size_t arc, size_t vertex, size_t neighbour) noexcept nogil

    @cython.locals(before=int64_t, arc=int64_t, third=size_t)
    cdef void _close_triangles(self, size_t one, size_t other) noexcept nogil

    @cython.locals(low=int64_t, high=int64_t, mask=size_t, slot=size_t)
    cdef inline size_t _slot(self, int64_t one, int64_t other) noexcept nogil

    @cython.locals(degree=int64_t, fill=int64_t, score=int64_t)
    cdef void _rekey(self, size_t vertex) noexcept nogil

    @cython.locals(vertex=int64_t)
    cdef int64_t _pop(self) noexcept nogil

    @cython.locals(key=int64_t, child=size_t)
    cdef void _sift(self, size_t vertex, size_t at) noexcept nogil

    cdef inline size_t _move(self, size_t source, size_t target) noexcept nogil

@cython.locals(done=size_t, queued=size_t, seed=Py_ssize_t, vertex=int64_t, arc=int64_t)
cpdef void fill_distances(
    int64_t[::1] start, int64_t[::1] neighbours, int64_t[::1] seeds, int64_t[::1] queue,
    int64_t[::1] distance,
) noexcept nogil

@cython.locals(turn=Py_ssize_t, vertex=int64_t, arc=int64_t, below=int64_t, above=int64_t)
cpdef void fill_parents(
    int64_t[::1] start, int64_t[::1] neighbours, int64_t[::1] order, int64_t[::1] parents,
    int64_t[::1] top,
) noexcept nogil

@cython.locals(turn=Py_ssize_t, vertex=int64_t, arc=int64_t, above=int64_t)
cpdef void count_bags(
    int64_t[::1] start, int64_t[::1] neighbours, int64_t[::1] order, int64_t[::1] parents,
    int64_t[:, ::1] work, int64_t[::1] sizes,
) noexcept nogil

@cython.locals(turn=Py_ssize_t, vertex=int64_t)
cdef void _number_in_postorder(
    int64_t[::1] order, int64_t[::1] parents, int64_t[:, ::1] work
) noexcept nogil

cdef int64_t _top(int64_t[:, ::1] work, int64_t vertex) noexcept nogil

@cython.locals(
    turn=Py_ssize_t, vertex=int64_t, slot=int64_t, links=int64_t, arc=int64_t, below=size_t,
    above=size_t,
)
cpdef void fill_bags(
    int64_t[::1] start, int64_t[::1] neighbours, int64_t[::1] order, int64_t[::1] parents,
    double[:, :, ::1] factors, int64_t[::1] kinds, int64_t[:, ::1] bags, double[:, ::1] weights,
) noexcept nogil

@cython.locals(count=size_t)
cdef size_t _members(int64_t slots, size_t most) noexcept nogil

@cython.locals(
    total=double, turn=Py_ssize_t, vertex=size_t, parent=int64_t, markings=double, detail=double
)
cpdef double weigh(
    int64_t[::1] order, int64_t[::1] parents, double[:, ::1] weights, double[:, ::1] below
) noexcept nogil
