/* The recursive method on the tables of bounds.c. sampling/walk.py is its twin, step for step.
 *
 * An option is taken with probability (its product) / (the entry), and what is left over starts the object
 * again. A choice that rounding could have changed is not made here: the object is handed back, UNDECIDED,
 * and the twin draws it from the same tables and random numbers in exact arithmetic. */
#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "walk.h"
#include "wide.h"

/* A step that the shortcuts spare. Inlined, it would crowd the registers of the main loop. */
#define APART static __attribute__((noinline))
#define LIKELY(condition) __builtin_expect(!!(condition), 1)

/* One choice. `left` is the random share of the entry, less the options passed. Every value here is below 2
 * and within (2 * passed + 4) * 2^-52 of the true one, the random bits that were not drawn included. */
typedef struct { double left, doubt, step, exponent; } choice;

INLINE choice begin(const sampler *p, int64_t entry, double share) {
    return (choice){share * p->mantissas[entry], 2 * p->doubt, p->doubt, p->exponents[entry]};
}

/* Nonzero if the scan ends at this option; then `clear` tells whether it surely is the one. */
INLINE int reached(choice *c, double mantissa, double exponent) {
    c->left -= mantissa * power_of_two(exponent - c->exponent);
    c->doubt += c->step;
    return c->left < c->doubt;
}

INLINE int clear(const choice *c) { return c->left < -c->doubt; }

INLINE int reached_split(choice *c, const sampler *p, int64_t a, int64_t b) {
    return reached(c, p->mantissas[a] * p->mantissas[b], p->exponents[a] + p->exponents[b]);
}

INLINE int64_t row(const sampler *p, int32_t table) { return p->rows[table]; }

INLINE int reached_option(choice *c, const sampler *p, const option *o, int32_t n) {
    if (o->shift > n) return 0;
    int64_t entry = row(p, o->table) + n - o->shift;
    wide weight = p->weights[o->weight];
    return reached(c, weight.mantissa * p->mantissas[entry], weight.exponent + p->exponents[entry]);
}

APART int choose_option(const sampler *p, const walk_node *at, int32_t n, double share, int32_t *chosen) {
    choice c = begin(p, row(p, at->table) + n, share);
    for (*chosen = 0; at->first + *chosen < at->end; ++*chosen)
        if (reached_option(&c, p, &p->options[at->first + *chosen], n)) return clear(&c) ? DONE : UNDECIDED;
    return RESTART;
}

/* Among equal options, such as characters, a division finds where the scan would end. It rounds less often
 * than the scan, so the scan's doubt holds. Zero if the share is not clear of both neighbours. */
INLINE int choose_evenly(const sampler *p, const walk_node *at, int32_t n, double share, int64_t *chosen) {
    choice c = begin(p, row(p, at->table) + n, share), first = c;
    int32_t count = at->end - at->first;
    first.left = 0;
    reached_option(&first, p, &p->options[at->first], n);
    double each = -first.left, passed = c.left / each, doubt = c.doubt + count * c.step;
    if (!(passed >= 0 && passed < count)) return 0;
    *chosen = (int32_t)passed;
    double within = c.left - (double)*chosen * each;
    return (within > doubt) & (each - within > doubt);
}

/* The size of the left factor that is tried in turn i: from both ends inward. */
INLINE int32_t inward(int32_t n, int32_t i) { return i / 2 + (i & 1) * (n - i + 1); }

APART int choose_split(const sampler *p, const option *o, int32_t n, double share, int32_t *turn) {
    choice c = begin(p, row(p, o->table) + n, share);
    int64_t a = row(p, p->nodes[o->left].table), b = row(p, p->nodes[o->right].table) + n;
    for (*turn = 0; *turn <= n; ++*turn) {
        int32_t k = inward(n, *turn);
        if (reached_split(&c, p, a + k, b - k)) return clear(&c) ? DONE : UNDECIDED;
    }
    return RESTART;
}

