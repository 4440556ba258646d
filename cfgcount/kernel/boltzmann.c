/* Boltzmann sampling, with the objects outside the window rejected before they are built.
 *
 * Give each node an endless stack of independent options. An object takes the top one whenever it needs
 * that node, and how many it takes from each stack does not depend on the order in which it is built. So a
 * first pass serves all waiting copies of a node at once, as a batch, and draws only how many take each
 * option: 64 copies cost about two random words. Once the size fits, a second pass builds the object from
 * left to right, and empties each node's batches in turn, as urns.
 *
 * An option may repeat its left object. Its nodes then have shifts that count each atom so many times,
 * so the first pass need not know. sampling/boltzmann/grammar.py packs all this. */
#include "walk.h"

#define MAX_WAITING (1LL << 32) /* copies of one node; no memory holds an object with more */
enum { POLL_BATCHES = 1 << 12, POLL_NODES = 1 << 16 }; /* between looks at the flag: about a millisecond */

typedef struct { int64_t waiting, first_batch, last_batch; int32_t next_in_line; } supply;

/* A batch in `walk.spare` is int64s: the next batch of its node, its size, then (option, copies) pairs. */
enum { NEXT, LEFT, PAIRS_FROM, NO_BATCH = -1 };

INLINE int64_t *batch_at(walk *w, int64_t place) { return (int64_t *)w->spare.data + place; }

/* How many of so many uniform numbers are below odds / 2^64, compared bit by bit from the top. */
static int64_t binomial(generator *g, int64_t trials, uint64_t odds) {
    if (odds == UINT64_MAX) return trials;
    if (trials == 1) return next_word(g) < odds;
    int64_t below = 0;
    for (; odds && trials; odds <<= 1) {
        int64_t ones = __builtin_popcountll(next_word(g) >> (-trials & 63));
        for (int64_t rest = (trials - 1) / 64; rest; rest--) ones += __builtin_popcountll(next_word(g));
        if (odds >> 63) below += trials - ones;
        trials = odds >> 63 ? ones : trials - ones;
    }
    return below;
}

typedef struct { supply *supplies; int32_t front, back; } line;

INLINE void add_waiting(line *l, int32_t node, int64_t copies) {
    if (node < 0) return;
    if (!l->supplies[node].waiting) {
        if (l->front < 0) l->front = node;
        else l->supplies[l->back].next_in_line = node;
        l->supplies[l->back = node].next_in_line = -1;
    }
    l->supplies[node].waiting += copies;
}

/* The first pass. Leaves the size in *size, or something larger than the window. */
static int draw_batches(walk *w, supply *supplies, int64_t *size) {
    const sampler *p = w->sampler;
    line l = {supplies, -1, -1};
    add_waiting(&l, (int32_t)p->start, 1);
    w->spare.size = 0;
    for (*size = 0; l.front >= 0 && *size <= p->n;) {
        const walk_node *at = &p->nodes[l.front];
        supply *s = &supplies[l.front];
        int64_t copies = s->waiting, place = (int64_t)(w->spare.size / sizeof(int64_t));
        int32_t node = l.front;
        s->waiting = 0;
        l.front = s->next_in_line;
        if ((++w->steps % POLL_BATCHES == 0 || copies > POLL_WORK) && stopped(w->control, 0)) return STOPPED;
        if (copies > MAX_WAITING || !reserve(&w->spare, (size_t)(at->end - at->first + 1) * 2 * sizeof(int64_t)))
            return NO_MEMORY;
        int64_t *batch = batch_at(w, place), *pair = batch + PAIRS_FROM;
        batch[NEXT] = ~(int64_t)node; /* until `link_batches` */
        batch[LEFT] = copies;
        for (int32_t i = at->first; copies; i++) {
            int64_t taken = binomial(&w->generator, copies, p->odds[i]);
            if (!taken) continue;
            *pair++ = i, *pair++ = taken;
            copies -= taken;
            *size += taken * p->options[i].shift;
            add_waiting(&l, p->options[i].left, taken);
            add_waiting(&l, p->options[i].right, taken);
        }
        w->spare.size += (size_t)(pair - batch) * sizeof(int64_t);
    }
    for (; l.front >= 0; l.front = supplies[l.front].next_in_line) supplies[l.front].waiting = 0;
    return DONE;
}

static void link_batches(walk *w, supply *supplies) {
    for (int64_t node = 0; node < w->sampler->node_count; node++) supplies[node].first_batch = NO_BATCH;
    for (int64_t place = 0; (size_t)place * sizeof(int64_t) < w->spare.size;) {
        int64_t *batch = batch_at(w, place), left = batch[LEFT];
        supply *s = &supplies[~batch[NEXT]];
        if (s->first_batch == NO_BATCH) s->first_batch = place;
        else batch_at(w, s->last_batch)[NEXT] = place;
        s->last_batch = place;
        for (place += PAIRS_FROM; left; place += 2) left -= batch_at(w, place)[1];
    }
}

INLINE const option *take(walk *w, supply *s) {
    int64_t *batch = batch_at(w, s->first_batch), *pair = batch + PAIRS_FROM;
    int64_t ball = (int64_t)(next_share(&w->generator) * (double)batch[LEFT]); /* The share is below 1 by 2^-53. */
    while ((ball -= pair[1]) >= 0) pair += 2;
    pair[1]--;
    if (!--batch[LEFT]) s->first_batch = batch[NEXT];
    return &w->sampler->options[pair[0]];
}

static int build(walk *w, supply *supplies) {
    int status;
    w->trace.size = w->stack.size = 0;
    for (int32_t node = (int32_t)w->sampler->start;;) {
        if (!reserve(&w->trace, 2 * sizeof(int32_t)) || !reserve(&w->stack, 3 * sizeof(task))) return NO_MEMORY;
        if (node < 0) {
            if (!w->stack.size) return DONE;
            const task *t = (task *)(w->stack.data + (w->stack.size -= sizeof(task)));
            say(w, t->phrase);
            node = t->node;
            if (node == REPEAT && (status = repeat_trace(w, t->first, t->size))) return status;
            continue;
        }
        if (++w->steps % POLL_NODES == 0 && stopped(w->control, 0)) return STOPPED;
        const walk_node *at = &w->sampler->nodes[node];
        const option *o = take(w, &supplies[node]);
        if (at->digit_count && (status = draw_index(w, w->sampler->digits + at->digits, at->digit_count))) return status;
        say(w, o->before);
        if (o->after) push(w, o->after, NOTHING, 0);
        if (o->repeats > 1) {
            if (o->right >= 0) push(w, NO_PHRASE, o->right, 0);
            push(w, o->between, REPEAT, o->repeats)->first = traced(w);
        } else if (o->right >= 0 || o->between) {
            push(w, o->between, o->right, 0);
        }
        node = o->left;
    }
}

/* UNDECIDED once the rejected objects have used up the budget of atoms. */
int attempt_in_window(walk *w) {
    const sampler *p = w->sampler;
    supply *supplies = calloc((size_t)p->node_count, sizeof *supplies);
    if (!supplies) return NO_MEMORY;
    int status;
    int64_t size, spent = 0;
    while (!(status = draw_batches(w, supplies, &size)) && (size < p->low || size > p->n))
        if ((spent += (size < p->n ? size : p->n) + 1) > p->budget) {
            status = UNDECIDED;
            break;
        }
    if (!status) {
        link_batches(w, supplies);
        status = build(w, supplies);
    }
    free(supplies);
    return status;
}
