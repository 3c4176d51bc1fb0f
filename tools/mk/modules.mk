# SPDX-License-Identifier: GPL-2.0-only
#
# The modules, for the kernel in KDIR. Before 6.13 kbuild writes beside the
# sources, so it is given a tree of links to them, one for each kernel release.

RELEASE := $(shell sed -n 's/.*UTS_RELEASE "\(.*\)"/\1/p' $(KDIR)/include/generated/utsrelease.h)
ifeq ($(RELEASE),)
$(error $(KDIR) is not a prepared kernel tree: set KDIR to a kernel's headers or build directory)
endif

OUT	:= $(BUILD)/kmod/$(RELEASE)
SOURCES	:= $(shell find kmod uapi -type f \( -name '*.[ch]' -o -name Kbuild \) ! -name '*.mod.c' \
	     2>/dev/null)
MODDIR	:= $(DESTDIR)/lib/modules/$(RELEASE)/extra
# Without a vmlinux kbuild skips BTF anyway, but says so for each module.
NO_BTF	:= $(if $(wildcard $(KDIR)/vmlinux),,CONFIG_DEBUG_INFO_BTF_MODULES=)
DEPMOD	?= PATH="$$PATH:/usr/sbin:/sbin" depmod

.PHONY: modules install-modules uninstall-modules
modules: $(OUT)/.built
	@:

$(OUT)/.built: $(SOURCES) $(sort $(dir $(SOURCES))) $(KDIR)/include/generated/autoconf.h
	@mkdir -p $(OUT) && touch $@.new
	@find $(OUT) -type l -exec rm {} +
	@ln -sfn $(CURDIR)/uapi $(BUILD)/kmod/uapi
	@for f in $(patsubst kmod/%,%,$(filter kmod/%,$(SOURCES))); do \
		mkdir -p $(OUT)/$$(dirname $$f) && ln -s $(CURDIR)/kmod/$$f $(OUT)/$$f || exit; \
	done
	@$(MAKE) -C $(KDIR) M=$(abspath $(OUT)) $(NO_BTF) $(KBUILD_ARGS) modules
	@mv $@.new $@

install-modules: modules
	install -d $(MODDIR)
	install -m 644 $(OUT)/n_rtu.ko $(OUT)/vrs485/vrs485.ko $(MODDIR)
	$(if $(DESTDIR),,$(DEPMOD) $(RELEASE))

uninstall-modules:
	rm -f $(MODDIR)/n_rtu.ko $(MODDIR)/vrs485.ko
	rmdir $(MODDIR) 2>/dev/null || :
	$(if $(DESTDIR),,$(DEPMOD) $(RELEASE))
