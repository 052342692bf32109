/* Takes the place of the hardware layer in MicroPython's qemu port: a clock, a serial port that
 * Ctrl-C interrupts, a timer and a watchdog, and the Pico's order of booting. pico.py builds the rest
 * on the module `hardware`. The command line is the heap's size, and a script to run first. */
#include <stdlib.h>
#include <string.h>

#include "py/compile.h"
#include "py/gc.h"
#include "py/mphal.h"
#include "py/runtime.h"
#include "py/stackctrl.h"
#include "py/stream.h"
#include "shared/readline/readline.h"
#include "shared/runtime/gchelper.h"
#include "shared/runtime/pyexec.h"

#include "semihosting.h"

#define HEAP ((char *)0x21000000)
#define TICK_COUNTS REGISTER(0xE000E014) /* between two calls of SysTick_Handler */
enum { MILLISECOND = 25000, STACK_BYTES = 8192 - 256, WATCHDOG_STATUS = 70, WRITE_WAIT_MS = 500 };

static int serial_in, serial_out, wires_in, wires_out;
static uint8_t received[512];
static volatile uint32_t received_from, received_to;
static uint64_t counted, skipped_us, timer_due_us, watchdog_due_us;
static uint32_t timer_us;
static bool hurry; /* whether a sleep only moves the clock on */
MP_REGISTER_ROOT_POINTER(mp_obj_t timer_callback);

static uint64_t now_us(void) {
    uint32_t masked;
    __asm__ volatile("mrs %0, primask\n cpsid i" : "=r"(masked) : : "memory");
    counted += ~TIMER - (uint32_t)counted;
    uint64_t copy = counted;
    __asm__ volatile("msr primask, %0" : : "r"(masked) : "memory");
    return copy / 25 + skipped_us;
}

static void receive(void) {
    uint8_t bytes[sizeof received];
    uint32_t room = sizeof received - (received_to - received_from);
    uint32_t count = room - host(READ, serial_in, (uintptr_t)bytes, room);
    for (uint32_t i = 0; i < count; i++)
        if (bytes[i] == mp_interrupt_char) mp_sched_keyboard_interrupt();
        else received[received_to++ % sizeof received] = bytes[i];
}

void SysTick_Handler(void) {
    uint64_t now = now_us();
    receive();
    if (watchdog_due_us && now >= watchdog_due_us) host_exit(WATCHDOG_STATUS);
    if (timer_us && now >= timer_due_us) {
        timer_due_us = now + timer_us;
        mp_sched_schedule(MP_STATE_PORT(timer_callback), mp_const_none);
    }
}

void HardFault_Handler(void) {
    mp_print_str(&mp_plat_print, "Error: a hard fault\n");
    host_exit(1);
}
#define FAULT(name) void name##_Handler(void) __attribute__((alias("HardFault_Handler")));
FAULT(NMI) FAULT(MemManage) FAULT(BusFault) FAULT(UsageFault) FAULT(SVC) FAULT(DebugMon) FAULT(PendSV)

static void tick_now(void) {
    REGISTER(0xE000ED04) = 1 << 26;
    __asm__ volatile("isb" : : : "memory");
}

mp_uint_t mp_hal_ticks_ms(void) { return now_us() / 1000; }
mp_uint_t mp_hal_ticks_us(void) { return now_us(); }
uint64_t mp_hal_time_ns(void) { return 1000 * now_us(); }
mp_uint_t mp_hal_ticks_cpu(void) { return ~TIMER; }
void mp_hal_delay_ms(mp_uint_t ms) { mp_hal_delay_us(1000 * ms); }

void mp_hal_delay_us(mp_uint_t us) {
    for (uint64_t now = now_us(), end = now + us; now < end; now = now_us()) {
        if (hurry) skipped_us += MIN(end - now, 50000), tick_now();
        else __asm__ volatile("wfi");
        mp_handle_pending(true);
    }
}

uintptr_t mp_hal_stdio_poll(uintptr_t flags) {
    return flags & (received_from != received_to ? MP_STREAM_POLL_RD : 0);
}

int mp_hal_stdin_rx_chr(void) {
    if (received_from == received_to) tick_now();
    for (int waited = 0; received_from == received_to; waited++) {
        if (waited == 200) TICK_COUNTS = 30 * MILLISECOND; /* to spare the host while nobody talks */
        __asm__ volatile("wfi");
        if (received_from != received_to) TICK_COUNTS = MILLISECOND;
        mp_handle_pending(true);
    }
    return received[received_from++ % sizeof received];
}

/* As over USB, what nobody takes is dropped after a while. */
mp_uint_t mp_hal_stdout_tx_strn(const char *text, size_t length) {
    size_t left = length;
    for (int waited = 0; left && waited < WRITE_WAIT_MS; waited++)
        if ((left = host(WRITE, serial_out, (uintptr_t)text + length - left, left)))
            __asm__ volatile("wfi");
    return length;
}

static uintptr_t word(mp_obj_t value) {
    mp_buffer_info_t buffer;
    if (mp_get_buffer(value, &buffer, MP_BUFFER_READ)) return (uintptr_t)buffer.buf;
    return mp_obj_get_int(value);
}

static mp_obj_t ask_host(size_t count, const mp_obj_t *a) {
    return mp_obj_new_int(host(word(a[0]), word(a[1]), word(a[2]), word(a[3])));
}

