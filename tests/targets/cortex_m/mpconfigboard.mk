# All code is for the M0+. qemu's only M0 has 16 KB of RAM, so it runs on the M3 of an MPS2.
QEMU_ARCH = arm
QEMU_MACHINE = emulator
CFLAGS += -mthumb -mcpu=cortex-m0plus -mfloat-abi=soft -DQEMU_SOC_MPS2
CFLAGS += -DMICROPY_HW_MCU_NAME='"RP2040"' -DMP_CONFIGFILE='"$(BOARD_DIR)/config.h"'
LDSCRIPT = $(BOARD_DIR)/memory.ld
SRC_BOARD_O = shared/runtime/gchelper_native.o shared/runtime/gchelper_thumb1.o
MICROPY_VFS_LFS2 = 1
FROZEN_MANIFEST =
