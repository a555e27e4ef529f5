# SPDX-License-Identifier: GPL-2.0-only
# make install and make uninstall. Included by the top Makefile.

PREFIX ?= /usr/local
SBINDIR ?= $(PREFIX)/sbin
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d
UNITDIR ?= $(PREFIX)/lib/systemd/system
# initramfs-tools and DKMS look in fixed places, whatever the prefix.
INITRAMFSDIR ?= $(if $(filter /usr,$(PREFIX)),/usr/share,/etc)/initramfs-tools
DKMSDIR ?= /usr/src/sizecache-$(VERSION)

# source:mode:destination
SYSTEM_FILES := 63-sizecache.rules:644:$(UDEVDIR)/63-sizecache.rules \
	sizecache@.service:644:$(UNITDIR)/sizecache@.service \
	initramfs-hook:755:$(INITRAMFSDIR)/hooks/sizecache \
	initramfs-script:755:$(INITRAMFSDIR)/scripts/local-top/sizecache \
	initramfs-script:755:$(INITRAMFSDIR)/scripts/local-block/sizecache \
	completion.sh:644:$(PREFIX)/share/bash-completion/completions/sizecache \
	sizecache.8:644:$(PREFIX)/share/man/man8/sizecache.8 \
	dkms.conf:644:$(DKMSDIR)/dkms.conf
MODULE_FILES := Kbuild dm-sizecache.c $(wildcard $(addsuffix /*.[ch],target core policy metadata compat))

install: userspace-tools/sizecache
	install -D -m 755 $< "$(DESTDIR)$(SBINDIR)/sizecache"
	@set -e; for entry in $(SYSTEM_FILES); do \
		rest=$${entry#*:}; to="$(DESTDIR)$${rest#*:}"; echo "install $$to"; \
		sed -e 's|@SBINDIR@|$(SBINDIR)|; s|@UDEVDIR@|$(UDEVDIR)|; s|@VERSION@|$(VERSION)|' \
			userspace-tools/system/$${entry%%:*} >build/tool/installed; \
		install -D -m $${rest%%:*} build/tool/installed "$$to"; \
	done
	@set -e; for file in $(MODULE_FILES); do install -D -m 644 $$file "$(DESTDIR)$(DKMSDIR)/$$file"; done
	@echo "To build the module for each kernel: dkms install sizecache/$(VERSION)"

uninstall:
	rm -f "$(DESTDIR)$(SBINDIR)/sizecache"
	@for entry in $(SYSTEM_FILES); do rm -fv "$(DESTDIR)$${entry##*:}"; done
	rm -rf "$(DESTDIR)$(DKMSDIR)"
