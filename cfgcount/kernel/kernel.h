/* The hot loops, on flat buffers. Nothing here knows of Python: binding.c is the only file that does. */
#ifndef CFGCOUNT_KERNEL_H
#define CFGCOUNT_KERNEL_H

#include <stddef.h>
#include <stdint.h>

/* The nodes of ir/system.py. Node 0 is the series 1. A SUM or DILATE has the terms [a, b); a PRODUCT
 * the factors a and b; POINT and UNPOINT the operand a, and UNPOINT at size 0 the node b. */
enum { SUM, PRODUCT, POINT, UNPOINT, DILATE };
typedef struct { int32_t kind, a, b; } node;
typedef struct { int32_t coefficient, step, node; } term; /* `step` is a SUM's shift, or a DILATE's k */

/* Block i ends before node block_ends[i], and is filled to size reaches[i], which is at most n.
 * The table of node i is the entries from rows[i] up to rows[i + 1]. */
typedef struct {
    const node *nodes;
    const term *terms;
    const int32_t *block_ends, *reaches;
    const int64_t *rows;
    int64_t node_count, block_count, n;
} equations;

/* Shared with the thread that waits: it sets `stop`, and reads `work`, which counts multiply-adds. */
typedef struct { int64_t stop, work; } control;

static inline int is_stopped(const control *c) { return __atomic_load_n(&c->stop, __ATOMIC_RELAXED) != 0; }

static inline int stopped(control *c, int64_t work) {
    __atomic_fetch_add(&c->work, work, __ATOMIC_RELAXED);
    return is_stopped(c);
}

/* An entry and the terms of its product count as work. The flag is read after so much of it. */
enum { POLL_WORK = 1 << 18 };

static inline int64_t work_of(const node *at, int64_t n) {
    return 1 + (at->kind != PRODUCT ? 0 : at->a == at->b ? n / 2 : n);
}

/* The most that any block has. */
static inline int64_t products_in_a_block(const equations *system) {
    int64_t most = 0;
    for (int64_t block = 0, i = 0; block < system->block_count; block++)
        for (int64_t count = 0; i < system->block_ends[block]; i++)
            if ((count += system->nodes[i].kind == PRODUCT) > most) most = count;
    return most;
}

enum { DONE, STOPPED, NO_MEMORY, UNDECIDED };

int has_avx2(void);

/* modular.c. The primes exceed n, and their number is a multiple of 4. Coefficient i is the 16-bit
 * digits before digit_ends[i], from the lowest. residues[(m - first) * prime_count + p] becomes the
 * root's coefficient of size m modulo prime p; with `factorial`, times m!. */
typedef struct {
    equations system;
    int avx2, factorial;
    const double *primes;
    const uint16_t *digits;
    const int64_t *digit_ends;
    int64_t prime_count, coefficient_count, root, first;
    int64_t long_from; /* Products that reach this size go by blocks.h, which needs primes of its own. */
    double *residues;
    control *control;
} modular_job;
int count_modulo(const modular_job *job);
void combine_residues(const double *residues, const double *primes, const double *scales,
                      const uint32_t *basis, int64_t prime_count, int64_t sizes, int64_t limbs, uint32_t *out);

/* bounds.c. An entry is mantissa · 2^exponent with a mantissa in [1, 2), or 0 · 2^ZERO_EXPONENT. */
#define ZERO_EXPONENT (-1e18)
typedef struct { double mantissa, exponent; } wide;
typedef struct {
    equations system;
    int avx2;
    const wide *coefficients;
    double slack, *mantissas, *exponents; /* The tables come in as zeros. */
    control *control;
} bounds_job;
int fill_bounds(const bounds_job *job);

/* Phrase i is the bytes from offsets[i] to offsets[i + 1]. `text` ends with PADDING spare bytes. */
enum { PADDING = 32 };
typedef struct { const char *text; const int64_t *offsets; } phrasebook;
typedef struct { char *data; size_t size, capacity, limit; } buffer;

/* sampler.c, boltzmann.c and walk.c, on what sampling/native.py packs.
 *
 * A node has the options [first, end); a PAIR has instead its item, and the item with its weights
 * squared or else -1. The kinds POINT, UNPOINT and DILATE are those above: their options are their
 * operands, and a DILATE's `shift` is k. The options of a UNION may all be as likely as each other, which is
 * EVEN. It is CHARACTERS if each is moreover one phrase of size 1, and the entry is within 1 + 2^-30 of their sum. */
enum { UNEVEN, EVEN, CHARACTERS };
enum { UNION = SUM, PAIR = PRODUCT };
typedef struct { int32_t kind, table, first, end, digits, digit_count, even; } walk_node;
typedef struct {
    int32_t weight, shift, table, before, left, between, right, after;
    union { int32_t splits, repeats; }; /* for sampler.c, and for boltzmann.c */
} option;
enum { OPTION_SLOTS = 8, SPLIT_SLOTS = 16 };
typedef struct {
    const walk_node *nodes;
    const option *options;
    const char *digits;
    int64_t n, start, node_count;

    /* canonical.c */
    int labelled, unsorted;
    phrasebook derivations;
    const int32_t *atoms; /* in each phrase */

    /* sampler.c */
    const wide *weights;
    const double *mantissas, *exponents;
    const int64_t *rows;
    double doubt;
    uint16_t *option_boundaries, *split_boundaries; /* the shortcuts, for the sizes below `reach` */
    int64_t reach;

    /* boltzmann.c, whose sizes are low to n */
    const uint64_t *odds;
    int64_t low, budget;
} sampler;

void fill_shortcuts(const sampler *sampler);

struct walk;
typedef int (*attempt_function)(struct walk *);
int attempt_exact_size(struct walk *), attempt_in_window(struct walk *);

/* Labelled objects are written as their traces, with each label negated, whatever the phrases. */
int draw_objects(attempt_function attempt, const sampler *sampler, const phrasebook *phrases, const uint64_t key[4], uint64_t *next,
                 uint64_t end, buffer *out, control *control);

#endif
