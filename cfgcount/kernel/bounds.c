/* Tables of floats in which each entry is at least the exact sum of the products that it is made of.
 *
 * All terms are positive, so k roundings lose a factor of at most (1 - 2^-53)^k. An entry is multiplied by
 * 1 + steps * slack, where slack = 2^-52 and 2 * steps exceeds the roundings on the way of any term. With a
 * negative slack the entries are lower bounds instead. A true zero stays zero. */
#include <stdlib.h>

#include "divisors.h"
#include "wide.h"

enum { SPAN = 16 }; /* sizes served by one trip of a pair of tables through the cache */

typedef struct { const double *mantissas, *exponents; } table;

INLINE lanes forward(const double *at) { return *(const lanes *)at; }

INLINE lanes backward(const double *at) {
    lanes x = forward(at - 3);
    return (lanes){x[3], x[2], x[1], x[0]};
}

INLINE lanes larger_lanes(lanes a, lanes b) {
    lane_bits first = (lane_bits)(a > b);
    return (lanes)(((lane_bits)a & first) | ((lane_bits)b & ~first));
}

/* The sum of a[k] * b[n - k] for k in [from, to). A term is rounded at most (to - from) / 8 + 12 times. */
INLINE wide dot(table a, table b, int64_t n, int64_t from, int64_t to) {
    int64_t edge = to > from ? to - (to - from) % 16 : from;
    double top = ZERO_EXPONENT, total = 0;
    if (edge > from) {
        lanes tops[4] = {splat(top), splat(top), splat(top), splat(top)};
        for (int64_t k = from; k < edge; k += 16)
            for (int i = 0; i < 4; i++)
                tops[i] = larger_lanes(forward(a.exponents + k + 4 * i) + backward(b.exponents + n - k - 4 * i), tops[i]);
        lanes all = larger_lanes(larger_lanes(tops[0], tops[1]), larger_lanes(tops[2], tops[3]));
        top = larger(larger(all[0], all[1]), larger(all[2], all[3]));
    }
    for (int64_t k = edge; k < to; k++) top = larger(top, a.exponents[k] + b.exponents[n - k]);
    if (top < ZERO_EXPONENT / 2) return ZERO_WIDE;
    if (edge > from) {
        lanes sums[2] = {splat(0), splat(0)};
        for (int64_t k = from; k < edge; k += 8)
            for (int i = 0; i < 2; i++) {
                int64_t left = k + 4 * i, right = n - left;
                lanes below = forward(a.exponents + left) + backward(b.exponents + right) - top;
                lanes scale = (lanes)((lane_bits)(larger_lanes(below, splat(FLOOR)) + (ROUNDER + 1023)) << 52);
                sums[i] += forward(a.mantissas + left) * backward(b.mantissas + right) * scale;
            }
        lanes all = sums[0] + sums[1];
        total = (all[0] + all[1]) + (all[2] + all[3]);
    }
    double rest[2] = {0, 0};
    for (int64_t k = edge; k < to; k++)
        rest[k & 1] += a.mantissas[k] * b.mantissas[n - k] * power_of_two(a.exponents[k] + b.exponents[n - k] - top);
    return (wide){total + (rest[0] + rest[1]), top};
}

/* The sum of a[k] * b[n - k] for k below `top(n)`: n + 1, or for a square the terms before the middle.
 * An entry that is not computed yet reads as zero, and its cofactor of size 0 is zero too. */
INLINE wide convolve(table a, table b, int64_t n, int square, wide *ahead) {
    int64_t top = square ? (n + 1) / 2 : n + 1, j = n % SPAN, span = n - j;
    if (span < 4 * SPAN) return dot(a, b, n, 0, top);
    if (j == 0)
        for (int64_t i = 0; i < SPAN; i++) ahead[i] = dot(a, b, n + i, SPAN, square ? (n + i + 1) / 2 : n);
    return add(add(ahead[j], dot(a, b, n, 0, SPAN)), dot(a, b, n, span, top));
}

