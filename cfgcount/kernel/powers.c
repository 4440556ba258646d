/* The least cost of each cell in the tables of powers, and the forest of what attains it.
 * conditioning/power_chart.py is its twin. */
#include <math.h>

#include "buffer.h"
#include "forest.h"

enum { POLL_CELLS = 1 << 16 };

/* The entries of a table in `least`. The entry after them is infinite, and stands for all past the end. */
typedef struct { int32_t first, size; } span;

/* A sum of a table, for these numbers of atoms. */
typedef struct { double cost; span left, right; } reach;

typedef struct {
    const powers_job *job;
    span *spans;    /* for each table */
    reach *reaches; /* for each sum */
    double *least;  /* Entry 0 costs nothing, and stands for an operand that a sum lacks. */
    int32_t *place; /* for each entry: nonzero once it is wanted, and then its cell + 1 */
    int32_t *waiting; /* for each table: how many entries are wanted and not yet visited */
} chart;

/* What the loops over one table read. */
typedef struct { const int32_t *starts; const grid_edge *edges; const reach *reaches; } view;

INLINE view view_of(const chart *c, const power_table *table) {
    const grid_offsets *offsets = &c->job->offsets[table->grid];
    return (view){c->job->starts + offsets->start, c->job->edges + offsets->edge, c->reaches + table->first_sum};
}

INLINE int32_t entry(span table, int32_t number) { return table.first + (number < table.size ? number : table.size); }

INLINE double cost_of(const double *least, const reach *r, const grid_edge *e) {
    return r->cost + least[entry(r->left, e->left)] + least[entry(r->right, e->right)];
}

/* Returns how many entries there are, or 0 if 32 bits cannot number them. */
static int64_t lay_out(chart *c) {
    const powers_job *job = c->job;
    int64_t entries = 1;
    for (int64_t at = 0; at < job->table_count; at++) {
        int64_t size = 1, degree = job->degrees[job->tables[at].bound];
        for (int k = 1; k <= job->tables[at].exponents; k++)
            if (degree > INT32_MAX || (size = size * (degree + k) / k) > INT32_MAX) return 0;
        c->spans[at] = (span){(int32_t)entries, (int32_t)size};
        if ((entries += size + 1) > INT32_MAX) return 0;
    }
    const span lacking = {0, 1};
    for (int64_t at = 0; at < job->sum_count; at++) {
        const power_sum *sum = &job->sums[at];
        c->reaches[at].cost = job->degrees[sum->absent] ? INFINITY : job->costs[sum->move];
        c->reaches[at].left = sum->left < 0 ? lacking : c->spans[sum->left];
        c->reaches[at].right = sum->right < 0 ? lacking : c->spans[sum->right];
    }
    return entries;
}

static int fill_table(const chart *c, int64_t at) {
    const power_table *table = &c->job->tables[at];
    const view v = view_of(c, table);
    const int32_t size = c->spans[at].size, step = table->order == UPWARD ? 1 : -1;
    double *own = c->least + c->spans[at].first;
    own[size] = INFINITY;
    int32_t count = size;
    if (table->order == LAST_ONLY)
        for (; count > 1; count--) own[count - 2] = INFINITY;
    for (int32_t number = step > 0 ? 0 : size - 1; count; number += step, count--) {
        double least = INFINITY;
        for (const grid_edge *e = v.edges + v.starts[number]; e < v.edges + v.starts[number + 1]; e++) {
            double cost = cost_of(c->least, &v.reaches[e->sum], e);
            least = cost < least ? cost : least;
        }
        own[number] = least;
        if (count % POLL_CELLS == 0 && stopped(c->job->control, 0)) return STOPPED;
    }
    return DONE;
}

/* Returns the entry, or NO_CELL for an operand that is lacking. */
INLINE int32_t want(chart *c, int32_t table, int32_t number) {
    if (table < 0) return NO_CELL;
    int32_t at = c->spans[table].first + number;
    c->waiting[table] += !c->place[at];
    c->place[at] = 1;
    return at;
}

static int visit_table(chart *c, int32_t at, best_objects *out) {
    const power_table *table = &c->job->tables[at];
    const view v = view_of(c, table);
    const span own = c->spans[at];
    const int32_t step = table->order == UPWARD ? -1 : 1;
    for (int32_t number = step > 0 ? 0 : own.size - 1; c->waiting[at]; number += step) {
        if (!c->place[own.first + number]) continue;
        c->waiting[at]--;
        for (const grid_edge *e = v.edges + v.starts[number]; e < v.edges + v.starts[number + 1]; e++) {
            if (cost_of(c->least, &v.reaches[e->sum], e) != c->least[own.first + number]) continue;
            const power_sum *sum = &c->job->sums[table->first_sum + e->sum];
            if (!add_edge(out, (edge){sum->move, want(c, sum->left, e->left), want(c, sum->right, e->right)}))
                return NO_MEMORY;
        }
        if (!(c->place[own.first + number] = add_cell(out, at))) return NO_MEMORY;
        if (c->place[own.first + number] % POLL_CELLS == 0 && stopped(c->job->control, 0)) return STOPPED;
    }
    return DONE;
}

static int fill_and_walk(chart *c, best_objects *out) {
    int32_t top = (int32_t)c->job->table_count - 1;
    int status = DONE;
    c->least[0] = 0;
    for (int32_t at = 0; at <= top && !status; at++) status = fill_table(c, at);
    if (status || (out->cost = c->least[c->spans[top].first]) == INFINITY) return status;
    want(c, top, 0);
    for (int32_t at = top; at >= 0 && !status; at--) status = visit_table(c, at, out);
    if (!status) number_operands(out, c->place);
    return status;
}

int best_of_powers(const powers_job *job, best_objects *out) {
    chart c = {.job = job, .spans = malloc((size_t)job->table_count * sizeof(span))};
    c.reaches = malloc((size_t)(job->sum_count + 1) * sizeof(reach));
    c.waiting = calloc((size_t)job->table_count, sizeof(int32_t));
    int64_t entries = c.spans && c.reaches && c.waiting ? lay_out(&c) : 0;
    if (entries) c.least = malloc((size_t)entries * sizeof(double)), c.place = calloc((size_t)entries, sizeof(int32_t));
    out->cost = INFINITY;
    out->levels = 1;
    int status = c.least && c.place ? fill_and_walk(&c, out) : NO_MEMORY;
    free(c.spans), free(c.reaches), free(c.waiting), free(c.least), free(c.place);
    return status;
}
