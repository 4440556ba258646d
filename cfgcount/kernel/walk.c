/* From attempts to text. */
#include "walk.h"

enum { RUN_OF_PHRASES = 1024 }; /* that are written between two looks at the room that is left */

/* Several times a batch, of which only the pages in use cost anything. Once glibc has seen a block so large, it
 * keeps the memory of finished batches, where it would hand that back and take a fault on half of all pages. */
enum { BATCH_ROOM = 1 << 22 };

/* Which object of a constant: a uniform decimal number up to `last`, by rejection. */
int draw_index(walk *w, const char *last, int32_t length) {
    if (!reserve(&w->trace, (size_t)(length + 2) * sizeof(int32_t))) return NO_MEMORY;
    size_t start = w->trace.size;
    for (int32_t i = 0, below = 0; i < length;) {
        int digit = (int)(next_word(&w->generator) >> 60);
        if (digit > 9) continue;
        if (!below && digit > last[i] - '0') {
            w->trace.size = start, i = 0;
            continue;
        }
        below |= digit < last[i++] - '0';
        if (digit || w->trace.size > start || i == length) say(w, DIGITS + digit);
    }
    return DONE;
}

int repeat_trace(walk *w, int64_t first, int64_t times) {
    size_t bytes = (size_t)(traced(w) - first) * sizeof(int32_t);
    if (bytes && (size_t)times > w->trace.limit / bytes) return NO_MEMORY;
    if (!reserve(&w->trace, bytes * (size_t)times + 2 * sizeof(int32_t))) return NO_MEMORY;
    for (; times > 1; times--, w->trace.size += bytes)
        memcpy(w->trace.data + w->trace.size, w->trace.data + (size_t)first * sizeof(int32_t), bytes);
    return DONE;
}

static int append(buffer *out, const char *bytes, size_t length) {
    if (!reserve(out, length)) return NO_MEMORY;
    memcpy(out->data + out->size, bytes, length);
    out->size += length;
    return DONE;
}

static int write_trace(const buffer *trace, const phrasebook *phrases, buffer *out) {
    const int32_t *phrase = (const int32_t *)trace->data, *end = phrase + trace->size / sizeof *phrase;
    const int64_t *offsets = phrases->offsets;
    const char *texts = phrases->text;
    while (phrase < end) {
        /* A short phrase is copied with whatever follows it, as PADDING bytes. A long one ends the run. */
        const int32_t *last = end - phrase > RUN_OF_PHRASES ? phrase + RUN_OF_PHRASES : end;
        if (!reserve(out, (size_t)(last - phrase) * PADDING)) return NO_MEMORY;
        char *to = out->data + out->size;
        size_t length = 0;
        for (; phrase < last && (length = (size_t)(offsets[*phrase + 1] - offsets[*phrase])) <= PADDING; phrase++) {
            memcpy(to, texts + offsets[*phrase], PADDING);
            to += length;
        }
        out->size = (size_t)(to - out->data);
        if (length > PADDING && append(out, texts + offsets[*phrase++], length)) return NO_MEMORY;
    }
    return DONE;
}

/* Writes the objects from *next up to `end`, and leaves *next at the first that is not written. */
int draw_objects(attempt_function attempt, const sampler *sampler, const phrasebook *phrases, const uint64_t key[4], uint64_t *next,
                 uint64_t end, buffer *out, control *control) {
    buffer empty = {.limit = out->limit};
    walk w = {.sampler = sampler, .trace = empty, .stack = empty, .spare = empty, .control = control};
    int status = DONE;
    if (end - *next > 1) reserve(out, BATCH_ROOM); /* If it fails, the buffer still grows as needed. */
    for (; *next < end; ++*next) {
        for (int i = 0; i < 4; i++) w.generator.s[i] = mix(key[i] + mix(4 * *next + (uint64_t)i));
        while ((status = attempt(&w)) == RESTART)
            if (stopped(control, 0)) break;
        if (!status && (sampler->unsorted || sampler->labelled)) status = make_canonical(&w);
        if (status) break;
        say(&w, END_OF_OBJECT);
        status = sampler->labelled ? append(out, w.trace.data, w.trace.size) : write_trace(&w.trace, phrases, out);
        if (status) break;
    }
    free(w.trace.data);
    free(w.stack.data);
    free(w.spare.data);
    return status;
}