/* connect(in, out, hurry): the host's files for `wire`. */
static mp_obj_t connect(mp_obj_t in, mp_obj_t out, mp_obj_t hurried) {
    wires_in = word(in), wires_out = word(out), hurry = mp_obj_is_true(hurried);
    return mp_const_none;
}

/* wire(pin, level) tells the host, with the time and the work so far. Without a level it asks. */
static mp_obj_t wire(mp_obj_t pin, mp_obj_t level) {
    int32_t event[] = {word(pin), word(level), mp_hal_ticks_ms(), ~TIMER}, answer = 0;
    host(WRITE, wires_out, (uintptr_t)event, sizeof event);
    if (event[1] < 0) host(READ, wires_in, (uintptr_t)&answer, sizeof answer);
    return MP_OBJ_NEW_SMALL_INT(answer);
}

static mp_obj_t stall(mp_obj_t us) {
    skipped_us += word(us);
    return mp_const_none;
}

static mp_obj_t every(mp_obj_t ms, mp_obj_t callback) {
    timer_us = 0;
    MP_STATE_PORT(timer_callback) = callback;
    timer_due_us = now_us() + 1000 * word(ms);
    timer_us = 1000 * word(ms);
    return mp_const_none;
}

static mp_obj_t watchdog(mp_obj_t ms) {
    uint64_t due = word(ms) ? now_us() + 1000 * word(ms) : 0;
    __asm__ volatile("cpsid i" : : : "memory");
    watchdog_due_us = due;
    __asm__ volatile("cpsie i" : : : "memory");
    return mp_const_none;
}

static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(ask_host_obj, 4, 4, ask_host);
static MP_DEFINE_CONST_FUN_OBJ_3(connect_obj, connect);
static MP_DEFINE_CONST_FUN_OBJ_2(wire_obj, wire);
static MP_DEFINE_CONST_FUN_OBJ_1(stall_obj, stall);
static MP_DEFINE_CONST_FUN_OBJ_2(every_obj, every);
static MP_DEFINE_CONST_FUN_OBJ_1(watchdog_obj, watchdog);
static const mp_rom_map_elem_t names[] = {
    {MP_ROM_QSTR(MP_QSTR_host), MP_ROM_PTR(&ask_host_obj)},
    {MP_ROM_QSTR(MP_QSTR_connect), MP_ROM_PTR(&connect_obj)},
    {MP_ROM_QSTR(MP_QSTR_wire), MP_ROM_PTR(&wire_obj)},
    {MP_ROM_QSTR(MP_QSTR_stall), MP_ROM_PTR(&stall_obj)},
    {MP_ROM_QSTR(MP_QSTR_every), MP_ROM_PTR(&every_obj)},
    {MP_ROM_QSTR(MP_QSTR_watchdog), MP_ROM_PTR(&watchdog_obj)},
};
static MP_DEFINE_CONST_DICT(globals, names);
const mp_obj_module_t hardware_module = {{&mp_type_module}, (mp_obj_dict_t *)&globals};
MP_REGISTER_MODULE(MP_QSTR_hardware, hardware_module);

static void run_from_host(const char *path) {
    static char source[1 << 16];
    int file = host(OPEN, (uintptr_t)path, FOR_READING, strlen(path));
    size_t length = sizeof source - host(READ, file, (uintptr_t)source, sizeof source);
    host(CLOSE, file, 0, 0);
    nlr_buf_t nlr;
    if (nlr_push(&nlr)) {
        mp_obj_print_exception(&mp_plat_print, nlr.ret_val);
        host_exit(1);
    }
    mp_obj_dict_t *own = mp_obj_new_dict(0);
    mp_lexer_t *lexer = mp_lexer_new_from_str_len(MP_QSTR_hardware, source, length, 0);
    mp_parse_compile_execute(lexer, MP_PARSE_FILE_INPUT, own, own);
    nlr_pop();
}

int main(int argc, char **argv) {
    static char line[1024];
    char *script = line;
    size_t heap_bytes = 0;
    host(COMMAND_LINE, (uintptr_t)line, sizeof line, 0);
    for (; *script != ' '; script++) heap_bytes = 10 * heap_bytes + *script - '0';
    serial_in = host(OPEN, (uintptr_t)":tt", FOR_READING, 3);
    serial_out = host(OPEN, (uintptr_t)":tt", FOR_WRITING, 3);
    start_hardware();
    TICK_COUNTS = MILLISECOND;
    REGISTER(0xE000E010) = 7;
    mp_stack_ctrl_init();
    mp_stack_set_limit(STACK_BYTES);
    for (;;) {
        gc_init(HEAP, HEAP + heap_bytes);
        mp_init();
        readline_init0();
        run_from_host(script + 1);
        gc_collect();
        int ended = 0;
        if (pyexec_mode_kind == PYEXEC_MODE_FRIENDLY_REPL)
            ended = pyexec_file_if_exists("main.py") & PYEXEC_FORCED_EXIT;
        while (!ended)
            ended = pyexec_mode_kind == PYEXEC_MODE_RAW_REPL ? pyexec_raw_repl() : pyexec_friendly_repl();
        mp_printf(&mp_plat_print, "MPY: soft reboot\n");
        timer_us = 0; /* the watchdog goes on, as a Pico's does */
        gc_sweep_all();
        mp_deinit();
    }
}

void gc_collect(void) {
    gc_collect_start();
    gc_helper_collect_regs_and_stack();
    gc_collect_end();
}

void nlr_jump_fail(void *value) {
    for (;;) host_exit(1);
}
