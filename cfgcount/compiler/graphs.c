/* Depth-first searches. They visit the vertices in the same order as their twins in ir/graphs.py. */
#include "compiler.h"

typedef struct { int32_t vertex, edge; } step; /* a vertex on the path, and its next edge */
typedef ARRAY(step) path;

void discard_graph(job *job, graph g) {
    discard(job, g.starts.at);
    discard(job, g.targets.at);
}

/* The next successor of the path's last vertex, or NONE if it has no more. */
static int32_t next_successor(graph g, path p) {
    step *last = &LAST(p);
    return last->edge < g.starts.at[last->vertex + 1] ? g.targets.at[last->edge++] : NONE;
}

ints successors_first(job *job, graph g) {
    enum { UNSEEN, ON_PATH, FINISHED };
    ints state = filled(job, g.starts.count - 1, UNSEEN), order = {0};
    path p = {0};
    for (int32_t root = 0; root < state.count; root++) {
        do {
            int32_t vertex = p.count ? next_successor(g, p) : root;
            if (vertex == NONE) {
                PUSH(job, order, POP(p).vertex);
                state.at[LAST(order)] = FINISHED;
            } else if (state.at[vertex] != FINISHED) {
                require(job, state.at[vertex] == UNSEEN);
                state.at[vertex] = ON_PATH;
                PUSH(job, p, {vertex, g.starts.at[vertex]});
            }
        } while (p.count);
    }
    discard(job, state.at);
    discard(job, p.at);
    return order;
}

/* Gabow's algorithm. A component is numbered after those that it reaches. */
ints components(job *job, graph g, ints roots) {
    ints component = filled(job, g.starts.count - 1, NONE);
    ints place = filled(job, component.count, NONE); /* on the stack */
    ints stack = {0}, borders = {0};
    path p = {0};
    int32_t found = 0;
    for (int64_t i = 0; i < roots.count; i++) {
        do {
            int32_t vertex = p.count ? next_successor(g, p) : roots.at[i];
            if (vertex == NONE) {
                if (LAST(borders) != place.at[POP(p).vertex]) continue;
                for (int32_t first = POP(borders); stack.count > first;) component.at[POP(stack)] = found;
                found++;
            } else if (place.at[vertex] == NONE) {
                place.at[vertex] = stack.count;
                PUSH(job, borders, stack.count);
                PUSH(job, stack, vertex);
                PUSH(job, p, {vertex, g.starts.at[vertex]});
            } else if (component.at[vertex] == NONE) {
                while (LAST(borders) > place.at[vertex]) borders.count--;
            }
        } while (p.count);
    }
    discard(job, place.at);
    discard(job, stack.at);
    discard(job, borders.at);
    discard(job, p.at);
    return component;
}
