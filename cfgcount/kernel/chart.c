/* The least cost of each node on each part, and the forest of what attains it.
 * conditioning/chart.py is its twin. */
#include <math.h>

#include "buffer.h"
#include "forest.h"

#define BEGIN(ends, i) ((i) ? (ends)[(i) - 1] : 0)

INLINE double smaller(double a, double b) { return a < b ? a : b; }

typedef struct {
    const chart_job *job;
    double *least;    /* part by part */
    uint64_t *wanted; /* a bit for each entry of `least`, set while it waits to become a cell */
    int32_t *place;   /* for each entry that has become a cell: that cell + 1 */
    best_objects *out; /* NULL while costs are still sought */
    double found;
    int failed;
} chart;

INLINE void want(chart *c, int64_t entry) { c->wanted[entry >> 6] |= UINT64_C(1) << (entry & 63); }

/* One way to make an entry. Without `out` it lowers `found`; with it, the way is kept if it equals that. */
INLINE void consider(chart *c, int32_t index, int64_t left, int64_t right) {
    double cost = c->job->costs[index];
    if (left >= 0) cost += c->least[left];
    if (right != NO_CELL) cost += c->least[right == TWICE ? left : right];
    if (!c->out) c->found = smaller(c->found, cost);
    if (!c->out || cost != c->found) return;
    c->failed |= !add_edge(c->out, (edge){index, (int32_t)left, (int32_t)right});
    if (left >= 0) want(c, left);
    if (right >= 0) want(c, right);
}

INLINE void consider_split(chart *c, int32_t index, split s) {
    const rule *r = &c->job->rules[index];
    const int32_t *one = s.closed & FIRST_CLOSED ? r->single : r->operand;
    const int32_t *other = s.closed & SECOND_CLOSED ? r->single : r->operand;
    int64_t first = s.first * c->job->node_count, second = s.second * c->job->node_count;
    int twice = first == second && r->mode & UNORDERED && r->operand[0] == r->operand[1];
    consider(c, index, first + one[0], twice ? TWICE : second + other[1]);
    if (first != second && !(r->mode & UNORDERED)) consider(c, index, second + other[0], first + one[1]);
}

/* An atom is considered only on a part that it is known to fit. */
static void consider_all(chart *c, int32_t part, int32_t node) {
    const chart_job *job = c->job;
    for (int32_t index = BEGIN(job->rule_ends, node); index < job->rule_ends[node]; index++) {
        const rule *r = &job->rules[index];
        if (r->operand[0] < 0) {
            if ((part != 0) == (r->mode & ATOM ? 1 : 0)) consider(c, index, NO_CELL, NO_CELL);
        } else if (r->operand[1] < 0) {
            consider(c, index, part * job->node_count + r->operand[0], NO_CELL);
        } else {
            consider_split(c, index, (split){part, 0, 0});
            for (int64_t at = BEGIN(job->split_ends, part); !(r->mode & UNSPLIT) && at < job->split_ends[part]; at++)
                consider_split(c, index, job->splits[at]);
        }
    }
}

/* The rules, laid out for the hot loops. A link makes a node from either of two others on the same part.
 * Most nodes have just two such ways, and so are finished in one step. */
typedef struct { int32_t head, tail[2]; double cost[2]; } link;
typedef struct { int32_t head, operand[2][2], ordered; double cost; } product;
typedef struct { link *links, *links_end; product *products, *products_end; } steps;

static void add_link(steps *s, int32_t head, int32_t tail, double cost) {
    if (cost == INFINITY) return;
    link *last = s->links_end > s->links ? s->links_end - 1 : NULL;
    if (last && last->head == head && last->cost[1] == INFINITY) last->tail[1] = tail, last->cost[1] = cost;
    else *s->links_end++ = (link){head, {tail, tail}, {cost, INFINITY}};
}

