/* The checked build includes this after each module. Cython reports a failed check of bounds
   here, and the C compiler's sanitiser a signed overflow.

   A kernel cannot raise, so it would return as if it had done its work. This ends the process
   instead. It also adds the place to the file that KNAPFOLD_FAILED_CHECKS names, for a process
   whose end nobody would notice. */

#include <stdio.h>
#include <stdlib.h>

_Noreturn static void stop(const char *place) {
    const char *path = getenv("KNAPFOLD_FAILED_CHECKS");
    FILE *failures = path ? fopen(path, "a") : NULL;
    if (failures) {
        fprintf(failures, "%s\n", place);
        fclose(failures);
    }
    abort();
}

/* It stands in for PyErr_WriteUnraisable. Cython has printed the exception by then. */
void stop_at_failed_check(PyObject *kernel) { stop(PyUnicode_AsUTF8(kernel)); }

/* These stand in for the sanitiser's library, so that none has to be installed. */
#define STOP_AT_OVERFLOW(operation, ...)                                             \
    void __ubsan_handle_##operation##_overflow_abort(void *about, __VA_ARGS__) {     \
        const struct { const char *file; unsigned line; } *place = about;            \
        fprintf(stderr, "OverflowError at %s:%u\n", place->file, place->line);       \
        stop(place->file);                                                           \
    }

STOP_AT_OVERFLOW(add, void *left, void *right)
STOP_AT_OVERFLOW(sub, void *left, void *right)
STOP_AT_OVERFLOW(mul, void *left, void *right)
STOP_AT_OVERFLOW(divrem, void *left, void *right)
STOP_AT_OVERFLOW(negate, void *operand)
