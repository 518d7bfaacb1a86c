/* Take the text from ordinary lines of JSON Lines. A line is accepted only if it is wholly valid JSON; anything
 * unusual is declined, and left to a full parser. Each function returns where it stopped, or NULL to decline. */
#include "kernel.h"

#define DEEPEST 64
#define LONGEST_NUMBER 100

enum { LINE_TEXT, LINE_EMPTY, LINE_DECLINED };

const uint8_t SHORT_ESCAPES[256] = {['"'] = '"',  ['\\'] = '\\', ['/'] = '/',  ['b'] = '\b',
                                    ['f'] = '\f', ['n'] = '\n',  ['r'] = '\r', ['t'] = '\t'};

/* Each digit's value, plus one. */
static const uint8_t HEX[256] = {
    ['0'] = 1,  2,  3,  4,  5,  6,  7, 8, 9, 10,
    ['A'] = 11, 12, 13, 14, 15, 16,
    ['a'] = 11, 12, 13, 14, 15, 16,
};

/* The value of a \uXXXX, or more than 0xFFFF if there is none. */
static uint32_t read_code(const uint8_t *at, const uint8_t *end) {
    if (end - at < 6 || at[0] != '\\' || at[1] != 'u') return UINT32_MAX;
    return (HEX[at[2]] - 1u) << 12 | (HEX[at[3]] - 1u) << 8 | (HEX[at[4]] - 1u) << 4 | (HEX[at[5]] - 1u);
}

const uint8_t *read_escape(const uint8_t *at, const uint8_t *end, uint8_t **out) {
    if (end - at >= 2 && SHORT_ESCAPES[at[1]]) return *(*out)++ = SHORT_ESCAPES[at[1]], at + 2;
    uint32_t code = read_code(at, end);
    if (code > 0xFFFF) return NULL;
    if (code - 0xD800 >= 0x800) return *out = put_utf8(*out, code), at + 6;
    uint32_t low = read_code(at + 6, end) - 0xDC00;
    if (code >= 0xDC00 || low >= 0x400) return NULL;
    return *out = put_utf8(*out, 0x10000 + ((code - 0xD800) << 10) + low), at + 12;
}

typedef struct {
    const uint8_t *start, *end;
    Bytes text_field;
    const Bytes *id_field;
    uint8_t *texts, *ids;
    /* Where the next text and id go. Strings that are not wanted are read to `text_end` too, and left. */
    uint8_t *text_end, *id_end;
    Line line;
    int text_count, id_count;
} Scan;

static const uint8_t *skip_space(const Scan *scan, const uint8_t *at) {
    while (at && at < scan->end && (*at == ' ' || *at == '\t' || *at == '\r')) at++;
    return at;
}

static bool is_at(const Scan *scan, const uint8_t *at, uint8_t byte) { return at && at < scan->end && *at == byte; }

static const uint8_t *expect(const Scan *scan, const uint8_t *at, uint8_t byte) {
    return is_at(scan, at, byte) ? at + 1 : NULL;
}

static const uint8_t *read_quoted(const Scan *scan, const uint8_t *at, uint8_t **out) {
    return is_at(scan, at, '"') ? expect(scan, path->read_string(at + 1, scan->end, out), '"') : NULL;
}

static const uint8_t *skip_digits(const Scan *scan, const uint8_t *start) {
    const uint8_t *at = start;
    while (at < scan->end && *at >= '0' && *at <= '9') at++;
    return at > start && at - start <= LONGEST_NUMBER ? at : NULL;
}

static const uint8_t *skip_integer(const Scan *scan, const uint8_t *at) {
    at += is_at(scan, at, '-');
    return is_at(scan, at, '0') ? at + 1 : skip_digits(scan, at);
}

static const uint8_t *skip_scalar(const Scan *scan, const uint8_t *at) {
    static const char *const WORDS[] = {"true", "false", "null"};
    for (size_t k = 0; k < 3; k++) {
        size_t size = strlen(WORDS[k]);
        if ((size_t)(scan->end - at) >= size && !memcmp(at, WORDS[k], size)) return at + size;
    }
    at = skip_integer(scan, at);
    if (is_at(scan, at, '.')) at = skip_digits(scan, at + 1);
    if (!is_at(scan, at, 'e') && !is_at(scan, at, 'E')) return at;
    return skip_digits(scan, at + 1 + (is_at(scan, at + 1, '+') || is_at(scan, at + 1, '-')));
}

