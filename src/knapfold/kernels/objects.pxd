cimport cython
from libc.stdint cimport int64_t, uint8_t

cdef long long NONE, LARGEST, LOW_HALF

@cython.locals(fields=dict, at=size_t)
cpdef bint are_dicts_with(list keys, list records) except -1

@cython.locals(fields=dict, cells=list, row=size_t)
cpdef list cells_of(list dicts, object key)

@cython.locals(row=size_t, empty=int64_t)
cpdef int64_t read_integers(list cells, int64_t[::1] units, uint8_t[::1] missing) except -2

@cython.locals(least=int64_t, most=int64_t, index=size_t)
cpdef (int64_t, int64_t) extremes(const int64_t[::1] numbers) noexcept nogil

@cython.locals(high=int64_t, low=int64_t, number=int64_t, index=size_t)
cpdef (int64_t, int64_t) add_chosen(const int64_t[:] numbers, const int64_t[:] marking) noexcept nogil
