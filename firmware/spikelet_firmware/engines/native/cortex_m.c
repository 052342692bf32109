/* The kernel for MicroPython on a Cortex-M, with the little that it needs beside. See cortex_m.py. */
#define SMALL 1
#include "kernel.c"

typedef int32_t word;
typedef word function(word, word, word, word, word, word, word, word, word, word, word, word);

/* MicroPython can hand machine code only four arguments. A function ignores those beyond its own. */
EXPORT word spikelet_call(const word *a, function *called) {
    return called(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8], a[9], a[10], a[11]);
}

#if !BASIC
/* What the compiler calls on an M0+, which multiplies only into 32 bits. */
uint64_t __aeabi_lmul(uint64_t a, uint64_t b) {
    uint32_t a0 = a & 0xFFFF, a1 = (uint32_t)a >> 16, b0 = b & 0xFFFF, b1 = (uint32_t)b >> 16;
    uint32_t high = a1 * b1 + (uint32_t)(a >> 32) * (uint32_t)b + (uint32_t)a * (uint32_t)(b >> 32);
    return ((uint64_t)high << 32 | a0 * b0) + ((uint64_t)(a1 * b0) << 16) + ((uint64_t)(a0 * b1) << 16);
}
#endif
