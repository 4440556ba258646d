/* Floats with an exponent of their own, so that no count is out of range. */
#ifndef CFGCOUNT_WIDE_H
#define CFGCOUNT_WIDE_H

#include <string.h>

#include "kernel.h"
#include "lanes.h"

/* A term that is smaller than its sum by more than this is raised, never dropped. */
#define FLOOR (-900.0)

INLINE double larger(double a, double b) { return a > b ? a : b; }

/* 2^exponent, for a whole exponent of at most 1000. */
INLINE double power_of_two(double exponent) {
    uint64_t bits = (uint64_t)((int64_t)larger(exponent, FLOOR) + 1023) << 52;
    double power;
    memcpy(&power, &bits, sizeof power);
    return power;
}

static const wide ZERO_WIDE = {0, ZERO_EXPONENT};

INLINE wide add(wide a, wide b) {
    double top = larger(a.exponent, b.exponent);
    return (wide){a.mantissa * power_of_two(a.exponent - top) + b.mantissa * power_of_two(b.exponent - top), top};
}

INLINE wide normal(wide x) {
    if (x.mantissa == 0) return ZERO_WIDE;
    uint64_t bits;
    memcpy(&bits, &x.mantissa, sizeof bits);
    double exponent = x.exponent + (double)((int64_t)(bits >> 52) - 1023);
    bits = (bits & ((1ULL << 52) - 1)) | 1023ULL << 52;
    memcpy(&x.mantissa, &bits, sizeof bits);
    /* Exponents must stay whole. The caller refuses a table that comes near this clamp. */
    return (wide){x.mantissa, -larger(-larger(exponent, -0x1p50), -0x1p50)};
}

#endif
