/* Arrays that grow, and a table that numbers strings. All their memory belongs to a job. */
#ifndef CFGCOUNT_ARRAYS_H
#define CFGCOUNT_ARRAYS_H

#include <setjmp.h>
#include <stddef.h>
#include <stdint.h>

/* A job that GAVE_UP met a fault, or something rare. Its Python twin then does the work, or says why not. */
enum { DONE, GAVE_UP, NO_MEMORY };

/* One call from outside. Starts as all zeros. Whatever it allocates lives until `end_job`. */
enum { MOST_BLOCKS = 48 };
typedef struct {
    jmp_buf exit;
    int status;
    void *blocks[MOST_BLOCKS];
} job;

/* Opens a function that returns a status: `abandon`, however deep, returns from that function. */
#define BEGIN(job) if (setjmp((job)->exit)) return (job)->status
_Noreturn void abandon(job *job, int status);
void end_job(job *job);

static inline void require(job *job, int condition) {
    if (!condition) abandon(job, GAVE_UP);
}

/* Gives a block, or NULL, room for so many items. No index in it passes 31 bits. */
void *resize(job *job, void *block, int64_t count, size_t width);
void discard(job *job, void *block);

#define ARRAY(type) struct { type *at; int64_t count, capacity; }
typedef ARRAY(char) chars;
typedef ARRAY(int32_t) ints;

#define LAST(array) ((array).at[(array).count - 1])
#define POP(array) ((array).at[--(array).count])
#define RESERVE(job, array, more) \
    do { \
        if ((array).count + (more) > (array).capacity) { \
            (array).capacity = ((array).count + (more)) * 3 / 2 + 16; \
            (array).at = resize(job, (array).at, (array).capacity, sizeof *(array).at); \
        } \
    } while (0)
#define PUSH(job, array, ...) \
    do { \
        __typeof__(*(array).at) pushed = __VA_ARGS__; \
        RESERVE(job, array, 1); \
        (array).at[(array).count++] = pushed; \
    } while (0)

ints filled(job *job, int64_t count, int32_t value);
void append(job *job, chars *text, const void *bytes, int64_t length);

/* Numbers distinct strings 0, 1, 2…, by open addressing. `lines` holds each with a line end. */
typedef struct { uint32_t hash; int32_t number; } slot;
typedef struct {
    chars lines;
    ints ends;
    ARRAY(slot) slots;
} numbering;

enum { NONE = -1 };
int32_t find_number(const numbering *table, const void *key, int64_t length); /* or NONE */
int32_t give_number(job *job, numbering *table, const void *key, int64_t length);

#endif
