/* The coefficients of a product modulo primes, one after another, term by term. */
#ifndef CFGCOUNT_SCHOOLBOOK_H
#define CFGCOUNT_SCHOOLBOOK_H

#include "residues.h"

enum {
    BAND = 8,  /* coefficients in one register-blocked pass */
    SPAN = 32, /* coefficients served by one trip of a pair of tables through the cache */
};

/* sums[j] += a[k] * b[s + j - k] for k in [from, to) and j in [0, BAND). Both ends are multiples of 4. */
INLINE void band(const lanes *a, const lanes *b, int64_t s, int64_t from, int64_t to, lanes *sums,
                 const modulus *m) {
    if (from >= to) return;
    lanes total[BAND];
    for (int j = 0; j < BAND; j++) total[j] = sums[j];
    while (from < to) {
        int64_t end = from + RUN < to ? from + RUN : to;
        for (; from < end; from += 4) {
            const lanes *window = b + (s - from - 3);
            __asm__("" : "+r"(window)); /* or GCC carries the window over in registers that it must spill */
            lanes x[4] = {a[from + 3], a[from + 2], a[from + 1], a[from]};
#pragma GCC unroll 11
            for (int w = 0; w < BAND + 3; w++) {
                lanes y = window[w];
#pragma GCC unroll 4
                for (int i = 0; i < 4; i++)
                    if (w - i >= 0 && w - i < BAND) total[w - i] += x[i] * y;
            }
        }
        for (int j = 0; j < BAND; j++) total[j] = reduce(total[j], m);
    }
    for (int j = 0; j < BAND; j++) sums[j] = total[j];
}

INLINE lanes dot(const lanes *a, const lanes *b, int64_t n, int64_t from, int64_t to) {
    lanes even = splat(0), odd = splat(0);
    for (; from + 1 < to; from += 2) {
        even += a[from] * b[n - from];
        odd += a[from + 1] * b[n - from - 1];
    }
    if (from < to) even += a[from] * b[n - from];
    return even + odd;
}

/* Coefficient n of a * b. `ahead` holds, for the sizes of this span, the terms that were known earlier.
 *
 * If a[n] or b[n] is not computed yet, it is a stale residue, and its cofactor of size 0 is exactly 0. */
INLINE lanes convolve(const lanes *a, const lanes *b, int64_t n, lanes *ahead, const modulus *m) {
    if (n < 2 * BAND) return reduce(dot(a, b, n, 0, n + 1), m);
    int square = a == b; /* Then the terms below the middle are summed once, and doubled. */
    int64_t s = n - n % BAND, span = n - n % SPAN, top = square ? s / 2 : s;
    lanes *sums = ahead + (s - span);
    if (n == s) {
        if (n == span || n == 2 * BAND)
            for (int j = 0; j < SPAN; j++) ahead[j] = splat(0);
        if (n == span)
            for (int64_t q = 0; q < SPAN; q += BAND)
                band(a, b, n + q, q + BAND, square ? (n + q) / 2 : n, ahead + q, m);
        int64_t near = span ? s - span + BAND : top;
        band(a, b, s, BAND, near < top ? near : top, sums, m);
        if (span) band(a, b, s, span, top, sums, m);
    }
    lanes total = sums[n - s] + dot(a, b, n, 0, BAND);
    if (square) total += total;
    return reduce(total + dot(a, b, n, top, square ? n - top + 1 : n + 1), m);
}

#endif
