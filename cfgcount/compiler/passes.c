/* Program → Equations → System, for sums and products. The twins are in erase.py and ir/system.py. */
#include "compiler.h"

enum { ONE };

static int within(int64_t index, int64_t count) { return index >= 0 && index < count; }

static int fits(span s, int64_t count) { return 0 <= s.first && s.first <= s.end && s.end <= count; }

static span alternatives_of(node n) { return (span){n.a, n.kind == UNION ? n.b : n.a + 1}; }

static int is_sound_node(const program *p, node n) {
    switch (n.kind) {
    case UNION: return fits(alternatives_of(n), p->alternatives.count);
    case CONSTANT: return within(n.a, p->alternatives.count) && within(n.b, p->constant_count);
    case GROUP: return within(n.a, p->nodes.count) && within(n.b, p->shape_count);
    default: return 0;
    }
}

/* Whether every index is in range. A program may come from a file that anyone could have written. */
int is_sound(const program *p) {
    for (int64_t i = 0; i < p->nodes.count; i++)
        if (!is_sound_node(p, p->nodes.at[i])) return 0;
    for (int64_t i = 0; i < p->alternatives.count; i++)
        if (!fits(p->alternatives.at[i], p->parts.count)) return 0;
    for (int64_t i = 0; i < p->parts.count; i++) {
        int32_t part = p->parts.at[i];
        if (part < 0 ? ~part >= p->token_sizes.count : part >= p->nodes.count) return 0;
    }
    return within(p->rule_count, p->nodes.count) && p->constant_count > 0;
}

/* Each alternative becomes a term. The products come after the program's nodes, each only once. */
static void erase_nodes(job *job, const program *p, equations *out) {
    numbering products = {0};
    out->nodes.at = resize(job, NULL, p->nodes.count, sizeof(node));
    out->nodes.count = out->nodes.capacity = p->nodes.count;
    out->nodes.at[ONE] = (node){SUM, 0, 0};
    for (int32_t index = 1; index < p->nodes.count; index++) {
        node n = p->nodes.at[index];
        require(job, n.kind != GROUP);
        int32_t first = out->terms.count;
        for (span s = alternatives_of(n); s.first < s.end; s.first++) {
            term t = {.coefficient = n.kind == CONSTANT ? n.b : 0, .node = ONE};
            for (span parts = p->alternatives.at[s.first]; parts.first < parts.end; parts.first++) {
                int32_t part = p->parts.at[parts.first];
                if (part < 0) {
                    t.shift += (unsigned char)p->token_sizes.at[~part];
                } else if (t.node == ONE) {
                    t.node = part;
                } else {
                    node product = {PRODUCT, t.node < part ? t.node : part, t.node < part ? part : t.node};
                    t.node = p->nodes.count + give_number(job, &products, &product, sizeof product);
                    if (t.node == out->nodes.count) PUSH(job, out->nodes, product);
                }
            }
            PUSH(job, out->terms, t);
        }
        out->nodes.at[index] = (node){SUM, first, out->terms.count};
    }
    discard(job, products.lines.at);
    discard(job, products.ends.at);
    discard(job, products.slots.at);
}

/* From each node to its operands: to all, or to those that can make up all of its size. */
enum { ALL, SAME_SIZE };
static graph operands(job *job, const equations *e, int which) {
    graph g = {0};
    for (int64_t i = 0; i < e->nodes.count; i++) {
        node n = e->nodes.at[i];
        PUSH(job, g.starts, g.targets.count);
        if (n.kind == PRODUCT) {
            if (which == ALL || e->least.at[n.b] == 0) PUSH(job, g.targets, n.a);
            if (which == ALL || e->least.at[n.a] == 0) PUSH(job, g.targets, n.b);
        } else {
            for (int32_t t = n.a; t < n.b; t++)
                if (which == ALL || !e->terms.at[t].shift) PUSH(job, g.targets, e->terms.at[t].node);
        }
    }
    PUSH(job, g.starts, g.targets.count);
    return g;
}

/* A binary heap of offers: "this node has an object of this size". The smallest is first. */
typedef struct { int32_t size, node; } offer;
typedef ARRAY(offer) heap;

static void add_offer(job *job, heap *h, int64_t size, int32_t node) {
    require(job, size <= INT32_MAX);
    PUSH(job, *h, {0, 0});
    int64_t at = h->count - 1;
    for (; at && h->at[(at - 1) / 2].size > size; at = (at - 1) / 2) h->at[at] = h->at[(at - 1) / 2];
    h->at[at] = (offer){size, node};
}

static offer take_offer(heap *h) {
    offer least = h->at[0], moved = POP(*h);
    int64_t at = 0;
    for (int64_t child = 1; child < h->count; at = child, child = 2 * child + 1) {
        child += child + 1 < h->count && h->at[child + 1].size < h->at[child].size;
        if (moved.size <= h->at[child].size) break;
        h->at[at] = h->at[child];
    }
    h->at[at] = moved;
    return least;
}

/* The uses of a node, as a linked list. */
typedef struct { int32_t user, shift, next; } use;
typedef struct { ints first; ARRAY(use) all; } uses;

static void add_use(job *job, uses *u, int32_t used, int32_t user, int32_t shift) {
    PUSH(job, u->all, {user, shift, u->first.at[used]});
    u->first.at[used] = u->all.count - 1;
}

