# SPDX-License-Identifier: GPL-2.0-only
# make install and make uninstall. Included by the top Makefile.

PREFIX ?= /usr/local
SBINDIR ?= $(PREFIX)/sbin
HELPERDIR ?= $(PREFIX)/lib/sizecache
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d
UNITDIR ?= $(PREFIX)/lib/systemd/system
# initramfs-tools, dracut and DKMS look in fixed places, whatever the prefix.
INITRAMFSDIR ?= $(if $(filter /usr,$(PREFIX)),/usr/share,/etc)/initramfs-tools
DRACUTDIR ?= /usr/lib/dracut/modules.d/90sizecache
DKMSDIR ?= /usr/src/sizecache-$(VERSION)

# source:mode:destination
SYSTEM_FILES := 63-sizecache.rules:644:$(UDEVDIR)/63-sizecache.rules \
	sizecache@.service:644:$(UNITDIR)/sizecache@.service \
	initramfs-hook:755:$(INITRAMFSDIR)/hooks/sizecache \
	$(foreach stage,top block premount bottom,initramfs-script:755:$(INITRAMFSDIR)/scripts/local-$(stage)/sizecache) \
	dracut-module.sh:755:$(DRACUTDIR)/module-setup.sh \
	$(foreach stage,settled finished pivot,dracut-$(stage).sh:755:$(DRACUTDIR)/sizecache-$(stage).sh) \
	early-boot:755:$(HELPERDIR)/early-boot \
	before-removal:755:$(HELPERDIR)/before-removal \
	completion.sh:644:$(PREFIX)/share/bash-completion/completions/sizecache \
	sizecache.8:644:$(PREFIX)/share/man/man8/sizecache.8 \
	dkms.conf:644:$(DKMSDIR)/dkms.conf
MODULE_FILES := Kbuild dm-sizecache.c $(wildcard $(addsuffix /*.[ch],target core policy metadata compat))

install: userspace-tools/sizecache
	install -D -m 755 $< "$(DESTDIR)$(SBINDIR)/sizecache"
	@set -e; for entry in $(SYSTEM_FILES); do \
		rest=$${entry#*:}; to="$(DESTDIR)$${rest#*:}"; echo "install $$to"; \
		sed -e 's|@SBINDIR@|$(SBINDIR)|g; s|@UDEVDIR@|$(UDEVDIR)|g' \
			-e 's|@HELPERDIR@|$(HELPERDIR)|g; s|@VERSION@|$(VERSION)|g' \
			userspace-tools/system/$${entry%%:*} >build/tool/installed; \
		install -D -m $${rest%%:*} build/tool/installed "$$to"; \
	done
	@set -e; for file in $(MODULE_FILES); do install -D -m 644 $$file "$(DESTDIR)$(DKMSDIR)/$$file"; done
	@echo "To build the module for each kernel: dkms install sizecache/$(VERSION)"

uninstall:
	$(if $(DESTDIR),,userspace-tools/system/before-removal tools)
	rm -f "$(DESTDIR)$(SBINDIR)/sizecache"
	@for entry in $(SYSTEM_FILES); do rm -fv "$(DESTDIR)$${entry##*:}"; done
	rm -rf "$(DESTDIR)$(DKMSDIR)" "$(DESTDIR)$(DRACUTDIR)" "$(DESTDIR)$(HELPERDIR)"
