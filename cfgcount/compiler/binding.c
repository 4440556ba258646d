/* Python's view of compiler.h: see _native.pyi.
 *
 * Every array crosses as `bytes`, under its name. Those cannot change, so the work runs without the GIL. */
#include <Python.h>
#include <string.h>

#include "compiler.h"

/* Finds the bytes in a field of a named tuple, which keeps them alive. Returns 0 if it has raised. */
static int borrow(PyObject *record, const char *name, size_t width, void *at, int64_t *count) {
    char *bytes;
    Py_ssize_t length;
    PyObject *field = PyObject_GetAttrString(record, name);
    int found = field && PyBytes_AsStringAndSize(field, &bytes, &length) == 0;
    Py_XDECREF(field);
    if (!found) return 0;
    memcpy(at, &bytes, sizeof bytes);
    *count = length / width;
    return 1;
}
#define BORROW(record, target, field) \
    borrow(record, #field, sizeof *(target)->field.at, &(target)->field.at, &(target)->field.count)

/* The two arguments of "sN" in Py_BuildValue. A format with a length in it would fail on Python 3.11 if it
 * were built on 3.13. */
#define NAMED(name, array) \
    name, PyBytes_FromStringAndSize((const char *)(array).at, (array).count * sizeof *(array).at)

/* Ends the job. `result` is what it made if it is DONE. */
static PyObject *finish(job *job, int status, PyObject *result) {
    end_job(job);
    return status == DONE ? result : status == GAVE_UP ? Py_NewRef(Py_None) : PyErr_NoMemory();
}

static int length_of(PyObject *record, const char *name, int32_t *length) {
    PyObject *field = PyObject_GetAttrString(record, name);
    *length = field ? PyObject_Length(field) : -1;
    Py_XDECREF(field);
    return *length >= 0;
}

/* These two are converters for "O&". */
static int to_program(PyObject *record, program *p) {
    if (!(BORROW(record, p, nodes) && BORROW(record, p, alternatives) && BORROW(record, p, parts) &&
          BORROW(record, p, token_sizes) && BORROW(record, p, rules)))
        return 0;
    for (int64_t i = 0; i < p->rules.count; i++) p->rule_count += p->rules.at[i] == '\n';
    return length_of(record, "constants", &p->constant_count) && length_of(record, "shapes", &p->shape_count);
}

static int to_equations(PyObject *record, equations *e) {
    return BORROW(record, e, nodes) && BORROW(record, e, terms) && BORROW(record, e, least) &&
           BORROW(record, e, order);
}

static PyObject *py_read_rules(PyObject *self, PyObject *args) {
    PyObject *string, *record;
    Py_ssize_t begin, length;
    declarations declared = {0};
    if (!PyArg_ParseTuple(args, "UnO", &string, &begin, &record)) return NULL;
    const char *text = PyUnicode_AsUTF8AndSize(string, &length);
    if (!(text && BORROW(record, &declared, names) && BORROW(record, &declared, meanings))) return NULL;
    if (begin < 0 || begin > length) return PyErr_Format(PyExc_ValueError, "the text has no byte %zd", begin);
    job job = {0};
    program p = {0};
    int status;
    Py_BEGIN_ALLOW_THREADS
    status = read_rules(&job, text + begin, length - begin, &declared, &p);
    Py_END_ALLOW_THREADS
    return finish(&job, status, status != DONE ? NULL : Py_BuildValue(
        "{sN sN sN sN sN sN sN}",
        NAMED("nodes", p.nodes), NAMED("alternatives", p.alternatives), NAMED("parts", p.parts),
        NAMED("token_sizes", p.token_sizes), NAMED("tokens", p.tokens), NAMED("rules", p.rules),
        NAMED("constants", p.constants)));
}

static PyObject *py_is_sound(PyObject *self, PyObject *record) {
    program p = {0};
    return to_program(record, &p) ? PyBool_FromLong(is_sound(&p)) : NULL;
}

static PyObject *py_erase(PyObject *self, PyObject *args) {
    program p = {0};
    int start, status;
    if (!PyArg_ParseTuple(args, "O&i", to_program, &p, &start)) return NULL;
    job job = {0};
    equations e = {0};
    idle_rules idle = {0};
    Py_BEGIN_ALLOW_THREADS
    status = erase(&job, &p, start, &e, &idle);
    Py_END_ALLOW_THREADS
    return finish(&job, status, status != DONE ? NULL : Py_BuildValue(
        "{sN sN sN sN sN sN}",
        NAMED("nodes", e.nodes), NAMED("terms", e.terms), NAMED("least", e.least), NAMED("order", e.order),
        NAMED("empty", idle.empty), NAMED("unreached", idle.unreached)));
}

static PyObject *py_arrange(PyObject *self, PyObject *args) {
    equations e = {0};
    PyObject *bytes;
    if (!PyArg_ParseTuple(args, "O&S", to_equations, &e, &bytes)) return NULL;
    ints roots = {.at = (int32_t *)PyBytes_AsString(bytes), .count = PyBytes_Size(bytes) / sizeof(int32_t)};
    job job = {0};
    arrangement a = {0};
    int status;
    Py_BEGIN_ALLOW_THREADS
    status = arrange(&job, &e, roots, &a);
    Py_END_ALLOW_THREADS
    return finish(&job, status, status != DONE ? NULL : Py_BuildValue(
        "{sN sN sN sN sN sL sL}",
        NAMED("nodes", a.equations.nodes), NAMED("terms", a.equations.terms), NAMED("least", a.equations.least),
        NAMED("block_ends", a.block_ends), NAMED("places", a.places),
        "products", (long long)a.products, "squares", (long long)a.squares));
}

static PyMethodDef methods[] = {
    {"read_rules", py_read_rules, METH_VARARGS, NULL},
    {"is_sound", py_is_sound, METH_O, NULL},
    {"erase", py_erase, METH_VARARGS, NULL},
    {"arrange", py_arrange, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void) { return PyModuleDef_Init(&module); }
