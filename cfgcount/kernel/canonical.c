/* A raw trace -> the one trace of its object. sampling/collections/canonical.py is its twin.
 *
 * One pass deals out the labels, and puts the items of each set and cycle in order once it closes. */
#include "walk.h"

typedef struct {
    const walk *walk;
    int64_t first, end; /* in the new trace, with the comma that follows it */
    int64_t atoms, least_label;
} item;

/* A set or cycle that is open. `current` is the item that is being read. */
typedef struct { item current; size_t first_item; int is_cycle; } collection;

/* Like strcmp, on the derivations that two runs of phrases spell. */
int compare_derivations(const sampler *s, const int32_t *a, const int32_t *a_end, const int32_t *b,
                        const int32_t *b_end) {
    const unsigned char *text = (const unsigned char *)s->derivations.text;
    const int64_t *offsets = s->derivations.offsets;
    int64_t x = 0, x_end = 0, y = 0, y_end = 0;
    for (;;) {
        while (x == x_end && y == y_end && a < a_end && b < b_end && *a == *b) a++, b++;
        for (; x == x_end && a < a_end; a++) x = offsets[*a], x_end = offsets[*a + 1];
        for (; y == y_end && b < b_end; b++) y = offsets[*b], y_end = offsets[*b + 1];
        if (x == x_end || y == y_end) return (x < x_end) - (y < y_end);
        int difference = text[x++] - text[y++];
        if (difference) return difference;
    }
}

static int compare_items(const void *first, const void *second) {
    const item *a = first, *b = second;
    const sampler *s = a->walk->sampler;
    if (s->labelled) return (a->least_label > b->least_label) - (a->least_label < b->least_label);
    if (a->atoms != b->atoms) return a->atoms < b->atoms ? -1 : 1;
    const int32_t *trace = (const int32_t *)a->walk->trace.data;
    return compare_derivations(s, trace + a->first, trace + a->end - 1, trace + b->first, trace + b->end - 1);
}

/* Where two rotations differ after k equal items, k + 1 starts of the larger are out. */
static size_t least_rotation(const item *items, size_t n) {
    size_t one = 0, other = 1, k = 0;
    while (one < n && other < n && k < n) {
        int order = compare_items(&items[(one + k) % n], &items[(other + k) % n]);
        if (!order) {
            k++;
            continue;
        }
        *(order > 0 ? &one : &other) += k + 1;
        other += one == other;
        k = 0;
    }
    return one < other ? one : other;
}

/* The items are the end of the trace. Those that are in their place already are not moved. */
static int put_in_order(walk *w, item *items, size_t n, int is_cycle) {
    size_t start = is_cycle ? least_rotation(items, n) : 0, settled = 0;
    int64_t first = items[0].first;
    if (!is_cycle) qsort(items, n, sizeof *items, compare_items);
    for (; !start && settled < n && items[settled].first == first; settled++) first = items[settled].end;
    size_t bytes = (size_t)(traced(w) - first) * sizeof(int32_t);
    w->spare.size = 0;
    if (!bytes) return DONE;
    if (!reserve(&w->spare, bytes)) return NO_MEMORY;
    int32_t *trace = (int32_t *)w->trace.data, *out = (int32_t *)w->spare.data;
    for (size_t i = settled; i < n; i++) {
        const item *next = &items[(start + i) % n];
        memcpy(out, trace + next->first, (size_t)(next->end - next->first) * sizeof *out);
        out += next->end - next->first;
    }
    memcpy(trace + first, w->spare.data, bytes);
    return DONE;
}

/* A uniform order of 1 to n, as Randomness.permutation draws it. */
static void shuffle(generator *g, int32_t *labels, int64_t n) {
    for (int64_t label = 1; label <= n; label++) {
        uint64_t other = 0, mask = label > 1 ? UINT64_MAX >> __builtin_clzll((uint64_t)label - 1) : 0;
        while (mask && (other = next_word(g) & mask) >= (uint64_t)label) {}
        labels[label - 1] = (int32_t)label;
        labels[label - 1] = labels[other];
        labels[other] = (int32_t)label;
    }
}

static item next_item(const walk *w) { return (item){w, traced(w), 0, 0, INT64_MAX}; }

/* `w->trace` has room for all of it, and `w->stack` holds the collections that are open. */
static int rewrite(walk *w, const int32_t *raw, const int32_t *end, const int32_t *labels, buffer *items) {
    collection open = {.current = next_item(w)};
    for (; raw < end; raw++) {
        if (*raw == BEGIN_SET || *raw == BEGIN_CYCLE) {
            if (!reserve(&w->stack, sizeof open)) return NO_MEMORY;
            memcpy(w->stack.data + w->stack.size, &open, sizeof open);
            w->stack.size += sizeof open;
            open = (collection){next_item(w), items->size / sizeof(item), *raw == BEGIN_CYCLE};
        } else if (*raw == END_ITEM) {
            if (!reserve(items, sizeof(item))) return NO_MEMORY;
            say(w, COMMA);
            open.current.end = traced(w);
            ((item *)items->data)[items->size / sizeof(item)] = open.current;
            items->size += sizeof(item);
            open.current = next_item(w);
        } else if (*raw == END_ITEMS) {
            collection closed = open;
            memcpy(&open, w->stack.data + (w->stack.size -= sizeof open), sizeof open);
            size_t n = items->size / sizeof(item) - closed.first_item;
            if (!n) continue;
            item *own = (item *)items->data + closed.first_item;
            for (size_t i = 0; i < n; i++) {
                open.current.atoms += own[i].atoms;
                if (own[i].least_label < open.current.least_label) open.current.least_label = own[i].least_label;
            }
            if (n > 1 && put_in_order(w, own, n, closed.is_cycle)) return NO_MEMORY;
            if (n > 1 && stopped(w->control, 0)) return STOPPED;
            items->size -= n * sizeof(item);
            w->trace.size -= sizeof(int32_t); /* the last comma */
        } else {
            say(w, *raw);
            open.current.atoms += w->sampler->atoms[*raw];
            for (int32_t i = 0; w->sampler->labelled && i < w->sampler->atoms[*raw]; i++, labels++) {
                say(w, -*labels);
                if (*labels < open.current.least_label) open.current.least_label = *labels;
            }
        }
    }
    return DONE;
}

int make_canonical(walk *w) {
    buffer raw = w->trace, labels = {.limit = raw.limit}, items = {.limit = raw.limit};
    const int32_t *first = (const int32_t *)raw.data, *end = first + traced(w);
    int64_t atoms = 0;
    for (const int32_t *at = first; w->sampler->labelled && at < end; at++) atoms += w->sampler->atoms[*at];
    size_t label_bytes = (size_t)atoms * sizeof(int32_t);
    int status = NO_MEMORY;
    w->trace = (buffer){.limit = raw.limit};
    w->stack.size = 0;
    if (reserve(&labels, label_bytes + 1) && reserve(&w->trace, raw.size + label_bytes + 2 * sizeof(int32_t))) {
        shuffle(&w->generator, (int32_t *)labels.data, atoms);
        status = rewrite(w, first, end, (const int32_t *)labels.data, &items);
    }
    free(raw.data), free(labels.data), free(items.data);
    return status;
}
