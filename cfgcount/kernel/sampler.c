/* The recursive method on the tables of bounds.c. sampling/walk.py is its twin, step for step.
 *
 * An option is taken with probability (its product) / (the entry), and what is left over starts the object
 * again. A choice that rounding could have changed is not made here: the object is handed back, UNDECIDED,
 * and the twin draws it from the same tables and random numbers in exact arithmetic. */
#include <stdlib.h>

#include "wide.h"

enum { RESTART = UNDECIDED + 1 };
enum { NO_PHRASE, DIGITS, COMMA = DIGITS + 10, END_OF_OBJECT }; /* the fixed phrases of sampling/plan.py */

/* xoshiro256++, seeded by the finaliser of SplitMix64. */
typedef struct { uint64_t s[4]; } generator;

INLINE uint64_t rotate(uint64_t x, int k) { return x << k | x >> (64 - k); }

INLINE uint64_t mix(uint64_t x) {
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
    x = (x ^ x >> 27) * 0x94d049bb133111eb;
    return x ^ x >> 31;
}

INLINE uint64_t next_word(generator *g) {
    uint64_t *s = g->s, word = rotate(s[0] + s[3], 23) + s[0], carried = s[1] << 17;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= carried;
    s[3] = rotate(s[3], 45);
    return word;
}

INLINE double next_share(generator *g) { return (double)(int64_t)(next_word(g) >> 11) * 0x1p-53; }

static int grow(buffer *b, size_t more) {
    size_t capacity = 2 * (b->size + more);
    char *data = capacity > b->limit ? NULL : realloc(b->data, capacity);
    if (!data) return 0;
    b->data = data;
    b->capacity = capacity;
    return 1;
}

INLINE int reserve(buffer *b, size_t more) { return b->size + more <= b->capacity || grow(b, more); }

/* What remains to do: say `phrase`, then draw `node` at `size`, or else take one of these steps. */
enum { NOTHING = -1, MARK = -2, SORT = -3, COPY = -4 };
typedef struct {
    int32_t phrase, node, size;
    int64_t first, second; /* for SORT and COPY: where the items of a pair begin in the trace */
} task;

typedef struct {
    const plan *plan;
    generator generator;
    buffer trace, stack, spare; /* the phrases of the object so far; the tasks; room for a swap */
    control *control;
    int64_t steps;
} walk;

INLINE int64_t traced(const walk *w) { return (int64_t)(w->trace.size / sizeof(int32_t)); }

INLINE void say(walk *w, int32_t phrase) {
    *(int32_t *)(w->trace.data + w->trace.size) = phrase;
    w->trace.size += phrase == NO_PHRASE ? 0 : sizeof phrase;
}

INLINE task *push(walk *w, int32_t phrase, int32_t node, int32_t size) {
    task *t = (task *)(w->stack.data + w->stack.size);
    w->stack.size += sizeof *t;
    t->phrase = phrase, t->node = node, t->size = size;
    return t;
}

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

/* Which object of a constant: a uniform decimal number up to `last`, by rejection. */
static int draw_index(walk *w, const char *last, int32_t length) {
    if (!reserve(&w->trace, (size_t)(length + 2) * sizeof(int32_t))) return NO_MEMORY;
    size_t start = w->trace.size;
    for (int32_t i = 0, below = 0; i < length;) {
        int digit = (int)(next_word(&w->generator) >> 60);
        if (digit > 9) continue;
        if (!below && digit > last[i] - '0') {
            w->trace.size = start, i = 0;
            continue;
        }
        below |= digit < last[i++] - '0';
        if (digit || w->trace.size > start || i == length) say(w, DIGITS + digit);
    }
    return DONE;
}

static int attempt(walk *w) {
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

static int write_trace(const buffer *trace, const phrasebook *phrases, buffer *out) {
    const int32_t *phrase = (const int32_t *)trace->data, *end = phrase + trace->size / sizeof *phrase;
    for (; phrase < end; phrase++) {
        const char *text = phrases->text + phrases->offsets[*phrase];
        size_t length = (size_t)(phrases->offsets[*phrase + 1] - phrases->offsets[*phrase]);
        if (!reserve(out, length + PADDING)) return NO_MEMORY;
        size_t at = 0;
        do memcpy(out->data + out->size + at, text + at, PADDING);
        while ((at += PADDING) < length);
        out->size += length;
    }
    return DONE;
}

/* Writes the objects from *next up to `end`, and leaves *next at the first that is not written. */
int draw_objects(const plan *plan, const phrasebook *phrases, const uint64_t key[4], uint64_t *next,
                 uint64_t end, buffer *out, control *control) {
    buffer empty = {.limit = out->limit};
    walk w = {.plan = plan, .trace = empty, .stack = empty, .spare = empty, .control = control};
    int status = DONE;
    for (; *next < end; ++*next) {
        for (int i = 0; i < 4; i++) w.generator.s[i] = mix(key[i] + mix(4 * *next + (uint64_t)i));
        while ((status = attempt(&w)) == RESTART) {}
        if (status) break;
        say(&w, END_OF_OBJECT);
        if ((status = write_trace(&w.trace, phrases, out))) break;
    }
    free(w.trace.data);
    free(w.stack.data);
    free(w.spare.data);
    return status;
}
