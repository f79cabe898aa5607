cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

ctypedef fused offset:
    int32_t
    int64_t

ctypedef (uint8_t, int64_t, uint8_t, uint8_t) number

cdef long long NEWLINE, RETURN, SPACE, QUOTE, COMMA, MINUS, POINT, ZERO, NINE, DELETE
cdef long long IRREGULAR, OTHER, EMPTY, PLAIN, PADDED, FULL, LONGEST_NUMBER
cdef unsigned long long FNV_BASIS, FNV_PRIME, WORD

@cython.locals(at=size_t, count=int64_t)
cpdef int64_t count_byte(const uint8_t[::1] text, uint8_t byte) noexcept nogil

@cython.locals(
    width=size_t, column=size_t, rows=size_t, line=int64_t, start=size_t, end=size_t,
    is_quoted=bint, is_last=bint, is_closed=bint,
)
cpdef Py_ssize_t split(
    const uint8_t[::1] text, size_t at, uint8_t delimiter, size_t longest,
    offset[:, ::1] starts, offset[:, ::1] ends, int64_t[::1] lines,
) noexcept

cdef bint _is_at(const uint8_t[::1] text, size_t at, uint8_t byte) noexcept nogil

cdef bint _is_line_end(const uint8_t[::1] text, size_t at) noexcept nogil

cdef size_t _end(const uint8_t[::1] text, size_t at, uint8_t delimiter) noexcept nogil

cdef size_t _closing_quote(const uint8_t[::1] text, size_t at) noexcept nogil

@cython.locals(row=size_t, start=size_t, end=size_t)
cpdef void read_numbers(
    const uint8_t[::1] text, const offset[::1] starts, const offset[::1] ends, uint8_t[::1] forms,
    int64_t[::1] units, uint8_t[::1] places, uint8_t[::1] marks,
) noexcept

@cython.locals(first=size_t, at=size_t, units=int64_t, places=uint8_t, mark=uint8_t, form=uint8_t)
cdef number _number(const uint8_t[::1] text, size_t start, size_t end) noexcept nogil

@cython.locals(row=size_t)
cpdef void flag_visible(
    const uint8_t[::1] text, const offset[::1] starts, const offset[::1] ends, uint8_t[::1] flags
) noexcept

@cython.locals(row=size_t, start=size_t, end=size_t, at=size_t, mixed=uint64_t)
cpdef bint hash_names(
    const uint8_t[::1] text, const offset[::1] starts, const offset[::1] ends, uint64_t[::1] hashes
) noexcept
