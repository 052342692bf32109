/* Starts a C program on the emulated board, with no library. `main` gives qemu's exit status. */
#include "semihosting.h"

extern uint32_t _estack, _sidata[], _sdata[], _edata[];
int main(void);

static void reset(void) {
    for (volatile uint32_t *from = _sidata, *to = _sdata; to < _edata;) *to++ = *from++;
    start_hardware();
    host_exit(main()); /* qemu's RAM starts as zeros */
}

static void fault(void) { host_exit(99); }

__attribute__((section(".isr_vector"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[3])(void);
} vectors = {&_estack, {reset, fault, fault}};