/* An unordered pair: the smaller item first. Of equal sizes, two drawn apart and sorted, or one twice. */
APART int draw_pair(walk *w, const walk_node *at, int32_t n) {
    const sampler *p = w->sampler;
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
    if (reached(&c, p->mantissas[a + half] * p->mantissas[a + half], 2 * p->exponents[a + half] - 1)) {
        push(w, NO_PHRASE, SORT, 0)->first = traced(w);
        push(w, NO_PHRASE, item, half);
        push(w, COMMA, MARK, 0);
        push(w, NO_PHRASE, item, half);
        return clear(&c) ? DONE : UNDECIDED;
    }
    if (at->end < 0) return RESTART;
    int64_t squared = row(p, p->nodes[at->end].table) + half;
    if (!reached(&c, p->mantissas[squared], p->exponents[squared] - 1)) return RESTART;
    push(w, COMMA, REPEAT, 2)->first = traced(w);
    push(w, NO_PHRASE, at->end, half);
    return clear(&c) ? DONE : UNDECIDED;
}

/* A POINT or UNPOINT has one way on, but its entry is rounded up, so this too can restart. */
APART int draw_linear(walk *w, const walk_node *at, int32_t n) {
    const sampler *p = w->sampler;
    choice c = begin(p, row(p, at->table) + n, next_share(&w->generator));
    const option *o = &p->options[at->first], *end = &p->options[at->end];
    if (at->kind == UNPOINT) o += n == 0, end = o + 1;
    for (; o < end; o++) {
        int32_t k = at->kind == DILATE ? o->shift : 1;
        if (n % k) continue;
        int64_t entry = row(p, o->table) + n / k;
        wide weight = p->weights[o->weight];
        double mantissa = weight.mantissa * p->mantissas[entry];
        if (at->kind == POINT) mantissa *= n;
        if (at->kind == UNPOINT && n) mantissa /= n;
        if (!reached(&c, mantissa, weight.exponent + p->exponents[entry])) continue;
        if (k > 1) push(w, NO_PHRASE, REPEAT, k)->first = traced(w);
        push(w, NO_PHRASE, o->left, n / k);
        return clear(&c) ? DONE : UNDECIDED;
    }
    return RESTART;
}

static int sort_pair(walk *w, const task *t) {
    int32_t *a = (int32_t *)w->trace.data + t->first, *b = (int32_t *)w->trace.data + t->second;
    size_t a_length = (size_t)(b - a) - 1, b_length = (size_t)(traced(w) - t->second), unit = sizeof *a;
    if (compare_derivations(w->sampler, a, a + a_length, b, b + b_length) <= 0) return DONE;
    w->spare.size = 0;
    if (!reserve(&w->spare, a_length * unit)) return NO_MEMORY;
    memcpy(w->spare.data, a, a_length * unit);
    memmove(a, b, b_length * unit);
    a[b_length] = COMMA;
    memcpy(a + b_length + 1, w->spare.data, a_length * unit);
    return DONE;
}

/* A task that draws nothing. Its phrase is said already: that of a REPEAT stands only between copies. */
APART int take_step(walk *w, const task *t) {
    if (t->node == SORT) return sort_pair(w, t);
    if (t->node == MARK) {
        ((task *)(w->stack.data + w->stack.size))[-2].second = traced(w);
        return DONE;
    }
    int status = repeat_trace(w, t->first, t->size);
    if (t->phrase != NO_PHRASE) w->trace.size -= sizeof(int32_t);
    return status;
}

/* Shortcuts. For small sizes the boundaries between the first options are kept as shares of SCALE, rounded
 * down. Each is within 1 + 2^-30 of the true one, so leading random bits that lie 2 clear of both neighbours
 * decide just as the scan would. Any others go on to the scan. Only unions have shortcuts, and not a constant,
 * which draws an index too. */
enum { SCALE_BITS = 14, SCALE = 1 << SCALE_BITS, NEVER = 0x7fff };

INLINE uint16_t boundary(const choice *c, double entry) {
    double share = -c->left / entry;
    return (uint16_t)(share < 1 ? share * SCALE : SCALE);
}

