cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

cdef long long MAGNITUDE, NONE, RIVALS, MASK
cdef long long MARK, LINEAR, MIN, MAX, MUL, DIV, MOD, AT_MOST, EQUAL, SELECT, LOOKUP, CALL, FAILED
cdef long long CLAMP, LEFT, RIGHT, REQUIRE, FAULT
cdef unsigned long long LANES, OPERATION, TARGET, X, Y, Z, A, B, C, VALUE, ORIGIN, NODE, CONTEXT, REGISTERS

cdef int64_t _floor(int64_t dividend, int64_t divisor) noexcept nogil

@cython.final
cdef class Handles:
    cdef readonly list values
    cdef readonly dict results
    cdef readonly int64_t made
    cdef list calls
    cdef dict known
    cdef int64_t[:, ::1] work

    @cython.locals(lane=size_t, slots=tuple, results=dict, slot=size_t)
    cdef int call(self, Py_ssize_t number, size_t target, size_t lanes) except -1

    @cython.locals(values=list, at=Py_ssize_t)
    cdef _make(self, function, tuple operands, tuple boxed, bint is_boxed)

    @cython.locals(new=object, handle=object)
    cdef _handle(self, value)

@cython.final
cdef class Block:
    cdef int64_t[:, ::1] code, work
    cdef int64_t[::1] entries, left, right, edge, verdict
    cdef int32_t[::1] level
    cdef size_t lanes
    cdef bint has_constants

    @cython.locals(used=size_t, count=size_t, k=size_t)
    cdef inline size_t fill(self, size_t first, size_t stop, int64_t edge, int64_t partner) noexcept nogil

    @cython.locals(to=size_t, x=size_t, y=size_t, z=size_t, k=size_t, lanes=size_t)
    cdef void compute(self, size_t at, int64_t[:, ::1] work) noexcept nogil

    @cython.locals(k=size_t, quotient=int64_t)
    cdef void _divide(
        self, int64_t[:, ::1] work, size_t to, size_t x, size_t y, bint wants_remainder
    ) noexcept nogil

    @cython.locals(k=size_t, lanes=size_t, quotient=int64_t, rest=int64_t, inverse=double)
    cdef void _divide_small(self, int64_t[:, ::1] work, size_t to, size_t x, int64_t divisor) noexcept nogil

    @cython.locals(k=size_t, lanes=size_t, cell=int64_t, digit=int64_t)
    cdef void mix(self, int64_t[:, ::1] work, size_t to, size_t x, int64_t span) noexcept nogil

    @cython.locals(k=size_t, lanes=size_t)
    cdef void _on_one(
        self, int64_t[:, ::1] work, int64_t operation, size_t to, size_t x, int64_t a, int64_t b
    ) noexcept nogil

    @cython.locals(to=size_t, column=size_t, k=size_t, lanes=size_t, row=size_t)
    cdef void load(
        self, size_t at, int64_t[:, ::1] work, int64_t[:, ::1] states, int64_t[::1] rows
    ) noexcept nogil

@cython.final
cdef class States:
    cdef readonly object array
    cdef readonly size_t count
    cdef int64_t[:, ::1] rows
    cdef object key_array
    cdef int32_t[::1] table
    cdef int64_t[::1] keys
    cdef size_t width, mask
    cdef double span
    cdef bint is_dense
    cdef int bits

    @cython.locals(state=size_t, place=size_t)
    cdef int _make_room(self, size_t capacity) except -1
    cdef int reserve(self, size_t more) except -1

    cdef inline size_t home(self, int64_t key) noexcept nogil

    @cython.locals(key=int64_t, place=size_t, state=int64_t, new=size_t, column=size_t, slot=size_t)
    cdef inline size_t intern(self, int64_t[:, ::1] work, int64_t[::1] slots, size_t lane) noexcept nogil

    @cython.locals(column=size_t, slot=size_t)
    cdef inline bint _holds(self, size_t state, int64_t[:, ::1] work, int64_t[::1] slots, size_t lane) noexcept nogil

    @cython.locals(kept=size_t, state=size_t, rival=size_t, column=size_t)
    cdef void drop_dominated(self, int64_t[:, ::1] code, size_t stores) noexcept nogil

    @cython.locals(column=size_t, wish=int64_t, gap=int64_t)
    cdef inline bint _beats(self, size_t rival, size_t state, int64_t[:, ::1] code, size_t stores) noexcept nogil

