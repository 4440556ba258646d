/* Four doubles at a time. The same source is compiled twice: for AVX2 with FMA, and for any processor. */
#ifndef CFGCOUNT_LANES_H
#define CFGCOUNT_LANES_H

#include <float.h>
#include <stdint.h>

#if defined(__FAST_MATH__) || FLT_EVAL_METHOD == 2
#error "the kernel is exact only with IEEE double arithmetic"
#endif

typedef double lanes __attribute__((vector_size(32), aligned(8), may_alias));
typedef uint64_t lane_bits __attribute__((vector_size(32), aligned(8), may_alias));

#define INLINE static inline __attribute__((always_inline))

#if defined(__x86_64__)
#define AVX2 __attribute__((target("avx2,fma")))
#else
#define AVX2
#endif

/* Adding this to a double below 2^51 rounds it to a whole number, which then stands in the low bits. */
#define ROUNDER 0x1.8p52

INLINE lanes splat(double x) { return (lanes){x, x, x, x}; }

#endif
