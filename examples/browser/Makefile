# `make serve` builds the page, and serves it to this computer alone. It needs Debian's clang and lld.
HERE := $(abspath $(dir $(lastword $(MAKEFILE_LIST))))
OUT ?= build
PYTHON ?= python3
TINY := $(shell $(PYTHON) -c 'import myokern; print(myokern.tiny.get_source_dir())')
CALLS := inspect start push_f32 decide swap reset class_name error_text

site: $(OUT)/mk_tiny.wasm $(OUT)/hand.mkt
	cp $(HERE)/index.html $(HERE)/*.mjs $(OUT)

serve: site
	$(PYTHON) -m http.server --bind 127.0.0.1 --directory $(OUT) 8000

$(OUT)/mk_tiny.wasm: $(wildcard $(TINY)/mk_tiny*.c)
	mkdir -p $(OUT)
	clang --target=wasm32 -Os -Wall -Wextra -mbulk-memory -ffreestanding -nostdlib $^ -o $@ \
		-Wl,--no-entry,--strip-all,--export=__heap_base $(CALLS:%=-Wl,--export=mk_tiny_%)

$(OUT)/hand.mkt: $(HERE)/../firmware/train.py
	mkdir -p $(OUT) && cd $(OUT) && $(PYTHON) $<

.PHONY: site serve