static void list_steps(const chart *c, steps *s) {
    const chart_job *job = c->job;
    const double *empty = c->least;
    for (int32_t node = 0, index = 0; node < job->node_count; node++)
        for (; index < job->rule_ends[node]; index++) {
            const rule *r = &job->rules[index];
            int32_t left = r->operand[0], right = r->operand[1], ordered = !(r->mode & UNORDERED);
            double cost = job->costs[index];
            if (left >= 0) add_link(s, node, left, right < 0 ? cost : cost + empty[right]);
            if (right >= 0 && ordered) add_link(s, node, right, cost + empty[left]);
            if (right >= 0 && !(r->mode & UNSPLIT) && cost < INFINITY)
                *s->products_end++ = (product){node, {{left, right}, {r->single[0], r->single[1]}}, ordered, cost};
        }
}

/* A link waits for the one before it, so several parts go through the links side by side. */
enum { BATCH = 4 };
typedef struct { double of[BATCH]; } batch_costs;
static const batch_costs NONE_FOUND = {{INFINITY, INFINITY, INFINITY, INFINITY}};

/* What the atoms and the splits give, before any link. */
static void begin_part(const chart *c, const steps *s, int64_t part, batch_costs *restrict found, int lane) {
    const chart_job *job = c->job;
    int32_t leaf = job->leaves[part];
    if (leaf >= 0)
        for (int32_t at = BEGIN(job->atom_ends, leaf); at < job->atom_ends[leaf]; at++) found[job->atoms[at]].of[lane] = 0;
    for (int64_t at = job->split_ends[part - 1]; at < job->split_ends[part]; at++) {
        split cut = job->splits[at];
        const double *first = c->least + cut.first * job->node_count, *second = c->least + cut.second * job->node_count;
        int one = cut.closed & FIRST_CLOSED ? 1 : 0, other = cut.closed & SECOND_CLOSED ? 1 : 0;
        for (const product *p = s->products; p < s->products_end; p++) {
            double cost = first[p->operand[one][0]] + second[p->operand[other][1]];
            if (p->ordered) cost = smaller(cost, second[p->operand[other][0]] + first[p->operand[one][1]]);
            found[p->head].of[lane] = smaller(found[p->head].of[lane], cost + p->cost);
        }
    }
}

/* No node is made from itself on the same part, so the head is neither tail. */
INLINE void follow(double *restrict head, const double *restrict one, double cost, const double *restrict other,
                   double other_cost) {
#pragma GCC unroll 1 /* Unrolled first, it would not be vectorised. */
    for (int lane = 0; lane < BATCH; lane++)
        head[lane] = smaller(smaller(one[lane] + cost, other[lane] + other_cost), head[lane]);
}

/* None of these parts is a side of another. `found` comes in as NONE_FOUND, and is left so. */
static void fill_batch(const chart *c, const steps *s, const int32_t *parts, int count, batch_costs *found) {
    int64_t nodes = c->job->node_count;
    for (int lane = 0; lane < count; lane++) begin_part(c, s, parts[lane], found, lane);
    for (const link *l = s->links, *end = s->links_end; l < end; l++)
        follow(found[l->head].of, found[l->tail[0]].of, l->cost[0], found[l->tail[1]].of, l->cost[1]);
    double *columns[BATCH]; /* An idle lane writes to the column of lane 0, which then writes over it. */
    for (int lane = 0; lane < BATCH; lane++) columns[lane] = c->least + parts[lane < count ? lane : 0] * nodes;
    for (int64_t node = 0; node < nodes; node++) {
        for (int lane = BATCH - 1; lane >= 0; lane--) columns[lane][node] = found[node].of[lane];
        found[node] = NONE_FOUND;
    }
}

/* A part is higher than the sides of its splits. `next` chains those of one height from `first`, and ends at 0. */
static void chain_by_height(const chart_job *job, int32_t *heights, int32_t *first, int32_t *next) {
    for (int32_t part = 1; part < job->part_count; part++) {
        for (int64_t at = job->split_ends[part - 1]; at < job->split_ends[part]; at++) {
            int32_t one = heights[job->splits[at].first], other = heights[job->splits[at].second];
            int32_t above = (one > other ? one : other) + 1;
            if (above > heights[part]) heights[part] = above;
        }
        next[part] = first[heights[part]];
        first[heights[part]] = part;
    }
}

