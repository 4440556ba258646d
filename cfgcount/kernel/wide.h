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

#endif
