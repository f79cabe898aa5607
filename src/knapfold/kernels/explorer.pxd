cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from knapfold.kernels.interpreter cimport Block
from knapfold.kernels.states cimport Dominance, Sorter, States, with_room

cdef long long NONE, CALL_COST, LANES, REGISTERS, FREE
cdef long long _WORK_A_PAUSE, _FEW_CONTEXTS, _MOST_CONTEXTS, _FEW_STATES, _LONGEST_REST, _LONGEST_PAGE, _WIDE_SPAN
cdef unsigned long long VALUE, ORIGIN, NODE, CONTEXT, KEY, LEFT_AT, VERDICT
cdef unsigned long long FIRST, LOADED, STORES, AMOUNTS, STOP, A, B, X, Z, _PAGE, _OFFSET, _BYTES

@cython.final
cdef class History:
    cdef list pages
    cdef uint8_t[::1] page
    cdef int64_t[:, ::1] index
    cdef long long used
    cdef readonly long long size

    @cython.locals(size=int64_t, length=int64_t, page=uint8_t[::1], at=size_t, origin=int64_t, _=int64_t, state=size_t)
    cdef int write(
        self, size_t layer, int64_t[::1] states, size_t first, size_t width, int64_t count, int64_t most
    ) except -1

    @cython.locals(page=uint8_t[::1], origin=int64_t, at=int64_t, byte=int64_t, digit=int64_t)
    cdef int64_t read(self, size_t layer, int64_t state) except -1

@cython.final
cdef class Explorer:
    cdef readonly States states
    cdef readonly History history
    cdef readonly object stack_array, found_array, amount_array
    cdef readonly int64_t[::1] sizes, offset, found_stop
    cdef readonly long long layer, top, fault, transitions, work_before, found_count, amount_count
    cdef readonly bint is_too_large
    cdef Block block
    cdef Sorter sorter
    cdef Dominance dominance
    cdef object host
    cdef bint streams
    cdef int64_t[:, ::1] code, work, layers
    cdef int32_t[::1] head, right_tail, level
    cdef int64_t[::1] left, right, edge_start, known, compares, value, by_left, left_start, guessed, chosen
    cdef int64_t[::1] numbered, opening, contexts_at, contexts, stack, found, amounts, slots
    cdef long long beam, next_pause, comparing_from, rest, first_edge, edge_count, nodes, compared
    cdef long long left_at, lefts, left_width, right_at, rights, right_width, context_width

    cpdef int64_t effort(self) noexcept
    cpdef bint advance(self) except -1

    @cython.locals(layer=int64_t, origin=int64_t, right=int64_t, count=int64_t, pair=int64_t, rights=int64_t)
    cpdef int trace_back(self, int64_t state, int64_t[::1] edges, int64_t[::1] wanted) except -1

    cdef inline int64_t _width(self, size_t layer) noexcept

    @cython.locals(first=int64_t, stop=int64_t)
    cdef int _expand(self, int64_t layer) except -1

    @cython.locals(opening=int64_t)
    cdef int _find_operands(self, int64_t layer, int64_t left, int64_t right) except -1

    @cython.locals(span=double, column=int64_t, store=int64_t)
    cdef int _prepare(self, int64_t layer) except -1

    cdef int _reserve_stack(self, int64_t used, int64_t more) except -1

    @cython.locals(
        states=States, width=int64_t, before=int64_t, at=int64_t, first=int64_t, number=int64_t,
        row=size_t, column=int64_t,
    )
    cdef int _open(self, int64_t layer) except -1

    @cython.locals(
        width=int64_t, at=int64_t, lane=int64_t, row=size_t, chosen=int64_t, column=int64_t,
        source=int64_t, slot=size_t,
    )
    cdef int _number_contexts(self, int64_t layer, int64_t first, int64_t count) except -1

    cdef int64_t _chosen(self, int64_t layer, size_t row) noexcept

    @cython.locals(opening=size_t, width=int64_t)
    cdef int64_t _assumed(self, int64_t layer, size_t row) noexcept

    @cython.locals(is_by_node=bint, stop=int64_t)
    cdef inline int64_t _end_of_row(self, int64_t first) noexcept

    @cython.locals(one=size_t, two=size_t)
    cdef inline bint _are_alike(self, int64_t state, int64_t other) noexcept

    @cython.locals(row=size_t, node=int64_t, edge=int64_t, place=int64_t, marks=int64_t, begin=int64_t, end=int64_t)
    cdef int _extend(self, int64_t first, int64_t stop) except -1

    @cython.locals(middle=int64_t)
    cdef inline int64_t _first_guessing(self, int64_t marks, int64_t first, int64_t stop) noexcept

    @cython.locals(node=int64_t, key=int64_t, partner=int64_t)
    cdef inline int _pair(self, int64_t first, int64_t stop, size_t edge, int64_t context) except -1

    @cython.locals(first=int64_t, stop=int64_t, middle=int64_t)
    cdef inline int64_t _first_partner(self, int64_t key) noexcept

    @cython.locals(row=size_t)
    cdef inline int64_t _right_key(self, int64_t state) noexcept

    @cython.locals(
        block=Block, right=size_t, gain=int64_t, stride=int64_t, width=int64_t, origin=int64_t, count=int64_t
    )
    cdef int _add(self, int64_t first, int64_t stop, size_t edge, int64_t partner) except -1

    @cython.locals(block=Block, layer=size_t, store=int64_t)
    cdef int _flush(self) except -1

    @cython.locals(store=int64_t, amount=size_t)
    cdef int _take(self, Block block, size_t layer) except -1

    @cython.locals(first=int64_t, stop=int64_t, size=int64_t, lane=int64_t, store=int64_t)
    cdef int _record(self, int64_t count, int64_t left, int64_t right) except -1

    @cython.locals(row=size_t, origin=int64_t, pair=int64_t)
    cdef inline void _record_lane(self, size_t lane, int64_t left, int64_t right) noexcept

    @cython.locals(
        states=States, sorter=Sorter, width=size_t, at=size_t, place=size_t, row=size_t, column=size_t, most=int64_t
    )
    cdef int _keep(self, int64_t layer) except -1

    @cython.locals(states=States, sorter=Sorter, stores=int64_t, has_wish=bint, is_few=bint, is_due=bint, has_paid=bint)
    cdef int _choose(self, int64_t layer) except -1

    cdef void _group(self, int64_t layer) noexcept
