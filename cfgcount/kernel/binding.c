/* Python's view of the kernel. jobs.py has the fields that are read here. */
#include "fields.h"

#include <stdlib.h>

#include "forest.h"

/* Runs a statement without the GIL, unless a field could not be read. */
#define RUN(f, statement)              \
    if (!(f).failed) {                 \
        Py_BEGIN_ALLOW_THREADS         \
        statement;                     \
        Py_END_ALLOW_THREADS           \
    }

static PyObject *finished(fields *f, int status) {
    let_go(f);
    if (f->failed) return NULL;
    return status == NO_MEMORY ? PyErr_NoMemory() : Py_BuildValue("");
}

/* Not the format y#, which a module built on Python 3.13 cannot use on 3.11. */
static PyObject *bytes_of(const buffer *b) { return PyBytes_FromStringAndSize(b->data, (Py_ssize_t)b->size); }

static equations read_equations(fields *f, PyObject *job) {
    PyObject *from = field(f, job, "equations");
    equations system;
    system.nodes = readable(f, from, "nodes");
    system.node_count = LENGTH(f, node);
    system.terms = readable(f, from, "terms");
    system.block_ends = readable(f, from, "block_ends");
    system.block_count = LENGTH(f, int32_t);
    system.reaches = readable(f, from, "reaches");
    system.rows = readable(f, from, "rows");
    system.n = whole(f, from, "n");
    return system;
}

static PyObject *py_has_avx2(PyObject *self, PyObject *nothing) { return PyBool_FromLong(has_avx2()); }

static PyObject *py_count_modulo(PyObject *self, PyObject *from) {
    fields f = {.failed = 0};
    modular_job job = {.system = read_equations(&f, from)};
    job.avx2 = (int)whole(&f, from, "avx2");
    job.primes = readable(&f, from, "primes");
    job.prime_count = LENGTH(&f, double);
    job.digits = readable(&f, from, "digits");
    job.digit_ends = readable(&f, from, "digit_ends");
    job.coefficient_count = LENGTH(&f, int64_t);
    job.root = whole(&f, from, "root");
    job.first = whole(&f, from, "first");
    job.long_from = whole(&f, from, "long_from");
    job.factorial = (int)whole(&f, from, "factorial");
    job.residues = writable(&f, from, "residues");
    job.control = writable(&f, from, "control");
    int status = DONE;
    RUN(f, status = count_modulo(&job))
    return finished(&f, status);
}

static PyObject *py_combine_residues(PyObject *self, PyObject *from) {
    fields f = {.failed = 0};
    const double *primes = readable(&f, from, "primes");
    int64_t count = LENGTH(&f, double);
    const double *residues = readable(&f, from, "residues");
    int64_t all_residues = LENGTH(&f, double);
    const double *scales = readable(&f, from, "scales");
    const uint32_t *basis = readable(&f, from, "basis");
    int64_t all_limbs = LENGTH(&f, uint32_t);
    uint32_t *out = writable(&f, from, "out");
    RUN(f, combine_residues(residues, primes, scales, basis, count, all_residues / count, all_limbs / count, out))
    return finished(&f, DONE);
}

static PyObject *py_fill_bounds(PyObject *self, PyObject *from) {
    fields f = {.failed = 0};
    bounds_job job = {.system = read_equations(&f, from)};
    job.avx2 = (int)whole(&f, from, "avx2");
    job.coefficients = readable(&f, from, "coefficients");
    job.slack = real(&f, from, "slack");
    job.mantissas = writable(&f, from, "mantissas");
    job.exponents = writable(&f, from, "exponents");
    job.control = writable(&f, from, "control");
    int status = DONE;
    RUN(f, status = fill_bounds(&job))
    return finished(&f, status);
}

static phrasebook read_phrases(fields *f, PyObject *from) {
    phrasebook phrases;
    phrases.text = readable(f, from, "text");
    phrases.offsets = readable(f, from, "offsets");
    return phrases;
}

static sampler read_walkable(fields *f, PyObject *from) {
    sampler s = {.nodes = readable(f, from, "nodes")};
    s.node_count = LENGTH(f, walk_node);
    s.options = readable(f, from, "options");
    s.digits = readable(f, from, "digits");
    s.start = whole(f, from, "start");
    s.labelled = (int)whole(f, from, "labelled");
    s.unsorted = (int)whole(f, from, "unsorted");
    s.derivations = read_phrases(f, field(f, from, "derivations"));
    s.atoms = readable(f, from, "atoms");
    return s;
}

