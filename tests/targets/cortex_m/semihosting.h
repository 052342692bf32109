/* Asks qemu to do something on the host. Reads and writes return how many bytes were left. */
#include <stdint.h>

enum { OPEN = 1, CLOSE, WRITE = 5, READ, FILE_LENGTH = 12, COMMAND_LINE = 0x15, EXIT = 0x20 };
enum { FOR_READING = 1, FOR_WRITING = 5 };
#define REGISTER(address) (*(volatile uint32_t *)(address))

static inline int32_t host(uint32_t what, uintptr_t a, uintptr_t b, uintptr_t c) {
    uintptr_t arguments[] = {a, b, c};
    register uint32_t r0 __asm__("r0") = what;
    register uintptr_t *r1 __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return (int32_t)r0;
}

static inline void host_exit(int status) { host(EXIT, 0x20026, (uintptr_t)status, 0); }

/* The timer counts down at 25 MHz. An M0+ always traps an unaligned access; an M3 only if told. */
#define TIMER REGISTER(0x40000004)
static inline void start_hardware(void) {
    REGISTER(0x40000008) = TIMER = UINT32_MAX;
    REGISTER(0x40000000) = 1;
    REGISTER(0xE000ED14) |= 8;
}
