/* Tables of floats in which each entry is at least the exact sum of the products that it is made of.
 *
 * All terms are positive, so k roundings lose a factor of at most (1 - 2^-53)^k. An entry is multiplied by
 * 1 + steps * slack, where slack = 2^-52 and 2 * steps exceeds the roundings on the way of any term. With a
 * negative slack the entries are lower bounds instead. A true zero stays zero. */
#include <stdlib.h>

#include "wide.h"

enum { SPAN = 16 }; /* sizes served by one trip of a pair of tables through the cache */

typedef struct { const double *mantissas, *exponents; } table;
static const wide NOTHING = {0, ZERO_EXPONENT};

INLINE wide add(wide a, wide b) {
    double top = larger(a.exponent, b.exponent);
    return (wide){a.mantissa * power_of_two(a.exponent - top) + b.mantissa * power_of_two(b.exponent - top), top};
}

INLINE wide normal(wide x) {
    if (x.mantissa == 0) return NOTHING;
    uint64_t bits;
    memcpy(&bits, &x.mantissa, sizeof bits);
    double exponent = x.exponent + (double)((int64_t)(bits >> 52) - 1023);
    bits = (bits & ((1ULL << 52) - 1)) | 1023ULL << 52;
    memcpy(&x.mantissa, &bits, sizeof bits);
    /* Exponents must stay whole. The caller refuses a table that comes near this clamp. */
    return (wide){x.mantissa, -larger(-larger(exponent, -0x1p50), -0x1p50)};
}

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
    if (top < ZERO_EXPONENT / 2) return NOTHING;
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

typedef struct {
    const equations *system;
    const wide *coefficients;
    double slack, *mantissas, *exponents;
    wide *ahead;
    control *control;
} job;

INLINE table table_of(const job *job, int64_t node) {
    int64_t first = node * (job->system->n + 1);
    return (table){job->mantissas + first, job->exponents + first};
}

INLINE wide entry(const job *job, const node *at, int64_t n, wide *ahead) {
    wide total = NOTHING;
    int64_t steps;
    if (at->kind == SUM) {
        for (const term *t = job->system->terms + at->a; t < job->system->terms + at->b; t++) {
            if (t->shift > n) continue;
            table x = table_of(job, t->node);
            wide c = job->coefficients[t->coefficient]; /* within one rounding of the true one */
            total = add(total, (wide){c.mantissa * x.mantissas[n - t->shift], c.exponent + x.exponents[n - t->shift]});
        }
        steps = (at->b - at->a) / 2 + 4;
    } else {
        table a = table_of(job, at->a);
        int square = at->a == at->b;
        total = convolve(a, table_of(job, at->b), n, square, ahead);
        if (square) {
            total.exponent += 1;
            wide middle = {a.mantissas[n / 2], a.exponents[n / 2]};
            if (n % 2 == 0) total = add(total, (wide){middle.mantissa * middle.mantissa, 2 * middle.exponent});
            if (n % 2 == 0 && at->kind == PAIRS) total = add(total, middle);
            if (at->kind == PAIRS) total.exponent -= 1;
        }
        steps = n / 16 + 12;
    }
    total.mantissa *= 1 + (double)steps * job->slack;
    return normal(total);
}

INLINE int fill(const job *job) {
    const equations *system = job->system;
    int64_t work = 0;
    for (int64_t block = 1; block < system->block_count; block++)
        for (int64_t n = 0; n <= system->n; n++) {
            wide *ahead = job->ahead;
            for (int64_t i = system->block_ends[block - 1]; i < system->block_ends[block]; i++) {
                const node *at = &system->nodes[i];
                wide value = entry(job, at, n, ahead);
                job->mantissas[i * (system->n + 1) + n] = value.mantissa;
                job->exponents[i * (system->n + 1) + n] = value.exponent;
                if (at->kind != SUM) ahead += SPAN;
                work += at->kind == SUM ? 1 : at->a == at->b ? n / 2 : n;
                if (work > 1 << 20) {
                    if (stopped(job->control, work)) return STOPPED;
                    work = 0;
                }
            }
        }
    return DONE;
}

AVX2 static int fill_avx2(const job *job) { return fill(job); }
static int fill_portable(const job *job) { return fill(job); }

int fill_bounds(const equations *system, int avx2, const wide *coefficients, double slack, double *mantissas,
                double *exponents, control *control) {
    job job = {system, coefficients, slack, mantissas, exponents, NULL, control};
    job.ahead = malloc((size_t)system->node_count * SPAN * sizeof(wide));
    if (!job.ahead) return NO_MEMORY;
    for (int64_t i = 0; i < system->node_count * (system->n + 1); i++) {
        mantissas[i] = i == 0;
        exponents[i] = i == 0 ? 0 : ZERO_EXPONENT;
    }
    int status = avx2 ? fill_avx2(&job) : fill_portable(&job);
    free(job.ahead);
    return status;
}
