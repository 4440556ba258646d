/* The recursive method on the tables of bounds.c. sampling/walk.py is its twin, step for step.
 *
 * An option is taken with probability (its product) / (the entry), and what is left over starts the object
 * again. A choice that rounding could have changed is not made here: the object is handed back, UNDECIDED,
 * and the twin draws it from the same tables and random numbers in exact arithmetic. */
#include "walk.h"
#include "wide.h"

/* One choice. `left` is the random share of the entry, less the options passed. Every value here is below 2
 * and within (2 * passed + 4) * 2^-52 of the true one, the random bits that were not drawn included. */
typedef struct { double left, doubt, step, exponent; } choice;

INLINE choice begin(const plan *p, int64_t entry, double share) {
    return (choice){share * p->mantissas[entry], 2 * p->doubt, p->doubt, p->exponents[entry]};
}

/* Nonzero if the scan ends at this option; then `clear` tells whether it surely is the one. */
INLINE int reached(choice *c, double mantissa, double exponent) {
    c->left -= mantissa * power_of_two(exponent - c->exponent);
    c->doubt += c->step;
    return c->left < c->doubt;
}

INLINE int clear(const choice *c) { return c->left < -c->doubt; }

INLINE int reached_split(choice *c, const plan *p, int64_t a, int64_t b) {
    return reached(c, p->mantissas[a] * p->mantissas[b], p->exponents[a] + p->exponents[b]);
}

INLINE int64_t row(const plan *p, int32_t table) { return table * (p->n + 1); }

INLINE int choose_option(const plan *p, const plan_node *at, int32_t n, double share, int32_t *chosen) {
    choice c = begin(p, row(p, at->table) + n, share);
    for (int32_t i = at->first; i < at->end; i++) {
        const option *o = &p->options[i];
        if (o->shift > n) continue;
        int64_t entry = row(p, o->table) + n - o->shift;
        wide weight = p->weights[o->weight];
        if (reached(&c, weight.mantissa * p->mantissas[entry], weight.exponent + p->exponents[entry])) {
            *chosen = i;
            return clear(&c) ? DONE : UNDECIDED;
        }
    }
    return RESTART;
}

/* The size of the left factor, tried from both ends inward. */
INLINE int choose_split(const plan *p, const option *o, int32_t n, double share, int32_t *chosen) {
    choice c = begin(p, row(p, o->table) + n, share);
    int64_t a = row(p, p->nodes[o->left].table), b = row(p, p->nodes[o->right].table) + n;
    for (int32_t i = 0; i <= n; i++) {
        int32_t k = i & 1 ? n - i / 2 : i / 2;
        if (reached_split(&c, p, a + k, b - k)) {
            *chosen = k;
            return clear(&c) ? DONE : UNDECIDED;
        }
    }
    return RESTART;
}

/* An unordered pair: the smaller item first. Of equal sizes, two drawn apart and sorted, or one twice. */
static int draw_pair(walk *w, const plan_node *at, int32_t n) {
    const plan *p = w->plan;
    choice c = begin(p, row(p, at->table) + n, next_share(&w->generator));
    int32_t item = at->first, half = n / 2;
    int64_t a = row(p, p->nodes[item].table);
    for (int32_t k = 0; 2 * k < n; k++)
        if (reached_split(&c, p, a + k, a + n - k)) {
            push(w, COMMA, item, n - k);
            push(w, NO_PHRASE, item, k);
            return clear(&c) ? DONE : UNDECIDED;
        }
    if (n % 2) return RESTART;
    double mantissa = p->mantissas[a + half], exponent = p->exponents[a + half];
    if (reached(&c, mantissa * mantissa, 2 * exponent - 1)) {
        push(w, NO_PHRASE, SORT, 0)->first = traced(w);
        push(w, NO_PHRASE, item, half);
        push(w, COMMA, MARK, 0);
    } else if (reached(&c, mantissa, exponent - 1)) {
        push(w, COMMA, COPY, 0)->first = traced(w);
    } else {
        return RESTART;
    }
    push(w, NO_PHRASE, item, half);
    return clear(&c) ? DONE : UNDECIDED;
}

static int finish_pair(walk *w, const task *t) {
    size_t first = (size_t)t->first, end = (size_t)traced(w), unit = sizeof(int32_t);
    if (t->node == MARK) {
        ((task *)(w->stack.data + w->stack.size))[-2].second = traced(w);
    } else if (t->node == COPY) {
        size_t bytes = (end - 1 - first) * unit;
        if (!reserve(&w->trace, bytes)) return NO_MEMORY;
        memcpy(w->trace.data + w->trace.size, w->trace.data + first * unit, bytes);
        w->trace.size += bytes;
    } else { /* No derivation begins with another, so they differ within the shorter one or are equal. */
        int32_t *a = (int32_t *)w->trace.data + first, *b = (int32_t *)w->trace.data + t->second;
        size_t a_length = (size_t)(b - a) - 1, b_length = end - (size_t)t->second, i = 0;
        while (i < a_length && i < b_length && a[i] == b[i]) i++;
        if (i == a_length || i == b_length || a[i] < b[i]) return DONE;
        if (!reserve(&w->spare, a_length * unit)) return NO_MEMORY;
        memcpy(w->spare.data, a, a_length * unit);
        memmove(a, b, b_length * unit);
        a[b_length] = COMMA;
        memcpy(a + b_length + 1, w->spare.data, a_length * unit);
    }
    return DONE;
}

int attempt_exact_size(walk *w) {
    const plan *p = w->plan;
    int32_t node = (int32_t)p->start, n = (int32_t)p->n;
    int status;
    w->trace.size = w->stack.size = 0;
    for (;;) {
        if (!reserve(&w->trace, 2 * sizeof(int32_t)) || !reserve(&w->stack, 4 * sizeof(task))) return NO_MEMORY;
        if (node < 0) {
            if (!w->stack.size) return DONE;
            const task *t = (task *)(w->stack.data + (w->stack.size -= sizeof(task)));
            say(w, t->phrase);
            node = t->node, n = t->size;
            if (node < NOTHING && (status = finish_pair(w, t))) return status;
            continue;
        }
        if (++w->steps % (1 << 16) == 0 && stopped(w->control, 0)) return STOPPED;
        const plan_node *at = &p->nodes[node];
        if (at->kind == PAIR) {
            if ((status = draw_pair(w, at, n))) return status;
            node = NOTHING;
            continue;
        }
        int32_t chosen;
        if ((status = choose_option(p, at, n, next_share(&w->generator), &chosen))) return status;
        if (at->digit_count && (status = draw_index(w, p->digits + at->digits, at->digit_count))) return status;
        const option *o = &p->options[chosen];
        say(w, o->before);
        n -= o->shift;
        if (o->after) push(w, o->after, NOTHING, 0);
        if (o->right >= 0) {
            if ((status = choose_split(p, o, n, next_share(&w->generator), &chosen))) return status;
            push(w, o->between, o->right, n - chosen);
            n = chosen;
        }
        node = o->left;
    }
}