/* How many of these 8 or 16 rising boundaries are at most `limit`. The last is always NEVER. */
INLINE uint32_t count_passed(const uint16_t *boundaries, int slots, int16_t limit) {
#ifdef __SSE2__
    uint32_t above = 0; /* two bits for each */
    for (int i = 0; i < slots; i += 8) {
        __m128i eight = _mm_loadu_si128((const __m128i *)(boundaries + i));
        above |= (uint32_t)_mm_movemask_epi8(_mm_cmpgt_epi16(eight, _mm_set1_epi16(limit))) << 2 * i;
    }
    return (uint32_t)__builtin_ctz(above) / 2;
#else
    uint16_t count = 0;
    for (int i = 0; i < slots; i++) count += boundaries[i] <= limit;
    return count;
#endif
}

INLINE int shortcut(const uint16_t *boundaries, int slots, uint64_t random, int64_t *chosen) {
    int32_t bits = (int32_t)(random >> (64 - SCALE_BITS));
    *chosen = count_passed(boundaries, slots, (int16_t)(bits - 2));
    int32_t room = boundaries[*chosen] - bits; /* Before NEVER it is at least SCALE. */
    return room >= 2 && room < SCALE;
}

/* Among CHARACTERS, the scan would end at share * count * (entry / sum). The 32 leading bits give that too low, by
 * less than 5 * count * 2^-32, so they decide unless the next whole number is as near. */
INLINE int choose_character(const walk_node *at, uint64_t random, int64_t *chosen) {
    uint64_t count = (uint64_t)(at->end - at->first), place = (random >> 32) * count;
    *chosen = (int64_t)(place >> 32);
    return (place + 5 * count) >> 32 == place >> 32;
}

void fill_shortcuts(const sampler *p) {
    uint16_t *options = p->option_boundaries, *splits = p->split_boundaries;
    for (const walk_node *at = p->nodes; at < p->nodes + p->node_count; at++)
        for (int32_t n = 0; n < p->reach; n++) {
            uint16_t *out = options + ((at - p->nodes) * p->reach + n) * OPTION_SLOTS;
            for (int i = 0; i < OPTION_SLOTS; i++) out[i] = NEVER;
            if (at->kind != UNION || at->table < 0 || row(p, at->table) + n >= row(p, at->table + 1)) continue;
            int64_t entry = row(p, at->table) + n;
            choice c = begin(p, entry, 0);
            for (int32_t i = at->first; i < at->end; i++) {
                const option *o = &p->options[i];
                if (i - at->first < OPTION_SLOTS - 1 && p->mantissas[entry] != 0 && !at->digit_count && !at->even) {
                    reached_option(&c, p, o, n);
                    *out++ = boundary(&c, p->mantissas[entry]);
                }
                if (o->right < 0) continue;
                uint16_t *split = splits + (o->splits * p->reach + n) * SPLIT_SLOTS;
                int64_t product = row(p, o->table) + n;
                choice s = begin(p, product, 0);
                for (int32_t j = 0; j < SPLIT_SLOTS; j++) {
                    split[j] = NEVER;
                    if (j > n || j == SPLIT_SLOTS - 1 || p->weights[o->weight].mantissa == 0 || p->mantissas[product] == 0) continue;
                    reached_split(&s, p, row(p, p->nodes[o->left].table) + inward(n, j),
                                  row(p, p->nodes[o->right].table) + n - inward(n, j));
                    split[j] = boundary(&s, p->mantissas[product]);
                }
            }
        }
}

/* The hot state is in locals, since a store through a buffer could alias any field. */
typedef struct { int32_t *said; task *top, *bottom; generator generator; } cursor;
enum { STEPS = 256 }; /* between two looks at the room that is left, and at the flag */

INLINE void put_back(walk *w, const cursor *c) {
    w->trace.size = (size_t)((char *)c->said - w->trace.data);
    w->stack.size = (size_t)((char *)c->top - w->stack.data);
    w->generator = c->generator;
}

/* With room for STEPS steps, of three phrases and two tasks each, and for one on the walk itself, of four tasks. */
INLINE int take_up(walk *w, cursor *c) {
    if (!reserve(&w->trace, (3 * STEPS + 4) * sizeof(int32_t)) || !reserve(&w->stack, (2 * STEPS + 4) * sizeof(task)))
        return NO_MEMORY;
    c->said = (int32_t *)(w->trace.data + w->trace.size);
    c->bottom = (task *)w->stack.data;
    c->top = (task *)(w->stack.data + w->stack.size);
    c->generator = w->generator;
    return DONE;
}

