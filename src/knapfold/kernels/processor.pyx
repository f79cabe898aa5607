"""Which variants of the kernels this processor and its operating system can run."""

cdef extern from *:
    """
    #if defined(_M_X64)
      #include <windows.h>
      #define HAS_AVX2 IsProcessorFeaturePresent(PF_AVX2_INSTRUCTIONS_AVAILABLE)
      #define HAS_AVX512 IsProcessorFeaturePresent(PF_AVX512F_INSTRUCTIONS_AVAILABLE)
    #elif defined(__x86_64__)
      #define HAS_AVX2 __builtin_cpu_supports("avx2")
      #define HAS_AVX512 (__builtin_cpu_supports("avx512vl") \
          && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw"))
    #else
      #define HAS_AVX2 0
      #define HAS_AVX512 0
    #endif
    """
    bint HAS_AVX2, HAS_AVX512


def variants():
    """Beyond the baseline, and the best last."""
    return [name for name, runs in (("avx2", HAS_AVX2), ("avx512", HAS_AVX512)) if runs]
