cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

cdef long long NONE, ONE, TOUCHING, UNSERVED, PIECE
cdef unsigned long long NODE, OUTCOME, CHOSEN, SERVED, COUNT, PIECES, HEAD, LEFT, RIGHT, SOURCE

@cython.locals(
    turn=Py_ssize_t, vertex=int64_t, parent=int64_t, own=int64_t, bag=int64_t, place=Py_ssize_t,
    side=Py_ssize_t,
)
cpdef void survey(
    int64_t[::1] preorder, int64_t[::1] parents, int64_t[::1] slots, int64_t[::1] bags,
    int64_t[::1] links, uint8_t[:, ::1] may_have, int64_t[:, ::1] near, int64_t[:, ::1] may,
) noexcept nogil

cdef int64_t _mixed(int64_t mixed, int64_t cell) noexcept nogil

@cython.locals(bits=int64_t)
cdef int64_t _bits_for(int64_t count) noexcept nogil

@cython.final
cdef class Refiner:
    cdef readonly int64_t[::1] first_node, known, done, guesses
    cdef readonly int64_t layer, nodes, edges, coming
    cdef readonly int64_t[:, ::1] rows
    cdef readonly int32_t[:, ::1] found
    cdef object pause
    cdef int32_t[::1] layer_start, layer_left, layer_right, edge_start, left, right, current, level
    cdef int32_t[::1] table, groups
    cdef int32_t[:, ::1] group
    cdef int64_t[:, ::1] near, may
    cdef int64_t[::1] slots, bags, first_row, states
    cdef int64_t[::1] linked, links, fresh, fresh_links
    cdef uint8_t[::1] viable
    cdef bint is_counted, has_pieces
    cdef int64_t flags, cut, period, due, bits, group_bits, node, edge, one, other
    cdef int64_t opened, closed, shared, bag, may_leave, may_choose, left_node, right_node
    cdef size_t link_count, fresh_count, first, top

    @cython.locals(layer=Py_ssize_t, left=int64_t, right=int64_t, node=int64_t, edge=int64_t)
    cpdef bint run(self, uint8_t[::1] closes) except -1

    @cython.locals(
        edge=int64_t, vertex=int64_t, one=int64_t, other=int64_t, fresh=int64_t, place=Py_ssize_t,
        slot=int64_t, links=int64_t,
    )
    cdef int _enter(self, int64_t left, int64_t right, bint closes) except -1

    @cython.locals(count=size_t, layer=size_t, base=size_t, row=size_t, column=size_t)
    cdef int64_t _leave(self, int64_t left) except -1

    @cython.locals(place=size_t, row=size_t, following=int64_t)
    cdef int _group(self, int64_t right) except -1

    @cython.locals(marks=int64_t, place=size_t, other=size_t)
    cdef inline size_t _place_of_group(self, int64_t node, size_t row) noexcept nogil

    @cython.locals(own=int64_t, row=size_t)
    cdef int _extend(self, int64_t left, int64_t right) except -1

    @cython.locals(partner=int64_t)
    cdef inline int64_t _first_partner(self, size_t row) noexcept nogil

    @cython.locals(row=size_t, partner=int64_t)
    cdef int _announce(self, int64_t left) except -1

    @cython.locals(slot=int64_t, touching=size_t)
    cdef int _guess(self, size_t index, int64_t chosen) except -1

    @cython.locals(
        new=size_t, one=size_t, other=size_t, left=int64_t, right=int64_t, flags=int64_t,
        pieces=int64_t, reached=int64_t, link=size_t, served=int64_t, finished=int64_t,
        least=int64_t, is_open=int64_t,
    )
    cdef int _take(self, int64_t chosen) except -1

    @cython.locals(
        new=size_t, one=size_t, other=size_t, column=size_t, link=size_t, lower=int64_t, rest=int64_t
    )
    cdef inline int64_t _join_pieces(self, int64_t chosen) noexcept nogil

    @cython.locals(new=size_t, kept=size_t, column=size_t)
    cdef inline int64_t _absorb(self, int64_t piece) noexcept nogil

    @cython.locals(new=size_t, column=size_t)
    cdef inline void _insert(self, int64_t piece) noexcept nogil

    @cython.locals(edge=size_t)
    cdef inline int _record(self, int64_t row, int64_t finished) except -1

    @cython.locals(place=size_t, known=int64_t, row=size_t)
    cdef inline int64_t _intern(self) except -1

    @cython.locals(place=size_t)
    cdef int _clear_table(self, int64_t states) except -1

    @cython.locals(mixed=int64_t, stop=size_t, column=size_t, place=size_t, other=size_t)
    cdef inline size_t _place_of(self, size_t row) noexcept nogil

@cython.locals(edge=Py_ssize_t)
cpdef void count_live(int32_t[:, ::1] found, uint8_t[::1] live, int32_t[::1] sizes) noexcept nogil

@cython.locals(edge=size_t, head=int64_t)
cpdef void sort_live(
    int32_t[:, ::1] found, int32_t[::1] number, int32_t[::1] free, int32_t[:, ::1] edges
) noexcept nogil
