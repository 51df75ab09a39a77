#pragma once

// Marks a function whose loops gain from wide vectors. GCC then compiles it twice, and the loader
// picks the copy for AVX2 and FMA where the processor has them. The sanitizers start too late for
// that choice, and GCC before version 12 cannot make it.

#if defined(__x86_64__) && defined(__gnu_linux__) && !defined(__clang__) && __GNUC__ >= 12 &&      \
    !defined(__SANITIZE_THREAD__) && !defined(__SANITIZE_ADDRESS__)
#define ZRM_VECTORISED [[gnu::target_clones("default", "arch=x86-64-v3")]]
#else
#define ZRM_VECTORISED
#endif
