cimport cython

cdef extern from "Python.h":
    void untrack "PyObject_GC_UnTrack" (object)

cdef long LINEAR, MIN, MAX, MUL, DIV, MOD, AT_MOST, EQUAL, SELECT, LOOKUP, _NODES_A_WATCH

cpdef tuple constant(value)
cpdef tuple scaled(tuple term, factor, offset=*)
cpdef tuple negation(tuple test)

@cython.final
cdef class LookUpTable:
    cdef readonly tuple values
    cdef readonly object low, high

cdef class Builder:
    cdef readonly object graph
    cdef readonly set tellers
    cdef public object site
    cdef object _watch
    cdef list _nodes, _low, _high, _sites
    cdef set _loose
    cdef dict _known, _compared, _extremes, _tables, _pairs
    cdef bint may_search, _is_pairing
    cdef long searches, finds, _wide_until

    cpdef tuple bounds(self, tuple term)

    @cython.locals(node=object, new=object)
    cpdef node(self, long operation, tuple operands, tuple constants, low, high)

    cpdef node_of(self, tuple term)

    @cython.locals(common=object, paired=tuple)
    cpdef tuple add(self, tuple one, tuple other)

    cpdef tuple subtract(self, tuple one, tuple other)

    cpdef tuple multiply(self, tuple one, tuple other)

    @cython.locals(common=object, size=object, low=object)
    cpdef tuple divide(self, tuple one, tuple other)

    cpdef tuple remainder(self, tuple one, tuple other)

    cpdef tuple extreme(self, tuple one, tuple other, bint is_least)

    @cython.locals(test=tuple)
    cpdef tuple at_most(self, tuple one, tuple other)

    cpdef tuple equal(self, tuple one, tuple other)

    @cython.locals(total=tuple)
    cpdef tuple select(self, tuple test, tuple one, tuple other)

    @cython.locals(taken=tuple, varying=tuple, fixed=tuple)
    cpdef tuple branch(self, tuple test, tuple one, tuple other)

    cpdef tuple look_up(self, key, values)

    @cython.locals(at=Py_ssize_t, units=list)
    cpdef tuple table(self, values)

    @cython.locals(entries=LookUpTable)
    cpdef tuple in_table(self, key, tuple table)

    @cython.final
    @cython.locals(values=tuple, reached=list, each=object)
    cdef tuple entry(self, LookUpTable table, tuple key)

    @cython.final
    @cython.locals(one=tuple, other=tuple, thens=tuple, elses=tuple)
    cdef tuple _paired(self, x, a, y, b)

    @cython.final
    @cython.locals(operation=long, operands=tuple, constants=tuple)
    cdef tuple _term_of(self, node, factor)

    @cython.final
    @cython.locals(known=tuple)
    cdef tuple _as_extreme(self, tuple test, tuple new, tuple old)

    @cython.final
    cdef tuple _operation(self, long operation, tuple one, tuple other, low, high)

    @cython.final
    cdef tuple _primitive(self, tuple term)

    @cython.final
    cdef tuple _up_to(self, node, limit)

    @cython.final
    @cython.locals(shift=object, unit=object)
    cdef tuple _either(self, long operation, tuple leading, tuple one, tuple other, low, high)

    @cython.final
    cdef tuple _split(self, tuple one, tuple other)

    @cython.final
    @cython.locals(newer=tuple, older=tuple, operation=long, operands=tuple, constants=tuple, at=long)
    cdef tuple _one_step_apart(self, tuple one, tuple other)

    @cython.final
    @cython.locals(operation=long, has_parts=bint)
    cdef bint _may_search(self, tuple one, tuple other) except -1

cdef void _spare_the_collector(tuple node) noexcept
cdef bint _is_closed(long operation) noexcept

@cython.final
cdef class Replay:
    cdef Builder builder
    cdef list steps, patience

    @cython.locals(builder=Builder, at=Py_ssize_t, operation=long, target=Py_ssize_t, x=Py_ssize_t, y=Py_ssize_t, z=Py_ssize_t)
    cpdef run(self, list image, Py_ssize_t first, Py_ssize_t stop)

    @cython.locals(builder=Builder)
    cdef tuple _step(self, long operation, tuple x, tuple y, tuple z, tuple constants)

    cdef tuple _sum(self, tuple x, tuple y, tuple constants)

@cython.locals(found=list, place=Py_ssize_t)
cpdef list read(list image, list terms)
