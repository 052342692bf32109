/* A Windows program that loads kernel.dll, and makes the calls that come on its standard input.
 * It uses no C library, which zig would take minutes to build.
 *
 * A call is its name's length and the name, then the number of arguments, then for each a word and
 * a length. A length of -1 passes the word itself; any other is followed by a buffer's bytes.
 * The answer is the result, then each buffer as the call left it. All numbers are int32_t. */
#include <stdint.h>

enum { MOST = 11 }; /* arguments; the caller cleans up, so a function may take fewer */
enum { INPUT = -10, OUTPUT = -11, ZEROED = 0x40 };
enum { FINISHED, NO_KERNEL, NO_FUNCTION }; /* exit statuses */
typedef intptr_t any;
typedef int32_t function(any, any, any, any, any, any, any, any, any, any, any);

void *GetStdHandle(int32_t which);
int ReadFile(void *file, void *into, int32_t bytes, int32_t *done, void *overlapped);
int WriteFile(void *file, void *from, int32_t bytes, int32_t *done, void *overlapped);
void *LoadLibraryA(const char *name);
function *GetProcAddress(void *library, const char *name);
void *LocalAlloc(uint32_t flags, any bytes);
void *LocalFree(void *memory);
void ExitProcess(uint32_t status);

static void *take(int32_t bytes) {
    char *into = LocalAlloc(ZEROED, bytes + 1);
    for (int32_t at = 0, done = 0; at < bytes; at += done)
        if (!ReadFile(GetStdHandle(INPUT), into + at, bytes - at, &done, 0) || !done)
            ExitProcess(FINISHED);
    return into;
}

static int32_t word(void) {
    int32_t *taken = take(4), value = *taken;
    LocalFree(taken);
    return value;
}

static void give(void *from, int32_t bytes) {
    int32_t done;
    if (bytes) WriteFile(GetStdHandle(OUTPUT), from, bytes, &done, 0);
}

void start(void) {
    static any a[MOST];
    static int32_t lengths[MOST];
    void *kernel = LoadLibraryA("kernel.dll");
    if (!kernel) ExitProcess(NO_KERNEL);
    for (;;) {
        char *name = take(word());
        function *call = GetProcAddress(kernel, name);
        if (!call) ExitProcess(NO_FUNCTION);
        LocalFree(name);
        int32_t given = word();
        for (int i = 0; i < given; i++) {
            a[i] = word();
            lengths[i] = word();
            if (lengths[i] >= 0) a[i] = (any)take(lengths[i]);
        }
        int32_t result = call(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8], a[9], a[10]);
        give(&result, 4);
        for (int i = 0; i < given; i++) {
            if (lengths[i] < 0) continue;
            give((void *)a[i], lengths[i]);
            LocalFree((void *)a[i]);
        }
    }
}
