cimport cython

cdef long AT_MOST, EQUAL, LINEAR, MAX, MIN
cdef object FAR

@cython.final
cdef class Implications:
    cdef list nodes, low, high
    cdef set loose

    @cython.locals(waiting=list, tests=list, node=object)
    cpdef list tests(self, dict wanted, dict settled)

    @cython.locals(wanted=dict, waiting=list, carried=set, found=list, is_news=bint)
    cpdef list foreseen(self, list tests, list places)

    cdef bint _foresee(self, dict wanted, list waiting, node, low, high) except -1

    @cython.locals(known=tuple)
    cdef int _narrow(self, dict wanted, list waiting, node, low, high) except -1

    @cython.locals(operation=long, operands=tuple, constants=tuple, says_nothing=bint)
    cpdef list equivalent(self, node, low, high)

    cdef list _of_an_extreme_sum(self, node, value)

    @cython.locals(operation=long, operands=tuple, constants=tuple, form=list, at=Py_ssize_t)
    cpdef list of_parts(self, node, low, high)

    @cython.locals(least=object, most=object, found=list)
    cpdef list of_summands(self, form, low, high)

    @cython.locals(
        factors=dict, waiting=list, form=dict, offset=object, operation=long, operands=tuple,
        constants=tuple, at=Py_ssize_t,
    )
    cpdef tuple expand(self, root, whole=*)

cdef tuple _divided(node, factor, low, high)
