// All that depends on the board, here qemu's mps2-an386: a Cortex-M4F with the host's files.
#ifndef BOARD_H
#define BOARD_H

#include <stddef.h>
#include <stdint.h>

#define BOARD_HZ 25000000

/// Calls `handler` from an interrupt, `rate` times a second.
void board_start_timer(float rate, void (*handler)(void));
/// Sleeps until the next interrupt.
void board_wait(void);
/// Counts up at BOARD_HZ.
uint32_t board_ticks(void);
/// The most bytes of stack that have been in use.
uint32_t board_stack_used(void);

/// Reads a whole file and returns its length. One that is missing or too long ends the program.
size_t board_read(const char* name, void* buffer, size_t capacity);
void board_write(const char* name, const void* data, size_t size);
void board_print(const char* text);
void board_print_number(uint32_t number);

#endif
