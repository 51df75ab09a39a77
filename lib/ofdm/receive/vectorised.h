#pragma once

// Marks a function whose loops gain from wide vectors. GCC then compiles it twice, and the loader
// picks the AVX2 copy where the processor has it. The sanitizers start too late for that choice.

#if defined(__x86_64__) && defined(__gnu_linux__) && !defined(__clang__) &&                        \
    !defined(__SANITIZE_THREAD__) && !defined(__SANITIZE_ADDRESS__)
#define ZRM_VECTORISED [[gnu::target_clones("default", "avx2")]]
#else
#define ZRM_VECTORISED
#endif
