# `make serve` builds the page in the present folder, and serves it to this computer alone.
# It needs Debian's clang and lld.
HERE := $(dir $(lastword $(MAKEFILE_LIST)))
PYTHON ?= python3
TINY := $(shell $(PYTHON) -c 'import myokern; print(myokern.tiny.get_source_dir())')
CALLS := inspect start push_f32 decide swap reset class_name error_text

site: mk_tiny.wasm hand.mkt recording.i16
	[ $(HERE)index.html -ef index.html ] || cp $(HERE)index.html $(HERE)*.mjs .

serve: site
	$(PYTHON) -m http.server --bind 127.0.0.1 8000

mk_tiny.wasm: $(wildcard $(TINY)/mk_tiny*.c)
	clang --target=wasm32 -Os -Wall -Wextra -mbulk-memory -ffreestanding -nostdlib $^ -o $@ \
		-Wl,--no-entry,--strip-all,--export=__heap_base $(CALLS:%=-Wl,--export=mk_tiny_%)

hand.mkt recording.i16 &: $(HERE)../firmware/train.py
	$(PYTHON) $<

.PHONY: site serve
