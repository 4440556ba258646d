/* What the two samplers share: random numbers, the stack of tasks, and the trace of an object. */
#ifndef CFGCOUNT_WALK_H
#define CFGCOUNT_WALK_H

#include <string.h>

#include "buffer.h"

enum { RESTART = UNDECIDED + 1 };

/* The fixed phrases of sampling/productions.py. The last four stand only in a raw trace. */
enum { NO_PHRASE, DIGITS, COMMA = DIGITS + 10, END_OF_OBJECT, BEGIN_SET, BEGIN_CYCLE, END_ITEM, END_ITEMS };

/* xoshiro256++, seeded by the finaliser of SplitMix64. */
typedef struct { uint64_t s[4]; } generator;

INLINE uint64_t rotate(uint64_t x, int k) { return x << k | x >> (64 - k); }

INLINE uint64_t mix(uint64_t x) {
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
    x = (x ^ x >> 27) * 0x94d049bb133111eb;
    return x ^ x >> 31;
}

/* What `next_word` will return. */
INLINE uint64_t coming_word(const generator *g) { return rotate(g->s[0] + g->s[3], 23) + g->s[0]; }

INLINE uint64_t next_word(generator *g) {
    uint64_t *s = g->s, word = coming_word(g), carried = s[1] << 17;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= carried;
    s[3] = rotate(s[3], 45);
    return word;
}

INLINE double share_of(uint64_t word) { return (double)(int64_t)(word >> 11) * 0x1p-53; }
INLINE double next_share(generator *g) { return share_of(next_word(g)); }

/* What remains to do: say `phrase`, then draw `node` at `size`, or else take one of these steps. */
enum {
    NOTHING = -1,
    REPEAT = -2, /* the trace from `first` on, until it stands `size` times */
    MARK = -3,   /* the second item of a pair begins */
    SORT = -4,   /* the items of a pair, which begin at `first` and `second` */
};
typedef struct {
    int32_t phrase, node, size;
    int64_t first, second; /* places in the trace */
} task;

typedef struct walk {
    const sampler *sampler;
    generator generator;
    buffer trace, stack, spare; /* the phrases of the object so far; the tasks; room for the sampler */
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

int draw_index(walk *w, const char *last, int32_t length);
int repeat_trace(walk *w, int64_t first, int64_t times);

/* canonical.c */
int make_canonical(walk *w);
int compare_derivations(const sampler *s, const int32_t *a, const int32_t *a_end, const int32_t *b,
                        const int32_t *b_end);

#endif
