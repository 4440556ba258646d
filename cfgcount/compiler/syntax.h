/* One rule's text → its tree, for the part of spec/spec.lark that long specs are written in. */
#ifndef CFGCOUNT_SYNTAX_H
#define CFGCOUNT_SYNTAX_H

#include "compiler.h"

/* A SYMBOL's text is its name, then its tags. It may have children, and so may a `MSet` with its `shape`. */
enum { SYMBOL, LITERAL, NUMBER, ALTERNATIVES, FACTORS };
typedef struct {
    int32_t kind;
    const char *text;
    int32_t length, name_length, tag_count, shape;
    span children; /* in the parser's `children` */
} expression;

typedef struct {
    job *job;
    const char *at;
    ARRAY(expression) expressions; /* of the last body */
    ints children;
    ints operands; /* those that have no parent yet */
} parser;

const char *skip_gap(const char *at); /* white space and comments */
/* The length of `Name` if `Name =` stands here, and otherwise 0. */
int32_t rule_name(const char *at);
/* Reads from a rule's name to its end, and returns the expression of its body. */
int32_t parse_rule(parser *p);

#endif
