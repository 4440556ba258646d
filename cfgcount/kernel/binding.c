/* Python's view of the kernel. jobs.py has the fields that are read here. */
#include "fields.h"

#include <stdlib.h>

#include "kernel.h"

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
        result = Py_BuildValue("y#K", out.data ? out.data : "", (Py_ssize_t)out.size, (unsigned long long)next);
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

static PyMethodDef methods[] = {
    {"has_avx2", py_has_avx2, METH_NOARGS, NULL},
    {"count_modulo", py_count_modulo, METH_O, NULL},
    {"combine_residues", py_combine_residues, METH_O, NULL},
    {"fill_bounds", py_fill_bounds, METH_O, NULL},
    {"fill_shortcuts", py_fill_shortcuts, METH_O, NULL},
    {"draw_exact_size", py_draw_exact_size, METH_VARARGS, NULL},
    {"draw_in_window", py_draw_in_window, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void) { return PyModule_Create(&module); }
