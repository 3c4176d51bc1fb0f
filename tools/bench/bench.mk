# SPDX-License-Identifier: GPL-2.0-only
# make bench [SECTIONS="..."] [CELL=...]; see Documentation/performance.md.

BENCH_OBJS := $(call objects,$(BUILD),$(wildcard tools/bench/*.c))

.PHONY: bench
bench:
	@$(MAKE) -s $(PARALLEL) $(BUILD)/bench/measure
	@tools/bench/run --directory $(BUILD)/bench $(CELL:%=--cell %) $(SECTIONS)

$(BENCH_OBJS): | $(KTOOLS)/include

$(BUILD)/bench/measure: $(BENCH_OBJS) $(BUILD)/obj/kernel.a $(BUILD)/lib/librtu.a
	$(link) $(TEST_LIBS)
