/* The coefficients of a long product modulo primes, one after another, by blocks.
 *
 * A series is cut into blocks of BLOCK terms. A finished block is evaluated at the POINTS = 2 * BLOCK roots of
 * unity, which gives its *spectrum*. The product of two blocks then costs one multiplication a point, and all
 * those that fall on one block of the product share one way back. What is left for the schoolbook are the two
 * triangles in which the unfinished block of one factor meets the first block of the other.
 *
 * Each prime must be 1 modulo POINTS. */
#ifndef CFGCOUNT_BLOCKS_H
#define CFGCOUNT_BLOCKS_H

#include <string.h>

#include "schoolbook.h"

enum {
    BLOCK = 64,
    POINTS = 2 * BLOCK,
    STRIDE = POINTS + 4, /* between spectra, so that they fall in different sets of the cache */
    GROUP = 8,           /* blocks of the product that one trip through the spectra serves */
};
_Static_assert(RUN % GROUP == 0, "begin_group reduces after RUN products");

/* A reduced residue is exact in a float. The spectra are too long for any cache, so their bytes set the pace. */
typedef float narrow __attribute__((vector_size(16), aligned(4), may_alias));

INLINE lanes widened(const narrow *x) { return (lanes){(*x)[0], (*x)[1], (*x)[2], (*x)[3]}; }

/* roots[k] is w^(k with its bits reversed), for a root of unity w of order POINTS. */
typedef struct { lanes roots[BLOCK], inverse_roots[BLOCK], scale; narrow zeros[POINTS]; } transform;

/* The first `finished` blocks of `terms` have their spectra. */
typedef struct { const lanes *terms; narrow *spectra; int64_t finished; } factor;

/* `pending[j % GROUP]` is the spectrum of the products of blocks i + k = j, for the i and k above 0 that are
 * finished. `known` is what all finished blocks add to the terms of the current one. */
typedef struct { lanes pending[GROUP][STRIDE], known[BLOCK]; } long_product;

INLINE void prepare_transform(transform *t, const modulus *m) {
    lanes root, inverse;
    for (int i = 0; i < 4; i++) {
        int64_t p = (int64_t)m->prime[i], base = 2;
        while (power_modulo(base, (p - 1) / 2, p) == 1) base++; /* Then its order holds every 2 of p - 1. */
        root[i] = (double)power_modulo(base, (p - 1) / POINTS, p);
        inverse[i] = (double)power_modulo((int64_t)root[i], POINTS - 1, p);
        t->scale[i] = (double)(-(p - 1) / POINTS);
    }
    root = reduce(root, m), inverse = reduce(inverse, m);
    t->roots[0] = t->inverse_roots[0] = splat(1);
    for (int bit = BLOCK / 2; bit; bit /= 2, root = reduce(root * root, m), inverse = reduce(inverse * inverse, m))
        t->roots[bit] = root, t->inverse_roots[bit] = inverse;
    for (int k = 1; k < BLOCK; k++) {
        int lowest = k & -k;
        t->roots[k] = reduce(t->roots[lowest] * t->roots[k - lowest], m);
        t->inverse_roots[k] = reduce(t->inverse_roots[lowest] * t->inverse_roots[k - lowest], m);
    }
}

/* Two stages at a time. Each adds at most 2^23 to an entry, so no product exceeds 2^49. The first half of
 * the spectrum is the block modulo z^BLOCK - 1, and the second that modulo z^BLOCK + 1. */
INLINE void evaluate(const lanes *block, narrow *spectrum, const transform *t, const modulus *m) {
    lanes x[POINTS];
    memcpy(x, block, BLOCK * sizeof *x);
    memcpy(x + BLOCK, block, BLOCK * sizeof *x);
#pragma GCC unroll 3
    for (int step = BLOCK / 4; step; step /= 4)
        for (int k = 0; k < POINTS / 4 / step; k++) {
            lanes outer = t->roots[k], low = t->roots[2 * k], high = t->roots[2 * k + 1];
            for (lanes *y = x + 4 * k * step; y < x + (4 * k + 1) * step; y++) {
                lanes c = reduce(y[2 * step] * outer, m), d = reduce(y[3 * step] * outer, m);
                lanes e = reduce((y[step] + d) * low, m), f = reduce((y[step] - d) * high, m);
                lanes out[4] = {y[0] + c + e, y[0] + c - e, y[0] - c + f, y[0] - c - f};
                for (int i = 0; i < 4; i++) y[i * step] = step == 1 ? reduce(out[i], m) : out[i];
            }
        }
    for (int point = 0; point < POINTS; point++) spectrum[point] = __builtin_convertvector(x[point], narrow);
}

/* The first BLOCK terms of the polynomial with this spectrum, which is destroyed. Each of the six stages at
 * most doubles an entry, so no product exceeds 2^52. */
