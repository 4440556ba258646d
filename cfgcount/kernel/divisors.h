/* The terms of a DILATE node that count at a size: those whose k divides it. */
#ifndef CFGCOUNT_DIVISORS_H
#define CFGCOUNT_DIVISORS_H

#include <stdlib.h>

#include "kernel.h"

enum { FEW_TERMS = 8 }; /* So many are simply tried. */

/* The divisors of m are of[first[m]] to of[first[m + 1] - 1]. `found` has room for any node's terms. */
typedef struct { int64_t *first; int32_t *of, *found; } divisors;

static inline void free_divisors(divisors *d) { free(d->first), free(d->of), free(d->found); }

/* Zero if memory runs out. The sieve is run only if some node has many terms. */
static inline int list_divisors(divisors *d, const equations *system) {
    int64_t most = 0, n = system->n;
    for (const node *at = system->nodes; at < system->nodes + system->node_count; at++)
        if (at->kind == DILATE && at->b - at->a > most) most = at->b - at->a;
    *d = (divisors){.found = malloc((size_t)(most + 1) * sizeof *d->found)};
    if (most <= FEW_TERMS || !d->found) return d->found != NULL;
    if (!(d->first = calloc((size_t)n + 2, sizeof *d->first))) return 0;
    for (int64_t k = 1; k <= n; k++)
        for (int64_t m = k; m <= n; m += k) d->first[m]++;
    for (int64_t m = 1; m <= n + 1; m++) d->first[m] += d->first[m - 1];
    if (!(d->of = malloc((size_t)(d->first[n + 1] + 1) * sizeof *d->of))) return 0;
    for (int64_t k = n; k >= 1; k--)
        for (int64_t m = k; m <= n; m += k) d->of[--d->first[m]] = (int32_t)k;
    return 1;
}

/* Puts their indices in `found`, and returns how many there are. Every k divides 0. */
static inline int32_t dividing_terms(const divisors *d, const term *terms, const node *at, int64_t m) {
    int32_t count = 0, low = at->a;
    if (m == 0 || at->b - at->a <= FEW_TERMS) {
        for (int32_t i = at->a; i < at->b; i++)
            if ((int32_t)m % terms[i].step == 0) d->found[count++] = i;
        return count;
    }
    for (int64_t i = d->first[m]; i < d->first[m + 1]; i++) {
        int32_t k = d->of[i];
        int64_t guess = at->a + (int64_t)k - terms[at->a].step; /* right if the k have no gaps */
        if (guess < at->a || guess >= at->b || terms[guess].step != k) {
            for (int32_t high = at->b - 1; low < high;) {
                int32_t middle = low + (high - low) / 2;
                if (terms[middle].step < k) low = middle + 1;
                else high = middle;
            }
            guess = low;
        }
        if (terms[guess].step == k) d->found[count++] = (int32_t)guess;
    }
    return count;
}

#endif
