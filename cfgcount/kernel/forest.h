/* Conditioning on data. conditioning/ has the Python twins, and says what the words mean. */
#ifndef CFGCOUNT_FOREST_H
#define CFGCOUNT_FOREST_H

#include "buffer.h"
#include "kernel.h"

enum { UNORDERED = 1, UNSPLIT = 2, ATOM = 4 };
enum { FIRST_CLOSED = 1, SECOND_CLOSED = 2 };
enum { NO_CELL = -1, TWICE = -2 };

/* `single` has the operands for closed sides. An operand that the rule lacks is -1. */
typedef struct { int32_t operand[2], single[2], mode; } rule;
typedef struct { int32_t first, second, closed; } split;
typedef struct { int32_t part, end; } cell;
typedef struct { int32_t rule, left, right; } edge;

/* Part 0 is empty. In each list of ends, item i begins where item i - 1 ends. */
typedef struct {
    const rule *rules;
    const int32_t *rule_ends; /* for each node */
    const double *costs;
    int64_t node_count, start;
    const split *splits;
    const int64_t *split_ends; /* for each part */
    const int32_t *leaves;     /* for each part: the index of its name, or -1 */
    int64_t part_count;
    const int32_t *atoms, *atom_ends; /* for each name, the nodes that fit it */
    control *control;
} chart_job;

/* The buffers come in empty, with their limits. They stay so if the cost is infinite. */
typedef struct { double cost; buffer cells, edges; int64_t levels; } best_objects;
int best_forest(const chart_job *job, best_objects *out);

/* A forest is made from the top down. Until `number_operands`, its edges hold entries of a chart. */
INLINE int add_edge(best_objects *out, edge e) {
    if (!reserve(&out->edges, sizeof e)) return 0;
    *(edge *)(out->edges.data + out->edges.size) = e;
    out->edges.size += sizeof e;
    return 1;
}

/* It gets the edges since the last. Returns how many cells there are, or 0 if there is no room. */
INLINE int32_t add_cell(best_objects *out, int32_t part) {
    size_t edges = out->edges.size / sizeof(edge);
    if (edges > INT32_MAX || !reserve(&out->cells, sizeof(cell))) return 0;
    *(cell *)(out->cells.data + out->cells.size) = (cell){part, (int32_t)edges};
    out->cells.size += sizeof(cell);
    return (int32_t)(out->cells.size / sizeof(cell));
}

/* `place` has what `add_cell` returned for each entry. */
INLINE void number_operands(best_objects *out, const int32_t *place) {
    for (edge *e = (edge *)out->edges.data; (char *)e < out->edges.data + out->edges.size; e++) {
        if (e->left >= 0) e->left = place[e->left] - 1;
        if (e->right >= 0) e->right = place[e->right] - 1;
    }
}

/* Tables of powers. `bound` and `absent` are indices of `degrees`; a table that a sum lacks is -1. */
enum { DOWNWARD, UPWARD, LAST_ONLY };
typedef struct { int32_t grid, exponents, bound, order, first_sum; } power_table;
typedef struct { int32_t move, left, right, absent; } power_sum;
typedef struct { int32_t sum, left, right; } grid_edge;
typedef struct { int64_t start, edge; } grid_offsets;

typedef struct {
    const power_table *tables;
    const power_sum *sums;
    int64_t table_count, sum_count;
    const double *costs; /* for each move */
    const int64_t *degrees;
    const int32_t *starts; /* of all grids in a row, as are the edges */
    const grid_edge *edges;
    const grid_offsets *offsets; /* for each grid */
    control *control;
} powers_job;
int best_of_powers(const powers_job *job, best_objects *out);

/* At level l, rule r has weight number weight_of[l * rule_count + r]. */
typedef struct {
    const cell *cells;
    const edge *edges;
    const int32_t *weight_of;
    int64_t cell_count, rule_count, levels;
} forest;

/* totals[l * cell_count + c] is cell c at level l. `slack` is as in bounds.c. */
typedef struct { forest forest; const wide *weights; double slack; wide *totals; control *control; } forest_job;
int forest_inside(const forest_job *job);

/* Rule r holds the terminals before held_ends[r]. `flows` has one for each edge, or is NULL. */
typedef struct { forest_job inside; const int32_t *held, *held_ends; double *uses, *flows; } outside_job;
int forest_outside(const outside_job *job);

/* The weights are digits, as in a modular_job. There is one residue for each prime. */
typedef struct {
    forest forest;
    int avx2;
    const double *primes;
    const uint16_t *digits;
    const int64_t *digit_ends;
    int64_t prime_count, weight_count;
    double *residues;
    control *control;
} forest_modular_job;
int forest_modulo(const forest_modular_job *job);

#endif