INLINE table table_of(const bounds_job *job, int64_t node) {
    int64_t first = job->system.rows[node];
    return (table){job->mantissas + first, job->exponents + first};
}

INLINE wide entry_of(const bounds_job *job, int64_t node, int64_t n) {
    table x = table_of(job, node);
    return (wide){x.mantissas[n], x.exponents[n]};
}

INLINE wide add_term(const bounds_job *job, wide total, const term *t, int64_t n) {
    wide c = job->coefficients[t->coefficient], x = entry_of(job, t->node, n); /* c is within one rounding */
    return add(total, (wide){c.mantissa * x.mantissa, c.exponent + x.exponent});
}

INLINE wide entry(const bounds_job *job, const divisors *d, const node *at, int64_t n, wide *ahead) {
    const term *terms = job->system.terms;
    wide total = ZERO_WIDE;
    int64_t steps = 2;
    if (at->kind == SUM) {
        for (const term *t = terms + at->a; t < terms + at->b; t++)
            if (t->step <= n) total = add_term(job, total, t, n - t->step);
        steps = (at->b - at->a) / 2 + 4;
    } else if (at->kind == PRODUCT) {
        int square = at->a == at->b;
        total = convolve(table_of(job, at->a), table_of(job, at->b), n, square, ahead);
        if (square) {
            total.exponent += 1;
            wide middle = entry_of(job, at->a, n / 2);
            if (n % 2 == 0) total = add(total, (wide){middle.mantissa * middle.mantissa, 2 * middle.exponent});
        }
        steps = n / 16 + 12;
    } else if (at->kind == DILATE) {
        int32_t count = dividing_terms(d, terms, at, n);
        for (int32_t i = 0; i < count; i++)
            total = add_term(job, total, &terms[d->found[i]], n / terms[d->found[i]].step);
        steps = count / 2 + 4;
    } else if (at->kind == UNPOINT && n == 0) {
        total = entry_of(job, at->b, 0);
    } else {
        total = entry_of(job, at->a, n);
        total.mantissa = at->kind == POINT ? total.mantissa * (double)n : total.mantissa / (double)n;
    }
    total.mantissa *= 1 + (double)steps * job->slack;
    return normal(total);
}

INLINE int fill(const bounds_job *job, const divisors *d, wide *all_ahead) {
    const equations *system = &job->system;
    int64_t work = 0;
    for (int64_t block = 1; block < system->block_count; block++)
        for (int64_t n = 0; n <= system->reaches[block]; n++) {
            wide *ahead = all_ahead;
            for (int64_t i = system->block_ends[block - 1]; i < system->block_ends[block]; i++) {
                const node *at = &system->nodes[i];
                wide value = entry(job, d, at, n, ahead);
                job->mantissas[system->rows[i] + n] = value.mantissa;
                job->exponents[system->rows[i] + n] = value.exponent;
                if (at->kind == PRODUCT) ahead += SPAN;
                if ((work += work_of(at, n)) > POLL_WORK) {
                    if (stopped(job->control, work)) return STOPPED;
                    work = 0;
                }
            }
        }
    return DONE;
}

AVX2 static int fill_avx2(const bounds_job *job, const divisors *d, wide *ahead) { return fill(job, d, ahead); }
static int fill_portable(const bounds_job *job, const divisors *d, wide *ahead) { return fill(job, d, ahead); }

int fill_bounds(const bounds_job *job) {
    divisors d;
    wide *ahead = malloc((size_t)(products_in_a_block(&job->system) + 1) * SPAN * sizeof(wide));
    int status = NO_MEMORY;
    job->mantissas[0] = 1, job->exponents[0] = 0;
    if (list_divisors(&d, &job->system) && ahead)
        status = job->avx2 ? fill_avx2(job, &d, ahead) : fill_portable(job, &d, ahead);
    free_divisors(&d);
    free(ahead);
    return status;
}