static int fill_parts(const chart *c, const steps *s) {
    int64_t parts = c->job->part_count;
    int32_t *heights = calloc(3 * (size_t)parts, sizeof(int32_t));
    batch_costs *found = malloc((size_t)c->job->node_count * sizeof(batch_costs));
    int status = heights && found ? DONE : NO_MEMORY;
    for (int64_t node = 0; node < c->job->node_count && !status; node++) found[node] = NONE_FOUND;
    if (!status) chain_by_height(c->job, heights, heights + parts, heights + 2 * parts);
    for (int64_t height = 0; height < parts && !status; height++)
        for (int32_t part = heights[parts + height]; part && !status;) {
            int32_t batch[BATCH], count = 0;
            for (; part && count < BATCH; part = heights[2 * parts + part]) batch[count++] = part;
            fill_batch(c, s, batch, count, found);
            if (is_stopped(c->job->control)) status = STOPPED;
        }
    free(heights), free(found);
    return status;
}

static int fill(chart *c) {
    const chart_job *job = c->job;
    size_t rules = (size_t)job->rule_ends[job->node_count - 1] + 1;
    steps s = {.links = malloc(2 * rules * sizeof(link)), .products = malloc(rules * sizeof(product))};
    s.links_end = s.links, s.products_end = s.products;
    int status = s.links && s.products ? DONE : NO_MEMORY;
    for (int64_t node = 0; node < job->node_count; node++) c->least[node] = INFINITY;
    for (int32_t node = 0; node < job->node_count; node++) {
        c->found = INFINITY;
        consider_all(c, 0, node);
        c->least[node] = c->found;
    }
    if (!status) list_steps(c, &s);
    if (!status) status = fill_parts(c, &s);
    free(s.links), free(s.products);
    return status;
}

/* From the top down, so that a cell comes before its operands. */
static int walk_down(chart *c, int64_t top, best_objects *out) {
    int32_t nodes = (int32_t)c->job->node_count;
    c->out = out;
    want(c, top);
    for (int64_t word = top >> 6; word >= 0; word--)
        while (c->wanted[word]) {
            int highest = 63 - __builtin_clzll(c->wanted[word]);
            int32_t entry = (int32_t)(64 * word + highest);
            c->found = c->least[entry];
            consider_all(c, entry / nodes, entry % nodes);
            c->wanted[word] &= (UINT64_C(1) << highest) - 1;
            if (c->failed || !(c->place[entry] = add_cell(out, entry / nodes))) return NO_MEMORY;
            if (is_stopped(c->job->control)) return STOPPED;
        }
    number_operands(out, c->place);
    return DONE;
}

/* `depth` has room for each cell. */
static int64_t count_levels(const best_objects *out, int32_t *depth) {
    const cell *cells = (const cell *)out->cells.data;
    const edge *edges = (const edge *)out->edges.data;
    for (int64_t at = (int64_t)(out->cells.size / sizeof(cell)) - 1; at >= 0; at--) {
        depth[at] = 0;
        for (const edge *e = edges + (at ? cells[at - 1].end : 0); e < edges + cells[at].end; e++) {
            int32_t below = e->left < 0 ? 0 : depth[e->left] + (e->right == TWICE);
            if (e->right >= 0 && depth[e->right] > below) below = depth[e->right];
            if (below > depth[at]) depth[at] = below;
        }
    }
    return depth[0] + 1;
}

int best_forest(const chart_job *job, best_objects *out) {
    int64_t entries = job->part_count * job->node_count, top = entries - job->node_count + job->start;
    if (entries > INT32_MAX) return NO_MEMORY;
    chart c = {.job = job, .least = malloc((size_t)entries * sizeof(double))};
    c.wanted = calloc((size_t)entries / 64 + 1, sizeof(uint64_t));
    c.place = malloc((size_t)entries * sizeof(int32_t));
    int status = c.least && c.wanted && c.place ? fill(&c) : NO_MEMORY;
    out->cost = status ? INFINITY : c.least[top];
    out->levels = 1;
    if (out->cost < INFINITY && !(status = walk_down(&c, top, out))) out->levels = count_levels(out, c.place);
    free(c.least), free(c.wanted), free(c.place);
    return status;
}