static sampler read_exact_size(fields *f, PyObject *from) {
    sampler s = read_walkable(f, field(f, from, "grammar"));
    s.weights = readable(f, from, "weights");
    s.mantissas = readable(f, from, "mantissas");
    s.exponents = readable(f, from, "exponents");
    s.rows = readable(f, from, "rows");
    s.n = whole(f, from, "n");
    s.doubt = real(f, from, "doubt");
    s.option_boundaries = writable(f, from, "option_boundaries");
    s.split_boundaries = writable(f, from, "split_boundaries");
    s.reach = whole(f, from, "reach");
    return s;
}

static PyObject *py_fill_shortcuts(PyObject *self, PyObject *from) {
    fields f = {.failed = 0};
    sampler s = read_exact_size(&f, from);
    RUN(f, fill_shortcuts(&s))
    return finished(&f, DONE);
}

/* The text of the objects, and the index of the first that is not written. */
static PyObject *drawn(fields *f, attempt_function attempt, const sampler *s, PyObject *draws) {
    phrasebook phrases = read_phrases(f, field(f, draws, "phrases"));
    const uint64_t *key = readable(f, draws, "key");
    uint64_t next = (uint64_t)whole(f, draws, "first"), end = (uint64_t)whole(f, draws, "end");
    buffer out = {.limit = (size_t)whole(f, draws, "limit")};
    control *control = writable(f, draws, "control");
    int status = DONE;
    RUN(*f, status = draw_objects(attempt, s, &phrases, key, &next, end, &out, control))
    let_go(f);
    PyObject *result = NULL;
    if (status == NO_MEMORY) PyErr_NoMemory();
    else if (!f->failed)
        result = Py_BuildValue("NK", bytes_of(&out), (unsigned long long)next);
    free(out.data);
    return result;
}

static PyObject *py_draw_exact_size(PyObject *self, PyObject *args) {
    PyObject *from, *draws;
    if (!PyArg_ParseTuple(args, "OO", &from, &draws)) return NULL;
    fields f = {.failed = 0};
    sampler s = read_exact_size(&f, from);
    return drawn(&f, attempt_exact_size, &s, draws);
}

static PyObject *py_draw_in_window(PyObject *self, PyObject *args) {
    PyObject *from, *draws;
    if (!PyArg_ParseTuple(args, "OO", &from, &draws)) return NULL;
    fields f = {.failed = 0};
    sampler s = read_walkable(&f, field(&f, from, "grammar"));
    s.odds = readable(&f, from, "odds");
    s.low = whole(&f, from, "low");
    s.n = whole(&f, from, "high");
    s.budget = whole(&f, from, "budget");
    return drawn(&f, attempt_in_window, &s, draws);
}

static best_objects no_objects(fields *f, PyObject *job) {
    buffer empty = {.limit = (size_t)whole(f, job, "limit")};
    return (best_objects){.cells = empty, .edges = empty};
}

static PyObject *best_found(fields *f, int status, best_objects *out) {
    let_go(f);
    PyObject *result = NULL;
    if (status == NO_MEMORY) PyErr_NoMemory();
    else if (!f->failed)
        result = Py_BuildValue("dNNL", out->cost, bytes_of(&out->cells), bytes_of(&out->edges), (long long)out->levels);
    free(out->cells.data), free(out->edges.data);
    return result;
}

static PyObject *py_best_forest(PyObject *self, PyObject *from) {
    fields f = {.failed = 0};
    chart_job job = {.rules = readable(&f, from, "rules")};
    job.rule_ends = readable(&f, from, "rule_ends");
    job.node_count = LENGTH(&f, int32_t);
    job.costs = readable(&f, from, "costs");
    job.start = whole(&f, from, "start");
    job.splits = readable(&f, from, "splits");
    job.split_ends = readable(&f, from, "split_ends");
    job.leaves = readable(&f, from, "leaves");
    job.part_count = LENGTH(&f, int32_t);
    job.atoms = readable(&f, from, "atoms");
    job.atom_ends = readable(&f, from, "atom_ends");
    job.control = writable(&f, from, "control");
    best_objects out = no_objects(&f, from);
    int status = DONE;
    RUN(f, status = best_forest(&job, &out))
    return best_found(&f, status, &out);
}

