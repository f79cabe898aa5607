cimport cython
from libc.stdint cimport int64_t, uint8_t

cdef long long NONE, LARGEST

@cython.locals(fields=dict, at=size_t)
cpdef bint are_dicts_with(list keys, list records) except -1

@cython.locals(fields=dict, cells=list, row=size_t)
cpdef list cells_of(list dicts, object key)

@cython.locals(row=size_t, empty=int64_t)
cpdef int64_t read_integers(list cells, int64_t[::1] units, uint8_t[::1] missing) except -2
