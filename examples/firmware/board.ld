MEMORY {
  FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 4M
  RAM (rw) : ORIGIN = 0x21000000, LENGTH = 16M
}
ENTRY(on_reset)
SECTIONS {
  .text : { LONG(stack_top) KEEP(*(.vectors)) *(.text*) *(.rodata*) } > FLASH
  .stack (NOLOAD) : { stack_bottom = .; . += 8K; stack_top = .; } > RAM
  .data : { *(.data*) } > RAM
  .bss : { *(.bss*) } > RAM
}