/* By Knuth's form of Dijkstra's algorithm: no node is smaller than its least object's parts. */
static ints least_sizes(job *job, const equations *e) {
    uses u = {.first = filled(job, e->nodes.count, NONE)};
    for (int32_t i = 0; i < e->nodes.count; i++) {
        node n = e->nodes.at[i];
        if (n.kind == PRODUCT) {
            add_use(job, &u, n.a, i, 0);
            add_use(job, &u, n.b, i, 0);
        } else {
            for (int32_t t = n.a; t < n.b; t++) add_use(job, &u, e->terms.at[t].node, i, e->terms.at[t].shift);
        }
    }
    ints least = filled(job, e->nodes.count, NONE);
    heap offers = {0};
    add_offer(job, &offers, 0, ONE);
    while (offers.count) {
        offer best = take_offer(&offers);
        if (least.at[best.node] != NONE) continue;
        least.at[best.node] = best.size;
        for (int32_t i = u.first.at[best.node]; i != NONE; i = u.all.at[i].next) {
            use by = u.all.at[i];
            if (least.at[by.user] != NONE) continue;
            node n = e->nodes.at[by.user];
            int64_t rest = n.kind == SUM ? by.shift : least.at[n.a == best.node ? n.b : n.a];
            if (rest != NONE) add_offer(job, &offers, best.size + rest, by.user);
        }
    }
    discard(job, u.first.at);
    discard(job, u.all.at);
    discard(job, offers.at);
    return least;
}

/* Makes whatever has no object plainly zero. */
static void prune(equations *e) {
    int32_t kept = 0;
    for (int64_t i = 0; i < e->nodes.count; i++) {
        node n = e->nodes.at[i];
        if (n.kind == PRODUCT && e->least.at[i] != NONE) continue;
        int32_t first = kept;
        for (int32_t t = n.a; n.kind == SUM && t < n.b; t++)
            if (e->least.at[e->terms.at[t].node] != NONE) e->terms.at[kept++] = e->terms.at[t];
        e->nodes.at[i] = (node){SUM, first, kept};
    }
    e->terms.count = kept;
}

/* For each node the number of its block, or NONE if no root reaches it. */
static ints blocks(job *job, const equations *e, ints roots) {
    for (int64_t i = 0; i < roots.count; i++) require(job, within(roots.at[i], e->nodes.count));
    graph g = operands(job, e, ALL);
    ints block = components(job, g, roots);
    discard_graph(job, g);
    return block;
}

int erase(job *job, const program *p, int32_t start, equations *out, idle_rules *idle) {
    BEGIN(job);
    require(job, is_sound(p));
    erase_nodes(job, p, out);
    out->least = least_sizes(job, out);
    ints block = blocks(job, out, (ints){.at = (int32_t[]){start}, .count = 1});
    for (int32_t rule = 1; rule <= p->rule_count; rule++) {
        if (out->least.at[rule] == NONE) PUSH(job, idle->empty, rule);
        if (block.at[rule] == NONE) PUSH(job, idle->unreached, rule);
    }
    prune(out);
    out->order = successors_first(job, operands(job, out, SAME_SIZE));
    return DONE;
}

/* Sorts the order by block, stably, by counting. Returns the old nodes in their new order. */
static ints place_nodes(job *job, const equations *e, ints block, arrangement *out) {
    ints ends = {0};
    for (int64_t i = 0; i < block.count; i++) {
        while (ends.count <= block.at[i]) PUSH(job, ends, 0);
        if (block.at[i] != NONE) ends.at[block.at[i]]++;
    }
    int32_t total = 0;
    for (int64_t b = 0; b < ends.count; b++) { /* Each begins at its start, and moves to its end. */
        int32_t size = ends.at[b];
        ends.at[b] = total;
        total += size;
    }
    ints sorted = filled(job, total, NONE);
    out->places = filled(job, block.count, NONE);
    for (int64_t i = 0; i < e->order.count; i++) {
        int32_t old = e->order.at[i];
        if (block.at[old] == NONE) continue;
        out->places.at[old] = ends.at[block.at[old]]++;
        sorted.at[out->places.at[old]] = old;
    }
    out->block_ends = ends;
    return sorted;
}

int arrange(job *job, const equations *e, ints roots, arrangement *out) {
    BEGIN(job);
    ints sorted = place_nodes(job, e, blocks(job, e, roots), out);
    const int32_t *place = out->places.at;
    equations *made = &out->equations;
    for (int64_t i = 0; i < sorted.count; i++) {
        node n = e->nodes.at[sorted.at[i]];
        PUSH(job, made->least, e->least.at[sorted.at[i]]);
        if (n.kind == PRODUCT) {
            PUSH(job, made->nodes, {PRODUCT, place[n.a], place[n.b]});
            out->products++;
            out->squares += n.a == n.b;
            continue;
        }
        PUSH(job, made->nodes, {SUM, made->terms.count, made->terms.count + n.b - n.a});
        for (int32_t t = n.a; t < n.b; t++) {
            term old = e->terms.at[t];
            PUSH(job, made->terms, {old.coefficient, old.shift, place[old.node]});
        }
    }
    return DONE;
}
