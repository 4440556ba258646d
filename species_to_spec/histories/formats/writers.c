/* The formats `newick` and `events`, from the flat codes of cfgcount.Format.
 * History.gene_tree, timing.py and Events.history_text are their twins in Python. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { CLOSE = -1, END_OF_OBJECT = -2 };
enum { DUPLICATION, LOSS, TRANSFER, SCORED }; /* the first columns; an event with no column has -1 */
enum { DONE, NO_MEMORY, NO_HISTORY };

typedef struct { int32_t species, column, survives, ends_branch, needs_children; } terminal;
/* A leaf's genes are named text[name, number) + their number + text[number, name_end).
 * The ghost follows the nodes, with the number species_count. */
typedef struct { int32_t parent, end, gene_column, name, number, name_end; } species;

typedef struct {
    const terminal *terminals;
    const species *species;
    const char *text;
    int64_t species_count, column_count;
    char *out;
    size_t size, capacity;
} writer;

static int reserve(writer *w, size_t more) {
    if (w->size + more <= w->capacity) return 1;
    char *grown = realloc(w->out, w->capacity = 2 * (w->size + more));
    if (grown) w->out = grown;
    return grown != NULL;
}

static inline void put(writer *w, const char *text, size_t length) {
    char *out = w->out + w->size;
    w->size += length;
    while (length--) *out++ = *text++; /* a few bytes: less than a call would cost */
}

static void put_number(writer *w, int32_t number) {
    char digits[10], *first = digits + 10;
    do *--first = (char)('0' + number % 10);
    while (number /= 10);
    while (first < digits + 10) w->out[w->size++] = *first++;
}

/* A second root, a gene with children, or an event without those that it must have. */
static inline int misplaced(const terminal *t, int32_t i, int32_t depth, int32_t childless) {
    return ((i > 0) & (depth == 0)) | (childless & t->needs_children) | ((1 - childless) & t->survives);
}

/* `shown[i]` becomes 1 at both codes of an event with two lines of survivors, and at a gene's first. */
static int gene_tree(writer *w, const int32_t *codes, int32_t length, int32_t *scratch) {
    int32_t *shown = scratch, *path = shown + length, *outer_lines = path + length / 2;
    int32_t *genes = outer_lines + length / 2, depth = 0, lines = 0, count = 0;
    const terminal *terminals = w->terminals;
    memset(shown, 0, (size_t)length * sizeof *shown);
    for (int32_t i = 0; i < length; i++) {
        if (codes[i] == CLOSE) {
            shown[path[--depth]] = shown[i] = lines > 1;
            lines = outer_lines[depth] + (lines > 0);
            continue;
        }
        const terminal *t = &terminals[codes[i]];
        if (misplaced(t, i, depth, codes[i + 1] == CLOSE)) return NO_HISTORY;
        if (codes[i + 1] == CLOSE) {
            lines += shown[i++] = t->survives;
            continue;
        }
        path[depth] = i, outer_lines[depth++] = lines, lines = 0;
    }
    for (int32_t i = 0; i < length; i++) { /* Most of a history is losses, which go here without a branch. */
        int32_t wanted = shown[i];
        shown[count] = codes[i];
        count += wanted;
    }
    memset(genes, 0, (size_t)w->species_count * sizeof *genes);
    for (int32_t i = 0, after_sibling = 0; i < count; i++) {
        const terminal *t = shown[i] == CLOSE ? NULL : &w->terminals[shown[i]];
        const species *s = &w->species[t ? t->species : 0];
        if (!reserve(w, (size_t)(s->name_end - s->name) + 16)) return NO_MEMORY;
        if (t && after_sibling) put(w, ",", 1);
        after_sibling = !t || t->survives;
        if (!t || !t->survives) {
            put(w, t ? "(" : ")", 1);
            continue;
        }
        put(w, w->text + s->name, (size_t)(s->number - s->name));
        put_number(w, ++genes[t->species]);
        put(w, w->text + s->number, (size_t)(s->name_end - s->number));
    }
    if (!reserve(w, 2)) return NO_MEMORY;
    put(w, ";\n", 2);
    return DONE;
}

/* Which moments come before which. Moment u is the end of branch u. */
typedef struct { int32_t *first, *waiting, *next, *later, moments, edges; } precedence;

static int32_t new_moment(precedence *p) {
    p->first[p->moments] = -1;
    p->waiting[p->moments] = 0;
    return p->moments++;
}

static void precede(precedence *p, int32_t earlier, int32_t later) {
    p->next[p->edges] = p->first[earlier];
    p->later[p->first[earlier] = p->edges++] = later;
    p->waiting[later]++;
}

static void within(const writer *w, precedence *p, int32_t branch, int32_t moment) {
    if (branch == w->species_count) return; /* The ghost is there at all times. */
    if (moment >= w->species_count) precede(p, moment, branch);
    if (branch) precede(p, w->species[branch].parent, moment);
}

