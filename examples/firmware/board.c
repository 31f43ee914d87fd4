#include "board.h"

#define REGISTER(address) (*(volatile uint32_t*)(address))
#define TIMER 0x40000000u
#define SYSTICK 0xE000E010u
#define COPROCESSOR_ACCESS 0xE000ED88u
#define UNTOUCHED 0x5AA5C33Cu

extern uint32_t stack_bottom[], stack_top[];
int main(void);

// Semihosting: the debugger, here qemu, serves these calls.
enum { OPEN = 1, CLOSE = 2, PRINT = 4, WRITE = 5, READ = 6, LENGTH = 12, EXIT = 32 };
enum { TO_READ = 1, TO_WRITE = 5, FINISHED = 0x20026 };

static int32_t call(uint32_t operation, const void* arguments) {
  register uint32_t r0 __asm__("r0") = operation;
  register const void* r1 __asm__("r1") = arguments;
  __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
  return (int32_t)r0;
}

static void stop(uint32_t status) { call(EXIT, (uint32_t[]){FINISHED, status}); }

static void require(int condition, const char* name) {
  if (condition) return;
  board_print(name);
  board_print(": it failed\n");
  stop(1);
}

static uint32_t open_file(const char* name, uint32_t mode) {
  uint32_t length = 0;
  while (name[length]) ++length;
  const int32_t file = call(OPEN, (uint32_t[]){(uint32_t)name, mode, length});
  require(file >= 0, name);
  return (uint32_t)file;
}

size_t board_read(const char* name, void* buffer, size_t capacity) {
  const uint32_t file = open_file(name, TO_READ), size = (uint32_t)call(LENGTH, &file);
  require(size <= capacity && call(READ, (uint32_t[]){file, (uint32_t)buffer, size}) == 0, name);
  call(CLOSE, &file);
  return size;
}

void board_write(const char* name, const void* data, size_t size) {
  const uint32_t file = open_file(name, TO_WRITE);
  require(call(WRITE, (uint32_t[]){file, (uint32_t)data, size}) == 0, name);
  call(CLOSE, &file);
}

void board_print(const char* text) { call(PRINT, text); }

void board_print_number(uint32_t number) {
  if (number > 9) board_print_number(number / 10);
  board_print((char[]){(char)('0' + number % 10), 0});
}

static void (*volatile timer_handler)(void);
static void on_timer(void) { timer_handler(); }

void board_start_timer(float rate, void (*handler)(void)) {
  timer_handler = handler;
  REGISTER(SYSTICK + 4) = (uint32_t)(BOARD_HZ / rate + 0.5f) - 1;
  REGISTER(SYSTICK) = 7;
}

void board_wait(void) { __asm__ volatile("wfi" ::: "memory"); }

uint32_t board_ticks(void) { return ~REGISTER(TIMER + 4); }

uint32_t board_stack_used(void) {
  const uint32_t* word = stack_bottom;
  while (*word == UNTOUCHED) ++word;
  return 4 * (uint32_t)(stack_top - word);
}

// qemu has loaded the variables and zeroed the rest, which a real board's start-up code must do.
void on_reset(void) {
  REGISTER(COPROCESSOR_ACCESS) = 0xF << 20;
  __asm__ volatile("dsb; isb" ::: "memory");
  for (volatile uint32_t* word = stack_bottom; word < stack_top - 16; ++word) *word = UNTOUCHED;
  REGISTER(TIMER + 8) = UINT32_MAX;
  REGISTER(TIMER) = 1;
  stop((uint32_t)main());
}

static void on_fault(void) { require(0, "the processor"); }

__attribute__((section(".vectors"), used)) static void (*const vectors[15])(void) = {
    on_reset, on_fault, on_fault, [14] = on_timer};

// The two functions that the runtime may take from a C library.

__attribute__((weak)) void* memcpy(void* to, const void* from, size_t size) {
  for (size_t i = 0; i < size; ++i) ((volatile char*)to)[i] = ((const char*)from)[i];
  return to;
}

__attribute__((weak)) void* memset(void* to, int value, size_t size) {
  for (size_t i = 0; i < size; ++i) ((volatile char*)to)[i] = (char)value;
  return to;
}
