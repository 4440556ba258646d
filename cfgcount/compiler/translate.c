/* The text of rules → a Program. The twin of translate.py: it makes nodes and tokens in the same order. */
#include <stdio.h>
#include <string.h>

#include "syntax.h"

/* A token is a line, as in ir/packing.py: its role, a letter for its kind, and its text. */
enum { LEAF = '0', OPEN, NEXT, CLOSE, CHOICE };
enum { LITERAL_KIND = 'l', CONSTANT_KIND = '1', PRODUCT_KIND = 'p', COLLECTION_KIND = 'c', NO_KIND = '-' };

typedef struct { int32_t next, close; } brackets;
typedef struct { int32_t node, expression; } definition;

typedef struct {
    job *job;
    parser parser;
    program *program;
    const declarations *declared;
    numbering names, rules, tokens, constants;
    brackets product, collection, mark;
    ints choices; /* the token of each alternative of a union */
    ARRAY(definition) pending;
    /* Scratch: a token's line, the parts of one alternative, what is still to come of it, and a union's spans. */
    chars line;
    ints run, stack;
    span_array spans;
} translation;

static int32_t token(translation *t, char role, char kind, const char *text, int64_t length) {
    t->line.count = 0;
    append(t->job, &t->line, (char[]){role, kind}, 2);
    append(t->job, &t->line, text, length);
    int32_t number = give_number(t->job, &t->tokens, t->line.at, t->line.count);
    if (number == t->program->token_sizes.count)
        PUSH(t->job, t->program->token_sizes, role <= OPEN && (kind == ATOM || kind == LITERAL_KIND));
    return ~number;
}

static brackets brackets_of(translation *t, char kind) {
    int32_t next = token(t, NEXT, kind, "", 0);
    return (brackets){next, token(t, CLOSE, kind, "", 0)};
}

static int32_t add_node(translation *t, node n) {
    PUSH(t->job, t->program->nodes, n);
    return t->program->nodes.count - 1;
}

static span add_parts(translation *t, const int32_t *parts, int64_t count) {
    ints *all = &t->program->parts;
    for (int64_t i = 0; i < count; i++) PUSH(t->job, *all, parts[i]);
    return (span){all->count - count, all->count};
}

/* A node with this one alternative. */
static int32_t add_single(translation *t, const int32_t *parts, int64_t count) {
    span_array *all = &t->program->alternatives;
    PUSH(t->job, *all, add_parts(t, parts, count));
    return add_node(t, (node){UNION, all->count - 1, all->count});
}

static int32_t later(translation *t, int32_t expression) {
    PUSH(t->job, t->pending, {add_node(t, (node){UNION, 0, 0}), expression});
    return LAST(t->pending).node;
}

static int32_t multiset(translation *t, const expression *e) {
    require(t->job, e->children.end - e->children.first == 1);
    int32_t item = later(t, t->parser.children.at[e->children.first]);
    int32_t opening = token(t, OPEN, COLLECTION_KIND, e->text, e->length);
    int32_t group = add_node(t, (node){GROUP, item, e->shape});
    return add_single(t, (int32_t[]){opening, group, t->collection.close}, 3);
}

/* The constant 1 is a token. Any other is a node, with so many copies of that token. */
static int32_t constant(translation *t, const expression *e) {
    int32_t one = token(t, LEAF, CONSTANT_KIND, "1", 1);
    int32_t number = give_number(t->job, &t->constants, e->text, e->length);
    if (number == 0) return one;
    int32_t choice = token(t, CHOICE, NO_KIND, ":", 1);
    span_array *all = &t->program->alternatives;
    PUSH(t->job, *all, add_parts(t, (int32_t[]){choice, one}, 2));
    return add_node(t, (node){CONSTANT, all->count - 1, number});
}

static void stack_children(translation *t, const expression *e, brackets around) {
    for (int32_t i = e->children.end; i > e->children.first; i--) {
        PUSH(t->job, t->stack, i == e->children.end ? around.close : around.next);
        PUSH(t->job, t->stack, t->parser.children.at[i - 1]);
    }
}

static int32_t symbol(translation *t, const expression *e) {
    int has_children = e->children.end > e->children.first;
    if (!has_children && !e->tag_count) {
        int32_t rule = find_number(&t->rules, e->text, e->length);
        if (rule != NONE) return rule + 1;
    }
    int32_t name = find_number(&t->names, e->text, e->name_length);
    require(t->job, name != NONE);
    meaning means = t->declared->meanings.at[name];
    require(t->job, means.kind != RESERVED && means.tag_count == e->tag_count);
    if (means.kind == MULTISET) return multiset(t, e);
    require(t->job, e->shape == ANY_MULTISET); /* It has no bounds. */
    stack_children(t, e, t->mark);
    return token(t, has_children ? OPEN : LEAF, means.kind, e->text, e->length);
}

