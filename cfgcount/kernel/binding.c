/* Python's view of the kernel: see _native.pyi. The callers in this package size every buffer. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdlib.h>

#include "kernel.h"

#define COUNT(view, type) ((view).len / (Py_ssize_t)sizeof(type))

static void release(Py_buffer *views, int count) {
    while (count) PyBuffer_Release(&views[--count]);
}

static equations equations_of(const Py_buffer *views, long long n) {
    return (equations){views[0].buf, views[1].buf, views[2].buf, COUNT(views[0], node), COUNT(views[2], int32_t), n};
}

static PyObject *finished(int status) { return status == NO_MEMORY ? PyErr_NoMemory() : Py_NewRef(Py_None); }

static PyObject *py_has_avx2(PyObject *self, PyObject *args) { return PyBool_FromLong(has_avx2()); }

static PyObject *py_count_modulo(PyObject *self, PyObject *args) {
    Py_buffer v[7];
    long long n, root, first;
    int avx2, status;
    if (!PyArg_ParseTuple(args, "(y*y*y*L)py*y*LLw*w*", v, v + 1, v + 2, &n, &avx2, v + 3, v + 4, &root, &first,
                          v + 5, v + 6))
        return NULL;
    equations system = equations_of(v, n);
    Py_BEGIN_ALLOW_THREADS
    status = count_modulo(&system, avx2, v[3].buf, COUNT(v[3], double), v[4].buf, v[4].len / v[3].len, root,
                          first, v[5].buf, v[6].buf);
    Py_END_ALLOW_THREADS
    release(v, 7);
    return finished(status);
}

static PyObject *py_combine_residues(PyObject *self, PyObject *args) {
    Py_buffer v[5];
    if (!PyArg_ParseTuple(args, "y*y*y*y*w*", v, v + 1, v + 2, v + 3, v + 4)) return NULL;
    Py_ssize_t primes = COUNT(v[1], double);
    Py_BEGIN_ALLOW_THREADS
    combine_residues(v[0].buf, v[1].buf, v[2].buf, v[3].buf, primes, v[0].len / v[1].len,
                     COUNT(v[3], uint32_t) / primes, v[4].buf);
    Py_END_ALLOW_THREADS
    release(v, 5);
    Py_RETURN_NONE;
}

static PyObject *py_fill_bounds(PyObject *self, PyObject *args) {
    Py_buffer v[7];
    long long n;
    int avx2, status;
    double slack;
    if (!PyArg_ParseTuple(args, "(y*y*y*L)py*dw*w*w*", v, v + 1, v + 2, &n, &avx2, v + 3, &slack, v + 4, v + 5, v + 6))
        return NULL;
    equations system = equations_of(v, n);
    Py_BEGIN_ALLOW_THREADS
    status = fill_bounds(&system, avx2, v[3].buf, slack, v[4].buf, v[5].buf, v[6].buf);
    Py_END_ALLOW_THREADS
    release(v, 7);
    return finished(status);
}

/* `request` is the phrases, the key, the first and the end index, the limit on bytes, and the control. */
static PyObject *drawn(sampler attempt, const plan *plan, PyObject *request) {
    Py_buffer v[4];
    unsigned long long first, end, limit;
    int status;
    if (!PyArg_ParseTuple(request, "(y*y*)y*KKKw*", v, v + 1, v + 2, &first, &end, &limit, v + 3)) return NULL;
    phrasebook phrases = {v[0].buf, v[1].buf};
    buffer out = {.limit = limit};
    uint64_t next = first;
    Py_BEGIN_ALLOW_THREADS
    status = draw_objects(attempt, plan, &phrases, v[2].buf, &next, end, &out, v[3].buf);
    Py_END_ALLOW_THREADS
    release(v, 4);
    PyObject *result = status == NO_MEMORY ? PyErr_NoMemory()
                                           : Py_BuildValue("y#K", out.data ? out.data : "", (Py_ssize_t)out.size,
                                                           (unsigned long long)next);
    free(out.data);
    return result;
}

/* With no request, it fills the plan's shortcuts. */
static PyObject *py_draw_exact_size(PyObject *self, PyObject *args) {
    Py_buffer v[8];
    long long n, start, reach;
    double doubt;
    PyObject *request;
    if (!PyArg_ParseTuple(args, "(y*y*y*Ly*y*y*Ldw*w*L)O", v, v + 1, v + 2, &start, v + 3, v + 4, v + 5, &n, &doubt,
                          v + 6, v + 7, &reach, &request))
        return NULL;
    plan plan = {.nodes = v[0].buf, .options = v[1].buf, .digits = v[2].buf, .start = start, .weights = v[3].buf,
                 .mantissas = v[4].buf, .exponents = v[5].buf, .n = n, .doubt = doubt, .reach = reach,
                 .option_boundaries = v[6].buf, .split_boundaries = v[7].buf, .node_count = COUNT(v[0], plan_node)};
    if (request == Py_None) fill_shortcuts(&plan, v[6].buf, v[7].buf);
    PyObject *result = request == Py_None ? Py_BuildValue("yi", "", 0) : drawn(attempt_exact_size, &plan, request);
    release(v, 8);
    return result;
}

static PyObject *py_draw_in_window(PyObject *self, PyObject *args) {
    Py_buffer v[4];
    long long start, low, high, budget;
    PyObject *request;
    if (!PyArg_ParseTuple(args, "(y*y*y*Ly*LLL)O!", v, v + 1, v + 2, &start, v + 3, &low, &high, &budget,
                          &PyTuple_Type, &request))
        return NULL;
    plan plan = {.nodes = v[0].buf, .options = v[1].buf, .digits = v[2].buf, .start = start, .odds = v[3].buf,
                 .low = low, .n = high, .budget = budget, .node_count = COUNT(v[0], plan_node)};
    PyObject *result = drawn(attempt_in_window, &plan, request);
    release(v, 4);
    return result;
}

static PyMethodDef methods[] = {
    {"has_avx2", py_has_avx2, METH_NOARGS, NULL},
    {"count_modulo", py_count_modulo, METH_VARARGS, NULL},
    {"combine_residues", py_combine_residues, METH_VARARGS, NULL},
    {"fill_bounds", py_fill_bounds, METH_VARARGS, NULL},
    {"draw_exact_size", py_draw_exact_size, METH_VARARGS, NULL},
    {"draw_in_window", py_draw_in_window, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void) { return PyModule_Create(&module); }
