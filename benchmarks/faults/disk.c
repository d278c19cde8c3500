/* A disk that fails at its nth write. Preloaded, it sees the writes of DuckDB and Arrow as well as Python's. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

enum { NONE, KILL, FAIL, SHORT, FULL };
enum { FREES, TAKES_ROOM };

/* Shared with the process that forked this one. `Plan` in disk.py has the same layout. */
struct plan {
    int fault, at, percent, no_links; /* percent: how much of a cut write gets through */
    int writes, struck;
    char folder[1024], where[1200], kinds[4096];
};
static struct plan *plan;

void watch(struct plan *shared) { plan = shared; }

/* True if the call is to fail. A call that carries data gives its `size`, which may be cut. */
static int strikes(const char *call, int folder, const char *name, int need, size_t *size) {
    char path[2200] = "", link[40];
    if (!plan) return 0;
    if (!name || name[0] != '/') {
        snprintf(link, sizeof link, folder == AT_FDCWD ? "/proc/self/cwd" : "/proc/self/fd/%d", folder);
        if (readlink(link, path, 1023) < 0) return 0;
    }
    if (name) snprintf(path + strlen(path), 1100, name[0] == '/' ? "%s" : "/%s", name);
    if (strncmp(path, plan->folder, strlen(plan->folder))) return 0;

    int number = __sync_add_and_fetch(&plan->writes, 1), cuttable = size && *size > 1;
    int in_draft = strstr(path, "/.work") && !strstr(path, "-latest");
    if (number < (int)sizeof plan->kinds) plan->kinds[number] = cuttable | in_draft << 1;
    if (plan->fault == NONE || number < plan->at) return 0;
    if (number > plan->at) {
        if (plan->fault == KILL) kill(getpid(), SIGKILL);
        errno = ENOSPC;
        return plan->fault == FULL && need == TAKES_ROOM;
    }
    if (plan->fault == SHORT && !cuttable) { /* another thread came first, so the next write is cut */
        plan->at++;
        return 0;
    }
    plan->struck = 1;
    snprintf(plan->where, sizeof plan->where, "%s %.1100s", call, path + strlen(plan->folder));
    if (cuttable && plan->fault != FAIL) { /* part gets through, and the rest meets the fault */
        *size = 1 + (*size - 2) * plan->percent / 100;
        return 0;
    }
    if (plan->fault == KILL) kill(getpid(), SIGKILL);
    errno = plan->fault == FULL ? ENOSPC : EIO;
    return 1;
}

#define CALL(type, name, parameters, arguments, struck) \
    type name parameters { \
        type(*real) parameters = dlsym(RTLD_NEXT, #name); \
        return (struck) ? -1 : real arguments; \
    }
#define DATA(name, parameters, arguments, file) \
    CALL(ssize_t, name, parameters, arguments, strikes(#name, file, NULL, TAKES_ROOM, &size))
#define AT(name, parameters, arguments, folder, path, need) \
    CALL(int, name, parameters, arguments, strikes(#name, folder, path, need, NULL))
#define LINK(name, parameters, arguments, folder) \
    CALL(int, name, parameters, arguments, \
         plan && plan->no_links ? (errno = EPERM) : strikes(#name, folder, to, TAKES_ROOM, NULL))
#define OPEN(name, folder, ...) \
    int name(__VA_ARGS__, int flags, ...) { \
        va_list rest; \
        va_start(rest, flags); \
        int mode = va_arg(rest, int); \
        va_end(rest); \
        int (*real)(int, const char *, int, ...) = dlsym(RTLD_NEXT, "openat64"); \
        int need = faccessat(folder, path, F_OK, 0) ? TAKES_ROOM : FREES; \
        if (flags & (O_CREAT | O_TRUNC) && strikes(#name, folder, path, need, NULL)) return -1; \
        return real(folder, path, flags, mode); \
    }

typedef const char *Name;
DATA(write, (int file, const void *data, size_t size), (file, data, size), file)
DATA(pwrite, (int file, const void *data, size_t size, off_t at), (file, data, size, at), file)
DATA(pwrite64, (int file, const void *data, size_t size, off64_t at), (file, data, size, at), file)
DATA(sendfile64, (int to, int from, off64_t *at, size_t size), (to, from, at, size), to)
DATA(copy_file_range, (int from, off64_t *a, int to, off64_t *b, size_t size, unsigned flags),
     (from, a, to, b, size, flags), to)
CALL(ssize_t, writev, (int file, const struct iovec *parts, int count), (file, parts, count),
     strikes("writev", file, NULL, TAKES_ROOM, NULL))
AT(fsync, (int file), (file), file, NULL, TAKES_ROOM)
AT(fdatasync, (int file), (file), file, NULL, TAKES_ROOM)
AT(ftruncate, (int file, off_t size), (file, size), file, NULL, FREES)
AT(ftruncate64, (int file, off64_t size), (file, size), file, NULL, FREES)
AT(truncate64, (Name path, off64_t size), (path, size), AT_FDCWD, path, FREES)
AT(mkdir, (Name path, mode_t mode), (path, mode), AT_FDCWD, path, access(path, F_OK) ? TAKES_ROOM : FREES)
AT(chmod, (Name path, mode_t mode), (path, mode), AT_FDCWD, path, FREES)
AT(rename, (Name from, Name to), (from, to), AT_FDCWD, to, FREES)
AT(renameat, (int a, Name from, int b, Name to), (a, from, b, to), b, to, FREES)
AT(unlink, (Name path), (path), AT_FDCWD, path, FREES)
AT(unlinkat, (int folder, Name path, int flags), (folder, path, flags), folder, path, FREES)
AT(rmdir, (Name path), (path), AT_FDCWD, path, FREES)
LINK(symlink, (Name from, Name to), (from, to), AT_FDCWD)
LINK(symlinkat, (Name from, int folder, Name to), (from, folder, to), folder)
AT(link, (Name from, Name to), (from, to), AT_FDCWD, to, TAKES_ROOM)
AT(linkat, (int a, Name from, int b, Name to, int flags), (a, from, b, to, flags), b, to, TAKES_ROOM)
OPEN(open, AT_FDCWD, Name path)
OPEN(open64, AT_FDCWD, Name path)
OPEN(openat, folder, int folder, Name path)
OPEN(openat64, folder, int folder, Name path)