static int has_order(precedence *p, int32_t *ready) {
    int32_t count = 0;
    for (int32_t moment = 0; moment < p->moments; moment++)
        if (!p->waiting[moment]) ready[count++] = moment;
    for (int32_t at = 0; at < count; at++)
        for (int32_t edge = p->first[ready[at]]; edge >= 0; edge = p->next[edge])
            if (!--p->waiting[p->later[edge]]) ready[count++] = p->later[edge];
    return count == p->moments;
}

static int holds(const writer *w, int32_t upper, int32_t lower) { return upper <= lower && lower < w->species[upper].end; }

static int events_row(writer *w, const int32_t *codes, int32_t length, int32_t *scratch) {
    int32_t most = length / 2 + (int32_t)w->species_count, depth = 0, consistent = 1;
    int32_t *branches = scratch, *moments = branches + most, *tally = moments + most + 1; /* tally[-1] is idle */
    int32_t *graph = tally + w->column_count;
    precedence p = {graph, graph + most, graph + 2 * most, graph + 7 * most, 0, 0}; /* 5 edges an event */
    memset(tally - 1, 0, (size_t)(w->column_count + 1) * sizeof *tally);
    for (int32_t u = 0; u < w->species_count; u++) within(w, &p, u, new_moment(&p));
    for (int32_t i = 0; i < length; i++) {
        if (codes[i] == CLOSE) {
            depth--;
            continue;
        }
        const terminal *t = &w->terminals[codes[i]];
        if (misplaced(t, i, depth, codes[i + 1] == CLOSE)) return NO_HISTORY;
        int32_t branch = t->species, moment = branch, above = depth ? moments[depth - 1] : -1;
        tally[t->column]++;
        tally[t->survives ? w->species[branch].gene_column : -1]++;
        /* Just below the parent species' own moment, what ends the branch or ends here adds no constraint. */
        if (above != w->species[branch].parent || !(t->ends_branch || codes[i + 1] == CLOSE)) {
            if (!t->ends_branch) within(w, &p, branch, moment = new_moment(&p));
            if (depth) precede(&p, above, moment);
            if (depth && !holds(w, branches[depth - 1], branch)) {
                within(w, &p, branch, above);
                for (int32_t at = 0; at < depth && consistent; at++)
                    consistent = branches[at] == branch || !holds(w, branch, branches[at]);
            }
        }
        branches[depth] = branch;
        moments[depth++] = moment;
    }
    if (!reserve(w, (size_t)w->column_count * 11 + 32)) return NO_MEMORY;
    for (int32_t column = 0; column < w->column_count; column++) {
        put_number(w, tally[column]);
        if (column == SCORED - 1) {
            put(w, "\t", 1);
            put_number(w, tally[DUPLICATION] + tally[LOSS] + tally[TRANSFER]);
            const char *checks = !consistent ? "\tfalse\tfalse" : has_order(&p, moments) ? "\ttrue\ttrue" : "\ttrue\tfalse";
            put(w, checks, strlen(checks));
        }
        put(w, column + 1 < w->column_count ? "\t" : "\n", 1);
    }
    return DONE;
}

static int write_all(writer *w, int as_events, const int32_t *codes, const int32_t *end) {
    int32_t *scratch = NULL;
    size_t room = 0;
    int status = DONE;
    for (const int32_t *last = codes; last < end && !status; last++) {
        if (*last != END_OF_OBJECT) continue;
        size_t length = (size_t)(last - codes), needed = 14 * (length / 2 + (size_t)w->species_count) + (size_t)w->column_count + 8;
        if (needed > room) {
            free(scratch);
            scratch = needed < INT32_MAX ? malloc((room = 2 * needed) * sizeof *scratch) : NULL;
        }
        status = !scratch ? NO_MEMORY : !length ? NO_HISTORY : (as_events ? events_row : gene_tree)(w, codes, (int32_t)length, scratch);
        codes = last + 1;
    }
    free(scratch);
    return status;
}

static PyObject *py_write(PyObject *self, PyObject *args) {
    Py_buffer v[4];
    int as_events, status;
    long long columns;
    if (!PyArg_ParseTuple(args, "py*y*y*Ly*", &as_events, v, v + 1, v + 2, &columns, v + 3)) return NULL;
    writer w = {v[0].buf, v[1].buf, v[2].buf, v[1].len / (Py_ssize_t)sizeof(species) - 1, columns, NULL, 0, 0};
    const int32_t *codes = v[3].buf;
    Py_BEGIN_ALLOW_THREADS
    status = write_all(&w, as_events, codes, codes + v[3].len / (Py_ssize_t)sizeof *codes);
    Py_END_ALLOW_THREADS
    for (int i = 0; i < 4; i++) PyBuffer_Release(v + i);
    PyObject *result = status == NO_MEMORY    ? PyErr_NoMemory()
                       : status == NO_HISTORY ? Py_NewRef(Py_None)
                                              : PyBytes_FromStringAndSize(w.out, (Py_ssize_t)w.size);
    free(w.out);
    return result;
}

static PyMethodDef methods[] = {{"write", py_write, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};
static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void) { return PyModule_Create(&module); }