@cython.final
cdef class Explorer:
    cdef readonly States states
    cdef readonly object found_array
    cdef readonly int64_t fault, transitions, found_count
    cdef readonly bint is_too_large
    cdef Block block
    cdef Handles handles
    cdef object pause
    cdef bint streams
    cdef int32_t[::1] head, right_tail
    cdef int64_t[::1] value, by_left, left_start, right_start, asked, guessed, assumed
    cdef int64_t[::1] slots
    cdef int64_t[:, ::1] left, right, found
    cdef int64_t first_right, first_edge, edge_count, nodes, compared
    cdef size_t first, stop, stores, registers, amounts

    @cython.locals(first=size_t, stop=size_t)
    cpdef expand(self, int64_t[:, ::1] left, layer, int64_t first_edge, int64_t stop_edge, int64_t contexts)

    @cython.locals(span=double, column=size_t, register=size_t)
    cdef int _prepare(self, size_t expected, int64_t contexts) except -1

    @cython.locals(is_same=bint)
    cdef inline bint _are_alike(self, size_t state, size_t other) noexcept nogil

    @cython.locals(node=int64_t, edge=int64_t, place=int64_t, marks=int64_t, begin=int64_t, end=int64_t)
    cdef int _extend(self, size_t first, size_t stop) except -1

    @cython.locals(node=int64_t, context=int64_t, end=int64_t, partner=int64_t)
    cdef inline int _pair(self, size_t first, size_t stop, int64_t edge) except -1

    cdef inline int _add(self, size_t first, size_t stop, int64_t edge, int64_t partner) except -1

    @cython.locals(middle=int64_t)
    cdef inline int64_t _first_guessing(self, int64_t marks, int64_t first, int64_t stop) noexcept nogil

    @cython.locals(middle=int64_t)
    cdef inline int64_t _first_in(self, int64_t context, int64_t first, int64_t stop) noexcept nogil

    @cython.locals(block=Block, at=size_t, before=int64_t)
    cdef int _flush(self) except -1

    cdef int _reserve(self, size_t more) except -1

    @cython.locals(node=size_t, context=size_t, key=size_t, lane=size_t, left=size_t, edge=size_t, at=size_t, head=int64_t, own=int64_t)
    cdef void _label(self, Block block, int64_t[:, ::1] work) noexcept nogil

    @cython.locals(to=size_t, lane=size_t)
    cdef void _keep(self, Block block, States states, int64_t[:, ::1] work, int64_t[::1] slots) noexcept nogil

    @cython.locals(
        found=size_t, amount=size_t, lane=size_t, state=size_t, left=size_t, right=size_t, edge=size_t,
        value=int64_t, best=int64_t, origin=int64_t,
    )
    cdef void _improve(self, Block block, int64_t[:, ::1] work, int64_t[:, ::1] rows) noexcept nogil

    @cython.locals(row=size_t, amount=size_t, slot=size_t)
    cdef inline void _record(self, size_t state, size_t lane) noexcept nogil

    @cython.locals(pair=int64_t, origin=int64_t)
    cdef inline int64_t _origin(self, size_t lane) noexcept nogil

@cython.locals(group=Py_ssize_t, first=Py_ssize_t, count=Py_ssize_t, column=Py_ssize_t, last=Py_ssize_t, row=Py_ssize_t)
cpdef void keep_undominated(
    int64_t[:, ::1] rows, Py_ssize_t fixed, int64_t[::1] ranks, int64_t[:, ::1] room, uint8_t[::1] keep
) noexcept nogil

@cython.locals(last=Py_ssize_t, at=Py_ssize_t)
cdef bint _enter(
    int64_t[:, ::1] rows, Py_ssize_t row, Py_ssize_t group, Py_ssize_t rank, int64_t[:, ::1] room
) noexcept nogil

@cython.locals(place=Py_ssize_t, column=Py_ssize_t)
cdef bint _has_near_rival(
    int64_t[:, ::1] rows, Py_ssize_t row, Py_ssize_t fixed, int64_t[:, ::1] room, Py_ssize_t first, Py_ssize_t stop
) noexcept nogil
