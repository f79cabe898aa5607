cimport cython
from libc.stdint cimport int64_t, uint8_t

cdef long long FAR, MAGNITUDE, NONE, _MASK, _MIXED, _UNKNOWN
cdef long long LINEAR, MIN, MAX, MUL, DIV, MOD, AT_MOST, EQUAL, SELECT, LOOKUP, CALL, FAILED
cdef long long CLAMP, LEFT, RIGHT, REQUIRE, FAULT
cdef unsigned long long LANES, OPERATION, TARGET, X, Y, Z, A, B, C, VALUE, NODE, CONTEXT, KEY, LEVEL, LEFT_AT, RIGHT_AT, VERDICT

cpdef int64_t floored(int64_t dividend, int64_t divisor) noexcept nogil

@cython.final
cdef class Handles:
    cdef readonly list values
    cdef readonly dict results
    cdef readonly long long made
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
    cdef int64_t[::1] entries
    cdef Handles handles
    cdef uint8_t[::1] is_fixed, is_needed
    cdef unsigned long long lanes
    cdef long long first, stores, stop, level, known_level

    cdef void begin(self, int64_t first, int64_t stores, int64_t stop) noexcept

    @cython.locals(work=int64_t[:, ::1], first=size_t, k=size_t)
    cdef void add(self, size_t count, int64_t node, int64_t level, int64_t right_at) noexcept

    @cython.locals(work=int64_t[:, ::1], lanes=size_t, k=size_t)
    cdef void number(self, size_t slot, size_t count, int64_t start, int64_t step) noexcept

    @cython.locals(work=int64_t[:, ::1], lanes=size_t, k=size_t, row=size_t)
    cdef void take_over(self, int64_t[::1] states, size_t count, int64_t gain) noexcept

    @cython.locals(work=int64_t[:, ::1], is_known=bint, at=size_t, operation=int64_t, slot=size_t)
    cdef int run(self, int64_t[::1] states) except -1

    @cython.locals(at=size_t, operation=int64_t, slot=size_t, is_fixed=bint, column=size_t)
    cdef void _find_fixed(self) noexcept

    @cython.locals(at=int64_t, slot=size_t, column=size_t)
    cdef int _find_needed(self) except -1

    @cython.locals(operation=int64_t, test=size_t)
    cdef bint _reads(self, size_t at, size_t column) noexcept

    @cython.locals(work=int64_t[:, ::1], k=size_t, lanes=size_t)
    cdef void label(self, int64_t nodes) noexcept

    @cython.locals(work=int64_t[:, ::1], k=size_t, lanes=size_t, outside=int64_t, digit=int64_t)
    cdef bint mix(self, size_t x, int64_t low, int64_t span) noexcept

    @cython.locals(work=int64_t[:, ::1], k=size_t, lanes=size_t, worst=int64_t)
    cdef int64_t worst_verdict(self) noexcept

    @cython.locals(work=int64_t[:, ::1], k=size_t, lanes=size_t, outside=int64_t, value=int64_t)
    cdef bint add_to_values(self, size_t x) noexcept

    @cython.locals(to=size_t, column=size_t, k=size_t, lanes=size_t, cell=size_t)
    cdef inline void _load(self, size_t at, int64_t[:, ::1] work, int64_t[::1] states, size_t rows) noexcept nogil

    @cython.locals(to=size_t, x=size_t, y=size_t, z=size_t, k=size_t, lanes=size_t)
    cdef void _compute(self, size_t at, int64_t[:, ::1] work) noexcept nogil

    @cython.locals(k=size_t, quotient=int64_t)
    cdef void _divide(
        self, int64_t[:, ::1] work, size_t to, size_t x, size_t y, bint wants_remainder
    ) noexcept nogil

    @cython.locals(k=size_t, lanes=size_t, quotient=int64_t, rest=int64_t, inverse=double)
    cdef void _divide_small(self, int64_t[:, ::1] work, size_t to, size_t x, int64_t divisor) noexcept nogil

    @cython.locals(k=size_t, lanes=size_t)
    cdef void _on_one(
        self, int64_t[:, ::1] work, int64_t operation, size_t to, size_t x, int64_t a, int64_t b
    ) noexcept nogil
