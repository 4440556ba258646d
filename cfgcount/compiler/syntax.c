/* Operator precedence on a stack of open brackets. It gives up on all that it does not know.
 *
 * Any byte past ASCII passes for a letter here, and any escape in a string: reader.py checks those. */
#include "syntax.h"

#include <string.h>

enum { DEEPEST = 64, MOST_DIGITS = 18 }; /* well within the language's limits on nesting and constants */

static int is_digit(char c) { return c >= '0' && c <= '9'; }

static int is_letter(char c) { return ((c | 32) >= 'a' && (c | 32) <= 'z') || c == '_' || c & 128; }

static const char *skip_word(const char *at) {
    while (is_letter(*at) || is_digit(*at)) at++;
    return at;
}

static const char *skip_blanks(const char *at) {
    while (*at == ' ' || *at == '\t') at++;
    return at;
}

const char *skip_gap(const char *at) {
    for (;;) {
        at = skip_blanks(at);
        if (*at == '#') at += strcspn(at, "\n");
        if (*at != '\n') return at;
        at++;
    }
}

int32_t rule_name(const char *at) {
    const char *end = skip_word(at);
    return is_letter(*at) && *skip_blanks(end) == '=' ? end - at : 0;
}

static void skip_string(parser *p) {
    for (p->at++; *p->at != '"'; p->at++) {
        p->at += *p->at == '\\';
        require(p->job, *p->at && *p->at != '\n');
    }
    p->at++;
}

/* Steps over exactly this text, if it is next. */
static int accept(parser *p, const char *text) {
    size_t length = 0;
    for (; text[length]; length++)
        if (p->at[length] != text[length]) return 0;
    p->at += length;
    return 1;
}

/* A rule goes on over line ends after any operator, and before a union's. */
static int accept_operator(parser *p, char sign) {
    const char *at = sign == '+' ? skip_gap(p->at) : skip_blanks(p->at);
    if (*at != sign && !(sign == '+' && *at == '|')) return 0;
    p->at = skip_gap(at + 1);
    return 1;
}

/* Only as they are printed, so that equal tags have equal text. */
static int32_t skip_tags(parser *p) {
    int32_t count = 0;
    if (!accept(p, "[")) return 0;
    do {
        const char *begin = p->at;
        if (*begin == '"') skip_string(p);
        else p->at = skip_word(begin);
        require(p->job, p->at > begin);
        count++;
    } while (accept(p, ", "));
    require(p->job, accept(p, "]"));
    return count;
}

static int32_t add(parser *p, expression e) {
    PUSH(p->job, p->expressions, e);
    return p->expressions.count - 1;
}

static int32_t parse_leaf(parser *p) {
    expression leaf = {.kind = SYMBOL, .text = p->at};
    if (*p->at == '"') {
        leaf.kind = LITERAL;
        skip_string(p);
    } else if (*p->at >= '1' && *p->at <= '9') {
        leaf.kind = NUMBER;
        while (is_digit(*p->at)) p->at++;
        require(p->job, p->at - leaf.text <= MOST_DIGITS);
    } else {
        require(p->job, is_letter(*p->at));
        p->at = skip_word(p->at);
        leaf.name_length = p->at - leaf.text;
        leaf.tag_count = skip_tags(p);
    }
    leaf.length = p->at - leaf.text;
    return add(p, leaf);
}

/* The operands from `first` on become the children of `parent`, which takes their place. */
static void adopt(parser *p, int32_t parent, int64_t first) {
    span children = {p->children.count, p->children.count + p->operands.count - first};
    for (int64_t i = first; i < p->operands.count; i++) PUSH(p->job, p->children, p->operands.at[i]);
    p->expressions.at[parent].children = children;
    p->operands.count = first;
    PUSH(p->job, p->operands, parent);
}

static void gather(parser *p, int32_t kind, int64_t first) {
    if (p->operands.count - first > 1) adopt(p, add(p, (expression){.kind = kind}), first);
}

/* An open bracket: the symbol before it or NONE, and where the operands of each unfinished list begin. */
typedef struct { int32_t head; int64_t arguments, alternatives, factors; } bracket;

/* After an operand. Returns whether another one follows within this bracket. */
static int goes_on(parser *p, bracket *open) {
    if (accept_operator(p, '*')) return 1;
    gather(p, FACTORS, open->factors);
    open->factors = p->operands.count;
    if (accept_operator(p, '+')) return 1;
    gather(p, ALTERNATIVES, open->alternatives);
    open->factors = open->alternatives = p->operands.count;
    if (open->head == NONE) return 0;
    if (!accept(p, ", min=2, max=2")) return accept_operator(p, ',');
    p->expressions.at[open->head].shape = PAIR;
    return 0;
}

int32_t parse_rule(parser *p) {
    bracket open[DEEPEST] = {{.head = NONE}};
    int depth = 0;
    p->expressions.count = p->children.count = p->operands.count = 0;
    p->at = skip_word(p->at);
    require(p->job, accept_operator(p, '='));
    for (;;) {
        int32_t leaf = *p->at == '(' ? NONE : parse_leaf(p);
        if (accept(p, "(")) {
            require(p->job, ++depth < DEEPEST && (leaf == NONE || p->expressions.at[leaf].kind == SYMBOL));
            int64_t first = p->operands.count;
            open[depth] = (bracket){leaf, first, first, first};
            p->at = skip_gap(p->at);
            continue;
        }
        PUSH(p->job, p->operands, leaf);
        for (; !goes_on(p, &open[depth]); depth--) {
            if (depth == 0) {
                p->at = skip_blanks(p->at);
                require(p->job, *p->at == '\n' || *p->at == '#' || !*p->at);
                return p->operands.at[0];
            }
            p->at = skip_gap(p->at);
            require(p->job, accept(p, ")"));
            if (open[depth].head != NONE) adopt(p, open[depth].head, open[depth].arguments);
        }
    }
}
