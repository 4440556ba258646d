/* The hot loops, on flat buffers. Nothing here knows of Python: binding.c is the only file that does. */
#ifndef CFGCOUNT_KERNEL_H
#define CFGCOUNT_KERNEL_H

#include <stddef.h>
#include <stdint.h>

enum { SUM, PRODUCT, PAIRS };

/* Node 0 is the series 1. A SUM has the terms [a, b); a PRODUCT the factors a and b; PAIRS the item a = b. */
typedef struct { int32_t kind, a, b; } node;
typedef struct { int32_t coefficient, shift, node; } term;

/* Block i ends before node block_ends[i]. The order of the nodes is that of compiler/system.py. */
typedef struct {
    const node *nodes;
    const term *terms;
    const int32_t *block_ends;
    int64_t node_count, block_count, n;
} equations;

/* Shared with the thread that waits: it sets `stop`, and reads `work`, which counts multiply-adds. */
typedef struct { int64_t stop, work; } control;

static inline int stopped(control *c, int64_t work) {
    __atomic_fetch_add(&c->work, work, __ATOMIC_RELAXED);
    return __atomic_load_n(&c->stop, __ATOMIC_RELAXED) != 0;
}

enum { DONE, STOPPED, NO_MEMORY, UNDECIDED };

int has_avx2(void);

/* modular.c. `primes` has a multiple of 4 entries, and `coefficients` a row for each 4 of them. */
int count_modulo(const equations *system, int avx2, const double *primes, int64_t prime_count,
                 const double *coefficients, int64_t coefficient_count, int64_t root, int64_t first,
                 double *residues, control *control);
void combine_residues(const double *residues, const double *primes, const double *scales,
                      const uint32_t *basis, int64_t prime_count, int64_t sizes, int64_t limbs, uint32_t *out);

/* bounds.c. An entry is mantissa · 2^exponent with a mantissa in [1, 2), or 0 · 2^ZERO_EXPONENT. */
#define ZERO_EXPONENT (-1e18)
typedef struct { double mantissa, exponent; } wide;
int fill_bounds(const equations *system, int avx2, const wide *coefficients, double slack, double *mantissas,
                double *exponents, control *control);

/* sampler.c, boltzmann.c and walk.c. The layout is that of sampling/native.py. */
enum { UNION, PAIR };
typedef struct { int32_t kind, table, first, end, digits, digit_count; } plan_node;
typedef struct { int32_t weight, shift, table, before, left, between, right, after, splits; } option;
enum { OPTION_SLOTS = 8, SPLIT_SLOTS = 16 };
typedef struct {
    const plan_node *nodes;
    const option *options;
    const wide *weights;
    const char *digits;
    const double *mantissas, *exponents;
    int64_t n, start, node_count;
    double doubt;
    const uint16_t *option_boundaries, *split_boundaries; /* the shortcuts, for the sizes below `reach` */
    int64_t reach;
    const uint64_t *odds; /* boltzmann.c has this and the next two, and no tables; its sizes are low to n */
    int64_t low, budget;
} plan;

void fill_shortcuts(const plan *plan, uint16_t *options, uint16_t *splits);

struct walk;
typedef int (*sampler)(struct walk *);
int attempt_exact_size(struct walk *), attempt_in_window(struct walk *);

/* Phrase i is the bytes from offsets[i] to offsets[i + 1]. `text` ends with PADDING spare bytes. */
enum { PADDING = 32 };
typedef struct { const char *text; const int64_t *offsets; } phrasebook;
typedef struct { char *data; size_t size, capacity, limit; } buffer;

int draw_objects(sampler attempt, const plan *plan, const phrasebook *phrases, const uint64_t key[4], uint64_t *next,
                 uint64_t end, buffer *out, control *control);

#endif
