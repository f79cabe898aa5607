cimport cython
from libc cimport math
from libc.stdint cimport int32_t, int64_t, uint8_t

cdef long long NONE
cdef double TINY

@cython.final
cdef class Vector:
    cdef readonly double[::1] values
    cdef uint8_t[::1] blocks, pages
    cdef Py_ssize_t size
    cdef int64_t work

    cdef void add(self, Py_ssize_t index, double amount) noexcept nogil
    cdef Py_ssize_t after(self, Py_ssize_t index) noexcept nogil
    cdef Py_ssize_t before(self, Py_ssize_t index) noexcept nogil
    cdef void clear(self) noexcept nogil
    cdef void _clear_block(self, Py_ssize_t block) noexcept nogil

@cython.final
cdef class Lines:
    cdef int32_t[::1] start, index
    cdef double[::1] entry
    cdef Py_ssize_t count, filled

    cdef void clear(self) noexcept nogil
    cdef Py_ssize_t room(self) noexcept nogil
    cdef void append(self, Py_ssize_t index, double entry) noexcept nogil
    cdef void end_line(self) noexcept nogil
    cdef void add_to(self, Vector vector, Py_ssize_t line, double factor) noexcept nogil
    @cython.locals(total=double)
    cdef double dot(self, Vector vector, Py_ssize_t line) noexcept nogil
    cdef void transpose(self, Lines other) noexcept nogil

@cython.final
cdef class Heap:
    cdef double[::1] keys
    cdef int32_t[::1] numbers
    cdef Py_ssize_t size

    @cython.locals(place=Py_ssize_t, parent=Py_ssize_t)
    cdef void push(self, double key, Py_ssize_t number) noexcept nogil
    @cython.locals(top=Py_ssize_t, place=Py_ssize_t, child=Py_ssize_t)
    cdef Py_ssize_t pop(self) noexcept nogil
