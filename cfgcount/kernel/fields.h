/* Reads the named fields of a Python object. After a failure every call does nothing, so a caller
 * reads all that it needs and then looks at `failed` once. */
#ifndef CFGCOUNT_FIELDS_H
#define CFGCOUNT_FIELDS_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdint.h>

enum { MAX_HELD = 48 };

/* What is held until `let_go`: buffers, and the objects within objects. */
typedef struct {
    Py_buffer views[MAX_HELD];
    PyObject *objects[MAX_HELD];
    int view_count, object_count, failed;
    int64_t bytes; /* the length of the buffer that was read last */
} fields;

static inline PyObject *field(fields *f, PyObject *owner, const char *name) {
    if (!f->failed && f->object_count == MAX_HELD) PyErr_SetString(PyExc_SystemError, "too many fields");
    PyObject *value = f->failed || PyErr_Occurred() ? NULL : PyObject_GetAttrString(owner, name);
    if (value) f->objects[f->object_count++] = value;
    else f->failed = 1;
    return value;
}

static inline void *buffer_field(fields *f, PyObject *owner, const char *name, int flags) {
    PyObject *value = field(f, owner, name);
    Py_buffer *view = &f->views[f->view_count];
    f->bytes = 0;
    if (!value || PyObject_GetBuffer(value, view, flags)) return f->failed = 1, NULL;
    f->view_count++;
    f->bytes = view->len;
    return view->buf;
}

static inline const void *readable(fields *f, PyObject *owner, const char *name) {
    return buffer_field(f, owner, name, PyBUF_SIMPLE);
}

static inline void *writable(fields *f, PyObject *owner, const char *name) {
    return buffer_field(f, owner, name, PyBUF_WRITABLE);
}

/* How many of this type the buffer that was read last holds. */
#define LENGTH(f, type) ((f)->bytes / (int64_t)sizeof(type))

static inline int64_t whole(fields *f, PyObject *owner, const char *name) {
    PyObject *value = field(f, owner, name);
    int64_t number = value ? PyLong_AsLongLong(value) : 0;
    f->failed |= PyErr_Occurred() != NULL;
    return number;
}

static inline double real(fields *f, PyObject *owner, const char *name) {
    PyObject *value = field(f, owner, name);
    double number = value ? PyFloat_AsDouble(value) : 0;
    f->failed |= PyErr_Occurred() != NULL;
    return number;
}

static inline void let_go(fields *f) {
    while (f->view_count) PyBuffer_Release(&f->views[--f->view_count]);
    while (f->object_count) Py_DecRef(f->objects[--f->object_count]);
}

#endif
