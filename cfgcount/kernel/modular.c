/* Counts modulo four primes at a time, one prime a lane.
 *
 * A prime is below 2^24 - 2^8, and a residue is a whole double of at most 2^23 in magnitude. So a product
 * is at most 2^46, and a residue plus RUN = 120 products is below 2^53 - 2^25: every sum is exact, whether
 * or not the compiler fuses it. */
#include <stdlib.h>

#include "kernel.h"
#include "lanes.h"

enum {
    RUN = 120,
    BAND = 8,  /* coefficients in one register-blocked pass */
    SPAN = 32, /* coefficients served by one trip of a pair of tables through the cache */
};

typedef struct { lanes prime, inverse; } modulus;

int has_avx2(void) {
#if defined(__x86_64__)
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
    return 0;
#endif
}

/* The quotient is within 1/2 + 2^-17 of x / prime, so the result is at most prime / 2 + 2^7 <= 2^23. */
INLINE lanes reduce(lanes x, const modulus *m) {
    lanes quotient = (x * m->inverse + ROUNDER) - ROUNDER;
    return x - quotient * m->prime;
}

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

typedef struct {
    const equations *system;
    const lanes *coefficients;
    lanes *tables, *ahead;
    int64_t stride;
    modulus modulus;
    control *control;
} job;

INLINE lanes add_terms(const job *job, const node *sum, int64_t n, const modulus *m) {
    lanes total = splat(0);
    for (int32_t from = sum->a; from < sum->b;) {
        int32_t end = from + RUN < sum->b ? from + RUN : sum->b;
        for (; from < end; from++) {
            const term *t = &job->system->terms[from];
            if (t->shift <= n)
                total += job->coefficients[t->coefficient] * job->tables[t->node * job->stride + n - t->shift];
        }
        total = reduce(total, m);
    }
    return total;
}

/* A whole block at a time, so that a spec of many small blocks stays in the cache. */
INLINE int fill(const job *shared) {
    const job job = *shared;
    const equations *system = job.system;
    const modulus m = job.modulus;
    const lanes half = (splat(1) - m.prime) * 0.5;
    int64_t work = 0;
    for (int64_t block = 1; block < system->block_count; block++) {
        int64_t first = system->block_ends[block - 1], end = system->block_ends[block];
        for (int64_t n = 0; n <= system->n; n++) {
            lanes *ahead = job.ahead;
            for (int64_t i = first; i < end; i++) {
                const node *at = &system->nodes[i];
                lanes value;
                if (at->kind == SUM) {
                    value = add_terms(&job, at, n, &m);
                    work += 1;
                } else {
                    const lanes *a = job.tables + at->a * job.stride;
                    value = convolve(a, job.tables + at->b * job.stride, n, ahead, &m);
                    if (at->kind == PAIRS && n % 2 == 0) value += a[n / 2];
                    if (at->kind == PAIRS) value = reduce(value * half, &m);
                    ahead += SPAN;
                    work += at->a == at->b ? n / 2 : n;
                }
                job.tables[i * job.stride + n] = value;
                if (work > 1 << 20) {
                    if (stopped(job.control, work)) return STOPPED;
                    work = 0;
                }
            }
        }
    }
    return stopped(job.control, work) ? STOPPED : DONE;
}

AVX2 static int fill_avx2(const job *job) { return fill(job); }
static int fill_portable(const job *job) { return fill(job); }

/* residues[(n - first) * prime_count + p] is the root's count of size n modulo prime p. */
int count_modulo(const equations *system, int avx2, const double *primes, int64_t prime_count,
                 const double *coefficients, int64_t coefficient_count, int64_t root, int64_t first,
                 double *residues, control *control) {
    int64_t stride = (system->n + 1) | 1, products = 0; /* odd, so that tables fall in different cache sets */
    for (int64_t i = 0; i < system->node_count; i++) products += system->nodes[i].kind != SUM;
    char *memory = calloc((size_t)(system->node_count * stride + products * SPAN + 1), sizeof(lanes));
    if (!memory) return NO_MEMORY;
    lanes *tables = (lanes *)(memory + -(uintptr_t)memory % sizeof(lanes));
    job job = {.system = system, .tables = tables, .ahead = tables + system->node_count * stride,
               .stride = stride, .control = control};
    tables[0] = splat(1);
    int status = DONE;
    for (int64_t p = 0; p < prime_count && status == DONE; p += 4) {
        job.modulus.prime = *(const lanes *)(primes + p);
        job.modulus.inverse = 1 / job.modulus.prime;
        job.coefficients = (const lanes *)(coefficients + p * coefficient_count);
        status = avx2 ? fill_avx2(&job) : fill_portable(&job);
        for (int64_t n = first; n <= system->n; n++)
            *(lanes *)(residues + (n - first) * prime_count + p) = tables[root * stride + n];
    }
    free(memory);
    return status;
}

/* For each size, the sum over the primes of (residue * scale mod prime) * basis, in 32-bit limbs.
 * There are at most 128 primes, so a column is below 2^(7 + 24 + 32), and a carry fits beside it. */
void combine_residues(const double *residues, const double *primes, const double *scales,
                      const uint32_t *basis, int64_t prime_count, int64_t sizes, int64_t limbs, uint32_t *out) {
    for (int64_t n = 0; n < sizes; n++, residues += prime_count, out += limbs) {
        uint64_t columns[128] = {0}, carry = 0;
        for (int64_t p = 0; p < prime_count; p++) {
            int64_t prime = (int64_t)primes[p], signed_digit = (int64_t)(residues[p] * scales[p]) % prime;
            uint32_t digit = (uint32_t)(signed_digit < 0 ? signed_digit + prime : signed_digit);
            for (int64_t l = 0; l < limbs; l++) columns[l] += (uint64_t)digit * basis[p * limbs + l];
        }
        for (int64_t l = 0; l < limbs; l++) {
            carry += columns[l];
            out[l] = (uint32_t)carry;
            carry >>= 32;
        }
    }
}