INLINE void interpolate(lanes *x, lanes *block, const transform *t, const modulus *m) {
#pragma GCC unroll 3
    for (int step = 1; step < BLOCK; step *= 4)
        for (int k = 0; k < POINTS / 4 / step; k++) {
            lanes outer = t->inverse_roots[k], low = t->inverse_roots[2 * k], high = t->inverse_roots[2 * k + 1];
            for (lanes *y = x + 4 * k * step; y < x + (4 * k + 1) * step; y++) {
                lanes a = y[0] + y[step], b = reduce((y[0] - y[step]) * low, m);
                lanes c = y[2 * step] + y[3 * step], d = reduce((y[2 * step] - y[3 * step]) * high, m);
                y[0] = a + c, y[step] = b + d;
                y[2 * step] = reduce((a - c) * outer, m), y[3 * step] = reduce((b - d) * outer, m);
            }
        }
    for (int i = 0; i < BLOCK; i++) block[i] = reduce((x[i] + x[i + BLOCK]) * t->scale, m); /* 2^30 * 2^17 */
}

INLINE const narrow *spectrum(const factor *f, int64_t block) { return f->spectra + block * STRIDE; }

/* Begins the GROUP blocks from `first` on, with the products of the blocks from 1 to `first` - 1. */
INLINE void begin_group(const factor *a, const factor *b, int64_t first, long_product *out, const transform *t,
                        const modulus *m) {
    memset(out->pending, 0, sizeof out->pending);
    for (int64_t i = 0; i < first; i += GROUP) {
        const narrow *left[GROUP], *right[2 * GROUP - 1];
        for (int d = 0; d < GROUP; d++) left[d] = i + d ? spectrum(a, i + d) : t->zeros;
        for (int d = 0; d < 2 * GROUP - 1; d++) {
            int64_t k = first - i - (GROUP - 1) + d;
            right[d] = k < first ? spectrum(b, k) : t->zeros;
        }
        int due = i + GROUP == first || (i + GROUP) % RUN == 0;
        for (int point = 0; point < POINTS; point++) {
            lanes x[GROUP], y[2 * GROUP - 1];
            for (int d = 0; d < GROUP; d++) x[d] = widened(left[d] + point);
            for (int d = 0; d < 2 * GROUP - 1; d++) y[d] = widened(right[d] + point);
            for (int g = 0; g < GROUP; g++) {
                lanes total = out->pending[g][point];
                for (int d = 0; d < GROUP; d++) total += x[d] * y[GROUP - 1 + g - d];
                out->pending[g][point] = due ? reduce(total, m) : total;
            }
        }
    }
}

INLINE void add_products(lanes *total, const factor *a, const factor *b, int64_t i, int64_t k) {
    const narrow *a_i = spectrum(a, i), *a_k = spectrum(a, k), *b_i = spectrum(b, i), *b_k = spectrum(b, k);
    for (int point = 0; point < POINTS; point++) {
        total[point] += widened(a_i + point) * widened(b_k + point);
        if (i != k) total[point] += widened(a_k + point) * widened(b_i + point);
    }
}

/* Block j gets the low half of the products i + k = j, and the high half of those with i + k = j - 1. To move
 * that half down is to multiply by z^BLOCK, which is 1 on the first half of the points and -1 on the second. */
INLINE void begin_block(factor *a, factor *b, int64_t j, long_product *out, const transform *t, const modulus *m) {
    for (factor *f = a; f; f = f == b ? NULL : b)
        for (; f->finished < j; f->finished++)
            evaluate(f->terms + f->finished * BLOCK, f->spectra + f->finished * STRIDE, t, m);
    if (j == 1) begin_group(a, b, 0, out, t, m);
    lanes both[POINTS], *own = out->pending[j % GROUP];
    memcpy(both, out->pending[(j - 1) % GROUP], sizeof both);
    add_products(both, a, b, j - 1, 0);
    if (j % GROUP == 0) begin_group(a, b, j, out, t, m);
    for (int64_t i = j - 1; i >= j - j % GROUP && i >= j - i; i--) add_products(own, a, b, i, j - i);
    for (int point = 0; point < BLOCK; point++) both[point] = reduce(own[point] + both[point], m);
    for (int point = BLOCK; point < POINTS; point++) both[point] = reduce(own[point] - both[point], m);
    interpolate(both, out->known, t, m);
}

/* Coefficient n of a * b, for n = BLOCK, BLOCK + 1 and so on, once `begin_block` has seen its block. As in
 * `convolve`, a term of size n that is not computed yet has a cofactor that is exactly 0. */
INLINE lanes finish_term(const lanes *a, const lanes *b, int64_t n, long_product *product, const modulus *m) {
    int64_t first = n - n % BLOCK, s = n - n % BAND;
    lanes *sums = product->known + (s - first);
    if (n == s) {
        band(a, b, s, first, s, sums, m);
        band(b, a, s, first, s, sums, m);
    }
    lanes one = sums[n - s], other = splat(0);
    for (int64_t k = s; k <= n; k++) one += a[k] * b[n - k], other += b[k] * a[n - k];
    return reduce(one + other, m);
}

#endif
