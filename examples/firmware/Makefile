# `make run` trains a model, builds the firmware and runs it under qemu.
# It needs Debian's gcc-arm-none-eabi and qemu-system-arm.
HERE := $(abspath $(dir $(lastword $(MAKEFILE_LIST))))
OUT ?= build
PYTHON ?= python3
TINY := $(shell $(PYTHON) -c 'import myokern; print(myokern.tiny.get_source_dir())')
CFLAGS := -mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16 -O2 -Wall -Wextra -ffreestanding \
	-ffunction-sections -fdata-sections

# At 16 ns an instruction, this is a 62.5 MHz core that takes one cycle for each.
run: $(OUT)/firmware.elf
	cd $(OUT) && qemu-system-arm -M mps2-an386 -nic none -display none -icount shift=4,sleep=off \
		-semihosting-config enable=on,target=native -kernel firmware.elf

$(OUT)/firmware.elf: $(HERE)/main.c $(HERE)/board.c $(wildcard $(TINY)/mk_tiny*.c) $(OUT)/hand.h
	arm-none-eabi-gcc $(CFLAGS) -I$(OUT) -I$(TINY) $(filter %.c,$^) -nostdlib -T $(HERE)/board.ld \
		-Wl,--gc-sections -o $@

$(OUT)/hand.h: $(HERE)/train.py
	mkdir -p $(OUT) && cd $(OUT) && $(PYTHON) $<

.PHONY: run
