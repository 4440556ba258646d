/* The inside pass over a forest, in floats and modulo primes, and the outside pass in floats.
 * conditioning/inside.py has their twin. A level needs the one above it, so they go from the top level down. */
#include <stdlib.h>

#include "forest.h"
#include "residues.h"
#include "wide.h"

enum { POLL_CELLS = 1 << 10 };

INLINE const edge *first_edge(const forest *f, int64_t at) { return f->edges + (at ? f->cells[at - 1].end : 0); }
INLINE const edge *end_edge(const forest *f, int64_t at) { return f->edges + f->cells[at].end; }

INLINE wide times(wide a, wide b) { return (wide){a.mantissa * b.mantissa, a.exponent + b.exponent}; }
INLINE double ratio(wide a, wide b) { return a.mantissa / b.mantissa * power_of_two(a.exponent - b.exponent); }

/* The top level has none above it, but no object reaches a TWICE edge there. */
INLINE wide squared(const forest_job *job, int64_t level, int32_t at) {
    const forest *f = &job->forest;
    return level + 1 < f->levels ? job->totals[(level + 1) * f->cell_count + at] : ZERO_WIDE;
}

INLINE wide edge_total(const forest_job *job, int64_t level, const edge *e) {
    const forest *f = &job->forest;
    const wide *totals = job->totals + level * f->cell_count;
    wide weight = job->weights[f->weight_of[level * f->rule_count + e->rule]];
    if (e->left < 0) return weight;
    wide below = totals[e->left];
    if (e->right >= 0) below = times(below, totals[e->right]);
    if (e->right == TWICE) {
        below = add(times(below, below), squared(job, level, e->left));
        below.exponent -= 1;
    }
    return times(weight, below);
}

int forest_inside(const forest_job *job) {
    const forest *f = &job->forest;
    for (int64_t level = f->levels - 1; level >= 0; level--)
        for (int64_t at = f->cell_count - 1; at >= 0; at--) {
            wide total = ZERO_WIDE;
            for (const edge *e = first_edge(f, at); e < end_edge(f, at); e++)
                total = add(total, edge_total(job, level, e));
            /* A term is rounded four times, and once for each edge after it. */
            total.mantissa *= 1 + (double)((end_edge(f, at) - first_edge(f, at)) / 2 + 4) * job->slack;
            job->totals[level * f->cell_count + at] = normal(total);
            if (at % POLL_CELLS == 0 && stopped(job->control, 0)) return STOPPED;
        }
    return DONE;
}

/* `visits` is how often an object passes through each cell, and `by_rule` through each rule. */
static void flow_through(const outside_job *job, int64_t level, int64_t at, double *visits, double *by_rule) {
    const forest *f = &job->inside.forest;
    const wide *totals = job->inside.totals + level * f->cell_count;
    for (const edge *e = first_edge(f, at); e < end_edge(f, at); e++) {
        double flow = visits[at] * ratio(edge_total(&job->inside, level, e), totals[at]);
        if (job->flows && !level) job->flows[e - f->edges] = flow;
        by_rule[e->rule] += flow * power_of_two((double)level);
        if (e->right == TWICE) {
            wide same = squared(&job->inside, level, e->left), apart = times(totals[e->left], totals[e->left]);
            visits[f->cell_count + e->left] += flow * ratio(same, add(same, apart));
            flow *= 2 * ratio(apart, add(same, apart));
        }
        if (e->left >= 0) visits[e->left] += flow;
        if (e->right >= 0) visits[e->right] += flow;
    }
}

int forest_outside(const outside_job *job) {
    const forest *f = &job->inside.forest;
    double *by_rule = calloc((size_t)(f->rule_count + (f->levels + 1) * f->cell_count), sizeof(double));
    if (!by_rule) return NO_MEMORY;
    double *visits = by_rule + f->rule_count;
    int status = DONE;
    visits[0] = 1;
    for (int64_t level = 0; level < f->levels; level++, visits += f->cell_count)
        for (int64_t at = 0; at < f->cell_count && !status; at++) {
            if (visits[at] != 0) flow_through(job, level, at, visits, by_rule);
            if (at % POLL_CELLS == 0 && stopped(job->inside.control, 0)) status = STOPPED;
        }
    for (int64_t r = 0, at = 0; r < f->rule_count; r++)
        for (; at < job->held_ends[r]; at++) job->uses[job->held[at]] += by_rule[r];
    free(by_rule);
    return status;
}

INLINE int level_modulo(const forest_modular_job *job, int64_t level, const lanes *weights, lanes *totals,
                        const lanes *above, const modulus *m) {
    const forest *f = &job->forest;
    const int32_t *weight_of = f->weight_of + level * f->rule_count;
    const lanes half = (splat(1) - m->prime) * 0.5;
    for (int64_t at = f->cell_count - 1; at >= 0; at--) {
        lanes total = splat(0);
        int run = 0;
        for (const edge *e = first_edge(f, at); e < end_edge(f, at); e++) {
            lanes below = e->left < 0 ? splat(1) : totals[e->left];
            if (e->right >= 0) below = reduce(below * totals[e->right], m);
            if (e->right == TWICE) below = reduce(reduce(below * below + above[e->left], m) * half, m);
            total += weights[weight_of[e->rule]] * below;
            if (++run == RUN) total = reduce(total, m), run = 0;
        }
        totals[at] = reduce(total, m);
        if (at % POLL_CELLS == 0 && stopped(job->control, 0)) return STOPPED;
    }
    return DONE;
}

/* Two levels take turns in `tables`. No object reaches what the top level reads of the other. */
INLINE int all_primes(const forest_modular_job *job, lanes *weights, lanes *tables) {
    int64_t cells = job->forest.cell_count;
    for (int64_t first = 0; first < job->prime_count; first += 4) {
        modulus m = modulus_at(job->primes + first);
        reduce_digits(job->digits, job->digit_ends, job->weight_count, weights, &m);
        for (int64_t level = job->forest.levels - 1; level >= 0; level--)
            if (level_modulo(job, level, weights, tables + level % 2 * cells, tables + (level + 1) % 2 * cells, &m))
                return STOPPED;
        *(lanes *)(job->residues + first) = tables[0];
    }
    return DONE;
}

AVX2 static int all_avx2(const forest_modular_job *job, lanes *a, lanes *b) { return all_primes(job, a, b); }
static int all_portable(const forest_modular_job *job, lanes *a, lanes *b) { return all_primes(job, a, b); }

int forest_modulo(const forest_modular_job *job) {
    int64_t tables = job->forest.cell_count * (job->forest.levels > 1 ? 2 : 1);
    lanes *weights = calloc((size_t)(job->weight_count + tables), sizeof(lanes));
    if (!weights) return NO_MEMORY;
    int status = (job->avx2 ? all_avx2 : all_portable)(job, weights, weights + job->weight_count);
    free(weights);
    return status;
}
