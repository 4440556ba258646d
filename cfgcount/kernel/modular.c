/* The coefficients of a system, modulo four primes at a time. */
#include <stdlib.h>

#include "divisors.h"
#include "residues.h"

enum {
    BAND = 8,  /* coefficients in one register-blocked pass */
    SPAN = 32, /* coefficients served by one trip of a pair of tables through the cache */
};

int has_avx2(void) {
#if defined(__x86_64__)
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
    return 0;
#endif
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

/* One pass, for four primes. `inverses[m]` is 1 / m and `factorials[m]` is m!, where they are needed. */
typedef struct {
    equations system;
    divisors divisors;
    lanes *tables, *ahead, *coefficients, *inverses, *factorials;
    modulus modulus;
    control *control;
} pass;

INLINE lanes *table_of(const pass *p, int64_t node) { return p->tables + p->system.rows[node]; }

INLINE lanes add_terms(const pass *p, const node *sum, int64_t n, const modulus *m) {
    lanes total = splat(0);
    for (int32_t from = sum->a; from < sum->b;) {
        int32_t end = from + RUN < sum->b ? from + RUN : sum->b;
        for (; from < end; from++) {
            const term *t = &p->system.terms[from];
            if (t->step <= n) total += p->coefficients[t->coefficient] * table_of(p, t->node)[n - t->step];
        }
        total = reduce(total, m);
    }
    return total;
}

/* An operand that is not computed yet is read only at a size below its least, where it was exactly 0
 * in the last pass too; or by a POINT at size 0. A size is below 2^24, like a prime. */
INLINE lanes map_linearly(const pass *p, const node *at, int64_t n, const modulus *m) {
    if (at->kind == POINT) return reduce(table_of(p, at->a)[n] * (double)n, m);
    if (at->kind == UNPOINT) return n ? reduce(table_of(p, at->a)[n] * p->inverses[n], m) : table_of(p, at->b)[0];
    lanes total = splat(0);
    for (int32_t i = dividing_terms(&p->divisors, p->system.terms, at, n); i--;) {
        const term *t = &p->system.terms[p->divisors.found[i]];
        total += p->coefficients[t->coefficient] * table_of(p, t->node)[(int32_t)n / t->step];
        if (i % RUN == 0) total = reduce(total, m);
    }
    return total;
}

/* A whole block at a time, so that a spec of many small blocks stays in the cache. */
INLINE int fill(const pass *shared) {
    const pass p = *shared;
    const modulus m = p.modulus;
    int64_t work = 0;
    for (int64_t block = 1; block < p.system.block_count; block++) {
        int64_t first = p.system.block_ends[block - 1], end = p.system.block_ends[block];
        for (int64_t n = 0; n <= p.system.reaches[block]; n++) {
            lanes *ahead = p.ahead;
            for (int64_t i = first; i < end; i++) {
                const node *at = &p.system.nodes[i];
                lanes value;
                if (at->kind == SUM) {
                    value = add_terms(&p, at, n, &m);
                } else if (at->kind == PRODUCT) {
                    value = convolve(table_of(&p, at->a), table_of(&p, at->b), n, ahead, &m);
                    ahead += SPAN;
                } else {
                    value = map_linearly(&p, at, n, &m);
                }
                table_of(&p, i)[n] = value;
                if ((work += work_of(at, n)) > POLL_WORK) {
                    if (stopped(p.control, work)) return STOPPED;
                    work = 0;
                }
            }
        }
    }
    return stopped(p.control, work) ? STOPPED : DONE;
}

/* By Fermat's little theorem. */
static double inverse_of(double residue, double prime) {
    int64_t p = (int64_t)prime, power = (int64_t)residue, found = 1;
    for (int64_t exponent = p - 2; exponent; exponent >>= 1, power = power * power % p)
        if (exponent & 1) found = found * power % p;
    return (double)found;
}

/* All inverses come from that of n!, since 1 / m = (m - 1)! / m!. */
INLINE void fill_inverses(const pass *p) {
    const modulus m = p->modulus;
    int64_t n = p->system.n;
    lanes inverse;
    p->factorials[0] = splat(1);
    for (int64_t k = 1; k <= n; k++) p->factorials[k] = reduce(p->factorials[k - 1] * (double)k, &m);
    for (int i = 0; i < 4; i++) inverse[i] = inverse_of(p->factorials[n][i], m.prime[i]);
    for (int64_t k = n; k >= 1; k--) {
        p->inverses[k] = reduce(inverse * p->factorials[k - 1], &m);
        inverse = reduce(inverse * (double)k, &m);
    }
}

/* `residues` is the first of this pass's four columns. */
INLINE int run(const modular_job *job, const pass *p, double *residues) {
    reduce_digits(job->digits, job->digit_ends, job->coefficient_count, p->coefficients, &p->modulus);
    if (p->inverses) fill_inverses(p);
    int status = fill(p);
    for (int64_t n = job->first; n <= job->system.n; n++, residues += job->prime_count) {
        lanes value = table_of(p, job->root)[n];
        *(lanes *)residues = job->factorial ? reduce(value * p->factorials[n], &p->modulus) : value;
    }
    return status;
}

AVX2 static int run_avx2(const modular_job *job, const pass *p, double *residues) { return run(job, p, residues); }
static int run_portable(const modular_job *job, const pass *p, double *residues) { return run(job, p, residues); }

int count_modulo(const modular_job *job) {
    const equations *system = &job->system;
    int divides = job->factorial, status = NO_MEMORY;
    for (int64_t i = 0; i < system->node_count; i++) divides |= system->nodes[i].kind == UNPOINT;
    int64_t entries = system->rows[system->node_count], ahead = products_in_a_block(system) * SPAN;
    int64_t sizes = divides ? system->n + 1 : 0;
    char *memory = calloc((size_t)(entries + ahead + job->coefficient_count + 2 * sizes + 1), sizeof(lanes));
    pass p = {.system = *system, .control = job->control};
    if (list_divisors(&p.divisors, system) && memory) {
        p.tables = (lanes *)(memory + -(uintptr_t)memory % sizeof(lanes));
        p.ahead = p.tables + entries;
        p.coefficients = p.ahead + ahead;
        p.factorials = p.coefficients + job->coefficient_count;
        p.inverses = divides ? p.factorials + sizes : NULL;
        p.tables[0] = splat(1);
        status = DONE;
    }
    for (int64_t first = 0; first < job->prime_count && status == DONE; first += 4) {
        p.modulus = modulus_at(job->primes + first);
        status = (job->avx2 ? run_avx2 : run_portable)(job, &p, job->residues + first);
    }
    free_divisors(&p.divisors);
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
