cimport cython
from libc.stdint cimport int64_t

cdef long long MAGNITUDE, NONE, _MASK
cdef long long LINEAR, MIN, MAX, MUL, DIV, MOD, AT_MOST, EQUAL, SELECT, LOOKUP, CALL, FAILED
cdef long long CLAMP, LEFT, RIGHT, REQUIRE, FAULT
cdef unsigned long long LANES, OPERATION, TARGET, X, Y, Z, A, B, C, VALUE, NODE, CONTEXT, KEY, LEFT_AT, RIGHT_AT, VERDICT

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
    cdef unsigned long long lanes
    cdef bint has_constants

    @cython.locals(work=int64_t[:, ::1], at=size_t, operation=int64_t)
    cdef int run(self, size_t first, size_t stop, int64_t[::1] states) except -1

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
