/* Growable buffers that are all freed when a call ends, however it ends. */
#include <stdlib.h>

#include "kernel.h"

Buffer *new_buffer(Memory *memory) {
    if (memory->count == sizeof memory->buffers / sizeof(Buffer)) longjmp(memory->escape, 1);
    Buffer *buffer = &memory->buffers[memory->count++];
    *buffer = (Buffer){.memory = memory};
    grow(buffer, 0);
    return buffer;
}

void *zeroed(Memory *memory, size_t size) {
    Buffer *buffer = new_buffer(memory);
    free(buffer->data);
    buffer->data = calloc(size + SLACK, 1);
    if (!buffer->data) longjmp(memory->escape, 1);
    return buffer->data;
}

void grow(Buffer *buffer, size_t room) {
    room += room / 2 + 64;
    void *data = realloc(buffer->data, room + SLACK);
    if (!data) longjmp(buffer->memory->escape, 1);
    buffer->data = data;
    buffer->room = room;
}

void free_buffers(Memory *memory) {
    while (memory->count) free(memory->buffers[--memory->count].data);
}
