/* The compiler's passes on flat arrays. Nothing here knows of Python: binding.c is the only file that does.
 * A function that returns an int returns the status of its job. None recurses. */
#ifndef CFGCOUNT_COMPILER_H
#define CFGCOUNT_COMPILER_H

#include "arrays.h"

/* A Program, as in ir/program.py. A UNION has the alternatives [a, b), a CONSTANT has alternative a and
 * constant b, and a GROUP has item a and shape b. A part is a node, or ~ of a token. */
enum { UNION, CONSTANT, GROUP };
typedef struct { int32_t kind, a, b; } node;
typedef struct { int32_t first, end; } span;
typedef ARRAY(node) node_array;
typedef ARRAY(span) span_array;
typedef struct {
    node_array nodes;
    span_array alternatives; /* of parts */
    ints parts;
    chars token_sizes, tokens, rules;
    chars constants; /* a line of digits each; only `read_rules` gives them */
    int32_t constant_count, shape_count, rule_count;
} program;

/* Equations, as in kernel/kernel.h. Node 0 is the series 1, a SUM has the terms [a, b), and a PRODUCT the
 * factors a and b. `least` is NONE for a node with no objects. */
enum { SUM, PRODUCT };
typedef struct { int32_t coefficient, shift, node; } term;
typedef struct {
    node_array nodes;
    ARRAY(term) terms;
    ints least, order;
} equations;

typedef struct {
    equations equations; /* with no `order`: the nodes are in it */
    ints block_ends, places; /* `places` has the new index of each old node, or NONE */
    int64_t products, squares;
} arrangement;

/* The nodes of the rules that have no objects, and of those that the start never reaches. */
typedef struct { ints empty, unreached; } idle_rules;

/* syntax.c and translate.c. Line i of `names` is a name that no rule may have, and `meanings[i]` is its own.
 * The text ends with a 0 byte. */
enum { RESERVED = '-', ATOM = 'a', MARK = 'm', MULTISET = 'c' };
enum { ANY_MULTISET, PAIR }; /* the shapes that are read */
typedef struct { int32_t kind, tag_count; } meaning;
typedef struct {
    chars names;
    ARRAY(meaning) meanings;
} declarations;
int read_rules(job *job, const char *text, int64_t length, const declarations *declared, program *out);

/* passes.c. `erase` gives up on a group, on a cycle, and on a size past 31 bits. */
int is_sound(const program *program);
int erase(job *job, const program *program, int32_t start, equations *out, idle_rules *idle);
int arrange(job *job, const equations *equations, ints roots, arrangement *out);

/* graphs.c, the twin of ir/graphs.py. The successors of v are targets[starts[v]] to targets[starts[v + 1] - 1]. */
typedef struct { ints starts, targets; } graph;
void discard_graph(job *job, graph g);
ints successors_first(job *job, graph g); /* from every vertex; gives up on a cycle */
ints components(job *job, graph g, ints roots); /* for each vertex its component's number, or NONE */

#endif
