/* See arrays.h. */
#include "arrays.h"

#include <stdlib.h>
#include <string.h>

void abandon(job *job, int status) {
    job->status = status;
    longjmp(job->exit, 1);
}

void end_job(job *job) {
    for (int i = 0; i < MOST_BLOCKS; i++) free(job->blocks[i]);
}

/* Where the job records this block. For NULL, a free place. */
static void **record_of(job *job, void *block) {
    for (int i = 0; i < MOST_BLOCKS; i++)
        if (job->blocks[i] == block) return &job->blocks[i];
    abandon(job, NO_MEMORY);
}

void *resize(job *job, void *block, int64_t count, size_t width) {
    require(job, count < INT32_MAX && (size_t)count < SIZE_MAX / width);
    void **record = record_of(job, block);
    void *moved = realloc(block, (count + 1) * width);
    if (!moved) abandon(job, NO_MEMORY);
    return *record = moved;
}

void discard(job *job, void *block) {
    *record_of(job, block) = NULL;
    free(block);
}

ints filled(job *job, int64_t count, int32_t value) {
    ints array = {resize(job, NULL, count, sizeof value), count, count};
    for (int64_t i = 0; i < count; i++) array.at[i] = value;
    return array;
}

void append(job *job, chars *text, const void *bytes, int64_t length) {
    RESERVE(job, *text, length + 1);
    memcpy(text->at + text->count, bytes, length);
    text->count += length;
}

/* FNV-1a, with its high half folded in, since the table reads the low bits. */
static uint32_t hash_of(const unsigned char *key, int64_t length) {
    uint64_t hash = 0xcbf29ce484222325;
    for (int64_t i = 0; i < length; i++) hash = (hash ^ key[i]) * 0x100000001b3;
    return (uint32_t)(hash ^ hash >> 32);
}

/* The slot that holds the key, or else the empty one where it belongs. */
static slot *slot_of(const numbering *table, uint32_t hash, const void *key, int64_t length) {
    for (uint32_t place = hash;; place++) {
        slot *s = &table->slots.at[place & (table->slots.count - 1)];
        if (s->number == NONE) return s;
        if (s->hash != hash) continue;
        int32_t begin = s->number ? table->ends.at[s->number - 1] + 1 : 0;
        if (table->ends.at[s->number] - begin == length && !memcmp(table->lines.at + begin, key, length))
            return s;
    }
}

static void double_slots(job *job, numbering *table) {
    int64_t count = table->slots.count ? 2 * table->slots.count : 64;
    slot *slots = resize(job, NULL, count, sizeof(slot));
    for (int64_t i = 0; i < count; i++) slots[i] = (slot){0, NONE};
    for (int64_t i = 0; i < table->slots.count; i++) {
        slot old = table->slots.at[i];
        if (old.number == NONE) continue;
        uint32_t place = old.hash;
        while (slots[place & (count - 1)].number != NONE) place++;
        slots[place & (count - 1)] = old;
    }
    discard(job, table->slots.at);
    table->slots.at = slots;
    table->slots.count = count;
}

int32_t find_number(const numbering *table, const void *key, int64_t length) {
    return table->slots.count ? slot_of(table, hash_of(key, length), key, length)->number : NONE;
}

int32_t give_number(job *job, numbering *table, const void *key, int64_t length) {
    if (2 * table->ends.count >= table->slots.count) double_slots(job, table);
    uint32_t hash = hash_of(key, length);
    slot *s = slot_of(table, hash, key, length);
    if (s->number == NONE) {
        *s = (slot){hash, table->ends.count};
        append(job, &table->lines, key, length);
        PUSH(job, table->ends, table->lines.count);
        PUSH(job, table->lines, '\n');
    }
    return s->number;
}
