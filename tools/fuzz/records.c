/* Fuzz the JSON Lines scanner: no fault, valid UTF-8 out, and the same answer on every path. */
#include <stdlib.h>

#include "kernel.h"

static Memory memory;

static uint64_t digest(Bytes input, const Bytes *id_field) {
    uint8_t *texts = malloc(input.size + SLACK), *ids = malloc(input.size + SLACK);
    Buffer *lines = new_buffer(&memory);
    scan_jsonl(input, (Bytes){(const uint8_t *)"text", 4}, id_field, texts, ids, lines);
    uint64_t hash = hash_bytes(GAMMA, lines->data, lines->size);
    for (Line *line = lines->data; line < (Line *)lines->data + COUNT(lines, Line); line++) {
        size_t size = (size_t)(line->text[1] - line->text[0]);
        if (path->inspect(texts + line->text[0], size) & NOT_UTF8) abort();
        if (memchr(input.data + line->line[0], '\n', (size_t)(line->line[1] - line->line[0]))) abort();
        hash = hash_bytes(hash_bytes(hash, texts + line->text[0], size), ids + line->id[0], (size_t)(line->id[1] - line->id[0]));
    }
    free(texts);
    free(ids);
    free_buffers(&memory);
    return hash;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const Path *usable[3];
    const Bytes id_field = {(const uint8_t *)"id", 2};
    uint64_t digests[3];
    if (setjmp(memory.escape)) abort();
    for (size_t k = 0, count = usable_paths(usable); k < count; k++) {
        path = usable[k];
        if ((digests[k] = digest((Bytes){data, size}, NULL) + digest((Bytes){data, size}, &id_field)) != digests[0]) abort();
    }
    return 0;
}
