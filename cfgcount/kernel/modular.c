/* The coefficients of a system, modulo four primes at a time. */
#include <stdlib.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

#include "blocks.h"
#include "divisors.h"

enum { HUGE_PAGE = 1 << 21, CACHE_LINE = 64 };

int has_avx2(void) {
#if defined(__x86_64__)
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
    return 0;
#endif
}

/* One pass, for four primes. `inverses[m]` is 1 / m and `factorials[m]` is m!, where they are needed. */
typedef struct {
    equations system;
    divisors divisors;
    lanes *tables, *ahead, *coefficients, *inverses, *factorials;
    modulus modulus;
    control *control;

    /* For the blocks of equations that reach `long_from`. There is a factor for each node. */
    int64_t long_from;
    transform *transform;
    factor *factors;
    long_product *products;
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

/* It runs once in BLOCK sizes, and would crowd the registers of the loop around it. */
#define BEGIN_BLOCK(name)                                                                                   \
    __attribute__((noinline)) static void name(const pass *p, const node *at, int64_t j, long_product *out) { \
        const modulus m = p->modulus;                                                                       \
        begin_block(&p->factors[at->a], &p->factors[at->b], j, out, p->transform, &m);                      \
    }
AVX2 BEGIN_BLOCK(begin_block_avx2)
BEGIN_BLOCK(begin_block_portable)

/* A whole block of equations at a time, so that a spec of many small blocks stays in the cache. */
INLINE int fill(const pass *shared, int avx2) {
    const pass p = *shared;
    const modulus m = p.modulus;
    int64_t work = 0;
    for (int64_t block = 1; block < p.system.block_count; block++) {
        int64_t first = p.system.block_ends[block - 1], end = p.system.block_ends[block];
        for (int64_t n = 0; n <= p.system.reaches[block]; n++) {
            lanes *ahead = p.ahead;
            long_product *product = n >= BLOCK && p.system.reaches[block] >= p.long_from ? p.products : NULL;
            for (int64_t i = first; i < end; i++) {
                const node *at = &p.system.nodes[i];
                lanes value;
                if (at->kind == SUM) {
                    value = add_terms(&p, at, n, &m);
                } else if (at->kind == PRODUCT && product) {
                    if (n % BLOCK == 0) (avx2 ? begin_block_avx2 : begin_block_portable)(shared, at, n / BLOCK, product);
                    value = finish_term(table_of(&p, at->a), table_of(&p, at->b), n, product++, &m);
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

/* All inverses come from that of n!, since 1 / m = (m - 1)! / m!. */
INLINE void fill_inverses(const pass *p) {
    const modulus m = p->modulus;
    int64_t n = p->system.n;
    lanes inverse;
    p->factorials[0] = splat(1);
    for (int64_t k = 1; k <= n; k++) p->factorials[k] = reduce(p->factorials[k - 1] * (double)k, &m);
    for (int i = 0; i < 4; i++) /* by Fermat's little theorem */
        inverse[i] = (double)power_modulo((int64_t)p->factorials[n][i], (int64_t)m.prime[i] - 2, (int64_t)m.prime[i]);
    for (int64_t k = n; k >= 1; k--) {
        p->inverses[k] = reduce(inverse * p->factorials[k - 1], &m);
        inverse = reduce(inverse * (double)k, &m);
    }
}

/* `residues` is the first of this pass's four columns. */
INLINE int run(const modular_job *job, const pass *p, double *residues, int avx2) {
    reduce_digits(job->digits, job->digit_ends, job->coefficient_count, p->coefficients, &p->modulus);
    if (p->inverses) fill_inverses(p);
    if (p->factors) prepare_transform(p->transform, &p->modulus);
    for (int64_t i = 0; p->factors && i < job->system.node_count; i++) p->factors[i].finished = 0;
    int status = fill(p, avx2);
    for (int64_t n = job->first; n <= job->system.n; n++, residues += job->prime_count) {
        lanes value = table_of(p, job->root)[n];
        *(lanes *)residues = job->factorial ? reduce(value * p->factorials[n], &p->modulus) : value;
    }
    return status;
}

AVX2 static int run_avx2(const modular_job *job, const pass *p, double *out) { return run(job, p, out, 1); }
static int run_portable(const modular_job *job, const pass *p, double *out) { return run(job, p, out, 0); }

/* Zeros, on huge pages where the system has them: the loops read hundreds of tables side by side. */
static char *allocate(size_t bytes) {
    char *memory = calloc(bytes + CACHE_LINE, 1);
#ifdef MADV_HUGEPAGE
    size_t skipped = -(uintptr_t)memory % HUGE_PAGE;
    if (memory && bytes > skipped) madvise(memory + skipped, (bytes - skipped) / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
#endif
    return memory;
}

static lanes *aligned(char *memory) { return (lanes *)(memory + -(uintptr_t)memory % CACHE_LINE); }

/* Room for the spectra of each factor of a long product, and for the rest. Returns what to free, or NULL. */
static char *allocate_long(pass *p) {
    const equations *system = &p->system;
    if (!(p->factors = calloc((size_t)system->node_count, sizeof(factor)))) return NULL;
    for (int64_t block = 0, i = 0; block < system->block_count; block++)
        for (; i < system->block_ends[block]; i++)
            if (system->nodes[i].kind == PRODUCT && system->reaches[block] >= p->long_from) {
                p->factors[system->nodes[i].a].terms = table_of(p, system->nodes[i].a);
                p->factors[system->nodes[i].b].terms = table_of(p, system->nodes[i].b);
            }
    size_t entries = 0, products = (size_t)products_in_a_block(system);
    for (int64_t i = 0; i < system->node_count; i++)
        if (p->factors[i].terms) entries += (size_t)((system->rows[i + 1] - system->rows[i]) / BLOCK * STRIDE);
    char *memory = allocate(entries * sizeof(narrow) + products * sizeof(long_product) + sizeof(transform));
    if (!memory) return NULL;
    narrow *next = (narrow *)aligned(memory);
    for (int64_t i = 0; i < system->node_count; i++) {
        p->factors[i].spectra = next;
        if (p->factors[i].terms) next += (system->rows[i + 1] - system->rows[i]) / BLOCK * STRIDE;
    }
    p->products = (long_product *)next;
    p->transform = (transform *)(p->products + products);
    return memory;
}

int count_modulo(const modular_job *job) {
    const equations *system = &job->system;
    int divides = job->factorial, status = NO_MEMORY;
    for (int64_t i = 0; i < system->node_count; i++) divides |= system->nodes[i].kind == UNPOINT;
    int64_t entries = system->rows[system->node_count], ahead = products_in_a_block(system) * SPAN;
    int64_t sizes = divides ? system->n + 1 : 0;
    char *memory = allocate((size_t)(entries + ahead + job->coefficient_count + 2 * sizes) * sizeof(lanes));
    char *long_memory = NULL;
    pass p = {.system = *system, .control = job->control, .long_from = job->long_from};
    if (list_divisors(&p.divisors, system) && memory) {
        p.tables = aligned(memory);
        p.ahead = p.tables + entries;
        p.coefficients = p.ahead + ahead;
        p.factorials = p.coefficients + job->coefficient_count;
        p.inverses = divides ? p.factorials + sizes : NULL;
        p.tables[0] = splat(1);
        if (system->n < p.long_from || (long_memory = allocate_long(&p))) status = DONE;
    }
    for (int64_t first = 0; first < job->prime_count && status == DONE; first += 4) {
        p.modulus = modulus_at(job->primes + first);
        status = (job->avx2 ? run_avx2 : run_portable)(job, &p, job->residues + first);
    }
    free_divisors(&p.divisors);
    free(memory), free(long_memory), free(p.factors);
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
