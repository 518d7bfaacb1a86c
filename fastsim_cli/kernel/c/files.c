/* Stat and read many files without the interpreter's lock. */
#define _GNU_SOURCE
#define _FILE_OFFSET_BITS 64
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "kernel.h"

#ifdef __APPLE__
#define st_mtim st_mtimespec
#define st_ctim st_ctimespec
#endif
#ifndef O_PATH
#define O_PATH O_RDONLY
#endif

#define LONGEST_PATH 4096

enum { READ_ALL = 0, READ_MORE = -1, READ_SHORT = -2 };

/* Paths come folder by folder, so the last folder stays open and only the name in it is looked up. */
typedef struct {
    char path[LONGEST_PATH];
    size_t size, folder_size;
    int folder;
} Place;

static void leave(Place *place) {
    if (place->folder >= 0) close(place->folder);
    place->folder = AT_FDCWD;
    place->folder_size = 0;
}

/* The name to look up in `place->folder`, or NULL with errno set. */
static const char *go_to(Place *place, const Texts *paths, size_t item) {
    const uint8_t *name = paths->data + paths->starts[item];
    size_t size = (size_t)(paths->ends[item] - paths->starts[item]), folder_size = size;
    if (size >= LONGEST_PATH || memchr(name, 0, size)) return errno = size >= LONGEST_PATH ? ENAMETOOLONG : EINVAL, NULL;
    while (folder_size && name[folder_size - 1] != '/') folder_size--;
    if (folder_size == size || folder_size != place->folder_size || memcmp(name, place->path, folder_size)) {
        leave(place);
        memcpy(place->path, name, folder_size);
        place->path[folder_size] = 0;
        int folder = folder_size && folder_size < size ? open(place->path, O_PATH | O_DIRECTORY | O_CLOEXEC) : -1;
        if (folder >= 0) place->folder = folder, place->folder_size = folder_size;
    }
    memcpy(place->path, name, place->size = size);
    place->path[size] = 0;
    return place->path + place->folder_size;
}

/* Wraps for a time past the year 2262, which still tells one time from another. */
static int64_t nanoseconds(struct timespec time) {
    return (int64_t)((uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec);
}

void stat_files(const Texts *paths, Stat *out) {
    Place place = {.folder = AT_FDCWD};
    for (size_t item = 0; item < paths->count; item++) {
        const char *name = go_to(&place, paths, item);
        struct stat s;
        if (!name || fstatat(place.folder, name, &s, 0)) out[item] = (Stat){.error = errno};
        else
            out[item] = (Stat){0, s.st_mode, s.st_size, nanoseconds(s.st_mtim), nanoseconds(s.st_ctim),
                               (uint64_t)s.st_dev, s.st_ino};
    }
    leave(&place);
}

/* Asking for one byte more than is wanted shows, in the same call, whether the file goes on. */
static int32_t read_range(int file, int64_t start, uint8_t *out, size_t wanted, size_t *got) {
    ssize_t count;
    do {
        count = pread(file, out + *got, MIN(wanted + 1 - *got, 1u << 30), (off_t)((uint64_t)start + *got));
        if (count < 0 && errno != EINTR) return *got = 0, errno;
        *got += (size_t)MAX(count, 0);
    } while (count < 0 || (count && *got < wanted));
    if (*got <= wanted) return *got == wanted ? READ_ALL : READ_SHORT;
    return *got = wanted, READ_MORE;
}

/* Item i goes to out[offsets[i]:offsets[i + 1]], which has one byte to spare, and is inspected while it is
 * still in the cache. */
void read_files(const Texts *paths, const int64_t *starts, uint8_t *out, const int64_t *offsets, int64_t *ends,
                int32_t *endings, uint8_t *faults) {
    Place place = {.folder = AT_FDCWD};
    int file = -1;
    for (size_t item = 0; item < paths->count; item++) {
        size_t size = (size_t)(paths->ends[item] - paths->starts[item]), got = 0;
        if (file < 0 || size != place.size || memcmp(paths->data + paths->starts[item], place.path, size)) {
            if (file >= 0) close(file);
            const char *name = go_to(&place, paths, item);
            /* Without O_NONBLOCK, a file that has just become a pipe would hang the job. */
            file = name ? openat(place.folder, name, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK) : -1;
        }
        size_t wanted = (size_t)(offsets[item + 1] - offsets[item] - 1);
        endings[item] = file < 0 ? errno : read_range(file, starts[item], out + offsets[item], wanted, &got);
        ends[item] = offsets[item] + (int64_t)got;
        faults[item] = (uint8_t)path->inspect(out + offsets[item], got);
    }
    if (file >= 0) close(file);
    leave(&place);
}