/* Runs a step that works on the walk itself. */
#define ASIDE(step)                                                                 \
    do {                                                                            \
        put_back(w, &c);                                                            \
        int status = (step);                                                        \
        if (status || (status = take_up(w, &c))) return status;                     \
    } while (0)

INLINE void add_task(cursor *c, int32_t phrase, int32_t node, int32_t size, int wanted) {
    c->top->phrase = phrase, c->top->node = node, c->top->size = size;
    c->top += wanted;
}

INLINE void add_phrase(cursor *c, int32_t phrase) {
    *c->said = phrase;
    c->said += phrase != NO_PHRASE;
}

/* Any step at a node, by the scan. At a union it only chooses: it sets *chosen, which is otherwise -1. */
APART int draw_node(walk *w, const walk_node *at, int32_t n, int32_t *chosen) {
    *chosen = -1;
    if (at->kind != UNION) return at->kind == PAIR ? draw_pair(w, at, n) : draw_linear(w, at, n);
    int status = choose_option(w->sampler, at, n, next_share(&w->generator), chosen);
    return status || !at->digit_count ? status : draw_index(w, w->sampler->digits + at->digits, at->digit_count);
}

int attempt_exact_size(walk *w) {
    const sampler *p = w->sampler;
    const walk_node *nodes = p->nodes;
    const option *options = p->options;
    const uint16_t *option_boundaries = p->option_boundaries, *split_boundaries = p->split_boundaries;
    const int64_t reach = p->reach;
    int64_t node = p->start, n = p->n, chosen;
    int32_t scanned;
    cursor c;
    w->trace.size = w->stack.size = 0;
    if (take_up(w, &c)) return NO_MEMORY;
    for (int steps = STEPS;;) {
        if (!LIKELY(steps--)) {
            ASIDE(is_stopped(w->control) ? STOPPED : DONE);
            steps = STEPS - 1;
        }
        if (node < 0) {
            if (c.top == c.bottom) break;
            const task *t = --c.top;
            add_phrase(&c, t->phrase);
            node = t->node, n = t->size;
            if (!LIKELY(node >= NOTHING)) ASIDE(take_step(w, t));
            continue;
        }
        uint64_t random = coming_word(&c.generator);
        int64_t slot = (node * reach + n) * OPTION_SLOTS;
        if (LIKELY(n < reach && shortcut(option_boundaries + slot, OPTION_SLOTS, random, &chosen))) {
            next_word(&c.generator);
        } else if (nodes[node].even == CHARACTERS ? choose_character(&nodes[node], random, &chosen)
                   : nodes[node].even && choose_evenly(p, &nodes[node], (int32_t)n, share_of(random), &chosen)) {
            next_word(&c.generator);
        } else {
            ASIDE(draw_node(w, &nodes[node], (int32_t)n, &scanned));
            if ((chosen = scanned) < 0) {
                node = NOTHING;
                continue;
            }
        }
        const option *o = &options[nodes[node].first + chosen];
        add_phrase(&c, o->before);
        add_task(&c, o->after, NOTHING, 0, o->after != NO_PHRASE);
        n -= o->shift;
        if (o->right >= 0) {
            random = next_word(&c.generator);
            slot = (o->splits * reach + n) * SPLIT_SLOTS;
            if (!LIKELY(n < reach && shortcut(split_boundaries + slot, SPLIT_SLOTS, random, &chosen))) {
                ASIDE(choose_split(p, o, (int32_t)n, share_of(random), &scanned));
                chosen = scanned;
            }
            const walk_node *left = &nodes[o->left];
            int64_t character;
            if (left->even == CHARACTERS && choose_character(left, coming_word(&c.generator), &character)) {
                next_word(&c.generator); /* The left has size 1, and no task need wait for it. */
                add_phrase(&c, options[left->first + character].before);
                add_phrase(&c, o->between);
                node = o->right, n--;
                continue;
            }
            chosen = inward((int32_t)n, (int32_t)chosen);
            add_task(&c, o->between, o->right, (int32_t)(n - chosen), 1);
            n = chosen;
        }
        node = o->left;
    }
    put_back(w, &c);
    return DONE;
}
