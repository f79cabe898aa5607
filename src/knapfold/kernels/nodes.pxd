cimport cython
from libc.stdint cimport int64_t, uint8_t

cdef long long FAR, NONE, ANYWHERE, _EXACT_IN_A_FLOAT
cdef long long AT_MOST, CALL, DIV, EQUAL, FAILED, LINEAR, LOOKUP, MARK, MAX, MIN, SELECT
cdef double SURELY_NARROW

@cython.locals(small=int64_t)
cdef int64_t _saturated(number) except? -2

@cython.final
cdef class Nodes:
    cdef readonly Py_ssize_t size, operand_count
    cdef readonly int64_t[::1] low, high, entries
    cdef int64_t[::1] operation, a, b, c, start, operands
    cdef uint8_t[::1] is_native, is_loose
    cdef dict _tables
    cdef list _entries

    cdef bint is_boxed(self, size_t node) noexcept nogil
    cdef double magnitude(self, size_t node) noexcept nogil
    cdef int64_t count(self, size_t node) noexcept nogil
    cdef int64_t operand(self, size_t node, size_t at) noexcept nogil

    @cython.locals(stop=size_t, node=size_t, operands=tuple, constants=tuple)
    cdef int _read(self, list nodes, list low, list high) except -1

    @cython.locals(operation=int64_t, count=int64_t, divisor=size_t, is_small=bint)
    cdef int _read_constants(self, size_t node, tuple constants) except -1

    @cython.locals(values=tuple, rises=bint, falls=bint, at=Py_ssize_t)
    cdef tuple _table(self, table)

    @cython.locals(operation=int64_t, is_boxed=bint, one=size_t, other=size_t, size=double, at=int64_t)
    cdef bint _is_native(self, size_t node) noexcept

@cython.final
cdef class Route:
    cdef int64_t[::1] item, marked_at, joined_at

    @cython.locals(visited=int64_t, item=int64_t)
    cpdef int64_t meeting(self, int64_t earliest, int64_t layer, int64_t site) noexcept

    @cython.locals(node=size_t, at=int64_t, first=int64_t, last=int64_t, layer=int64_t)
    cpdef void place(self, Nodes nodes, int64_t[::1] sites, int64_t[::1] places) noexcept

@cython.locals(node=Py_ssize_t, at=int64_t)
cpdef void mark_needed(Nodes nodes, uint8_t[::1] is_needed) noexcept

@cython.locals(is_needed=uint8_t[::1], node=Py_ssize_t, operands=tuple, operand=size_t)
cpdef int blank_unneeded(list nodes, list low, list high, set loose, list results) except -1

@cython.locals(operands=tuple, moved=list)
cpdef int copy_nodes(list source, list picked, list image, list target) except -1

@cython.locals(node=size_t, at=int64_t, is_mark=bint)
cpdef void find_extents(Nodes nodes, int64_t[::1] first, int64_t[::1] last) noexcept

@cython.locals(node=size_t, at=int64_t, late=int64_t)
cpdef int64_t count_late_reads(Nodes nodes, int64_t[::1] last, int64_t soon) noexcept

@cython.locals(node=size_t, at=int64_t, total=int64_t)
cpdef void count_parts(Nodes nodes, int64_t[::1] parts) noexcept

@cython.locals(node=Py_ssize_t, at=int64_t, operand=size_t)
cpdef void count_readers(Nodes nodes, int64_t[::1] parts, int64_t[::1] readers, int64_t many) noexcept

@cython.locals(node=size_t, at=int64_t, operand=size_t, operation=int64_t, here=int64_t, waited=int64_t)
cpdef bint piles_up(Nodes nodes, int64_t[::1] places, int64_t[::1] rows, int64_t most) noexcept
