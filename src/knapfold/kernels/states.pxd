cimport cython
from libc.stdint cimport int32_t, int64_t

cdef long long FAR, NONE, _MASK, _LONGEST_DIGIT, _FEW_ROWS, _RIVALS, _FEW_STATES, _SAMPLE
cdef long long _CACHED_STATES, _LONGEST_REST
cdef unsigned long long KEY, NODE, ORIGIN, REGISTERS, VALUE, VERDICT, B, Y

cpdef with_room(array, Py_ssize_t used, Py_ssize_t size)

@cython.locals(bits=int64_t)
cdef int64_t _bit_length(int64_t number) noexcept

@cython.final
cdef class States:
    cdef readonly object array
    cdef readonly unsigned long long count, width
    cdef object key_array
    cdef int64_t[::1] cells, table
    cdef int32_t[::1] keys
    cdef unsigned long long capacity, mask
    cdef long long bits, seen, rest, longest_rest, detours
    cdef double span
    cdef bint has_all, is_dense, is_exact

    cdef int clear(self, size_t width, size_t expected, double span) except -1
    cdef int reserve(self, size_t more) except -1

    @cython.locals(used=size_t, size=size_t, places=size_t)
    cdef int _make_room(self, size_t capacity) except -1

    @cython.locals(state=size_t, place=size_t, key=int64_t)
    cdef void _fill_table(self, int64_t[::1] table) noexcept

    cdef inline size_t _home(self, int64_t key) noexcept nogil

    cdef void take(self, int64_t[:, ::1] work, int64_t[::1] slots, int64_t lanes) noexcept

    @cython.locals(cells=int64_t[::1], table=int64_t[::1], lane=size_t)
    cdef void _take_in_place(self, int64_t[:, ::1] work, int64_t[::1] slots, size_t lanes) noexcept

    @cython.locals(cells=int64_t[::1], table=int64_t[::1], seen=int64_t, lane=size_t)
    cdef void _take_by_search(self, int64_t[:, ::1] work, int64_t[::1] slots, size_t lanes) noexcept

    @cython.locals(entry=int64_t)
    cdef inline void _take_at(
        self, int64_t[::1] table, size_t at, int64_t[::1] cells, int64_t[:, ::1] work, int64_t[::1] slots, size_t lane
    ) noexcept nogil

    @cython.locals(place=size_t, key=int64_t, entry=int64_t, is_alike=bint)
    cdef inline size_t _place(
        self, int64_t[::1] table, int64_t[:, ::1] work, int64_t[::1] slots, size_t lane
    ) noexcept nogil

    @cython.locals(row=size_t, column=size_t, slot=size_t)
    cdef inline void _append(
        self, int64_t[::1] cells, int64_t[:, ::1] work, int64_t[::1] slots, size_t lane
    ) noexcept nogil

    @cython.locals(value=int64_t, best=int64_t, origin=int64_t)
    cdef inline void _improve(
        self, int64_t[::1] cells, size_t row, int64_t[:, ::1] work, size_t lane
    ) noexcept nogil

    @cython.locals(column=size_t, slot=size_t, differences=int64_t, row=size_t)
    cdef inline bint _holds(self, size_t state, int64_t[:, ::1] work, int64_t[::1] slots, size_t lane) noexcept nogil

@cython.final
cdef class Sorter:
    cdef int64_t[:, ::1] order, keys
    cdef int64_t[::1] tally
    cdef unsigned long long count, side
    cdef long long bits

    @cython.locals(k=size_t)
    cdef int start(self, size_t count) except -1

    @cython.locals(order=int64_t[:, ::1], table=int64_t[::1], count=size_t, place=size_t)
    cdef int start_by_key(self, States states) except -1

    cdef size_t row(self, size_t place) noexcept
    cdef void move(self, size_t place, size_t to) noexcept

    @cython.locals(low=int64_t, high=int64_t, k=size_t, cell=int64_t, bits=int64_t, digits=int64_t)
    cdef void add(self, int64_t[::1] cells, size_t width, size_t column, int64_t sign) noexcept

    @cython.locals(passes=int64_t, digit=int64_t, each=int64_t)
    cdef void sort(self) noexcept

    @cython.locals(k=size_t, key=int64_t, row=int64_t, at=size_t)
    cdef void _insert(self, size_t side) noexcept

    @cython.locals(side=size_t, count=size_t, digit=size_t, k=size_t, to=size_t)
    cdef void _distribute(
        self, int64_t shift, size_t mask, int64_t[:, ::1] keys, int64_t[:, ::1] order, int64_t[::1] tally
    ) noexcept

@cython.final
cdef class Dominance:
    cdef Sorter sorter
    cdef object host, key_array
    cdef int64_t[::1] keys, ranks, tree, setters
    cdef long long width, fixed, spans, group

    @cython.locals(column=int64_t)
    cdef int keep(self, States states, int64_t[:, ::1] code, int64_t stores) except -1

    cdef int _make_room(self, int64_t count) except -1

    @cython.locals(
        column=int64_t, is_last=bint, store=int64_t, source=size_t, sign=int64_t, state=size_t, cell=int64_t
    )
    cdef int _fill(self, States states, int64_t[:, ::1] code, int64_t stores) except -1

    @cython.locals(
        last=int64_t, best=int64_t, most=int64_t, column=int64_t, variety=int64_t, state=int64_t,
        one=size_t, other=size_t,
    )
    cdef void _put_varied_last(self, int64_t count) noexcept

    @cython.locals(stride=int64_t, pairs=int64_t, one=int64_t, other=int64_t)
    cdef int64_t _variety(self, int64_t column, int64_t count) noexcept

    @cython.locals(column=int64_t, low=int64_t, high=int64_t, state=size_t, key=int64_t)
    cdef int _rank(self, int64_t count) except -1

    @cython.locals(state=size_t, place=size_t)
    cdef int _rank_by_sorting(self, int64_t count, int64_t high) except -1

    @cython.locals(
        kept=int64_t, first=int64_t, before=size_t, exact=int64_t, has_more=bint, at=int64_t,
        place=int64_t, state=size_t, column=int64_t,
    )
    cdef void _sweep(self, Sorter sorter, int64_t reach) noexcept

    @cython.locals(column=int64_t)
    cdef inline int64_t _first_difference(self, size_t state, size_t other) noexcept

    @cython.locals(value=int64_t, at=int64_t)
    cdef inline bint _enter(self, size_t state) noexcept

    @cython.locals(place=int64_t, rival=size_t, own=size_t, column=int64_t)
    cdef inline bint _has_rival(self, size_t state, int64_t first, int64_t stop) noexcept
