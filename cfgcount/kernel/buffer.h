/* Bytes that grow, up to a limit. */
#ifndef CFGCOUNT_BUFFER_H
#define CFGCOUNT_BUFFER_H

#include <stdlib.h>

#include "kernel.h"
#include "lanes.h"

static inline int grow(buffer *b, size_t more) {
    size_t capacity = 2 * (b->size + more);
    char *data = capacity > b->limit ? NULL : realloc(b->data, capacity);
    if (!data) return 0;
    b->data = data;
    b->capacity = capacity;
    return 1;
}

INLINE int reserve(buffer *b, size_t more) { return b->size + more <= b->capacity || grow(b, more); }

#endif
