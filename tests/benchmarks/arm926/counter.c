/* A qemu plugin that counts a process's instructions, and prints the sum when it ends.
 * A call of getppid is a mark: the instructions since the last one are printed as a "lap".
 * The declarations are those of plugin API 1 (qemu 7.2), since Debian 12 ships no header. */
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

struct block;
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t, void (*)(uint64_t, struct block *));
void qemu_plugin_register_vcpu_tb_exec_inline(struct block *, int operation, void *, uint64_t);
void qemu_plugin_register_atexit_cb(uint64_t, void (*)(uint64_t, void *), void *);
typedef void on_call(uint64_t, unsigned, int64_t number, uint64_t, uint64_t, uint64_t, uint64_t,
                     uint64_t, uint64_t, uint64_t, uint64_t);
void qemu_plugin_register_vcpu_syscall_cb(uint64_t, on_call *);
size_t qemu_plugin_tb_n_insns(const struct block *);
enum { ADD_U64 };

int qemu_plugin_version = 1;
static uint64_t instructions, marked;
static int64_t getppid_number;

static void translated(uint64_t id, struct block *block) {
    size_t length = qemu_plugin_tb_n_insns(block);
    qemu_plugin_register_vcpu_tb_exec_inline(block, ADD_U64, &instructions, length);
}

static void called(uint64_t id, unsigned cpu, int64_t number, uint64_t a, uint64_t b, uint64_t c,
                   uint64_t d, uint64_t e, uint64_t f, uint64_t g, uint64_t h) {
    if (number == getppid_number) {
        fprintf(stderr, "lap: %llu\n", (unsigned long long)(instructions - marked));
        marked = instructions;
    }
}

static void ended(uint64_t id, void *unused) {
    fprintf(stderr, "\ninstructions: %llu\n", (unsigned long long)instructions);
}

int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv) {
    const char *processor = *(const char *const *)info; /* its first field */
    getppid_number = strcmp(processor, "aarch64") ? 64 : 173;
    qemu_plugin_register_vcpu_tb_trans_cb(id, translated);
    qemu_plugin_register_vcpu_syscall_cb(id, called);
    qemu_plugin_register_atexit_cb(id, ended, NULL);
    return 0;
}
