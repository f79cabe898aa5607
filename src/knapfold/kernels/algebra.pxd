cimport cython

@cython.locals(row=size_t, one=size_t, other=size_t)
cpdef void add_squares(double[:, ::1] rows, double[:, ::1] product) noexcept

@cython.locals(size=size_t, pivot=size_t, row=size_t, column=size_t, done=size_t)
cpdef void eliminate(double[:, ::1] table) noexcept