/* The part that an expression begins with. Any others go on the stack. */
static int32_t first_part(translation *t, int32_t index) {
    const expression *e = &t->parser.expressions.at[index];
    switch (e->kind) {
    case SYMBOL: return symbol(t, e);
    case LITERAL: return token(t, LEAF, LITERAL_KIND, e->text, e->length);
    case NUMBER: return constant(t, e);
    case ALTERNATIVES: return later(t, index);
    default: stack_children(t, e, t->product); return token(t, OPEN, PRODUCT_KIND, "*", 1);
    }
}

/* Nests the run to the right until two nodes are left. */
static void make_binary(translation *t) {
    int64_t to_the_left = 0;
    for (int64_t at = 0; at < t->run.count; at++) to_the_left += t->run.at[at] >= 0;
    for (int64_t at = t->run.count - 1, seen = 0; to_the_left > 1; at--) {
        if (t->run.at[at] < 0) continue;
        to_the_left--;
        if (seen++) {
            t->run.at[at] = add_single(t, t->run.at + at, t->run.count - at);
            t->run.count = at + 1;
        }
    }
}

/* Adds the expression's parts to the run, and makes an alternative of that. */
static void add_alternative(translation *t, int32_t expression) {
    PUSH(t->job, t->stack, expression);
    while (t->stack.count) {
        int32_t next = POP(t->stack);
        PUSH(t->job, t->run, next < 0 ? next : first_part(t, next));
    }
    make_binary(t);
    PUSH(t->job, t->spans, add_parts(t, t->run.at, t->run.count));
    t->run.count = 0;
}

static void define(translation *t, definition d) {
    const expression *e = &t->parser.expressions.at[d.expression];
    int32_t count = e->kind == ALTERNATIVES ? e->children.end - e->children.first : 0;
    while (t->choices.count < count) {
        char label[16];
        int length = snprintf(label, sizeof label, "%d:", (int)t->choices.count);
        PUSH(t->job, t->choices, token(t, CHOICE, NO_KIND, label, length));
    }
    t->spans.count = 0;
    if (!count) add_alternative(t, d.expression);
    for (int32_t i = 0; i < count; i++) {
        PUSH(t->job, t->run, t->choices.at[i]);
        add_alternative(t, t->parser.children.at[e->children.first + i]);
    }
    span_array *all = &t->program->alternatives;
    t->program->nodes.at[d.node] = (node){UNION, all->count, all->count + t->spans.count};
    for (int64_t i = 0; i < t->spans.count; i++) PUSH(t->job, *all, t->spans.at[i]);
}

/* Numbers the declared names, and then the rules. Returns where each rule begins: at the start of a line. */
static ints number_names(translation *t, const char *text) {
    const chars *names = &t->declared->names;
    for (int64_t begin = 0, at = 0; at < names->count; at++) {
        if (names->at[at] != '\n') continue;
        give_number(t->job, &t->names, names->at + begin, at - begin);
        begin = at + 1;
    }
    require(t->job, t->names.ends.count == t->declared->meanings.count);
    ints offsets = {0};
    for (const char *line = text; line; line = strchr(line, '\n')) {
        line += *line == '\n';
        int32_t length = rule_name(line);
        if (!length) continue;
        require(t->job, find_number(&t->names, line, length) == NONE);
        require(t->job, give_number(t->job, &t->rules, line, length) == offsets.count);
        PUSH(t->job, offsets, line - text);
    }
    return offsets;
}

int read_rules(job *job, const char *text, int64_t length, const declarations *declared, program *out) {
    BEGIN(job);
    require(job, length < INT32_MAX);
    translation t = {.job = job, .parser = {.job = job, .at = text}, .program = out, .declared = declared};
    ints offsets = number_names(&t, text);
    token(&t, NEXT, COLLECTION_KIND, "", 0);
    t.product = brackets_of(&t, PRODUCT_KIND);
    t.collection = brackets_of(&t, COLLECTION_KIND);
    t.mark = brackets_of(&t, MARK);
    give_number(job, &t.constants, "1", 1);
    add_single(&t, NULL, 0);
    for (int32_t rule = 0; rule < offsets.count; rule++) add_node(&t, (node){UNION, 0, 0});
    for (int32_t rule = 0; rule < offsets.count; rule++) {
        require(job, t.parser.at == text + offsets.at[rule]);
        PUSH(job, t.pending, {rule + 1, parse_rule(&t.parser)});
        while (t.pending.count) define(&t, POP(t.pending));
        t.parser.at = skip_gap(t.parser.at);
    }
    require(job, offsets.count && t.parser.at == text + length);
    out->tokens = t.tokens.lines;
    out->rules = t.rules.lines;
    out->constants = t.constants.lines;
    out->rule_count = offsets.count;
    return DONE;
}