static const uint8_t *take_text(Scan *scan, const uint8_t *at) {
    scan->text_count++;
    const uint8_t *after = read_quoted(scan, at, &scan->text_end);
    if (after) scan->line.literal[0] = at + 1 - scan->start, scan->line.literal[1] = after - 1 - scan->start;
    return after;
}

static const uint8_t *take_id(Scan *scan, const uint8_t *at) {
    scan->id_count++;
    if (is_at(scan, at, '"')) return read_quoted(scan, at, &scan->id_end);
    const uint8_t *after = skip_integer(scan, at);
    if (!after || (at[0] == '-' && at[1] == '0')) return NULL;
    memcpy(scan->id_end, at, (size_t)(after - at));
    scan->id_end += after - at;
    return after;
}

static bool is_field(const uint8_t *key, const uint8_t *key_end, const Bytes *field) {
    return field && (size_t)(key_end - key) == field->size && !memcmp(key, field->data, field->size);
}

static const uint8_t *read_value(Scan *scan, const uint8_t *at, int depth);

static const uint8_t *read_member(Scan *scan, const uint8_t *at, int depth) {
    uint8_t *key = scan->text_end, *key_end = key;
    at = skip_space(scan, expect(scan, skip_space(scan, read_quoted(scan, at, &key_end)), ':'));
    if (at && depth == 1 && is_field(key, key_end, &scan->text_field)) return take_text(scan, at);
    if (at && depth == 1 && is_field(key, key_end, scan->id_field)) return take_id(scan, at);
    return read_value(scan, at, depth);
}

static const uint8_t *read_value(Scan *scan, const uint8_t *at, int depth) {
    if (!at || at == scan->end || depth > DEEPEST) return NULL;
    uint8_t *unwanted = scan->text_end, closer = *at == '{' ? '}' : ']';
    if (*at == '"') return read_quoted(scan, at, &unwanted);
    if (*at != '{' && *at != '[') return skip_scalar(scan, at);
    at = skip_space(scan, at + 1);
    if (is_at(scan, at, closer)) return at + 1;
    for (;; at = skip_space(scan, at + 1)) {
        at = skip_space(scan, (closer == '}' ? read_member : read_value)(scan, at, depth + 1));
        if (!is_at(scan, at, ',')) return expect(scan, at, closer);
    }
}

/* Fill in `scan->line`, and return the line's end. */
static const uint8_t *read_line(Scan *scan, const uint8_t *start) {
    int64_t offset = start - scan->start, text = scan->text_end - scan->texts, id = scan->id_end - scan->ids;
    const Line empty = {LINE_EMPTY, {offset, offset}, {offset, offset}, {text, text}, {id, id}};
    scan->line = empty;
    scan->text_count = scan->id_count = 0;
    const uint8_t *at = skip_space(scan, start);
    if (at == scan->end || *at == '\n') return at;

    at = *at == '{' ? skip_space(scan, read_value(scan, at, 0)) : NULL;
    bool whole = at && (at == scan->end || *at == '\n') && scan->text_count == 1 && scan->id_count == !!scan->id_field;
    if (whole && !(path->inspect(start, (size_t)(at - start)) & NOT_UTF8)) {
        scan->line.kind = LINE_TEXT;
        scan->line.text[1] = scan->text_end - scan->texts;
        scan->line.id[1] = scan->id_end - scan->ids;
        return at;
    }
    scan->line = empty;
    scan->line.kind = LINE_DECLINED;
    scan->text_end = scan->texts + text, scan->id_end = scan->ids + id;
    at = memchr(start, '\n', (size_t)(scan->end - start));
    return at ? at : scan->end;
}

/* `texts`, and `ids` if there is an id field, are SLACK longer than the input. */
void scan_jsonl(Bytes input, Bytes text_field, const Bytes *id_field, uint8_t *texts, uint8_t *ids, Buffer *lines) {
    Scan scan = {input.data, input.data + input.size, text_field, id_field, texts, ids, texts, ids, {0}, 0, 0};
    for (size_t at = 0; at < input.size; at = (size_t)scan.line.line[1] + 1) {
        const uint8_t *end = read_line(&scan, input.data + at);
        scan.line.line[1] = end - input.data;
        *(Line *)reserve(lines, sizeof(Line)) = scan.line;
        lines->size += sizeof(Line);
    }
}