static PyObject *py_best_of_powers(PyObject *self, PyObject *from) {
    fields f = {.failed = 0};
    powers_job job = {.tables = readable(&f, from, "tables")};
    job.table_count = LENGTH(&f, power_table);
    job.sums = readable(&f, from, "sums");
    job.sum_count = LENGTH(&f, power_sum);
    job.costs = readable(&f, from, "costs");
    job.degrees = readable(&f, from, "degrees");
    job.starts = readable(&f, from, "starts");
    job.edges = readable(&f, from, "edges");
    job.offsets = readable(&f, from, "offsets");
    job.control = writable(&f, from, "control");
    best_objects out = no_objects(&f, from);
    int status = DONE;
    RUN(f, status = best_of_powers(&job, &out))
    return best_found(&f, status, &out);
}

static forest read_forest(fields *f, PyObject *job) {
    PyObject *from = field(f, job, "forest");
    forest found = {.cells = readable(f, from, "cells")};
    found.cell_count = LENGTH(f, cell);
    found.edges = readable(f, from, "edges");
    found.levels = whole(f, from, "levels");
    found.weight_of = readable(f, from, "weight_of");
    found.rule_count = f->failed ? 0 : LENGTH(f, int32_t) / found.levels;
    return found;
}

static forest_job read_forest_job(fields *f, PyObject *from) {
    forest_job job = {.forest = read_forest(f, from)};
    job.weights = readable(f, from, "weights");
    job.slack = real(f, from, "slack");
    job.totals = writable(f, from, "totals");
    job.control = writable(f, from, "control");
    return job;
}

static PyObject *py_forest_inside(PyObject *self, PyObject *from) {
    fields f = {.failed = 0};
    forest_job job = read_forest_job(&f, from);
    int status = DONE;
    RUN(f, status = forest_inside(&job))
    return finished(&f, status);
}

static PyObject *py_forest_outside(PyObject *self, PyObject *from) {
    fields f = {.failed = 0};
    outside_job job = {.inside = read_forest_job(&f, field(&f, from, "inside"))};
    job.held = readable(&f, from, "held");
    job.held_ends = readable(&f, from, "held_ends");
    job.uses = writable(&f, from, "uses");
    job.flows = writable(&f, from, "flows");
    if (!f.bytes) job.flows = NULL;
    int status = DONE;
    RUN(f, status = forest_outside(&job))
    return finished(&f, status);
}

static PyObject *py_forest_modulo(PyObject *self, PyObject *from) {
    fields f = {.failed = 0};
    forest_modular_job job = {.forest = read_forest(&f, from)};
    job.avx2 = (int)whole(&f, from, "avx2");
    job.primes = readable(&f, from, "primes");
    job.prime_count = LENGTH(&f, double);
    job.digits = readable(&f, from, "digits");
    job.digit_ends = readable(&f, from, "digit_ends");
    job.weight_count = LENGTH(&f, int64_t);
    job.residues = writable(&f, from, "residues");
    job.control = writable(&f, from, "control");
    int status = DONE;
    RUN(f, status = forest_modulo(&job))
    return finished(&f, status);
}

static PyMethodDef methods[] = {
    {"has_avx2", py_has_avx2, METH_NOARGS, NULL},
    {"count_modulo", py_count_modulo, METH_O, NULL},
    {"combine_residues", py_combine_residues, METH_O, NULL},
    {"fill_bounds", py_fill_bounds, METH_O, NULL},
    {"fill_shortcuts", py_fill_shortcuts, METH_O, NULL},
    {"draw_exact_size", py_draw_exact_size, METH_VARARGS, NULL},
    {"draw_in_window", py_draw_in_window, METH_VARARGS, NULL},
    {"best_forest", py_best_forest, METH_O, NULL},
    {"best_of_powers", py_best_of_powers, METH_O, NULL},
    {"forest_inside", py_forest_inside, METH_O, NULL},
    {"forest_outside", py_forest_outside, METH_O, NULL},
    {"forest_modulo", py_forest_modulo, METH_O, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void) { return PyModule_Create(&module); }
