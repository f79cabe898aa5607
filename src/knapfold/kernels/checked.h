/* The checked build includes this after each module, and has Cython report here.

   A kernel cannot raise, so after a failed check it would return as if it had done its work.
   This ends the process instead. It also adds the kernel's name to the file that
   KNAPFOLD_FAILED_CHECKS names, for a process whose end nobody would notice. */

#include <stdio.h>
#include <stdlib.h>

void stop_at_failed_check(PyObject *kernel) {
    const char *path = getenv("KNAPFOLD_FAILED_CHECKS");
    FILE *failures = path ? fopen(path, "a") : NULL;
    if (failures) {
        fprintf(failures, "%s\n", PyUnicode_AsUTF8(kernel));
        fclose(failures);
    }
    abort();
}
