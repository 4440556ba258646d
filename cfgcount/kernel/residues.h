/* Arithmetic modulo four primes at a time, one prime a lane.
 *
 * A prime is below 2^24 - 2^8, and a residue is a whole double of at most 2^23 in magnitude. So a product
 * is at most 2^46, and a residue plus RUN = 120 products is below 2^53 - 2^25: every sum is exact, whether
 * or not the compiler fuses it. */
#ifndef CFGCOUNT_RESIDUES_H
#define CFGCOUNT_RESIDUES_H

#include "lanes.h"

enum { RUN = 120 };

typedef struct { lanes prime, inverse; } modulus;

INLINE modulus modulus_at(const double *primes) {
    lanes prime = *(const lanes *)primes;
    return (modulus){prime, 1 / prime};
}

/* The quotient is within 1/2 + 2^-17 of x / prime, so the result is at most prime / 2 + 2^7 <= 2^23. */
INLINE lanes reduce(lanes x, const modulus *m) {
    lanes quotient = (x * m->inverse + ROUNDER) - ROUNDER;
    return x - quotient * m->prime;
}

/* Of one prime. */
static inline int64_t power_modulo(int64_t base, int64_t exponent, int64_t prime) {
    int64_t found = 1;
    for (; exponent; exponent >>= 1, base = base * base % prime)
        if (exponent & 1) found = found * base % prime;
    return found;
}

/* Number i is the 16-bit digits before ends[i], from the lowest. */
INLINE void reduce_digits(const uint16_t *digits, const int64_t *ends, int64_t count, lanes *out, const modulus *m) {
    for (int64_t i = 0; i < count; i++) {
        lanes value = splat(0);
        for (int64_t at = ends[i]; at > (i ? ends[i - 1] : 0);)
            value = reduce(value * 65536.0 + (double)digits[--at], m);
        out[i] = value;
    }
}

#endif
