/* A Windows program that loads a kernel, and makes the calls that come on its standard input.
 *
 * A call is its name's length and the name, then the number of arguments, then for each a word and
 * a length. A length of -1 passes the word itself; any other is followed by a buffer's bytes.
 * The answer is the result, then each buffer as the call left it. All numbers are int32_t. */
#include <fcntl.h>
#include <io.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <windows.h>

enum { MOST = 11 }; /* arguments; the caller cleans up, so a function may take fewer */
typedef intptr_t any;
typedef int32_t function(any, any, any, any, any, any, any, any, any, any, any);

static void *take(void *into, size_t bytes) {
    if (fread(into, 1, bytes, stdin) != bytes) exit(0);
    return into;
}

static int32_t word(void) { return *(int32_t *)take(&(int32_t){0}, 4); }

int main(int count, char **words) {
    HMODULE kernel = count == 2 ? LoadLibraryA(words[1]) : NULL;
    if (!kernel) return fprintf(stderr, "cannot load the kernel: error %lu\n", GetLastError()), 1;
    _setmode(0, _O_BINARY);
    _setmode(1, _O_BINARY);
    for (;;) {
        char name[64] = {0};
        function *call = (function *)GetProcAddress(kernel, take(name, word()));
        if (!call) return fprintf(stderr, "the kernel has no %s\n", name), 1;
        any a[MOST] = {0};
        int32_t lengths[MOST], given = word();
        for (int i = 0; i < given; i++) {
            a[i] = word();
            lengths[i] = word();
            if (lengths[i] >= 0) a[i] = (any)take(malloc(lengths[i] + 1), lengths[i]);
        }
        int32_t result = call(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8], a[9], a[10]);
        fwrite(&result, 4, 1, stdout);
        for (int i = 0; i < given; i++) {
            if (lengths[i] < 0) continue;
            fwrite((void *)a[i], 1, lengths[i], stdout);
            free((void *)a[i]);
        }
        fflush(stdout);
    }
}
