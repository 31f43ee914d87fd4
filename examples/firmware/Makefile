# `make run` trains a model, builds the firmware and runs it under qemu, all in the present folder.
# It needs Debian's gcc-arm-none-eabi and qemu-system-arm.
HERE := $(dir $(lastword $(MAKEFILE_LIST)))
PYTHON ?= python3
TINY := $(shell $(PYTHON) -c 'import myokern; print(myokern.tiny.get_source_dir())')
CFLAGS := -mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16 -O2 -Wall -Wextra -ffreestanding \
	-ffunction-sections -fdata-sections

# At 16 ns an instruction, this is a 62.5 MHz core that takes one cycle for each.
run: firmware.elf recording.i16
	qemu-system-arm -M mps2-an386 -nic none -display none -icount shift=4,sleep=off \
		-semihosting-config enable=on,target=native -kernel $<

firmware.elf: $(HERE)main.c $(HERE)board.c $(wildcard $(TINY)/mk_tiny*.c) hand.h
	arm-none-eabi-gcc $(CFLAGS) -I. -I$(TINY) $(filter %.c,$^) -nostdlib -T $(HERE)board.ld \
		-Wl,--gc-sections -o $@

hand.h recording.i16 &: $(HERE)train.py
	$(PYTHON) $<

.PHONY: run
