/* From attempts to text. */
#include "walk.h"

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

static int write_trace(const buffer *trace, const phrasebook *phrases, buffer *out) {
    const int32_t *phrase = (const int32_t *)trace->data, *end = phrase + trace->size / sizeof *phrase;
    const int64_t *offsets = phrases->offsets;
    const char *texts = phrases->text;
    buffer to = *out; /* a local, which the copies cannot alias */
    for (; phrase < end; phrase++) {
        const char *text = texts + offsets[*phrase];
        size_t length = (size_t)(offsets[*phrase + 1] - offsets[*phrase]), at = 0;
        if (to.size + length + PADDING > to.capacity) {
            *out = to;
            if (!grow(out, length + PADDING)) return NO_MEMORY;
            to = *out;
        }
        do memcpy(to.data + to.size + at, text + at, PADDING);
        while ((at += PADDING) < length);
        to.size += length;
    }
    *out = to;
    return DONE;
}

/* Writes the objects from *next up to `end`, and leaves *next at the first that is not written. */
int draw_objects(sampler attempt, const plan *plan, const phrasebook *phrases, const uint64_t key[4], uint64_t *next,
                 uint64_t end, buffer *out, control *control) {
    buffer empty = {.limit = out->limit};
    walk w = {.plan = plan, .trace = empty, .stack = empty, .spare = empty, .control = control};
    int status = DONE;
    for (; *next < end; ++*next) {
        for (int i = 0; i < 4; i++) w.generator.s[i] = mix(key[i] + mix(4 * *next + (uint64_t)i));
        while ((status = attempt(&w)) == RESTART) {}
        if (status) break;
        say(&w, END_OF_OBJECT);
        if ((status = write_trace(&w.trace, phrases, out))) break;
    }
    free(w.trace.data);
    free(w.stack.data);
    free(w.spare.data);
    return status;
}
